"""When the tuned path may trust an approximation. Otherwise it samples, for as long as the verdict is in doubt."""

import math

from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.spending import rough_quantile

SURE = 3.5  # standard errors
FEW_TO_COME = 8  # outcomes, below which no smooth approximation of a predictive probability holds
CHAIN_EFFICIENCY = 0.7  # what a draw of a Markov chain is taken to be worth, in independent draws
_ASKED_REPEATEDLY = 1.2  # widens a sample's noise, since it is asked after every batch whether the side is clear
_FIRST_BATCH = 64  # draws
_LARGEST_BATCH = 2048


@no_refcount
def tolerance(threshold: float) -> float:
    """How far a tuned probability may be from the exact one, near this threshold."""
    return 0.01 if 0.02 <= threshold <= 0.98 else 0.002


@no_refcount
def is_doubtful(chance: float, threshold: float, doubt: float) -> bool:
    """Whether an error of ``doubt`` in its normal quantile could cross the threshold by over the tolerance."""
    if not doubt or math.isnan(threshold):
        return False
    quantile = rough_quantile(threshold)
    low, high = normal_cdf(quantile - doubt), normal_cdf(quantile + doubt)
    return low <= chance <= high and max(high - threshold, threshold - low) > tolerance(threshold)


@no_refcount
def is_unsettled(chance: float, threshold: float, draws: float) -> bool:
    """Whether a share of so many independent draws is neither clear of the threshold nor good to the tolerance."""
    noise = SURE * math.sqrt(threshold * (1 - threshold) / draws)
    allowed = tolerance(threshold)
    if noise <= allowed:
        return False
    # A chance within the tolerance of the threshold gets all the draws, since stopping early would push it away.
    return abs(chance - threshold) <= _ASKED_REPEATEDLY * noise + allowed + 1 / draws


@no_refcount
def next_batch(draws: int) -> int:
    """How many draws to add to so many. Batches grow, since each one starts a Markov chain and must warm it up."""
    return min(max(draws, _FIRST_BATCH), _LARGEST_BATCH)
