"""Everyone whom one simulated Goldilocks trial could enrol, and the data that they give at any look."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.goldilocks.parts import trial_of
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, early_looks
from trialcore.engine.replay import replay_trial
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream


class Interim(NamedTuple):
    """The data at a look."""

    n: int
    early: bool
    counts: Array
    pending: Array


class Cohort:
    """The very patients that the bulk simulation meets, had the trial never stopped."""

    def __init__(self, design: Goldilocks, scenario: Scenario, number: int) -> None:
        self.design = design
        key = stream_key(design.simulation.seed, scenario)
        self.sampler = stream(np.uint64(key), number, ANALYSIS)
        trial: Any = trial_of(design, scenario)
        no_looks = trial._replace(cuts=trial.cuts._replace(looks=trial.cuts.looks[-1:]))
        patients = replay_trial(no_looks, key, number).patients
        self.arrival, self.arm, self.outcome = patients.arrival, patients.arm, patients.outcome.astype(np.int64)

    def counts(self, n: int, until: float = math.inf) -> Array:
        """The outcomes of those among the first n patients who arrived by this day."""
        seen = np.flatnonzero(self.arrival[:n] <= until)
        counts = np.zeros((2, self.design.endpoint.horizon + 2))
        np.add.at(counts, (self.arm[seen], self.outcome[seen]), 1)
        return counts

    def interim(self, n: int) -> Interim:
        counts = self.counts(n, self.arrival[n - 1] - self.design.endpoint.horizon)
        pending = np.bincount(self.arm[:n], minlength=2) - counts.sum(axis=1)
        return Interim(n, n in early_looks(self.design), counts, pending)
