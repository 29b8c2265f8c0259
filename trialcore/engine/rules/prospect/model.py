"""The posterior of deaths and of survivors' gamma time on support.

The five duration parameters are x: the logit of where the log shape lies in its range, then each arm's log rate.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect.data import Data, Scale
from trialcore.stats.arrays import Array
from trialcore.stats.draws import beta, gamma, normal, uniform
from trialcore.stats.gamma_law import quantile, tails, unit_masses
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.logarithm import log
from trialcore.stats.logistic import expit
from trialcore.stats.normal import covariance_root

# Rows turn the arms' log rates into the logs of the base rate, the two rate ratios and the interaction.
_CONTRASTS = np.array([[1.0, 0, 0, 0], [-1, 1, 0, 0], [-1, 0, 1, 0], [1, -1, -1, 1]])
STEP = 1e-4  # of finite differences
_PROPOSAL_DF = 8.0
_WARM_UP = 100


class Priors(NamedTuple):
    mortality_beta: tuple[float, float]
    shape_range: tuple[float, float]
    shape_power: float
    gamma_shapes: Array  # of the gamma priors, in the order of _CONTRASTS
    gamma_rates: Array


class Laplace(NamedTuple):
    mode: Array
    root: Array  # the covariance is root @ root.T


class Draws(NamedTuple):
    shape: Array  # (draws)
    rate: Array  # (draws, 4)
    death: Array  # (draws, 4)


@no_refcount
def shape_at(priors: Priors, u: float) -> float:
    low, high = priors.shape_range
    return low * (high / low) ** expit(u)


@no_refcount
def death_posterior(priors: Priors, data: Data, arm: int) -> tuple[float, float]:
    return priors.mortality_beta[0] + data.counts[arm, 0], priors.mortality_beta[1] + data.counts[arm, 1:].sum()


@no_refcount
def survivor_cells(shape: float, rate: float, out: Array) -> None:
    """Fill out[f] with the probability that a survivor has f whole free days."""
    unit_masses(shape, rate, out)
    for days in range(len(out) // 2):
        out[days], out[-1 - days] = out[-1 - days], out[days]


@no_refcount
def _log_likelihood(scale: Scale, data: Data, arm: int, shape: float, log_rate: float, work: Array) -> float:
    """Whole days are intervals. Minutes are short enough for the density to stand in."""
    rate, total = math.exp(log_rate), 0.0
    if scale.ticks > 1:
        log_gamma = math.lgamma(shape)
        total = data.counts[arm, 2:].sum() * (shape * log_rate - log_gamma)
        total += (shape - 1) * data.sums[arm, 1] - rate * data.sums[arm, 0]
        return total + data.counts[arm, 1] * math.log(max(tails(shape, rate * scale.horizon, log_gamma)[1], 1e-300))
    fewest = 0
    while fewest < scale.horizon and data.counts[arm, fewest + 1] == 0:
        fewest += 1
    seen = data.counts[arm, max(fewest, 1) :]  # times longer than any seen share one empty cell
    work = work[: len(seen)]
    survivor_cells(shape, rate, work)
    for days in range(len(work)):
        work[days] = log(work[days] if work[days] > 1e-300 else 1e-300)
    for days in range(len(work)):
        total += seen[days] * work[days]
    return total


@no_refcount
def _log_shape_prior(priors: Priors, u: float) -> float:
    return (priors.shape_power + 1) * math.log(shape_at(priors, u)) - abs(u) - 2 * math.log1p(math.exp(-abs(u)))


@no_refcount
def _contrast(x: Array, row: int) -> float:
    total = 0.0
    for arm in range(4):
        total += _CONTRASTS[row, arm] * x[arm + 1]
    return total


@no_refcount
def log_posterior(scale: Scale, priors: Priors, data: Data, x: Array, work: Array) -> float:
    total, shape = _log_shape_prior(priors, x[0]), shape_at(priors, x[0])
    for k in range(4):
        y = _contrast(x, k)
        total += priors.gamma_shapes[k] * y - priors.gamma_rates[k] * math.exp(y)
        total += _log_likelihood(scale, data, k, shape, x[k + 1], work)
    return total


@compiled
def _slope_and_curvature(scale: Scale, priors: Priors, data: Data, x: Array, work: Array) -> tuple[Array, Array]:
    """The log posterior's gradient and negated Hessian. The likelihood's are by finite differences."""
    slope, curvature, f = np.zeros(5), np.zeros((5, 5)), np.empty((3, 3))
    for i in range(3):
        f[i, 1] = _log_shape_prior(priors, x[0] + (i - 1) * STEP)
    slope[0], curvature[0, 0] = (f[2, 1] - f[0, 1]) / (2 * STEP), (2 * f[1, 1] - f[0, 1] - f[2, 1]) / STEP**2
    for k in range(4):
        pull = priors.gamma_rates[k] * math.exp(_contrast(x, k))
        for a in range(4):
            slope[a + 1] += (priors.gamma_shapes[k] - pull) * _CONTRASTS[k, a]
            for b in range(4):
                curvature[a + 1, b + 1] += pull * _CONTRASTS[k, a] * _CONTRASTS[k, b]
    for r in range(1, 5):
        for i, j in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2), (2, 2)):
            shape = shape_at(priors, x[0] + (i - 1) * STEP)
            f[i, j] = _log_likelihood(scale, data, r - 1, shape, x[r] + (j - 1) * STEP, work)
        slope[0] += (f[2, 1] - f[0, 1]) / (2 * STEP)
        slope[r] += (f[1, 2] - f[1, 0]) / (2 * STEP)
        curvature[0, 0] += (2 * f[1, 1] - f[0, 1] - f[2, 1]) / STEP**2
        curvature[r, r] += (2 * f[1, 1] - f[1, 0] - f[1, 2]) / STEP**2
        curvature[0, r] = curvature[r, 0] = (f[2, 1] + f[1, 2] - f[1, 1] - f[2, 2]) / STEP**2
    return slope, curvature


@compiled
def _first_guess(scale: Scale, priors: Priors, data: Data) -> Array:
    """By moments, with one made-up patient an arm so that an empty arm has some."""
    x, spread, n = np.empty(5), 0.0, 0.0
    for arm in range(4):
        count, total, squares = 1.0, scale.horizon / 3, scale.horizon**2 / 6
        for days in range(scale.horizon + 1):
            on_support = scale.horizon - days + 0.5 if days else 1.25 * scale.horizon
            count += data.counts[arm, days + 1]
            total += data.counts[arm, days + 1] * on_support
            squares += data.counts[arm, days + 1] * on_support**2
        x[arm + 1] = math.log(count / total)
        spread, n = spread + count * (squares * count / total**2 - 1), n + count
    low, high = priors.shape_range
    place = min(max(math.log(n / spread / low) / math.log(high / low), 0.02), 0.9)
    x[0] = math.log(place / (1 - place))
    for arm in range(4):
        x[arm + 1] += math.log(shape_at(priors, x[0]))
    return x


@compiled
def laplace(scale: Scale, priors: Priors, data: Data) -> Laplace:
    """Newton's method; a long step is halved until it climbs."""
    x, work = _first_guess(scale, priors, data), np.empty(scale.horizon + 1)
    for _ in range(200):
        slope, curvature = _slope_and_curvature(scale, priors, data, x, work)
        root = covariance_root(curvature)
        trial, distance = x.copy(), 0.0  # the step's squared length, in posterior standard deviations
        for j in range(5):
            along = 0.0
            for i in range(5):
                along += root[i, j] * slope[i]
            distance += along**2
            for i in range(5):
                trial[i] += root[i, j] * along
        if distance > 1:
            height = log_posterior(scale, priors, data, x, work)
            for _ in range(40):
                if log_posterior(scale, priors, data, trial, work) > height:
                    break
                for i in range(5):
                    trial[i] = (trial[i] + x[i]) / 2
        x = trial
        if distance < 0.01:
            break
    return Laplace(x, root)


