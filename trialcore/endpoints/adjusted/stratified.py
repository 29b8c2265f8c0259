"""The classical tests within strata. A stratum that lacks either arm adds nothing to them."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.endpoints.adjusted.coefficient import log_ratio
from trialcore.endpoints.adjusted.risks import DIFFERENCE, RATIO
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.proportions import likeliest_rate
from trialcore.stats.ranks import rank_sum, rank_sum_skewness
from trialcore.stats.regression.cox import begins_stratum, end_of_ties, row_of
from trialcore.stats.regression.model import Model
from trialcore.stats.skewness import allowing_for_skew

_CONTROL, _TREATED = 0, 1
_NO, _YES = 0, 1


@no_refcount
def _tabulate(model: Model, table: Array, arm: int) -> None:
    """A table with one level counts patients, whatever their outcomes."""
    rows = model.rows
    table.fill(0)
    for row in range(rows.size[0]):
        if rows.arm[row] == 0 or rows.arm[row] == arm:
            level = np.uint32(rows.outcome[row]) if table.shape[2] > 1 else np.uint32(0)
            table[rows.stratum[row], np.uint32(rows.arm[row] > 0), level] += rows.patients[row]


@no_refcount
def _efficiency(model: Model, table: Array, arm: int) -> float:
    """The sum of the strata's n₀n / (n₀ + n), over that of all patients together."""
    _tabulate(model, table, arm)
    within = all_controls = all_treated = 0.0
    for stratum in range(len(table)):
        controls, treated = table[stratum, _CONTROL].sum(), table[stratum, _TREATED].sum()
        within += controls * treated / max(controls + treated, 1.0)
        all_controls += controls
        all_treated += treated
    return within * (1 / all_controls + 1 / all_treated) if within else 1.0


@no_refcount
def _z_of(statistic: float, variance: float, third_cumulant: float, corrected: bool) -> float:
    if not variance > 0:
        return math.nan
    z = statistic / math.sqrt(variance)
    return allowing_for_skew(z, third_cumulant / variance**1.5) if corrected else z


class MantelHaenszel(NamedTuple):
    better: float
    margin: float
    effect: int
    corrected: bool

    @no_refcount
    def model_z(self, model: Model, table: Array, arm: int) -> float:
        """Miettinen and Nurminen's test of a common difference. With no margin, it is Mantel and Haenszel's."""
        _tabulate(model, table, arm)
        gap = -self.better * self.margin + 0.0
        statistic = variance = third = 0.0
        for stratum in range(len(table)):
            n0, n1 = table[stratum, _CONTROL].sum(), table[stratum, _TREATED].sum()
            if n0 and n1:
                x0, x1 = table[stratum, _CONTROL, _YES], table[stratum, _TREATED, _YES]
                weight = n0 * n1 / (n0 + n1)
                p1 = likeliest_rate(x1, n1, x0, n0, gap)
                p0 = p1 - gap
                statistic += weight * (x1 / n1 - x0 / n0 - gap)
                variance += weight**2 * (p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0) * (n0 + n1) / (n0 + n1 - 1)
                third += weight**3 * (p1 * (1 - p1) * (1 - 2 * p1) / n1**2 - p0 * (1 - p0) * (1 - 2 * p0) / n0**2)
        return self.better * _z_of(statistic, variance, third, self.corrected)

    @no_refcount
    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        _tabulate(model, table, arm)
        if self.effect == DIFFERENCE:
            estimate, variance = _common_difference(table)
        elif self.effect == RATIO:
            estimate, variance = _common_ratio(table)
        else:
            estimate, variance = _common_odds_ratio(table)
        if not abs(estimate) < math.inf:
            return math.nan, math.nan, math.nan
        return estimate, math.sqrt(variance) if variance > 0 else math.nan, math.inf

    @no_refcount
    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        return _efficiency(model, table, arm)


@no_refcount
def _cells(table: Array, stratum: int) -> tuple[float, float, float, float, float]:
    """The arm's patients with the event and without it, the same of the controls, and all of them or else 1."""
    a, b = table[stratum, _TREATED, _YES], table[stratum, _TREATED, _NO]
    c, d = table[stratum, _CONTROL, _YES], table[stratum, _CONTROL, _NO]
    return a, b, c, d, max(a + b + c + d, 1.0)


