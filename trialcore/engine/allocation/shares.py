"""Allocation among the arms that are open, in shares that may follow each arm's probability of being the best."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from trialcore.engine.allocation.drawing import draw_counts, draw_one_by_one
from trialcore.engine.enrolment import (
    CONTROLS_BEFORE,
    CONTROLS_UNTIL,
    PATIENTS,
    PATIENTS_UNTIL,
    PLACES,
    Changes,
    Enrolment,
    Position,
    begin_period,
    period_at,
)
from trialcore.engine.patients import Patients
from trialcore.stats.arrays import Array
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount


class Shares(NamedTuple):
    adapts: bool
    power: float  # to which the probabilities of being the best are raised
    floor: float  # the least share that an open arm gets
    control: float  # its fixed share, or 0
    blocked: bool  # until the shares first adapt; otherwise each patient is drawn on their own
    first_contender: int  # the first of the arms that can win

    @no_refcount
    def pass_places(
        self, enrolment: Enrolment, patients: Patients, changes: Changes, position: Position, most: int
    ) -> None:
        """As far as the next opening, closing or change of shares, and so that no arm can overfill."""
        place = position.passed[PATIENTS]
        period, next_period = period_at(changes, place)
        count = min(most, next_period - place)
        some_contender_is_left = False
        for arm in range(len(changes.taking)):
            changes.taking[arm] = False
            if place < changes.closed_at[arm] and position.enrolled[arm] < enrolment.caps[arm]:
                some_contender_is_left |= arm >= self.first_contender
                count = min(count, changes.closed_at[arm] - place)
                if place >= enrolment.opens_at[arm]:
                    changes.taking[arm] = True
                    count = min(count, enrolment.caps[arm] - position.enrolled[arm])
                else:
                    count = min(count, enrolment.opens_at[arm] - place)
        if not some_contender_is_left:
            position.passed[PLACES] = enrolment.max_n
            return

        controls_before = position.kept[0]
        in_blocks = self.blocked and period == 0
        if not in_blocks:
            allot(self, enrolment.ratios, changes.weights[period, 0], changes.taking, changes.shares[0])
            for stratum in range(1, len(changes.shares)):
                for arm in range(len(changes.taking)):
                    changes.shares[stratum, arm] = changes.shares[0, arm]
        if in_blocks or enrolment.one_by_one:
            draw_one_by_one(enrolment, patients, changes, position, count, in_blocks)
        else:
            draw_counts(patients, changes.shares[0], position, count)

        for arm in range(position.windows.shape[1]):
            if changes.taking[arm]:
                if place == enrolment.opens_at[arm]:
                    position.windows[CONTROLS_BEFORE, arm] = controls_before
                position.windows[CONTROLS_UNTIL, arm] = position.kept[0]
                position.windows[PATIENTS_UNTIL, arm] = place + count

    @no_refcount
    def follow_weights(self, patients: Patients, changes: Changes, place: int, weights: Array) -> None:
        period = begin_period(changes, place)
        for arm in range(len(weights)):
            changes.weights[period, 0, arm] = weights[arm]


@no_refcount
def allot(policy: Shares, ratios: Array, best: Array, taking: Array, shares: Array) -> None:
    """Fill in each arm's probability for the next patient.

    The arms whose probability of being ``best`` is known divide their planned part in proportion to a power of it. One
    for which it is NaN keeps its planned part.
    """
    control_is_fixed = policy.control > 0 and taking[1:].any()
    first = 1 if control_is_fixed else 0
    total_weight = 0.0
    planned_part = 0.0
    for arm in range(len(shares)):
        shares[arm] = 0.0
        if taking[arm] and arm >= first and not math.isnan(best[arm]):
            shares[arm] = best[arm] if policy.power == 1 else best[arm] ** policy.power
            total_weight += shares[arm]
            planned_part += ratios[arm]
    for arm in range(first, len(shares)):
        if taking[arm]:
            if math.isnan(best[arm]) or not total_weight:
                shares[arm] = ratios[arm]
            else:
                shares[arm] = shares[arm] / total_weight * planned_part
    if control_is_fixed:
        shares[0] = policy.control
    _scale_above_floor(shares[first:], taking[first:], 1 - policy.control if control_is_fixed else 1.0, policy.floor)


@no_refcount
def _scale_above_floor(shares: Array, taking: Array, total: float, floor: float) -> None:
    """Scale the shares to this total. One that falls below the floor is held there, and the rest are scaled again."""
    at_floor = 0  # a bit for each arm
    while True:
        at_floor_before = at_floor
        to_divide = total
        free = 0.0
        for arm in range(len(shares)):
            if not has(at_floor, arm):
                free += shares[arm]
        for arm in range(len(shares)):
            if taking[arm] and not has(at_floor_before, arm):
                shares[arm] *= to_divide / free
                if shares[arm] < floor:
                    shares[arm] = floor
                    total -= floor
                    at_floor |= 1 << arm
        if at_floor == at_floor_before:
            return


def shares_among(policy: Shares, ratios: Sequence[int], best: Array, taking: Collection[int]) -> Array:
    """Each arm's probability for the next patient, when these are open and have those chances of being best."""
    shares = np.empty(len(ratios))
    allot(policy, np.array(ratios), best, np.isin(np.arange(len(ratios)), list(taking)), shares)
    return shares
