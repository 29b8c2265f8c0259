"""Enrolling simulated patients.

A trial has a randomization list of ``max_n`` *places*, which patients take in order of arrival. An allocation says
which arm each place is for. A place can go unused, if its arm has closed.

The list is never stored. A `Position` moves along it, and works it out from the random numbers and from the `Changes`
that the looks have made. So a copy of a position can go ahead to see who would come, and change nothing.
"""

from typing import NamedTuple, Protocol

import numpy as np

from trialcore.engine.arrivals import Accrual
from trialcore.engine.patients import Patients
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable

NO_LIMIT = 2**62

# What a position has passed.
PLACES = 0
PATIENTS = 1
OUTCOMES = 2  # the places passed, less the patients who will have no outcome. Looks count these
DRAWS = 3  # of the allocation's random numbers

# In a platform, an arm's window.
CONTROLS_BEFORE = 0  # the controls with an outcome who came before it opened
CONTROLS_UNTIL = 1  # and those who came before it closed
PATIENTS_UNTIL = 2  # all patients who did


class Position(NamedTuple):
    """A point in the randomization list."""

    passed: Array  # PLACES, PATIENTS, OUTCOMES and DRAWS
    enrolled: Array  # by arm
    kept: Array  # those of them who will have an outcome
    blocks: Array  # (strata, arms + 1): each arm's places left in the open block, and then their sum
    windows: Array  # (3, arms), in a platform; otherwise it has no column


class Changes(NamedTuple):
    """What the looks have done to the allocation. Here a period lasts from one change of weights to the next."""

    closed_at: Array  # by arm: the place from which it takes nobody; NO_LIMIT while it is open
    periods: Array  # one number: how many have followed the first
    period_starts: Array  # as places
    weights: Array  # (periods, strata, arms); NaN in the first
    # Room for an allocation to work in:
    kept_before: Array  # by arm, at the start of a step
    taking: Array  # by arm: whether it is open at a position
    shares: Array  # (strata, arms): its probability there


@pluggable
class Allocation(Protocol):
    @property
    def adapts(self) -> bool:
        """Whether it follows the weights that a rule gives."""

    def pass_places(
        self, enrolment: "Enrolment", patients: Patients, changes: Changes, position: Position, most: int
    ) -> None:
        """Move the position on by at least one place, and by at most so many."""

    def follow_weights(self, patients: Patients, changes: Changes, place: int, weights: Array) -> None:
        """If it adapts: take up a look's weights for the arms, from this place on."""


class Enrolment(NamedTuple):
    """How a trial's patients come and are randomized."""

    max_n: int
    accrual: Accrual
    allocation: Allocation
    ratios: Array  # each arm's places in the smallest block
    block_multiples: Array  # each size of block, as a multiple of the smallest
    stratum_cumulative: Array  # the strata's shares, as `draws.lookup_tables` gives them
    stratum_guide: Array
    lost: float  # the share who will have no outcome
    opens_at: Array  # by arm: the patients who are enrolled before it opens
    caps: Array  # and the size at which it is full
    platform: bool  # whether any arm has either
    reuses_places: bool  # whether the other arms take a closed arm's places
    one_by_one: bool  # whether some part reads each patient's arrival, stratum or loss, and not only the arms' counts
    notes_periods: bool = False  # whether each patient's last column is their period


def new_position(enrolment: Enrolment) -> Position:
    arms = len(enrolment.ratios)
    strata = enrolment.stratum_cumulative.shape[1]
    return Position(
        passed=np.zeros(4, np.int64),
        enrolled=np.zeros(arms, np.int64),
        kept=np.zeros(arms, np.int64),
        blocks=np.zeros((strata, arms + 1), np.int64),
        windows=np.zeros((3, arms if enrolment.platform else 0), np.int64),
    )


def new_changes(enrolment: Enrolment, analyses: int) -> Changes:
    arms = len(enrolment.ratios)
    strata = enrolment.stratum_cumulative.shape[1]
    return Changes(
        closed_at=np.empty(arms, np.int64),
        periods=np.zeros(1, np.int64),
        period_starts=np.zeros(analyses + 1, np.int64),
        weights=np.full((analyses + 1, strata, arms), np.nan),
        kept_before=np.empty(arms, np.int64),
        taking=np.empty(arms, np.bool_),
        shares=np.empty((strata, arms)),
    )


@no_refcount
def restart_list(changes: Changes, position: Position) -> None:
    changes.closed_at.fill(NO_LIMIT)
    changes.periods[0] = 0
    position.passed.fill(0)
    position.enrolled.fill(0)
    position.kept.fill(0)
    position.blocks.fill(0)
    position.windows.fill(0)


@no_refcount
def copy_position(source: Position, target: Position) -> None:
    for measure in range(len(source.passed)):
        target.passed[measure] = source.passed[measure]
    for arm in range(len(source.kept)):
        target.enrolled[arm] = source.enrolled[arm]
        target.kept[arm] = source.kept[arm]
    for stratum in range(len(source.blocks)):
        for column in range(source.blocks.shape[1]):
            target.blocks[stratum, column] = source.blocks[stratum, column]
    for arm in range(source.windows.shape[1]):
        for edge in range(3):
            target.windows[edge, arm] = source.windows[edge, arm]


@no_refcount
def advance(
    enrolment: Enrolment,
    patients: Patients,
    changes: Changes,
    position: Position,
    measure: int,
    target: int,
    most_patients: int,
) -> None:
    """Move on to ``target`` PLACES, PATIENTS or OUTCOMES, but not past ``most_patients`` or the end of the list."""
    passed = position.passed
    while True:
        most = min(target - passed[measure], most_patients - passed[PATIENTS], enrolment.max_n - passed[PLACES])
        if most <= 0:
            return
        period = 0
        if enrolment.notes_periods:
            period, places_left = _changes_so_far(enrolment, changes, position)
            most = min(most, places_left)
            for arm in range(len(position.kept)):
                changes.kept_before[arm] = position.kept[arm]
        enrolment.allocation.pass_places(enrolment, patients, changes, position, most)
        if enrolment.notes_periods:
            for arm in range(len(position.kept)):
                patients.by_arm.columns[arm][-1][changes.kept_before[arm] : position.kept[arm]].fill(period)


@no_refcount
def _changes_so_far(enrolment: Enrolment, changes: Changes, position: Position) -> tuple[int, int]:
    """How often the weights have changed, or an arm has opened or closed; and the places until that next happens.

    An allocation that fills an arm ends its step there by itself.
    """
    place = position.passed[PLACES]
    count, next_change = period_at(changes, place)
    for arm in range(len(position.kept)):
        opens_at, closed_at = enrolment.opens_at[arm], changes.closed_at[arm]
        count += 0 < opens_at <= place
        count += closed_at <= place or position.enrolled[arm] >= enrolment.caps[arm]
        for change in (opens_at, closed_at):
            if change > place:
                next_change = min(next_change, change)
    return count, next_change - place


@no_refcount
def begin_period(changes: Changes, place: int) -> int:
    """Returns its number."""
    period = changes.periods[0] + 1
    changes.periods[0] = period
    changes.period_starts[period] = place
    return period


@no_refcount
def period_at(changes: Changes, place: int) -> tuple[int, int]:
    """The period that a place is in, and the place at which the next begins."""
    period = changes.periods[0]
    next_start = NO_LIMIT
    while period and changes.period_starts[period] > place:
        next_start = changes.period_starts[period]
        period -= 1
    return period, next_start
