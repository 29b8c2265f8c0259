"""The test of two rates, where counts are too few for its normal p-value.

The p-value is then summed over all tables, at the rates that are likeliest under the null hypothesis (Storer and Kim,
"Exact properties of some exact test statistics for comparing two binomial proportions"). It is close to Barnard's.
"""

import math

from trialcore.stats.jit import compiled
from trialcore.stats.proportions import likeliest_rate, score_z
from trialcore.stats.spending import critical_value

# The normal p-value is trusted while every cell expects this many patients, and z is no more skewed than this.
_AMPLE = 30
_SKEWED = 0.04
_FAR = 9.0  # standard deviations, beyond which and a few counts more there is no mass
_SMALLEST = 1e-15  # p-value


@compiled
def _skewness(n_a: float, rate_a: float, n_b: float, rate_b: float) -> float:
    """Of the observed difference in rates."""
    of_a, of_b = rate_a * (1 - rate_a) / n_a, rate_b * (1 - rate_b) / n_b
    return (of_a * (1 - 2 * rate_a) / n_a - of_b * (1 - 2 * rate_b) / n_b) / (of_a + of_b) ** 1.5


@compiled
def _is_ample(n_a: float, rate_a: float, n_b: float, rate_b: float) -> bool:
    return min(n_a * min(rate_a, 1 - rate_a), n_b * min(rate_b, 1 - rate_b)) >= _AMPLE


@compiled
def _likely_counts(n: float, rate: float) -> tuple[int, int]:
    reach = _FAR * (math.sqrt(n * rate * (1 - rate)) + 2)
    return int(max(n * rate - reach, 0.0)), int(min(n * rate + reach, n))


@compiled
def _binomial(count: int, n: float, rate: float) -> float:
    ways = math.lgamma(n + 1) - math.lgamma(count + 1) - math.lgamma(n - count + 1)
    return math.exp(ways + count * math.log(rate) + (n - count) * math.log1p(-rate))


@compiled
def _tail(z: float, n_a: float, rate_a: float, n_b: float, rate_b: float, gap: float) -> float:
    """The chance of a z this high. It takes one pass, since z rises with a's events and falls with b's."""
    rate_a, rate_b = min(max(rate_a, 1e-9), 1 - 1e-9), min(max(rate_b, 1e-9), 1 - 1e-9)
    (least_a, most_a), (b, most_b) = _likely_counts(n_a, rate_a), _likely_counts(n_b, rate_b)
    mass_a, mass_b = _binomial(least_a, n_a, rate_a), _binomial(b, n_b, rate_b)
    total = beaten = 0.0
    for a in range(least_a, most_a + 1):
        while b <= most_b and score_z(float(a), n_a, float(b), n_b, gap) >= z - 1e-9:
            beaten += mass_b
            mass_b *= (n_b - b) / (b + 1) * rate_b / (1 - rate_b)
            b += 1
        total += mass_a * beaten
        mass_a *= (n_a - a) / (a + 1) * rate_a / (1 - rate_a)
    return total


@compiled
def corrected_z(events_a: float, n_a: float, events_b: float, n_b: float, gap: float) -> float:
    """`score_z`; or, where counts are sparse and the summed p-value is the larger, the z that has that p-value."""
    z = score_z(events_a, n_a, events_b, n_b, gap)
    if z == 0:
        return 0.0
    if z < 0:
        events_a, n_a, events_b, n_b, gap = events_b, n_b, events_a, n_a, -gap
    rate_a = likeliest_rate(events_a, n_a, events_b, n_b, gap)
    rate_b = rate_a - gap
    if _is_ample(n_a, rate_a, n_b, rate_b) and _skewness(n_a, rate_a, n_b, rate_b) <= _SKEWED:
        return z
    summed = critical_value(max(_tail(abs(z), n_a, rate_a, n_b, rate_b, gap), _SMALLEST))
    return math.copysign(min(abs(z), max(summed, 0.0)), z) + 0.0
