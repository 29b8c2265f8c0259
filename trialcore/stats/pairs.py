"""Win statistics: every treated patient against every control in the same stratum.

Patients with the same stratum and outcome form a *group*. A `Tally` says, for each group, how many patients of each arm
it beats and loses to. All the statistics follow from that, whether or not the outcomes can be put in one order.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from trialcore.stats.arrays import Array

Z_95 = float(special.ndtri(0.975))


class Tally(NamedTuple):
    stratum: Array  # (groups), from 0 up
    size: Array  # (2, groups): control, treated
    beats: Array  # (2, groups)
    loses_to: Array  # (2, groups)


class WinStatistics(NamedTuple):
    wins: int
    losses: int
    ties: int
    index: float  # type: ignore[assignment]
    ci: tuple[float, float]
    win_ratio: float | None
    win_ratio_ci: tuple[float, float] | None
    z: float


def group(stratum: Array, treated: Array, outcomes: Array) -> tuple[Array, Array, Array]:
    """Sort patients by stratum, then by each outcome in turn. Returns each group's stratum, outcomes and size."""
    order = np.lexsort([*outcomes.T[::-1], stratum])
    stratum, treated, outcomes = stratum[order], treated[order], outcomes[order]
    same = (outcomes[1:] == outcomes[:-1]) | (np.isnan(outcomes[1:]) & np.isnan(outcomes[:-1]))
    first = np.r_[True, (stratum[1:] != stratum[:-1]) | ~same.all(axis=1)]
    number = np.cumsum(first) - 1
    size = np.array([np.bincount(number, ~treated), np.bincount(number, treated)])
    return np.unique(stratum[first], return_inverse=True)[1], outcomes[first], size


def ordered_tally(stratum: Array, size: Array) -> Tally:
    """For groups that are sorted from worst to best within their strata."""
    totals = np.array([np.bincount(stratum, arm) for arm in size])
    earlier_strata = (np.cumsum(totals, axis=1) - totals)[:, stratum]
    beats = np.cumsum(size, axis=1) - size - earlier_strata
    return Tally(stratum, size, beats, totals[:, stratum] - beats - size)


def index_interval(index: Array | float, se: Array | float, quantile: float = Z_95) -> tuple[Array, Array]:
    """The interval, made on the logit scale, where it is also the interval of the log win odds."""
    with np.errstate(all="ignore"):
        half = np.nan_to_num(quantile * np.divide(se, index * (1 - np.asarray(index))))
        return special.expit(special.logit(index) - half), special.expit(special.logit(index) + half)


def _widest_interval(index: float, n: float, quantile: float) -> tuple[float, float]:
    """Wilson's interval at the largest variance that the index can have, for data that show no variance at all."""
    k = quantile**2 / n
    half = np.sqrt(k * index * (1 - index) + k**2 / 4)
    return max((index + k / 2 - half) / (1 + k), 0.0), min((index + k / 2 + half) / (1 + k), 1.0)


def _test_based(effect: float, z: float, quantile: float) -> Array:
    """The interval whose standard error is that which gives the test's z."""
    return effect + np.array([-1, 1]) * quantile * abs(effect / z)


def win_statistics(tally: Tally, quantile: float = Z_95) -> WinStatistics:
    """Strata weigh as in van Elteren's test. At least one must hold both arms."""

    def by_stratum(values: Array) -> Array:
        return np.bincount(tally.stratum, values)

    control, treated = tally.size
    n_control, n_treated = by_stratum(control), by_stratum(treated)
    n, pairs = n_control + n_treated, n_control * n_treated
    wins, losses = by_stratum(treated * tally.beats[0]), by_stratum(treated * tally.loses_to[0])
    weight = 1 / (n + 1) / (pairs / (n + 1)).sum()

    def variance(win: float, loss: float) -> float:
        """Of the weighted sum of win · wins + loss · losses, from the spread of each patient's own part in it."""
        total = np.zeros(len(n))
        parts = win * tally.loses_to[1] + loss * tally.beats[1], win * tally.beats[0] + loss * tally.loses_to[0]
        for size, count, part in zip(tally.size, (n_control, n_treated), parts, strict=True):
            mean = by_stratum(size * part) / np.maximum(count, 1)
            total += by_stratum(size * (part - mean[tally.stratum]) ** 2) * count / np.maximum(count - 1, 1)
        # One patient shows no spread, so such a stratum takes its variance under the null.
        return float(weight**2 @ np.where(np.minimum(n_control, n_treated) < 2, null * (win - loss) ** 2 / 4, total))

    # Finkelstein and Schoenfeld's permutation variance, which for ordered outcomes is the tie-corrected Wilcoxon one.
    scores = (tally.beats - tally.loses_to).sum(axis=0)
    null = pairs * by_stratum((control + treated) * scores**2) / np.maximum(n * (n - 1), 1)
    won, lost = float(weight @ wins), float(weight @ losses)
    z = (won - lost) / np.sqrt(weight**2 @ null) if null.any() else 0.0

    index, se = min(max(0.5 + (won - lost) / 2, 0.0), 1.0), np.sqrt(variance(0.5, -0.5))
    regular = se > 1e-12 and 1e-12 < index < 1 - 1e-12
    low, high = (
        index_interval(index, se, quantile)
        if regular
        else _widest_interval(index, np.minimum(n_control, n_treated).sum(), quantile)
    )
    ratio, ratio_ci = won / lost if lost else None, None
    if ratio and (half := quantile * np.sqrt(variance(1 / won, -1 / lost))):
        ratio_ci = float(ratio * np.exp(-half)), float(ratio * np.exp(half))
    # In a close call these variances and the test's can lie on two sides of significance. The test's then serves.
    if z and (low > 0.5 or high < 0.5) != (abs(z) > quantile):
        if 0 < index < 1:
            low, high = special.expit(_test_based(special.logit(index), z, quantile))
        else:
            low, high = np.clip(0.5 + _test_based(index - 0.5, z, quantile), 0, 1)
    if z and ratio and ratio_ci and (ratio_ci[0] > 1 or ratio_ci[1] < 1) != (abs(z) > quantile):
        ratio_ci = tuple(np.exp(_test_based(np.log(ratio), z, quantile)).tolist())
    counts = round(wins.sum()), round(losses.sum()), round((pairs - wins - losses).sum())
    return WinStatistics(*counts, index, (float(low), float(high)), ratio, ratio_ci, float(z))
