"""The posterior of the proportional-odds model for any number of arms, from counts over ordered cells.

Arm k is in cell c or a worse one with log odds a_c - θ_k. Each θ has a centred normal prior. The cells have Haldane's
prior, the Dirichlet of no weight: an empty cell then has no cut, and it is the same prior whichever arm it is put on.
It is flat in the first cut and in log(exp(gap) - 1) of each later one, so the mode there is that of the likelihood and
θ's prior alone.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import allocating, internal
from trialcore.stats.logarithm import exp, log
from trialcore.stats.normal import covariance_root

_POOLED, _CUT, _MODE_CUT, _ODDS, _SCORE, _PIVOT, _BESIDE, _TERM, _THETA, _MODE, _PULL, _MOVE, _SKEW, _NOTES = range(14)
_COUNTS, _CROSS, _INVERSE, _COVARIANCE = range(4)
_CUTS, _PRECISION, _TOP, _VOLUME, _MULTIPLIER = range(5)  # in the notes
_NEAR = 0.3  # standard deviations from the mode, within which r* is 0 / 0
_PROPOSAL_DF = 8.0
_WARM_UP = 50


class Fit(NamedTuple):
    rows: Array
    by_arm: Array


def new_fit(arms: int, cells: int) -> Fit:
    return Fit(np.empty((_NOTES + 1, max(cells, arms) + 8)), np.empty((4, arms, max(cells, arms) + 8)))


@internal
def _log_posterior(fit: Fit) -> float:
    """As a density in the cuts' flat scale."""
    rows, cuts, total = fit.rows, int(fit.rows[_NOTES, _CUTS]), 0.0
    cut, odds, term, pooled = rows[_CUT], rows[_ODDS], rows[_TERM], rows[_POOLED]
    for c in range(cuts):
        odds[c], term[c] = exp(cut[c]), 0.0
    for c in range(cuts - 1):
        term[c] = pooled[c + 1] * log(1 - odds[c] / odds[c + 1])
    for arm in range(fit.by_arm.shape[1]):
        counts, theta = fit.by_arm[_COUNTS, arm], rows[_THETA, arm]
        shift, total = exp(-theta), total - rows[_NOTES, _PRECISION] * theta * theta / 2
        for c in range(cuts):
            term[c] += counts[c] * (cut[c] - theta) - (counts[c] + counts[c + 1]) * log(1 + odds[c] * shift)
    for c in range(cuts):
        total += term[c]
    return total


@internal
def _curvature(fit: Fit) -> None:
    """The score and the information, with each cut eliminated from the next and from θ."""
    rows, cuts, arms = fit.rows, int(fit.rows[_NOTES, _CUTS]), fit.by_arm.shape[1]
    odds, score, pivot, beside, term = rows[_ODDS], rows[_SCORE], rows[_PIVOT], rows[_BESIDE], rows[_TERM]
    matrix, cross, pull = fit.by_arm[_INVERSE], fit.by_arm[_CROSS], rows[_PULL]
    for c in range(cuts):
        odds[c], score[c], pivot[c], beside[c] = exp(rows[_CUT, c]), 0.0, 0.0, 0.0
    for c in range(cuts - 1):
        inverse = 1 / (odds[c + 1] - odds[c])
        apart = rows[_POOLED, c + 1] * odds[c] * inverse
        beside[c] = -apart * odds[c + 1] * inverse
        score[c], score[c + 1], pivot[c], pivot[c + 1] = score[c] - apart, apart, pivot[c] - beside[c], -beside[c]
    for arm in range(arms):
        counts, own, shift = fit.by_arm[_COUNTS, arm], cross[arm], exp(-rows[_THETA, arm])
        for c in range(cuts):
            above, touching = 1 / (1 + odds[c] * shift), counts[c] + counts[c + 1]
            term[c], own[c] = touching * above - counts[c + 1], -touching * above * (1 - above)
        information = rows[_NOTES, _PRECISION]
        slope = -information * rows[_THETA, arm]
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


@internal
def _invert(matrix: Array) -> float:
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


