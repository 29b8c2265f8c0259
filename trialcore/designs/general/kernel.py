"""The trial loop: accrue, allocate, observe, total up, weigh the evidence, decide."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Job, sizes
from trialcore.designs.general import cohort as cohorts
from trialcore.designs.general.cohort import PLACES, Conduct
from trialcore.designs.general.follow_up import WORK_ROWS, WORK_SPARE
from trialcore.designs.general.parts import conduct_of, follow_up_of, rule_of
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.trial import (
    BEST,
    LEAST_STEP,
    FollowUp,
    Rule,
    Trial,
    Verdict,
    Z,
    new_evidence,
    new_log,
    pair_up,
)
from trialcore.endpoints.endpoint import Law, Test
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import lean, whole


class Room(NamedTuple):
    """What a trial's arrays must hold."""

    totals: tuple[int, int]
    analyses: int
    draws: int


class Scoring(NamedTuple):
    idle: Array  # whether a win for each arm would be false
    bad: tuple[float, float]  # outcomes above the first, up to and with the second


@cache
def record_for(arms: int, contenders: int) -> np.dtype:
    """The last six are by arm that can win, as they stood at its verdict. A ``row`` is the log's."""
    whole = [("n", np.int32), ("months", np.float32), ("events", np.int32), ("false_win", np.bool_)]
    counts = [(name, np.int32, (arms,)) for name in ("enrolled", "bad")]
    verdicts = [(name, np.int8, (contenders,)) for name in ("verdict", "look", "row")]
    return np.dtype(
        [*whole, *counts, *verdicts, *((name, np.float32, (contenders,)) for name in ("z", "estimate", "se"))]
    )


def job(design: General, scenario: Scenario) -> Job:
    arms, endpoint, (rule, sample) = len(design.arms), design.endpoint, rule_of(design, scenario)
    law = endpoint.law_at_margin if scenario.at_margin else endpoint.law
    _, low, high = endpoint.bad_outcomes(design.assumptions)
    inputs = (
        Room(endpoint.no_totals(arms, design.max_n).shape, len(sizes(design)), sample),
        conduct_of(design, scenario),
        follow_up_of(design, scenario),
        law(design._truth(scenario), arms, scenario.drift_per_year),
        endpoint.test(design._margin()),
        rule,
        Scoring(np.isin(np.arange(arms), scenario.idle()), (float(low), float(high))),
    )
    return Job(
        _simulate,
        inputs,
        record_for(arms, len(design._contenders())),
        10_000 if design._is_group_sequential() else 1000,
    )


def new_trial(conduct: Conduct, room: Room) -> Trial:
    arms, n, active = len(conduct.ratios), conduct.max_n, np.empty(len(conduct.ratios), np.bool_)
    return Trial(
        cohorts.new_cohort(conduct, room.analyses),
        cohorts.new_cursor(conduct),
        cohorts.new_cursor(conduct),
        new_evidence(room.totals, arms, n, conduct.platform, room.draws),
        np.empty(arms, np.int64),
        active,
        np.ones(arms, np.bool_) if conduct.reuses else active,
        np.full(arms, cohorts.EVERYONE),
        np.full(arms, -math.inf),
        np.empty((arms, arms), np.int64),
        np.empty(1),
        np.empty((arms, n)),
        np.empty((WORK_ROWS, n + WORK_SPARE)),
        new_log(room.analyses + arms * conduct.platform, arms),
    )


@lean
def _take_stock(conduct: Conduct, follow_up: FollowUp[Any], trial: Trial, day: float) -> None:
    evidence, cursor = trial.evidence, follow_up.enrol_until(conduct, trial, day, False)
    for arm in range(len(evidence.enrolled)):
        evidence.enrolled[arm], evidence.full[arm] = cursor.enrolled[arm], cursor.enrolled[arm] >= conduct.caps[arm]
    for arm in range(evidence.window.shape[1]):
        evidence.window[0, arm], evidence.window[1, arm] = cursor.window[0, arm], cursor.window[1, arm]
    follow_up.note_pending(trial, day)


@lean
def _note_verdicts(test: Test, scoring: Scoring, trial: Trial, row: int, estimating: bool, result: Any) -> int:
    """Returns how many arms have left the trial."""
    log, first, gone = trial.log, len(trial.active) - len(result.verdict), 0
    for arm in range(first, len(trial.active)):
        verdict, at = log.verdict[row, arm], arm - first
        if verdict != Verdict.CONTINUE.value:
            if result.verdict[at] != Verdict.EXPECTED.value:  # which is where enrolment stopped
                result.look[at] = log.look[row]
            result.verdict[at], result.row[at], result.z[at] = verdict, row, log.figures[row, Z, arm]
            result.false_win |= scoring.idle[arm] and verdict == Verdict.BENEFIT.value
            trial.active[arm] = verdict == Verdict.EXPECTED.value
            gone += not trial.active[arm]
            if estimating:
                result.estimate[at], result.se[at] = test.estimate_of(trial.evidence.totals, arm)
    return gone


