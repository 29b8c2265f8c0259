"""A sequential design's rule, as the engine has it, and its boundaries for looks that are held off schedule."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from trialcore.designs.aiming import aim_at, settled_aims
from trialcore.designs.base import sizes
from trialcore.designs.general import rule_spec
from trialcore.designs.general.planning import as_written
from trialcore.designs.sequential.spec import Sequential
from trialcore.engine.rules.boundaries import AT_THE_END, UNBOUND, GroupSequential, Limits, limits_with_shares
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.spending import spent


class Schedule(NamedTuple):
    """Analyses in their order."""

    fractions: Array  # of the planned information
    cumulative: Array  # the alpha that one side has spent by each
    futile: Array  # whether each has the futility rule
    ends: bool  # whether the last is the final analysis


class Rules(NamedTuple):
    tests: GroupSequential  # for the looks as they were planned
    z_futility: float  # the normal quantile of the threshold of conditional power
    aims: Array  # (2, any): some fractions of the information, and the critical value at which that power aims there

    def alpha_by(self, fraction: float) -> float:
        return spent(self.tests.spending, self.tests.spending_parameter, self.tests.alpha, fraction)

    def aim(self, fractions: Array) -> Array:
        return np.interp(fractions, *self.aims)

    def schedule(self, fractions: Array, futile: Array, ends: bool) -> Schedule:
        """Looks that spend by the design's function. A final analysis spends all that is left."""
        cumulative = np.array([self.alpha_by(fraction) for fraction in fractions])
        if ends:
            cumulative[-1] = self.tests.alpha
        return Schedule(np.array(fractions, float), cumulative, futile[: len(fractions)], ends)

    def tests_for(self, looks: Schedule) -> GroupSequential:
        """With a place for each of these analyses, and for the final one."""
        places = len(looks.fractions) + (0 if looks.ends else 1)
        z_powers = np.full(places, np.nan)
        z_powers[np.flatnonzero(looks.futile)] = self.z_futility
        return self.tests._replace(
            given_uppers=np.full(places, np.nan),
            floors=np.full(places, -np.inf),
            z_powers=z_powers,
            spends_up_to=np.ones(places),
        )

    def limits(self, looks: Schedule) -> Limits:
        count, aims = len(looks.fractions), self.aim(looks.fractions)
        return limits_with_shares(
            self.tests_for(looks), aims, np.arange(count), looks.fractions, looks.cumulative, np.ones(count)
        )


class PlannedLooks(NamedTuple):
    rules: Rules
    looks: Array  # max_n is the last
    futile: Array  # whether each has the futility rule
    limits: Limits  # at the planned information


@lru_cache(maxsize=32)
def plan_of(design: Sequential) -> PlannedLooks:
    rules, looks, futile = rules_of(design), np.array(sizes(design), np.int64), futility_looks(design)
    limits = rules.limits(rules.schedule(looks / design.max_n, futile, ends=True))
    if rules.tests.binding and limits.uppers.min() < 1e-6:
        raise InputError("futility.binding: this rule stops so many trials that the alpha left cannot be spent")
    return PlannedLooks(rules, looks, futile, limits)


@lru_cache(maxsize=32)
def rules_of(design: Sequential) -> Rules:
    futility, fractions = design.futility, np.array(sizes(design)) / design.max_n
    tests = as_written(_as_general(design), fractions, (1, 1))
    tests = tests._replace(harm=UNBOUND if design.boundaries.stop_for_harm else AT_THE_END)
    z_futility = float(ndtri(futility.conditional_power)) if futility else -math.inf
    rules = Rules(tests, z_futility, np.array([[1.0], [tests.z_nominal]]))
    if futility and futility.aim == "boundaries":
        rules = _aimed(design, rules)
    return rules._replace(tests=tests._replace(aims=rules.aim(fractions)))


def futility_looks(design: Sequential) -> Array:
    """Whether the futility rule applies, for each look and the final analysis."""
    return np.isin(sizes(design), design.futility.looks if design.futility else ())


def with_later_looks(design: Sequential, rules: Rules, held: Schedule, look: int) -> Schedule:
    """``held``, which ends with the look that was planned at so many patients, and then the analyses still to come.

    Alpha that was spent stays spent. A look that has been overtaken is left out, and the final analysis is put off.
    """
    planned, now = np.array(sizes(design)), held.fractions[-1]
    fractions = planned / design.max_n
    fractions[-1] = max(fractions[-1], now + 1e-4)
    ahead = (planned > look) & (fractions > now + 1e-6)
    later = rules.schedule(fractions[ahead], futility_looks(design)[ahead], ends=True)
    cumulative = np.r_[held.cumulative, np.maximum(later.cumulative, held.cumulative[-1])]
    return Schedule(np.r_[held.fractions, later.fractions], cumulative, np.r_[held.futile, later.futile], ends=True)


def own_aim(design: Sequential, rules: Rules, held: Schedule, look: int) -> float:
    """The one critical value that gives the last of these looks the same futility rule as its later boundaries do."""
    looks = with_later_looks(design, rules, held, look)
    return aim_at(looks.fractions, rules.limits(looks), len(held.fractions) - 1, rules.z_futility)


def _as_general(design: Sequential) -> rule_spec.Boundaries:
    bounds, futility = design.boundaries, None
    if own := design.futility:
        by_look = tuple(own.conditional_power if look in own.looks else None for look in design.looks)
        futility = rule_spec.Futility(conditional_power=by_look, aim=own.aim, binding=own.binding)
    gamma = bounds.gamma if bounds.spending == "hwang_shih_decani" else None
    return rule_spec.Boundaries(
        alpha=bounds.alpha, sides=bounds.sides, spending=bounds.spending, gamma=gamma, futility=futility
    )


def _aimed(design: Sequential, rules: Rules) -> Rules:
    """Find the aim at each futility look, and a fifth of the way to the analyses on either side of it."""
    fractions, futile = np.array(sizes(design)) / design.max_n, futility_looks(design)
    gaps = np.diff(fractions, prepend=0)
    places = [(k, fractions[k] + step) for k in np.flatnonzero(futile) for step in (-gaps[k] / 5, 0, gaps[k + 1] / 5)]

    def aims_under(aims: Array) -> Array:
        aimed = rules._replace(aims=aims)
        held = [aimed.schedule(np.r_[fractions[:k], fraction], futile, ends=False) for k, fraction in places]
        found = [own_aim(design, aimed, each, design.looks[len(each.fractions) - 1]) for each in held]
        return np.array([[fraction for _, fraction in places], found])

    aims = aims_under(rules.aims)
    if rules.tests.binding:
        aims = settled_aims(aims_under, aims, "futility.aim")
    return rules._replace(aims=aims)
