"""A death is known on its day, and a survivor's outcome only at the horizon. So outcomes overtake one another.

Looks count the outcomes that are known. No patient is lost, and no look changes the allocation, so ``state.committed``
can run ahead of the cut.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.arrivals import arrival_of, arrived_by
from trialcore.engine.cuts.cut import Cut, outcome_fraction
from trialcore.engine.enrolment import NO_LIMIT, PATIENTS, Enrolment, advance
from trialcore.engine.evidence import Questions
from trialcore.engine.population import Population
from trialcore.engine.state import State
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.sorting import nth_smallest

_COUNTED = math.inf  # takes the place of the day on which an outcome is known, once a look has counted it


class DeathsAtOnce(NamedTuple):
    looks: Array
    horizon: float
    known_after: Array  # by outcome: the days from randomization until it is
    draws_ahead: bool = True

    @no_refcount
    def plan_ahead(self, enrolment: Enrolment, population: Population, state: State) -> None:
        state.forecasts.first_uncounted.fill(0)

    @no_refcount
    def enrol_until_cut(
        self, enrolment: Enrolment, population: Population, state: State, look: int, previous_day: float
    ) -> Cut:
        """The look for n outcomes falls between the nth patient's arrival and the end of their follow-up."""
        patients, by_arm, wanted = state.patients, state.patients.by_arm, self.looks[look]
        earliest = arrival_of(enrolment.accrual, patients.arrivals, wanted - 1)
        latest = earliest + self.horizon
        drawn_before = (state.committed.kept[0], state.committed.kept[1])
        arrived = arrived_by(enrolment.accrual, patients.arrivals, latest)
        advance(enrolment, patients, state.changes, state.committed, PATIENTS, arrived, NO_LIMIT)

        candidates = state.forecasts.due_days
        count = np.uint64(0)  # numba checks a signed index for being negative
        needed = wanted - state.evidence.known.sum()
        for arm in range(2):
            _draw_outcomes(self, population, state, arm, drawn_before[arm], state.committed.kept[arm])
            days = by_arm.known_on[arm][state.forecasts.first_uncounted[arm] : state.committed.kept[arm]]
            for k in range(len(days)):  # each day is written, and kept only if the look could fall on it
                candidates[count] = days[k]
                count += np.uint64((earliest < days[k]) & (days[k] <= latest))
                needed -= days[k] <= earliest
        return Cut(nth_smallest(candidates[:count], needed), look == len(self.looks) - 1)

    @no_refcount
    def gather_evidence(
        self, enrolment: Enrolment, population: Population, questions: Questions, state: State, day: float
    ) -> float:
        """The evidence has the outcomes in order of the looks that first knew them."""
        evidence = state.evidence
        for arm in range(2):
            first = evidence.known[arm]
            _note_new_outcomes(state, arm, day, self.horizon)
            questions.count_outcomes(evidence, arm, first, evidence.known[arm])
            enrolled = state.committed.kept[arm]
            while enrolled and state.patients.by_arm.arrival[arm, enrolled - 1] > day:
                enrolled -= 1
            evidence.enrolled[arm] = enrolled
            evidence.pending[arm] = enrolled - evidence.known[arm]
        return outcome_fraction(enrolment.ratios, enrolment.max_n, evidence.known, state.active)

    @no_refcount
    def place_at_cut(self, enrolment: Enrolment, state: State) -> int:
        if state.undecided.any():  # the trial would go on, with patients who are already drawn
            raise ValueError("when deaths count at once, no look may close an arm or change the allocation")
        return enrolment.max_n

    @no_refcount
    def finish_follow_up(
        self, enrolment: Enrolment, population: Population, questions: Questions, state: State
    ) -> None:
        """Follow-up ends with the verdict."""
        return


@no_refcount
def _draw_outcomes(cuts: DeathsAtOnce, population: Population, state: State, arm: int, first: int, end: int) -> None:
    by_arm = state.patients.by_arm
    arrival, outcomes = by_arm.arrival[arm][first:end], by_arm.outcome[arm][first:end]
    population.draw_patients(state.patients, arm, first, outcomes)
    known_on = by_arm.known_on[arm][first:end]
    for k in range(len(outcomes)):
        known_on[k] = arrival[k] + cuts.known_after[np.uint32(outcomes[k])]


@no_refcount
def _note_new_outcomes(state: State, arm: int, day: float, horizon: float) -> None:
    """Each waiting outcome is written to the evidence, which moves on only if it is known. That needs no branch."""
    by_arm, first, end = state.patients.by_arm, state.forecasts.first_uncounted[arm], state.committed.kept[arm]
    known_on, outcomes, strata = (
        by_arm.known_on[arm][first:end],
        by_arm.outcome[arm][first:],
        by_arm.stratum[arm][first:],
    )
    known_outcomes, known_strata = state.evidence.outcomes[arm], state.evidence.strata[arm]
    known = np.uint64(state.evidence.known[arm])  # numba checks a signed index for being negative
    for k in range(len(known_on)):
        known_outcomes[known] = outcomes[k]
        known_strata[known] = strata[k]
        is_new = known_on[k] <= day
        known += np.uint64(is_new)
        known_on[k] = _COUNTED if is_new else known_on[k]
    state.evidence.known[arm] = known
    while end > first and by_arm.arrival[arm, end - 1] + horizon > day:
        end -= 1
    state.forecasts.first_uncounted[arm] = end
