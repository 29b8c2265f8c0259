"""The posterior of the proportional-odds model for any number of arms, from counts over ordered cells.

Arm k is in cell c or a worse one with log odds a_c - θ_k. Each θ has a centred normal prior. The cells have Haldane's
prior, the Dirichlet of no weight: an empty cell then has no cut, and it is the same prior whichever arm it is put on.
It is flat in the first cut and in log(exp(gap) - 1) of each later one, so the mode there is that of the likelihood and
θ's prior alone.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.logarithm import exp, log

POOLED, CUT, MODE_CUT, ODDS, SCORE, PIVOT, BESIDE, TERM, THETA, MODE, PULL, MOVE, SKEW, NOTES = range(14)
COUNTS, CROSS, INVERSE, COVARIANCE = range(4)
CUTS, PRECISION, TOP, VOLUME, MULTIPLIER = range(5)  # in the notes
_NEAR = 0.3  # standard deviations from the mode, within which r* is 0 / 0


class Fit(NamedTuple):
    rows: Array
    by_arm: Array


def new_fit(arms: int, cells: int) -> Fit:
    return Fit(np.empty((NOTES + 1, max(cells, arms) + 8)), np.empty((4, arms, max(cells, arms) + 8)))


@no_refcount
def log_posterior(fit: Fit) -> float:
    """As a density in the cuts' flat scale."""
    rows, cuts, total = fit.rows, int(fit.rows[NOTES, CUTS]), 0.0
    cut, odds, term, pooled = rows[CUT], rows[ODDS], rows[TERM], rows[POOLED]
    for c in range(cuts):
        odds[c], term[c] = exp(cut[c]), 0.0
    for c in range(cuts - 1):
        term[c] = pooled[c + 1] * log(1 - odds[c] / odds[c + 1])
    for arm in range(fit.by_arm.shape[1]):
        counts, theta = fit.by_arm[COUNTS, arm], rows[THETA, arm]
        shift, total = exp(-theta), total - rows[NOTES, PRECISION] * theta * theta / 2
        for c in range(cuts):
            term[c] += counts[c] * (cut[c] - theta) - (counts[c] + counts[c + 1]) * log(1 + odds[c] * shift)
    for c in range(cuts):
        total += term[c]
    return total


@no_refcount
def _curvature(fit: Fit) -> None:
    """The score and the information, with each cut eliminated from the next and from θ."""
    rows, cuts, arms = fit.rows, int(fit.rows[NOTES, CUTS]), fit.by_arm.shape[1]
    odds, score, pivot, beside, term = rows[ODDS], rows[SCORE], rows[PIVOT], rows[BESIDE], rows[TERM]
    matrix, cross, pull = fit.by_arm[INVERSE], fit.by_arm[CROSS], rows[PULL]
    for c in range(cuts):
        odds[c], score[c], pivot[c], beside[c] = exp(rows[CUT, c]), 0.0, 0.0, 0.0
    for c in range(cuts - 1):
        inverse = 1 / (odds[c + 1] - odds[c])
        apart = rows[POOLED, c + 1] * odds[c] * inverse
        beside[c] = -apart * odds[c + 1] * inverse
        score[c], score[c + 1], pivot[c], pivot[c + 1] = score[c] - apart, apart, pivot[c] - beside[c], -beside[c]
    for arm in range(arms):
        counts, own, shift = fit.by_arm[COUNTS, arm], cross[arm], exp(-rows[THETA, arm])
        for c in range(cuts):
            above, touching = 1 / (1 + odds[c] * shift), counts[c] + counts[c + 1]
            term[c], own[c] = touching * above - counts[c + 1], -touching * above * (1 - above)
        information = rows[NOTES, PRECISION]
        slope = -information * rows[THETA, arm]
        for c in range(cuts):
            score[c], pivot[c] = score[c] + term[c], pivot[c] - own[c]
            slope, information = slope - term[c], information - own[c]
        matrix[arm, :arms], pull[arm] = 0, slope
        matrix[arm, arm] = information
    for c in range(cuts):  # from here on, a pivot is held as its inverse
        pivot[c] = 1 / pivot[c]
        factor = beside[c] * pivot[c]
        pivot[c + 1], score[c + 1] = pivot[c + 1] - factor * beside[c], score[c + 1] - factor * score[c]
        for arm in range(arms):
            cross[arm, c + 1] -= factor * cross[arm, c]
    for arm in range(arms):
        for other in range(arm + 2):  # the last stands for the score
            theirs, total = cross[other] if other <= arm else score, 0.0
            for c in range(cuts):
                total += cross[arm, c] * pivot[c] * theirs[c]
            if other <= arm:
                matrix[arm, other] = matrix[other, arm] = matrix[arm, other] - total
            else:
                pull[arm] -= total


@no_refcount
def invert(matrix: Array) -> float:
    """In place. Returns the determinant."""
    size, determinant = len(matrix), 1.0
    for k in range(size):
        determinant, inverse, matrix[k, k] = determinant * matrix[k, k], 1 / matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] *= inverse
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return determinant


