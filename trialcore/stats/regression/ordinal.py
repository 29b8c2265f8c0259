"""Proportional odds, where logit P(outcome ≤ level) is that level's cut-point less the predictor.

An outcome is the number of its level. A level that no patient has is left out, so the cut-points in use lie between
the levels that are seen.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, vectorized
from trialcore.stats.logarithm import exp, log
from trialcore.stats.regression.model import CUTS_IN_USE, IS_WARM, Fit, Rows
from trialcore.stats.regression.sums import patients_in

_FAR = 1e100  # stands for the infinite odds at either end of the scale


class Ordinal(NamedTuple):
    """The model has a coefficient for each level, of which at least the last is never in use."""

    levels: int
    has_variance: bool = False

    @no_refcount
    def prepare_rows(self, rows: Rows, fit: Fit) -> None:
        """Leaves each row's rank, among the levels that are seen, in the first row of ``fit.order``."""
        size, first_cut = rows.size[0], _first_cut(self, rows, fit)
        counts, rank_of = fit.spare[0][: self.levels], fit.spare[1]
        counts.fill(0)
        for row in range(size):
            counts[np.uint32(rows.outcome[row])] += rows.patients[row]
        seen = 0
        for level in range(self.levels):
            rank_of[level] = seen
            seen += counts[level] > 0
        ranks = fit.order[0]
        for row in range(size):
            ranks[row] = rank_of[np.uint32(rows.outcome[row])]

        if fit.notes[IS_WARM] and fit.notes[CUTS_IN_USE] == seen - 1:
            return
        fit.notes[CUTS_IN_USE] = max(seen - 1, 0)
        fit.coefficients.fill(0)
        patients = patients_in(rows)
        below = 0.0
        for level in range(self.levels):
            below += counts[level]
            if counts[level] and below < patients:
                fit.coefficients[first_cut + int(rank_of[level])] = math.log(below / (patients - below))

    @no_refcount
    def weigh_rows(self, rows: Rows, fit: Fit, with_information: bool) -> float:
        size, first_cut, cuts = rows.size[0], _first_cut(self, rows, fit), int(fit.notes[CUTS_IN_USE])
        odds_at = fit.spare[0][: cuts + 1]  # of being at or below each rank, for a predictor of 0
        for cut in range(cuts):
            odds_at[cut] = math.exp(fit.coefficients[first_cut + cut])
            if cut and not odds_at[cut] > odds_at[cut - 1]:
                return -math.inf
        odds_at[cuts] = _FAR

        ranks = fit.order[0][:size]
        upper, lower, chance = fit.scratch[1][:size], fit.scratch[2][:size], fit.scratch[3][:size]
        for row in range(size):
            upper[row] = odds_at[np.uint64(ranks[row])]
            lower[row] = odds_at[np.uint64(ranks[row] - 1)] if ranks[row] else 1 / _FAR
        _to_densities(rows.patients, fit.predictor, upper, lower, chance, fit.residual, fit.weight)
        _add_cut_points(rows, fit, first_cut, with_information)
        return _log_likelihood(rows.patients, chance)

    @no_refcount
    def weight_slope(self, rows: Rows, fit: Fit, row: int) -> float:
        return 0.0


@no_refcount
def _first_cut(family: Ordinal, rows: Rows, fit: Fit) -> int:
    return len(fit.coefficients) - len(rows.numbers) - family.levels


@no_refcount
def _to_densities(
    count: Array, predictor: Array, upper: Array, lower: Array, chance: Array, residual: Array, weight: Array
) -> None:
    """``upper`` and ``lower`` come as the odds at each row's two cut-points. They leave as the logistic densities
    there, times the row's count."""
    for row in range(len(chance)):
        chance[row] = exp(-min(max(predictor[row], -100.0), 100.0))
    for row in range(len(chance)):
        high, low = upper[row] * chance[row], lower[row] * chance[row]
        above_high, above_low = 1 / (1 + high), 1 / (1 + low)
        chance[row] = (high - low) * above_high * above_low
        upper[row] = count[row] * high * above_high * above_high
        lower[row] = count[row] * low * above_low * above_low
        residual[row] = count[row] * (low * above_low - above_high)
    for row in range(len(chance)):
        weight[row] = upper[row] + lower[row]


@no_refcount
def _add_cut_points(rows: Rows, fit: Fit, first_cut: int, with_information: bool) -> None:
    """With f the density at a cut-point and P the row's chance, the log likelihood's slope in that cut-point is ±f/P.

    Its curvature with the predictor is f. That between the two cut-points is the same for all rows of a level.
    """
    size, cuts = rows.size[0], int(fit.notes[CUTS_IN_USE])
    ranks, upper, lower, chance = fit.order[0], fit.scratch[1], fit.scratch[2], fit.scratch[3]
    information, gradient = fit.information, fit.gradient
    counts, at_upper, at_lower = fit.spare[1], fit.spare[2], fit.spare[3]
    for sums in (counts, at_upper, at_lower):
        sums[: cuts + 1].fill(0)
    for row in range(size):
        level = np.uint64(ranks[row])
        counts[level] += rows.patients[row]
        at_upper[level] += upper[row] / chance[row]
        at_lower[level] += lower[row] / chance[row]
    for cut in range(cuts):
        gradient[first_cut + cut] += at_upper[cut] - at_lower[cut + 1]
    if not with_information:
        return

    for rank in range(1, cuts):
        gap = fit.coefficients[first_cut + rank] - fit.coefficients[first_cut + rank - 1]
        curvature = counts[rank] / (2 * math.sinh(gap / 2)) ** 2
        information[first_cut + rank, first_cut + rank] += curvature
        information[first_cut + rank - 1, first_cut + rank - 1] += curvature
        information[first_cut + rank - 1, first_cut + rank] -= curvature
    first_number = len(gradient) - len(rows.numbers)
    for row in range(size):
        for cut, density in ((ranks[row], upper[row]), (ranks[row] - 1, lower[row])):
            if 0 <= cut < cuts:
                own = np.uint64(first_cut + cut)
                information[own, own] += density
                for column in range(len(rows.numbers)):
                    information[own, np.uint64(first_number + column)] -= density * rows.numbers[column, row]
                for factor in range(len(rows.factors)):
                    information[rows.factors[factor, row], own] -= density
    for cut in range(first_cut, first_cut + cuts):
        fit.weighted_squares[cut] += information[cut, cut]


@vectorized
def _log_likelihood(count: Array, chance: Array) -> float:
    found = 0.0
    for row in range(len(chance)):
        found += count[row] * log(chance[row])
    return found
