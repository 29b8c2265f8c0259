"""Two arms, compared by Wilcoxon's test under several ways of ranking the same outcomes. Each way is a question."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import outcomes_differ, probabilistic_index, wilcoxon_z

LEFT_OUT = -1  # the rank of an outcome that a question does not count


class Scorings(NamedTuple):
    """The totals count each arm's outcomes, before any ranking."""

    rank_of: Array  # (questions, outcomes)

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        counts, outcomes = evidence.totals[arm], evidence.outcomes[arm][first:end]
        for k in range(len(outcomes)):
            counts[np.uint32(outcomes[k])] += 1

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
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
def _rank(questions: Scorings, evidence: Evidence, question: int) -> None:
    """Make the spare totals count each arm's ranks."""
    rank_of = questions.rank_of[question]
    evidence.spare_totals.fill(0)
    for arm in range(2):
        for outcome in range(len(rank_of)):
            if rank_of[outcome] != LEFT_OUT:
                evidence.spare_totals[arm, np.uint64(rank_of[outcome])] += evidence.totals[arm, outcome]
