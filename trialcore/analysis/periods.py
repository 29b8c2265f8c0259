"""Each real patient's period: the stretch of the trial between two changes of allocation."""

import numpy as np
import pandas as pd

from trialcore.analysis.concurrent import openings_of
from trialcore.analysis.trial_state import TrialState
from trialcore.errors import InputError
from trialcore.patients.status import KNOWN, LEFT_OUT
from trialcore.stats.arrays import Array


def periods_of(trial: TrialState) -> pd.Series:
    """A period ends where a look changes the weights or closes an arm, and where an arm opens or fills.

    A look with no record does not tell where the weights changed. A period then ends both at its count and at the
    enrolment that this count implies, since a needless break costs little and a missed one biases the comparison.
    """
    plan = trial.plan
    patients = trial.patients.sort_values("randomized", kind="stable")
    unrecorded = [count or look for look, count in trial.unrecorded.items() if plan.adapts_shares]
    openings = [opened for opened, _ in openings_of(trial).spans.values()]
    changes = [place for place in np.searchsorted(patients.randomized, openings).tolist() if place]
    closed: set[str] = set()
    for entry in trial.looks:
        if plan.adapts_shares or entry.best or set(entry.dropped) - closed:
            changes.append(entry.enrolled)
        closed = set(entry.dropped)
    for arm, cap in enumerate(plan.caps):
        if len(own := np.flatnonzero(patients.arm == arm)) >= cap:
            changes.append(own[-1] + 1)

    if (unrecorded or any(place < len(patients) for place in changes)) and patients.randomized.isna().any():
        raise InputError(
            f"{trial.file}: the analysis adjusts for period, the time between changes of allocation, so it needs every "
            f"patient's time of randomization. Add the column '{plan.columns.randomized}' (data.columns.randomized), "
            "or a column 'period'"
        )
    changes += [place for count in unrecorded for place in (count, _enrolled_at(trial, patients, count))]
    periods = np.searchsorted(np.unique(changes), np.arange(len(patients)), side="right")
    return pd.Series(periods, patients.index, dtype=float)


def _enrolled_at(trial: TrialState, patients: pd.DataFrame, count: int) -> int:
    """At a look that left no record, and was held at this count."""
    if trial.plan.timed_by == "enrolled":
        return count
    days = np.sort(_days_counted(trial, patients))
    if count > len(days):
        return len(patients)
    return int((patients.randomized <= days[count - 1]).sum())


def _days_counted(trial: TrialState, patients: pd.DataFrame) -> Array:
    """The days on which patients came to count toward the looks."""
    plan = trial.plan
    horizon = plan.endpoint.horizon or 0
    if not plan.follows_events:
        return np.array(patients.randomized[patients.status == KNOWN] + horizon)
    counts = patients.event
    if plan.timed_by == "outcomes" and horizon:
        counts = counts | (patients.outcome <= -horizon)
    return np.array((patients.randomized + patients.outcome.abs())[counts & (patients.status != LEFT_OUT)])
