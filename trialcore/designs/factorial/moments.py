"""The tuned path: normal approximations, by the delta method on a Laplace approximation of the posterior."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.factorial.data import Data, Scale, compared_arms, tally, van_elteren_parts
from trialcore.designs.factorial.exact import Medians
from trialcore.designs.factorial.model import STEP, Laplace, Priors, death_posterior, shape_at, survivor_cells
from trialcore.stats.arrays import Array
from trialcore.stats.gamma_law import density, quantile
from trialcore.stats.jit import compiled
from trialcore.stats.normal import covariance_of, lowest_of_four
from trialcore.stats.ranks import margin_slopes, normal_cdf, tie_death_with_zero

ENOUGH = 0  # no data are too sparse for this path; released notebooks print this limit
_FEW = 12  # outcomes in an arm, below which its median's posterior is skewed


class Fit(NamedTuple):
    laplace: Laplace
    death: Array  # (4, 2): posterior mean and variance
    cells: Array  # (4, 3, horizon + 1): survivors' free days at the mode, and their slopes in x[0] and the log rate
    finer: Array  # (2): by factor, what ranking the known patients' minutes adds to the statistic


@compiled
def fit_model(scale: Scale, priors: Priors, data: Data, laplace: Laplace) -> Fit:
    x = laplace.mode
    fit = Fit(laplace, np.empty((4, 2)), np.empty((4, 3, scale.horizon + 1)), np.zeros(2))
    for arm in range(4):
        dead, alive = death_posterior(priors, data, arm)
        mean = dead / (dead + alive)
        fit.death[arm, 0], fit.death[arm, 1] = mean, mean * (1 - mean) / (dead + alive + 1)
        for k in range(3):
            shape, rate = shape_at(priors, x[0] + STEP * (k == 1)), math.exp(x[arm + 1] + STEP * (k == 2))
            survivor_cells(shape, rate, fit.cells[arm, k])
            for days in range(scale.horizon + 1 if k else 0):
                fit.cells[arm, k, days] = (fit.cells[arm, k, days] - fit.cells[arm, 0, days]) / STEP
    if scale.ticks > 1:
        minutes, whole = tally(scale, data.arm, data.score), data.counts.copy()
        if scale.death_is_zero:
            tie_death_with_zero(whole)
        for factor in range(2):
            fit.finer[factor] = van_elteren_parts(minutes, factor)[0] - van_elteren_parts(whole, factor)[0]
    return fit


@compiled
def medians_are_regular(fit: Fit, data: Data) -> bool:
    """Whether every median is far enough from the horizon, and from half dying, for its log to be nearly normal."""
    for arm in range(4):
        off_support = (1 - fit.death[arm, 0]) * (1 - fit.cells[arm, 0, 0])
        n = data.counts[arm].sum()
        if n < _FEW or off_support - 3 * math.sqrt(off_support * (1 - off_support) / n) < 0.55:
            return False
    return True


@compiled
def approximate_medians(priors: Priors, fit: Fit, competing: Array) -> Medians:
    """The four log medians, taken as jointly normal."""
    x = fit.laplace.mode
    shape, nudged = shape_at(priors, x[0]), shape_at(priors, x[0] + STEP)
    mean, slopes, covariance = np.empty(4), np.zeros((4, 5)), np.zeros((4, 4))
    result = Medians(np.empty(4), np.empty(4), np.empty(4))
    for arm in range(4):
        level = 0.5 / (1 - fit.death[arm, 0])
        median = quantile(shape, level)
        by_death = 2 * level**2 / (density(shape, median) * median)
        mean[arm] = math.log(median) - x[arm + 1]
        slopes[arm, 0], slopes[arm, arm + 1] = math.log(quantile(nudged, level) / median) / STEP, -1.0
        for other in range(arm + 1):
            covariance[arm, other] = covariance[other, arm] = covariance_of(
                fit.laplace.root, slopes[arm], slopes[other]
            )
        covariance[arm, arm] += by_death**2 * fit.death[arm, 1]
        result.mean[arm] = math.exp(mean[arm] + covariance[arm, arm] / 2)
        result.sd[arm] = result.mean[arm] * math.sqrt(math.expm1(covariance[arm, arm]))
        if not competing[arm]:
            mean[arm] = 1e3
    return Medians(result.mean, result.sd, lowest_of_four(mean, covariance))


@compiled
def _margin_variance(fit: Fit, unknown: Array, slopes: Array) -> float:
    """The predictive variance of a quantity with these slopes (4, horizon + 2) in the final counts."""
    variance, by_x = 0.0, np.zeros(5)
    for arm in range(4):
        dead = fit.death[arm, 0]
        mean = square = by_shape = by_rate = 0.0
        for days in range(fit.cells.shape[2]):
            slope = slopes[arm, days + 1] - slopes[arm, 0]
            mean += fit.cells[arm, 0, days] * slope
            square += fit.cells[arm, 0, days] * slope**2
            by_shape += fit.cells[arm, 1, days] * slope
            by_rate += fit.cells[arm, 2, days] * slope
        variance += unknown[arm] * (1 - dead) * (square - (1 - dead) * mean**2)
        variance += (unknown[arm] * mean) ** 2 * fit.death[arm, 1]
        by_x[0] += unknown[arm] * (1 - dead) * by_shape
        by_x[arm + 1] = unknown[arm] * (1 - dead) * by_rate
    return variance + covariance_of(fit.laplace.root, by_x, by_x)


@compiled
def _variance_in_minutes(counts: Array, factor: int) -> float:
    """Van Elteren's null variance when only deaths, and survivors with no free time, can tie."""
    variance = 0.0
    for stratum in range(2):
        first, second = compared_arms(factor, stratum)
        sizes = counts[first].sum(), counts[second].sum()
        n, dead, zero = sum(sizes), counts[first, 0] + counts[second, 0], counts[first, 1] + counts[second, 1]
        if n > 1:
            untied = n**3 - dead**3 - zero**3 - (n - dead - zero)
            variance += sizes[0] * sizes[1] * max(untied, 0.0) / (12 * n * (n - 1) * (n + 1) ** 2)
    return variance


