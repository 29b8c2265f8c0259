"""Where one simulated trial stands. One trial after another works in the same arrays."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.enrolment import NO_LIMIT, Changes, Enrolment, Position, new_changes, new_position, restart_list
from trialcore.engine.evidence import Evidence, forget_evidence
from trialcore.engine.log import Log, new_log
from trialcore.engine.patients import Patients, new_patients, restart_patients
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount
from trialcore.stats.sorting import SPARE


class Forecasts(NamedTuple):
    """What the cuts have worked out about the rest of the trial, if the allocation does not change again."""

    last_patient: Array  # in a platform, by arm: the patients who will have been enrolled when it closes
    final_day: Array  # and the day of its final analysis
    due_days: Array  # the days on which patients come to count toward the looks, in order
    due_count: Array  # one number: how many ever do
    end_day: Array  # one number: the day of the trial's final analysis
    first_uncounted: Array  # by arm, where outcomes overtake one another: all before it are in the evidence
    scratch: Array


class State(NamedTuple):
    patients: Patients
    changes: Changes
    committed: Position  # no look can change the list before it, so it never goes back
    ahead: Position  # for trying how the list goes on from there
    forecasts: Forecasts
    evidence: Evidence
    log: Log
    undecided: Array  # by question
    active: Array  # by arm: whether it has not been dropped
    kept_at_closing: Array  # [a, b]: how many of arm b's outcomes are of patients enrolled before arm a closed


def new_state(enrolment: Enrolment, evidence: Evidence, analyses: int, questions: int) -> State:
    arms = len(enrolment.ratios)
    forecasts = Forecasts(
        last_patient=np.full(arms, NO_LIMIT),
        final_day=np.full(arms, -math.inf),
        due_days=np.empty(enrolment.max_n + SPARE),
        due_count=np.zeros(1, np.int64),
        end_day=np.zeros(1),
        first_uncounted=np.zeros(arms, np.int64),
        scratch=np.empty(enrolment.max_n + SPARE),
    )
    rows = analyses + arms if enrolment.platform else analyses  # a platform's arms end one by one
    return State(
        patients=new_patients(enrolment.max_n, evidence.columns),
        changes=new_changes(enrolment, analyses),
        committed=new_position(enrolment),
        ahead=new_position(enrolment),
        forecasts=forecasts,
        evidence=evidence,
        log=new_log(rows, arms, questions),
        undecided=np.zeros(questions, np.bool_),
        active=np.empty(arms, np.bool_),
        kept_at_closing=np.empty((arms, arms), np.int64),
    )


@no_refcount
def restart(state: State, asked: Array, key: Key, trial_number: int) -> None:
    """A trial's random numbers depend on nothing but the key and its number."""
    restart_patients(state.patients, key, trial_number)
    restart_list(state.changes, state.committed)
    forget_evidence(state.evidence)
    draws.restart(state.evidence.rng, key, trial_number, draws.ANALYSIS)
    for question in asked:
        state.undecided[question] = True
    state.active.fill(True)
    state.kept_at_closing.fill(NO_LIMIT)
