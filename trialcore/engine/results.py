"""The record that is kept of each simulated trial, from which all metrics are worked out."""

from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from trialcore.engine.cuts.cut import Cuts
from trialcore.engine.enrolment import Enrolment
from trialcore.engine.evidence import is_platform
from trialcore.engine.log import ESTIMATE, STANDARD_ERROR, Verdict, Z
from trialcore.engine.population import Population
from trialcore.engine.questions.against_control import QuestionsOfArms
from trialcore.engine.state import State
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable


@cache
def record_for(arms: int, analyses: int, asked: int) -> np.dtype:
    return np.dtype(
        [
            ("n", np.int32),
            ("months", np.float32),  # until the last analysis
            ("events", np.int32),
            ("false_win", np.bool_),
            ("enrolled", np.int32, (arms,)),
            ("bad", np.int32, (arms,)),  # outcomes, once all patients have been followed up
            ("reason", np.int8, (analyses,)),  # the rule's own, at each of the design's analyses; 0 if it was not held
            ("own", np.float32, (2,)),  # for figures that only one aftermath has
            # For each question that is asked:
            ("verdict", np.int8, (asked,)),
            ("look", np.int8, (asked,)),  # that first gave it a verdict, which may have been EXPECTED
            ("row", np.int8, (asked,)),  # of the log, that settled it
            ("z", np.float32, (asked,)),  # at that row
            ("estimate", np.float32, (asked,)),
            ("se", np.float32, (asked,)),
        ]
    )


class Records(NamedTuple):
    """The same fields, each as an array with a row for each trial.

    The loop fills these, and not the records themselves. numba would compile it again for each shape of record, and so
    whenever a design gained or lost a look.
    """

    n: Array
    months: Array
    events: Array
    false_win: Array
    enrolled: Array
    bad: Array
    reason: Array
    own: Array
    verdict: Array
    look: Array
    row: Array
    z: Array
    estimate: Array
    se: Array


def blank_records(record: np.dtype, trials: int) -> Records:
    return Records(**{name: np.zeros(trials, record[name]) for name in Records._fields})


@no_refcount
def note_verdicts(state: State, rows: int, asked: Array, null: Array, records: Records, index: int) -> None:
    """Fill in a blank record from the log's rows. ``null`` marks the questions whose null hypothesis is true."""
    log = state.log
    for row in range(rows):
        records.reason[index, log.look[row]] = log.reason[row]
    for column, question in enumerate(asked):
        for row in range(rows):
            verdict = log.verdict[row, question]
            if verdict != Verdict.CONTINUE.value:
                if records.verdict[index, column] == Verdict.CONTINUE.value:
                    records.look[index, column] = log.look[row]
                records.verdict[index, column] = verdict
                records.row[index, column] = row
                records.z[index, column] = log.figures[row, Z, question]
                records.estimate[index, column] = log.figures[row, ESTIMATE, question]
                records.se[index, column] = log.figures[row, STANDARD_ERROR, question]
                records.false_win[index] |= null[question] and verdict == Verdict.BENEFIT.value
    for arm in range(log.enrolled.shape[1]):
        records.enrolled[index, arm] = log.enrolled[rows - 1, arm]
    records.n[index] = state.evidence.enrolled.sum()
    records.events[index] = state.evidence.events.sum()
    records.months[index] = log.day[rows - 1] / DAYS_PER_MONTH


@pluggable
class Aftermath(Protocol):
    """What becomes of a trial after its last verdict."""

    def finish_record(
        self,
        enrolment: Enrolment,
        population: Population,
        cuts: Cuts,
        questions: Any,
        state: State,
        records: Records,
        index: int,
    ) -> None: ...


class EndsAtVerdict(NamedTuple):
    """The estimates are those that the rule noted, and patients who are still pending are not followed up."""

    follows_up: bool = False  # numba needs a named tuple to have a field

    @no_refcount
    def finish_record(
        self,
        enrolment: Enrolment,
        population: Population,
        cuts: Cuts,
        questions: Any,
        state: State,
        records: Records,
        index: int,
    ) -> None:
        return


class FollowsEveryoneUp(NamedTuple):
    """Each arm is then compared with the first, among the patients who were enrolled while both were open."""

    bad_above: float  # the outcomes that count against an arm are above this,
    bad_up_to: float  # and at most this

    @no_refcount
    def finish_record(
        self,
        enrolment: Enrolment,
        population: Population,
        cuts: Cuts,
        questions: QuestionsOfArms,
        state: State,
        records: Records,
        index: int,
    ) -> None:
        evidence = state.evidence
        cuts.finish_follow_up(enrolment, population, questions, state)
        records.events[index] = evidence.events.sum()
        arms = len(evidence.known)
        for arm in range(arms):
            outcomes = evidence.outcomes[arm][: evidence.known[arm]]
            bad = 0
            for k in range(len(outcomes)):
                bad += (outcomes[k] > self.bad_above) & (outcomes[k] <= self.bad_up_to)
            records.bad[index, arm] = bad
        first_asked = arms - records.estimate.shape[1]  # a control has no column
        for arm in range(1, arms):
            column = arm - first_asked
            if is_platform(evidence):
                estimate, se = questions.estimate_for(evidence, arm)
            else:
                estimate, se = questions.estimate_while_open(evidence, arm, state.kept_at_closing)
            records.estimate[index, column], records.se[index, column] = estimate, se
