"""Measuring a general design's tuned path against its exact one."""

import math

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import COMPARISON, NOTHING_TO_COMPARE, Job
from trialcore.designs.general import bayesian_words
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.judging import judge
from trialcore.designs.general.replaying import patients_at, replay
from trialcore.designs.general.spec import General
from trialcore.designs.limits import limits_at
from trialcore.designs.loading import load_design
from trialcore.designs.replays import ReplayedTrial
from trialcore.display.text import sentence_case
from trialcore.engine.log import P_EQUIVALENT, P_FUTILE, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, P_WINS, Verdict
from trialcore.stats.arrays import Array, Key
from trialcore.stats.draws import ANALYSIS, stream

_TRIALS_SEARCHED = 10  # for each comparison
_HIGHEST = 8.0  # boundary on z that is worth comparing


def rules(design: General) -> list[str]:
    return [sentence_case(clause.reason) for clause in bayesian_words.clauses(design)]


def job(design: General, scenario: Scenario, draws: int) -> Job:
    tuned = load_design(design, {"simulation.method": "tuned"})
    return Job(_compare, (tuned, scenario, draws), np.dtype(COMPARISON), 5)


def _compare(design: General, scenario: Scenario, draws: int, key: Key, first: int, out: Array) -> None:
    for index in range(len(out)):
        out[index] = _next_comparison(design, scenario, draws, key, first + index)


def _figure_for(design: General, reason: str) -> int:
    if design.predictive:
        return P_SUCCESS_AT_MAX if reason == "futility" else P_SUCCESS_NOW
    return {"equivalence": P_EQUIVALENT, "futility": P_FUTILE}.get(reason, P_WINS)


def _next_comparison(design: General, scenario: Scenario, draws: int, key: Key, index: int) -> tuple[float, ...]:
    """Each comes from its own run of trials, at the look that lay nearest to a threshold. They take turns at those."""
    if not (clauses := bayesian_words.clauses(design)):
        return NOTHING_TO_COMPARE
    rule = index % len(clauses)
    figure, thresholds = _figure_for(design, clauses[rule].reason), (*clauses[rule].thresholds, None)
    candidates: list[tuple[float, ReplayedTrial, int, int, float]] = []
    for number in range(index * _TRIALS_SEARCHED, (index + 1) * _TRIALS_SEARCHED):
        trial = replay(design, scenario, number)
        for row, arm in np.argwhere(trial.log.judged):
            chance, threshold = trial.log.figures[row, figure, arm], thresholds[trial.log.look[row]]
            if threshold and not math.isnan(chance):
                distance = abs(ndtri(np.clip(chance, 1e-9, 1 - 1e-9)) - ndtri(threshold))
                candidates.append((distance, trial, row, arm, threshold))
    if not candidates:
        return NOTHING_TO_COMPARE
    _, trial, row, arm, threshold = min(candidates, key=lambda candidate: candidate[0])
    judged = np.flatnonzero(trial.log.judged[row]).tolist()
    patients = patients_at(design, trial, row)
    exact = judge(design, patients, trial.log.look[row], judged, draws, stream(key, index, ANALYSIS))
    dropped_by_one = (exact.verdicts == Verdict.HARM) != (trial.log.verdict[row] == Verdict.HARM)
    among_other_arms = not design._controlled() and dropped_by_one.any() and not dropped_by_one[arm]
    if among_other_arms or math.isnan(exact.figures[figure, arm]):
        return NOTHING_TO_COMPARE
    tuned = trial.log.figures[row, figure, arm]
    return rule, threshold, tuned, exact.figures[figure, arm], exact.error(figure, arm), math.nan


def dunnett_gap(design: General, trials: int) -> float:
    """The largest, in z, between a simulated trial's own boundary and the one with the planned shares of alpha."""
    gaps = []
    for number in range(trials):
        trial = replay(design, design._scenario(design._null()), number)
        tuned, exact = (
            limits_at(trial.rule, trial.log.look, trial.log.fraction, each).uppers for each in (False, True)
        )
        gaps.append(np.abs(np.minimum(tuned, _HIGHEST) - np.minimum(exact, _HIGHEST)).max())
    return float(max(gaps))
