"""The test, the boundaries and the decision at a look: one set of rules for simulated and real patients."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import sizes
from trialcore.designs.sequential.spec import Sequential
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, lean
from trialcore.stats.ranks import rank_sum
from trialcore.stats.spending import FAMILIES, conditional_power, spent, upper_bounds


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
    z_nominal: float  # the critical value of a trial with no looks, which conditional power aims at
    z_futility: float  # the normal quantile of the futility threshold
    binding: bool


def rules_of(design: Sequential) -> Rules:
    bounds, futility = design.boundaries, design.futility
    return Rules(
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
    )


def futility_looks(design: Sequential) -> Array:
    """Whether the futility rule applies, for each look and the final analysis."""
    return np.isin(sizes(design), design.futility.looks if design.futility else ())


def conditional_powers(design: Sequential, z: float, t: float) -> dict[str, float]:
    critical = rules_of(design).z_nominal
    drifts = {
        "current trend": z / math.sqrt(t),
        "design effect": critical + ndtri(design.sample_size.power),
        "null": 0.0,
    }
    return {name: conditional_power(z, t, float(drift), critical) for name, drift in drifts.items()}


@lean
def _means_z(counts: Array) -> float:
    """The t statistic of arm in a linear model with a term for each stratum, as a z by Wallace's formula."""
    difference = information = squares = 0.0
    df = -1.0
    for stratum in range(len(counts)):
        n = treated = total = treated_total = 0.0
        for days in range(counts.shape[2]):
            both = counts[stratum, 0, days] + counts[stratum, 1, days]
            n, total, squares = n + both, total + both * days, squares + both * days * days
            treated, treated_total = treated + counts[stratum, 1, days], treated_total + counts[stratum, 1, days] * days
        if n:
            difference += treated_total - treated * total / n
            information += treated * (n - treated) / n
            squares, df = squares - total * total / n, df + n - 1
    if information == 0 or df < 1 or squares < 1e-9:
        return 0.0
    explained = min(difference**2 / information / squares, 1 - 1e-15)
    return math.copysign(math.sqrt(-df * math.log1p(-explained)) * (8 * df + 1) / (8 * df + 3), difference)


@lean
def z_statistic(rules: Rules, counts: Array) -> float:
    """For counts (strata, 2, ranks); positive when the treated do better."""
    if rules.compare_means:
        return _means_z(counts)
    statistic = variance = 0.0
    for stratum in range(len(counts)):
        excess, spread, n = rank_sum(counts[stratum, 0], counts[stratum, 1])
        statistic, variance = statistic + excess / (n + 1), variance + spread / (n + 1) ** 2
    return statistic / math.sqrt(variance) if variance > 0 else 0.0


@compiled
def information(rules: Rules, control: float, treated: float, before: float) -> float:
    """The fraction of the planned information that these arm sizes hold, kept above the previous look's."""
    return max(control * treated / max(control + treated, 1.0) / (rules.max_n / 4), before + 1e-6)


@compiled
def futility_bound(rules: Rules, t: float) -> float:
    """The z at which conditional power under the current trend equals its threshold."""
    return math.sqrt(t) * (rules.z_nominal + rules.z_futility * math.sqrt(max(1 - t, 1e-12)))


@compiled
def bounds_at(rules: Rules, fractions: Array, futile: Array, final: bool) -> tuple[float, float]:
    """The harm and benefit boundaries at the last of these looks. A final analysis spends all that is left."""
    looks = len(fractions)
    cumulative = np.empty(looks)
    for k in range(looks):
        last = final and k == looks - 1
        cumulative[k] = rules.alpha if last else spent(rules.spending, rules.gamma, rules.alpha, fractions[k])
    return bounds_spending(rules, fractions, cumulative, futile)


@compiled
def bounds_spending(rules: Rules, fractions: Array, cumulative: Array, futile: Array) -> tuple[float, float]:
    """As `bounds_at`, given the alpha that one side has spent by each look."""
    looks = len(fractions)
    floors = np.full(looks, -np.inf)
    upper = upper_bounds(fractions, cumulative, rules.two_sided and rules.stop_for_harm, floors)
    lower = -math.inf
    if rules.two_sided:  # a side that cannot stop early has all its alpha at the end
        lower = -upper[-1] if rules.stop_for_harm else -rules.z_nominal
    if rules.binding:
        for k in range(looks):
            floors[k] = -upper[k] if rules.two_sided and rules.stop_for_harm else -math.inf
            floors[k] = max(floors[k], futility_bound(rules, fractions[k])) if futile[k] else floors[k]
        upper = upper_bounds(fractions, cumulative, False, floors)
    return lower, upper[-1]


@compiled
def decide(rules: Rules, z: float, t: float, bounds: tuple[float, float], futile: bool, final: bool) -> Decision:
    if z >= bounds[1]:
        return Decision.BENEFIT
    if z <= bounds[0] and (final or rules.stop_for_harm):
        return Decision.HARM
    if final:
        return Decision.NO_DIFFERENCE
    return Decision.FUTILITY if futile and z < futility_bound(rules, t) else Decision.CONTINUE
