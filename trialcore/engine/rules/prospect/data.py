"""A factorial trial's outcomes, and the primary tests on them.

A patient's *score* is the free time in ticks (days or minutes), or `DIED`. A survivor who was on support for T days
scores (horizon - T) days, rounded up to a tick.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.ranks import probabilistic_index, rank_sum

DIED = -1
MINUTES = 1440


class Scale(NamedTuple):
    horizon: int
    ticks: int  # in a day
    death_is_zero: bool


class Data(NamedTuple):
    """What is known at a look."""

    arm: Array  # of each patient with an outcome
    score: Array
    counts: Array  # (4, horizon + 2): deaths, then survivors by whole free days
    sums: Array  # (4, 2): of T and log T, over survivors off support by the horizon
    pending: Array  # (4)


@compiled
def gather(scale: Scale, arm: Array, score: Array, pending: Array) -> Data:
    counts, sums = np.zeros((4, scale.horizon + 2)), np.zeros((4, 2))
    for patient in range(len(arm)):
        free = score[patient]
        if scale.ticks > 1 and free > 0:
            days = scale.horizon - (free - 0.5) / scale.ticks
            sums[arm[patient], 0] += days
            sums[arm[patient], 1] += math.log(days)
            free = (free - 1) // scale.ticks + 1
        counts[arm[patient], free + 1] += 1
    return Data(arm, score, counts, sums, pending)


@compiled
def tally(scale: Scale, arm: Array, score: Array) -> Array:
    """Counts (4, cells) over ordered cells, as the test ranks them. Minutes get a cell for each value seen."""
    worst = 0 if scale.death_is_zero else DIED
    if scale.ticks == 1:
        counts = np.zeros((4, scale.horizon + 2))
        for patient in range(len(arm)):
            counts[arm[patient], max(score[patient], worst) + 1] += 1
        return counts
    keys = np.empty(len(arm), np.int64)
    for patient in range(len(arm)):
        keys[patient] = 4 * (max(score[patient], worst) + 1) + arm[patient]
    keys.sort()
    counts = np.zeros((4, len(keys)))
    cell = 0
    for place in range(len(keys)):
        cell += place > 0 and keys[place] // 4 != keys[place - 1] // 4
        counts[keys[place] % 4, cell] += 1
    return counts


@compiled
def compared_arms(factor: int, stratum: int) -> tuple[int, int]:
    """The arms with a factor's first and second level, within one level of the other factor."""
    return (2 * stratum, 2 * stratum + 1) if factor == 0 else (stratum, stratum + 2)


@no_refcount
def van_elteren_parts(counts: Array, factor: int) -> tuple[float, float]:
    """The statistic, positive when the factor's second level does better, and its null variance."""
    statistic = variance = 0.0
    for stratum in range(2):
        first, second = compared_arms(factor, stratum)
        excess, spread, n = rank_sum(counts[first], counts[second])
        statistic, variance = statistic + excess / (n + 1), variance + spread / (n + 1) ** 2
    return statistic, variance


@compiled
def level_z(counts: Array) -> Array:
    """Van Elteren's z in favour of each of the four levels."""
    z = np.zeros(4)
    for factor in range(2):
        statistic, variance = van_elteren_parts(counts, factor)
        if variance > 0:
            z[2 * factor + 1] = statistic / math.sqrt(variance)
            z[2 * factor] = -z[2 * factor + 1]
    return z


@compiled
def factor_index(counts: Array, factor: int) -> tuple[float, float]:
    """The probabilistic index of a factor's second level, with van Elteren's weights, and its standard error."""
    index = variance = total = 0.0
    for stratum in range(2):
        first, second = compared_arms(factor, stratum)
        sizes = counts[first].sum(), counts[second].sum()
        weight = sizes[0] * sizes[1] / (sizes[0] + sizes[1] + 1)
        own, spread = probabilistic_index(counts[first], counts[second])
        index, variance, total = index + weight * own, variance + weight**2 * spread, total + weight
    return (index / total, math.sqrt(variance) / total) if total else (0.5, 0.5)
