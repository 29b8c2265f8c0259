"""From a design to the parts that the trial loop is given."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import sizes
from trialcore.designs.general.cohort import EVERYONE, Accrual, Conduct, share_lost
from trialcore.designs.general.fixed_list import FixedList
from trialcore.designs.general.follow_up import TIMINGS, AtHorizon, ToEvent
from trialcore.designs.general.planning import simulated_rule
from trialcore.designs.general.platform import own_tests
from trialcore.designs.general.posterior import FUTILITY, TUNED_DRAWS, Thresholds
from trialcore.designs.general.predictive import Goldilocks
from trialcore.designs.general.rule_spec import Posterior, Predictive, by_look
from trialcore.designs.general.shares import Shares
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.timetable import days_of, dropout_hazard, follow_up_days, planned_amount, policy_of
from trialcore.designs.general.trial import FollowUp, Rule
from trialcore.endpoints.models.model import Bar, Plan
from trialcore.stats import draws


def conduct_of(design: General, scenario: Scenario) -> Conduct:
    ratios, own, lost = np.array(design._ratios(), np.int64), design.randomization, share_lost(design, scenario)
    rounds = np.array(own.block_sizes if own else [ratios.sum()], np.int64) // ratios.sum()
    shares, arms = own.shares() if own else np.ones(1), [design.arms[arm] for arm in design._order()]
    allocation: Shares | FixedList = policy_of(design) if design._reuses_places() else FixedList()
    return Conduct(
        design.max_n,
        ratios,
        rounds,
        *draws.lookup_tables(shares[None]),
        Accrual.of(scenario.accrual_per_month),
        lost,
        one_by_one=bool(lost or scenario.drift_per_year or len(shares) > 1 or design._follows_events()),
        allocation=allocation,
        opens=np.array([arm.opens_at for arm in arms], np.int64),
        caps=np.array([arm.max_n or EVERYONE for arm in arms], np.int64),
        platform=design._is_platform(),
        reuses=design._reuses_places(),
        watched=not design._is_group_sequential(),
    )


def follow_up_of(design: General, scenario: Scenario) -> FollowUp[Any]:
    looks, timing, endpoint = np.array(sizes(design), np.int64), TIMINGS.index(design.timed_by), design.endpoint
    if not design._follows_events():
        return AtHorizon(looks, timing, float(endpoint.horizon or 0), endpoint.has_events())
    horizon, planned = float(endpoint.horizon or math.inf), float(planned_amount(design))
    return ToEvent(
        looks, timing, horizon, follow_up_days(design), design.max_events or 0, planned, dropout_hazard(scenario)
    )


def thresholds_of(design: General, spec: Posterior, draws: int, obeyed: bool = True) -> Thresholds:
    limits = np.array(list(spec.by_analysis(len(design.looks)).values()), float)
    limits[FUTILITY, :-1] = limits[FUTILITY, :-1] if obeyed else math.nan
    alike, futile = (design._as_gain(each.margin) if each else 0.0 for each in (spec.equivalence, spec.futility))
    competing = int(bool(design.allocation.control)) if design.allocation else len(design.arms)
    return Thresholds(design.endpoint.belief(spec.prior), limits, alike, futile, design._controlled(), competing, draws)


def goldilocks_of(design: General, spec: Predictive, draws: int, obeyed: bool = True) -> Goldilocks:
    """Patients to come are forecast at the design's own accrual, whatever the scenario."""
    given = spec.success, spec.futility if obeyed else None
    limits, ratios = np.array([(*by_look(each, len(design.looks)), None) for each in given], float), design._ratios()
    arrivals = days_of(design._scenario({}).accrual_per_month, np.arange(design.max_n + 1))
    plan = Plan(float(design.endpoint.horizon or math.inf), follow_up_days(design), arrivals)
    return Goldilocks(
        design.endpoint.forecast(spec.prior, plan),
        Bar(float(-ndtri(spec.alpha / spec.sides)), spec.sides == 2),
        limits,
        design.max_n,
        round(design.max_n * ratios[1] / sum(ratios)),
        draws,
        both=False,
    )


def rule_of(design: General, scenario: Scenario) -> tuple[Rule, int]:
    """And the posterior draws that it needs room for."""
    runs, obeyed = design.simulation, not design.assumptions.overrule_futility
    draws = runs.draws * (runs.method == "exact")
    if design.posterior:
        return thresholds_of(design, design.posterior, draws, obeyed), draws or TUNED_DRAWS[-1]
    if design.predictive:
        return goldilocks_of(design, design.predictive, draws, obeyed), 0
    if design._is_platform():
        rule = own_tests(design)
        return rule._replace(tests=rule.tests._replace(obeyed=obeyed)), 0
    return simulated_rule(design, scenario), 0
