"""Stratified permuted blocks."""

import numpy as np

from trialcore.stats.draws import uniform
from trialcore.stats.jit import Array, compiled


@compiled
def no_open_blocks(strata: int, arms: int) -> Array:
    """The places left in each stratum's block: a column for each arm, and their total."""
    return np.zeros((strata, arms + 1), np.int64)


@compiled
def next_in_block(rng: Array, places: Array, stratum: int, sizes: Array) -> int:
    """The next patient's arm. A used-up block gives way to one whose size is drawn from ``sizes``."""
    arms = places.shape[1] - 1
    if places[stratum, arms] == 0:
        size = sizes[int(uniform(rng) * len(sizes))]
        for arm in range(arms):
            places[stratum, arm] = size // arms
        places[stratum, arms] = size
    ticket = int(uniform(rng) * places[stratum, arms])
    chosen = 0
    for arm in range(arms - 1):
        ticket -= places[stratum, arm]
        chosen += ticket >= 0
    places[stratum, chosen] -= 1
    places[stratum, arms] -= 1
    return chosen
