"""Two arms, compared within strata on an outcome of ordered cells. The question has the new arm's number, 1."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import outcomes_differ, probabilistic_index, rank_sum


class WithinStrata(NamedTuple):
    """The totals have a column for each rank. Their rows are each stratum's controls, and then its treated patients.

    They are kept as whole numbers, whose sums are several times as fast.
    """

    rank_of: Array  # each outcome
    compares_means: bool  # of the ranks, which are then the outcome's own values; otherwise it is van Elteren's test

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        counts = evidence.totals.view(np.int64)
        outcomes, strata = evidence.outcomes[arm][first:end], evidence.strata[arm][first:end]
        for k in range(len(outcomes)):  # numba checks a signed index for being negative
            counts[np.uint64(2 * strata[k] + arm), np.uint64(self.rank_of[np.uint32(outcomes[k])])] += 1

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
        return z_within_strata(evidence.totals.view(np.int64), self.compares_means)

    @no_refcount
    def says_anything(self, evidence: Evidence, question: int) -> bool:
        _pool_strata(evidence)
        return outcomes_differ(evidence.spare_totals[0], evidence.spare_totals[1])

    @no_refcount
    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        """The probabilistic index, over all strata together."""
        _pool_strata(evidence)
        index, variance = probabilistic_index(evidence.spare_totals[0], evidence.spare_totals[1])
        return index, math.sqrt(variance)


@no_refcount
def z_within_strata(counts: Array, compares_means: bool) -> float:
    """For counts (2 · strata, ranks); positive when the treated do better."""
    return _means_z(counts) if compares_means else _van_elteren_z(counts)


@no_refcount
def _van_elteren_z(counts: Array) -> float:
    statistic = 0.0
    variance = 0.0
    for row in range(0, len(counts), 2):
        excess, own_variance, n = rank_sum(counts[row], counts[row + 1])
        statistic += excess / (n + 1)
        variance += own_variance / (n + 1) ** 2
    return statistic / math.sqrt(variance) if variance > 0 else 0.0


@no_refcount
def _means_z(counts: Array) -> float:
    """The t statistic of arm in a linear model with a term for each stratum, as a z by Wallace's formula."""
    difference = 0.0
    information = 0.0
    squares = 0.0  # about the strata's means
    df = -1.0
    for row in range(0, len(counts), 2):
        controls, treated = counts[row], counts[row + 1]
        n = n_treated = total = treated_total = total_squares = 0
        for value in range(len(controls)):
            both = controls[value] + treated[value]
            n += both
            total += both * value
            total_squares += both * value * value
            n_treated += treated[value]
            treated_total += treated[value] * value
        if n:
            difference += treated_total - n_treated * total / n
            information += n_treated * (n - n_treated) / n
            squares += total_squares - total * total / n
            df += n - 1
    if information == 0 or df < 1 or squares < 1e-9:
        return 0.0
    explained = min(difference**2 / information / squares, 1 - 1e-15)
    return math.copysign(math.sqrt(-df * math.log1p(-explained)) * (8 * df + 1) / (8 * df + 3), difference)


@no_refcount
def _pool_strata(evidence: Evidence) -> None:
    """Into the first two rows of the spare totals."""
    counts = evidence.totals.view(np.int64)
    for arm in range(2):
        pooled = evidence.spare_totals[arm]
        sums = pooled.view(np.int64)
        sums.fill(0)
        for row in range(arm, len(counts), 2):
            own = counts[row]
            for rank in range(len(own)):
                sums[rank] += own[rank]
        for rank in range(len(sums)):
            pooled[rank] = sums[rank]
