"""Permuted blocks within strata, on one list. Patients pass over the places of a closed arm, which go unused."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.arrivals import draw_arrivals
from trialcore.engine.enrolment import OUTCOMES, PATIENTS, PLACES, Changes, Enrolment, Position
from trialcore.engine.patients import ALLOCATION_STREAM, LOSS_STREAM, STRATUM_STREAM, Patients
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.blocks import next_in_block
from trialcore.stats.jit import no_refcount


class PermutedBlocks(NamedTuple):
    adapts: bool = False

    @no_refcount
    def pass_places(
        self, enrolment: Enrolment, patients: Patients, changes: Changes, position: Position, most: int
    ) -> None:
        """Stepping over whole blocks gives the very trial that going patient by patient would."""
        count = most
        if not enrolment.one_by_one:
            left_in_block = position.blocks[0, -1]
            if not left_in_block and _pass_whole_blocks(enrolment, patients, changes, position, most):
                return
            count = min(max(left_in_block, 1), most)
        _pass_one_by_one(enrolment, patients, changes, position, count)

    @no_refcount
    def follow_weights(self, patients: Patients, changes: Changes, place: int, weights: Array) -> None:
        return


@no_refcount
def _pass_whole_blocks(
    enrolment: Enrolment, patients: Patients, changes: Changes, position: Position, most: int
) -> bool:
    """As many as fit in so many places, short of any arm's closing. Returns whether one did."""
    place = position.passed[PLACES]
    for closed_at in changes.closed_at:
        if closed_at > place:
            most = min(most, closed_at - place)

    multiples = enrolment.block_multiples
    smallest = enrolment.ratios.sum()
    rounds = 0  # of the smallest block
    if len(multiples) == 1:
        rounds = most // (smallest * multiples[0]) * multiples[0]
    else:
        # The random number of a block's first place picks its size. It is quicker to work that out for every place at
        # which a block could start, since no step then waits for the one before it.
        stream = patients.streams[ALLOCATION_STREAM]
        room = most // smallest
        sizes = patients.by_arm.arrival[0][:room].view(np.int64)  # which a trial that needs only counts never reads
        for start in range(len(sizes)):
            u = draws.uniform_ahead(stream, place + start * smallest)
            sizes[start] = multiples[np.uint32(u * len(multiples))]
        while rounds < room and rounds + sizes[np.uint64(rounds)] <= room:
            rounds += sizes[np.uint64(rounds)]

    for arm in range(len(enrolment.ratios)):
        if place < changes.closed_at[arm]:
            new = rounds * enrolment.ratios[arm]
            position.enrolled[arm] += new
            position.kept[arm] += new
            position.passed[PATIENTS] += new
    position.passed[PLACES] += rounds * smallest
    position.passed[OUTCOMES] += rounds * smallest
    return rounds > 0


@no_refcount
def _pass_one_by_one(
    enrolment: Enrolment, patients: Patients, changes: Changes, position: Position, count: int
) -> None:
    """Each step is a short pass of its own, since a store that waits for a patient's arm holds up all that follows."""
    place = position.passed[PLACES]
    first = position.passed[PATIENTS]
    arms = patients.arm[first:][:count]
    strata = patients.stratum[first:][:count]
    lost = patients.lost[first:][:count]

    if len(position.blocks) > 1:
        for k in range(len(strata)):
            u = draws.uniform_ahead(patients.streams[STRATUM_STREAM], place + k)
            strata[k] = draws.cell_of(u, enrolment.stratum_cumulative, enrolment.stratum_guide, 0)
    lost.fill(False)
    if enrolment.lost > 0:
        for k in range(len(lost)):
            lost[k] = draws.uniform_ahead(patients.streams[LOSS_STREAM], place + k) < enrolment.lost

    stream = patients.streams[ALLOCATION_STREAM]
    two_ratios = (enrolment.ratios[0], enrolment.ratios[1])  # the loops over a tuple are unrolled
    for k in range(len(arms)):
        u = draws.uniform_ahead(stream, place + k)
        if len(enrolment.ratios) == 2:
            arms[k] = next_in_block(u, position.blocks, strata[k], enrolment.block_multiples, two_ratios)
        else:
            arms[k] = next_in_block(u, position.blocks, strata[k], enrolment.block_multiples, enrolment.ratios)

    taken = _without_unused_places(changes.closed_at, place, arms, strata, lost)
    position.passed[PLACES] += count
    position.passed[OUTCOMES] += count
    position.passed[PATIENTS] += taken
    if enrolment.one_by_one:
        draw_arrivals(enrolment.accrual, patients.arrivals, first, first + taken)
    _sort_into_arms(patients, position, first, taken)


@no_refcount
def _without_unused_places(closed_at: Array, place: int, arms: Array, strata: Array, lost: Array) -> int:
    """Move the places that patients take to the front of these columns, and return how many they are."""
    some_arm_is_closed = False
    for own in closed_at:
        some_arm_is_closed |= own < place + len(arms)
    if not some_arm_is_closed:
        return len(arms)
    taken = 0
    for k in range(len(arms)):
        arms[taken], strata[taken], lost[taken] = arms[k], strata[k], lost[k]
        taken += place + k < closed_at[arms[k]]
    return taken


@no_refcount
def _sort_into_arms(patients: Patients, position: Position, first: int, count: int) -> None:
    """Every patient is written to every arm's row, and the row moves on only for its own. That needs no branch."""
    arms = patients.arm[first:][:count]
    strata = patients.stratum[first:][:count]
    lost = patients.lost[first:][:count]
    arrival = patients.arrivals.days[first:][:count]
    for arm in range(len(position.kept)):
        arrival_row, stratum_row = patients.by_arm.arrival[arm], patients.by_arm.stratum[arm]
        enrolled = 0
        kept = np.uint64(position.kept[arm])  # numba checks a signed index for being negative
        for k in range(len(arms)):
            arrival_row[kept] = arrival[k]
            stratum_row[kept] = strata[k]
            enrolled += arms[k] == arm
            kept += np.uint64((arms[k] == arm) & ~lost[k])
        position.passed[OUTCOMES] -= enrolled - (np.int64(kept) - position.kept[arm])
        position.enrolled[arm] += enrolled
        position.kept[arm] = kept
