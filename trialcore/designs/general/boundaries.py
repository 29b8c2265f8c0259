"""Group-sequential tests at a look: one rule for simulated and real patients."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.general.dunnett_shares import MOST_ROUNDS, SETTLED, settled_shares
from trialcore.designs.general.trial import Evidence, Log, Verdict, Z
from trialcore.endpoints.endpoint import Test
from trialcore.stats.arrays import Array
from trialcore.stats.dunnett import shares_of_error
from trialcore.stats.jit import compiled, lean
from trialcore.stats.spending import Bounds, solve_bounds, spent, trend_bound

_FAR_OFF = 0.5  # a departure from the expected information, past which its bounds are no guide
_HIGHEST = 8.0  # z that a solved boundary can have, short of none


class Limits(NamedTuple):
    """By analysis, on the z scale."""

    uppers: Array
    floors: Array  # of futility
    stops: Array  # at or below which the uppers count on an arm leaving
    spent: Array  # the alpha of one side that a comparison has used,
    shares: Array  # and that over the alpha of all of them


class Tests(NamedTuple):
    """Arrays have a place for each look, and then one for the final analysis."""

    alpha: float  # of one side
    two_sided: bool
    spending: int
    parameter: float
    latest: Array  # the most information for which a look spends
    given: Array  # critical values; NaN for one that is solved
    shares: Array
    loadings: Array  # empty, unless the shares are Dunnett's
    exact: bool | None  # True to solve those again in each simulated trial; None spares compiling that
    floors: Array  # NaN for one that depends on the information
    z_powers: Array  # the normal quantile of each threshold of conditional power
    aims: Array  # the one critical value at which each of those powers may be taken to aim
    z_nominal: float  # the critical value of a trial with no looks
    beta: float  # 0, unless it is spent
    beta_spending: int
    beta_parameter: float
    drift: float  # at which it is
    binding: bool
    obeyed: bool
    # To spare a simulation most of the integration:
    expected: Array  # information,
    usual_uppers: Array  # and the bounds there
    usual_floors: Array
    steepest: float  # more than any bound moves, for each unit of departure

    @lean
    def judge_arms(self, test: Test, evidence: Evidence, log: Log, row: int) -> None:
        """It integrates only if a z is so near a usual bound that this trial's own could lie on its other side."""
        look, doubt, unsure = log.look[row], self.steepest * _departure(self, log, row), False
        active, known, scores = log.judged[row], evidence.known, log.figures[row, Z]
        upper, floor = self.usual_uppers[look], floor_at(self, self.aims, look, log.fraction[row])
        floor_moves, floor = math.isnan(floor), self.usual_floors[look] if math.isnan(floor) else floor
        least = 0.0 if self.binding else self.z_nominal  # no boundary is lower
        for arm in range(1, len(active)):
            if active[arm]:
                z = scores[arm] = test.z_of(evidence.totals, arm)
                size = abs(z) if self.two_sided else z
                near = size >= least and abs(min(size, _HIGHEST) - min(upper, _HIGHEST)) <= doubt
                unsure |= near and math.isnan(self.given[look])
                unsure |= floor_moves and self.obeyed and not abs(z - floor) > doubt
        if unsure:
            upper, floor = _own_bounds(self, log.look[: row + 1], log.fraction[: row + 1], self.exact)
        for arm in range(1, len(active)):
            if active[arm]:
                informed = known[arm] > 0 and (scores[arm] != 0 or test.is_informative(evidence.totals, arm))
                log.verdict[row, arm] = verdict_of(self, look, scores[arm], upper, floor, informed).value


@lean
def verdict_of(rule: Tests, look: int, z: float, upper: float, floor: float, informed: bool) -> Verdict:
    if z >= upper:
        return Verdict.BENEFIT
    if rule.two_sided and z <= -upper:
        return Verdict.HARM
    if look == len(rule.given) - 1:
        return Verdict.NO_DIFFERENCE
    return Verdict.FUTILITY if rule.obeyed and informed and z <= floor else Verdict.CONTINUE


