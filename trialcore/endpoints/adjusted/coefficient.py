"""Tests of an arm's coefficient: a log odds ratio, a log hazard ratio or a difference in means."""

import math
from typing import NamedTuple

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.regression.cholesky import dot
from trialcore.stats.regression.fitting import (
    contrast_arms,
    fit_model,
    maximize,
    residual_variance,
    start,
    variance_of_contrast,
)
from trialcore.stats.regression.model import CUTS_IN_USE, GROUP_VARIANCE, IS_FITTED, IS_WARM, TERMS, Model
from trialcore.stats.regression.sums import patients_in, predict, total
from trialcore.stats.skewness import allowing_for_skew
from trialcore.stats.student import z_of_t

_INFINITE_VARIANCE = 1e3  # of a log ratio that is on its way to infinity, as when only one arm has events
_LITTLE_INFORMATION = 10.0  # about that of 40 events in two equal arms
_MANY_TERMS = 0.02  # for each patient or, in Cox's model, for each event


class LogRatio(NamedTuple):
    """Wald's test. Where data are sparse that does not hold its level, and the score test takes its place."""

    better: float  # 1 if a higher coefficient is, and otherwise -1
    margin: float
    corrected: bool  # otherwise the score test is used only when Wald's does not exist
    counts_events: bool

    @no_refcount
    def model_z(self, model: Model, table: Array, arm: int) -> float:
        estimate, se, _ = log_ratio(model, arm)
        if se > 0:
            is_sparse = se**-2 < _LITTLE_INFORMATION or _terms_per_patient(self, model) > _MANY_TERMS
            if not (self.corrected and is_sparse):
                return (self.better * estimate + self.margin) / se
        return self.better * _score_z(self, model, arm)

    @no_refcount
    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        return log_ratio(model, arm)

    @no_refcount
    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        return efficiency(model, arm)


@no_refcount
def log_ratio(model: Model, arm: int) -> tuple[float, float, float]:
    fit_model(model)
    contrast_arms(model, arm, 0)
    variance = variance_of_contrast(model)
    if not (can_compare(model, arm) and 0 < variance < _INFINITE_VARIANCE):
        return math.nan, math.nan, math.nan
    return dot(model.fit.contrast, model.fit.coefficients), math.sqrt(variance), math.inf


@no_refcount
def weight_of(model: Model, arm: int) -> float:
    """The sum of its rows' weights in the fit."""
    of_new_arms = model.fit.weighted_squares[len(model.fit.gradient) - model.arms + 1 :]
    if arm:
        return float(of_new_arms[arm - 1])
    of_all = total(model.fit.weight[: model.rows.size[0]])
    of_control = of_all - total(of_new_arms)
    return of_control if of_control > 1e-12 * of_all else 0.0


@no_refcount
def can_compare(model: Model, arm: int) -> bool:
    """Not if either arm is empty, or if the other terms tell which arm a patient is in."""
    first = len(model.fit.gradient) - model.arms
    for each in range(1, model.arms):
        if weight_of(model, each) > 0 and not model.fit.root[first + each, first + each] > 0:
            return False
    return weight_of(model, 0) > 0 and weight_of(model, arm) > 0


@no_refcount
def efficiency(model: Model, arm: int) -> float:
    """Where the estimate is infinite, the weights are no guide, and the counts' information stands."""
    if math.isnan(log_ratio(model, arm)[0]):
        return 1.0
    if_balanced = 1 / weight_of(model, 0) + 1 / weight_of(model, arm)
    return min(if_balanced / variance_of_contrast(model), 1.0)


@no_refcount
def _terms_per_patient(test: LogRatio, model: Model) -> float:
    """Of the terms beside the arm's own. All cut-points together count as one."""
    terms = model.fit.notes[TERMS] - 1 - max(model.fit.notes[CUTS_IN_USE] - 1, 0)
    if test.counts_events:
        return float(terms / total(model.fit.weight[: model.rows.size[0]]))
    return float(terms / patients_in(model.rows))


