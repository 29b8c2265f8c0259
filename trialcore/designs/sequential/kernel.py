"""Simulating whole group-sequential trials, patient by patient."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Job, sizes
from trialcore.designs.sequential.outcomes import prorated
from trialcore.designs.sequential.rules import (
    Decision,
    Rules,
    bounds_at,
    completed,
    decide,
    futility_bound,
    futility_looks,
    information,
    is_futile,
    rules_of,
    schedule_of,
    z_statistic,
)
from trialcore.designs.sequential.spec import Scenario, Sequential, cell_probabilities
from trialcore.errors import InputError
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.blocks import next_in_block, no_open_blocks
from trialcore.stats.jit import compiled, inlined, lean
from trialcore.stats.ranks import outcomes_differ, probabilistic_index
from trialcore.stats.scoring import ranked_cells

RECORD = np.dtype(
    [
        ("n", np.int32),  # enrolled
        ("stop", np.int8),  # a Decision
        ("stop_at", np.int32),  # the look that decided, or max_n
        ("months", np.float32),
        ("index", np.float32),  # the probabilistic index at that look, over all strata together
        ("index_se", np.float32),
    ]
)
LOOK = np.dtype([(name, np.float64) for name in ("day", "control", "treated", "t", "z", "lower", "upper")])
_UNIFORMS = 6  # a patient: the first is for the arrival, and the rest are these
_STRATUM, _BLOCK, _OUTCOME, _CROSSOVER, _WITHDRAWAL = range(1, _UNIFORMS)
_HANDFUL = 128
LINEAR_WITHIN = 0.03  # the tuned path integrates afresh when information is further than this share from the plan


class Plan(NamedTuple):
    rules: Rules
    looks: Array  # max_n is the last
    futile: Array  # whether each look has the futility rule
    obeyed: Array  # and whether the simulated board stops for it
    rank: Array  # of each outcome
    block_rounds: Array  # places for each arm, in each size of block
    soonest: int  # days after randomization at which a death can count
    exact: bool
    bounds: Array  # (looks, 2), at the planned information
    slopes: Array  # (looks, 2, looks), in each look's information


class Truth(NamedTuple):
    cumulative: Array
    guide: Array
    stratum_cumulative: Array
    stratum_guide: Array
    days_between_patients: float
    crossover: float
    withdrawal: float
    drift: float
    horizon: int


class Cohort(NamedTuple):
    arrival: Array
    known: Array  # the day from which looks count the outcome
    stratum: Array
    arm: Array
    outcome: Array


class Scratch(NamedTuple):
    """Arrays that one trial after another works in."""

    rng: Array
    places: Array  # left in each stratum's block
    counts: Array  # (strata, 2, ranks)
    pooled: Array  # (2, ranks)
    fractions: Array  # of information, by look
    days: Array
    uniforms: Array
    looks: Array


@lru_cache(maxsize=32)
def plan_of(design: Sequential) -> Plan:
    rules, futile = rules_of(design), futility_looks(design)
    looks = np.array(sizes(design), dtype=np.int64)
    bounds, slopes = np.empty((len(looks), 2)), np.zeros((len(looks), 2, len(looks)))
    for k in range(len(looks)):
        planned, final = looks[: k + 1] / design.max_n, k == len(looks) - 1
        bounds[k] = bounds_at(rules, planned, futile, final)
        for j in range(k + 1):
            step = 0.01 * np.diff(looks, prepend=0).min() / design.max_n
            lower = np.array(bounds_at(rules, planned - step * (np.arange(k + 1) == j), futile, final))
            finite = np.isfinite(lower) & np.isfinite(bounds[k])
            slopes[k, finite, j] = (bounds[k, finite] - lower[finite]) / step
    if rules.binding and bounds[:, 1].min() < 1e-6:
        raise InputError("futility.binding: this rule stops so many trials that the alpha left cannot be spent")
    obeyed = futile & (not design.assumptions.overrule_futility)
    rank = ranked_cells(design.endpoint.scoring, design.endpoint.horizon)
    blocks = np.array(design.randomization.block_sizes, dtype=np.int64) // 2
    soonest, exact = (
        design.endpoint.horizon * (design.deaths_count == "at_horizon"),
        design.simulation.method == "exact",
    )
    return Plan(rules, looks, futile, obeyed, rank, blocks, soonest, exact, bounds, slopes)


@lru_cache(maxsize=32)
def truth_of(design: Sequential, scenario: Scenario) -> Truth:
    return Truth(
        *draws.lookup_tables(cell_probabilities(design, scenario)),
        *draws.lookup_tables(design.randomization.shares()[None]),
        DAYS_PER_MONTH / scenario.accrual_per_month,
        scenario.crossover,
        scenario.withdrawal,
        scenario.drift_per_year,
        design.endpoint.horizon,
    )


def job(design: Sequential, scenario: Scenario) -> Job:
    plan = plan_of(design)
    return Job(_simulate, (plan, truth_of(design, scenario)), RECORD, 250 if plan.exact else 2000)


def new_cohort(n: int) -> Cohort:
    return Cohort(np.empty(n), np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64))


def new_scratch(plan: Plan, truth: Truth) -> Scratch:
    strata, ranks, n, looks = truth.stratum_cumulative.shape[1], plan.rank[-1] + 1, plan.rules.max_n, len(plan.looks)
    return Scratch(
        np.empty(1, np.uint64),
        no_open_blocks(strata, 2),
        np.empty((strata, 2, ranks), np.int32),
        np.empty((2, ranks), np.int32),
        np.empty(looks),
        np.empty(n),
        np.empty((_UNIFORMS, n)),
        np.zeros(looks, LOOK),
    )


@inlined
def _draw(rng: Array, plan: Plan, truth: Truth, places: Array, cohort: Cohort, first: int, last: int, u: Array) -> None:
    """Patients first to last - 1. A pass for each step keeps the processor's pipeline full."""
    arrival, known, stratum, arm, outcome = cohort
    state, horizon, new = rng[0], truth.horizon, range(np.uint64(first), np.uint64(last))
    draws.fill_arrivals(state, _UNIFORMS, truth.days_between_patients, first, last, arrival)
    matters = True, truth.stratum_cumulative.size > 1, True, True, truth.crossover > 0, truth.withdrawal > 0
    for use in range(1, _UNIFORMS):
        row = u[use, first:last]
        if matters[use]:
            for k in range(len(row)):
                row[k] = draws.uniform_ahead(state, _UNIFORMS * (first + k) + use)
        else:
            row.fill(0.5)
    for n in new:
        stratum[n] = draws.cell_of(u[_STRATUM, n], truth.stratum_cumulative, truth.stratum_guide, 0)
    for n in new:
        arm[n] = next_in_block(u[_BLOCK, n], places, stratum[n], plan.block_rounds, (1, 1))
    for n in new:
        quantile = draws.drifted(u[_OUTCOME, n], truth.drift, arrival[n])
        received = arm[n] * (u[_CROSSOVER, n] > truth.crossover)
        cell = draws.cell_of(quantile, truth.cumulative, truth.guide, received)
        known[n] = arrival[n] + min(max(cell + 1, plan.soonest), horizon)
        if u[_WITHDRAWAL, n] < truth.withdrawal and cell >= horizon:
            seen = 1 + int(u[_WITHDRAWAL, n] / truth.withdrawal * (horizon - 1))
            cell = horizon + prorated(cell - horizon, seen, horizon)
        outcome[n] = cell


