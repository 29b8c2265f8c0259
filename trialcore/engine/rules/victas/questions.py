"""The two questions: free days by Wilcoxon's test, and mortality by the test of two proportions."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence
from trialcore.engine.questions.scorings import LEFT_OUT, Scorings
from trialcore.stats.jit import no_refcount
from trialcore.stats.proportions import pooled_z

FREE_DAYS, MORTALITY = range(2)


class FreeDaysAndMortality(NamedTuple):
    """The totals count each arm's deaths, and then its survivors by free days."""

    scorings: Scorings

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        self.scorings.count_outcomes(evidence, arm, first, end)

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
        if question == MORTALITY:
            counts = evidence.totals
            return pooled_z(counts[0, 0], counts[0].sum(), counts[1, 0], counts[1].sum())
        return self.scorings.z_for(evidence, question)

    @no_refcount
    def says_anything(self, evidence: Evidence, question: int) -> bool:
        return self.scorings.says_anything(evidence, question)

    @no_refcount
    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        """The probabilistic index."""
        return self.scorings.estimate_for(evidence, question)


def free_days_and_mortality(horizon: int, death_is_zero: bool, unscored: bool = False) -> FreeDaysAndMortality:
    """A death ties with no free day, or else ranks below it.

    With ``unscored``, the totals have one more cell, for survivors who have no score. Only mortality counts them.
    """
    by_free_days = np.arange(horizon + 2, dtype=np.int64)
    if death_is_zero:
        by_free_days[0] = by_free_days[1]
    if unscored:
        by_free_days = np.append(by_free_days, LEFT_OUT)
    by_survival = np.ones_like(by_free_days)
    by_survival[0] = 0
    return FreeDaysAndMortality(Scorings(np.array([by_free_days, by_survival])))
