"""The rule as the trial loop asks it. Its reason at each look is a `Decision`.

A level that is expected to win drops its rival. Every stop only ends enrolment, and the final analysis then makes all
four tests.
"""

from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence, Questions
from trialcore.engine.log import (
    ERROR_AT_MAX,
    ERROR_NOW,
    ESTIMATE,
    OWN_FIGURE,
    P_SUCCESS_AT_MAX,
    P_SUCCESS_NOW,
    STANDARD_ERROR,
    Log,
    Verdict,
    Z,
)
from trialcore.engine.rules.prospect.data import gather
from trialcore.engine.rules.prospect.decisions import Decision, open_arms
from trialcore.engine.rules.prospect.look import Method, analyse
from trialcore.engine.rules.prospect.questions import known_scores
from trialcore.stats.jit import compiled, no_refcount

MEDIAN = OWN_FIGURE  # by arm: the posterior mean of its median days on support


class ProspectRule(NamedTuple):
    method: Method
    holds_every_look: bool = False  # even once enrolment is complete, when it can only inform a monitoring board

    @no_refcount
    def judge_look(self, questions: Questions, evidence: Evidence, log: Log, row: int) -> bool:
        if log.final[row]:
            _judge_final(self, questions, evidence, log, row)
        elif self.holds_every_look or evidence.enrolled.sum() < self.method.rules.max_n:
            _judge_interim(self, evidence, log, row)
        else:
            return False  # nothing is left for a look to change
        return True


@compiled
def _judge_interim(rule: ProspectRule, evidence: Evidence, log: Log, row: int) -> None:
    dropped_before = np.zeros(4, np.bool_)
    for earlier in range(row):
        for level in range(4):
            dropped_before[level ^ 1] |= log.verdict[earlier, level] == Verdict.EXPECTED.value
    arms, scores = known_scores(evidence)
    data = gather(rule.method.scale, arms, scores, evidence.pending.astype(np.float64))
    look = analyse(evidence.rng, rule.method, data, dropped_before)

    figures = log.figures[row]
    for level in range(4):
        figures[P_SUCCESS_NOW, level] = look.now[level]
        figures[ERROR_NOW, level] = look.now_se[level]
        figures[P_SUCCESS_AT_MAX, level] = look.at_max[level]
        figures[ERROR_AT_MAX, level] = look.at_max_se[level]
        if look.dropped[level ^ 1] and not dropped_before[level ^ 1]:
            log.verdict[row, level] = Verdict.EXPECTED.value
    were_open, are_open = open_arms(dropped_before), open_arms(look.dropped)
    for arm in range(4):
        figures[MEDIAN, arm] = look.medians.mean[arm]
        log.drops[row, arm] = were_open[arm] and not are_open[arm]
        log.weights[row, arm] = look.allocation[arm]
    log.reason[row] = look.decision.value
    log.ends_enrolment[row] = look.decision != Decision.CONTINUE


@no_refcount
def _judge_final(rule: ProspectRule, questions: Questions, evidence: Evidence, log: Log, row: int) -> None:
    figures = log.figures[row]
    for level in (1, 3):  # each factor's second, whose figures give its rival's
        z = questions.z_for(evidence, level)
        index, se = questions.estimate_for(evidence, level)
        figures[Z, level], figures[Z, level - 1] = z, -z
        figures[ESTIMATE, level], figures[ESTIMATE, level - 1] = index, 1 - index
        figures[STANDARD_ERROR, level], figures[STANDARD_ERROR, level - 1] = se, se
    for level in range(4):
        won = figures[Z, level] > rule.method.rules.z
        log.verdict[row, level] = Verdict.BENEFIT.value if won else Verdict.NO_DIFFERENCE.value
