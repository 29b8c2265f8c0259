"""The trial loop: accrue, allocate, observe, total up, weigh the evidence, decide."""

import math
from functools import cache, partial
from typing import Any

import numpy as np

from trialcore.designs.base import Job, sizes
from trialcore.designs.general import cohort as cohorts
from trialcore.designs.general.cohort import PLACES, Cohort, Conduct, conduct_of
from trialcore.designs.general.follow_up import TIMINGS, WORK_ROWS, WORK_SPARE, AtHorizon, ToEvent
from trialcore.designs.general.planning import simulated_rule
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.timetable import dropout_hazard, follow_up_days, planned_amount
from trialcore.designs.general.trial import LEAST_STEP, FollowUp, Log, Rule, Trial, Verdict
from trialcore.endpoints.endpoint import Law, Test
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import compiled, internal


@cache
def record_for(arms: int) -> np.dtype:
    """The last five are by new arm, as they stood at its verdict."""
    whole = [("n", np.int32), ("months", np.float32), ("events", np.int32), ("false_win", np.bool_)]
    by_arm = [("verdict", np.int8), ("look", np.int8), ("z", np.float32), ("estimate", np.float32), ("se", np.float32)]
    return np.dtype([*whole, ("enrolled", np.int32, (arms,)), *((*field, (arms - 1,)) for field in by_arm)])


def follow_up_of(design: General, scenario: Scenario) -> FollowUp[Any]:
    looks, timing, endpoint = np.array(sizes(design), np.int64), TIMINGS.index(design.timed_by), design.endpoint
    if not design._follows_events():
        return AtHorizon(looks, timing, float(endpoint.horizon or 0), endpoint.has_events())
    horizon, planned = float(endpoint.horizon or math.inf), float(planned_amount(design))
    return ToEvent(
        looks, timing, horizon, follow_up_days(design), design.max_events or 0, planned, dropout_hazard(scenario)
    )


def job(design: General, scenario: Scenario) -> Job:
    arms, endpoint = len(design.arms), design.endpoint
    law = endpoint.law_at_margin if scenario.at_margin else endpoint.law
    inputs = (
        conduct_of(design, scenario),
        follow_up_of(design, scenario),
        law(design._truth(scenario), arms, scenario.drift_per_year),
        endpoint.test(design._margin()),
        simulated_rule(design, scenario),
        endpoint.no_totals(arms, design.max_n).shape,
        len(sizes(design)),
        np.isin(np.arange(arms), scenario.idle()),
    )
    return Job(_simulate, inputs, record_for(arms), 10_000)


@partial(compiled, no_cpython_wrapper=True)
def new_trial(conduct: Conduct, shape: tuple[int, int], analyses: int) -> Trial:
    arms, n = len(conduct.ratios), conduct.max_n
    by_arm = (analyses, arms)
    return Trial(
        cohorts.new_cohort(conduct),
        cohorts.new_cursor(conduct),
        cohorts.new_cursor(conduct),
        np.empty(shape),
        np.empty(arms, np.int64),
        np.empty(arms, np.int64),
        np.empty(arms, np.bool_),
        np.empty(1),
        np.empty((arms, n)),
        np.empty((WORK_ROWS, n + WORK_SPARE)),
        Log(
            np.empty(analyses, np.int64),
            np.empty(analyses),
            np.empty(analyses),
            np.zeros(by_arm),
            np.zeros(by_arm, np.int8),
        ),
    )


@internal
def run_trial(
    conduct: Conduct, follow_up: FollowUp[Any], law: Law, test: Test, rule: Rule, idle: Array, trial: Trial, result: Any
) -> int:
    """Fill in ``result``, and a row of the log for each analysis held. Returns how many were."""
    log, active, last = trial.log, trial.active, len(trial.log.look) - 1
    trial.known.fill(0)
    trial.events.fill(0)
    trial.today.fill(0)
    active.fill(True)
    result.false_win, held, left, before, changed = False, 0, len(active) - 1, 0.0, True
    for look in range(last + 1):
        if changed:
            follow_up.lay_out(conduct, law, trial)
        day, fraction, final = follow_up.reach_look(conduct, law, test, trial, look)
        trial.today[0], changed = day, False
        if not final and fraction < before + LEAST_STEP:
            continue
        log.look[held], log.day[held] = last if final else look, day
        log.fraction[held] = before = max(fraction, before + LEAST_STEP)
        rule.judge_arms(test, trial.totals, trial.known, active, log, held)
        for arm in range(1, len(active)):
            verdict = log.verdict[held, arm]
            if active[arm] and verdict != Verdict.CONTINUE.value:
                result.verdict[arm - 1], result.look[arm - 1], result.z[arm - 1] = (
                    verdict,
                    log.look[held],
                    log.z[held, arm],
                )
                result.estimate[arm - 1], result.se[arm - 1] = test.estimate_of(trial.totals, arm)
                result.false_win |= idle[arm] and verdict == Verdict.BENEFIT.value
                active[arm], left, changed = False, left - 1, True
        held += 1
        if not left:
            break
        if changed:
            place = follow_up.enrol_until(conduct, trial, day, True).passed[PLACES]
            for arm in range(1, len(active)):
                trial.cohort.closed[arm] = min(trial.cohort.closed[arm], cohorts.EVERYONE if active[arm] else place)
    enrolled = follow_up.enrol_until(conduct, trial, day, False).enrolled
    for arm in range(len(active)):
        result.enrolled[arm] = enrolled[arm]
    result.n, result.months, result.events = enrolled.sum(), day / DAYS_PER_MONTH, trial.events.sum()
    return held


@compiled
def _simulate(
    conduct: Conduct,
    follow_up: FollowUp[Any],
    law: Law,
    test: Test,
    rule: Rule,
    shape: tuple[int, int],
    analyses: int,
    idle: Array,
    key: Key,
    first: int,
    out: Array,
) -> tuple[Cohort, Array, Log, int]:
    """Returns what the last trial left: its patients, their values, its log and the rows of that."""
    trial, held = new_trial(conduct, shape, analyses), 0
    for index in range(len(out)):
        cohorts.restart(trial.cohort, trial.cursor, key, first + index)
        held = run_trial(conduct, follow_up, law, test, rule, idle, trial, out[index])
    return trial.cohort, trial.values, trial.log, held