@internal
def _climb(fit: Fit, one: int, other: int, gap: float) -> float:
    """To the mode or, for two different arms, the highest point at which their θ differ by the gap.

    Returns the log determinant of the information on what was free to move.
    """
    rows, cuts, arms = fit.rows, int(fit.rows[_NOTES, _CUTS]), fit.by_arm.shape[1]
    inverse, theta, move, cut, steps = fit.by_arm[_INVERSE], rows[_THETA], rows[_MOVE], rows[_CUT], rows[_TERM]
    volume = 1.0
    for _ in range(200):
        _curvature(fit)
        volume, longest, damping = _invert(inverse), 0.0, 1.0
        for arm in range(arms):
            move[arm] = 0
            for k in range(arms):
                move[arm] += inverse[arm, k] * rows[_PULL, k]
        if one != other:
            variance = inverse[one, one] + inverse[other, other] - 2 * inverse[one, other]
            rows[_NOTES, _MULTIPLIER] = (theta[one] + move[one] - theta[other] - move[other] - gap) / variance
            volume *= variance
            for arm in range(arms):
                move[arm] -= rows[_NOTES, _MULTIPLIER] * (inverse[arm, one] - inverse[arm, other])
        steps[cuts] = 0
        for c in range(cuts - 1, -1, -1):
            rest = rows[_SCORE, c]
            for arm in range(arms):
                rest -= fit.by_arm[_CROSS, arm, c] * move[arm]
            steps[c] = (rest - rows[_BESIDE, c] * steps[c + 1]) * rows[_PIVOT, c]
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
        stretch = 1 - rows[_ODDS, c] / rows[_ODDS, c + 1] if c + 1 < cuts else 1.0
        steps[c] = log(stretch * stretch / rows[_PIVOT, c])
    return float(math.log(volume) + steps[:cuts].sum())


@internal
def find_mode(fit: Fit, counts: Array, precision: float) -> None:
    """``counts`` has a row for each arm, and ``precision`` is that of each θ's prior."""
    rows, arms, cells, n, below = fit.rows, len(counts), 0, counts.sum(), 0.0
    for cell in range(counts.shape[1]):
        pooled = 0.0
        for arm in range(arms):
            fit.by_arm[_COUNTS, arm, cells] = counts[arm, cell]
            pooled += counts[arm, cell]
        below += pooled
        rows[_POOLED, cells], rows[_CUT, cells] = pooled, log(max(below, 0.5) / max(n - below, 0.5))
        cells += pooled > 0
    rows[_NOTES, _CUTS], rows[_NOTES, _PRECISION], rows[_THETA, :arms] = max(cells - 1, 0), precision, 0
    rows[_NOTES, _VOLUME] = _climb(fit, 0, 0, 0.0)
    rows[_NOTES, _TOP] = _log_posterior(fit)
    for c in range(cells):
        rows[_MODE_CUT, c] = rows[_CUT, c]
    for arm in range(arms):
        counts, shift, information, rise = fit.by_arm[_COUNTS, arm], exp(-rows[_THETA, arm]), precision, 0.0
        for c in range(cells - 1):
            above = 1 / (1 + rows[_ODDS, c] * shift)
            own = (counts[c] + counts[c + 1]) * above * (1 - above)
            information, rise = information + own, rise + own * (1 - 2 * above)
        rows[_MODE, arm], rows[_SKEW, arm] = rows[_THETA, arm], rise / information
        for other in range(arms):
            fit.by_arm[_COVARIANCE, arm, other] = fit.by_arm[_INVERSE, arm, other]


@internal
def patients_in(fit: Fit, arm: int) -> float:
    return float(fit.by_arm[_COUNTS, arm, : int(fit.rows[_NOTES, _CUTS]) + 1].sum())


@internal
def shape_of(fit: Fit, arm: int) -> tuple[float, float]:
    """The mode of its θ, and the relative rise in curvature there, with the cuts held."""
    return fit.rows[_MODE, arm], fit.rows[_SKEW, arm]


@internal
def covariance_of(fit: Fit, arm: int, one: int, other: int) -> float:
    """Of an arm's differences from two others, by the curvature at the mode."""
    matrix = fit.by_arm[_COVARIANCE]
    return float(matrix[arm, arm] - matrix[arm, one] - matrix[arm, other] + matrix[one, other])


