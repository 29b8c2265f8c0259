"""One simulated trial again, patient by patient and look by look."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.engine.log import Log
from trialcore.engine.loop import simulate_trials
from trialcore.engine.trial import Trial
from trialcore.stats.arrays import Array


class Enrolled(NamedTuple):
    """A trial's patients, in order of arrival."""

    arrival: Array
    arm: Array
    stratum: Array
    outcome: Array  # at the end of follow-up, as the law draws it; NaN if it is missing
    columns: Array  # (columns, patients), as `patients.ByArm` has them; NaN for a patient with no outcome


class Replayed(NamedTuple):
    patients: Enrolled
    log: Log
    record: Any


def replay_trial(trial: Trial, key: int, number: int) -> Replayed:
    """It is the very trial that a bulk simulation meets under this key and number."""
    trial = trial._replace(enrolment=trial.enrolment._replace(one_by_one=True))
    records = np.zeros(1, trial.record_type())
    state, rows = simulate_trials(trial, np.uint64(key), number, records)
    n, patients = records[0]["n"], state.patients
    arms, outcomes, columns = patients.arm[:n], np.full(n, np.nan), np.full((trial.columns, n), np.nan)
    for arm in range(len(trial.enrolment.ratios)):
        kept = (arms == arm) & ~patients.lost[:n]
        own = patients.by_arm.outcome[arm][: kept.sum()]
        if not trial.cuts.draws_ahead:  # then those who were still in follow-up have no outcome yet
            trial.population.draw_patients(patients, arm, 0, own)
        outcomes[kept] = own
        columns[:, kept] = patients.by_arm.columns[arm, :, : len(own)]
    enrolled = Enrolled(patients.arrivals.days[:n], arms, patients.stratum[:n], outcomes, columns)
    return Replayed(enrolled, Log(*(column[:rows] for column in state.log)), records[0])
