"""Predictive probabilities for a test that is adjusted or stratified, by normal theory.

The effect has a flat prior, and its estimate is taken to be normal. The final z is then normal too, and depends only on
today's z and on the share of the final information that is in hand (Spiegelhalter, Freedman and Blackburn, "Monitoring
clinical trials: conditional or predictive power?"). Patients to come are taken to tell as much as those so far.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from trialcore.endpoints.models.model import Bar, FollowUpPlan
from trialcore.engine.evidence import Evidence, Questions
from trialcore.engine.log import Log
from trialcore.engine.rules.predictive import judge_by_prediction
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount, pluggable
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.sorting import nth_smallest

_PERIODS = 4  # of a pooled hazard, each with an equal share of the events


@pluggable
class Growth(Protocol):
    def share_in_hand(self, evidence: Evidence, new_controls: int, new_treated: int) -> float:
        """Of the information that there will be, once the pending patients and these new ones are followed up."""


class ByOutcomes(NamedTuple):
    arm: int = 1

    @no_refcount
    def share_in_hand(self, evidence: Evidence, new_controls: int, new_treated: int) -> float:
        controls, treated = evidence.known[0], evidence.known[self.arm]
        all_controls = controls + evidence.pending[0] + new_controls
        all_treated = treated + evidence.pending[self.arm] + new_treated
        return float((1 / all_controls + 1 / all_treated) / (1 / controls + 1 / treated))


class ByEvents(NamedTuple):
    plan: FollowUpPlan

    @no_refcount
    def share_in_hand(self, evidence: Evidence, new_controls: int, new_treated: int) -> float:
        return _share_of_events(self.plan, evidence, new_controls + new_treated)


class PredictiveByInformation(NamedTuple):
    """The other fields are those of `PredictiveThresholds`. It takes no draws."""

    growth: Growth
    bar: Bar
    success: Array
    futility: Array
    max_n: int
    treated: int
    draws: int
    logs_every_probability: bool

    @no_refcount
    def judge_look(self, questions: Questions, evidence: Evidence, log: Log, row: int) -> bool:
        return judge_by_prediction(self, questions, evidence, log, row)

    @no_refcount
    def chance_of_success(
        self, questions: Questions, evidence: Evidence, new_controls: int, new_treated: int, threshold: float
    ) -> float:
        if not questions.says_anything(evidence, 1):
            return math.nan
        z = questions.z_for(evidence, 1)
        share = self.growth.share_in_hand(evidence, new_controls, new_treated)
        chance = _chance_to_reach(z, share, self.bar.critical)
        return chance + _chance_to_reach(-z, share, self.bar.critical) if self.bar.two_sided else chance


@no_refcount
def _chance_to_reach(z: float, share: float, critical: float) -> float:
    if share >= 1:
        return 1.0 if z >= critical else 0.0
    return normal_cdf((z - critical * math.sqrt(share)) / math.sqrt(1 - share))


@compiled
def _share_of_events(plan: FollowUpPlan, evidence: Evidence, new: int) -> float:
    """Events to come are expected from the hazard of both arms together. It is constant within each of a few periods
    since randomization, and the last goes on."""
    times = np.empty(evidence.known.sum())
    elapsed = np.empty(len(times))
    for arm in range(2):
        for k in range(evidence.known[arm]):
            times[arm * evidence.known[0] + k] = evidence.outcomes[arm, k]
            elapsed[arm * evidence.known[0] + k] = evidence.elapsed[arm, k]
    starts, hazards, events = _pooled_hazard(times)

    enrolled = min(evidence.enrolled.sum(), len(plan.arrivals) - 1)
    arrivals = plan.arrivals[enrolled : enrolled + new + 1]
    until_last_patient = arrivals[-1] - arrivals[0] if new else -evidence.days_since_enrolment[0]
    days_left = max(until_last_patient + plan.follow_up, 0.0)
    to_come = 0.0
    for k in range(len(times)):
        if not math.isnan(elapsed[k]):
            to_come += _risk_between(starts, hazards, abs(times[k]), min(elapsed[k] + days_left, plan.horizon))
    for day in arrivals[1:]:
        to_come += _risk_between(starts, hazards, 0.0, min(days_left - (day - arrivals[0]), plan.horizon))
    return float(events / (events + to_come))


@compiled
def _pooled_hazard(times: Array) -> tuple[Array, Array, int]:
    """The periods' starts and hazards, and the number of events."""
    event_days = np.empty(len(times))
    events = 0
    for time in times:
        event_days[events] = time
        events += time > 0
    starts = np.zeros(_PERIODS + 1)
    starts[-1] = math.inf
    for period in range(1, _PERIODS):
        starts[period] = nth_smallest(event_days[:events], max(events * period // _PERIODS, 1))
    hazards = np.zeros(_PERIODS)
    for period in range(_PERIODS):
        count = days_at_risk = 0.0
        for time in times:
            count += starts[period] < time <= starts[period + 1]
            days_at_risk += max(min(abs(time), starts[period + 1]) - starts[period], 0.0)
        hazards[period] = count / days_at_risk if count else hazards[period - 1]
    return starts, hazards, events


@no_refcount
def _risk_between(starts: Array, hazards: Array, first_day: float, last_day: float) -> float:
    cumulative = 0.0
    for period in range(len(hazards)):
        cumulative += hazards[period] * max(min(last_day, starts[period + 1]) - max(first_day, starts[period]), 0.0)
    return -math.expm1(-cumulative)
