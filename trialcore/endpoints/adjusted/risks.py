"""Standardized risks: the mean of a logistic model's predictions for the patients, had all been in one arm."""

import math
from typing import NamedTuple

from trialcore.endpoints.adjusted.coefficient import LogRatio, can_compare, efficiency, log_ratio
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, vectorized
from trialcore.stats.logarithm import exp
from trialcore.stats.proportions import score_z
from trialcore.stats.regression.cholesky import dot, factorize
from trialcore.stats.regression.fitting import fit_model, variance_of_contrast
from trialcore.stats.regression.model import GROUP_VARIANCE, TERMS, Model
from trialcore.stats.regression.sums import add_information, add_weighted_terms, patients_in, predict, total

DIFFERENCE, RATIO, ODDS_RATIO = range(3)  # the effects
_CONTROL, _RISKS, _OTHER_RISKS = 1, 2, 3  # rows of `Fit.scratch`


class AdjustedRates(NamedTuple):
    """With no margin, the test is that of the odds ratio, whatever the effect."""

    odds: LogRatio
    margin: float  # on the difference in risks
    effect: int

    @no_refcount
    def model_z(self, model: Model, table: Array, arm: int) -> float:
        if not self.margin:
            return self.odds.model_z(model, table, arm)
        return self.odds.better * _z_at_margin(model, arm, -self.odds.better * self.margin)

    @no_refcount
    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        of_odds = log_ratio(model, arm)
        if self.effect == ODDS_RATIO or (self.effect == RATIO and math.isnan(of_odds[0])):
            return of_odds
        if not can_compare(model, arm):
            return math.nan, math.nan, math.nan
        risk, control_risk, variance = _with_robust_variance(model, arm, self.effect == RATIO)
        estimate = math.log(risk / control_risk) if self.effect == RATIO else risk - control_risk
        return estimate, math.sqrt(variance) if variance > 1e-9 / patients_in(model.rows) else math.nan, math.inf

    @no_refcount
    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        return efficiency(model, arm)


@no_refcount
def predict_controls(model: Model) -> None:
    """Each row's log odds, had its patients been controls. The functions below read them."""
    rows, coefficients, out = model.rows, model.fit.coefficients, model.fit.scratch[_CONTROL]
    predict(rows, coefficients, out)
    first = len(coefficients) - model.arms
    for row in range(rows.size[0]):
        if rows.arm[row]:
            out[row] -= coefficients[first + rows.arm[row]]


@no_refcount
def standardized_risk(model: Model, arm: int, place: int = _RISKS) -> float:
    """It leaves each row's own risk in that ``place`` of the scratch."""
    rows, fit = model.rows, model.fit
    risks, of_controls = fit.scratch[place][: rows.size[0]], fit.scratch[_CONTROL]
    shift = fit.coefficients[len(fit.coefficients) - model.arms + arm] if arm else 0.0
    for row in range(len(risks)):
        risks[row] = 1 / (1 + exp(-shift - of_controls[row]))
    return dot(risks, rows.patients) / patients_in(rows)


@no_refcount
def add_risk_gradient(model: Model, arm: int, multiple: float, place: int, out: Array) -> None:
    """Add a multiple of a standardized risk's gradient in the coefficients. Its rows' risks are in that ``place``."""
    rows, slopes = model.rows, model.fit.scratch[0][: model.rows.size[0]]
    _slopes(multiple / patients_in(rows), rows.patients, model.fit.scratch[place], slopes)
    first = len(out) - model.arms
    add_weighted_terms(rows, slopes, out, model.arms - 1)
    if arm:
        out[first + arm] += total(slopes)


@vectorized
def _slopes(multiple: float, count: Array, risks: Array, out: Array) -> None:
    for row in range(len(out)):
        out[row] = multiple * count[row] * risks[row] * (1 - risks[row])


