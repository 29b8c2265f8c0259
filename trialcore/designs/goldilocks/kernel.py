"""Simulating whole Goldilocks trials."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.goldilocks import model
from trialcore.designs.goldilocks.look import Method, method_of, predictive_probabilities
from trialcore.designs.goldilocks.rules import Decision, decide, final_analysis, stops
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, cell_probabilities, early_looks
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array, Key
from trialcore.stats.draws import (
    ANALYSIS,
    PATIENTS,
    cell_of,
    drifted,
    fill_arrivals,
    lookup_tables,
    stream,
    uniform_ahead,
)
from trialcore.stats.jit import compiled, lean
from trialcore.stats.ranks import probabilistic_index, tie_death_with_zero

RECORD = np.dtype(
    [
        ("n", np.int32),
        ("stop", np.int8),  # a Decision
        ("first_bypass", np.int32),  # patients at the first bypass; 0 for none
        ("primary", np.bool_),
        ("mortality", np.bool_),
        ("months", np.float32),  # from opening to the last outcome
        ("index", np.float32),  # the probabilistic index at the final analysis
        ("index_se", np.float32),
    ]
)


class Plan(NamedTuple):
    method: Method
    looks: Array
    early_looks: int  # how many of the looks are early ones


class Truth(NamedTuple):
    cumulative: Array
    guide: Array
    days_between_patients: float
    horizon: int
    drift: float


def plan_of(design: Goldilocks) -> Plan:
    early = early_looks(design)
    return Plan(method_of(design), np.array(early + design.looks, dtype=np.int64), len(early))


def truth_of(design: Goldilocks, scenario: Scenario) -> Truth:
    cumulative, guide = lookup_tables(cell_probabilities(design, scenario))
    gap = DAYS_PER_MONTH / scenario.accrual_per_month
    return Truth(cumulative, guide, gap, design.endpoint.horizon, scenario.drift_per_year)


def job(design: Goldilocks, scenario: Scenario) -> Job:
    plan = plan_of(design)
    return Job(_simulate, (plan, truth_of(design, scenario)), RECORD, 20 if plan.method.exact else 500)


@lean
def enrol(rng: Array, truth: Truth, first: int, last: int, arrival: Array, outcome: Array) -> None:
    """Draw the day of arrival and the outcome cell of patients first to last - 1. Even patients are controls."""
    state = rng[0]
    fill_arrivals(state, 2, truth.days_between_patients, first, last, arrival)
    for n in range(max(first, 0), last):  # so that numba need not check for a negative index
        quantile = drifted(uniform_ahead(state, 2 * n + 1), truth.drift, arrival[n])
        outcome[n] = cell_of(quantile, truth.cumulative, truth.guide, n & 1)


@lean
def follow_up(arrival: Array, outcome: Array, known: int, enrolled: int, until: float, counts: Array) -> int:
    """Add to ``counts`` the patients, from ``known`` on, who arrived by day ``until``. Returns how many are known."""
    while known < enrolled and arrival[known] <= until:
        counts[known & 1, outcome[known]] += 1
        known += 1
    return known


@compiled
def _run_trial(plan: Plan, truth: Truth, key: Key, trial: int, arrival: Array, outcome: Array, result: Any) -> None:
    patients, sampler = stream(key, trial, PATIENTS), stream(key, trial, ANALYSIS)
    rules = plan.method.rules
    counts = np.zeros((2, truth.horizon + 2))
    enrolled = known = first_bypass = 0
    stop = Decision.MAXIMUM
    for look, n in enumerate(plan.looks):
        enrol(patients, truth, enrolled, n, arrival, outcome)
        enrolled = n
        known = follow_up(arrival, outcome, known, n, arrival[n - 1] - truth.horizon, counts)
        pending = model.arm_sizes(n) - model.arm_sizes(known)
        early = look < plan.early_looks
        decision = decide(rules, early, predictive_probabilities(sampler, plan.method, early, counts, pending))
        if decision == Decision.BYPASS and first_bypass == 0:
            first_bypass = n
        if stops(decision):
            stop = decision
            break
    if stop == Decision.MAXIMUM:
        enrol(patients, truth, enrolled, rules.max_n, arrival, outcome)
        enrolled = rules.max_n
    follow_up(arrival, outcome, known, enrolled, math.inf, counts)
    result.primary, result.mortality = final_analysis(rules, stop, counts)
    result.n, result.stop, result.first_bypass = enrolled, stop.value, first_bypass
    result.months = (arrival[enrolled - 1] + truth.horizon) / DAYS_PER_MONTH
    if rules.death_is_zero:
        tie_death_with_zero(counts)
    index, variance = probabilistic_index(counts[0], counts[1])
    result["index"], result.index_se = index, math.sqrt(variance)


@compiled
def _simulate(plan: Plan, truth: Truth, key: Key, first: int, out: Array) -> None:
    arrival, outcome = np.empty(plan.method.rules.max_n), np.empty(plan.method.rules.max_n, np.int64)
    for index in range(len(out)):
        _run_trial(plan, truth, key, first + index, arrival, outcome, out[index])
