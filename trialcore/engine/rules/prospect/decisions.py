"""Dropping levels, stopping and allocating: one set of rules for simulated and real patients."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect.exact import Medians
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled


class Decision(IntEnum):
    CONTINUE = 0
    EFFICACY = 1  # a level of each factor has been dropped
    FUTILITY = 2
    FUTILITY_AFTER_DROP = 3
    MAXIMUM = 4


class Rules(NamedTuple):
    max_n: int
    z: float
    success: float
    futility: float
    futility_after_drop: float
    gain: float
    gain_is_relative: bool
    predict_before_drop: bool
    weight: tuple[float, float, float, float]
    floor: float
    only_open_compete: bool


@compiled
def is_open(dropped: Array, level: int) -> bool:
    """Whether a level's factor is still undecided."""
    return not (dropped[level] or dropped[level ^ 1])


@compiled
def open_arms(dropped: Array) -> Array:
    result = np.empty(4, np.bool_)
    for arm in range(4):
        result[arm] = not (dropped[arm % 2] or dropped[2 + arm // 2])
    return result


@compiled
def competing_arms(rules: Rules, dropped: Array) -> Array:
    """The arms among which the lowest median is sought."""
    return open_arms(dropped) if rules.only_open_compete else np.ones(4, np.bool_)


@compiled
def drop_levels(rules: Rules, before: Array, now: Array) -> Array:
    """The levels dropped once this look has seen each level's predictive probability at the current size."""
    dropped = before.copy()
    for level in range(4):
        if is_open(before, level) and now[level] > rules.success:
            dropped[level ^ 1] = True
    return dropped


@compiled
def worthwhile_chance(rules: Rules, now: float) -> float:
    """A test gains little by going on unless its chance at the maximum size is above this."""
    return now * (1 + rules.gain) if rules.gain_is_relative else now + rules.gain


@compiled
def decide(rules: Rules, before: Array, dropped: Array, now: Array, at_max: Array) -> Decision:
    just_dropped = False
    any_open = False
    all_futile = True
    all_gain_little = True
    for level in range(4):
        if dropped[level] != before[level]:
            just_dropped = True
        if is_open(dropped, level):
            any_open = True
            all_futile &= at_max[level] < rules.futility
            all_gain_little &= at_max[level] < rules.futility_after_drop
            all_gain_little &= at_max[level] <= worthwhile_chance(rules, now[level])
    if not any_open:
        return Decision.EFFICACY
    if just_dropped and all_gain_little:
        return Decision.FUTILITY_AFTER_DROP
    return Decision.FUTILITY if all_futile else Decision.CONTINUE


@compiled
def _share_out(weights: Array, allowed: Array) -> None:
    """Normalize over the allowed arms; equally, if none of them has any weight."""
    total = 0.0
    for arm in range(4):
        if allowed[arm]:
            total += weights[arm]
    for arm in range(4):
        if not allowed[arm]:
            weights[arm] = 0.0
        elif total > 0:
            weights[arm] /= total
        else:
            weights[arm] = 1 / allowed.sum()


@compiled
def allocate(rules: Rules, medians: Medians, enrolled: Array, dropped: Array) -> Array:
    """The next allocation probabilities: weigh the arms, apply the floor, then leave out dropped arms."""
    of_lowest, of_se, of_size, offset = rules.weight
    shares = np.empty(4)
    for arm in range(4):
        size = max(enrolled[arm] + offset, 1.0)
        shares[arm] = medians.lowest[arm] ** of_lowest * medians.sd[arm] ** of_se * size**of_size
    _share_out(shares, np.ones(4, np.bool_))
    for arm in range(4):
        if shares[arm] < rules.floor:
            shares[arm] = 0.0
    _share_out(shares, open_arms(dropped))
    return shares


@compiled
def balance(allocation: Array, table: Array, coming: int) -> Array:
    """Allocation probabilities (strata, 4) that lean against each stratum's imbalance in ``table``.

    An arm's odds in a stratum are multiplied by the odds ratio of its share overall to its share there, raised to the
    power (patients so far) / (patients until the next look), so that the gap roughly closes by that look.
    """
    result, n = np.empty((len(table), 4)), table.sum()
    power = min(n / max(coming, 1), 10.0)
    for stratum in range(len(table)):
        size = table[stratum].sum()
        for arm in range(4):
            overall = (table[:, arm].sum() + 1) / (n + 4)
            here = (table[stratum, arm] + 4 * overall) / (size + 4)
            ratio = math.exp(power * math.log(overall * (1 - here) / (here * (1 - overall))))
            result[stratum, arm] = allocation[arm] * ratio / (1 - allocation[arm] + allocation[arm] * ratio)
        _share_out(result[stratum], allocation > 0)
    return result
