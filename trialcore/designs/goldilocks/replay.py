"""One simulated trial, look by look, with everything that a monitoring board would see."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.goldilocks.parts import method_of, trial_of
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, early_looks
from trialcore.designs.goldilocks.summary import endings
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW
from trialcore.engine.replay import replay_trial
from trialcore.engine.rules.victas.decisions import Decision, Predictions, decide
from trialcore.engine.rules.victas.look import all_probabilities
from trialcore.engine.rules.victas.questions import FREE_DAYS
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream


class Interim(NamedTuple):
    """The data at a look."""

    n: int
    early: bool
    counts: Array
    pending: Array


class Assessment(NamedTuple):
    data: Interim
    chance: Predictions
    se: Predictions
    decision: Decision


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    looks: list[Assessment]
    stop: Decision
    final: Array
    primary: bool
    mortality: bool
    record: Any


def assess(design: Goldilocks, data: Interim, rng: Array, draws: int) -> Assessment:
    """All four predictive probabilities on the exact path, and the decision that they give."""
    method = method_of(design)._replace(exact=True, draws=draws)
    chance, se = all_probabilities(rng, method, data.early, data.counts, data.pending)
    return Assessment(data, chance, se, decide(method.rules, data.early, chance))


class Cohort:
    """Everyone whom one simulated trial could enrol: the very patients that the bulk simulation meets."""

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


def replay(design: Goldilocks, scenario: Scenario, number: int, draws: int) -> Replay:
    """On the exact path, with so many draws."""
    trial: Any = trial_of(design, scenario)
    rule = trial.rule._replace(method=trial.rule.method._replace(exact=True, draws=draws), logs_every_probability=True)
    _, log, record = replay_trial(trial._replace(rule=rule), stream_key(design.simulation.seed, scenario), number)
    cohort, looks = Cohort(design, scenario, number), []
    for look, figures, reason in zip(log.look[:-1], log.figures, log.reason, strict=False):
        chance = Predictions(*figures[[P_SUCCESS_NOW, P_SUCCESS_AT_MAX]].T.ravel().tolist())
        se = Predictions(figures[ERROR_NOW, FREE_DAYS], figures[ERROR_AT_MAX, FREE_DAYS], 0.0, 0.0)
        looks.append(Assessment(cohort.interim(design._looks()[look]), chance, se, Decision(reason)))
    ending = {name: column[0] for name, column in endings(design, np.array([record])).items()}
    won = bool(ending["primary"]), bool(ending["mortality"])
    return Replay(scenario, number, looks, Decision(ending["stop"]), cohort.counts(record["n"]), *won, record)
