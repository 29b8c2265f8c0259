"""The test, the boundaries and the decision at a look: one set of rules for simulated and real patients."""

import math
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from trialcore.designs.base import sizes
from trialcore.designs.sequential.outcomes import as_randomized
from trialcore.designs.sequential.spec import Sequential, planned
from trialcore.engine.questions.within_strata import z_within_strata
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, lean
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.spending import FAMILIES, conditional_power, crossing_chance, spent, trend_bound, upper_bounds


class Decision(IntEnum):
    CONTINUE = 0
    BENEFIT = 1
    HARM = 2
    FUTILITY = 3
    NO_DIFFERENCE = 4  # at the final analysis


class Rules(NamedTuple):
    max_n: int
    compare_means: bool
    alpha: float  # of one side
    two_sided: bool
    spending: int
    gamma: float
    stop_for_harm: bool
    z_nominal: float  # the critical value of a trial with no looks
    z_futility: float  # the normal quantile of the futility threshold
    binding: bool
    aims: Array  # (2, any), for a futility rule that aims at the boundaries: fractions, and the critical value at each


class Schedule(NamedTuple):
    """Looks in their order."""

    fractions: Array  # of the planned information
    cumulative: Array  # the alpha that one side has spent by each
    futile: Array  # whether each has the futility rule


@lru_cache(maxsize=32)
def rules_of(design: Sequential) -> Rules:
    bounds, futility = design.boundaries, design.futility
    rules = Rules(
        max_n=design.max_n,
        compare_means=design.test == "means",
        alpha=bounds.alpha / bounds.sides,
        two_sided=bounds.sides == 2,
        spending=FAMILIES.index(bounds.spending),
        gamma=bounds.gamma,
        stop_for_harm=bounds.stop_for_harm,
        z_nominal=float(-ndtri(bounds.alpha / bounds.sides)),
        z_futility=float(ndtri(futility.conditional_power)) if futility else -math.inf,
        binding=bool(futility and futility.binding),
        aims=np.empty((2, 0)),
    )
    return _aimed(design, rules) if futility and futility.aim == "boundaries" else rules


def _aimed(design: Sequential, rules: Rules) -> Rules:
    """Find, at and near each futility look, the one critical value that gives the same rule as the boundaries do."""
    fractions, futile = np.array(sizes(design)) / design.max_n, futility_looks(design)
    gaps, threshold = np.diff(fractions, prepend=0), normal_cdf(rules.z_futility)

    def aim(look: int, t: float) -> tuple[float, float]:
        held, later = schedule_of(rules, np.r_[fractions[:look], t], futile, False), slice(look + 1, None)
        looks = completed(rules, held, fractions[later], futile[later])
        ahead = [each[later] for each in (looks.fractions, *all_bounds(rules, looks)[1:])]
        z = brentq(lambda z: crossing_chance(z, t, z / math.sqrt(t), *ahead) - threshold, -50, 50)
        return t, z / math.sqrt(t) - rules.z_futility * math.sqrt(1 - t)

    places = [
        (int(k), fractions[k] + step) for k in np.flatnonzero(futile) for step in (-gaps[k] / 5, 0, gaps[k + 1] / 5)
    ]
    for _ in range(200):  # a binding rule moves the boundaries at which it aims
        before, aims = rules.aims, np.transpose([aim(*place) for place in places]).copy()
        if not rules.binding or (before.size and np.abs(aims - before).max() < 1e-6):
            return rules._replace(aims=aims)
        rules = rules._replace(aims=(aims + before) / 2 if before.size else aims)
    raise InputError("futility.aim: no boundaries fit this binding rule; lower its conditional_power")


class Plan(NamedTuple):
    rules: Rules
    looks: Array  # max_n is the last
    futile: Array  # whether each has the futility rule
    bounds: Array  # (looks, 2): those of harm and of benefit, at the planned information


@lru_cache(maxsize=32)
def plan_of(design: Sequential) -> Plan:
    rules, looks, futile = rules_of(design), np.array(sizes(design), np.int64), futility_looks(design)
    lowers, uppers, _ = all_bounds(rules, schedule_of(rules, looks / design.max_n, futile, True))
    if rules.binding and uppers.min() < 1e-6:
        raise InputError("futility.binding: this rule stops so many trials that the alpha left cannot be spent")
    return Plan(rules, looks, futile, np.c_[lowers, uppers])


def futility_looks(design: Sequential) -> Array:
    """Whether the futility rule applies, for each look and the final analysis."""
    return np.isin(sizes(design), design.futility.looks if design.futility else ())


@lru_cache(maxsize=32)
def _design_drift(design: Sequential) -> float:
    return z_statistic(rules_of(design), as_randomized(design, planned(design))[None] * design.max_n / 2)


def drifts(design: Sequential, z: float, t: float) -> dict[str, float]:
    """The z expected of a whole trial. The design effect's is that of the planned effect's expected counts."""
    return {"current trend": z / math.sqrt(t), "design effect": _design_drift(design), "null": 0.0}


