"""Finkelstein and Schoenfeld's pairwise scores, for outcomes that cannot be put in one order.

A row of outcomes is: alive (1 or 0), the time of death or of last contact, then further outcomes, higher being better.
"""

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.pairs import Tally


@no_refcount
def _compare(outcomes: Array, i: int, j: int) -> float:
    """Positive if i does better. A death counts only against someone known to have outlived it."""
    alive, other = outcomes[i, 0], outcomes[j, 0]
    longer = outcomes[i, 1] - outcomes[j, 1]
    if not alive and not other:
        return longer
    if alive != other and (alive - other) * longer >= 0:
        return alive - other
    for level in range(2, outcomes.shape[1]):
        difference = outcomes[i, level] - outcomes[j, level]
        if abs(difference) > 0:  # false too when either is missing
            return difference
    return 0.0


@no_refcount
def _count(stratum: Array, outcomes: Array, size: Array, beats: Array, loses_to: Array) -> None:
    for i in range(len(stratum)):
        for j in range(i + 1, len(stratum)):
            if stratum[j] != stratum[i]:
                break
            result = _compare(outcomes, i, j)
            if result != 0:
                winner, loser = (i, j) if result > 0 else (j, i)
                for arm in range(2):
                    beats[arm, winner] += size[arm, loser]
                    loses_to[arm, loser] += size[arm, winner]


def pairwise_tally(stratum: Array, outcomes: Array, size: Array) -> Tally:
    """For groups sorted by stratum. The cost grows with the square of their number."""
    tally = Tally(stratum, size, np.zeros_like(size), np.zeros_like(size))
    _count(stratum, np.ascontiguousarray(outcomes), size, tally.beats, tally.loses_to)
    return tally