@no_refcount
def _common_difference(table: Array) -> tuple[float, float]:
    """With Sato's variance."""
    difference = weight = p = q = 0.0
    for stratum in range(len(table)):
        a, b, c, d, n = _cells(table, stratum)
        n1, n0 = a + b, c + d
        difference += (a * n0 - c * n1) / n
        weight += n0 * n1 / n
        p += (n1**2 * c - n0**2 * a + n1 * n0 * (n0 - n1) / 2) / n**2
        q += (a * d + c * b) / (2 * n)
    return difference / weight, (difference / weight * p + q) / weight**2


@no_refcount
def _common_ratio(table: Array) -> tuple[float, float]:
    """Its logarithm, with Greenland and Robins's variance."""
    above = below = spread = 0.0
    for stratum in range(len(table)):
        a, b, c, d, n = _cells(table, stratum)
        above += a * (c + d) / n
        below += c * (a + b) / n
        spread += ((a + b) * (c + d) * (a + c) - a * c * n) / n**2
    return math.log(above / below), spread / (above * below)


@no_refcount
def _common_odds_ratio(table: Array) -> tuple[float, float]:
    """Its logarithm, with the variance of Robins, Breslow and Greenland."""
    above = below = of_above = of_both = of_below = 0.0
    for stratum in range(len(table)):
        a, b, c, d, n = _cells(table, stratum)
        r, s, concordant, discordant = a * d / n, b * c / n, (a + d) / n, (b + c) / n
        above += r
        below += s
        of_above += concordant * r
        of_both += concordant * s + discordant * r
        of_below += discordant * s
    return math.log(above / below), (of_above / above**2 + of_both / (above * below) + of_below / below**2) / 2


class VanElteren(NamedTuple):
    """The estimate is that of the model, which has a term for each stratum."""

    corrected: bool

    @no_refcount
    def model_z(self, model: Model, table: Array, arm: int) -> float:
        _tabulate(model, table, arm)
        statistic = variance = third = 0.0
        for stratum in range(len(table)):
            controls, treated = table[stratum, _CONTROL], table[stratum, _TREATED]
            excess, own_variance, n = rank_sum(controls, treated)
            statistic += excess / (n + 1)
            variance += own_variance / (n + 1) ** 2
            third += rank_sum_skewness(controls, treated) * own_variance**1.5 / (n + 1) ** 3
        return _z_of(statistic, variance, third, self.corrected)

    @no_refcount
    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        return log_ratio(model, arm)

    @no_refcount
    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        return _efficiency(model, table, arm)


class StratifiedLogRank(NamedTuple):
    """The estimate is that of Cox's model, with a baseline hazard for each stratum."""

    better: float
    corrected: bool

    @no_refcount
    def model_z(self, model: Model, table: Array, arm: int) -> float:
        rows, keys = model.rows, model.fit.order[0]
        model.family.prepare_rows(rows, model.fit)
        statistic = variance = controls = treated = 0.0
        first = 0
        while first < rows.size[0]:
            if begins_stratum(rows, keys, first):
                controls = treated = 0.0
            end = end_of_ties(rows, keys, first)
            events = own_events = 0
            for place in range(first, end):
                row = row_of(keys[place])
                is_control, is_treated = rows.arm[row] == 0, rows.arm[row] == arm
                controls += is_control
                treated += is_treated
                events += (rows.outcome[row] > 0) & (is_control | is_treated)
                own_events += (rows.outcome[row] > 0) & is_treated
            if events and controls and treated:
                at_risk = controls + treated
                share = treated / at_risk
                own_variance = events * share * (1 - share) * (at_risk - events) / (at_risk - 1)
                statistic += own_events - events * share
                variance += own_variance
            first = end
        _tabulate(model, table, arm)
        third = variance * (1 - 2 * table[:, _TREATED].sum() / table.sum())  # as if the arms' shares never moved
        return self.better * _z_of(statistic, variance, third, self.corrected)

    @no_refcount
    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        return log_ratio(model, arm)

    @no_refcount
    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        return _efficiency(model, table, arm)
