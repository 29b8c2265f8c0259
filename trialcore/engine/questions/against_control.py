"""Each arm against the control, by the endpoint's own test. A question has the number of its arm."""

from typing import Any, NamedTuple, Protocol

from trialcore.endpoints.models.model import Workspace
from trialcore.engine.evidence import Evidence, Questions, controls_of, is_platform
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable

ALL_ARMS = 0  # in place of the number of one that is compared with its own controls


@pluggable
class QuestionsOfArms(Questions, Protocol):
    """Those of each arm against the first, as Bayesian rules ask them."""

    def estimate_while_open(self, evidence: Evidence, arm: int, kept_at_closing: Array) -> tuple[float, float]:
        """`estimate_for`, among the patients who were enrolled while both arms were open."""

    def workspace_for(self, evidence: Evidence, draws: int, refined: bool) -> Any:
        """Where its `Belief` works, with room for so many draws. ``refined`` asks for its best approximation."""

    def select_patients(self, evidence: Evidence, arm: int) -> None:
        """For a `Belief` to learn from: an arm and its own controls, or else ALL_ARMS."""


class AgainstControl(NamedTuple):
    test: Any  # an endpoint's `Test`

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        self.test.add_outcomes(evidence.totals, arm, evidence.outcomes[arm][first:end])

    @no_refcount
    def forget_counts(self, evidence: Evidence) -> None:
        self.test.forget_outcomes(evidence.totals)

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
        pair_up(self, evidence, question)
        return self.test.z_of(evidence.paired, question)

    @no_refcount
    def says_anything(self, evidence: Evidence, question: int) -> bool:
        if not evidence.known[question]:
            return False
        pair_up(self, evidence, question)
        return self.test.z_of(evidence.paired, question) != 0 or self.test.is_informative(evidence.paired, question)

    @no_refcount
    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        pair_up(self, evidence, question)
        return self.test.estimate_of(evidence.paired, question)

    @no_refcount
    def estimate_while_open(self, evidence: Evidence, arm: int, kept_at_closing: Array) -> tuple[float, float]:
        own = min(evidence.known[arm], kept_at_closing[0, arm])
        controls = min(evidence.known[0], kept_at_closing[arm, 0])
        count_pair(self, evidence, arm, own, 0, controls)
        return self.test.estimate_of(evidence.spare_totals, arm)

    @no_refcount
    def workspace_for(self, evidence: Evidence, draws: int, refined: bool) -> Workspace:
        work = evidence.work
        return Workspace(work.grid, work.fit, work.table, work.sample[:, :draws])

    @no_refcount
    def select_patients(self, evidence: Evidence, arm: int) -> None:
        if arm != ALL_ARMS:
            pair_up(self, evidence, arm)


@no_refcount
def pair_up(questions: AgainstControl, evidence: Evidence, arm: int) -> None:
    """Make ``evidence.paired`` hold an arm and its own controls."""
    if is_platform(evidence):
        first, end = controls_of(evidence, arm)
        count_pair(questions, evidence, arm, evidence.known[arm], first, end)


@no_refcount
def count_pair(questions: AgainstControl, evidence: Evidence, arm: int, own: int, first: int, end: int) -> None:
    """Make ``evidence.spare_totals`` hold an arm's first ``own`` outcomes, and the controls ``first:end``."""
    evidence.spare_totals.fill(0)
    questions.test.add_outcomes(evidence.spare_totals, 0, evidence.outcomes[0][first:end])
    questions.test.add_outcomes(evidence.spare_totals, arm, evidence.outcomes[arm][:own])
