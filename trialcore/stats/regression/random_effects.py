"""The variance of a model's random effects, as lme4 estimates it.

A linear model's is by restricted maximum likelihood. A logistic model's maximizes Laplace's approximation to the
likelihood. Other families use that approximation without the change in the weights.
"""

import math

from trialcore.stats.jit import no_refcount
from trialcore.stats.regression import cholesky
from trialcore.stats.regression.model import GROUP_VARIANCE, Model, has_prior
from trialcore.stats.regression.sums import add_weighted_terms

FIRST_VARIANCE = 0.1
_LEAST, _MOST = 1e-7, 1e5  # variance; the least stands for none
_INFORMATION, _SCORE, _SLOPE, _SHARED = range(4, 8)  # rows of `Fit.spare`, by group


@no_refcount
def effective_groups(model: Model) -> float:
    """Each counts by the part of its information that the data give."""
    fit = model.fit
    found = 0.0
    for group in range(model.groups):
        found += 1 - 1 / (fit.notes[GROUP_VARIANCE] * fit.information[group, group])
    return found


@no_refcount
def update_groups(model: Model, residual_variance: float) -> float:
    """Take the variance that is best if the fixed effects stay as they are. Returns how far the shrinkage moved."""
    rows, fit = model.rows, model.fit
    old = fit.notes[GROUP_VARIANCE]
    slopes = fit.spare[_SLOPE]
    slopes.fill(0)
    if not has_prior(model):  # a posterior keeps the effects, and integrates over them itself
        for row in range(rows.size[0]):
            slopes[rows.factors[0, row]] += model.family.weight_slope(rows, fit, row)
        _tilt_fixed_effects(model)
    for group in range(model.groups):
        with_prior = fit.information[group, group]
        fit.spare[_INFORMATION, group] = max(with_prior - 1 / old, 0.0)
        fit.spare[_SCORE, group] = with_prior * fit.coefficients[group] / math.sqrt(max(residual_variance, 1e-300))
        fit.spare[_SHARED, group] = _shared_with_fixed_effects(model, group) if model.family.has_variance else 0.0

    low, high = math.log(_LEAST), math.log(_MOST)
    while (high - low) ** 2 > model.tolerance / 100:
        middle = (low + high) / 2
        if _slope_in_variance(model, math.exp(middle)) > 0:
            low = middle
        else:
            high = middle
    new = fit.notes[GROUP_VARIANCE] = math.exp(low)

    moved = 0.0
    for group in range(model.groups):
        information = fit.spare[_INFORMATION, group]
        moved = max(moved, abs(1 / (1 + old * information) - 1 / (1 + new * information)))
    return moved


@no_refcount
def _slope_in_variance(model: Model, variance: float) -> float:
    """Twice that of the log likelihood, with each group's effect integrated out."""
    spare = model.fit.spare
    found = 0.0
    for group in range(model.groups):
        information, score = spare[_INFORMATION, group], spare[_SCORE, group]
        kept = 1 / (1 + variance * information)
        found += (score**2 + spare[_SHARED, group]) * kept**2 - information * kept
        found -= spare[_SLOPE, group] * score * variance * kept**3
    return found


@no_refcount
def _shared_with_fixed_effects(model: Model, group: int) -> float:
    """What restricted likelihood adds to a group's squared score, since the fixed effects have absorbed it."""
    fit = model.fit
    unit = fit.direction
    unit.fill(0)
    unit[group] = fit.information[group, group]
    cholesky.solve_lower(fit.root, unit)
    return cholesky.dot(unit[model.groups :], unit[model.groups :])


@no_refcount
def _tilt_fixed_effects(model: Model) -> None:
    """Laplace's approximation holds the log of each group's information, which moves with the fixed effects."""
    rows, fit = model.rows, model.fit
    values = fit.scratch[0]
    for row in range(rows.size[0]):
        group = rows.factors[0, row]
        information = fit.information[group, group]
        through_group = fit.weight[row] * fit.spare[_SLOPE, group] / information
        values[row] = (through_group - model.family.weight_slope(rows, fit, row)) / (2 * information)
    fit.tilt.fill(0)
    add_weighted_terms(rows, values, fit.tilt)
    fit.tilt[: model.groups].fill(0)