@internal
def z_above(fit: Fit, one: int, other: int, margin: float) -> float:
    """The normal quantile of the chance that one θ exceeds the other by more than the margin.

    It is the signed root r* of DiCiccio and Martin, "Approximations of marginal tail probabilities for a class of
    smooth functions with applications to Bayesian and conditional inference", which allows for skewness.
    """
    rows, sd = fit.rows, math.sqrt(covariance_of(fit, one, other, other))
    lead = rows[_MODE, one] - rows[_MODE, other]
    plain = (lead - margin) / sd
    if abs(plain) > 7:
        return float(plain)
    at = math.copysign(max(abs(plain), _NEAR), plain)
    for c in range(int(rows[_NOTES, _CUTS])):
        rows[_CUT, c] = rows[_MODE_CUT, c]
    for arm in range(fit.by_arm.shape[1]):
        rows[_THETA, arm] = rows[_MODE, arm]
    volume = _climb(fit, one, other, lead - at * sd)
    root = math.copysign(math.sqrt(2 * (rows[_NOTES, _TOP] - _log_posterior(fit))), at)
    tilt = math.log(rows[_NOTES, _MULTIPLIER] / root) + (volume - rows[_NOTES, _VOLUME]) / 2
    return float(root + tilt / root + plain - at)


@internal
def _propose_cuts(rng: Array, fit: Fit, shares: Array) -> float:
    """Those at which all patients together have a distribution drawn from Dirichlet(counts). Returns their log density.

    That distribution says little of θ, and its own posterior is very nearly this one, however sparse the cells.
    """
    rows, cuts = fit.rows, int(fit.rows[_NOTES, _CUTS])
    gammas, shifts, total, below, density, x = rows[_SCORE], rows[_MOVE], 0.0, 0.0, 0.0, 0.0
    for arm in range(len(shares)):
        shifts[arm] = exp(rows[_THETA, arm])
    for c in range(cuts + 1):
        gammas[c] = draws.gamma(rng, rows[_POOLED, c])
        total += gammas[c]
    for c in range(cuts + 1):
        density += (rows[_POOLED, c] - 1) * log(gammas[c] / total)
    for c in range(cuts):
        below, before, slope = below + gammas[c], x, 0.0
        for _ in range(100):  # the pooled odds are concave in a cut's own, so Newton's method never overshoots
            above = slope = 0.0
            for arm in range(len(shares)):
                inverse = 1 / (x + shifts[arm])
                own = shares[arm] * shifts[arm] * inverse
                above, slope = above + own, slope + own * inverse
            step = (above * total / (total - below) - 1) * above / slope
            x += step
            if abs(step) < 1e-6 * x:
                break
        rows[_CUT, c] = log(x)
        density += log(slope * (x - before))
    return density


@allocating
def sample(rng: Array, fit: Fit, out: Array) -> None:
    """Fill a row for each arm with draws of its θ, by independence Metropolis-Hastings, once the mode is found."""
    rows, arms, cells = fit.rows, len(out), int(fit.rows[_NOTES, _CUTS]) + 1
    precision, shares, normals, held = np.empty((arms, arms)), np.empty(arms), np.empty(arms), np.zeros(arms)
    for arm in range(arms):
        shares[arm] = patients_in(fit, arm) / rows[_POOLED, :cells].sum()
        for other in range(arms):
            precision[arm, other] = fit.by_arm[_COVARIANCE, arm, other]
    _invert(precision)
    root, weight = covariance_root(precision), -math.inf
    for draw in range(-_WARM_UP, out.shape[1]):
        stretch, square = math.sqrt(_PROPOSAL_DF / (2 * draws.gamma(rng, _PROPOSAL_DF / 2))), 0.0
        for arm in range(arms - 1, -1, -1):
            normals[arm] = stretch * draws.normal(rng)
            rows[_THETA, arm], square = rows[_MODE, arm], square + normals[arm] ** 2
            for other in range(arm, arms):
                rows[_THETA, arm] += root[arm, other] * normals[other]
        proposal = _propose_cuts(rng, fit, shares) if cells > 1 else 0.0
        new = _log_posterior(fit) - proposal + (_PROPOSAL_DF + arms) / 2 * math.log1p(square / _PROPOSAL_DF)
        if log(draws.uniform(rng)) < new - weight and new < math.inf:
            weight = new
            for arm in range(arms):
                held[arm] = rows[_THETA, arm]
        for arm in range(arms * (draw >= 0)):
            out[arm, draw] = held[arm]