@compiled
def sample(rng: Array, scale: Scale, priors: Priors, data: Data, fit: Laplace, draws: int) -> Draws:
    """Posterior draws by independence Metropolis-Hastings, from a t distribution at the mode."""
    out = Draws(np.empty(draws), np.empty((draws, 4)), np.empty((draws, 4)))
    x = fit.mode.copy()
    proposed = np.empty(5)
    work = np.empty(scale.horizon + 1)
    log_weight = log_posterior(scale, priors, data, x, work)  # the log of the posterior over the proposal's density
    modal_shape = shape_at(priors, x[0])
    log_shape_slope = math.log(shape_at(priors, x[0] + STEP) / modal_shape) / STEP
    for draw in range(-_WARM_UP, draws):
        stretch = math.sqrt(_PROPOSAL_DF / (2 * gamma(rng, _PROPOSAL_DF / 2)))
        squared_radius = 0.0
        for j in range(5):
            z = stretch * normal(rng)
            squared_radius += z * z
            proposed[j] = fit.mode[j]
            for i in range(j + 1):
                proposed[i] += fit.root[i, j] * z
        bend = math.log(shape_at(priors, proposed[0]) / modal_shape) - log_shape_slope * (proposed[0] - fit.mode[0])
        for arm in range(4):  # rates follow the shape along a curved ridge; a shear leaves the density as it is
            proposed[arm + 1] += bend
        new_log_weight = log_posterior(scale, priors, data, proposed, work)
        new_log_weight += (_PROPOSAL_DF + 5) / 2 * math.log1p(squared_radius / _PROPOSAL_DF)
        if math.log(uniform(rng)) < new_log_weight - log_weight:
            x, proposed = proposed, x
            log_weight = new_log_weight
        if draw >= 0:
            out.shape[draw] = shape_at(priors, x[0])
            for arm in range(4):
                dead, alive = death_posterior(priors, data, arm)
                out.rate[draw, arm] = math.exp(x[arm + 1])
                out.death[draw, arm] = beta(rng, dead, alive)
    return out


@compiled
def median_duration(horizon: int, shape: float, rate: float, death: float) -> float:
    """An arm's median time on support, with a death counted as the whole horizon."""
    return min(quantile(shape, 0.5 / (1 - death)) / rate, horizon) if death < 0.5 - 1e-12 else float(horizon)
