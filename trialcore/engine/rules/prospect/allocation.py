"""Permuted blocks until the first look. Then the rule's probabilities, which may lean against a stratum's imbalance."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.engine.allocation.drawing import draw_one_by_one
from trialcore.engine.cuts.cut import Cuts
from trialcore.engine.enrolment import PLACES, Changes, Enrolment, Position, begin_period, period_at
from trialcore.engine.patients import Patients
from trialcore.engine.population import Population
from trialcore.engine.results import Records
from trialcore.engine.rules.prospect.decisions import balance
from trialcore.engine.state import State
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount

MEAN_FREE_DAYS, IMBALANCE = range(2)  # a record's own figures


class ProspectAllocation(NamedTuple):
    looks: Array  # with the maximum size last
    balances_strata: bool
    adapts: bool = True

    @no_refcount
    def pass_places(
        self, enrolment: Enrolment, patients: Patients, changes: Changes, position: Position, most: int
    ) -> None:
        """Arms close only at looks, where a period begins too."""
        place = position.passed[PLACES]
        period, next_period = period_at(changes, place)
        for arm in range(4):
            changes.taking[arm] = place < changes.closed_at[arm]
            for stratum in range(len(changes.shares)):
                changes.shares[stratum, arm] = changes.weights[period, stratum, arm]
        if changes.taking.any():
            draw_one_by_one(enrolment, patients, changes, position, min(most, next_period - place), period == 0)
        else:
            position.passed[PLACES] = enrolment.max_n

    @no_refcount
    def follow_weights(self, patients: Patients, changes: Changes, place: int, weights: Array) -> None:
        period = begin_period(changes, place)
        shares = changes.weights[period]
        for stratum in range(len(shares)):
            for arm in range(4):
                shares[stratum, arm] = weights[arm]
        if self.balances_strata:
            _lean_against_imbalance(patients, place, self.looks[period] - self.looks[period - 1], shares)


class DescribesItsPatients(NamedTuple):
    """An aftermath that notes the mean free days of the trial's patients, and the imbalance of its strata."""

    ticks: int  # in a day

    @no_refcount
    def finish_record(
        self,
        enrolment: Enrolment,
        population: Population,
        cuts: Cuts,
        questions: Any,
        state: State,
        records: Records,
        index: int,
    ) -> None:
        evidence = state.evidence
        free_time = 0.0
        for arm in range(4):
            for score in evidence.outcomes[arm][: evidence.known[arm]]:
                free_time += max(score, 0.0)
        records.own[index, MEAN_FREE_DAYS] = free_time / records.n[index] / self.ticks
        records.own[index, IMBALANCE] = _imbalance(state.patients, records.n[index], len(state.changes.shares))


@compiled
def _arms_by_stratum(patients: Patients, enrolled: int, strata: int) -> Array:
    table = np.zeros((strata, 4))
    for patient in range(enrolled):
        table[patients.stratum[patient], patients.arm[patient]] += 1
    return table


@compiled
def _lean_against_imbalance(patients: Patients, enrolled: int, coming: int, shares: Array) -> None:
    balanced = balance(shares[0], _arms_by_stratum(patients, enrolled, len(shares)), coming)
    for stratum in range(len(shares)):
        for arm in range(4):
            shares[stratum, arm] = balanced[stratum, arm]


@compiled
def _imbalance(patients: Patients, enrolled: int, strata: int) -> float:
    """The chi-square statistic of arm by stratum, over its degrees of freedom."""
    table = _arms_by_stratum(patients, enrolled, strata)
    chi_square = 0.0
    for stratum in range(strata):
        for arm in range(4):
            expected = table[stratum].sum() * table[:, arm].sum() / enrolled
            if expected:
                chi_square += (table[stratum, arm] - expected) ** 2 / expected
    return chi_square / max(3 * (strata - 1), 1)
