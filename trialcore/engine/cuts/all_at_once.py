"""One analysis of all the patients, with no dates. Outcomes are ordered cells, which the totals count as they are."""

from typing import NamedTuple

from trialcore.engine.cuts.cut import Cut
from trialcore.engine.enrolment import NO_LIMIT, PLACES, Enrolment, advance
from trialcore.engine.evidence import Questions
from trialcore.engine.population import Population
from trialcore.engine.state import State
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount

# Up to so many an arm, drawing patients is no slower than drawing counts, and trials of different sizes share them.
_ONE_BY_ONE = 2000


class AllAtOnce(NamedTuple):
    looks: Array
    probabilities: Array  # (arms, cells), as the law has them
    draws_ahead: bool = False

    @no_refcount
    def plan_ahead(self, enrolment: Enrolment, population: Population, state: State) -> None:
        return

    @no_refcount
    def enrol_until_cut(
        self, enrolment: Enrolment, population: Population, state: State, look: int, previous_day: float
    ) -> Cut:
        advance(enrolment, state.patients, state.changes, state.committed, PLACES, NO_LIMIT, NO_LIMIT)
        return Cut(0.0, True)

    @no_refcount
    def gather_evidence(
        self, enrolment: Enrolment, population: Population, questions: Questions, state: State, day: float
    ) -> float:
        evidence = state.evidence
        for arm in range(len(evidence.known)):
            size = state.committed.enrolled[arm]
            drawn = min(size, _ONE_BY_ONE)
            population.draw_patients(state.patients, arm, 0, evidence.outcomes[arm][:drawn])
            questions.count_outcomes(evidence, arm, 0, drawn)
            if size > drawn:
                draws.add_multinomial(evidence.rng, size - drawn, self.probabilities[arm], evidence.totals[arm])
            evidence.enrolled[arm] = size
            evidence.known[arm] = size
        return 1.0

    @no_refcount
    def place_at_cut(self, enrolment: Enrolment, state: State) -> int:
        return enrolment.max_n

    @no_refcount
    def finish_follow_up(
        self, enrolment: Enrolment, population: Population, questions: Questions, state: State
    ) -> None:
        return
