"""Allowing for the long tail of a score statistic, which unequal arms give it when events are rare."""

import math

from trialcore.stats.jit import no_refcount

NOTABLE = 0.08  # a skewness that raises a one-sided level of 2.5% by about a tenth


@no_refcount
def allowing_for_skew(z: float, skewness: float) -> float:
    """The normal z of the same tail area, by Cornish and Fisher's first term, as Gart and Nam invert it.

    Only a z in the long tail is moved, and only toward 0, so the test is never made laxer.
    """
    size, toward = abs(z), skewness if z > 0 else -skewness
    if size <= 1 or toward <= NOTABLE:
        return z
    toward += toward**2 / 2  # a high skewness means a handful of events, whose coarse steps add to the tail
    return math.copysign((math.sqrt(9 + toward**2 + 6 * toward * size) - 3) / toward, z)


@no_refcount
def largest_move(skewness: float) -> float:
    """By how much that can move a z of about 2.5."""
    return abs(skewness) + skewness**2 if abs(skewness) > NOTABLE else 0.0