@no_refcount
def _score_z(test: LogRatio, model: Model, arm: int) -> float:
    """From the fit under the null hypothesis. Each other term uses up a patient, as a stratum does in the variance of
    Mantel and Haenszel's test."""
    fit = model.fit
    fit.notes[IS_WARM] = fit.notes[IS_FITTED] = False
    start(model)
    contrast_arms(model, arm, 0)
    maximize(model, -test.better * test.margin)
    variance = variance_of_contrast(model)
    if not (can_compare(model, arm) and 0 < variance < _INFINITE_VARIANCE):
        return math.nan
    z = dot(fit.direction, fit.gradient) / math.sqrt(variance)
    if not test.corrected:
        return z
    z *= math.sqrt(max(1 - _terms_per_patient(test, model), 0.0))
    return allowing_for_skew(z, _skewness(model, arm))


@no_refcount
def _skewness(model: Model, arm: int) -> float:
    """Of the arm's sum of residuals, if they were dealt at random between it and the control."""
    rows, residual = model.rows, model.fit.residual
    controls = treated = squares = cubes = 0.0
    for row in range(rows.size[0]):
        if rows.arm[row] == 0 or rows.arm[row] == arm:
            count = rows.patients[row]
            controls += count if rows.arm[row] == 0 else 0.0
            treated += count if rows.arm[row] == arm else 0.0
            squares += residual[row] ** 2 / count
            cubes += residual[row] ** 3 / count**2
    return (controls - treated) / math.sqrt(controls * treated) * cubes / squares**1.5


class MeanDifference(NamedTuple):
    """The t test of a linear model."""

    better: float
    margin: float
    pooled: bool  # or else each arm has its own residual variance

    @no_refcount
    def model_z(self, model: Model, table: Array, arm: int) -> float:
        estimate, se, df = mean_difference(model, self.pooled, arm, 0)
        return z_of_t((self.better * estimate + self.margin) / se, df) if se > 0 else math.nan

    @no_refcount
    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        return mean_difference(model, self.pooled, arm, 0)

    @no_refcount
    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        return efficiency(model, arm)


@no_refcount
def mean_difference(model: Model, pooled: bool, arm: int, other: int) -> tuple[float, float, float]:
    """Of one arm less another, with its standard error and degrees of freedom."""
    fit_model(model)
    rows, fit = model.rows, model.fit
    if not (can_compare(model, max(arm, other)) and weight_of(model, min(arm, other)) > 0):
        return math.nan, math.nan, math.nan
    contrast_arms(model, arm, other)
    estimate, variance = dot(fit.contrast, fit.coefficients), variance_of_contrast(model)
    outcomes, residuals = rows.outcome[: rows.size[0]], fit.residual[: rows.size[0]]
    df = len(outcomes) - fit.notes[TERMS]
    if df < 1 or dot(residuals, residuals) <= 1e-24 * dot(outcomes, outcomes):
        return estimate, math.nan, math.nan
    if pooled:
        return estimate, math.sqrt(residual_variance(model) * variance), df
    variance, df = _with_a_variance_for_each_arm(model)
    return estimate, math.sqrt(variance), df


@no_refcount
def _with_a_variance_for_each_arm(model: Model) -> tuple[float, float]:
    """The contrast's variance, and Satterthwaite's degrees of freedom. With no other term, these are Welch's.

    The estimate is a weighted sum of the outcomes. Each arm gives up its share of the other terms' degrees of freedom.
    """
    rows, fit = model.rows, model.fit
    size, weights = rows.size[0], fit.scratch[0]
    predict(rows, fit.direction, weights)
    arms_seen = 0
    for arm in range(model.arms):
        arms_seen += weight_of(model, arm) > 0
    variance = spread = 0.0
    for arm in range(model.arms):
        patients = weight_of(model, arm)
        if patients:
            squared_weights = squared_residuals = 0.0
            for row in range(size):
                if rows.arm[row] == arm:
                    squared_weights += weights[row] ** 2
                    squared_residuals += fit.residual[row] ** 2
            df = (patients - 1) * (size - fit.notes[TERMS]) / (size - arms_seen)
            if df > 0:
                own = squared_weights * squared_residuals / df
                variance += own
                spread += own**2 / df
            elif squared_weights > 0.5:  # a lone patient, of one of the two arms
                return math.nan, math.nan
    of_groups = dot(fit.direction[: model.groups], fit.direction[: model.groups]) / fit.notes[GROUP_VARIANCE]
    variance += residual_variance(model) * of_groups
    return variance, max(variance**2 / spread, 1.0)
