"""When each arm of a real trial was open, and so which patients it is compared with."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.trial_state import TrialState
from trialcore.errors import InputError
from trialcore.patients.free_days import TINY
from trialcore.patients.status import PENDING
from trialcore.stats.arrays import Array

Spans = dict[int, tuple[float, float]]
_UNHEARD_OF = 14  # patients that an open arm would be expected to get, and got none


class Openings(NamedTuple):
    """Empty, unless the trial is a platform."""

    spans: Spans  # the first and last times of randomization at which each arm was open; NaN if it has not opened
    notes: list[str]


def openings_of(trial: TrialState) -> Openings:
    plan, patients = trial.plan, trial.patients
    if not plan.is_platform:
        return Openings({}, [])
    left = arm_history(trial.primary or trial).left
    if patients.randomized.isna().any():
        raise InputError(
            f"a platform compares each arm with concurrent controls, so every patient needs a time of randomization; "
            f"add the column '{plan.columns.randomized}' (data.columns.randomized)"
        )
    times = np.sort(patients.randomized)
    spans: Spans = {}
    notes = []
    for arm in range(1, len(plan.arms)):
        name, opens_at = plan.arms[arm], plan.opens_at[arm]
        start = times[opens_at] if opens_at < len(times) else math.nan
        end = times[min(left[arm].enrolled, len(times)) - 1] if arm in left else times[-1]
        arrivals = np.sort(patients.randomized[patients.arm == arm])
        if len(arrivals):
            longest_gap = _UNHEARD_OF * sum(plan.ratios) / plan.ratios[arm]
            opened_late = np.searchsorted(times, arrivals[0]) - opens_at > longest_gap
            if opened_late or not start <= arrivals[0]:
                start = arrivals[0]
                notes.append(
                    f"{name} was to open after {opens_at:,} patients, and its first came after "
                    f"{np.searchsorted(times, start):,}. Its controls are counted from then."
                )
            others_since = ((times > arrivals[-1]) & (times <= end)).sum()
            if len(arrivals) >= plan.caps[arm]:
                end = arrivals[-1]
            elif others_since > longest_gap and not plan.adapts_shares:
                end = arrivals[-1]
                notes.append(f"{name} has had no patient for long, so its controls end with its last.")
            else:
                end = max(end, arrivals[-1])
        spans[arm] = start, end
    return Openings(spans, notes)


def randomized_within(known: pd.DataFrame, span: tuple[float, float]) -> pd.DataFrame:
    return known[known.randomized.between(*span)]


def until_closed(trial: TrialState, known: pd.DataFrame, arm: int) -> pd.DataFrame:
    """An arm that left while others went on is compared with the controls who were randomized until then."""
    plan, everyone = trial.plan, trial.patients
    entry = arm_history(trial).left.get(arm)
    if entry is None or entry is trial.stop or len(everyone) <= entry.enrolled:
        return known
    order = everyone.randomized
    if order.isna().any():
        if not entry.begins([plan.arms[each] for each in everyone.arm]):
            raise InputError(
                f"{plan.arms[arm]} closed at the look at {entry.look:,}, and is compared with the patients who "
                f"were randomized until then. Add the column '{plan.columns.randomized}' "
                "(data.columns.randomized), or put the rows in the order of randomization"
            )
        order = pd.Series(np.arange(len(everyone)), everyone.index)
    closed = np.fmax(np.sort(order)[entry.enrolled - 1], order[everyone.arm == arm].max())
    return known[order[known.index] <= closed]


def while_both_open(trial: TrialState, known: pd.DataFrame, spans: Spans, arm: int) -> pd.DataFrame:
    """Those who were randomized while both this arm and the first were open."""
    if spans:
        return randomized_within(known, spans[arm])
    return until_closed(trial, until_closed(trial, known, arm), 0)


def concurrent_patients(trial: TrialState) -> dict[int, pd.Series]:
    """By new arm, whether each patient was randomized while it was open. Empty if all arms ran together."""
    everyone = trial.patients.index
    spans = openings_of(trial).spans
    by_arm = {
        arm: pd.Series(everyone.isin(while_both_open(trial, trial.patients, spans, arm).index), everyone)
        for arm in range(1, len(trial.plan.arms))
    }
    return {} if all(each.all() for each in by_arm.values()) else by_arm


def days_elapsed(patients: pd.DataFrame) -> Array:
    """Since randomization, for a time to an event. With no cut-off, it is that of the latest contact."""
    followed = patients.outcome.abs()
    latest = (patients.randomized + followed).max()
    return np.array(patients.elapsed.fillna(latest - patients.randomized).fillna(followed), float)


def open_arms(trial: TrialState) -> list[int]:
    """Those that can win, have opened, and have no verdict yet."""
    enrolled = trial.enrolled_by_arm()
    return [arm for arm in arm_history(trial).active if enrolled[arm] or enrolled.sum() >= trial.plan.opens_at[arm]]


def full_arms(trial: TrialState) -> list[int]:
    return [arm for arm, enrolled in enumerate(trial.enrolled_by_arm()) if enrolled >= trial.plan.caps[arm]]


def ending_arms(trial: TrialState) -> list[int]:
    """A platform's arms that are full and followed up, and so due for their final analysis."""
    plan, patients = trial.plan, trial.patients
    if not plan.is_platform:
        return []
    if plan.follows_events:
        waiting = days_elapsed(patients) < min(plan.endpoint.horizon or math.inf, plan.follow_up_days) - TINY
    else:
        waiting = np.array(patients.status == PENDING)
    awaited = set(patients.arm[waiting])
    left = arm_history(trial).left
    return [arm for arm in full_arms(trial) if arm not in awaited and arm not in left]
