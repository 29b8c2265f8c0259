"""Simulated figures with their Monte Carlo errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


class Estimate(NamedTuple):
    """A simulated figure and its Monte Carlo standard error."""

    estimate: float
    se: float


def mean_of(values: ArrayLike) -> Estimate:
    """The mean of independent trials; of booleans, a probability."""
    x = np.asarray(values, dtype=float)
    return Estimate(float(x.mean()), float(x.std() / np.sqrt(len(x))))


def sd_of(values: ArrayLike) -> Estimate:
    """The standard deviation across trials, with its error by the delta method."""
    x = np.asarray(values, dtype=float)
    variance = mean_of((x - x.mean()) ** 2)
    sd = float(np.sqrt(variance.estimate))
    return Estimate(sd, variance.se / (2 * sd) if sd else 0.0)


def chain_mean(values: ArrayLike, batches: int = 50) -> Estimate:
    """The mean of a Markov chain, with its error by batch means."""
    x = np.asarray(values, dtype=float)
    means = [batch.mean() for batch in np.array_split(x, batches)]
    return Estimate(float(x.mean()), float(np.std(means, ddof=1) / np.sqrt(batches)))


def interval(events: ArrayLike, miss: float = 0.05) -> tuple[float, float]:
    """The exact (Clopper-Pearson) interval for a probability, which stays honest when no event was seen."""
    x = np.asarray(events, dtype=bool)
    hits, misses = int(x.sum()), int((~x).sum())
    low = special.betaincinv(hits, misses + 1, miss / 2) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - miss / 2) if misses else 1.0
    return float(low), float(high)


def quantile_of(values: ArrayLike, share: float) -> Estimate:
    """A quantile across trials, with its error from the order statistics one binomial error to either side."""
    x = np.asarray(values, dtype=float)
    step = np.sqrt(share * (1 - share) / len(x))
    low, middle, high = np.quantile(x, np.clip([share - step, share, share + step], 0, 1))
    return Estimate(float(middle), float(high - low) / 2)
