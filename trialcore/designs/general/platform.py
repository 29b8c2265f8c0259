"""A platform's plan, by arithmetic: when each arm is open, how much it learns, and the level of its test."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from trialcore.designs.aiming import aims_for
from trialcore.designs.general.planning import as_written, planned_rule
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import days_of, event_curve, follow_up_days, planned_shares, timetable
from trialcore.engine.rules.boundaries import GroupSequential, Limits
from trialcore.engine.rules.platform import PlatformBoundaries, arm_limits
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.union import chance_of_any


class Analysis(NamedTuple):
    """Of one arm. Amounts are outcomes or, for a time to an event, events."""

    arm: int
    look: int
    day: float
    controls: Array  # the amount that each patient of the trial is expected to add
    own: float
    information: float


@lru_cache(maxsize=16)
def planned_analyses(design: General) -> list[Analysis]:
    """If no arm leaves early and nobody is missing, in the leading scenario. An arm's last is its final one."""
    timed = design._follows_events()
    lead = design._scenario(design._lead() | ({} if timed else {"dropout_per_year": 0, "missing_outcomes": 0}))
    shares, horizon = planned_shares(design), design.endpoint.horizon or (math.inf if timed else 0)
    arrivals, wait = days_of(lead.accrual_per_month, np.arange(len(shares)) + 1), min(horizon, follow_up_days(design))
    looks, found = [stage.day for stage in timetable(design, lead)[:-1]], []

    def amounts(arm: int, day: float) -> Array:
        if not timed:
            return np.array(shares[:, arm] * (arrivals + horizon <= day + 1e-9))
        return np.array(shares[:, arm] * np.interp(day - arrivals, *event_curve(design, lead, arm)[:2]))

    for arm in range(1, shares.shape[1]):
        during, before = shares[:, arm] > 0, 0.0
        end = arrivals[during][-1] + wait
        for look, day in enumerate([*looks, end]):
            controls, own = amounts(0, day) * during, amounts(arm, day).sum()
            information = controls.sum() + own if timed else controls.sum() * own / max(controls.sum() + own, 1e-9)
            if look == len(looks) or (day < end and information > before):
                found.append(Analysis(arm, look, day, controls, own, before := max(information, before + 1e-9)))
    return found


def course_of(design: General, arm: int) -> tuple[Array, Array]:
    """The analyses that an arm is expected to have, and its fraction of its information at each."""
    own = [each for each in planned_analyses(design) if each.arm == arm]
    looks, fractions = np.array([each.look for each in own]), np.array([each.information for each in own])
    fractions /= fractions[-1]
    apart = (np.diff(fractions, prepend=0) >= LEAST_STEP) & (fractions < 1 - LEAST_STEP) | (looks == looks[-1])
    return looks[apart], fractions[apart]


def planned_limits_of(rule: PlatformBoundaries, design: General, arm: int) -> Limits:
    return arm_limits(rule, arm, *course_of(design, arm))


def _at_share(rule: PlatformBoundaries, share: float) -> PlatformBoundaries:
    tests = rule.tests
    nominal = float(-ndtri(share * tests.alpha))
    given = (
        np.array([nominal])
        if len(tests.given_uppers) == 1 and math.isnan(tests.given_uppers[0])
        else tests.given_uppers
    )
    tests = tests._replace(shares=np.full(len(given), share), z_nominal=nominal, given_uppers=given)
    return rule._replace(tests=tests, aims=np.full(rule.aims.shape, nominal))


def _own_aims(rule: PlatformBoundaries, design: General, arm: int) -> Array:
    """A look that is not expected to judge the arm takes the aim of the next that is."""
    looks, fractions = course_of(design, arm)

    def limits_under(own: Array) -> Limits:
        aims = rule.aims.copy()
        aims[arm, looks] = own
        return arm_limits(rule._replace(aims=aims), arm, looks, fractions)

    aims = aims_for(fractions, rule.tests.z_powers[looks], rule.aims[arm, looks], rule.tests.binding, limits_under)
    aims[-1] = limits_under(aims).uppers[-1]
    return aims[np.searchsorted(looks, np.arange(rule.aims.shape[1]))]


def _chance_that_any_wins(rule: PlatformBoundaries, design: General) -> float:
    """With no effect, and with no arm stopping for any other reason."""
    held, uppers = [], []
    for arm in range(1, len(design.arms)):
        looks = course_of(design, arm)[0]
        held += [each for each in planned_analyses(design) if each.arm == arm and each.look in looks]
        uppers += list(planned_limits_of(rule, design, arm).uppers)
    covariance = np.array(
        [
            [
                np.minimum(a.controls, b.controls).sum() / (a.controls.sum() * b.controls.sum())
                + (a.arm == b.arm) / max(a.own, b.own)
                for b in held
            ]
            for a in held
        ]
    )
    sd = np.sqrt(np.diag(covariance))
    return chance_of_any(covariance / np.outer(sd, sd), np.array(uppers))


@lru_cache(maxsize=16)
def own_tests(design: General) -> PlatformBoundaries:
    """Under dunnett, all arms have the one level at which the plan's chance of any false win is alpha."""
    spec, arms, timed = design._tests(), len(design.arms), design._follows_events()
    tests = as_written(spec, np.ones(len(design.looks) + 1), tuple(design._ratios()))
    planned, latest = np.ones(arms), np.ones((len(design.looks) + 1, arms))
    for each in planned_analyses(design):
        planned[each.arm] = each.information
    for arm in range(1, arms):
        if timed or not design._arm(arm).max_n:  # its information is only a forecast
            looks, fractions = course_of(design, arm)
            latest[:, arm] = fractions[np.searchsorted(looks, np.arange(len(latest)))]
    written = PlatformBoundaries(
        tests._replace(loadings=tests.loadings[:0]), planned, latest, np.empty(latest.T.shape), timed
    )
    rule = _at_share(written, share := tests.shares[0])
    for arm in range(1, arms):
        if math.isinf(planned_limits_of(rule, design, arm).uppers[-1]):
            raise InputError(f"boundaries: the looks use up all of {design._arms()[arm]}'s alpha before its end")
    solves_shares = len(tests.loadings) > 0 and math.isnan(tests.given_uppers[-1])
    for _ in range(4 if solves_shares else 0):
        unbound = rule._replace(tests=rule.tests._replace(binding=False))
        rule = _at_share(written, share := min(share * tests.alpha / _chance_that_any_wins(unbound, design), 1.0))
    if spec.futility and spec.aims_at_boundaries():
        rule = rule._replace(aims=np.array([rule.aims[0], *(_own_aims(rule, design, arm) for arm in range(1, arms))]))
    return rule


def tests_of(design: General, arm: int) -> GroupSequential:
    """Those of one arm. In a platform, a look that is not expected to judge it has no finite information."""
    if not design._is_platform():
        return planned_rule(design)
    rule, (looks, fractions) = own_tests(design), course_of(design, arm)
    expected = np.full(len(design.looks) + 1, np.inf)
    expected[looks] = fractions
    return rule.tests._replace(expected=expected, spends_up_to=rule.spends_up_to[:, arm].copy(), aims=rule.aims[arm])
