"""Measuring the tuned path against the exact sampler where it matters: near a threshold."""

import numpy as np

from trialcore.designs.base import COMPARISON, NOTHING_TO_COMPARE, Job
from trialcore.designs.goldilocks.cohort import Cohort
from trialcore.designs.goldilocks.parts import method_of, priors_of, rules_of
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario
from trialcore.engine.rules.victas.look import all_probabilities
from trialcore.engine.rules.victas.tuned import predict_primary
from trialcore.stats.arrays import Array, Key
from trialcore.stats.draws import ANALYSIS, stream

RULES = ("Expected success", "Futility")
NEAR = 0.04
_TRIALS_SEARCHED = 2000


def job(design: Goldilocks, scenario: Scenario, draws: int) -> Job:
    return Job(_compare, (design, scenario, draws), np.dtype(COMPARISON), 5)


def compile_both_paths(design: Goldilocks) -> None:
    counts, pending, rng = np.ones((2, design.endpoint.horizon + 2)), np.ones(2), stream(np.uint64(0), 0, ANALYSIS)
    predict_primary(rng, rules_of(design), priors_of(design), counts, pending, design.simulation.draws)
    all_probabilities(rng, method_of(design)._replace(exact=True, draws=100), False, counts, pending)


def _compare(design: Goldilocks, scenario: Scenario, draws: int, key: Key, first: int, out: Array) -> None:
    for index in range(len(out)):
        out[index] = _next_comparison(design, scenario, draws, first + index)


def _next_comparison(design: Goldilocks, scenario: Scenario, draws: int, index: int) -> tuple[float, ...]:
    """Each data set comes from its own run of trials. They take turns at the two thresholds, and at the looks."""
    rule = index % 2
    threshold = (design.thresholds.success, design.thresholds.futility)[rule]
    rules, priors = rules_of(design), priors_of(design)
    for trial in range(index * _TRIALS_SEARCHED, (index + 1) * _TRIALS_SEARCHED) if design.looks else ():
        cohort = Cohort(design, scenario, trial)
        data = cohort.interim(design.looks[trial % len(design.looks)])
        tuned = predict_primary(cohort.sampler, rules, priors, data.counts, data.pending, design.simulation.draws)
        if abs(tuned[rule] - threshold) < NEAR:
            method = method_of(design)._replace(exact=True, draws=draws)
            exact, se = all_probabilities(cohort.sampler, method, data.early, data.counts, data.pending)
            return rule, threshold, tuned[rule], exact[rule], se[rule], np.nan
    return NOTHING_TO_COMPARE
