"""One simulated trial, patient by patient and look by look."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.general import cohort as cohorts
from trialcore.designs.general.boundaries import Limits, limits_at
from trialcore.designs.general.kernel import job
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.trial import Log
from trialcore.stats.arrays import Array


class Patients(NamedTuple):
    arrival: Array
    arm: Array
    stratum: Array
    outcome: Array  # at the end of follow-up; NaN if it is missing


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    patients: Patients  # those enrolled
    log: Log
    limits: Limits  # at its own information, solved exactly
    record: Any

    def known_by(self, design: General, day: float) -> Array:
        """Each patient's outcome as it stood on a day, or NaN."""
        followed, outcome = day - self.patients.arrival, self.patients.outcome
        if design._follows_events():
            return np.where(followed < 0, np.nan, np.where(np.abs(outcome) <= followed + 1e-9, outcome, -followed))
        return np.where(followed + 1e-9 >= (design.endpoint.horizon or 0), outcome, np.nan)


def replay(design: General, scenario: Scenario, number: int) -> Replay:
    own = job(design, scenario)
    conduct, follow_up, law, test, rule, *rest = own.inputs
    key, (record,) = np.uint64(stream_key(design.simulation.seed, scenario)), (out := np.zeros(1, own.record))
    left: Any = own.kernel(conduct._replace(one_by_one=True), follow_up, law, test, rule, *rest, key, number, out)
    cohort, values, whole_log, held = left
    arms, outcomes = cohort.arm[: record["n"]], np.full(record["n"], np.nan)
    for arm in range(len(design.arms)):
        n = (kept := (arms == arm) & ~cohort.lost[: len(arms)]).sum()
        if not design._follows_events():  # those still in follow-up too
            law.draw_outcomes(
                cohort.streams[cohorts.ARM_STREAMS + 2 * arm], arm, 0, cohort.days[arm][:n], values[arm][:n]
            )
        outcomes[kept] = design.endpoint.recorded(values[arm][:n])
    patients = Patients(cohort.arrival[: len(arms)], arms, cohort.stratum[: len(arms)], outcomes)
    log = Log(*(column[:held] for column in whole_log))
    return Replay(scenario, number, patients, log, limits_at(rule, log.look, log.fraction), record)
