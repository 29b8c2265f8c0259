"""When the tuned path may trust an approximation. Otherwise it samples, for as long as the verdict is in doubt."""

import math

from trialcore.stats.jit import lean
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.spending import rough_quantile

SURE = 3.5  # standard errors


@lean
def tolerance(threshold: float) -> float:
    """How far a tuned probability may be from the exact one, near this threshold."""
    return 0.01 if 0.02 <= threshold <= 0.98 else 0.002


@lean
def is_doubtful(chance: float, threshold: float, doubt: float) -> bool:
    """Whether an error of ``doubt`` in its normal quantile could cross the threshold by over the tolerance."""
    if not doubt or math.isnan(threshold):
        return False
    quantile = rough_quantile(threshold)
    low, high = normal_cdf(quantile - doubt), normal_cdf(quantile + doubt)
    return low <= chance <= high and max(high - threshold, threshold - low) > tolerance(threshold)
