"""One simulated trial, look by look, with the boundaries that its own information gives it."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.general.dunnett_shares import limits_at
from trialcore.designs.sequential.parts import known_after, trial_of
from trialcore.designs.sequential.spec import Scenario, Sequential
from trialcore.engine.log import Z
from trialcore.engine.replay import replay_trial
from trialcore.stats.arrays import Array

_LOOK = np.dtype([(name, np.float64) for name in ("day", "control", "treated", "t", "z", "lower", "upper")])


class Cohort(NamedTuple):
    arrival: Array
    known: Array  # the day from which looks count the outcome
    stratum: Array
    arm: Array
    outcome: Array


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    cohort: Cohort  # those enrolled
    looks: Array  # a record for each: its day, the outcomes in each arm, the information t, z, and the boundaries
    record: Any


def replay(design: Sequential, scenario: Scenario, number: int) -> Replay:
    trial: Any = trial_of(design, scenario)
    patients, log, record = replay_trial(trial, stream_key(design.simulation.seed, scenario), number)
    outcome = patients.outcome.astype(np.int64)
    known = patients.arrival + known_after(design)[outcome]
    limits = limits_at(trial.rule, log.look, log.fraction)
    columns = [log.day, *log.known.T, log.fraction, log.figures[:, Z, 1], limits.lowers, limits.uppers]
    looks = np.rec.fromarrays(columns, _LOOK)
    return Replay(
        scenario, number, Cohort(patients.arrival, known, patients.stratum, patients.arm, outcome), looks, record
    )
