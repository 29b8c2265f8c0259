"""Miettinen and Nurminen's statistics for two rates, "Comparative analysis of two rates".

Each tests one value of an effect of arm a against arm b, and is positive if the data point to a larger one. A
confidence interval is the values that it does not reject.
"""

import math

from trialcore.stats.proportions import score_z


def _less_one(n_a: float, n_b: float) -> float:
    """Their variance has N - 1 for N."""
    return math.sqrt((n_a + n_b - 1) / (n_a + n_b))


def of_difference(events_a: float, n_a: float, events_b: float, n_b: float, difference: float) -> float:
    return score_z(events_a, n_a, events_b, n_b, difference) * _less_one(n_a, n_b)


def of_ratio(events_a: float, n_a: float, events_b: float, n_b: float, ratio: float) -> float:
    events, linear = events_a + events_b, (n_a + events_b) * ratio + n_b + events_a
    rate_b = 2 * events / (linear + math.sqrt(max(linear**2 - 4 * (n_a + n_b) * ratio * events, 0)))
    rate_a = ratio * rate_b
    variance = rate_a * (1 - rate_a) / n_a + ratio**2 * rate_b * (1 - rate_b) / n_b
    if variance <= 0:
        return 0.0
    return (events_a / n_a - ratio * events_b / n_b) / math.sqrt(variance) * _less_one(n_a, n_b)


def of_odds_ratio(events_a: float, n_a: float, events_b: float, n_b: float, ratio: float) -> float:
    events = events_a + events_b
    if not 0 < events < n_a + n_b:
        return 0.0
    linear = n_a * ratio + n_b - events * (ratio - 1)
    rate_b = 2 * events / (linear + math.sqrt(max(linear**2 + 4 * n_b * (ratio - 1) * events, 0)))
    rate_a = ratio * rate_b / (1 + rate_b * (ratio - 1))
    informations = n_a * rate_a * (1 - rate_a), n_b * rate_b * (1 - rate_b)
    if min(informations) <= 0:
        return 0.0
    return (events_a - n_a * rate_a) * math.sqrt(sum(1 / each for each in informations)) * _less_one(n_a, n_b)
