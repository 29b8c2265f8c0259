"""Samples of the proportional-odds posterior, once `odds_posterior` has found its mode."""

import math

import numpy as np

from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.logarithm import exp, log
from trialcore.stats.normal import covariance_root
from trialcore.stats.odds_posterior import (
    COVARIANCE,
    CUT,
    CUTS,
    MODE,
    MOVE,
    NOTES,
    POOLED,
    SCORE,
    THETA,
    Fit,
    covariance_of,
    invert,
    log_posterior,
    patients_in,
)

_PROPOSAL_DF = 8.0
_WARM_UP = 50
_LATTICE_GAIN = 120  # over the arms squared, about the draws that a point is worth on sparse data
_LOGISTIC_SCALE = 0.65  # a little wider than the normal that it stands for


@no_refcount
def _propose_cuts(rng: Array, fit: Fit, shares: Array) -> float:
    """Those at which all patients together have a distribution drawn from Dirichlet(counts). Returns their log density.

    That distribution says little of θ, and its own posterior is very nearly this one, however sparse the cells.
    """
    rows, cuts = fit.rows, int(fit.rows[NOTES, CUTS])
    gammas, shifts, total, below, density, x = rows[SCORE], rows[MOVE], 0.0, 0.0, 0.0, 0.0
    for arm in range(len(shares)):
        shifts[arm] = exp(rows[THETA, arm])
    for c in range(cuts + 1):
        gammas[c] = draws.gamma(rng, rows[POOLED, c])
        total += gammas[c]
    for c in range(cuts + 1):
        density += (rows[POOLED, c] - 1) * log(gammas[c] / total)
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
        rows[CUT, c] = log(x)
        density += log(slope * (x - before))
    return density


@compiled
def _shares(fit: Fit) -> Array:
    shares, cells = np.empty(fit.by_arm.shape[1]), int(fit.rows[NOTES, CUTS]) + 1
    for arm in range(len(shares)):
        shares[arm] = patients_in(fit, arm) / fit.rows[POOLED, :cells].sum()
    return shares


@compiled
def sample(rng: Array, fit: Fit, out: Array) -> None:
    """Fill a row for each arm with draws of its θ, by independence Metropolis-Hastings, once the mode is found."""
    rows, arms, cells = fit.rows, len(out), int(fit.rows[NOTES, CUTS]) + 1
    precision, shares, normals, held = np.empty((arms, arms)), _shares(fit), np.empty(arms), np.zeros(arms)
    for arm in range(arms):
        for other in range(arms):
            precision[arm, other] = fit.by_arm[COVARIANCE, arm, other]
    invert(precision)
    root, weight = covariance_root(precision), -math.inf
    for draw in range(-_WARM_UP, out.shape[1]):
        stretch, square = math.sqrt(_PROPOSAL_DF / (2 * draws.gamma(rng, _PROPOSAL_DF / 2))), 0.0
        for arm in range(arms - 1, -1, -1):
            normals[arm] = stretch * draws.normal(rng)
            rows[THETA, arm], square = rows[MODE, arm], square + normals[arm] ** 2
            for other in range(arm, arms):
                rows[THETA, arm] += root[arm, other] * normals[other]
        proposal = _propose_cuts(rng, fit, shares) if cells > 1 else 0.0
        new = log_posterior(fit) - proposal + (_PROPOSAL_DF + arms) / 2 * math.log1p(square / _PROPOSAL_DF)
        if log(draws.uniform(rng)) < new - weight and new < math.inf:
            weight = new
            for arm in range(arms):
                held[arm] = rows[THETA, arm]
        if draw >= 0:
            for arm in range(arms):
                out[arm, draw] = held[arm]


@compiled
def _weigh_lattice(rng: Array, fit: Fit, points: Array, weights: Array) -> None:
    """Each point is a row of θ, from a logistic law about the mode. The cuts are drawn for it, as they are above."""
    rows, (count, arms), cells = fit.rows, points.shape, int(fit.rows[NOTES, CUTS]) + 1
    free, shares, top, ratio = arms - 1, _shares(fit), -math.inf, 2.0
    precision, steps, places = np.empty((free, free)), np.empty(free), np.empty(free)
    for _ in range(40):  # the golden ratio of so many dimensions, whose powers spread points evenly
        ratio = (1 + ratio) ** (1 / arms)
    for k in range(free):
        steps[k], places[k] = ratio ** -(k + 1.0), draws.uniform(rng)
        for other in range(free):
            precision[k, other] = covariance_of(fit, free, k, other)
    invert(precision)
    root = covariance_root(precision)
    for point in range(count):
        theta, density, total = points[point], 0.0, 0.0
        for arm in range(arms):
            theta[arm] = rows[MODE, arm]
        for k in range(free):
            places[k] = u = max((places[k] + steps[k]) % 1, 1e-12)
            density, z = density + log(u * (1 - u)), _LOGISTIC_SCALE * log(u / (1 - u))
            for arm in range(k + 1):
                theta[arm] += root[arm, k] * z
        for arm in range(arms):
            total += theta[arm]
        for arm in range(arms):  # the data say nothing of their mean
            rows[THETA, arm] = theta[arm] - total / arms
        density += _propose_cuts(rng, fit, shares) if cells > 1 else 0.0
        weight = log_posterior(fit) - density
        weights[point] = weight if weight < math.inf else -math.inf
        top = max(top, weights[point])
    for point in range(count):
        weights[point] = math.exp(weights[point] - top)


@compiled
def sample_evenly(rng: Array, fit: Fit, out: Array) -> None:
    """As `sample`, and as precise, from fewer values: importance sampling on a randomly shifted lattice.

    Each value fills a share of the places that is its share of the weight. A lattice gains less as the arms grow.
    """
    arms, places = out.shape
    count = 200 + int(places / (1 + _LATTICE_GAIN / arms**2))
    points, weights, filled, reached = np.empty((count, arms)), np.empty(count), 0, draws.uniform(rng)
    _weigh_lattice(rng, fit, points, weights)
    each = places / weights.sum()
    for point in range(count):
        reached += each * weights[point]
        while filled < (places if point == count - 1 else min(int(reached), places)):
            for arm in range(arms):
                out[arm, filled] = points[point, arm]
            filled += 1
