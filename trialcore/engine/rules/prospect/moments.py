"""Approximations to the medians and the predictive probabilities, the latter with a bound on their error.

They use the delta method on a Laplace approximation of the posterior. A test succeeds when its *margin*, the statistic
less z null standard deviations, is positive. The margin is taken as linear in the final counts.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect.data import Data, Scale, compared_arms, level_z, tally, van_elteren_parts
from trialcore.engine.rules.prospect.exact import Medians
from trialcore.engine.rules.prospect.model import STEP, Laplace, Priors, death_posterior, shape_at, survivor_cells
from trialcore.stats.arrays import Array
from trialcore.stats.gamma_law import density, quantile
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.margins import approximate_chance, shape_of
from trialcore.stats.normal import covariance_of, lowest_of_four
from trialcore.stats.ranks import margin_slopes, rank_sum, tie_death_with_zero

ENOUGH = 3  # outcomes in each arm; with fewer, the predictive probabilities are not approximated
_ENOUGH_TIMES = 8  # survivors off support by the horizon, in all arms together, for the same
_ENOUGH_FOR_MEDIANS = 12  # outcomes in an arm, below which its median's posterior is skewed
_SHAPE_ALONE = np.array([1.0, 0, 0, 0, 0])  # picks x[0] out of x


class Fit(NamedTuple):
    """The posterior in brief. The parameters x are those of `model`."""

    mean: Array  # (5): of x
    root: Array  # the covariance of x is root @ root.T
    death: Array  # (4): each arm's mean death rate
    death_variance: Array
    survivors: Array  # (4, horizon + 1): the probabilities of survivors' free days, at the mean of x
    by_shape: Array  # their derivatives in x[0]
    by_rate: Array  # and in the arm's log rate
    ranked: Array  # (4, horizon + 2): the probabilities of all outcomes, with death at zero days if the test ties them
    known: Array  # (4): outcomes in each arm
    doubt: float  # the part of the error's bound that comes from taking the posterior as normal


class Margins(NamedTuple):
    """By level."""

    mean: Array
    variance: Array
    shape_correlation: Array  # with the gamma shape, which cancels out unless the unknown patients are lopsided
    slopes: Array  # (4, 4, horizon + 2): in each arm's final counts


@compiled
def fit_model(scale: Scale, priors: Priors, data: Data, laplace: Laplace) -> Fit:
    x, shape_shift, log_rate_variance = _posterior_mean(priors, laplace)
    shape = shape_at(priors, x[0])
    nudged_shape = shape_at(priors, x[0] + STEP)
    death, death_variance, known = np.empty(4), np.empty(4), np.empty(4)
    survivors = np.empty((4, scale.horizon + 1))
    by_shape, by_rate = np.empty_like(survivors), np.empty_like(survivors)
    ranked = np.empty_like(data.counts)
    for arm in range(4):
        known[arm] = data.counts[arm].sum()
        dead, alive = death_posterior(priors, data, arm)
        death[arm] = dead / (dead + alive)
        death_variance[arm] = death[arm] * (1 - death[arm]) / (dead + alive + 1)
        survivor_cells(shape, math.exp(x[arm + 1]), survivors[arm])
        survivor_cells(nudged_shape, math.exp(x[arm + 1]), by_shape[arm])
        survivor_cells(shape, math.exp(x[arm + 1] + STEP), by_rate[arm])
        ranked[arm, 0] = death[arm]
        for days in range(scale.horizon + 1):
            by_shape[arm, days] = (by_shape[arm, days] - survivors[arm, days]) / STEP
            by_rate[arm, days] = (by_rate[arm, days] - survivors[arm, days]) / STEP
            ranked[arm, days + 1] = (1 - death[arm]) * survivors[arm, days]
    if scale.death_is_zero:
        tie_death_with_zero(ranked)
    # The shape's posterior is the more skewed, the further its mean is from its mode. A rate's is skewed by survivors
    # who are still on support at the horizon, since they bound it on one side only.
    doubt = 0.18 * shape_shift + 0.12 * math.sqrt(log_rate_variance) * survivors[:, 0].sum() / 4
    return Fit(x, laplace.root, death, death_variance, survivors, by_shape, by_rate, ranked, known, doubt)


@compiled
def _posterior_mean(priors: Priors, laplace: Laplace) -> tuple[Array, float, float]:
    """The mean of x, to second order; how far x[0] moved; and the largest variance of a log rate, given the shape.

    The shape and the rates have nearly gamma posteriors, and the mean of a gamma's log is half its variance below the
    mode. Each of the four rates that is integrated out lowers the log shape by as much again.
    """
    covariance = np.zeros((5, 5))
    for i in range(5):
        for j in range(5):
            for k in range(5):
                covariance[i, j] += laplace.root[i, k] * laplace.root[j, k]
    x = laplace.mode.copy()
    log_shape_slope = math.log(shape_at(priors, x[0] + STEP) / shape_at(priors, x[0])) / STEP

    log_rate_variance = 0.0
    for i in range(5):
        x[i] -= 2.5 * log_shape_slope * covariance[i, 0]  # the rates follow the shape
        given_shape = covariance[i, i] - covariance[i, 0] ** 2 / covariance[0, 0]
        x[i] -= given_shape / 2
        log_rate_variance = max(log_rate_variance, given_shape)
    shape_shift = laplace.mode[0] - x[0]
    if log_shape_slope**2 * covariance[0, 0] > 0.3 or log_rate_variance > 1:  # too wide a posterior for the expansion
        x = laplace.mode
    return x, shape_shift, log_rate_variance


@no_refcount
def medians_are_regular(fit: Fit) -> bool:
    """Whether every median is far enough from the horizon, and from half dying, for its log to be nearly normal.

    The allocation then differs from its limit by less than the exact path's does with 1,000 draws.
    """
    for arm in range(4):
        if fit.known[arm] < _ENOUGH_FOR_MEDIANS:
            return False
        off_support = (1 - fit.death[arm]) * (1 - fit.survivors[arm, 0])
        standard_error = math.sqrt(off_support * (1 - off_support) / fit.known[arm])
        if not off_support - 2.5 * standard_error > 0.5:
            return False
    return True


@compiled
def approximate_medians(priors: Priors, fit: Fit, competing: Array) -> Medians:
    """The four log medians, taken as jointly normal."""
    shape = shape_at(priors, fit.mean[0])
    nudged_shape = shape_at(priors, fit.mean[0] + STEP)
    log_mean, by_x, covariance = np.empty(4), np.zeros((4, 5)), np.zeros((4, 4))
    mean, sd = np.empty(4), np.empty(4)
    for arm in range(4):
        share = 0.5 / (1 - fit.death[arm])  # of survivors, who make up the faster half of the arm
        median = quantile(shape, share)  # at a rate of 1
        log_mean[arm] = math.log(median) - fit.mean[arm + 1]
        by_x[arm, 0] = math.log(quantile(nudged_shape, share) / median) / STEP
        by_x[arm, arm + 1] = -1.0
        for other in range(arm + 1):
            covariance[arm, other] = covariance_of(fit.root, by_x[arm], by_x[other])
            covariance[other, arm] = covariance[arm, other]
        by_death = 2 * share**2 / (density(shape, median) * median)
        covariance[arm, arm] += by_death**2 * fit.death_variance[arm]
        mean[arm] = math.exp(log_mean[arm] + covariance[arm, arm] / 2)
        sd[arm] = mean[arm] * math.sqrt(math.expm1(covariance[arm, arm]))
        if not competing[arm]:
            log_mean[arm] = 1e3  # so that it is never the lowest
    return Medians(mean, sd, lowest_of_four(log_mean, covariance))


@compiled
def approximate_success(
    scale: Scale, priors: Priors, z: float, data: Data, fit: Fit, future: int, allocation: Array
) -> tuple[Array, Array]:
    """Each level's predictive probability with ``future`` more patients, and its doubt: see `stats.margins`."""
    chance, doubt = np.zeros(4), np.zeros(4)
    unknown = np.empty(4)
    for arm in range(4):
        unknown[arm] = data.pending[arm] + future * allocation[arm]
    if unknown.sum() == 0:  # the tests can be made now
        statistics = level_z(tally(scale, data.arm, data.score))
        for level in range(4):
            chance[level] = 1.0 if statistics[level] > z else 0.0
        return chance, doubt
    if _is_too_sparse(data, fit):
        chance.fill(0.5)
        doubt.fill(math.inf)
        return chance, doubt

    margins = _margins(scale, priors, z, data, fit, unknown, future, allocation)
    for level in range(4):
        shape = shape_of(fit.ranked, margins.slopes[level], fit.known, unknown)
        model_doubt = _model_doubt(scale, fit, margins.shape_correlation[level])
        chance[level], doubt[level] = approximate_chance(
            margins.mean[level], margins.variance[level], shape, model_doubt
        )
    return chance, doubt


