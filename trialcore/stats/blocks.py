"""Stratified permuted blocks."""

from typing import Any

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, inlined


@compiled
def no_open_blocks(strata: int, arms: int) -> Array:
    """The places left in each stratum's block: a column for each arm, and their total."""
    return np.zeros((strata, arms + 1), np.int64)


@inlined
def next_in_block(u: float, places: Array, stratum: int, rounds: Array, ratios: Any) -> int:
    """The next patient's arm, from one uniform draw. A new block holds the ``ratios`` one of ``rounds`` times over.

    It has no branch to mispredict, and its loops unroll when ``ratios`` is a tuple.
    """
    arms, pick, row = len(ratios), np.uint32(u * len(rounds)), np.uint64(stratum)  # numba checks a signed index
    fresh = rounds[pick] * (places[row, arms] == 0)
    left = places[row, arms]
    for arm in range(arms):
        left += fresh * ratios[arm]
    ticket = int((u * len(rounds) - pick) * left)  # what remains of the draw is uniform again
    chosen = 0
    for arm in range(arms):
        ticket -= places[row, arm] + fresh * ratios[arm]
        chosen += ticket >= 0
    for arm in range(arms):  # writing to places[row, chosen] would hold up the next patient's reads
        places[row, arm] += fresh * ratios[arm] - (arm == chosen)
    places[row, arms] = left - 1
    return chosen
