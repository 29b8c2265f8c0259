"""Logistic regression. An outcome is 1 or 0, and the first number is the intercept's column of ones."""

import math
from typing import NamedTuple

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, vectorized
from trialcore.stats.logarithm import exp, log
from trialcore.stats.regression.cholesky import dot
from trialcore.stats.regression.model import IS_WARM, Fit, Rows
from trialcore.stats.regression.sums import patients_in


class Logistic(NamedTuple):
    has_variance: bool = False

    @no_refcount
    def prepare_rows(self, rows: Rows, fit: Fit) -> None:
        if not fit.notes[IS_WARM]:
            events = dot(rows.outcome[: rows.size[0]], rows.patients)
            fit.coefficients[-len(rows.numbers)] = math.log((events + 0.5) / (patients_in(rows) - events + 0.5))

    @no_refcount
    def weigh_rows(self, rows: Rows, fit: Fit, with_information: bool) -> float:
        size = rows.size[0]
        odds = fit.scratch[0][:size]
        _exponentiate(fit.predictor, odds)
        _residuals_and_weights(rows.patients, rows.outcome, odds, fit.residual, fit.weight)
        return _log_likelihood(rows.patients, rows.outcome, fit.predictor, odds)

    @no_refcount
    def weight_slope(self, rows: Rows, fit: Fit, row: int) -> float:
        risk = rows.outcome[row] - fit.residual[row] / rows.patients[row]
        return fit.weight[row] * (1 - 2 * risk)


@no_refcount
def _exponentiate(values: Array, out: Array) -> None:
    for row in range(len(out)):
        out[row] = exp(values[row])


@vectorized
def _residuals_and_weights(count: Array, outcome: Array, odds: Array, residual: Array, weight: Array) -> None:
    for row in range(len(odds)):
        spared = 1 / (1 + odds[row])
        risk = odds[row] * spared
        residual[row] = count[row] * (spared if outcome[row] > 0 else -risk)
        weight[row] = count[row] * risk * spared


@vectorized
def _log_likelihood(count: Array, outcome: Array, predictor: Array, odds: Array) -> float:
    found = 0.0
    for row in range(len(odds)):
        found += count[row] * (outcome[row] * predictor[row] - log(1 + odds[row]))
    return found