@inlined
def _enrol(rng: Array, plan: Plan, truth: Truth, places: Array, cohort: Cohort, n: int, target: int, u: Array) -> int:
    """From patient n on, draw at least everyone who arrives before patient ``target`` completes follow-up."""
    arrival, batch = cohort.arrival, int(truth.horizon / truth.days_between_patients) + 2
    while n < len(arrival) and (n < target or arrival[n - 1] <= arrival[target - 1] + truth.horizon):
        last = min(max(n, target) + batch, len(arrival))
        _draw(rng, plan, truth, places, cohort, n, last, u)
        n = last
    return n


@lean
def _day_of_look(known: Array, wanted: int, earliest: float, latest: float, work: Array) -> float:
    """The day, known to lie after ``earliest`` and by ``latest``, on which ``wanted`` of these outcomes are known."""
    waiting = len(known)
    while waiting > _HANDFUL:  # counting vectorizes, so halving the span is far cheaper than sorting
        middle, by_then = (earliest + latest) / 2, 0
        for patient in range(len(known)):
            by_then += known[patient] <= middle
        earliest, latest = (middle, latest) if by_then < wanted else (earliest, middle)
        waiting //= 2
    waiting, needed = 0, wanted
    for patient in range(len(known)):
        work[waiting] = known[patient]
        waiting += (earliest < known[patient]) & (known[patient] <= latest)
        needed -= known[patient] <= earliest
    for i in range(1, waiting):  # few, and nearly in order
        day, j = work[i], i
        while j and work[j - 1] > day:
            work[j], j = work[j - 1], j - 1
        work[j] = day
    return work[needed - 1]


