"""One simulated trial of a general design again, and what each of its looks saw."""

import math

import numpy as np

from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.parts import trial_of
from trialcore.designs.general.spec import General
from trialcore.designs.replays import ReplayedTrial, replayed
from trialcore.engine.one_look import PatientsAtCut
from trialcore.stats.arrays import Array

_SLACK = 1e-9  # days, for rounding


def replay(design: General, scenario: Scenario, number: int) -> ReplayedTrial:
    """Its patients' outcomes are as a real patient's would be read."""
    trial = replayed(design, scenario, number, trial_of(design, scenario))
    outcomes = design.endpoint.recorded(trial.patients.outcome)
    return trial._replace(patients=trial.patients._replace(outcome=outcomes))


def known_by(design: General, trial: ReplayedTrial, day: float) -> Array:
    """Each patient's outcome as it stood on a day, or NaN. A censored time is negative."""
    followed, outcome = day - trial.patients.arrival, trial.patients.outcome
    if not design._follows_events():
        return np.where(followed + _SLACK >= (design.endpoint.horizon or 0), outcome, np.nan)
    censored_today = np.where(np.abs(outcome) <= followed + _SLACK, outcome, -followed)
    return np.where(followed < 0, np.nan, censored_today)


def patients_at(design: General, trial: ReplayedTrial, row: int) -> PatientsAtCut:
    """What the rule saw at this row of the log."""
    day = trial.log.day[row]
    enrolled = int((trial.patients.arrival <= day).sum())
    arms = trial.patients.arm[:enrolled]
    elapsed = day - trial.patients.arrival[:enrolled]
    due = np.abs(trial.patients.outcome[:enrolled]) if design._follows_events() else design.endpoint.horizon or 0

    spans = {}
    if design._is_platform():
        for arm in design._contenders():
            own, spec = np.flatnonzero(arms == arm), design._arm(arm)
            is_full = len(own) >= (spec.max_n or math.inf)
            spans[arm] = min(spec.opens_at, enrolled), own[-1] + 1 if is_full else enrolled
    outcomes, columns = known_by(design, trial, day)[:enrolled], trial.patients.columns[:, :enrolled]
    return PatientsAtCut(arms, outcomes, elapsed + _SLACK < due, elapsed, spans, columns)
