"""Simulated patients' arrivals and arms, worked out only as far as the trial asks about them.

A trial has a randomization list of ``max_n`` *places*. Patients take them in order of arrival, passing over those of an
arm that has left. A trial that needs only each arm's count steps over whole blocks, and over arrivals a batch at a
time. It is the very trial that it would be patient by patient.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from trialcore.designs.general.spec import General, Scenario
from trialcore.sections import Monthly, by_day
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.blocks import next_in_block, no_open_blocks
from trialcore.stats.jit import compiled, internal, lean

EVERYONE = 2**62
PLACES, PATIENTS, OUTCOMES = range(3)  # what a cursor has passed; an unused place counts as an outcome
_BATCH = 128
_SUMS, _GAPS, _BLOCKS, _STRATA, _LOSSES, ARM_STREAMS = range(6)  # streams; each arm has two, from the last on


class Accrual(NamedTuple):
    starts: Array  # of its periods, in days
    rates: Array  # patients a day
    cumulative: Array  # patients expected by each start

    @classmethod
    def of(cls, monthly: Monthly) -> "Accrual":
        starts, rates = map(np.array, by_day(monthly))
        return cls(starts, rates, np.r_[0, np.cumsum(rates[:-1] * np.diff(starts))])


class Conduct(NamedTuple):
    max_n: int
    ratios: Array
    rounds: Array  # of the ratios, in each size of block
    stratum_cumulative: Array
    stratum_guide: Array
    accrual: Accrual
    lost: float  # the share who will have no outcome
    one_by_one: bool


class Cursor(NamedTuple):
    """A point in the list."""

    passed: Array
    enrolled: Array  # by arm
    kept: Array  # those of them who will have an outcome
    blocks: Array


class Cohort(NamedTuple):
    streams: Array
    sums: Array  # the arrivals expected by the end of each batch, or 0 if that is not yet drawn
    spread: Array  # whether each batch's own arrivals are
    arrival: Array
    closed: Array  # the place from which each arm's go unused
    # Only for a trial that goes one by one:
    arm: Array
    stratum: Array
    lost: Array  # whether each will have no outcome
    days: Array  # of the others' arrival, by arm


def share_lost(design: General, scenario: Scenario) -> float:
    if design._follows_events():  # where a patient who leaves still counts until then
        return 0.0
    stay = (1 - scenario.dropout_per_year) ** ((design.endpoint.horizon or 0) / 365.25)
    return 1 - stay * (1 - scenario.missing_outcomes)


def conduct_of(design: General, scenario: Scenario) -> Conduct:
    ratios, own, lost = np.array(design._ratios(), np.int64), design.randomization, share_lost(design, scenario)
    rounds = np.array(own.block_sizes if own else [ratios.sum()], np.int64) // ratios.sum()
    shares = own.shares() if own else np.ones(1)
    one_by_one = bool(lost or scenario.drift_per_year or len(shares) > 1 or design._follows_events())
    accrual = Accrual.of(scenario.accrual_per_month)
    return Conduct(design.max_n, ratios, rounds, *draws.lookup_tables(shares[None]), accrual, lost, one_by_one)


@partial(compiled, no_cpython_wrapper=True)
def new_cursor(conduct: Conduct) -> Cursor:
    arms = len(conduct.ratios)
    blocks = no_open_blocks(conduct.stratum_cumulative.shape[1], arms)
    return Cursor(np.zeros(3, np.int64), np.zeros(arms, np.int64), np.zeros(arms, np.int64), blocks)


@partial(compiled, no_cpython_wrapper=True)
def new_cohort(conduct: Conduct) -> Cohort:
    n, arms, batches = conduct.max_n, len(conduct.ratios), conduct.max_n // _BATCH + 1
    return Cohort(
        np.empty(ARM_STREAMS + 2 * arms, np.uint64),
        np.empty(batches),
        np.empty(batches, np.bool_),
        np.empty(batches * _BATCH),
        np.empty(arms, np.int64),
        np.empty(n, np.int8),
        np.empty(n, np.int16),
        np.empty(n, np.bool_),
        np.empty((arms, n)),
    )


@internal
def restart(cohort: Cohort, cursor: Cursor, key: Key, trial: int) -> None:
    for use in range(len(cohort.streams)):
        draws.restart(cohort.streams[use:], key, trial, draws.ALLOCATION + 1 + use)
    cohort.sums.fill(0)
    cohort.spread.fill(False)
    cohort.closed.fill(EVERYONE)
    cursor.passed.fill(0)
    cursor.enrolled.fill(0)
    cursor.kept.fill(0)
    cursor.blocks.fill(0)


@internal
def streams_of(cohort: Cohort, arm: int) -> tuple[Key, Key]:
    """For its outcomes and its dropouts. So an arm's patient k is the same whatever the ratios and the rules."""
    return cohort.streams[ARM_STREAMS + 2 * arm], cohort.streams[ARM_STREAMS + 2 * arm + 1]


@internal
def copy(source: Cursor, target: Cursor) -> None:
    for k in range(3):
        target.passed[k] = source.passed[k]
    for arm in range(len(source.kept)):
        target.enrolled[arm], target.kept[arm] = source.enrolled[arm], source.kept[arm]
    for stratum in range(len(source.blocks)):
        for column in range(source.blocks.shape[1]):
            target.blocks[stratum, column] = source.blocks[stratum, column]


