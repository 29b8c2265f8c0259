"""A tail probability from four cumulants."""

import math

from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import normal_cdf


@no_refcount
def chance_positive(mean: float, variance: float, skewness: float, kurtosis: float) -> float:
    """By Cornish and Fisher's expansion. Far out, where it may turn back, its correction is held as it is."""
    plain = -mean / math.sqrt(variance)
    w = min(max(plain, -3.0), 3.0)
    bend = skewness / 6 * (w * w - 1) + kurtosis / 24 * (w**3 - 3 * w) - skewness**2 / 36 * (4 * w**3 - 7 * w)
    return normal_cdf(bend - plain)
