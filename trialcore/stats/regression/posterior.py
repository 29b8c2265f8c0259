"""A fitted model's posterior: a tail area to third order, and an exact sampler."""

import math

from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.regression import cholesky
from trialcore.stats.regression.cholesky import add_multiple, copy, dot
from trialcore.stats.regression.fitting import FREE, evaluate, maximize, variance_of_contrast
from trialcore.stats.regression.model import CUTS_IN_USE, LOG_POSTERIOR, Model

_MODE, _POSITION, _MOMENTUM, _KEPT, _KEPT_FORCE = range(4, 9)  # rows of `Fit.spare`


@no_refcount
def leave_mode(model: Model) -> tuple[float, float]:
    """Before the coefficients are moved. Returns the height and the log volume there, for `modified_root`."""
    copy(model.fit.coefficients, model.fit.spare[_MODE])
    return model.fit.notes[LOG_POSTERIOR], _log_volume(model)


@no_refcount
def return_to_mode(model: Model) -> None:
    copy(model.fit.spare[_MODE], model.fit.coefficients)
    maximize(model, FREE)


@no_refcount
def modified_root(model: Model, at_mode: tuple[float, float]) -> float:
    """The normal quantile of the probability that the contrast lies on the mode's side of where it is now held.

    This is r* of DiCiccio and Martin, "Approximations of marginal tail probabilities for a class of smooth functions
    with applications to Bayesian and conditional inference". Near the mode it is a ratio of two vanishing numbers.
    """
    fit = model.fit
    height, volume = at_mode
    root = math.sqrt(max(2 * (height - fit.notes[LOG_POSTERIOR]), 1e-300))
    variance = variance_of_contrast(model)
    slope = abs(dot(fit.direction, fit.gradient)) / math.sqrt(variance)
    return root + (math.log(slope / root) + (_log_volume(model) - volume) / 2) / root


@no_refcount
def _log_volume(model: Model) -> float:
    """The log determinant of the information, in the terms in which the prior of the cut-points is flat."""
    found = cholesky.log_determinant(model.fit.root)
    cuts = model.fit.coefficients[model.first_cut :]
    for cut in range(1, int(model.fit.notes[CUTS_IN_USE])):
        found += 2 * math.log(cuts[cut] - cuts[cut - 1])
    return found


@no_refcount
def start_chain(model: Model) -> float:
    """At the mode. Returns the log posterior there, for `next_draw`."""
    leave_mode(model)
    model.fit.spare[_KEPT].fill(0)
    return _height_and_force(model, model.fit.spare[_KEPT], model.fit.spare[_KEPT_FORCE])


@no_refcount
def next_draw(rng: Array, model: Model, steps: int, last_height: float) -> float:
    """Leave a draw in the coefficients, by Hamiltonian Monte Carlo, and return its log posterior.

    The chain moves in units in which the normal approximation is standard. That part of the motion is a rotation, and
    is made exactly, so that the ``steps`` need follow only the rest (Shahbaba and others, "Split Hamiltonian Monte
    Carlo"). A quarter turn would make draws from a normal posterior independent.
    """
    fit = model.fit
    position, momentum, kept, force = fit.spare[_POSITION], fit.spare[_MOMENTUM], fit.spare[_KEPT], fit.step
    for term in range(len(position)):
        momentum[term] = draws.normal(rng) if fit.root[term, term] > 0 else 0.0
    copy(kept, position)
    copy(fit.spare[_KEPT_FORCE], force)
    before = last_height - dot(momentum, momentum) / 2

    angle = math.pi / 2 / steps * (0.8 + 0.4 * draws.uniform(rng))
    cosine, sine = math.cos(angle), math.sin(angle)
    height = -math.inf
    for _ in range(steps):
        add_multiple(angle / 2, force, momentum)
        for term in range(len(position)):
            position[term], momentum[term] = (
                cosine * position[term] + sine * momentum[term],
                cosine * momentum[term] - sine * position[term],
            )
        height = _height_and_force(model, position, force)
        add_multiple(angle / 2, force, momentum)

    if math.log(draws.uniform(rng)) < height - dot(momentum, momentum) / 2 - before:
        copy(position, kept)
        copy(force, fit.spare[_KEPT_FORCE])
        return height
    _place(model, kept)
    return last_height


@no_refcount
def _place(model: Model, position: Array) -> None:
    """Set the coefficients for a position. The gaps between cut-points move on a log scale, and so stay positive."""
    fit = model.fit
    mode, coefficients = fit.spare[_MODE], fit.coefficients
    copy(position, coefficients)
    cholesky.solve_upper(fit.root, coefficients)
    in_use = int(fit.notes[CUTS_IN_USE])
    cuts, at_mode = coefficients[model.first_cut :][:in_use], mode[model.first_cut :]
    middle = in_use // 2
    for side, end in ((1, in_use), (-1, -1)):
        move_before = cuts[middle] if in_use else 0.0
        for cut in range(middle + side, end, side):
            gap, move = at_mode[cut] - at_mode[cut - side], cuts[cut]
            cuts[cut] = cuts[cut - side] + gap * math.expm1((move - move_before) / gap)
            move_before = move
    add_multiple(1.0, mode, coefficients)


@no_refcount
def _height_and_force(model: Model, position: Array, force: Array) -> float:
    """The log posterior at a position, and its gradient there less that of the normal approximation."""
    fit = model.fit
    _place(model, position)
    height = evaluate(model, False)
    copy(fit.gradient, force)

    in_use = int(fit.notes[CUTS_IN_USE])
    cuts, at_mode = fit.coefficients[model.first_cut :], fit.spare[_MODE][model.first_cut :]
    on_cuts, middle = force[model.first_cut :], in_use // 2
    for side, last in ((1, max(in_use - 1, 0)), (-1, 0)):
        beyond = 0.0  # the gradient in all the cut-points that a gap carries with it
        for cut in range(last, middle, -side):
            own = fit.gradient[model.first_cut + cut]
            beyond += own
            on_gap = beyond * (cuts[cut] - cuts[cut - side]) / (at_mode[cut] - at_mode[cut - side])
            on_cuts[cut] += on_gap - own
            on_cuts[cut - side] -= on_gap
            on_cuts[middle] += own

    cholesky.solve_lower(fit.root, force)
    add_multiple(1.0, position, force)
    return height
