"""Finding a model's maximum, freely or with one contrast held at a value."""

import math

from trialcore.stats.jit import no_refcount
from trialcore.stats.regression import cholesky
from trialcore.stats.regression.cholesky import add_multiple, dot
from trialcore.stats.regression.model import GROUP_VARIANCE, IS_FITTED, IS_WARM, LOG_POSTERIOR, TERMS, Model, has_prior
from trialcore.stats.regression.random_effects import FIRST_VARIANCE, effective_groups, update_groups
from trialcore.stats.regression.sums import add_information, add_weighted_terms, patients_in, predict

FREE = math.nan  # in place of a value at which to hold the contrast
_MOST_STEPS = 100
_LONGEST_STEP = 3.0  # in any coefficient of a model of odds or hazards
_USUAL_STEPS = 7  # a fit that needs more has a coefficient on its way to infinity, which is no start for the next
# Such a fit ends before its vanishing weights are lost to rounding, so that simulated and real ones end alike.
_SLOW_STEPS, _TOLERANCE_AT_INFINITY = 10, 1e-4


@no_refcount
def fit_model(model: Model) -> None:
    """Unless it is fitted already. It starts from the last fit's coefficients, if those are warm."""
    fit = model.fit
    if fit.notes[IS_FITTED]:
        return
    if not fit.notes[IS_WARM]:
        fit.notes[GROUP_VARIANCE] = FIRST_VARIANCE
        fit.tilt.fill(0)
    start(model)
    steps = maximize(model, FREE)
    for _ in range(_MOST_STEPS if model.groups else 0):
        moved = update_groups(model, residual_variance(model))
        if maximize(model, FREE) == 1 and moved**2 < model.tolerance:
            break
    fit.notes[IS_WARM] = steps <= _USUAL_STEPS
    fit.notes[IS_FITTED] = True


@no_refcount
def start(model: Model) -> None:
    if not model.fit.notes[IS_WARM]:
        model.fit.coefficients.fill(0)
    model.family.prepare_rows(model.rows, model.fit)


@no_refcount
def maximize(model: Model, held_at: float) -> int:
    """By Newton's method, halving any step that goes downhill. Returns the number of steps.

    Unless ``held_at`` is FREE, the coefficients times ``fit.contrast`` are brought to that value and kept there.
    The arrays by row and the information are left as they were before the last step, which is negligible.
    """
    fit = model.fit
    coefficients, step = fit.coefficients, fit.step
    best = -math.inf
    steps = 0
    while steps < _MOST_STEPS:
        steps += 1
        height = evaluate(model, True)
        if steps > 1 and not height > best - 1e-9 * (1 + abs(best)):
            for term in range(len(step)):
                step[term] /= 2
                coefficients[term] -= step[term]
            continue
        best = height
        cholesky.factorize(fit.information, fit.weighted_squares, fit.root)
        _count_terms(model)
        cholesky.solve(fit.root, fit.gradient, step)
        short_by = 0.0
        if not math.isnan(held_at):
            short_by = held_at - dot(fit.contrast, coefficients)
            variance = variance_of_contrast(model)
            if variance > 0:
                add_multiple((short_by - dot(fit.contrast, step)) / variance, fit.direction, step)
        if abs(short_by) > 1e-9:  # the way to the constraint may lead downhill
            best = -math.inf
        rise = dot(fit.gradient, step)
        _shorten(model)
        add_multiple(1.0, step, coefficients)
        fit.notes[LOG_POSTERIOR] = height + rise / 2
        tolerance = model.tolerance if steps < _SLOW_STEPS else max(model.tolerance, _TOLERANCE_AT_INFINITY)
        if abs(short_by) <= 1e-9 and rise <= tolerance * residual_variance(model):
            break
    return steps


@no_refcount
def evaluate(model: Model, with_information: bool) -> float:
    """The log posterior at the coefficients. It also fills in the gradient and, if asked, the information."""
    rows, fit = model.rows, model.fit
    coefficients, gradient = fit.coefficients, fit.gradient
    cholesky.copy(fit.tilt, gradient)
    if with_information:
        fit.weighted_squares.fill(0)
        for term in range(len(coefficients)):
            fit.information[term][term:].fill(0)
    predict(rows, coefficients, fit.predictor)
    height = model.family.weigh_rows(rows, fit, with_information) + dot(fit.tilt, coefficients)
    add_weighted_terms(rows, fit.residual, gradient)
    if with_information:
        add_information(rows, fit)

    for term in range(len(model.prior) if has_prior(model) else 0):
        pull = dot(model.prior[term], coefficients)
        height -= pull * coefficients[term] / 2
        gradient[term] -= pull
        if with_information:
            add_multiple(1.0, model.prior[term][term:], fit.information[term][term:])
    for group in range(model.groups):
        pull = coefficients[group] / fit.notes[GROUP_VARIANCE]
        height -= pull * coefficients[group] / 2
        gradient[group] -= pull
        if with_information:
            fit.information[group, group] += 1 / fit.notes[GROUP_VARIANCE]
    return height


@no_refcount
def _shorten(model: Model) -> None:
    step = model.fit.step
    longest = 0.0
    for term in range(len(step)):
        longest = max(longest, abs(step[term]))
    if longest > _LONGEST_STEP and not model.family.has_variance:
        for term in range(len(step)):
            step[term] *= _LONGEST_STEP / longest


@no_refcount
def _count_terms(model: Model) -> None:
    fit = model.fit
    terms = effective_groups(model)
    for term in range(model.groups, len(fit.root)):
        terms += fit.root[term, term] > 0 and fit.weighted_squares[term] > 0
    fit.notes[TERMS] = terms


@no_refcount
def residual_variance(model: Model) -> float:
    """By restricted maximum likelihood, or 1 for a family that has none."""
    if not model.family.has_variance:
        return 1.0
    notes = model.fit.notes
    fixed_terms = notes[TERMS] - effective_groups(model)
    return max(-2 * notes[LOG_POSTERIOR], 0.0) / max(patients_in(model.rows) - fixed_terms, 1.0)


@no_refcount
def variance_of_contrast(model: Model) -> float:
    """In units of any residual variance. It also fills in ``fit.direction``."""
    fit = model.fit
    cholesky.solve(fit.root, fit.contrast, fit.direction)
    return dot(fit.contrast, fit.direction)


@no_refcount
def contrast_arms(model: Model, arm: int, other: int) -> None:
    """Make ``fit.contrast`` one arm's coefficient less another's."""
    contrast = model.fit.contrast
    contrast.fill(0)
    for each, sign in ((arm, 1.0), (other, -1.0)):
        if each:
            contrast[len(contrast) - model.arms + each] = sign