@inlined
def _count(
    plan: Plan, cohort: Cohort, first: int, last: int, since: float, until: float, counts: Array, pooled: Array
) -> int:
    """Add the outcomes that became known in this time, and return how many of them are treated patients'."""
    treated = 0
    for n in range(np.uint64(first), np.uint64(last)):  # numba checks a signed index for being negative
        new, arm = (since < cohort.known[n]) & (cohort.known[n] <= until), np.uint64(cohort.arm[n])
        rank = np.uint64(plan.rank[np.uint64(cohort.outcome[n])])
        counts[np.uint64(cohort.stratum[n]), arm, rank] += new
        pooled[arm, rank] += new
        treated += new * cohort.arm[n]
    return treated


@inlined
def _bounds(plan: Plan, fractions: Array, look: int) -> tuple[float, float]:
    lower, upper, near = plan.bounds[look, 0], plan.bounds[look, 1], not plan.exact
    for j in range(look + 1):
        planned = plan.looks[j] / plan.rules.max_n
        lower += plan.slopes[look, 0, j] * (fractions[j] - planned)
        upper += plan.slopes[look, 1, j] * (fractions[j] - planned)
        near &= abs(fractions[j] - planned) < LINEAR_WITHIN * planned
    return (
        (lower, upper)
        if near
        else bounds_at(plan.rules, fractions[: look + 1], plan.futile, look == len(plan.looks) - 1)
    )


@compiled
def _exactly_futile(plan: Plan, fractions: Array, look: int, z: float) -> bool:
    held = schedule_of(plan.rules, fractions[: look + 1], plan.futile, False)
    looks = completed(plan.rules, held, plan.looks[look + 1 :] / plan.rules.max_n, plan.futile[look + 1 :])
    return is_futile(plan.rules, looks, look, z)


@lean
def _run_trial(
    plan: Plan, aims: Array | None, truth: Truth, key: Key, trial: int, cohort: Cohort, scratch: Scratch, result: Any
) -> None:
    """Fill in the cohort, a row of ``scratch.looks`` for each look held, and ``result``."""
    rng, places, counts, pooled, fractions, work, u, looks = scratch
    draws.restart(rng, key, trial, draws.PATIENTS)
    places.fill(0)
    counts.fill(0)
    pooled.fill(0)
    arrival, known = cohort.arrival, cohort.known
    drawn = settled = treated = 0  # everyone before `settled` is counted
    day = t = 0.0
    for look, wanted in enumerate(plan.looks):
        drawn, before = _enrol(rng, plan, truth, places, cohort, drawn, wanted, u), day
        last = arrival[wanted - 1]
        day = _day_of_look(known[settled:drawn], wanted - settled, last, last + truth.horizon, work)
        treated += _count(plan, cohort, settled, drawn, before, day, counts, pooled)
        while settled < wanted and known[settled] <= day:
            settled += 1
        fractions[look] = t = information(plan.rules, float(wanted - treated), float(treated), t)
        z, bounds = z_statistic(plan.rules, counts), _bounds(plan, fractions, look)
        futile = plan.obeyed[look] and z < futility_bound(plan.rules, t)
        if aims is not None and plan.obeyed[look]:
            futile = _exactly_futile(plan, fractions, look, z)
        if futile and z == 0:
            futile = outcomes_differ(pooled[0], pooled[1])
        decision = decide(plan.rules, z, bounds, futile, look == len(plan.looks) - 1)
        row = looks[look]
        row.day, row.control, row.treated, row.t, row.z = day, wanted - treated, treated, t, z
        row.lower, row.upper = bounds
        if decision != Decision.CONTINUE:
            break
    while arrival[drawn - 1] > day:
        drawn -= 1
    index, variance = probabilistic_index(pooled[0], pooled[1])
    result.n, result.stop, result.stop_at, result.months = drawn, decision.value, wanted, day / DAYS_PER_MONTH
    result["index"], result.index_se = index, math.sqrt(variance)


def _simulate(plan: Plan, truth: Truth, key: Key, first: int, out: Array) -> None:
    run_trials(plan, truth, key, first, new_cohort(plan.rules.max_n), new_scratch(plan, truth), out)


def run_trials(plan: Plan, truth: Truth, key: Key, first: int, cohort: Cohort, scratch: Scratch, out: Array) -> None:
    """The cohort and the scratch are left as the last trial filled them."""
    aims = plan.rules.aims if plan.exact and plan.rules.aims.size else None  # without which that way is not compiled
    _run_trials(plan, aims, truth, key, first, cohort, scratch, out)


@lean
def _run_trials(
    plan: Plan, aims: Array | None, truth: Truth, key: Key, first: int, cohort: Cohort, scratch: Scratch, out: Array
) -> None:
    for index in range(len(out)):
        _run_trial(plan, aims, truth, key, first + index, cohort, scratch, out[index])
