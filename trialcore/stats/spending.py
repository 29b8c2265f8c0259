"""Group-sequential boundaries by numerical integration, and conditional power.

The score S(t) = Z(t) √t is Brownian motion under the null. Its density among trials still running is carried from look
to look on Gauss-Legendre nodes (Armitage, McPherson and Rowe's recursion).
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled
from trialcore.stats.ranks import normal_cdf

FAMILIES = ("obrien_fleming", "pocock", "hwang_shih_decani", "kim_demets")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_FAR = 9.0  # standard deviations beyond which there is no mass
_NOTHING = 1e-15  # a look with less alpha to spend cannot stop the trial


@compiled
def critical_value(tail: float) -> float:
    """The z that leaves this much above it."""
    low, high = -_FAR, _FAR
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if normal_cdf(-middle) > tail else (low, middle)
    return low


@compiled
def rough_quantile(p: float) -> float:
    """The normal's, to 0.0001 where it is within ±4: Tukey's form, and two of Newton's steps."""
    z = 4.91 * (p**0.14 - (1 - p) ** 0.14)
    for _ in range(2):
        z -= (normal_cdf(z) - p) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    return float(z)


@compiled
def spent(family: int, gamma: float, alpha: float, t: float) -> float:
    """One side's alpha spent by information fraction t. ``family`` indexes `FAMILIES`; gamma is its parameter."""
    if t >= 1:
        return alpha
    if family == 0:
        return 2 * normal_cdf(-critical_value(alpha / 2) / math.sqrt(t))
    if family == 1:
        return alpha * math.log1p((math.e - 1) * t)
    if family == 3:
        return alpha * t**gamma
    return alpha * (math.expm1(-gamma * t) / math.expm1(-gamma) if gamma else t)


@compiled
def _crossing_level(nodes: Array, mass: Array, step: float, sd: float, alpha: float) -> float:
    """The z above which a share ``alpha`` of all trials lands at the next look, by Newton's method within a bracket.

    It is 0 if too few trials are still running to spend that much, since a worse result can never show benefit.
    """
    if alpha < _NOTHING:
        return math.inf
    low, high, z = 0.0, _FAR, critical_value(alpha)  # with no earlier look, that would be the answer
    for _ in range(60):
        above = density = 0.0
        for i in range(len(nodes)):
            distance = (nodes[i] - z * sd) / step
            if distance > -_FAR:
                above += mass[i] * normal_cdf(distance)
                density += mass[i] * math.exp(-(distance**2) / 2)
        low, high = (z, high) if above > alpha else (low, z)
        move = math.log(above / alpha) * above * math.sqrt(2 * math.pi) * step / (density * sd)
        if abs(move) < 1e-7:  # convergence is quadratic
            return z + move
        z = z + move if low < z + move < high else (low + high) / 2
    return z


