"""From a general design and a scenario to the trial that the engine runs."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import Job, sizes
from trialcore.designs.baseline import PERIOD
from trialcore.designs.general.adjustment import adjustment_of, variables_of
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.planning import simulated_rule
from trialcore.designs.general.platform import own_tests
from trialcore.designs.general.rule_spec import Posterior, Predictive, by_look
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import (
    dropout_hazard,
    follow_up_days,
    planned_amount,
    policy_of,
    share_lost,
)
from trialcore.designs.monitoring_plan import PredictiveRule
from trialcore.designs.translation import days_of, enrolment_of, job_of
from trialcore.endpoints.models.model import Bar, FollowUpPlan
from trialcore.engine.cuts.at_horizon import AtHorizon
from trialcore.engine.cuts.cut import TIMINGS, Cuts
from trialcore.engine.cuts.to_event import ToEvent
from trialcore.engine.enrolment import NO_LIMIT, Enrolment
from trialcore.engine.evidence import Questions
from trialcore.engine.laws.crossover import Crossover
from trialcore.engine.population import Alike, Population, WithBaseline
from trialcore.engine.questions.against_control import AgainstControl
from trialcore.engine.results import Aftermath, EndsAtVerdict, FollowsEveryoneUp
from trialcore.engine.rules.posterior import FUTILITY, TUNED_DRAWS, PosteriorThresholds
from trialcore.engine.rules.predictive import PredictiveThresholds
from trialcore.engine.rules.predictive_by_information import ByEvents, ByOutcomes, PredictiveByInformation
from trialcore.engine.rules.rule import Rule
from trialcore.engine.trial import Trial


def job(design: General, scenario: Scenario) -> Job:
    return job_of(trial_of(design, scenario), 10_000 if design._is_group_sequential() else 1000)


def trial_of(design: General, scenario: Scenario) -> Trial:
    arms, endpoint = len(design.arms), design.endpoint
    draws = design.simulation.draws if design.simulation.method == "exact" else 0
    totals_shape = endpoint.no_totals(arms, design.max_n).shape
    questions: Questions = AgainstControl(endpoint.test(design._margin()))
    if adjustment := adjustment_of(design):
        questions = adjustment.questions(endpoint, design._margin(), levels=totals_shape[1])
        totals_shape = (arms, 1)
    return Trial(
        enrolment=_enrolment(design, scenario),
        population=_population(design, scenario),
        cuts=_cuts(design, scenario),
        questions=questions,
        rule=_rule(design, scenario, draws),
        aftermath=_aftermath(design),
        asked=np.array(design._contenders(), np.int64),
        arm_of=np.arange(arms, dtype=np.int64),
        null=np.isin(np.arange(arms), scenario.idle()),
        totals_shape=totals_shape,
        posterior_draws=sample_size_for(design, draws),
        columns=len(design._columns()),
    )


def _population(design: General, scenario: Scenario) -> Population:
    as_treated = design.endpoint.law_at_margin if scenario.at_margin else design.endpoint.law
    law = Crossover(as_treated(design._truth(scenario), len(design.arms)), np.array(design._crossover(scenario)))
    if design._variables():
        return WithBaseline(law, scenario.drift_per_year, variables_of(design, scenario))
    return Alike(law, scenario.drift_per_year)


def sample_size_for(design: General, draws: int) -> int:
    """The most draws of the posterior that the rule keeps at once. No ``draws`` stands for the tuned path."""
    return (draws or TUNED_DRAWS[-1]) if design.posterior else 0


def _enrolment(design: General, scenario: Scenario) -> Enrolment:
    plain = enrolment_of(design.max_n, design._ratios(), design._randomization(), scenario.accrual_per_month)
    arms = [design.arms[arm] for arm in design._order()]
    lost = share_lost(design, scenario)
    return plain._replace(
        allocation=policy_of(design) if design._reuses_places() else plain.allocation,
        lost=lost,
        opens_at=np.array([arm.opens_at for arm in arms], np.int64),
        caps=np.array([arm.max_n or NO_LIMIT for arm in arms], np.int64),
        platform=design._is_platform(),
        reuses_places=design._reuses_places(),
        one_by_one=bool(plain.one_by_one or lost or scenario.drift_per_year or design._follows_events()),
        notes_periods=PERIOD in design._columns(),
    )


def _cuts(design: General, scenario: Scenario) -> Cuts:
    looks, timed_by, endpoint = np.array(sizes(design), np.int64), TIMINGS.index(design.timed_by), design.endpoint
    if not design._follows_events():
        return AtHorizon(looks, timed_by, float(endpoint.horizon or 0), endpoint.has_events())
    return ToEvent(
        looks=looks,
        timed_by=timed_by,
        horizon=float(endpoint.horizon or math.inf),
        follow_up=follow_up_days(design),
        max_events=design.max_events or 0,
        planned_events=float(planned_amount(design)),
        dropout_hazard=dropout_hazard(scenario),
        notes_pending=design._forecasts(),
    )


def _rule(design: General, scenario: Scenario, draws: int) -> Rule:
    obeyed = not design.assumptions.overrule_futility
    if design.posterior:
        return posterior_rule(design, design.posterior, draws, obeyed)
    if design.predictive:
        return predictive_rule(design, design.predictive, draws, obeyed)
    if design._is_platform():
        rule = own_tests(design)
        return rule._replace(tests=rule.tests._replace(obeyed=obeyed))
    return simulated_rule(design, scenario)


def _aftermath(design: General) -> Aftermath:
    if design._is_group_sequential():
        return EndsAtVerdict()
    bad = design.endpoint.bad_outcomes(design.assumptions)
    return FollowsEveryoneUp(float(bad.low), float(bad.high))


def posterior_rule(design: General, spec: Posterior, draws: int, obeyed: bool = True) -> PosteriorThresholds:
    thresholds = np.array(list(spec.by_analysis(len(design.looks)).values()), float)
    if not obeyed:
        thresholds[FUTILITY, :-1] = math.nan
    first_competing = len(design.arms)
    if design.allocation:
        first_competing = 1 if design.allocation.control else 0
    if adjustment := adjustment_of(design):
        belief = design.endpoint.model_belief(adjustment.asked(0.0), of_risks=bool(spec.equivalence or spec.futility))
    else:
        belief = design.endpoint.belief(spec.prior)
    return PosteriorThresholds(
        belief=belief,
        thresholds=thresholds,
        equivalence_margin=design._as_gain(spec.equivalence.margin) if spec.equivalence else 0.0,
        futility_margin=design._as_gain(spec.futility.margin) if spec.futility else 0.0,
        controlled=design._controlled(),
        first_competing=first_competing,
        draws=draws,
    )


def predictive_rule(design: General, spec: Predictive, draws: int, obeyed: bool = True) -> PredictiveRule:
    """Patients to come are forecast at the design's own accrual, whatever the scenario."""
    arrivals = days_of(design._scenario({}).accrual_per_month, np.arange(design.max_n + 1))
    plan = FollowUpPlan(float(design.endpoint.horizon or math.inf), follow_up_days(design), arrivals)
    ratios = design._ratios()
    shared: dict[str, Any] = {
        "bar": Bar(float(-ndtri(spec.alpha / spec.sides)), spec.sides == 2),
        "success": np.array(by_look(spec.success, len(design.looks)), float),
        "futility": np.array(by_look(spec.futility if obeyed else None, len(design.looks)), float),
        "max_n": design.max_n,
        "treated": round(design.max_n * ratios[1] / sum(ratios)),
        "draws": draws,
        "logs_every_probability": False,
    }
    if design._has_a_model():
        return PredictiveByInformation(ByEvents(plan) if design._follows_events() else ByOutcomes(), **shared)
    return PredictiveThresholds(design.endpoint.forecast(spec.prior, plan), **shared)