@lean
def _note_outcomes(test: Test, scoring: Scoring, trial: Trial, result: Any) -> None:
    """Each arm's bad outcomes, and its estimate against the first arm, from when both were open."""
    evidence, first = trial.evidence, len(trial.active) - len(result.verdict)
    for arm in range(len(trial.active)):
        bad, seen = 0, evidence.seen[arm][: evidence.known[arm]]
        for k in range(len(seen)):
            bad += (seen[k] > scoring.bad[0]) & (seen[k] <= scoring.bad[1])
        result.bad[arm] = bad
        if arm and evidence.window.shape[1]:
            pair_up(test, evidence, arm)
        elif arm:
            evidence.spare.fill(0)
            test.add_outcomes(evidence.spare, 0, evidence.seen[0][: min(evidence.known[0], trial.kept_by[arm, 0])])
            test.add_outcomes(evidence.spare, arm, seen[: trial.kept_by[0, arm]])
        if arm:
            result.estimate[arm - first], result.se[arm - first] = test.estimate_of(evidence.spare, arm)


@lean
def run_trial(
    conduct: Conduct,
    follow_up: FollowUp[Any],
    law: Law,
    test: Test,
    rule: Rule,
    scoring: Scoring,
    trial: Trial,
    result: Any,
) -> int:
    """Fill in ``result``, and a row of the log for each analysis held. Returns how many were."""
    log, active, closed, last = trial.log, trial.active, trial.cohort.closed, len(trial.cohort.eras) - 2
    trial.evidence.known.fill(0)
    trial.events.fill(0)
    trial.today.fill(0)
    active.fill(True)
    result.verdict.fill(Verdict.CONTINUE.value)
    result.false_win, look, held, left, before, day, changed = False, 0, 0, len(result.verdict), 0.0, 0.0, True
    while left:
        if changed:
            follow_up.lay_out(conduct, law, trial)
        day, fraction, final = follow_up.reach_look(conduct, law, test, trial, look)
        log.look[held], log.day[held], trial.today[0] = last if final else look, day, day
        look, changed = look + (not final), False
        if conduct.watched:
            _take_stock(conduct, follow_up, trial, day)
        elif not final and fraction < before + LEAST_STEP:
            continue
        log.fraction[held] = before = max(fraction, before + LEAST_STEP)
        for arm in range(len(active)):
            due = trial.ends[arm] <= day if final else trial.evidence.enrolled.sum() >= conduct.opens[arm]
            log.judged[held, arm] = active[arm] and due and arm >= len(active) - len(result.verdict)
            log.verdict[held, arm] = Verdict.CONTINUE.value
        rule.judge_arms(test, trial.evidence, log, held)
        gone, expected = _note_verdicts(test, scoring, trial, held, not conduct.watched, result), False
        for verdict in log.verdict[held]:
            expected |= verdict == Verdict.EXPECTED.value
        left, place, look = left - gone, trial.evidence.enrolled.sum(), last if expected else look
        if gone and left and not conduct.watched:
            place = follow_up.enrol_until(conduct, trial, day, True).passed[PLACES]
        changed = not final and conduct.allocation.heed_chances(trial.cohort, place, log.figures[held, BEST])
        for arm in range(len(active) * (left > 0 or conduct.watched)):
            if closed[arm] == cohorts.EVERYONE and (expected or not (active[arm] and left)):
                closed[arm], changed = place, changed or not trial.evidence.full[arm]
                for other in range(len(active) * conduct.watched):
                    trial.kept_by[arm, other] = min(trial.ahead.kept[other], trial.evidence.enrolled[other])
        held += 1
    if conduct.watched:
        follow_up.follow_out(conduct, law, test, trial)
        _note_outcomes(test, scoring, trial, result)
    enrolled = (
        trial.evidence.enrolled if conduct.watched else follow_up.enrol_until(conduct, trial, day, False).enrolled
    )
    for arm in range(len(active)):
        result.enrolled[arm] = enrolled[arm]
    result.n, result.months, result.events = enrolled.sum(), day / DAYS_PER_MONTH, trial.events.sum()
    return held


@whole
def _run_trials(
    conduct: Conduct,
    follow_up: FollowUp[Any],
    law: Law,
    test: Test,
    rule: Rule,
    scoring: Scoring,
    trial: Trial,
    key: Key,
    first: int,
    out: Array,
) -> int:
    held = 0
    for index in range(len(out)):
        cohorts.restart(trial.cohort, trial.cursor, key, first + index)
        draws.restart(trial.evidence.rng, key, first + index, draws.ANALYSIS)
        held = run_trial(conduct, follow_up, law, test, rule, scoring, trial, out[index])
    return held


def _simulate(room: Room, *inputs: Any) -> tuple[Trial, int]:
    """Returns what the last trial left, and the rows of its log."""
    conduct, follow_up, law, test, rule, scoring, key, first, out = inputs
    trial = new_trial(conduct, room)
    return trial, _run_trials(conduct, follow_up, law, test, rule, scoring, trial, key, first, out)
