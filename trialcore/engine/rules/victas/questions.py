"""The two questions: free days by Wilcoxon's test, and mortality by the test of two proportions."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.endpoints.models.model import copy_totals
from trialcore.engine.evidence import Evidence
from trialcore.stats.jit import no_refcount
from trialcore.stats.proportions import pooled_z
from trialcore.stats.ranks import outcomes_differ, probabilistic_index, tie_death_with_zero, wilcoxon_z

FREE_DAYS, MORTALITY = range(2)


class FreeDaysAndMortality(NamedTuple):
    """The totals count each arm's deaths, and then its survivors by free days."""

    death_is_zero: bool  # whether a death ties with no free day, or ranks below it

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        counts, outcomes = evidence.totals[arm], evidence.outcomes[arm][first:end]
        for k in range(len(outcomes)):
            counts[np.uint32(outcomes[k])] += 1

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
        if question == MORTALITY:
            counts = evidence.totals
            return pooled_z(counts[0, 0], counts[0].sum(), counts[1, 0], counts[1].sum())
        _rank(self, evidence, question)
        return wilcoxon_z(evidence.spare_totals[0], evidence.spare_totals[1])

    @no_refcount
    def says_anything(self, evidence: Evidence, question: int) -> bool:
        _rank(self, evidence, question)
        return outcomes_differ(evidence.spare_totals[0], evidence.spare_totals[1])

    @no_refcount
    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        """The probabilistic index."""
        _rank(self, evidence, question)
        index, variance = probabilistic_index(evidence.spare_totals[0], evidence.spare_totals[1])
        return index, math.sqrt(variance)


@no_refcount
def _rank(questions: FreeDaysAndMortality, evidence: Evidence, question: int) -> None:
    """Make the spare totals count each arm's outcomes as this question ranks them."""
    ranks = evidence.spare_totals
    copy_totals(evidence.totals, ranks)
    if question == MORTALITY:  # all survivors tie
        for arm in range(2):
            ranks[arm, 1] = ranks[arm, 1:].sum()
            ranks[arm, 2:].fill(0)
    elif questions.death_is_zero:
        tie_death_with_zero(ranks)
