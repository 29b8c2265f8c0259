"""Linear regression. The first number is the intercept's column of ones, and each row is one patient."""

from typing import NamedTuple

from trialcore.stats.jit import no_refcount
from trialcore.stats.regression.cholesky import dot
from trialcore.stats.regression.model import IS_WARM, Fit, Rows


class Linear(NamedTuple):
    has_variance: bool = True

    @no_refcount
    def prepare_rows(self, rows: Rows, fit: Fit) -> None:
        if not fit.notes[IS_WARM]:
            fit.coefficients[-len(rows.numbers)] = rows.outcome[0]

    @no_refcount
    def weigh_rows(self, rows: Rows, fit: Fit, with_information: bool) -> float:
        residual, outcome, predictor = fit.residual[: rows.size[0]], rows.outcome, fit.predictor
        for row in range(len(residual)):
            residual[row] = outcome[row] - predictor[row]
        fit.weight[: len(residual)].fill(1)
        return -dot(residual, residual) / 2

    @no_refcount
    def weight_slope(self, rows: Rows, fit: Fit, row: int) -> float:
        return 0.0
