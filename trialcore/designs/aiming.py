"""Conditional power that aims at the design's own boundaries.

It is the chance of crossing for benefit at any later analysis. For a futility rule, that comes to one z at each look.
The rule holds it as the single critical value that would give the same z in a trial with no later look, so that the
futility boundary can follow a simulated trial's information by a formula.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from trialcore.engine.rules.boundaries import Limits
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.spending import crossing_chance

_FAR = 40.0  # z


def chance_of_benefit(fractions: Array, limits: Limits, now: int, z: float, drift: float) -> float:
    """From the analysis ``now``, when the whole trial's z has mean ``drift``. Non-binding futility is ignored."""
    later = slice(now + 1, None)
    return crossing_chance(z, fractions[now], drift, fractions[later], limits.uppers[later], limits.stops[later])


def aim_at(fractions: Array, limits: Limits, now: int, z_power: float) -> float:
    """The aim of the analysis ``now``, whose threshold of power has this normal quantile."""
    t = fractions[now]

    def surplus(z: float) -> float:
        return chance_of_benefit(fractions, limits, now, z, z / math.sqrt(t)) - float(ndtr(z_power))

    z = brentq(surplus, -_FAR, _FAR, xtol=1e-9) if surplus(_FAR) > 0 else _FAR
    return float(z / math.sqrt(t) - z_power * math.sqrt(max(1 - t, 1e-12)))


def aims_for(
    fractions: Array, z_powers: Array, start: Array, binding: bool, limits_under: Callable[[Array], Limits]
) -> Array:
    """By analysis. One whose ``z_powers`` is NaN has no such rule, and keeps its value in ``start``."""
    ruled = np.flatnonzero(~np.isnan(z_powers[:-1])).tolist()
    if not ruled:
        return start.copy()

    def aims_under(aims: Array) -> Array:
        limits = limits_under(aims)
        found = aims.copy()
        for now in ruled:
            found[now] = aim_at(fractions, limits, now, z_powers[now])
        return found

    return settled_aims(aims_under, start, "boundaries.futility") if binding else aims_under(start)


def settled_aims(aims_under: Callable[[Array], Array], start: Array, field: str) -> Array:
    """A binding rule moves the boundaries at which it aims, so the two are solved in turn until they agree."""
    aims = start
    for _ in range(200):
        found = aims_under(aims)
        if np.abs(found - aims).max() < 1e-6:
            return found
        aims = (aims + found) / 2
    raise InputError(f"{field}: no boundaries fit this binding rule; lower its conditional_power")
