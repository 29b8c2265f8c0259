"""Simulated patients' arrivals and arms, worked out only as far as the trial asks about them.

A trial has ``max_n`` *places*, which patients take in order of arrival, and an allocation says which arm each is for.
Arrivals are stepped over a batch at a time, and are the very ones that they would be patient by patient.
"""

from typing import NamedTuple, Protocol

import numpy as np

from trialcore.designs.general.spec import General, Scenario
from trialcore.sections import Monthly, by_day
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import lean, pluggable

EVERYONE = 2**62
PLACES, PATIENTS, OUTCOMES, TICKETS = range(4)  # what a cursor has passed; an unused place counts as an outcome
SINCE, UNTIL, LAST = range(3)  # an arm's window: the controls kept when it opened and closed, and all patients then
BATCH = 128
_SUMS, _GAPS, BLOCKS, STRATA, LOSSES, ARM_STREAMS = range(6)  # streams; each arm has two, from the last on


class Accrual(NamedTuple):
    starts: Array  # of its periods, in days
    rates: Array  # patients a day
    cumulative: Array  # patients expected by each start

    @classmethod
    def of(cls, monthly: Monthly) -> "Accrual":
        starts, rates = map(np.array, by_day(monthly))
        return cls(starts, rates, np.r_[0, np.cumsum(rates[:-1] * np.diff(starts))])


@pluggable
class Allocation(Protocol):
    def pass_places(self, conduct: "Conduct", cohort: "Cohort", cursor: "Cursor", room: int) -> None:
        """Move the cursor on by at least one place, and at most so many."""

    def heed_chances(self, cohort: "Cohort", place: int, best: Array) -> bool:
        """Each arm's chance of being best, from this place on. Returns whether that changes anything."""


class Conduct(NamedTuple):
    max_n: int
    ratios: Array
    rounds: Array  # of the ratios, in each size of block
    stratum_cumulative: Array
    stratum_guide: Array
    accrual: Accrual
    lost: float  # the share who will have no outcome
    one_by_one: bool
    allocation: Allocation
    opens: Array  # by arm: the patients enrolled before it does,
    caps: Array  # and its own size
    platform: bool  # whether any arm has either
    reuses: bool  # whether the others take a closed arm's places
    watched: bool  # whether the rule is told who is enrolled, and all are followed up after a stop


class Cursor(NamedTuple):
    """A point in the list."""

    passed: Array
    enrolled: Array  # by arm
    kept: Array  # those of them who will have an outcome
    blocks: Array
    window: Array  # with no column unless the trial is a platform


class Cohort(NamedTuple):
    streams: Array
    sums: Array  # the arrivals expected by the end of each batch, or 0 if that is not yet drawn
    spread: Array  # whether each batch's own arrivals are
    arrival: Array
    closed: Array  # the place from which each arm takes no more
    eras: Array  # how often the shares have adapted, and then the place of each time
    best: Array  # the chances that they have followed, with NaN before the first
    taking: Array  # the arms that are open at a cursor,
    shares: Array  # and their probabilities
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


def new_cursor(conduct: Conduct) -> Cursor:
    arms = len(conduct.ratios)
    blocks = np.zeros((conduct.stratum_cumulative.shape[1], arms + 1), np.int64)
    window = np.zeros((3, arms * conduct.platform), np.int64)
    return Cursor(np.zeros(4, np.int64), np.zeros(arms, np.int64), np.zeros(arms, np.int64), blocks, window)


def new_cohort(conduct: Conduct, analyses: int) -> Cohort:
    n, arms, batches = conduct.max_n, len(conduct.ratios), conduct.max_n // BATCH + 1
    return Cohort(
        np.empty(ARM_STREAMS + 2 * arms, np.uint64),
        np.empty(batches),
        np.empty(batches, np.bool_),
        np.empty(batches * BATCH),
        np.empty(arms, np.int64),
        np.empty(analyses + 1, np.int64),
        np.full((analyses + 1, arms), np.nan),
        np.empty(arms, np.bool_),
        np.empty(arms),
        np.empty(n, np.int8),
        np.empty(n, np.int16),
        np.empty(n, np.bool_),
        np.empty((arms, n)),
    )


