"""One simulated trial, patient by patient and look by look."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.general import cohort as cohorts
from trialcore.designs.general.boundaries import Limits, limits_at
from trialcore.designs.general.judging import Sight
from trialcore.designs.general.kernel import job
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.staggered import arm_limits
from trialcore.designs.general.trial import INFORMATION, Log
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
    rule: Any
    record: Any

    def limits(self) -> Limits:
        """The boundaries that all arms share, at its own information and solved exactly."""
        return limits_at(self.rule, self.log.look, self.log.fraction)

    def own_limits(self, arm: int) -> tuple[Array, Limits]:
        """In a platform: the rows of the log that tested an arm, and its boundaries there."""
        rows = np.flatnonzero(self.log.figures[:, INFORMATION, arm] > 0)
        return rows, arm_limits(self.rule, arm, self.log.look[rows], self.log.figures[rows, INFORMATION, arm])

    def known_by(self, design: General, day: float) -> Array:
        """Each patient's outcome as it stood on a day, or NaN."""
        followed, outcome = day - self.patients.arrival, self.patients.outcome
        if design._follows_events():
            return np.where(followed < 0, np.nan, np.where(np.abs(outcome) <= followed + 1e-9, outcome, -followed))
        return np.where(followed + 1e-9 >= (design.endpoint.horizon or 0), outcome, np.nan)

    def sight(self, design: General, row: int) -> Sight:
        """What the rule saw."""
        day, spans = self.log.day[row], {}
        n = int((self.patients.arrival <= day).sum())
        arms, elapsed = self.patients.arm[:n], day - self.patients.arrival[:n]
        due = np.abs(self.patients.outcome[:n]) if design._follows_events() else design.endpoint.horizon or 0
        for arm in design._contenders() if design._is_platform() else ():
            own, spec = np.flatnonzero(arms == arm), design._arm(arm)
            spans[arm] = min(spec.opens_at, n), own[-1] + 1 if len(own) >= (spec.max_n or math.inf) else n
        return Sight(arms, self.known_by(design, day)[:n], elapsed + 1e-9 < due, elapsed, spans)


def replay(design: General, scenario: Scenario, number: int) -> Replay:
    own = job(design, scenario)
    room, conduct, follow_up, law, test, rule, scoring = own.inputs
    key, (record,) = np.uint64(stream_key(design.simulation.seed, scenario)), (out := np.zeros(1, own.record))
    left: Any = own.kernel(
        room, conduct._replace(one_by_one=True), follow_up, law, test, rule, scoring, key, number, out
    )
    (cohort, values), held = (left[0].cohort, left[0].values), left[1]
    arms, outcomes = cohort.arm[: record["n"]], np.full(record["n"], np.nan)
    for arm in range(len(design.arms)):
        n = (kept := (arms == arm) & ~cohort.lost[: len(arms)]).sum()
        if not design._follows_events():  # those still in follow-up too
            law.draw_outcomes(
                cohort.streams[cohorts.ARM_STREAMS + 2 * arm], arm, 0, cohort.days[arm][:n], values[arm][:n]
            )
        outcomes[kept] = design.endpoint.recorded(values[arm][:n])
    patients = Patients(cohort.arrival[: len(arms)], arms, cohort.stratum[: len(arms)], outcomes)
    return Replay(scenario, number, patients, Log(*(column[:held] for column in left[0].log)), rule, record)
