"""How patients differ at baseline, as the distribution of their shifts toward a better outcome.

A design's assumptions describe a whole arm. A law needs the outcomes of a patient whose shift is 0, which is the mean.
This module goes from either to the other.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, roots_hermitenorm

from trialcore.stats.arrays import Array
from trialcore.stats.proportional_odds import shifted

_NODES = 40  # for a normal
_MOST_POINTS = 400  # beyond which the shifts are put on an even grid


class Category(NamedTuple):
    shares: tuple[float, ...]
    shifts: tuple[float, ...]  # with a mean of 0


class CaseMix(NamedTuple):
    """The variables are independent. Numbers, and the effects of sites, together give one normal."""

    categories: tuple[Category, ...] = ()
    normal_variance: float = 0.0

    def variance(self) -> float:
        of_categories = (float(np.dot(each.shares, np.square(each.shifts))) for each in self.categories)
        return self.normal_variance + sum(of_categories)

    def points(self) -> tuple[Array, Array]:
        """Shifts, and the share of patients that each stands for."""
        return _points(self)

    def typical(self, shares: Array) -> Array:
        """From a whole arm's shares of ordered outcomes, worst first, to those of a patient whose shift is 0."""
        if not self.variance():
            return shares
        shifts, weights = self.points()
        below = np.minimum(np.cumsum(shares)[:-1], 1)
        centre, reach = logit(np.clip(below, 1e-300, 1 - 1e-16)), np.abs(shifts).max()
        low, high = centre - reach, centre + reach
        for _ in range(50):
            middle = (low + high) / 2
            too_few = expit(middle[:, None] - shifts) @ weights < below
            low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
        return np.diff(np.where((below > 0) & (below < 1), expit(low), below), prepend=0, append=1)

    def by_shift(self, typical: Array) -> Array:
        """The shares of ordered outcomes at each of the `points`."""
        below = expit(logit(np.minimum(np.cumsum(typical)[:-1], 1)) - self.points()[0][:, None])
        return np.diff(below, prepend=0, append=1)

    def with_odds_ratio(self, shares: Array, log_odds: float) -> Array:
        """A whole arm's shares, once every patient's own odds of a better outcome have moved by so much."""
        if not (self.variance() and log_odds):
            return shifted(shares, log_odds)
        return np.array(self.points()[1] @ self.by_shift(shifted(self.typical(shares), log_odds)))

    def gain_in_odds(self, shares: Array) -> float:
        """The factor by which adjusting for every variable raises z, for a small effect on ordered outcomes.

        By Whitehead's formula, a patient's information on a log odds ratio is in proportion to 1 - Σp³.
        """
        unadjusted = 1 - (shares**3).sum()
        if not (self.variance() and unadjusted > 0):
            return 1.0
        adjusted = self.points()[1] @ (1 - (self.by_shift(self.typical(shares)) ** 3).sum(axis=1))
        below = np.cumsum(shares)[:-1]
        step = 1e-4
        moved = below - np.cumsum(self.with_odds_ratio(shares, step))[:-1]
        seen_unadjusted = 3 * (moved / step) @ (shares[:-1] + shares[1:])
        return float(math.sqrt(adjusted * unadjusted) / seen_unadjusted)

    def survival(self, typical_hazards: Array, direction: int) -> Array:
        """A whole arm's, at these cumulative hazards. ``direction`` is 1 if a shift raises the hazard, or else -1."""
        shifts, weights = self.points()
        return np.array(np.exp(-typical_hazards[..., None] * np.exp(direction * shifts)) @ weights)

    def typical_hazards(self, whole: Array, direction: int) -> Array:
        """The cumulative hazards at a shift of 0 that give a whole arm these."""
        reach = np.abs(self.points()[0]).max()
        low, high = np.full(len(whole), -reach), np.full(len(whole), reach)
        for _ in range(50):
            middle = (low + high) / 2
            too_low = self.survival(whole * np.exp(middle), direction) > np.exp(-whole)
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return np.array(whole * np.exp(low))


ALIKE = CaseMix()


@lru_cache(maxsize=32)
def _points(mix: CaseMix) -> tuple[Array, Array]:
    shifts, weights = np.zeros(1), np.ones(1)
    if mix.normal_variance:
        nodes, weights = roots_hermitenorm(_NODES)
        kept = weights > 1e-12
        shifts, weights = math.sqrt(mix.normal_variance) * nodes[kept], weights[kept] / weights[kept].sum()
    for category in mix.categories:
        shifts = np.add.outer(shifts, category.shifts).ravel()
        weights = np.outer(weights, category.shares).ravel()
        if len(shifts) > _MOST_POINTS and np.ptp(shifts):
            shifts, weights = _on_a_grid(shifts, weights)
    return shifts, weights


def _on_a_grid(shifts: Array, weights: Array) -> tuple[Array, Array]:
    """Each weight is shared between the two nearest points, which keeps the mean."""
    grid, spacing = np.linspace(shifts.min(), shifts.max(), _MOST_POINTS, retstep=True)
    place = (shifts - grid[0]) / spacing
    lower = np.minimum(place.astype(int), _MOST_POINTS - 2)
    to_upper = weights * (place - lower)
    return grid, np.bincount(lower, weights - to_upper, _MOST_POINTS) + np.bincount(lower + 1, to_upper, _MOST_POINTS)
