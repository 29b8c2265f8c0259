"""Probabilities as shares of a sample that has a row for each variable. A set of them has a bit for each."""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount


@no_refcount
def share_above(one: Array, other: Array, margin: float) -> float:
    """A tie, as between two rates that both round to 1, counts half."""
    doubled = 0
    for draw in range(len(one)):
        doubled += (one[draw] - other[draw] > margin) + (one[draw] - other[draw] >= margin)
    return doubled / (2 * len(one))


@no_refcount
def shares_highest(sample: Array, among: int, out: Array) -> None:
    for k in range(len(out)):
        out[k] = 0 if has(among, k) else out[k]
    for draw in range(sample.shape[1]):
        top, winner = -math.inf, 0
        for step in range(len(out)):
            k = (step + draw) % len(out)  # so that ties go to each in turn
            if has(among, k) and sample[k, draw] > top:
                top, winner = sample[k, draw], k
        out[winner] += 1
    for k in range(len(out)):
        out[k] /= sample.shape[1] if has(among, k) else 1


@no_refcount
def share_close(sample: Array, among: int, margin: float) -> float:
    count = 0
    for draw in range(sample.shape[1]):
        low, high = math.inf, -math.inf
        for k in range(len(sample)):
            if has(among, k):
                low, high = min(low, sample[k, draw]), max(high, sample[k, draw])
        count += high - low < margin
    return count / sample.shape[1]


def effective_draws(values: Array) -> float:
    """Of an independence sampler, which repeats a value until it accepts another."""
    with np.errstate(invalid="ignore"):  # an arm with no mean has infinite draws, which count as different
        runs = np.diff(np.flatnonzero(np.r_[True, np.diff(values) != 0, True]))
    return float(len(values) ** 2 / (runs**2).sum())
