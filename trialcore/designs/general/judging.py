"""Putting a simulated look before a design's posterior or predictive rule again, to compare its two paths."""

import math
from collections.abc import Collection

import numpy as np

from trialcore.designs.general.parts import posterior_rule, predictive_rule, sample_size_for
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import policy_of
from trialcore.engine.allocation.shares import shares_among
from trialcore.engine.one_look import Judgement, PatientsAtCut, Query, ask_rule, evidence_of, log_for
from trialcore.engine.questions.against_control import AgainstControl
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
    evidence = evidence_of(design.endpoint, patients, caps, design.max_n, sample_size_for(design, draws))
    log = log_for(len(caps), len(caps), arms, look, final=look == len(design.looks))
    return ask_rule(Query(rule, AgainstControl(design.endpoint.test(0.0)), evidence, log, draws), rng)


def judge_nobody(design: General) -> None:
    """Only to compile `judge`."""
    if design.posterior or design.predictive:
        nobody = PatientsAtCut(np.zeros(0, int), np.zeros(0), np.zeros(0, bool), np.zeros(0), {})
        judge(design, nobody, 0, design._contenders(), 0, np.zeros(1, np.uint64))


def shares_for(design: General, best: Array, taking: Collection[int]) -> Array:
    return shares_among(policy_of(design), design._ratios(), best, taking)
