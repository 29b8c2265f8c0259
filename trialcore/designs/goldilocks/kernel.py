"""Simulating whole Goldilocks trials."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.goldilocks import model, tuned
from trialcore.designs.goldilocks.rules import Decision, Predictions, Rules, decide, final_analysis, rules_of, stops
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
    rules: Rules
    priors: model.Priors
    looks: Array
    early_looks: int  # how many of the looks are early ones
    exact: bool
    draws: int
    unseen: Array  # (looks, 2): the tuned predictions while no outcome is known, which every trial shares


class Truth(NamedTuple):
    cumulative: Array
    guide: Array
    days_between_patients: float
    horizon: int
    drift: float


def plan_of(design: Goldilocks) -> Plan:
    early, runs = early_looks(design), design.simulation
    looks = np.array(early + design.looks, dtype=np.int64)
    rules, priors, nobody = rules_of(design), model.priors_of(design), np.zeros((2, design.endpoint.horizon + 2))
    rng = stream(np.uint64(runs.seed), 0, ANALYSIS)
    unseen = np.reshape([tuned.predict_primary(rng, rules, priors, nobody, model.arm_sizes(n)) for n in looks], (-1, 2))
    return Plan(rules, priors, looks, len(early), runs.method == "exact", runs.draws, unseen)


def truth_of(design: Goldilocks, scenario: Scenario) -> Truth:
    cumulative, guide = lookup_tables(cell_probabilities(design, scenario))
    gap = DAYS_PER_MONTH / scenario.accrual_per_month
    return Truth(cumulative, guide, gap, design.endpoint.horizon, scenario.drift_per_year)


def job(design: Goldilocks, scenario: Scenario) -> Job:
    plan = plan_of(design)
    return Job(_simulate, (plan, truth_of(design, scenario)), RECORD, 20 if plan.exact else 500)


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
def _predict(rng: Array, plan: Plan, look: int, counts: Array, pending: Array) -> Predictions:
    """The predictive probabilities that `decide` will read. The others stay NaN."""
    rules, priors = plan.rules, plan.priors
    if look < plan.early_looks:
        return Predictions(np.nan, np.nan, model.predict_mortality(priors, counts, pending, rules.z_early), np.nan)
    if plan.exact:
        wins = model.sample_primary(rng, rules, priors, counts, pending, plan.draws)
        now, at_max = wins[:, 0].sum() / plan.draws, wins[:, 1].sum() / plan.draws
    elif counts.sum() == 0:
        now, at_max = plan.unseen[look, 0], plan.unseen[look, 1]
    else:
        now, at_max = tuned.predict_primary(rng, rules, priors, counts, pending)
    if now <= rules.success:
        return Predictions(now, at_max, np.nan, np.nan)
    remaining = pending + model.still_to_enrol(counts, pending, rules.max_n)
    return Predictions(
        now,
        at_max,
        model.predict_mortality(priors, counts, pending, rules.z_mortality),
        model.predict_mortality(priors, counts, remaining, rules.z_mortality),
    )


@compiled
def _run_trial(plan: Plan, truth: Truth, key: Key, trial: int, arrival: Array, outcome: Array, result: Any) -> None:
    patients, sampler = stream(key, trial, PATIENTS), stream(key, trial, ANALYSIS)
    counts = np.zeros((2, truth.horizon + 2))
    enrolled = known = first_bypass = 0
    stop = Decision.MAXIMUM
    for look, n in enumerate(plan.looks):
        enrol(patients, truth, enrolled, n, arrival, outcome)
        enrolled = n
        known = follow_up(arrival, outcome, known, n, arrival[n - 1] - truth.horizon, counts)
        pending = model.arm_sizes(n) - model.arm_sizes(known)
        decision = decide(plan.rules, look < plan.early_looks, _predict(sampler, plan, look, counts, pending))
        if decision == Decision.BYPASS and first_bypass == 0:
            first_bypass = n
        if stops(decision):
            stop = decision
            break
    if stop == Decision.MAXIMUM:
        enrol(patients, truth, enrolled, plan.rules.max_n, arrival, outcome)
        enrolled = plan.rules.max_n
    follow_up(arrival, outcome, known, enrolled, math.inf, counts)
    result.primary, result.mortality = final_analysis(plan.rules, stop, counts)
    result.n, result.stop, result.first_bypass = enrolled, stop.value, first_bypass
    result.months = (arrival[enrolled - 1] + truth.horizon) / DAYS_PER_MONTH
    if plan.rules.death_is_zero:
        tie_death_with_zero(counts)
    index, variance = probabilistic_index(counts[0], counts[1])
    result["index"], result.index_se = index, math.sqrt(variance)


@compiled
def _simulate(plan: Plan, truth: Truth, key: Key, first: int, out: Array) -> None:
    arrival, outcome = np.empty(plan.rules.max_n), np.empty(plan.rules.max_n, np.int64)
    for index in range(len(out)):
        _run_trial(plan, truth, key, first + index, arrival, outcome, out[index])