@no_refcount
def _is_too_sparse(data: Data, fit: Fit) -> bool:
    times_seen = 0.0
    for arm in range(4):
        if fit.known[arm] < ENOUGH:
            return True
        times_seen += data.counts[arm, 2:].sum()
    return times_seen < _ENOUGH_TIMES


@no_refcount
def _model_doubt(scale: Scale, fit: Fit, shape_correlation: float) -> float:
    """A bound on the error that this model's approximations bring. See `stats.margins` for its constants."""
    doubt = fit.doubt + 0.11 * shape_correlation
    if scale.ticks > 1:
        # The variance is that of whole days, which leaves out more, the likelier two patients are to share a day.
        same_day = 0.0
        for arm in range(4):
            in_this_arm = 0.0
            for cell in range(2, scale.horizon + 2):
                in_this_arm += fit.ranked[arm, cell] ** 2
            same_day = max(same_day, in_this_arm)
        doubt += 0.7 * same_day**2
    return doubt


@compiled
def _margins(
    scale: Scale, priors: Priors, z: float, data: Data, fit: Fit, unknown: Array, future: int, allocation: Array
) -> Margins:
    """Each level's margin at the expected final counts."""
    cells = scale.horizon + 2
    final = data.counts.copy()
    if scale.death_is_zero:
        tie_death_with_zero(final)
    for arm in range(4):
        for cell in range(cells):
            final[arm, cell] += unknown[arm] * fit.ranked[arm, cell]
    within_days = np.zeros(2)
    if scale.ticks > 1:
        within_days = _gain_from_minutes(scale, priors, data, fit, unknown, final)

    margins = Margins(np.empty(4), np.empty(4), np.empty(4), np.empty((4, 4, cells)))
    by_size = np.empty((4, 4))  # by level: the margin's slope in the number of patients that an arm is given
    excess_slopes, variance_slopes = np.empty((2, cells)), np.empty(cells)
    for factor in range(2):
        statistic, null_variance = van_elteren_parts(final, factor)
        if scale.ticks > 1:
            statistic += within_days[factor]
            null_variance = _null_variance_in_minutes(final, factor)
        null_sd = math.sqrt(null_variance)
        by_variance = -z / (2 * null_sd)
        margins.mean[2 * factor] = -statistic - z * null_sd
        margins.mean[2 * factor + 1] = statistic - z * null_sd

        for stratum in range(2):
            pair = compared_arms(factor, stratum)
            excess, own_variance, n = rank_sum(final[pair[0]], final[pair[1]])
            margin_slopes(final[pair[0]], final[pair[1]], excess_slopes, variance_slopes)
            weight = 1 / (n + 1)  # van Elteren's
            for side in range(2):
                arm = pair[side]
                size = max(fit.known[arm] + unknown[arm], 1.0)
                mean_excess_slope = 0.0
                for cell in range(cells):
                    mean_excess_slope += fit.ranked[arm, cell] * excess_slopes[side, cell]
                for level in range(2 * factor, 2 * factor + 2):
                    sign = 1 if level % 2 else -1  # the statistic favours the factor's second level
                    slopes = margins.slopes[level, arm]
                    for cell in range(cells):
                        slopes[cell] = weight * sign * excess_slopes[side, cell]
                        slopes[cell] += weight**2 * by_variance * variance_slopes[cell]
                    if scale.death_is_zero:
                        slopes[0] = slopes[1]
                    # One more patient adds an outcome, lowers the stratum's weight, and raises its null variance.
                    by_size[level, arm] = sign * weight * (mean_excess_slope - weight * excess)
                    by_size[level, arm] += by_variance * weight**2 * own_variance * (1 / size - weight)

    for level in range(4):
        from_outcomes, from_shape = _outcome_variance(fit, unknown, margins.slopes[level])
        margins.variance[level] = from_outcomes + _allocation_variance(future, allocation, by_size[level])
        margins.shape_correlation[level] = math.sqrt(from_shape / margins.variance[level])
    return margins