@no_refcount
def contrast_risks(model: Model, arm: int, other: int, ratio: bool) -> tuple[float, float]:
    """Two arms' risks. It makes ``fit.contrast`` the gradient of their difference, or of the log of their ratio."""
    predict_controls(model)
    risk, other_risk = standardized_risk(model, arm, _RISKS), standardized_risk(model, other, _OTHER_RISKS)
    model.fit.contrast.fill(0)
    add_risk_gradient(model, arm, 1 / risk if ratio else 1.0, _RISKS, model.fit.contrast)
    add_risk_gradient(model, other, -1 / other_risk if ratio else -1.0, _OTHER_RISKS, model.fit.contrast)
    return risk, other_risk


@no_refcount
def add_curvature_of_difference(model: Model, arm: int, other: int) -> None:
    """For a fit that holds a difference in risks at a value. That constraint is curved, which adds to the information
    along it. The addition is taken as a change in the rows' weights, which is exact in every term but the arms'."""
    rows, fit = model.rows, model.fit
    contrast_risks(model, arm, other, False)
    variance = variance_of_contrast(model)
    multiplier = dot(fit.direction, fit.gradient) / variance / patients_in(rows)  # Lagrange's
    for row in range(rows.size[0]):
        own, others = fit.scratch[_RISKS, row], fit.scratch[_OTHER_RISKS, row]
        curvature = own * (1 - own) * (1 - 2 * own) - others * (1 - others) * (1 - 2 * others)
        fit.weight[row] = multiplier * rows.patients[row] * curvature
    add_information(rows, fit)
    factorize(fit.information, fit.weighted_squares, fit.root)


@no_refcount
def _with_robust_variance(model: Model, arm: int, ratio: bool) -> tuple[float, float, float]:
    """The arm's risk, the control's, and the sandwich variance of their contrast.

    A patient moves the contrast through the coefficients, and through being one of those whom it is averaged over. The
    variance holds even if the model is wrong.
    """
    rows, fit = model.rows, model.fit
    risk, control_risk = contrast_risks(model, arm, 0, ratio)
    variance_of_contrast(model)
    patients, leverage = patients_in(rows), fit.scratch[0]
    predict(rows, fit.direction, leverage)
    per_risk, per_control_risk = (1 / risk, 1 / control_risk) if ratio else (1.0, 1.0)
    risks, control_risks = fit.scratch[_RISKS], fit.scratch[_OTHER_RISKS]
    variance = 0.0
    for row in range(rows.size[0]):
        own = per_risk * (risks[row] - risk) - per_control_risk * (control_risks[row] - control_risk)
        influence = fit.residual[row] / rows.patients[row] * leverage[row] + own / patients
        variance += rows.patients[row] * influence**2
    of_groups = dot(fit.direction[: model.groups], fit.direction[: model.groups]) / fit.notes[GROUP_VARIANCE]
    return risk, control_risk, variance * patients / max(patients - 1, 1.0) + of_groups


@no_refcount
def _z_at_margin(model: Model, arm: int, gap: float) -> float:
    """Farrington and Manning's test of the standardized risks, in arms as large as their robust variance makes them.

    That variance is too small when the terms are many, so they are taken off the patients, twice: for the residuals
    that they shrink, and for the noise that they add.
    """
    fit_model(model)
    if not can_compare(model, arm):
        return math.nan
    rows = model.rows
    risk, control_risk, variance = _with_robust_variance(model, arm, False)
    controls = treated = 0.0
    for row in range(rows.size[0]):
        controls += rows.patients[row] if rows.arm[row] == 0 else 0.0
        treated += rows.patients[row] if rows.arm[row] == arm else 0.0
    if math.isnan(log_ratio(model, arm)[0]):  # an arm has one outcome only, and so no variance to compare
        times = 1.0
    else:
        times = (risk * (1 - risk) / treated + control_risk * (1 - control_risk) / controls) / variance
    times *= max(1 - (model.fit.notes[TERMS] - model.arms) / patients_in(rows), 0.0) ** 2
    treated, controls = times * treated, times * controls
    return score_z(risk * treated, treated, control_risk * controls, controls, gap) if times > 0 else math.nan