@lean
def _departure(rule: Tests, log: Log, row: int) -> float:
    """The largest relative gap between a step in the information and the one that was expected."""
    most = 0.0 if log.look[row] == row else math.inf
    for k in range(row + 1):
        own = log.fraction[k] - (log.fraction[k - 1] if k else 0.0)
        usual = rule.expected[k] - (rule.expected[k - 1] if k else 0.0)
        most = max(most, abs(own - usual) / min(own, usual))
    return most if most < _FAR_OFF else math.inf


@lean
def floor_at(rule: Tests, aims: Array, look: int, t: float) -> float:
    """NaN if it must be integrated for."""
    return rule.floors[look] if math.isnan(rule.z_powers[look]) else trend_bound(t, aims[look], rule.z_powers[look])


@compiled
def alpha_due(rule: Tests, looks: Array, fractions: Array) -> Array:
    """By each of these analyses, to all comparisons together. The final one has all that is left."""
    due = np.empty(len(looks))
    for k in range(len(looks)):
        final, t = looks[k] == len(rule.given) - 1, min(fractions[k], rule.latest[looks[k]])
        due[k] = rule.alpha if final else spent(rule.spending, rule.parameter, rule.alpha, t)
    return due


@compiled
def limits_with_shares(rule: Tests, aims: Array, looks: Array, fractions: Array, due: Array, shares: Array) -> Limits:
    given, betas = Bounds(np.empty(len(looks)), np.empty(len(looks)), due), np.zeros(len(looks))
    for k in range(len(looks)):
        given.uppers[k], given.floors[k] = rule.given[looks[k]], floor_at(rule, aims, looks[k], fractions[k])
        if rule.beta:
            betas[k] = spent(
                rule.beta_spending, rule.beta_parameter, rule.beta, min(fractions[k], rule.latest[looks[k]])
            )
    uppers, floors, used = solve_bounds(fractions, due * shares, given, rule.two_sided, rule.binding, betas, rule.drift)
    stops = np.empty(len(looks))
    for k in range(len(looks)):
        stops[k] = max(floors[k] if rule.binding else -math.inf, -uppers[k] if rule.two_sided else -math.inf)
    return Limits(uppers, floors, stops, used, shares)


@compiled
def scaled_limits(rule: Tests, looks: Array, fractions: Array, due: Array) -> Limits:
    """With each comparison's share of the alpha as it was planned. That is exact unless the shares are Dunnett's."""
    return limits_with_shares(rule, rule.aims, looks, fractions, due, rule.shares[looks])


@compiled
def dunnett_limits(rule: Tests, looks: Array, fractions: Array, due: Array) -> Limits:
    """As `limits_at` solves them, for a kernel."""
    limits = scaled_limits(rule, looks, fractions, due)
    for _ in range(MOST_ROUNDS):
        before, shares = limits.shares, shares_of_error(fractions, limits.uppers, limits.stops, rule.loadings)
        limits = limits_with_shares(rule, rule.aims, looks, fractions, due, shares)
        if np.abs(shares / before - 1).max() < SETTLED:
            break
    return limits


def limits_at(rule: Tests, looks: Array, fractions: Array, exact: bool = True) -> Limits:
    """Unless ``exact``, Dunnett's shares stay as they were planned."""
    due, shares = alpha_due(rule, looks, fractions), rule.shares[looks]

    def bounds_under(shares: Array) -> tuple[Array, Array]:
        limits = limits_with_shares(rule, rule.aims, looks, fractions, due, shares)
        return limits.uppers, limits.stops

    if exact and len(rule.loadings):
        shares = settled_shares(fractions, rule.loadings, shares, bounds_under)
    return limits_with_shares(rule, rule.aims, looks, fractions, due, shares)


@compiled
def _own_bounds(rule: Tests, looks: Array, fractions: Array, exact: bool | None) -> tuple[float, float]:
    due = alpha_due(rule, looks, fractions)
    limits = (
        scaled_limits(rule, looks, fractions, due) if exact is None else dunnett_limits(rule, looks, fractions, due)
    )
    return limits.uppers[-1], limits.floors[-1]
