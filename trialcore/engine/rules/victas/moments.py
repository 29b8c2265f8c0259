"""An approximation to the predictive probability of the Wilcoxon test, with a bound on its error.

The test succeeds when its margin, U - E₀U - z · SD₀(U), is positive. The margin is taken as linear in the final
counts. Its variance then has three parts: unknown patients given the parameters, the death rates, and survivors'
distributions. The last two come from Laplace approximations by the delta method.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.victas.decisions import Rules
from trialcore.engine.rules.victas.model import Priors, death_model, still_to_enrol, tilt_model
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import FEW_TO_COME
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.logistic import Mode, delta_variance, expit, find_mode
from trialcore.stats.margins import Approximation, approximate_chance, shape_of
from trialcore.stats.ranks import margin_slopes, rank_sum, tie_death_with_zero

ENOUGH = 3  # survivors in each arm; with fewer, the tilt's posterior is nothing like a normal


class Fit(NamedTuple):
    deaths: Mode
    tilt: Mode
    probabilities: Array  # (2, horizon + 2), at the modes
    ranked_probabilities: Array  # the same, with death moved to zero days if the test ties them
    treated_share: Array  # the tilt regression's fitted value at each number of free days
    totals: Array  # the Dirichlet's posterior weights
    known: Array  # (2): outcomes in each arm


@compiled
def approximate_primary(
    rules: Rules, priors: Priors, counts: Array, pending: Array
) -> tuple[Approximation, Approximation]:
    """The predictive probabilities of the Wilcoxon test, at the current size and at the maximum."""
    if min(counts[0, 1:].sum(), counts[1, 1:].sum()) < ENOUGH:
        return Approximation(0.5, math.inf), Approximation(0.5, math.inf)
    fit = _fit_model(rules, priors, counts)
    remaining = still_to_enrol(counts, pending, rules.max_n)
    for arm in range(2):
        remaining[arm] += pending[arm]
    return _approximate(rules, fit, counts, pending), _approximate(rules, fit, counts, remaining)


@compiled
def _fit_model(rules: Rules, priors: Priors, counts: Array) -> Fit:
    of_deaths = death_model(priors, counts)
    of_survivors = tilt_model(priors, counts)
    deaths = find_mode(of_deaths)
    tilt = find_mode(of_survivors)
    totals = of_survivors.totals

    treated_share = np.empty_like(totals)
    probabilities = np.empty_like(counts)
    for days in range(len(totals)):
        treated_share[days] = expit(tilt.intercept + tilt.slope * days)
        probabilities[0, days + 1] = totals[days] * (1 - treated_share[days])
        probabilities[1, days + 1] = totals[days] * treated_share[days]
    for arm in range(2):
        probabilities[arm, 0] = expit(deaths.intercept + arm * deaths.slope)
        scale = (1 - probabilities[arm, 0]) / probabilities[arm, 1:].sum()
        for cell in range(1, counts.shape[1]):
            probabilities[arm, cell] *= scale

    ranked_probabilities = probabilities.copy()
    if rules.death_is_zero:
        tie_death_with_zero(ranked_probabilities)
    return Fit(deaths, tilt, probabilities, ranked_probabilities, treated_share, totals, of_deaths.totals)


@compiled
def _approximate(rules: Rules, fit: Fit, counts: Array, unknown: Array) -> Approximation:
    """The predictive probability that the Wilcoxon test succeeds once ``unknown`` more patients an arm are in."""
    margin, slopes = _expected_margin(rules, fit, counts, unknown)
    if unknown.sum() == 0:  # the test can be made now
        return Approximation(1.0 if margin > 0 else 0.0, 0.0)
    if unknown.sum() < FEW_TO_COME:
        return Approximation(0.5, math.inf)
    shape = shape_of(fit.ranked_probabilities, slopes, fit.known, unknown)
    variance = _margin_variance(fit, slopes, unknown)
    # The delta method takes the tilt's weights, exp(tilt · days), as linear in the tilt over the whole range of days.
    horizon = len(fit.totals) - 1
    model_doubt = 0.021 * fit.tilt.slope_variance * horizon**2
    return approximate_chance(margin, variance, shape, model_doubt)


@compiled
def _expected_margin(rules: Rules, fit: Fit, counts: Array, unknown: Array) -> tuple[float, Array]:
    """The margin at the expected final counts, and its slope in each of them."""
    cells = counts.shape[1]
    final = np.empty_like(counts)
    for arm in range(2):
        for cell in range(cells):
            final[arm, cell] = counts[arm, cell] + unknown[arm] * fit.probabilities[arm, cell]
    if rules.death_is_zero:
        tie_death_with_zero(final)
    excess, null_variance, _ = rank_sum(final[0], final[1])
    null_sd = math.sqrt(null_variance)

    slopes = np.empty_like(final)
    variance_slopes = np.empty(cells)
    margin_slopes(final[0], final[1], slopes, variance_slopes)
    for arm in range(2):
        for cell in range(cells):
            slopes[arm, cell] -= rules.z_primary / (2 * null_sd) * variance_slopes[cell]
        if rules.death_is_zero:
            slopes[arm, 0] = slopes[arm, 1]
    return excess - rules.z_primary * null_sd, slopes


@no_refcount
def _margin_variance(fit: Fit, slopes: Array, unknown: Array) -> float:
    p = fit.probabilities
    control_mean, control_variance = _mean_and_variance(p[0], slopes[0])
    treated_mean, treated_variance = _mean_and_variance(p[1], slopes[1])
    from_patients = unknown[0] * control_variance + unknown[1] * treated_variance

    # The margin's derivatives in each arm's log odds of death.
    by_control_odds = unknown[0] * p[0, 0] * (slopes[0, 0] - control_mean)
    by_treated_odds = unknown[1] * p[1, 0] * (slopes[1, 0] - treated_mean)
    from_deaths = delta_variance(fit.deaths, by_control_odds + by_treated_odds, by_treated_odds)

    control_survivor_mean = (control_mean - p[0, 0] * slopes[0, 0]) / (1 - p[0, 0])
    treated_survivor_mean = (treated_mean - p[1, 0] * slopes[1, 0]) / (1 - p[1, 0])
    from_dirichlet = by_intercept = by_tilt = 0.0
    for days in range(len(fit.totals)):
        # Its derivatives in the log of each arm's weight for so many free days.
        by_control = unknown[0] * p[0, days + 1] * (slopes[0, days + 1] - control_survivor_mean)
        by_treated = unknown[1] * p[1, days + 1] * (slopes[1, days + 1] - treated_survivor_mean)
        from_dirichlet += (by_control + by_treated) ** 2 / fit.totals[days]
        by_log_odds = by_treated * (1 - fit.treated_share[days]) - by_control * fit.treated_share[days]
        by_intercept += by_log_odds
        by_tilt += by_log_odds * days
    return from_patients + from_deaths + from_dirichlet + delta_variance(fit.tilt, by_intercept, by_tilt)


@no_refcount
def _mean_and_variance(probabilities: Array, values: Array) -> tuple[float, float]:
    mean = square = 0.0
    for cell in range(len(values)):
        mean += probabilities[cell] * values[cell]
        square += probabilities[cell] * values[cell] ** 2
    return mean, square - mean**2
