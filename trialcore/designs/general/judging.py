"""Putting a simulated look before a design's posterior or predictive rule again, to compare its two paths."""

import math
from collections.abc import Collection

import numpy as np

from trialcore.designs.general.adjustment import adjustment_of
from trialcore.designs.general.parts import posterior_rule, predictive_rule, sample_size_for
from trialcore.designs.general.priors import prior_of
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import policy_of
from trialcore.engine.allocation.shares import shares_among
from trialcore.engine.one_look import Judgement, PatientsAtCut, Query, ask_rule, compare, gather, log_for
from trialcore.engine.rules.rule import Rule
from trialcore.stats.arrays import Array


def judge(
    design: General, patients: PatientsAtCut, look: int, arms: Collection[int], draws: int, rng: Array
) -> Judgement:
    """``look`` is its number, and no ``draws`` takes the tuned path."""
    if design.posterior:
        rule: Rule = posterior_rule(design, design.posterior, draws)
    else:
        assert design.predictive
        rule = predictive_rule(design, design.predictive, draws)._replace(logs_every_probability=True)
    caps = [design.arms[place].max_n or math.inf for place in design._order()]
    questions, evidence = gather(
        design.endpoint, 0.0, adjustment_of(design), patients, caps, design.max_n, sample_size_for(design, draws)
    )
    log = log_for(len(caps), len(caps), arms, look, final=look == len(design.looks))
    return ask_rule(Query(rule, questions, evidence, log, draws), rng)


def estimate_at(design: General, patients: PatientsAtCut, arm: int) -> float:
    """Of an arm against the control, by the primary analysis with no prior. A ratio is given by its logarithm."""
    adjustment, caps = adjustment_of(design), [math.inf] * len(design.arms)
    if adjustment:
        return compare(
            *gather(design.endpoint, 0.0, adjustment._replace(effect_sd=0.0), patients, caps, 0, 0), arm
        ).estimate
    pair = ~np.isnan(patients.outcome) & np.isin(patients.arm, [0, arm])
    totals = design.endpoint.real_totals(patients.outcome[pair], (patients.arm[pair] == arm).astype(int), 2)
    return design.endpoint.test(0.0).estimate_of(totals, 1)[0]


def judge_nobody(design: General) -> None:
    """Only to compile the two functions above."""
    columns = np.zeros((len(design._columns()), 0))
    nobody = PatientsAtCut(np.zeros(0, int), np.zeros(0), np.zeros(0, bool), np.zeros(0), {}, columns)
    if design._has_a_model():
        estimate_at(design, nobody, 1)
    if prior_of(design):
        judge(design, nobody, 0, design._contenders(), 0, np.zeros(1, np.uint64))


def shares_for(design: General, best: Array, taking: Collection[int]) -> Array:
    return shares_among(policy_of(design), design._ratios(), best, taking)
