"""The passes over a model's rows. Each is a short loop over one or two columns, so that it vectorizes."""

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, vectorized
from trialcore.stats.regression.cholesky import add_multiple, dot
from trialcore.stats.regression.model import Fit, Rows


@no_refcount
def predict(rows: Rows, coefficients: Array, out: Array) -> None:
    """Each row's terms times these coefficients."""
    out = out[: rows.size[0]]
    out.fill(0)
    first_number = len(coefficients) - len(rows.numbers)
    for column in range(len(rows.numbers)):
        add_multiple(coefficients[first_number + column], rows.numbers[column], out)
    for factor in range(len(rows.factors)):
        levels = rows.factors[factor]
        for row in range(len(out)):
            out[row] += coefficients[levels[row]]


@no_refcount
def add_weighted_terms(rows: Rows, values: Array, out: Array, left_out: int = 0) -> None:
    """Add each row's terms, times its value, to a vector by coefficient. So many of the last numbers are left out."""
    values = values[: rows.size[0]]
    first_number = len(out) - len(rows.numbers)
    for column in range(len(rows.numbers) - left_out):
        out[first_number + column] += dot(values, rows.numbers[column])
    for factor in range(len(rows.factors)):
        levels = rows.factors[factor]
        for row in range(len(values)):
            out[levels[row]] += values[row]


@no_refcount
def add_information(rows: Rows, fit: Fit) -> None:
    """Add XᵀWX, and note its diagonal."""
    information, squares = fit.information, fit.weighted_squares
    weight, weighted = fit.weight[: rows.size[0]], fit.scratch[0][: rows.size[0]]
    first_number = len(information) - len(rows.numbers)
    for column in range(len(rows.numbers)):
        own = first_number + column
        _multiply(weight, rows.numbers[column], weighted)
        for earlier in range(column + 1):
            product = dot(weighted, rows.numbers[earlier])
            information[first_number + earlier, own] += product
            if earlier == column:
                squares[own] += product
        for factor in range(len(rows.factors)):
            levels = rows.factors[factor]
            for row in range(len(weighted)):
                information[levels[row], own] += weighted[row]
    for factor in range(len(rows.factors)):
        levels = rows.factors[factor]
        for row in range(len(weight)):
            squares[levels[row]] += weight[row]
        for earlier in range(factor + 1):
            earlier_levels = rows.factors[earlier]
            for row in range(len(weight)):
                information[earlier_levels[row], levels[row]] += weight[row]


@vectorized
def _multiply(one: Array, other: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = one[k] * other[k]


@vectorized
def total(values: Array) -> float:
    found = 0.0
    for k in range(len(values)):
        found += values[k]
    return found


@no_refcount
def patients_in(rows: Rows) -> float:
    return total(rows.patients[: rows.size[0]])
