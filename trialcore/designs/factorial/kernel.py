"""Simulating whole factorial trials."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.factorial.data import Data, Scale, factor_index, gather, level_z, tally
from trialcore.designs.factorial.look import Method, analyse, method_of
from trialcore.designs.factorial.rules import Decision, balance
from trialcore.designs.factorial.spec import Factorial, Scenario, cell_probabilities
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.blocks import next_in_block, no_open_blocks
from trialcore.stats.jit import compiled, lean

RECORD = np.dtype(
    [
        ("n", np.int32),
        ("stop", np.int8),  # a Decision
        ("stop_at", np.int32),  # the look that ended enrolment, or max_n
        ("wins", np.int8, 4),  # by level; numba has no arrays of booleans in records
        ("dropped_at", np.int32, 4),  # by level; 0 for never
        ("arm_n", np.int32, 4),
        ("imbalance", np.float32),  # chi-square of arm by stratum, over its degrees of freedom
        ("mean_days", np.float32),  # free days of the trial's own patients
        ("months", np.float32),
        ("index", np.float32, 2),  # by factor: the probabilistic index of its second level
        ("index_se", np.float32, 2),
    ]
)


class Plan(NamedTuple):
    method: Method
    looks: Array
    block_rounds: Array  # places for each arm, in each size of block
    balance_strata: bool


class Truth(NamedTuple):
    cumulative: Array
    guide: Array
    stratum_shares: Array
    days_between_patients: float
    drift: float


class Cohort(NamedTuple):
    """Everyone who could be enrolled. Arm and score are filled in as each is randomized."""

    arrival: Array
    stratum: Array
    quantile: Array  # of the outcome, in whichever arm
    arm: Array
    score: Array


def plan_of(design: Factorial) -> Plan:
    looks, blocks = (np.array(x, dtype=np.int64) for x in (design.looks, design.randomization.block_sizes))
    return Plan(method_of(design), looks, blocks // 4, design.allocation.balance_strata)


def truth_of(design: Factorial, scenario: Scenario) -> Truth:
    cumulative, guide = draws.lookup_tables(cell_probabilities(design, scenario))
    gap = DAYS_PER_MONTH / scenario.accrual_per_month
    return Truth(cumulative, guide, design.randomization.shares(), gap, scenario.drift_per_year)


def job(design: Factorial, scenario: Scenario) -> Job:
    plan = plan_of(design)
    return Job(_simulate, (plan, truth_of(design, scenario)), RECORD, 10 if plan.method.exact else 250)


@compiled
def draw_cohort(rng: Array, truth: Truth, n: int) -> Cohort:
    cohort = Cohort(np.empty(n), np.empty(n, np.int64), np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64))
    state = rng[0]
    draws.fill_arrivals(state, 3, truth.days_between_patients, 0, n, cohort.arrival)
    for patient in range(n):
        cohort.stratum[patient] = draws.choose(draws.uniform_ahead(state, 3 * patient + 1), truth.stratum_shares)
        u = draws.uniform_ahead(state, 3 * patient + 2)
        cohort.quantile[patient] = draws.drifted(u, truth.drift, cohort.arrival[patient])
    return cohort


@lean
def _score(scale: Scale, truth: Truth, arm: int, u: float) -> int:
    """Minutes fall evenly within the same whole day that the patient would otherwise score."""
    cell = draws.cell_of(u, truth.cumulative, truth.guide, arm)
    if cell < 2 or scale.ticks == 1:
        return cell - 1
    below, above = truth.cumulative[arm, cell - 1], truth.cumulative[arm, cell]
    return (cell - 1) * scale.ticks - int((above - u) / (above - below) * scale.ticks)


@compiled
def data_at(scale: Scale, cohort: Cohort, known: int, enrolled: int) -> Data:
    pending = np.zeros(4)
    for patient in range(known, enrolled):
        pending[cohort.arm[patient]] += 1
    return gather(scale, cohort.arm[:known], cohort.score[:known], pending)


@lean
def _imbalance(table: Array) -> float:
    chi_square, n = 0.0, table.sum()
    for stratum in range(len(table)):
        for arm in range(4):
            expected = table[stratum].sum() * table[:, arm].sum() / n
            chi_square += (table[stratum, arm] - expected) ** 2 / expected if expected else 0.0
    return chi_square / max(3 * (len(table) - 1), 1)


@compiled
def run_trial(plan: Plan, truth: Truth, key: Key, trial: int, result: Any) -> tuple[Cohort, list[Any]]:
    """Fill in ``result``, and return the patients and, for each look, (patients enrolled, its analysis)."""
    scale, max_n, strata = plan.method.scale, plan.method.rules.max_n, len(truth.stratum_shares)
    cohort = draw_cohort(draws.stream(key, trial, draws.PATIENTS), truth, max_n)
    chooser, sampler = draws.stream(key, trial, draws.ALLOCATION), draws.stream(key, trial, draws.ANALYSIS)
    places, table, shares = no_open_blocks(strata, 4), np.zeros((strata, 4)), np.empty((strata, 4))
    dropped, history, n = np.zeros(4, np.bool_), [], 0
    result.stop, result.stop_at = Decision.MAXIMUM.value, max_n
    for index in range(len(plan.looks) + 1):
        known = plan.looks[index] if index < len(plan.looks) else max_n
        while n < max_n and cohort.arrival[n] <= cohort.arrival[known - 1] + scale.horizon:
            stratum = cohort.stratum[n]
            if index == 0:
                arm = next_in_block(draws.uniform(chooser), places, stratum, plan.block_rounds, (1, 1, 1, 1))
            else:
                arm = draws.choose(draws.uniform(chooser), shares[stratum])
            cohort.arm[n], cohort.score[n] = arm, _score(scale, truth, arm, cohort.quantile[n])
            table[stratum, arm] += 1
            n += 1
        if n == max_n:  # nothing is left for a look to change
            break
        look = analyse(sampler, plan.method, data_at(scale, cohort, known, n), dropped)
        history.append((n, look))
        for level in range(4):
            if look.dropped[level] and not dropped[level]:
                result.dropped_at[level] = known
            shares[:, level] = look.allocation[level]
        dropped = look.dropped
        if look.decision != Decision.CONTINUE:
            result.stop, result.stop_at = look.decision.value, known
            break
        if plan.balance_strata:
            following = plan.looks[index + 1] if index + 1 < len(plan.looks) else max_n
            shares = balance(look.allocation, table, following - known)

    final = tally(scale, cohort.arm[:n], cohort.score[:n])
    z, free = level_z(final), 0
    for factor in range(2):
        result["index"][factor], result.index_se[factor] = factor_index(final, factor)
    for each in range(4):
        result.wins[each], result.arm_n[each] = z[each] > plan.method.rules.z, table[:, each].sum()
    for patient in range(n):
        free += max(cohort.score[patient], 0)
    result.n, result.imbalance, result.mean_days = n, _imbalance(table), free / n / scale.ticks
    result.months = (cohort.arrival[n - 1] + scale.horizon) / DAYS_PER_MONTH
    return cohort, history


@compiled
def _simulate(plan: Plan, truth: Truth, key: Key, first: int, out: Array) -> None:
    for index in range(len(out)):
        run_trial(plan, truth, key, first + index, out[index])
