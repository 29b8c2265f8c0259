"""Lan-DeMets boundaries by numerical integration, and conditional power.

The score S(t) = Z(t) √t is Brownian motion under the null. Its density among trials still running is carried from look
to look on Gauss-Legendre nodes (Armitage, McPherson and Rowe's recursion).
"""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled
from trialcore.stats.ranks import normal_cdf

FAMILIES = ("obrien_fleming", "pocock", "hwang_shih_decani")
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
def spent(family: int, gamma: float, alpha: float, t: float) -> float:
    """One side's alpha spent by information fraction t. ``family`` indexes `FAMILIES`."""
    if t >= 1:
        return alpha
    if family == 0:
        return 2 * normal_cdf(-critical_value(alpha / 2) / math.sqrt(t))
    if family == 1:
        return alpha * math.log1p((math.e - 1) * t)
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
def upper_bounds(information: Array, cumulative: Array, mirrored: bool, floors: Array) -> Array:
    """Critical z at each look, such that ``cumulative`` alpha has crossed above by then.

    A trial also leaves below ``floors`` and, if ``mirrored``, below minus the critical value.
    """
    bounds = np.empty(len(information))
    nodes, mass = np.zeros(1), np.ones(1)
    for k in range(len(information)):
        sd, step = math.sqrt(information[k]), math.sqrt(information[k] - (information[k - 1] if k else 0.0))
        bounds[k] = _crossing_level(nodes, mass, step, sd, cumulative[k] - (cumulative[k - 1] if k else 0.0))
        if k + 1 < len(information):
            low, high = max(floors[k], -bounds[k] if mirrored else -_FAR, -_FAR), min(bounds[k], _FAR)
            detail = min(step, math.sqrt(information[k + 1] - information[k]))
            nodes, mass = _carry(nodes, mass, step, low * sd, high * sd, detail)
    return bounds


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
        for i in range(len(nodes)):
            chance += mass[i] * normal_cdf((nodes[i] - high) / step)
        if k + 1 < len(information):
            detail = min(step, math.sqrt(information[k + 1] - information[k]))
            nodes, mass = _carry(nodes, mass, step, max(low, -far), min(high, far), detail)
    return min(chance, 1.0)