@lean
def restart(cohort: Cohort, cursor: Cursor, key: Key, trial: int) -> None:
    for use in range(len(cohort.streams)):
        draws.restart(cohort.streams[use:], key, trial, draws.ALLOCATION + 1 + use)
    cohort.sums.fill(0)
    cohort.spread.fill(False)
    cohort.closed.fill(EVERYONE)
    cohort.eras[0] = 0
    cursor.window.fill(0)
    cursor.passed.fill(0)
    cursor.enrolled.fill(0)
    cursor.kept.fill(0)
    cursor.blocks.fill(0)


@lean
def streams_of(cohort: Cohort, arm: int) -> tuple[Key, Key]:
    """For its outcomes and its dropouts. So an arm's patient k is the same whatever the ratios and the rules."""
    return cohort.streams[ARM_STREAMS + 2 * arm], cohort.streams[ARM_STREAMS + 2 * arm + 1]


@lean
def copy(source: Cursor, target: Cursor) -> None:
    for k in range(4):
        target.passed[k] = source.passed[k]
    for arm in range(source.window.shape[1]):
        for k in range(3):
            target.window[k, arm] = source.window[k, arm]
    for arm in range(len(source.kept)):
        target.enrolled[arm], target.kept[arm] = source.enrolled[arm], source.kept[arm]
    for stratum in range(len(source.blocks)):
        for column in range(source.blocks.shape[1]):
            target.blocks[stratum, column] = source.blocks[stratum, column]


@lean
def _sum_by(cohort: Cohort, batch: int) -> float:
    """The gaps between Poisson arrivals are exponential, so a batch of them adds up to a gamma."""
    if batch >= 0 and not cohort.sums[batch]:
        for each in range(batch + 1):
            if not cohort.sums[each]:
                before = cohort.sums[each - 1] if each else 0.0
                cohort.sums[each] = before + draws.gamma(cohort.streams[_SUMS:], float(BATCH))
    return cohort.sums[batch] if batch >= 0 else 0.0


@lean
def _spread(accrual: Accrual, cohort: Cohort, batch: int) -> None:
    """Given their sum, the gaps are exponentials scaled to it."""
    days, end, start = cohort.arrival[batch * BATCH :][:BATCH], _sum_by(cohort, batch), _sum_by(cohort, batch - 1)
    draws.fill_exponentials(cohort.streams[_GAPS], batch * BATCH, days)
    total = 0.0
    for k in range(len(days)):
        days[k] = total = total + days[k]
    scale = (end - start) / total
    for k in range(len(days)):
        days[k] = start + scale * days[k]
    draws.stretch(accrual.starts, accrual.rates, accrual.cumulative, days)
    cohort.spread[batch] = True


@lean
def arrival_of(accrual: Accrual, cohort: Cohort, patient: int) -> float:
    if not cohort.spread[patient // BATCH]:
        _spread(accrual, cohort, patient // BATCH)
    return cohort.arrival[patient]


@lean
def expected_by(accrual: Accrual, day: float) -> float:
    period = 0
    for later in range(1, len(accrual.starts)):
        period += day > accrual.starts[later]
    return max(accrual.cumulative[period] + accrual.rates[period] * (day - accrual.starts[period]), 0.0)


@lean
def arrived_by(accrual: Accrual, cohort: Cohort, day: float) -> int:
    """How many; or, once that passes ``max_n``, some number that does."""
    expected, batch = expected_by(accrual, day), 0
    while batch + 1 < len(cohort.sums) and _sum_by(cohort, batch) <= expected:
        batch += 1
    arrival_of(accrual, cohort, batch * BATCH)
    days, count = cohort.arrival[batch * BATCH :][:BATCH], batch * BATCH
    for k in range(len(days)):
        count += days[k] <= day
    return count


@lean
def advance(conduct: Conduct, cohort: Cohort, cursor: Cursor, measure: int, target: int, patients: int) -> None:
    """Until it has passed so many places, patients or outcomes; or so many ``patients``; or the last place."""
    passed = cursor.passed
    while passed[measure] < target and passed[PATIENTS] < patients and passed[PLACES] < conduct.max_n:
        room = min(target - passed[measure], patients - passed[PATIENTS], conduct.max_n - passed[PLACES])
        conduct.allocation.pass_places(conduct, cohort, cursor, room)
