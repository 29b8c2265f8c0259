"""The posterior of a logistic regression with an intercept, one slope and centred normal priors."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.draws import gamma, normal, uniform
from trialcore.stats.jit import compiled, no_refcount

_PROPOSAL_DF = 5.0
_WARM_UP = 50


class Logistic(NamedTuple):
    """``events[k]`` of ``totals[k]`` at x = k, for k = 0, 1, ...; a prior precision of 0 is a flat prior."""

    events: Array
    totals: Array
    intercept_precision: float
    slope_precision: float


class Mode(NamedTuple):
    """The posterior mode, and the inverse of the curvature there."""

    intercept: float
    slope: float
    intercept_variance: float
    covariance: float
    slope_variance: float


@compiled
def expit(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@no_refcount
def find_mode(model: Logistic) -> Mode:
    """Newton's method, with the damping under which it always converges on a logistic likelihood."""
    a = b = 0.0
    last = len(model.totals) - 1
    for _ in range(500):
        score_a, score_b = -model.intercept_precision * a, -model.slope_precision * b
        aa, ab, bb = model.intercept_precision, 0.0, model.slope_precision
        for k in range(last + 1):
            p = expit(a + b * k)
            residual, weight = model.events[k] - model.totals[k] * p, model.totals[k] * p * (1 - p)
            score_a, score_b = score_a + residual, score_b + k * residual
            aa, ab, bb = aa + weight, ab + k * weight, bb + k * k * weight
        determinant = aa * bb - ab * ab
        step_a, step_b = (bb * score_a - ab * score_b) / determinant, (aa * score_b - ab * score_a) / determinant
        reach = max(abs(step_a), abs(step_a + step_b * last), 1e-300)
        damping = math.log1p(reach) / reach
        a, b = a + damping * step_a, b + damping * step_b
        if reach < 1e-3:  # convergence is quadratic, so this step left an error near 1e-6
            break
    return Mode(a, b, bb / determinant, -ab / determinant, aa / determinant)


@compiled
def delta_variance(mode: Mode, by_intercept: float, by_slope: float) -> float:
    """The approximate posterior variance of a quantity with these two derivatives."""
    return (
        by_intercept**2 * mode.intercept_variance
        + 2 * by_intercept * by_slope * mode.covariance
        + by_slope**2 * mode.slope_variance
    )


@no_refcount
def _log_density(model: Logistic, a: float, b: float) -> float:
    total = -(model.intercept_precision * a * a + model.slope_precision * b * b) / 2
    for k in range(len(model.totals)):
        x = a + b * k
        total += model.events[k] * x - model.totals[k] * (max(x, 0.0) + math.log(1 + math.exp(-abs(x))))
    return total


@compiled
def sample(rng: Array, model: Logistic, draws: int) -> Array:
    """Posterior draws (draws, 2) of intercept and slope, by independence Metropolis-Hastings.

    The proposal is a t distribution at the mode. The posterior is log-concave, so its tails are the lighter ones and
    the chain is uniformly ergodic.
    """
    mode = find_mode(model)
    sd_a = math.sqrt(mode.intercept_variance)
    shared = mode.covariance / sd_a
    own = math.sqrt(mode.slope_variance - shared**2)
    a, b = mode.intercept, mode.slope
    weight = _log_density(model, a, b)
    chain = np.empty((draws, 2))
    for draw in range(-_WARM_UP, draws):
        stretch = math.sqrt(_PROPOSAL_DF / (2 * gamma(rng, _PROPOSAL_DF / 2)))
        x, y = stretch * normal(rng), stretch * normal(rng)
        new_a, new_b = mode.intercept + sd_a * x, mode.slope + shared * x + own * y
        proposal = -(_PROPOSAL_DF + 2) / 2 * math.log1p((x * x + y * y) / _PROPOSAL_DF)
        new_weight = _log_density(model, new_a, new_b) - proposal
        if math.log(uniform(rng)) < new_weight - weight:
            a, b, weight = new_a, new_b, new_weight
        if draw >= 0:
            chain[draw, 0], chain[draw, 1] = a, b
    return chain