@compiled
def _outcome_variance(fit: Fit, unknown: Array, slopes: Array) -> tuple[float, float]:
    """The predictive variance of a quantity with these slopes in the final counts, and the gamma shape's part of it."""
    variance = 0.0
    by_x = np.zeros(5)
    for arm in range(4):
        mean = square = by_shape = by_rate = 0.0
        for days in range(fit.survivors.shape[1]):
            gain = slopes[arm, days + 1] - slopes[arm, 0]  # over a death
            mean += fit.survivors[arm, days] * gain
            square += fit.survivors[arm, days] * gain**2
            by_shape += fit.by_shape[arm, days] * gain
            by_rate += fit.by_rate[arm, days] * gain
        alive = 1 - fit.death[arm]
        variance += unknown[arm] * alive * (square - alive * mean**2)  # of the patients, given the parameters
        variance += (unknown[arm] * mean) ** 2 * fit.death_variance[arm]
        by_x[0] += unknown[arm] * alive * by_shape
        by_x[arm + 1] = unknown[arm] * alive * by_rate
    with_shape = covariance_of(fit.root, by_x, _SHAPE_ALONE)
    from_shape = with_shape**2 / covariance_of(fit.root, _SHAPE_ALONE, _SHAPE_ALONE)
    return variance + covariance_of(fit.root, by_x, by_x), from_shape


