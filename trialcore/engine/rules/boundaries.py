"""Group-sequential tests, where all questions share one information fraction and one set of boundaries."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence, Questions
from trialcore.engine.log import ESTIMATE, STANDARD_ERROR, Log, Verdict, Z
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.stats.arrays import Array
from trialcore.stats.dunnett import MOST_ROUNDS, SETTLED, shares_of_error
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.spending import Bounds, solve_bounds, spent, trend_bound

_FAR_OFF = 0.5  # a relative departure from the expected information, past which the usual boundaries are no guide
_HIGHEST = 8.0  # z that a solved boundary can have, short of none


# How a two-sided trial tests for harm.
MIRRORED = 0  # its boundary is minus that for benefit
UNBOUND = 1  # minus the one that benefit would have, if futility did not bind
AT_THE_END = 2  # only at the final analysis, which has all of that side's alpha


class Boundary(NamedTuple):
    """At one analysis, on the z scale. An infinite one cannot be crossed."""

    upper: float  # of benefit
    lower: float  # of harm
    floor: float  # of futility


class Limits(NamedTuple):
    """The boundaries of several analyses, with an entry for each."""

    uppers: Array
    lowers: Array
    floors: Array  # of futility
    stops: Array  # at or below which the uppers count on an arm leaving
    spent: Array  # the alpha of one side that a comparison has used
    shares: Array  # and that over the alpha of all comparisons

    def last(self) -> Boundary:
        return Boundary(float(self.uppers[-1]), float(self.lowers[-1]), float(self.floors[-1]))


class GroupSequential(NamedTuple):
    """Arrays have a place for each look, and then one for the final analysis."""

    # Stopping for benefit or harm.
    alpha: float  # of one side
    two_sided: bool
    harm: int  # MIRRORED, UNBOUND or AT_THE_END
    spending: int  # its place in `stats.spending.FAMILIES`
    spending_parameter: float
    spends_up_to: Array  # the most information for which a look spends
    given_uppers: Array  # critical values that the design states; NaN for one that is solved
    shares: Array  # of the alpha, for each comparison
    loadings: Array  # empty, unless the shares are Dunnett's
    # True to solve Dunnett's shares again in each simulated trial. With None, numba compiles no such code.
    exact: bool | None
    z_nominal: float  # the critical value of a trial with no looks
    # Stopping for futility.
    floors: Array  # NaN for one that depends on the information
    z_powers: Array  # the normal quantile of each threshold of conditional power
    aims: Array  # the one critical value at which each of those powers may be taken to aim
    beta: float  # 0, unless it is spent
    beta_spending: int
    beta_parameter: float
    drift: float  # the mean of the final z under which beta is spent
    binding: bool
    obeyed: bool
    # To spare a simulation most of the integration.
    expected: Array  # the information fraction that is expected at each analysis
    usual_uppers: Array  # the boundaries at that information
    usual_lowers: Array
    usual_floors: Array
    steepest: float  # more than any boundary moves, for each unit of departure from that information

    @no_refcount
    def judge_look(self, questions: Questions, evidence: Evidence, log: Log, row: int) -> bool:
        least_fraction = LEAST_STEP + (log.fraction[row - 1] if row else 0.0)
        if log.fraction[row] < least_fraction:
            if not log.final[row]:
                return False
            log.fraction[row] = least_fraction

        figures = log.figures[row]
        for question in range(figures.shape[1]):
            if log.judged[row, question]:
                figures[Z, question] = questions.z_for(evidence, question)
        boundary = _boundary_for(self, log, row)
        for question in range(figures.shape[1]):
            if log.judged[row, question]:
                z = figures[Z, question]
                # This matters only to futility, so the slower question is asked only at or below that boundary.
                informed = z > boundary.floor or questions.says_anything(evidence, question)
                verdict = verdict_of(self, log.final[row], z, boundary, informed)
                log.verdict[row, question] = verdict.value
                if verdict != Verdict.CONTINUE:
                    estimate, se = questions.estimate_for(evidence, question)
                    figures[ESTIMATE, question], figures[STANDARD_ERROR, question] = estimate, se
        return True


@no_refcount
def verdict_of(rule: GroupSequential, final: bool, z: float, boundary: Boundary, informed: bool) -> Verdict:
    """Data that say nothing are not ``informed``, and cannot show futility."""
    if z >= boundary.upper:
        return Verdict.BENEFIT
    if z <= boundary.lower:
        return Verdict.HARM
    if final:
        return Verdict.NO_DIFFERENCE
    if rule.obeyed and informed and z <= boundary.floor:
        return Verdict.FUTILITY
    return Verdict.CONTINUE


@no_refcount
def _boundary_for(rule: GroupSequential, log: Log, row: int) -> Boundary:
    """This look's own boundaries, or usual ones that give the same verdicts.

    A trial's own boundaries depend on the information that it had at each look, and need an integration. That is done
    only if some z is so near a usual boundary that the trial's own could lie on its other side.
    """
    look = log.look[row]
    upper, lower = rule.usual_uppers[look], rule.usual_lowers[look]
    floor = floor_at(rule, rule.aims, look, log.fraction[row])
    upper_moves = math.isnan(rule.given_uppers[look])
    floor_moves = math.isnan(floor)
    if floor_moves:
        floor = rule.usual_floors[look]

    reach = rule.steepest * _departure(rule, log, row)
    lowest_upper = 0.0 if rule.binding else rule.z_nominal
    too_near = False
    for question in range(log.judged.shape[1]):
        if log.judged[row, question]:
            z = log.figures[row, Z, question]
            if upper_moves and z >= lowest_upper:
                too_near |= abs(min(z, _HIGHEST) - min(upper, _HIGHEST)) <= reach
            if upper_moves and rule.two_sided and -z >= lowest_upper:
                too_near |= abs(min(-z, _HIGHEST) - min(-lower, _HIGHEST)) <= reach
            if floor_moves and rule.obeyed:
                too_near |= not abs(z - floor) > reach  # so written that a NaN counts as near
    if too_near:
        return _solved_boundary(rule, log.look[: row + 1], log.fraction[: row + 1], rule.exact)
    return Boundary(upper, lower, floor)


@no_refcount
def _departure(rule: GroupSequential, log: Log, row: int) -> float:
    """The largest relative gap between a step in the information and the one that was expected."""
    if log.look[row] != row:  # a look was not held
        return math.inf
    most = 0.0
    for k in range(row + 1):
        own = log.fraction[k] - (log.fraction[k - 1] if k else 0.0)
        usual = rule.expected[k] - (rule.expected[k - 1] if k else 0.0)
        most = max(most, abs(own - usual) / min(own, usual))
    return most if most < _FAR_OFF else math.inf


@compiled
def _solved_boundary(rule: GroupSequential, looks: Array, fractions: Array, exact: bool | None) -> Boundary:
    due = alpha_due(rule, looks, fractions)
    if exact is None:  # with the shares as they were planned, which is exact unless they are Dunnett's
        limits = limits_with_shares(rule, rule.aims, looks, fractions, due, rule.shares[looks])
    else:
        limits = _dunnett_limits(rule, looks, fractions, due)
    return Boundary(limits.uppers[-1], limits.lowers[-1], limits.floors[-1])


@no_refcount
def floor_at(rule: GroupSequential, aims: Array, look: int, fraction: float) -> float:
    """The futility boundary; NaN if it must be integrated for."""
    if math.isnan(rule.z_powers[look]):
        return rule.floors[look]
    return trend_bound(fraction, aims[look], rule.z_powers[look])


@compiled
def alpha_due(rule: GroupSequential, looks: Array, fractions: Array) -> Array:
    """By each of these analyses, to all comparisons together. The final one has all that is left."""
    due = np.empty(len(looks))
    for k, look in enumerate(looks):
        if look == len(rule.given_uppers) - 1:
            due[k] = rule.alpha
        else:
            due[k] = spent(
                rule.spending, rule.spending_parameter, rule.alpha, min(fractions[k], rule.spends_up_to[look])
            )
    return due


@compiled
def limits_with_shares(
    rule: GroupSequential, aims: Array, looks: Array, fractions: Array, due: Array, shares: Array
) -> Limits:
    """Those of one comparison, which has these ``shares`` of the alpha that is ``due``."""
    given = Bounds(np.empty(len(looks)), np.empty(len(looks)), due)
    betas = np.zeros(len(looks))
    for k, look in enumerate(looks):
        given.uppers[k] = rule.given_uppers[look]
        given.floors[k] = floor_at(rule, aims, look, fractions[k])
        if rule.beta:
            betas[k] = spent(
                rule.beta_spending, rule.beta_parameter, rule.beta, min(fractions[k], rule.spends_up_to[look])
            )
    alphas = due * shares
    mirrored = rule.two_sided and rule.harm != AT_THE_END
    solved_apart = mirrored and rule.harm == UNBOUND and rule.binding
    binding = rule.binding and not solved_apart
    uppers, floors, used = solve_bounds(fractions, alphas, given, mirrored, binding, betas, rule.drift)

    lowers = np.full(len(looks), -math.inf)
    stops = np.full(len(looks), -math.inf)
    for k, look in enumerate(looks):
        if mirrored:
            lowers[k] = -uppers[k]
        elif rule.two_sided and look == len(rule.given_uppers) - 1:
            lowers[k] = -rule.z_nominal
        stops[k] = max(lowers[k], floors[k]) if rule.binding else lowers[k]
    if solved_apart:
        with_stops = Bounds(given.uppers, stops, due)
        uppers, _, used = solve_bounds(
            fractions, alphas, with_stops, mirrored=False, binding=True, betas=betas, drift=0.0
        )
    return Limits(uppers, lowers, floors, stops, used, shares)


@compiled
def _dunnett_limits(rule: GroupSequential, looks: Array, fractions: Array, due: Array) -> Limits:
    """The shares and the boundaries depend on each other, so they are solved in turn until they settle."""
    limits = limits_with_shares(rule, rule.aims, looks, fractions, due, rule.shares[looks])
    for _ in range(MOST_ROUNDS):
        before = limits.shares
        shares = shares_of_error(fractions, limits.uppers, limits.stops, rule.loadings)
        limits = limits_with_shares(rule, rule.aims, looks, fractions, due, shares)
        if np.abs(shares / before - 1).max() < SETTLED:
            break
    return limits
