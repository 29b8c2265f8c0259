"""The tuned path: a normal approximation to the predictive distribution of the Wilcoxon test.

The test succeeds when its margin, U - E₀U - z · SD₀(U), is positive. The margin is taken as linear in the final
counts. Its variance then has three parts: unknown patients given the parameters, the death rates, and survivors'
distributions. The last two come from Laplace approximations by the delta method.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.goldilocks.model import Priors, death_model, tilt_model
from trialcore.designs.goldilocks.rules import Rules
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled
from trialcore.stats.logistic import Mode, delta_variance, expit, find_mode
from trialcore.stats.ranks import margin_slopes, normal_cdf, rank_sum, tie_death_with_zero

ENOUGH = 1  # treated survivors; without one, the tilt's regression has no mode


class Fit(NamedTuple):
    deaths: Mode
    tilt: Mode
    probabilities: Array  # (2, horizon + 2), at the modes
    treated_share: Array  # the tilt regression's fitted value at each number of free days
    totals: Array  # the Dirichlet's posterior weights


@compiled
def fit_model(priors: Priors, counts: Array) -> Fit:
    model = tilt_model(priors, counts)
    deaths, tilt = find_mode(death_model(priors, counts)), find_mode(model)
    share = np.empty_like(model.totals)
    probabilities = np.empty_like(counts)
    for days in range(len(share)):
        share[days] = expit(tilt.intercept + tilt.slope * days)
        probabilities[0, days + 1] = model.totals[days] * (1 - share[days])
        probabilities[1, days + 1] = model.totals[days] * share[days]
    for arm in range(2):
        probabilities[arm, 0] = expit(deaths.intercept + arm * deaths.slope)
        scale = (1 - probabilities[arm, 0]) / probabilities[arm, 1:].sum()
        for cell in range(1, counts.shape[1]):
            probabilities[arm, cell] *= scale
    return Fit(deaths, tilt, probabilities, share, model.totals)


@compiled
def _margin(rules: Rules, final: Array) -> tuple[float, Array]:
    """The margin at these final counts, and its slope in each of them."""
    if rules.death_is_zero:
        tie_death_with_zero(final)
    excess, variance, _ = rank_sum(final[0], final[1])
    slopes, of_variance = np.empty_like(final), np.empty(final.shape[1])
    margin_slopes(final[0], final[1], slopes, of_variance)
    sd = math.sqrt(variance)
    for arm in range(2):
        for cell in range(final.shape[1]):
            slopes[arm, cell] -= rules.z_primary / (2 * sd) * of_variance[cell]
        if rules.death_is_zero:
            slopes[arm, 0] = slopes[arm, 1]
    return excess - rules.z_primary * sd, slopes


@compiled
def _skew_allowance(counts: Array) -> float:
    """A lead in ranks can shrink further than it can grow, so on few patients a normal law is too sure of keeping it.

    Skewness falls as the root of the count. The constants were fitted to the exact sampler, on 700 sparse looks of
    other random designs than the benchmarks use. From 100 treated survivors on there is no allowance.
    """
    return 1 + 0.3 * max(1 / math.sqrt(counts[1, 1:].sum()) - 0.1, 0.0)


@compiled
def approximate_primary(rules: Rules, fit: Fit, counts: Array, unknown: Array) -> float:
    """The predictive probability that the Wilcoxon test succeeds once ``unknown`` more patients an arm are in."""
    p = fit.probabilities
    cells = counts.shape[1]
    final = np.empty_like(counts)
    for arm in range(2):
        for cell in range(cells):
            final[arm, cell] = counts[arm, cell] + unknown[arm] * p[arm, cell]
    margin, slopes = _margin(rules, final)

    variance = 0.0
    by_log_odds, survivor_mean = np.empty(2), np.empty(2)
    for arm in range(2):
        mean = square = 0.0
        for cell in range(cells):
            mean += p[arm, cell] * slopes[arm, cell]
            square += p[arm, cell] * slopes[arm, cell] ** 2
        variance += unknown[arm] * (square - mean**2)
        by_log_odds[arm] = unknown[arm] * p[arm, 0] * (slopes[arm, 0] - mean)
        survivor_mean[arm] = (mean - p[arm, 0] * slopes[arm, 0]) / (1 - p[arm, 0])
    variance += delta_variance(fit.deaths, by_log_odds[0] + by_log_odds[1], by_log_odds[1])

    by_intercept = by_slope = 0.0
    for days in range(cells - 1):
        control = unknown[0] * p[0, days + 1] * (slopes[0, days + 1] - survivor_mean[0])
        treated = unknown[1] * p[1, days + 1] * (slopes[1, days + 1] - survivor_mean[1])
        variance += (control + treated) ** 2 / fit.totals[days]
        shift = treated * (1 - fit.treated_share[days]) - control * fit.treated_share[days]
        by_intercept += shift
        by_slope += shift * days
    variance += delta_variance(fit.tilt, by_intercept, by_slope)
    if not variance > 0:
        return 1.0 * (margin > 0)
    return normal_cdf(margin / math.sqrt(variance) / (_skew_allowance(counts) if margin > 0 else 1.0))
