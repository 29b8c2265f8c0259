"""Comparing two rates, and the counts of events that are still to come."""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled

_NEGLIGIBLE = 1e-15  # relative to the mass at the mean


@compiled
def pooled_z(deaths_control: float, n_control: float, deaths_treated: float, n_treated: float) -> float:
    """The signed root of Pearson's chi-square, positive when fewer treated die; 0 when none die or all do."""
    n, deaths = n_control + n_treated, deaths_control + deaths_treated
    variance = n_control * n_treated * deaths * (n - deaths)
    if variance <= 0:
        return 0.0
    return (deaths_control * n_treated - deaths_treated * n_control) * math.sqrt(n / variance)


@compiled
def beta_binomial(n: int, a: float, b: float) -> tuple[int, Array]:
    """The least count that has any mass to speak of, and the probabilities from that count up."""
    mass = np.empty(n + 1)
    low = high = int(n * a / (a + b))
    mass[low] = 1.0  # working outwards from the mean cannot underflow
    while high < n and mass[high] > _NEGLIGIBLE:
        mass[high + 1] = mass[high] * ((n - high) * (a + high) / ((high + 1) * (b + n - high - 1)))
        high += 1
    while low > 0 and mass[low] > _NEGLIGIBLE:
        mass[low - 1] = mass[low] * (low * (b + n - low) / ((n - low + 1) * (a + low - 1)))
        low -= 1
    kept = mass[low : high + 1]
    kept *= 1 / kept.sum()
    return low, kept


@compiled
def likeliest_rate(events_a: float, n_a: float, events_b: float, n_b: float, gap: float) -> float:
    """Rate a, given that it exceeds rate b by ``gap``. It is a root of a cubic (Farrington and Manning)."""
    if gap == 0:
        return (events_a + events_b) / (n_a + n_b)
    a, b, ratio = events_a / n_a, events_b / n_b, n_b / n_a
    second = -(1 + ratio + a + ratio * b + gap * (ratio + 2)) / (3 * (1 + ratio))
    first = (gap * gap + gap * (2 * a + ratio + 1) + a + ratio * b) / (1 + ratio)
    v = second**3 - second * first / 2 - a * gap * (1 + gap) / (2 * (1 + ratio))
    u = math.copysign(math.sqrt(max(second**2 - first / 3, 1e-30)), v)
    rate = 2 * u * math.cos((math.pi + math.acos(min(max(v / u**3, -1.0), 1.0))) / 3) - second
    return min(max(rate, gap, 0.0), 1 + gap, 1.0)


@compiled
def score_z(events_a: float, n_a: float, events_b: float, n_b: float, gap: float) -> float:
    """For the hypothesis that rate a exceeds rate b by ``gap``; positive if by more.

    With no gap it is `pooled_z`, and otherwise Farrington and Manning's.
    """
    if gap == 0 or n_a == 0 or n_b == 0:
        return pooled_z(events_a, n_a, events_b, n_b)
    rate = likeliest_rate(events_a, n_a, events_b, n_b, gap)
    variance = rate * (1 - rate) / n_a + (rate - gap) * (1 - rate + gap) / n_b
    return (events_a / n_a - events_b / n_b - gap) / math.sqrt(variance) if variance > 0 else 0.0