@no_refcount
def _climb(fit: Fit, one: int, other: int, gap: float) -> float:
    """To the mode or, for two different arms, the highest point at which their θ differ by the gap.

    Returns the log determinant of the information on what was free to move.
    """
    rows, cuts, arms = fit.rows, int(fit.rows[NOTES, CUTS]), fit.by_arm.shape[1]
    inverse, theta, move, cut, steps = fit.by_arm[INVERSE], rows[THETA], rows[MOVE], rows[CUT], rows[TERM]
    volume = 1.0
    for _ in range(200):
        _curvature(fit)
        volume, longest, damping = invert(inverse), 0.0, 1.0
        for arm in range(arms):
            move[arm] = 0
            for k in range(arms):
                move[arm] += inverse[arm, k] * rows[PULL, k]
        if one != other:
            variance = inverse[one, one] + inverse[other, other] - 2 * inverse[one, other]
            rows[NOTES, MULTIPLIER] = (theta[one] + move[one] - theta[other] - move[other] - gap) / variance
            volume *= variance
            for arm in range(arms):
                move[arm] -= rows[NOTES, MULTIPLIER] * (inverse[arm, one] - inverse[arm, other])
        steps[cuts] = 0
        for c in range(cuts - 1, -1, -1):
            rest = rows[SCORE, c]
            for arm in range(arms):
                rest -= fit.by_arm[CROSS, arm, c] * move[arm]
            steps[c] = (rest - rows[BESIDE, c] * steps[c + 1]) * rows[PIVOT, c]
            longest = max(longest, abs(steps[c]))
            if c + 1 < cuts and steps[c] - steps[c + 1] > 0.8 * (cut[c + 1] - cut[c]):  # the cuts must stay in order
                damping = min(damping, 0.8 * (cut[c + 1] - cut[c]) / (steps[c] - steps[c + 1]))
        for arm in range(arms):
            longest = max(longest, abs(move[arm]))
        damping = min(damping, 1 / max(longest, 1.0))
        for c in range(cuts):
            cut[c] += damping * steps[c]
        for arm in range(arms):
            theta[arm] += damping * move[arm]
        if longest < 1e-3:
            break
    for c in range(cuts):
        stretch = 1 - rows[ODDS, c] / rows[ODDS, c + 1] if c + 1 < cuts else 1.0
        steps[c] = log(stretch * stretch / rows[PIVOT, c])
    return float(math.log(volume) + steps[:cuts].sum())


@no_refcount
def find_mode(fit: Fit, counts: Array, precision: float) -> None:
    """``counts`` has a row for each arm, and ``precision`` is that of each θ's prior."""
    rows, arms, cells, n, below = fit.rows, len(counts), 0, counts.sum(), 0.0
    for cell in range(counts.shape[1]):
        pooled = 0.0
        for arm in range(arms):
            fit.by_arm[COUNTS, arm, cells] = counts[arm, cell]
            pooled += counts[arm, cell]
        below += pooled
        rows[POOLED, cells], rows[CUT, cells] = pooled, log(max(below, 0.5) / max(n - below, 0.5))
        cells += pooled > 0
    rows[NOTES, CUTS], rows[NOTES, PRECISION], rows[THETA, :arms] = max(cells - 1, 0), precision, 0
    rows[NOTES, VOLUME] = _climb(fit, 0, 0, 0.0)
    rows[NOTES, TOP] = log_posterior(fit)
    for c in range(cells):
        rows[MODE_CUT, c] = rows[CUT, c]
    for arm in range(arms):
        counts, shift, information, rise = fit.by_arm[COUNTS, arm], exp(-rows[THETA, arm]), precision, 0.0
        for c in range(cells - 1):
            above = 1 / (1 + rows[ODDS, c] * shift)
            own = (counts[c] + counts[c + 1]) * above * (1 - above)
            information, rise = information + own, rise + own * (1 - 2 * above)
        rows[MODE, arm], rows[SKEW, arm] = rows[THETA, arm], rise / information
        for other in range(arms):
            fit.by_arm[COVARIANCE, arm, other] = fit.by_arm[INVERSE, arm, other]


@no_refcount
def patients_in(fit: Fit, arm: int) -> float:
    return float(fit.by_arm[COUNTS, arm, : int(fit.rows[NOTES, CUTS]) + 1].sum())


@no_refcount
def shape_of(fit: Fit, arm: int) -> tuple[float, float]:
    """The mode of its θ, and the relative rise in curvature there, with the cuts held."""
    return fit.rows[MODE, arm], fit.rows[SKEW, arm]


@no_refcount
def covariance_of(fit: Fit, arm: int, one: int, other: int) -> float:
    """Of an arm's differences from two others, by the curvature at the mode."""
    matrix = fit.by_arm[COVARIANCE]
    return float(matrix[arm, arm] - matrix[arm, one] - matrix[arm, other] + matrix[one, other])


@no_refcount
def z_above(fit: Fit, one: int, other: int, margin: float) -> float:
    """The normal quantile of the chance that one θ exceeds the other by more than the margin.

    It is the signed root r* of DiCiccio and Martin, "Approximations of marginal tail probabilities for a class of
    smooth functions with applications to Bayesian and conditional inference", which allows for skewness.
    """
    rows, sd = fit.rows, math.sqrt(covariance_of(fit, one, other, other))
    lead = rows[MODE, one] - rows[MODE, other]
    plain = (lead - margin) / sd
    if abs(plain) > 7:
        return float(plain)
    at = math.copysign(max(abs(plain), _NEAR), plain)
    for c in range(int(rows[NOTES, CUTS])):
        rows[CUT, c] = rows[MODE_CUT, c]
    for arm in range(fit.by_arm.shape[1]):
        rows[THETA, arm] = rows[MODE, arm]
    volume = _climb(fit, one, other, lead - at * sd)
    root = math.copysign(math.sqrt(2 * (rows[NOTES, TOP] - log_posterior(fit))), at)
    tilt = math.log(rows[NOTES, MULTIPLIER] / root) + (volume - rows[NOTES, VOLUME]) / 2
    return float(root + tilt / root + plain - at)