def conditional_powers(design: Sequential, z: float, t: float) -> dict[str, float]:
    """That the final z passes the critical value of a trial with no looks."""
    critical = rules_of(design).z_nominal
    return {name: conditional_power(z, t, drift, critical) for name, drift in drifts(design, z, t).items()}


def z_statistic(rules: Rules, counts: Array) -> float:
    """For counts (strata, 2, ranks); positive when the treated do better."""
    return z_within_strata(counts.reshape(-1, counts.shape[2]), rules.compare_means)


@lean
def information(rules: Rules, control: float, treated: float, before: float) -> float:
    """The fraction of the planned information that these arm sizes hold, kept above the previous look's."""
    return max(control * treated / max(control + treated, 1.0) / (rules.max_n / 4), before + 1e-6)


@lean
def futility_bound(rules: Rules, t: float) -> float:
    """The z at which conditional power under the current trend equals its threshold."""
    aim, aims = rules.z_nominal, rules.aims
    for k in range(aims.shape[1]):
        if k == 0:
            aim = aims[1, 0]
        elif t > aims[0, k - 1]:
            aim += (aims[1, k] - aims[1, k - 1]) * min((t - aims[0, k - 1]) / (aims[0, k] - aims[0, k - 1]), 1.0)
    return trend_bound(t, aim, rules.z_futility)


@compiled
def schedule_of(rules: Rules, fractions: Array, futile: Array, final: bool) -> Schedule:
    """Looks that spend by the design's function. A final analysis spends all that is left."""
    looks = len(fractions)
    cumulative = np.empty(looks)
    for k in range(looks):
        last = final and k == looks - 1
        cumulative[k] = rules.alpha if last else spent(rules.spending, rules.gamma, rules.alpha, fractions[k])
    return Schedule(fractions, cumulative, futile[:looks])


@compiled
def completed(rules: Rules, held: Schedule, planned: Array, futile: Array) -> Schedule:
    """The looks held, and then those still planned, of which the last is the final analysis.

    Alpha that was spent stays spent. A look that has been overtaken is left out; the final one is put off.
    """
    fractions, ahead = planned.copy(), planned > held.fractions[-1] + 1e-6
    fractions[-1], ahead[-1] = max(planned[-1], held.fractions[-1] + 1e-4), True
    later = schedule_of(rules, fractions[ahead], futile[ahead], True)
    return Schedule(
        np.concatenate((held.fractions, later.fractions)),
        np.concatenate((held.cumulative, np.maximum(later.cumulative, held.cumulative[-1]))),
        np.concatenate((held.futile, later.futile)),
    )


@compiled
def all_bounds(rules: Rules, looks: Schedule) -> tuple[Array, Array, Array]:
    """At each look: the harm boundary, the benefit boundary, and the z below which the trial is bound to stop."""
    floors = np.full(len(looks.fractions), -np.inf)
    lower, mirrored = floors.copy(), rules.two_sided and rules.stop_for_harm
    upper = upper_bounds(looks.fractions, looks.cumulative, mirrored, floors)
    for k in range(len(floors)):
        if rules.two_sided:  # a side that cannot stop early has all its alpha at the end
            lower[k] = -upper[k] if mirrored else -rules.z_nominal
        if mirrored:
            floors[k] = lower[k]
        if rules.binding and looks.futile[k]:
            floors[k] = max(floors[k], futility_bound(rules, looks.fractions[k]))
    if rules.binding:
        upper = upper_bounds(looks.fractions, looks.cumulative, False, floors)
    return lower, upper, floors


@compiled
def bounds_at(rules: Rules, fractions: Array, futile: Array, final: bool) -> tuple[float, float]:
    """The harm and benefit boundaries at the last of these looks."""
    lower, upper, _ = all_bounds(rules, schedule_of(rules, fractions, futile, final))
    return lower[-1], upper[-1]


@compiled
def chance_of_benefit(rules: Rules, looks: Schedule, now: int, z: float, drift: float) -> float:
    """That z, as it stands at the look ``now``, crosses a later benefit boundary. Non-binding futility is ignored."""
    _, upper, floors = all_bounds(rules, looks)
    later = slice(now + 1, len(upper))
    return crossing_chance(z, looks.fractions[now], drift, looks.fractions[later], upper[later], floors[later])


@compiled
def is_futile(rules: Rules, looks: Schedule, now: int, z: float) -> bool:
    """The rule itself, at a look that has it. `futility_bound` only interpolates one that aims at the boundaries."""
    t = looks.fractions[now]
    if rules.aims.size:
        return chance_of_benefit(rules, looks, now, z, z / math.sqrt(t)) < normal_cdf(rules.z_futility)
    return z < futility_bound(rules, t)


@lean
def decide(rules: Rules, z: float, bounds: tuple[float, float], futile: bool, final: bool) -> Decision:
    if z >= bounds[1]:
        return Decision.BENEFIT
    if z <= bounds[0] and (final or rules.stop_for_harm):
        return Decision.HARM
    if final:
        return Decision.NO_DIFFERENCE
    return Decision.FUTILITY if futile else Decision.CONTINUE
