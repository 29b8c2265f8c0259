"""Stratified permuted blocks."""

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, inlined


@compiled
def no_open_blocks(strata: int, arms: int) -> Array:
    """The places left in each stratum's block: a column for each arm, and their total."""
    return np.zeros((strata, arms + 1), np.int64)


@inlined
def next_in_block(u: float, places: Array, stratum: int, sizes: Array, arms: int) -> int:
    """The next patient's arm, from one uniform draw. A used-up block gives way to one whose size is among ``sizes``.

    It has no branch to mispredict, and its loop unrolls once a constant ``arms`` is inlined.
    """
    pick, row = np.uint32(u * len(sizes)), np.uint64(stratum)  # numba checks a signed index for being negative
    fresh = sizes[pick] // arms * (places[row, arms] == 0)
    left = places[row, arms] + fresh * arms
    ticket = int((u * len(sizes) - pick) * left)  # what remains of the draw is uniform again
    chosen = 0
    for arm in range(arms):
        ticket -= places[row, arm] + fresh
        chosen += ticket >= 0
    for arm in range(arms):  # writing to places[row, chosen] would hold up the next patient's reads
        places[row, arm] += fresh - (arm == chosen)
    places[row, arms] = left - 1
    return chosen
