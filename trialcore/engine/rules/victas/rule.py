"""The rule as the trial loop asks it. Its reason at each look is a `Decision`."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence, Questions
from trialcore.engine.log import (
    ERROR_AT_MAX,
    ERROR_NOW,
    ESTIMATE,
    P_SUCCESS_AT_MAX,
    P_SUCCESS_NOW,
    STANDARD_ERROR,
    Log,
    Verdict,
    Z,
)
from trialcore.engine.rules.victas.decisions import Decision, decide, gatekeeping, stops
from trialcore.engine.rules.victas.look import Method, all_probabilities, predictive_probabilities
from trialcore.engine.rules.victas.questions import FREE_DAYS, MORTALITY
from trialcore.stats.jit import compiled, no_refcount


class VictasRule(NamedTuple):
    method: Method
    early_looks: int  # the first so many looks judge mortality alone
    logs_every_probability: bool  # even those that cannot change a decision; only on the exact path

    @no_refcount
    def judge_look(self, questions: Questions, evidence: Evidence, log: Log, row: int) -> bool:
        if log.final[row]:
            _judge_final(self, questions, evidence, log, row)
        else:
            _judge_interim(self, evidence, log, row)
        return True


@compiled
def _judge_interim(rule: VictasRule, evidence: Evidence, log: Log, row: int) -> None:
    """Every stop only ends enrolment. The patients are followed up, and the final analysis gives the verdicts."""
    early, figures = log.look[row] < rule.early_looks, log.figures[row]
    pending = np.array([float(evidence.pending[0]), float(evidence.pending[1])])
    if rule.logs_every_probability:
        chances, errors = all_probabilities(evidence.rng, rule.method, early, evidence.totals, pending)
        figures[ERROR_NOW, FREE_DAYS] = errors.primary_now
        figures[ERROR_AT_MAX, FREE_DAYS] = errors.primary_max
    else:
        chances = predictive_probabilities(evidence.rng, rule.method, early, evidence.totals, pending)
    figures[P_SUCCESS_NOW, FREE_DAYS] = chances.primary_now
    figures[P_SUCCESS_AT_MAX, FREE_DAYS] = chances.primary_max
    figures[P_SUCCESS_NOW, MORTALITY] = chances.mortality_now
    figures[P_SUCCESS_AT_MAX, MORTALITY] = chances.mortality_max

    decision = decide(rule.method.rules, early, chances)
    log.reason[row] = decision.value
    log.ends_enrolment[row] = stops(decision)
    if decision == Decision.EXPECT_PRIMARY or decision == Decision.EXPECT_BOTH:
        log.verdict[row, FREE_DAYS] = Verdict.EXPECTED.value
    if decision == Decision.EXPECT_MORTALITY or decision == Decision.EXPECT_BOTH:
        log.verdict[row, MORTALITY] = Verdict.EXPECTED.value


@no_refcount
def _judge_final(rule: VictasRule, questions: Questions, evidence: Evidence, log: Log, row: int) -> None:
    """The order of the two tests depends on why enrolment ended."""
    figures = log.figures[row]
    for question in range(2):
        figures[Z, question] = questions.z_for(evidence, question)
    figures[ESTIMATE, FREE_DAYS], figures[STANDARD_ERROR, FREE_DAYS] = questions.estimate_for(evidence, FREE_DAYS)

    stop = Decision.MAXIMUM
    if row and log.reason[row - 1] == Decision.FUTILITY.value:
        stop = Decision.FUTILITY
    elif row and log.reason[row - 1] == Decision.EXPECT_MORTALITY.value:
        stop = Decision.EXPECT_MORTALITY
    lost = Verdict.FUTILITY if stop == Decision.FUTILITY else Verdict.NO_DIFFERENCE
    for question, won in enumerate(gatekeeping(rule.method.rules, stop, figures[Z, FREE_DAYS], figures[Z, MORTALITY])):
        log.verdict[row, question] = Verdict.BENEFIT.value if won else lost.value
