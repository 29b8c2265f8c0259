"""Measuring the tuned path against the exact sampler where it matters: near a threshold."""

import numpy as np

from trialcore.designs.base import COMPARISON, NOTHING_TO_COMPARE, Job
from trialcore.designs.factorial.parts import method_of, trial_of
from trialcore.designs.factorial.spec import Factorial, Scenario
from trialcore.designs.loading import load_design
from trialcore.designs.replays import ReplayedTrial, replayed
from trialcore.engine.log import P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Log, Verdict
from trialcore.engine.rules.prospect.data import Data, gather
from trialcore.engine.rules.prospect.decisions import is_open
from trialcore.engine.rules.prospect.look import analyse
from trialcore.stats.arrays import Array, Key
from trialcore.stats.draws import ANALYSIS, stream

RULES = ("Dropping a level", "Futility")
_NEAR = 0.03
_TRIALS_SEARCHED = 2000


def data_at(trial: ReplayedTrial, row: int) -> Data:
    """What the rule saw."""
    known, pending = trial.log.known[row].sum(), trial.log.enrolled[row] - trial.log.known[row]
    arms, scores = trial.patients.arm.astype(np.int64), trial.patients.outcome.astype(np.int64)
    return gather(trial.rule.method.scale, arms[:known], scores[:known], pending.astype(float))


def dropped_by(log: Log, row: int) -> Array:
    """By level: whether this look or an earlier one expected its rival to win."""
    expected = (log.verdict[: row + 1] == Verdict.EXPECTED).any(axis=0)
    return expected[np.arange(4) ^ 1]


def job(design: Factorial, scenario: Scenario, draws: int) -> Job:
    tuned = load_design(design, {"simulation.method": "tuned"})
    return Job(_compare, (tuned, scenario, draws), np.dtype(COMPARISON), 5)


def _compare(design: Factorial, scenario: Scenario, draws: int, key: Key, first: int, out: Array) -> None:
    for index in range(len(out)):
        out[index] = _next_comparison(design, scenario, draws, key, first + index)


def _next_comparison(design: Factorial, scenario: Scenario, draws: int, key: Key, index: int) -> tuple[float, ...]:
    """Each data set comes from its own run of trials. They take turns at the two thresholds, and at the looks."""
    rule, method = index % 2, method_of(design)._replace(exact=True, draws=draws)
    threshold = (design.thresholds.success, design.thresholds.futility)[rule]
    for number in range(index * _TRIALS_SEARCHED, (index + 1) * _TRIALS_SEARCHED) if design.looks else ():
        trial, row = replayed(design, scenario, number, trial_of(design, scenario)), number % len(design.looks)
        if row >= len(trial.log.look) - 1:
            continue
        before, after = dropped_by(trial.log, row - 1), dropped_by(trial.log, row)
        chances = trial.log.figures[row, (P_SUCCESS_NOW, P_SUCCESS_AT_MAX)[rule]]
        level = max(range(4), key=lambda level: chances[level] if is_open(after if rule else before, level) else 0)
        if abs(chances[level] - threshold) < _NEAR:
            exact = analyse(stream(key, number, ANALYSIS), method, data_at(trial, row), before)
            same_drops = (exact.dropped == after).all()
            gap = np.abs(exact.allocation - trial.log.weights[row]).max() if same_drops else np.nan
            value, se = ((exact.now, exact.now_se), (exact.at_max, exact.at_max_se))[rule]
            return rule, threshold, chances[level], value[level], se[level], gap
    return NOTHING_TO_COMPARE
