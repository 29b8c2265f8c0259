"""Distributions of whole free days, 0 to the horizon."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Distribution = NDArray[np.float64]


def mean_and_sd(probabilities: Distribution) -> tuple[float, float]:
    days = np.arange(len(probabilities))
    mean = float(days @ probabilities)
    return mean, float(np.sqrt((days - mean) ** 2 @ probabilities))


def floored_gamma(shape: float, scale: float, horizon: int) -> Distribution:
    """The horizon less a gamma time on support, rounded down and capped at the horizon."""
    shorter = special.gammainc(shape, np.arange(horizon + 1) / scale)
    return np.diff(shorter, append=1.0)[::-1].copy()


@lru_cache(maxsize=256)
def fit_floored_gamma(mean: float, sd: float, horizon: int) -> tuple[float, float]:
    """The shape and scale at which `floored_gamma` has this mean and standard deviation."""

    def misfit(logs: Distribution) -> Distribution:
        shape, scale = np.exp(logs)
        return np.subtract(mean_and_sd(floored_gamma(shape, scale, horizon)), (mean, sd))

    if 0 < mean < horizon and 0 < sd**2 < mean * (horizon - mean):
        support = horizon - mean + 0.5
        start = np.clip(np.log([(support / sd) ** 2, sd**2 / support]), -19, 19)
        fit = optimize.least_squares(misfit, start, bounds=(-20, 20), xtol=1e-14, ftol=1e-14, gtol=1e-14)
        if np.abs(fit.fun).max() < 1e-6:
            return float(np.exp(fit.x[0])), float(np.exp(fit.x[1]))
    raise ValueError(f"no gamma time on support gives free days from 0 to {horizon} with mean {mean:g} and SD {sd:g}")


def tilt(probabilities: Distribution, gain: float, days: Distribution | None = None) -> Distribution:
    """Reweight each cell by exp(θ · days), with θ such that the mean rises by ``gain`` days."""
    if gain == 0:
        return probabilities
    values = np.arange(len(probabilities), dtype=float) if days is None else days
    target = values @ probabilities + gain
    with np.errstate(divide="ignore"):
        logs = np.log(probabilities)

    def miss(theta: float) -> float:
        return float(values @ special.softmax(logs + theta * values) - target)

    if not miss(-30) < -1e-9 < 1e-9 < miss(30):
        possible = values[probabilities > 0]
        raise ValueError(
            f"a gain of {gain:g} days puts the mean at {target:g}, "
            f"and it must lie between {possible.min():g} and {possible.max():g}"
        )
    return special.softmax(logs + optimize.brentq(miss, -30, 30, xtol=1e-14) * values)


def at_odds(share: float, times: float) -> float:
    """The share whose odds are so many times this one's."""
    return share * times / (1 - share + share * times)
