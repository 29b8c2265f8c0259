"""The log-rank test and Cox's estimate for two arms, from a table with a column for each event in time's order."""

import math

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount

TIME, CONTROLS, TREATED, IN_TREATED = range(4)  # rows: those at risk just before the event, and whose it was


@no_refcount
def score(table: Array, events: int, ratio: float, efron: bool) -> tuple[float, float]:
    """The treated arm's events less those expected at this hazard ratio, and the variance of that.

    Tied events have the hypergeometric variance of the log-rank test, or else leave by degrees, as Efron has it.
    """
    time, controls, treated, in_treated = table[TIME], table[CONTROLS], table[TREATED], table[IN_TREATED]
    excess = variance = 0.0
    first = 0
    while first < events:
        n0, n1, last, own = controls[first], treated[first], first + 1, in_treated[first]
        while last < events and time[last] == time[first]:
            last, own = last + 1, own + in_treated[last]
        tied, share = last - first, ratio * n1 / (n0 + ratio * n1)
        if tied == 1:
            excess, variance = excess + (own - share), variance + share * (1 - share)
        elif efron:
            for gone in range(tied):
                weight = ratio * (n1 - own * gone / tied)
                share = weight / (n0 - (tied - own) * gone / tied + weight)
                excess, variance = excess + own / tied - share, variance + share * (1 - share)
        else:
            excess += own - tied * share
            variance += tied * share * (1 - share) * (n0 + n1 - tied) / (n0 + n1 - 1)
        first = last
    return excess, variance


@no_refcount
def log_hazard_ratio(table: Array, events: int) -> tuple[float, float]:
    """With its standard error. NaN if it is infinite, as when only one arm has events."""
    theta = 0.0
    for _ in range(25):
        excess, variance = score(table, events, math.exp(theta), True)
        if variance < 1e-8:
            break
        theta += min(max(excess / variance, -1.5), 1.5)
        if abs(excess) < 1e-4 * variance:  # convergence is quadratic
            return theta, 1 / math.sqrt(variance)
    return math.nan, math.nan
