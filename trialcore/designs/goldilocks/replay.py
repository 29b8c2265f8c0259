"""One simulated trial, look by look, with everything that a monitoring board would see."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.goldilocks import model
from trialcore.designs.goldilocks.kernel import enrol, follow_up, truth_of
from trialcore.designs.goldilocks.rules import Decision, Predictions, decide, final_analysis, rules_of, stops
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, early_looks
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, PATIENTS, stream
from trialcore.stats.estimates import chain_mean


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


def assess(design: Goldilocks, data: Interim, rng: Array, draws: int) -> Assessment:
    """All four predictive probabilities on the exact path, and the decision that they give."""
    rules, priors = rules_of(design), model.priors_of(design)
    wins = model.sample_primary(rng, rules, priors, data.counts, data.pending, draws)
    now, at_max = chain_mean(wins[:, 0]), chain_mean(wins[:, 1])
    remaining = data.pending + model.still_to_enrol(data.counts, data.pending, design.max_n)
    chance = Predictions(
        now.estimate,
        at_max.estimate,
        model.predict_mortality(priors, data.counts, data.pending, rules.z_early if data.early else rules.z_mortality),
        model.predict_mortality(priors, data.counts, remaining, rules.z_mortality),
    )
    return Assessment(data, chance, Predictions(now.se, at_max.se, 0.0, 0.0), decide(rules, data.early, chance))


class Cohort:
    """The patients of one simulated trial: the very ones that the bulk simulation meets under that number."""

    def __init__(self, design: Goldilocks, scenario: Scenario, trial: int) -> None:
        self.design = design
        key = np.uint64(stream_key(design.simulation.seed, scenario))
        self.sampler = stream(key, trial, ANALYSIS)
        self.arrival, self.outcome = np.empty(design.max_n), np.empty(design.max_n, np.int64)
        enrol(stream(key, trial, PATIENTS), truth_of(design, scenario), 0, design.max_n, self.arrival, self.outcome)

    def counts(self, n: int, until: float = math.inf) -> Array:
        counts = np.zeros((2, self.design.endpoint.horizon + 2))
        follow_up(self.arrival, self.outcome, 0, n, until, counts)
        return counts

    def interim(self, n: int) -> Interim:
        counts = self.counts(n, self.arrival[n - 1] - self.design.endpoint.horizon)
        return Interim(n, n in early_looks(self.design), counts, model.arm_sizes(n) - counts.sum(axis=1))


def replay(design: Goldilocks, scenario: Scenario, trial: int, draws: int) -> Replay:
    cohort = Cohort(design, scenario, trial)
    looks, stop, n = [], Decision.MAXIMUM, design.max_n
    for data in map(cohort.interim, design._looks()):
        looks.append(assess(design, data, cohort.sampler, draws))
        if stops(looks[-1].decision):
            stop, n = looks[-1].decision, data.n
            break
    final = cohort.counts(n)
    return Replay(scenario, trial, looks, stop, final, *final_analysis(rules_of(design), stop, final))