@compiled
def approximate_success(scale: Scale, z: float, data: Data, fit: Fit, unknown: Array) -> Array:
    """Each level's predictive probability once ``unknown`` more patients an arm are in.

    A test succeeds when its statistic less z null standard deviations is positive. That margin is taken as linear in
    the final counts, and so as normal.
    """
    final, cells = data.counts.copy(), scale.horizon + 2
    for arm in range(4):
        final[arm, 0] += unknown[arm] * fit.death[arm, 0]
        for cell in range(1, cells):
            final[arm, cell] += unknown[arm] * (1 - fit.death[arm, 0]) * fit.cells[arm, 0, cell - 1]
    if scale.death_is_zero:
        tie_death_with_zero(final)
    chance, slopes = np.empty(4), np.empty((2, 4, cells))
    of_excess, of_variance = np.empty((2, cells)), np.empty(cells)
    for factor in range(2):
        statistic, variance = van_elteren_parts(final, factor)
        statistic += fit.finer[factor] * data.counts.sum() / final.sum()  # strata weigh 1 / (n + 1)
        sd = math.sqrt(variance if scale.ticks == 1 else _variance_in_minutes(final, factor))
        for stratum in range(2):
            pair = compared_arms(factor, stratum)
            margin_slopes(final[pair[0]], final[pair[1]], of_excess, of_variance)
            weight = 1 / (final[pair[0]].sum() + final[pair[1]].sum() + 1)
            for level in range(2):
                for side in range(2):
                    for cell in range(cells):
                        ranked = max(cell, 1) if scale.death_is_zero else cell
                        slope = (2 * level - 1) * of_excess[side, ranked] - z * weight * of_variance[ranked] / (2 * sd)
                        slopes[level, pair[side], cell] = weight * slope
        for level in range(2):
            margin, spread = (2 * level - 1) * statistic - z * sd, _margin_variance(fit, unknown, slopes[level])
            chance[2 * factor + level] = normal_cdf(margin / math.sqrt(spread)) if spread > 0 else 1.0 * (margin > 0)
    return chance
