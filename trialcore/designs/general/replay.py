"""One simulated trial, patient by patient and look by look."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.general.dunnett_shares import limits_at
from trialcore.designs.general.judging import Sight
from trialcore.designs.general.parts import trial_of
from trialcore.designs.general.spec import General, Scenario
from trialcore.engine.log import INFORMATION, Log
from trialcore.engine.replay import Enrolled, replay_trial
from trialcore.engine.rules.boundaries import Limits
from trialcore.engine.rules.platform import arm_limits
from trialcore.stats.arrays import Array


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    patients: Enrolled  # with their outcomes as a real patient's would be read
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
    trial = trial_of(design, scenario)
    patients, log, record = replay_trial(trial, stream_key(design.simulation.seed, scenario), number)
    patients = patients._replace(outcome=design.endpoint.recorded(patients.outcome))
    return Replay(scenario, number, patients, log, trial.rule, record)
