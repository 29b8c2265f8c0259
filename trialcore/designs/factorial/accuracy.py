"""Measuring the tuned path against the exact sampler where it matters: near a threshold."""

import numpy as np

from trialcore.designs.base import COMPARISON, Job
from trialcore.designs.factorial.parts import method_of
from trialcore.designs.factorial.replay import replay
from trialcore.designs.factorial.spec import Factorial, Scenario
from trialcore.engine.rules.prospect.decisions import is_open
from trialcore.engine.rules.prospect.look import analyse
from trialcore.stats.arrays import Array, Key
from trialcore.stats.draws import ANALYSIS, stream

RULES = ("Dropping a level", "Futility")
NEAR = 0.03
_TRIALS_SEARCHED = 2000


def job(design: Factorial, scenario: Scenario, draws: int) -> Job:
    return Job(_compare, (design, scenario, draws), np.dtype([*COMPARISON, ("allocation", "f8")]), 5)


def _compare(design: Factorial, scenario: Scenario, draws: int, key: Key, first: int, out: Array) -> None:
    for index in range(len(out)):
        out[index] = _next_comparison(design, scenario, draws, key, first + index)


def _next_comparison(design: Factorial, scenario: Scenario, draws: int, key: Key, index: int) -> tuple[float, ...]:
    """Each data set comes from its own run of trials. They take turns at the two thresholds, and at the looks."""
    rule, method = index % 2, method_of(design)._replace(exact=True, draws=draws)
    threshold = (design.thresholds.success, design.thresholds.futility)[rule]
    for trial in range(index * _TRIALS_SEARCHED, (index + 1) * _TRIALS_SEARCHED) if design.looks else ():
        looks, at = replay(design, scenario, trial).looks, trial % len(design.looks)
        if at >= len(looks):
            continue
        (data, tuned), before = looks[at], looks[at - 1][1].dropped if at else np.zeros(4, bool)
        chances = (tuned.now, tuned.at_max)[rule]
        level = max(range(4), key=lambda level: chances[level] * is_open(tuned.dropped if rule else before, level))
        if abs(chances[level] - threshold) < NEAR:
            exact = analyse(stream(key, trial, ANALYSIS), method, data, before)
            same_drops = (exact.dropped == tuned.dropped).all()
            gap = np.abs(exact.allocation - tuned.allocation).max() if same_drops else np.nan
            value, se = ((exact.now, exact.now_se), (exact.at_max, exact.at_max_se))[rule]
            return rule, chances[level], value[level], se[level], gap
    return -1, np.nan, np.nan, np.nan, np.nan
