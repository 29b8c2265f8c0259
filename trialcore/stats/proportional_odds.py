"""The proportional-odds model for two rows of counts over ordered cells, worst cell first.

Controls are in cell c or a worse one with log odds a_c, and the treated with log odds a_c - θ. So θ is the log odds
ratio of a better outcome. The likelihood is concave, and its curvature in the cuts is tridiagonal.
"""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.logistic import expit

_SCORE, _DIAGONAL, _BESIDE, _CROSS, _CUT, _CONTROL, _TREATED = range(7)  # rows of the working array


def shifted(probabilities: Array, log_odds: float | Array) -> Array:
    """A distribution with its odds of a better outcome multiplied, alike at every cut or by a value for each."""
    below = np.minimum(np.cumsum(probabilities)[:-1], 1)
    moved = below / (below + (1 - below) * np.exp(log_odds))
    return np.diff(np.r_[0, moved, 1]) if np.any(log_odds) else probabilities


@no_refcount
def _add_arm(work: Array, counts: Array, cuts: int, shift: float, treated: bool) -> tuple[float, float]:
    """Add an arm's score and information for the cuts. Returns those for θ."""
    score = information = before = 0.0
    here = expit(work[_CUT, 0] - shift)
    for c in range(cuts):
        after = expit(work[_CUT, c + 1] - shift) if c + 1 < cuts else 1.0
        per_lower, per_upper = 1 / max(here - before, 1e-150), 1 / max(after - here, 1e-150)
        lower, upper, density = counts[c] * per_lower, counts[c + 1] * per_upper, here * (1 - here)
        own = density * (lower - upper)
        diagonal = density**2 * (lower * per_lower + upper * per_upper) - own * (1 - 2 * here)
        beside = -density * after * (1 - after) * upper * per_upper
        work[_SCORE, c] += own
        work[_DIAGONAL, c] += diagonal
        work[_BESIDE, c] += beside
        if treated:
            work[_CROSS, c] -= diagonal + beside
            work[_CROSS, c + 1] -= beside
            score, information = score - own, information + diagonal + 2 * beside
        before, here = here, after
    return score, information


@no_refcount
def _newton(work: Array, cuts: int, theta: float, free: bool) -> tuple[float, float, float, float]:
    """Move the cuts. Returns θ's step, the longest step, and θ's score and information with the cuts allowed for."""
    work[:_CUT] = 0
    _add_arm(work, work[_CONTROL], cuts, 0.0, False)
    score, information = _add_arm(work, work[_TREATED], cuts, theta, True)
    steps, diagonal, beside, cross, at = work[_SCORE], work[_DIAGONAL], work[_BESIDE], work[_CROSS], work[_CUT]
    for c in range(cuts):  # eliminate each cut from the next, and from θ
        inverse = 1 / diagonal[c]
        score, information = score - cross[c] * steps[c] * inverse, information - cross[c] ** 2 * inverse
        diagonal[c + 1] -= beside[c] ** 2 * inverse
        steps[c + 1] -= beside[c] * steps[c] * inverse
        cross[c + 1] -= beside[c] * cross[c] * inverse
    move = score / information if free else 0.0
    steps[cuts], longest, damping = 0.0, abs(move), 1.0
    for c in range(cuts - 1, -1, -1):
        steps[c] = (steps[c] - cross[c] * move - beside[c] * steps[c + 1]) / diagonal[c]
        longest = max(longest, abs(steps[c]))
        if c + 1 < cuts and steps[c] > steps[c + 1]:  # the cuts must stay in order
            damping = min(damping, 0.8 * (at[c + 1] - at[c]) / (steps[c] - steps[c + 1]))
    damping = min(damping, 1 / max(longest, 1.0))
    for c in range(cuts):
        at[c] += damping * steps[c]
    return damping * move, longest, score, information


@compiled
def _fit(control: Array, treated: Array, theta: float, free: bool) -> tuple[float, float, float]:
    """θ, its score and its information. The last is 0 if an arm is empty or everyone is in one cell."""
    work, cells = np.zeros((7, len(control) + 1)), 0
    n_treated, n, below = treated.sum(), control.sum() + treated.sum(), 0.0
    for cell in range(len(control)):
        if control[cell] + treated[cell] > 1e-10:  # an empty cell has no cut of its own
            below += control[cell] + treated[cell]
            work[_CUT, cells] = math.log(below / max(n - below, 1e-10)) + theta * n_treated / n
            work[_CONTROL, cells], work[_TREATED, cells] = control[cell], treated[cell]
            cells += 1
    score = information = 0.0
    for _ in range(200 if cells > 1 and 0 < n_treated < n else 0):
        move, longest, score, information = _newton(work, cells - 1, theta, free)
        theta += move
        if longest < 1e-5:
            break
    return theta, score, information


@no_refcount
def _all_at_or_below(lower: Array, higher: Array) -> bool:
    last, first = len(lower) - 1, 0
    while last >= 0 and lower[last] == 0:
        last -= 1
    while first < len(higher) and higher[first] == 0:
        first += 1
    return last <= first


@no_refcount
def log_odds_ratio(control: Array, treated: Array) -> tuple[float, float]:
    """By maximum likelihood, with its standard error. NaN if the arms do not overlap, since it is then infinite."""
    if _all_at_or_below(control, treated) or _all_at_or_below(treated, control):
        return math.nan, math.nan
    theta, _, information = _fit(control, treated, 0.0, True)
    return theta, 1 / math.sqrt(information)


@no_refcount
def score_z(control: Array, treated: Array, theta: float) -> float:
    """The score test of this log odds ratio; positive if the data point to a larger one, and 0 if they say nothing."""
    _, score, information = _fit(control, treated, theta, False)
    return score / math.sqrt(information) if information > 0 else 0.0