@internal
def _sum_by(cohort: Cohort, batch: int) -> float:
    """The gaps between Poisson arrivals are exponential, so a batch of them adds up to a gamma."""
    if batch >= 0 and not cohort.sums[batch]:
        for each in range(batch + 1):
            if not cohort.sums[each]:
                before = cohort.sums[each - 1] if each else 0.0
                cohort.sums[each] = before + draws.gamma(cohort.streams[_SUMS:], float(_BATCH))
    return cohort.sums[batch] if batch >= 0 else 0.0


@internal
def _spread(accrual: Accrual, cohort: Cohort, batch: int) -> None:
    """Given their sum, the gaps are exponentials scaled to it."""
    days, end, start = cohort.arrival[batch * _BATCH :][:_BATCH], _sum_by(cohort, batch), _sum_by(cohort, batch - 1)
    draws.fill_exponentials(cohort.streams[_GAPS], batch * _BATCH, days)
    total = 0.0
    for k in range(len(days)):
        days[k] = total = total + days[k]
    scale = (end - start) / total
    for k in range(len(days)):
        days[k] = start + scale * days[k]
    draws.stretch(accrual.starts, accrual.rates, accrual.cumulative, days)
    cohort.spread[batch] = True


@internal
def arrival_of(accrual: Accrual, cohort: Cohort, patient: int) -> float:
    if not cohort.spread[patient // _BATCH]:
        _spread(accrual, cohort, patient // _BATCH)
    return cohort.arrival[patient]


@lean
def expected_by(accrual: Accrual, day: float) -> float:
    period = 0
    for later in range(1, len(accrual.starts)):
        period += day > accrual.starts[later]
    return max(accrual.cumulative[period] + accrual.rates[period] * (day - accrual.starts[period]), 0.0)


@internal
def arrived_by(accrual: Accrual, cohort: Cohort, day: float) -> int:
    """How many; or, once that passes ``max_n``, some number that does."""
    expected, batch = expected_by(accrual, day), 0
    while batch + 1 < len(cohort.sums) and _sum_by(cohort, batch) <= expected:
        batch += 1
    arrival_of(accrual, cohort, batch * _BATCH)
    days, count = cohort.arrival[batch * _BATCH :][:_BATCH], batch * _BATCH
    for k in range(len(days)):
        count += days[k] <= day
    return count


@internal
def _pass_whole_blocks(conduct: Conduct, cohort: Cohort, cursor: Cursor, room: int) -> bool:
    """As many as fit in so many places, short of any arm's closing. Returns whether one did."""
    place, sizes, unit = cursor.passed[PLACES], conduct.rounds, conduct.ratios.sum()
    for closed in cohort.closed:
        room = min(room, closed - place) if closed > place else room
    rounds = room // (unit * sizes[0]) * sizes[0] if len(sizes) == 1 else 0
    while len(sizes) > 1:
        more = sizes[np.uint32(draws.uniform_ahead(cohort.streams[_BLOCKS], place + rounds * unit) * len(sizes))]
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


@internal
def _pass_places(conduct: Conduct, cohort: Cohort, cursor: Cursor, count: int) -> None:
    """One by one, in short passes: a store whose address waits for a patient's arm would hold up all that follows."""
    passed, enrolled, kept, blocks = cursor
    start, first = passed[PLACES], np.uint64(passed[PATIENTS])
    arms, strata, lost = cohort.arm[first:][:count], cohort.stratum[first:][:count], cohort.lost[first:][:count]
    strata.fill(0)
    lost.fill(False)
    for k in range(len(arms) * (len(blocks) > 1)):
        u = draws.uniform_ahead(cohort.streams[_STRATA], start + k)
        strata[k] = draws.cell_of(u, conduct.stratum_cumulative, conduct.stratum_guide, 0)
    for k in range(len(arms) * (conduct.lost > 0)):
        lost[k] = draws.uniform_ahead(cohort.streams[_LOSSES], start + k) < conduct.lost
    stream, pair = cohort.streams[_BLOCKS], (conduct.ratios[0], conduct.ratios[1])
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
    for batch in range(np.int64(first) // _BATCH, ((passed[PATIENTS] - 1) // _BATCH + 1) * conduct.one_by_one):
        arrival_of(conduct.accrual, cohort, batch * _BATCH)
    for arm in range(len(kept)):
        own, number, days, arrival = 0, np.uint64(kept[arm]), cohort.days[arm], cohort.arrival[first:]
        for k in range(taken):  # each is written down, and only the arm's own are kept
            days[number] = arrival[k]
            own, number = own + (arms[k] == arm), number + np.uint64((arms[k] == arm) & ~lost[k])
        passed[OUTCOMES] -= own - (np.int64(number) - kept[arm])
        enrolled[arm], kept[arm] = enrolled[arm] + own, number


@internal
def advance(conduct: Conduct, cohort: Cohort, cursor: Cursor, measure: int, target: int) -> None:
    """Until it has passed so many places, patients or outcomes, or the list ends."""
    while cursor.passed[measure] < target and cursor.passed[PLACES] < conduct.max_n:
        room = min(target - cursor.passed[measure], conduct.max_n - cursor.passed[PLACES])
        left = cursor.blocks[0, -1]  # in the open block
        if conduct.one_by_one:
            _pass_places(conduct, cohort, cursor, room)
        elif left or not _pass_whole_blocks(conduct, cohort, cursor, room):
            _pass_places(conduct, cohort, cursor, min(max(left, 1), room))
