"""Each outcome is known a fixed number of days after randomization, so outcomes come in order of arrival."""

from typing import NamedTuple

from trialcore.engine.arrivals import arrival_of, arrived_by
from trialcore.engine.cuts.cut import (
    BY_ENROLLED,
    Cut,
    go_ahead,
    go_ahead_to_day,
    go_ahead_to_end,
    next_arm_to_end,
    note_enrolment,
    outcome_fraction,
)
from trialcore.engine.enrolment import NO_LIMIT, OUTCOMES, PATIENTS, PLACES, Enrolment, advance, copy_position
from trialcore.engine.evidence import Questions
from trialcore.engine.population import Population
from trialcore.engine.state import State
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount


class AtHorizon(NamedTuple):
    """``state.committed`` follows the patients whose outcomes are known, and ``state.ahead`` those who are enrolled."""

    looks: Array
    timed_by: int
    horizon: float
    has_events: bool  # whether an outcome above zero is an event
    draws_ahead: bool = False

    @no_refcount
    def plan_ahead(self, enrolment: Enrolment, population: Population, state: State) -> None:
        if enrolment.platform:
            go_ahead_to_end(enrolment, state, self.horizon)

    @no_refcount
    def enrol_until_cut(
        self, enrolment: Enrolment, population: Population, state: State, look: int, previous_day: float
    ) -> Cut:
        accrual, arrivals, committed = enrolment.accrual, state.patients.arrivals, state.committed
        measure, target = OUTCOMES, self.looks[look]
        day = 0.0
        has_own_day = False  # otherwise the look falls when the last committed patient's outcome is known
        if look == len(self.looks) - 1:
            target = NO_LIMIT
        elif self.timed_by == BY_ENROLLED:
            go_ahead(enrolment, state, PLACES, target)
            enrolled = state.ahead.passed[PATIENTS]
            if enrolment.reuses_places and enrolled < target:  # every arm closes before the look
                target = NO_LIMIT
            else:
                day = arrival_of(accrual, arrivals, enrolled - 1)
                has_own_day = True
                measure, target = PATIENTS, arrived_by(accrual, arrivals, day - self.horizon)

        # In a platform, an arm's own final analysis may come first.
        arm_closes_at, arm_ends_on = next_arm_to_end(enrolment, state)
        advance(enrolment, state.patients, state.changes, committed, measure, target, arm_closes_at)
        an_arm_ends = committed.passed[PATIENTS] >= arm_closes_at
        if an_arm_ends:
            day = arm_ends_on
        elif not has_own_day:
            day = arrival_of(accrual, arrivals, committed.passed[PATIENTS] - 1) + self.horizon

        list_is_used_up = committed.passed[PLACES] == enrolment.max_n
        if self.horizon and not list_is_used_up:
            go_ahead_to_day(enrolment, state, day)
        else:
            copy_position(committed, state.ahead)
        return Cut(day, list_is_used_up or an_arm_ends)

    @no_refcount
    def gather_evidence(
        self, enrolment: Enrolment, population: Population, questions: Questions, state: State, day: float
    ) -> float:
        evidence = state.evidence
        _observe_committed(self, population, questions, state)
        note_enrolment(enrolment, state.ahead.enrolled, state.ahead, evidence)
        for arm in range(len(evidence.pending)):
            evidence.pending[arm] = state.ahead.enrolled[arm] - state.committed.enrolled[arm]
        return outcome_fraction(enrolment.ratios, enrolment.max_n, evidence.known, state.active)

    @no_refcount
    def place_at_cut(self, enrolment: Enrolment, state: State) -> int:
        return state.ahead.passed[PLACES]

    @no_refcount
    def finish_follow_up(
        self, enrolment: Enrolment, population: Population, questions: Questions, state: State
    ) -> None:
        enrolled = state.evidence.enrolled.sum()
        advance(enrolment, state.patients, state.changes, state.committed, PATIENTS, enrolled, NO_LIMIT)
        _observe_committed(self, population, questions, state)


@no_refcount
def _observe_committed(cuts: AtHorizon, population: Population, questions: Questions, state: State) -> None:
    """Draw and count the outcomes of the patients whom ``state.committed`` has newly passed."""
    evidence, by_arm = state.evidence, state.patients.by_arm
    for arm in range(len(evidence.known)):
        first, end = evidence.known[arm], state.committed.kept[arm]
        outcomes = evidence.outcomes[arm][first:end]
        population.draw_patients(state.patients, arm, first, outcomes)
        if len(state.committed.blocks) > 1:
            for k in range(first, end):
                evidence.strata[arm, k] = by_arm.stratum[arm, k]
        questions.count_outcomes(evidence, arm, first, end)
        evidence.known[arm] = end
        if cuts.has_events:
            events = 0
            for k in range(len(outcomes)):
                events += outcomes[k] > 0
            evidence.events[arm] += events
