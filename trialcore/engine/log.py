"""The log of looks: what each analysis saw, and what it decided."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount

# The figures that a rule may note of each question.
Z = 0  # positive when the treatment does better than the null hypothesis says
ESTIMATE = 1  # of the effect; a ratio by its logarithm
STANDARD_ERROR = 2
INFORMATION = 3  # the question's own information fraction, where questions do not share one
P_WINS = 4  # posterior probabilities: that the arm is better than the control or, with no control, the best
P_EQUIVALENT = 5
P_FUTILE = 6
P_BEST = 7  # that it is the best of the arms that go on
P_SUCCESS_NOW = 8  # predictive probabilities: of success with the patients who are enrolled
P_SUCCESS_AT_MAX = 9  # and with the maximum sample size
ERROR_NOW = 10  # the Monte Carlo errors of those two, where a rule notes them
ERROR_AT_MAX = 11
OWN_FIGURE = 12  # one that only this rule has
FIGURES = 13


class Verdict(IntEnum):
    """On a question."""

    CONTINUE = 0
    BENEFIT = 1
    HARM = 2  # or, with no control, inferiority
    FUTILITY = 3
    NO_DIFFERENCE = 4  # at the final analysis, or when another arm is best
    EQUIVALENCE = 5
    EXPECTED = 6  # success is expected, and the final analysis will tell


class Log(NamedTuple):
    """Every array has a row for each analysis that was held."""

    # The loop writes these before it asks the rule.
    look: Array  # the analysis's number among the design's; a final analysis has the last
    final: Array  # whether it is one. In a platform, it may be that of only some arms
    day: Array
    fraction: Array  # of the planned information
    enrolled: Array  # by arm
    known: Array  # outcomes, by arm
    judged: Array  # by question: whether this analysis is to decide it
    # The rule's findings.
    verdict: Array  # by question
    figures: Array  # (rows, FIGURES, questions); NaN for one that was not worked out
    reason: Array  # where a rule has several ways to a decision: its own number for the one that it took
    # The rule's actions.
    drops: Array  # by arm: whether it leaves the trial
    ends_enrolment: Array  # whether the next analysis is the final one, of the patients who are enrolled
    weights: Array  # by arm: what an adaptive allocation follows. It reads them after every interim look


def new_log(rows: int, arms: int, questions: int) -> Log:
    return Log(
        look=np.zeros(rows, np.int64),
        final=np.zeros(rows, np.bool_),
        day=np.zeros(rows),
        fraction=np.zeros(rows),
        enrolled=np.zeros((rows, arms), np.int64),
        known=np.zeros((rows, arms), np.int64),
        judged=np.zeros((rows, questions), np.bool_),
        verdict=np.zeros((rows, questions), np.int8),
        figures=np.full((rows, FIGURES, questions), np.nan),
        reason=np.zeros(rows, np.int8),
        drops=np.zeros((rows, arms), np.bool_),
        ends_enrolment=np.zeros(rows, np.bool_),
        weights=np.full((rows, arms), np.nan),
    )


@no_refcount
def clear_row(log: Log, row: int) -> None:
    """Leave it with no finding and no action. One trial after another writes in the same log."""
    for question in range(log.verdict.shape[1]):
        log.verdict[row, question] = Verdict.CONTINUE.value
        for figure in range(FIGURES):
            log.figures[row, figure, question] = np.nan
    for arm in range(log.drops.shape[1]):
        log.drops[row, arm] = False
        log.weights[row, arm] = np.nan
    log.reason[row] = 0
    log.ends_enrolment[row] = False


@no_refcount
def settles(verdict: int) -> bool:
    """Whether a verdict is its question's last."""
    return verdict != Verdict.CONTINUE.value and verdict != Verdict.EXPECTED.value
