"""The record that is kept of each simulated trial, from which all metrics are worked out."""

from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from trialcore.endpoints.endpoint import Law
from trialcore.engine.cuts.cut import Cuts
from trialcore.engine.enrolment import Enrolment
from trialcore.engine.evidence import is_platform
from trialcore.engine.log import ESTIMATE, STANDARD_ERROR, Verdict, Z
from trialcore.engine.questions.against_control import AgainstControl, count_pair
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


@no_refcount
def note_verdicts(state: State, rows: int, asked: Array, null: Array, record: Any) -> None:
    """Fill in what the log's rows say. ``null`` marks the questions whose null hypothesis is true."""
    log = state.log
    record.reason.fill(0)
    for row in range(rows):
        record.reason[log.look[row]] = log.reason[row]
    record.false_win = False
    for column, question in enumerate(asked):
        record.verdict[column] = Verdict.CONTINUE.value
        for row in range(rows):
            verdict = log.verdict[row, question]
            if verdict != Verdict.CONTINUE.value:
                if record.verdict[column] == Verdict.CONTINUE.value:
                    record.look[column] = log.look[row]
                record.verdict[column] = verdict
                record.row[column] = row
                record.z[column] = log.figures[row, Z, question]
                record.estimate[column] = log.figures[row, ESTIMATE, question]
                record.se[column] = log.figures[row, STANDARD_ERROR, question]
                record.false_win |= null[question] and verdict == Verdict.BENEFIT.value
    for arm in range(len(record.enrolled)):
        record.enrolled[arm] = log.enrolled[rows - 1, arm]
    record.n = state.evidence.enrolled.sum()
    record.events = state.evidence.events.sum()
    record.months = log.day[rows - 1] / DAYS_PER_MONTH


@pluggable
class Aftermath(Protocol):
    """What becomes of a trial after its last verdict."""

    def finish_record(
        self, enrolment: Enrolment, law: Law, cuts: Cuts, questions: Any, state: State, record: Any
    ) -> None: ...


class EndsAtVerdict(NamedTuple):
    """The estimates are those that the rule noted, and patients who are still pending are not followed up."""

    follows_up: bool = False  # numba needs a named tuple to have a field

    @no_refcount
    def finish_record(
        self, enrolment: Enrolment, law: Law, cuts: Cuts, questions: Any, state: State, record: Any
    ) -> None:
        return


class FollowsEveryoneUp(NamedTuple):
    """Each arm is then compared with the first, among the patients who were enrolled while both were open."""

    bad_above: float  # the outcomes that count against an arm are above this,
    bad_up_to: float  # and at most this

    @no_refcount
    def finish_record(
        self, enrolment: Enrolment, law: Law, cuts: Cuts, questions: AgainstControl, state: State, record: Any
    ) -> None:
        evidence = state.evidence
        cuts.finish_follow_up(enrolment, law, questions, state)
        record.events = evidence.events.sum()
        arms = len(evidence.known)
        for arm in range(arms):
            outcomes = evidence.outcomes[arm][: evidence.known[arm]]
            bad = 0
            for k in range(len(outcomes)):
                bad += (outcomes[k] > self.bad_above) & (outcomes[k] <= self.bad_up_to)
            record.bad[arm] = bad
        first_asked = arms - len(record.estimate)  # a control has no column
        for arm in range(1, arms):
            column = arm - first_asked
            if is_platform(evidence):
                record.estimate[column], record.se[column] = questions.estimate_for(evidence, arm)
            else:
                own = min(evidence.known[arm], state.kept_at_closing[0, arm])
                controls = min(evidence.known[0], state.kept_at_closing[arm, 0])
                count_pair(questions, evidence, arm, own, 0, controls)
                record.estimate[column], record.se[column] = questions.test.estimate_of(evidence.spare_totals, arm)