@no_refcount
def _allocation_variance(future: int, allocation: Array, by_size: Array) -> float:
    """What randomizing the future patients adds. It matters when a factor works within one level of the other."""
    mean = square = 0.0
    for arm in range(4):
        mean += allocation[arm] * by_size[arm]
        square += allocation[arm] * by_size[arm] ** 2
    return future * (square - mean**2)


@compiled
def _gain_from_minutes(scale: Scale, priors: Priors, data: Data, fit: Fit, unknown: Array, final: Array) -> Array:
    """By factor, what the statistic is expected to gain when minutes break the ties within each whole day.

    Pairs of known patients are ranked exactly. In any other pair that shares a day, the chance of doing better is about
    a half plus the difference between the two patients' expected *offsets*: their free time less the middle of the day.
    """
    known_offsets = np.zeros_like(final)  # summed over each cell's patients
    for patient in range(len(data.arm)):
        free = data.score[patient]
        if free > 0:
            days = (free - 1) // scale.ticks + 1
            known_offsets[data.arm[patient], days + 1] += (free - 0.5) / scale.ticks - (days - 0.5)

    unknown_offsets = np.zeros_like(final)
    shape = shape_at(priors, fit.mean[0])
    length_biased = np.empty(scale.horizon + 1)  # a gamma's partial means come from the gamma of the next shape
    for arm in range(4):
        rate = math.exp(fit.mean[arm + 1])
        survivor_cells(shape + 1, rate, length_biased)
        for days in range(1, scale.horizon + 1):
            middle = scale.horizon - days + 0.5  # as time on support
            offset = middle * fit.survivors[arm, days] - shape / rate * length_biased[days]
            unknown_offsets[arm, days + 1] = unknown[arm] * (1 - fit.death[arm]) * offset

    in_minutes = tally(scale, data.arm, data.score)
    in_days = data.counts.copy()
    if scale.death_is_zero:
        tie_death_with_zero(in_days)
    gain = np.zeros(2)
    for factor in range(2):
        for stratum in range(2):
            first, second = compared_arms(factor, stratum)
            excess = rank_sum(in_minutes[first], in_minutes[second])[0] - rank_sum(in_days[first], in_days[second])[0]
            for cell in range(2, scale.horizon + 2):
                excess += unknown_offsets[second, cell] * final[first, cell]
                excess -= unknown_offsets[first, cell] * final[second, cell]
                excess += known_offsets[second, cell] * (final[first, cell] - in_days[first, cell])
                excess -= known_offsets[first, cell] * (final[second, cell] - in_days[second, cell])
            gain[factor] += excess / (final[first].sum() + final[second].sum() + 1)
    return gain


@no_refcount
def _null_variance_in_minutes(counts: Array, factor: int) -> float:
    """Van Elteren's null variance when only deaths, and survivors with no free time, can tie."""
    variance = 0.0
    for stratum in range(2):
        first, second = compared_arms(factor, stratum)
        pairs = counts[first].sum() * counts[second].sum()
        n = counts[first].sum() + counts[second].sum()
        dead = counts[first, 0] + counts[second, 0]
        no_free_time = counts[first, 1] + counts[second, 1]
        if n > 1:
            untied = n**3 - dead**3 - no_free_time**3 - (n - dead - no_free_time)
            variance += pairs * max(untied, 0.0) / (12 * n * (n - 1) * (n + 1) ** 2)
    return variance
