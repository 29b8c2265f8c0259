"""One simulated trial again, as its design's description reads it."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Design, Scenario, stream_key
from trialcore.engine.log import Log
from trialcore.engine.replay import Enrolled, replay_trial
from trialcore.engine.trial import Trial
from trialcore.stats.arrays import Array


class ReplayedTrial(NamedTuple):
    scenario: Any
    number: int  # from 0
    patients: Enrolled
    log: Log
    record: Any
    rule: Any


def replayed(design: Design, scenario: Scenario, number: int, trial: Trial) -> ReplayedTrial:
    patients, log, record = replay_trial(trial, stream_key(design.simulation.seed, scenario), number)
    return ReplayedTrial(scenario, number, patients, log, record, trial.rule)


def observed_free_days(died: Array, free_days: Array) -> dict[str, str]:
    """What a monitoring board would be told of an arm's known outcomes. A death has zero free days."""
    facts = {"Deaths": f"{died.sum():,}/{len(died):,} ({died.mean():.0%})"}
    if len(died) > 1:
        facts["Mean free days (SD)"] = f"{free_days.mean():.1f} ({free_days.std(ddof=1):.1f})"
    if not died.all():
        facts["Survivors' median"] = f"{np.median(free_days[~died]):.3g}"
    return facts
