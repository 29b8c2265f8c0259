"""Allocation by one list of ``max_n`` places. Patients pass over those of an arm that has left, which go unused.

A trial that needs only each arm's count steps over whole blocks. It is the very trial that it would be patient by
patient.
"""

from typing import NamedTuple

import numpy as np

from trialcore.designs.general.cohort import (
    BATCH,
    BLOCKS,
    LOSSES,
    OUTCOMES,
    PATIENTS,
    PLACES,
    STRATA,
    Cohort,
    Conduct,
    Cursor,
    arrival_of,
)
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.blocks import next_in_block
from trialcore.stats.jit import lean


class FixedList(NamedTuple):
    adapts: bool = False

    @lean
    def pass_places(self, conduct: Conduct, cohort: Cohort, cursor: Cursor, room: int) -> None:
        left = cursor.blocks[0, -1]  # in the open block
        if conduct.one_by_one:
            _pass_places(conduct, cohort, cursor, room)
        elif left or not _pass_whole_blocks(conduct, cohort, cursor, room):
            _pass_places(conduct, cohort, cursor, min(max(left, 1), room))

    @lean
    def heed_chances(self, cohort: Cohort, place: int, best: Array) -> bool:
        return self.adapts


@lean
def _pass_whole_blocks(conduct: Conduct, cohort: Cohort, cursor: Cursor, room: int) -> bool:
    """As many as fit in so many places, short of any arm's closing. Returns whether one did."""
    place, sizes, unit = cursor.passed[PLACES], conduct.rounds, conduct.ratios.sum()
    for closed in cohort.closed:
        room = min(room, closed - place) if closed > place else room
    rounds = room // (unit * sizes[0]) * sizes[0] if len(sizes) == 1 else 0
    while len(sizes) > 1:
        more = sizes[np.uint32(draws.uniform_ahead(cohort.streams[BLOCKS], place + rounds * unit) * len(sizes))]
        if (rounds + more) * unit > room:
            break
        rounds += more
    for arm in range(len(conduct.ratios)):
        new = rounds * conduct.ratios[arm] * (place < cohort.closed[arm])
        cursor.enrolled[arm] += new
        cursor.kept[arm] += new
        cursor.passed[PATIENTS] += new
    cursor.passed[PLACES] += rounds * unit
    cursor.passed[OUTCOMES] += rounds * unit
    return rounds > 0


@lean
def _pass_places(conduct: Conduct, cohort: Cohort, cursor: Cursor, count: int) -> None:
    """One by one, in short passes: a store whose address waits for a patient's arm would hold up all that follows."""
    passed, enrolled, kept, blocks, _ = cursor
    start, first = passed[PLACES], np.uint64(passed[PATIENTS])
    arms, strata, lost = cohort.arm[first:][:count], cohort.stratum[first:][:count], cohort.lost[first:][:count]
    strata.fill(0)
    lost.fill(False)
    for k in range(len(arms) * (len(blocks) > 1)):
        u = draws.uniform_ahead(cohort.streams[STRATA], start + k)
        strata[k] = draws.cell_of(u, conduct.stratum_cumulative, conduct.stratum_guide, 0)
    for k in range(len(arms) * (conduct.lost > 0)):
        lost[k] = draws.uniform_ahead(cohort.streams[LOSSES], start + k) < conduct.lost
    stream, pair = cohort.streams[BLOCKS], (conduct.ratios[0], conduct.ratios[1])
    for k in range(len(arms)):
        u = draws.uniform_ahead(stream, start + k)
        if len(kept) == 2:  # a tuple unrolls its loops
            arms[k] = next_in_block(u, blocks, strata[k], conduct.rounds, pair)
        else:
            arms[k] = next_in_block(u, blocks, strata[k], conduct.rounds, conduct.ratios)
    taken, unused = np.uint64(count), False
    for closed in cohort.closed:
        unused |= closed < start + count
    if unused:
        taken = np.uint64(0)
        for k in range(len(arms)):
            arms[taken], strata[taken], lost[taken] = arms[k], strata[k], lost[k]
            taken += np.uint64(start + k < cohort.closed[np.uint8(arms[k])])
    passed[PLACES], passed[PATIENTS], passed[OUTCOMES] = start + count, first + taken, passed[OUTCOMES] + count
    for batch in range(np.int64(first) // BATCH, ((passed[PATIENTS] - 1) // BATCH + 1) * conduct.one_by_one):
        arrival_of(conduct.accrual, cohort, batch * BATCH)
    for arm in range(len(kept)):
        own, number, days, arrival = 0, np.uint64(kept[arm]), cohort.days[arm], cohort.arrival[first:]
        for k in range(taken):  # each is written down, and only the arm's own are kept
            days[number] = arrival[k]
            own, number = own + (arms[k] == arm), number + np.uint64((arms[k] == arm) & ~lost[k])
        passed[OUTCOMES] -= own - (np.int64(number) - kept[arm])
        enrolled[arm], kept[arm] = enrolled[arm] + own, number
