"""How far a real trial has come: its count on the scale of the looks, and its share of the planned information."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import BoundaryPlan
from trialcore.engine.cuts.cut import active_share, event_fraction, outcome_fraction
from trialcore.patients.free_days import TINY
from trialcore.patients.status import KNOWN


class LookCount(NamedTuple):
    """On the scale of the looks."""

    reached: int
    with_pending: int  # once the patients in follow-up have been counted too


def look_count(trial: TrialState) -> LookCount:
    """Once an arm has left, the others' count is scaled up to what all would have had."""
    plan = trial.plan
    is_counted = ~np.isin(plan.arms, _arms_no_longer_counted(trial))
    patients = trial.patients[is_counted[trial.patients.arm]]
    if plan.timed_by == "enrolled":
        count = len(patients)
    elif plan.timed_by == "events":
        count = patients.event.sum()
    elif plan.follows_events:
        count = _followed_to_the_end(trial, patients).sum()
    else:
        count = (patients.status == KNOWN).sum()
    with_pending = count if plan.timed_by == "events" else len(patients)
    share = active_share(np.array(plan.ratios, np.int64), is_counted)
    return LookCount(round(count / share), round(with_pending / share))


def _arms_no_longer_counted(trial: TrialState) -> list[str]:
    """Only shared boundaries give a closed arm's places to no other."""
    if not trial.looks or trial.plan.is_platform or not isinstance(trial.plan.rule, BoundaryPlan):
        return []
    last = trial.looks[-1]
    still_counted = (last.arms or {}) if trial.stop else trial.went_on
    return [name for name in last.dropped if name not in still_counted]


def _followed_to_the_end(trial: TrialState, patients: pd.DataFrame) -> pd.Series:
    """To the event, or to the horizon without it."""
    return patients.event | (patients.outcome <= TINY - (trial.plan.endpoint.horizon or math.inf))


def information_fraction(trial: TrialState, known: pd.DataFrame, new_arms: list[int]) -> float:
    """That which these arms share, outside a platform."""
    plan = trial.plan
    ratios = np.array(plan.ratios, np.int64)
    active = np.isin(np.arange(len(ratios)), [0, *new_arms])
    if plan.planned_events is not None:
        return event_fraction(ratios, plan.planned_events, trial.count_by_arm(known[known.event]), active)
    return outcome_fraction(ratios, plan.max_n, trial.count_by_arm(known), active)


def arm_fraction(trial: TrialState, boundaries: BoundaryPlan, concurrent: pd.DataFrame, arm: int) -> float:
    """That of one arm, among the patients with an outcome who are compared for it."""
    if boundaries.platform is None:
        return information_fraction(trial, concurrent, [arm])
    controls, treated = trial.count_by_arm(concurrent)[[0, arm]]
    if not controls or not treated:
        return 0.0
    if trial.plan.follows_events:
        information = concurrent.event[concurrent.arm.isin([0, arm])].sum()
    else:
        information = controls * treated / (controls + treated)
    return float(information / boundaries.platform.planned[arm])


def share_of_plan(trial: TrialState) -> float | None:
    """Of the planned information, where that is not the count's share of the final one.

    A platform may end short of its max_n, once its arms are full. Follow-up may end with few events.
    """
    plan = trial.plan
    active = arm_history(trial).active
    if plan.is_platform:
        enrolled = trial.enrolled_by_arm()
        filled = [enrolled[arm] / plan.caps[arm] for arm in active if enrolled[arm]]
        return max(min(filled, default=1.0), len(trial.patients) / plan.max_n)
    if not plan.follows_events:
        return None
    new_arms = [arm for arm in active or plan.contenders if arm]
    of_events = information_fraction(trial, trial.known(), new_arms)
    return max(of_events, _followed_to_the_end(trial, trial.patients).sum() / plan.max_n)