@compiled
def _carry(nodes: Array, mass: Array, step: float, low: float, high: float, detail: float) -> tuple[Array, Array]:
    """Nodes and masses on (low, high) after a normal step. Panels are narrow enough to resolve ``detail``."""
    panels = int(max(high - low, 0.0) / (3 * detail)) + 1
    width = max(high - low, 0.0) / panels
    new_nodes, new_mass = np.empty(panels * len(_NODES)), np.empty(panels * len(_NODES))
    first = 0
    for j in range(len(new_nodes)):
        x = low + width * (j // len(_NODES) + (1 + _NODES[j % len(_NODES)]) / 2)
        while first < len(nodes) and nodes[first] < x - _FAR * step:
            first += 1
        density, i = 0.0, first
        while i < len(nodes) and nodes[i] < x + _FAR * step:
            density += mass[i] * math.exp(-(((x - nodes[i]) / step) ** 2) / 2)
            i += 1
        new_nodes[j] = x
        new_mass[j] = density / (step * math.sqrt(2 * math.pi)) * _WEIGHTS[j % len(_NODES)] * width / 2
    return new_nodes, new_mass


@compiled
def _above(nodes: Array, mass: Array, step: float, level: float) -> float:
    """The mass that a normal step takes above a level."""
    total = 0.0
    for i in range(len(nodes)):
        total += mass[i] * normal_cdf((nodes[i] - level) / step)
    return total


class Bounds(NamedTuple):
    """On the z scale, by look."""

    uppers: Array
    floors: Array  # at or below which a trial stops for futility
    spent: Array  # the alpha that has crossed above by then


@compiled
def solve_bounds(
    information: Array, cumulative: Array, given: Bounds, mirrored: bool, binding: bool, betas: Array, drift: float
) -> Bounds:
    """Fill in the bounds that are NaN in ``given``, whose ``spent`` is not read.

    By each look, ``cumulative`` alpha has crossed above and, when the whole trial's z has mean ``drift``, ``betas`` has
    fallen to the floors. If ``mirrored``, a trial also leaves below minus the upper bound. Only ``binding`` floors
    bear on the upper bounds.
    """
    uppers, floors, spent_by = given.uppers.copy(), given.floors.copy(), np.empty(len(information))
    nodes, mass, so_far = np.zeros(1), np.ones(1), 0.0
    shortfalls, their_mass = np.zeros(1), np.ones(1)  # of the score from its expected path, under the drift
    spends_beta = math.isnan(floors.sum())
    for k in range(len(information)):
        sd, step = math.sqrt(information[k]), math.sqrt(information[k] - (information[k - 1] if k else 0.0))
        if math.isnan(uppers[k]):
            uppers[k] = _crossing_level(nodes, mass, step, sd, cumulative[k] - so_far)
            so_far = max(cumulative[k], so_far)
        else:
            so_far += _above(nodes, mass, step, uppers[k] * sd)
        spent_by[k] = so_far
        if math.isnan(floors[k]):
            beta = betas[k] - (betas[k - 1] if k else 0.0)
            floors[k] = min(drift * sd - _crossing_level(shortfalls, their_mass, step, sd, beta), uppers[k])
        if k + 1 < len(information):
            harm, high = -uppers[k] if mirrored else -math.inf, min(uppers[k], _FAR)
            low = max(floors[k] if binding else -_FAR, harm, -_FAR)
            detail = min(step, math.sqrt(information[k + 1] - information[k]))
            nodes, mass = _carry(nodes, mass, step, low * sd, high * sd, detail)
            if spends_beta:
                least, most = max(drift * sd - uppers[k], -_FAR), min(drift * sd - max(floors[k], harm), _FAR)
                shortfalls, their_mass = _carry(shortfalls, their_mass, step, least * sd, most * sd, detail)
    return Bounds(uppers, floors, spent_by)


@compiled
def upper_bounds(information: Array, cumulative: Array, mirrored: bool, floors: Array) -> Array:
    """Critical z at each look, such that ``cumulative`` alpha has crossed above by then.

    A trial also leaves below ``floors`` and, if ``mirrored``, below minus the critical value.
    """
    unknown = np.full(len(information), np.nan)
    return solve_bounds(information, cumulative, Bounds(unknown, floors, unknown), mirrored, True, unknown, 0.0).uppers


@compiled
def trend_bound(t: float, critical: float, z_power: float) -> float:
    """The z at which `conditional_power` under the current trend has the normal quantile ``z_power``."""
    return math.sqrt(t) * (critical + z_power * math.sqrt(max(1 - t, 1e-12)))


@compiled
def conditional_power(z: float, t: float, drift: float, critical: float) -> float:
    """P(the final z exceeds ``critical``), by Lan and Wittes's B-value. The current trend has drift z / √t."""
    if t >= 1:
        return 1.0 * (z > critical)
    return normal_cdf((z * math.sqrt(t) + drift * (1 - t) - critical) / math.sqrt(1 - t))


@compiled
def crossing_chance(z: float, t: float, drift: float, information: Array, uppers: Array, floors: Array) -> float:
    """P(z reaches ``uppers`` at one of these later looks, without first falling below ``floors``)."""
    nodes, mass, chance = np.zeros(1), np.ones(1), 0.0
    for k in range(len(information)):  # on the score less its expected path, which has no drift
        sd, step = math.sqrt(information[k]), math.sqrt(information[k] - (information[k - 1] if k else t))
        expected, far = z * math.sqrt(t) + drift * (information[k] - t), _FAR * math.sqrt(information[k] - t)
        low, high = floors[k] * sd - expected, uppers[k] * sd - expected
        chance += _above(nodes, mass, step, high)
        if k + 1 < len(information):
            detail = min(step, math.sqrt(information[k + 1] - information[k]))
            nodes, mass = _carry(nodes, mass, step, max(low, -far), min(high, far), detail)
    return min(chance, 1.0)
