"""Putting one data set before a design's rule, outside the trial loop: a real look, or a simulated one again."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Lists
from trialcore.designs.general.parts import posterior_rule, predictive_rule, sample_size_for
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import policy_of
from trialcore.engine.allocation.shares import allot
from trialcore.engine.enrolment import CONTROLS_BEFORE, CONTROLS_UNTIL
from trialcore.engine.evidence import Evidence, Questions, new_evidence
from trialcore.engine.log import Log, new_log
from trialcore.engine.questions.against_control import AgainstControl
from trialcore.engine.rules.rule import Rule
from trialcore.stats.arrays import Array
from trialcore.stats.jit import entry_point
from trialcore.stats.samples import effective_draws


class Sight(NamedTuple):
    """The patients at a look, in order of randomization."""

    arm: Array
    outcome: Array  # as a real patient's is read, or NaN
    pending: Array  # whether it is still to come or, for a time to an event, may still change
    elapsed: Array  # days since randomization
    spans: Mapping[int, tuple[int, int]]  # in a platform, the patients between whom each arm was open


class Judgement(NamedTuple):
    verdicts: Array
    figures: Array  # a row of the log's
    draws: float  # the independent ones that the sample is worth; 0 on the tuned path
    sample: Array  # the last that was drawn of the posterior

    def error(self, kind: int, arm: int) -> float:
        chance = self.figures[kind, arm]
        return float(np.sqrt(max(chance * (1 - chance), 0) / self.draws)) if self.draws else 0.0


def evidence_of(design: General, sight: Sight, draws: int = 0) -> Evidence:
    arms, known, test = len(design.arms), ~np.isnan(sight.outcome), design.endpoint.test(0.0)
    values, totals = design.endpoint.coded(sight.outcome[known], arms)
    most = max(len(known), design.max_n)
    shape = design.endpoint.no_totals(arms, most).shape if design._follows_events() else totals.shape
    evidence, arm_of = new_evidence(shape, arms, most, bool(sight.spans), draws), sight.arm[known]
    for arm, spec in enumerate(design.arms[each] for each in design._order()):
        own, n = arm_of == arm, int((arm_of == arm).sum())
        evidence.outcomes[arm, :n], evidence.known[arm] = values[own], n
        evidence.elapsed[arm, :n] = np.where(sight.pending, sight.elapsed, np.nan)[known][own]
        evidence.enrolled[arm], evidence.pending[arm] = (sight.arm == arm).sum(), sight.pending[sight.arm == arm].sum()
        evidence.full[arm] = evidence.enrolled[arm] >= (spec.max_n or np.inf)
        test.add_outcomes(evidence.totals, arm, values[own])
    controls = np.r_[0, np.cumsum(known & (sight.arm == 0))]
    for arm, span in sight.spans.items():
        evidence.windows[[CONTROLS_BEFORE, CONTROLS_UNTIL], arm] = controls[np.minimum(span, len(known))]
    evidence.days_since_enrolment[0] = (
        np.nanmin(np.r_[sight.elapsed, np.inf]) if np.isfinite(sight.elapsed).any() else 0
    )
    return evidence


@entry_point
def judge_row(rule: Rule, questions: Questions, evidence: Evidence, log: Log) -> None:
    rule.judge_look(questions, evidence, log, 0)


def judge(design: General, sight: Sight, look: int, arms: Collection[int], draws: int, rng: Array) -> Judgement:
    """Under a posterior or predictive rule. ``look`` is its number, and no ``draws`` takes the tuned path."""
    evidence = evidence_of(design, sight, sample_size_for(design, draws))
    log = new_log(1, len(design.arms), len(design.arms))
    log.look[0], log.judged[0, list(arms)], evidence.rng[0] = look, True, rng[0]
    evidence.work.sample.fill(np.nan)
    if design.posterior:
        rule: Rule = posterior_rule(design, design.posterior, draws)
    else:
        assert design.predictive
        rule = predictive_rule(design, design.predictive, draws)._replace(logs_every_probability=True)
    judge_row(rule, AgainstControl(design.endpoint.test(0.0)), evidence, log)
    rng[0], sample = evidence.rng[0], evidence.work.sample
    worth = effective_draws(sample[np.argmax(evidence.known)]) if sample.size and draws else draws
    return Judgement(log.verdict[0], log.figures[0], worth, sample)


def judge_nobody(design: General) -> None:
    """Only to compile `judge`."""
    if design.posterior or design.predictive:
        nobody = Sight(np.zeros(0, int), np.zeros(0), np.zeros(0, bool), np.zeros(0), {})
        judge(design, nobody, 0, design._contenders(), 0, np.zeros(1, np.uint64))


def shares_for(design: General, best: Array, taking: Collection[int]) -> Array:
    """Each arm's probability for the next patient, when these are open and have those chances of being best."""
    shares = np.empty(len(design.arms))
    allot(policy_of(design), np.array(design._ratios()), best, np.isin(np.arange(len(shares)), list(taking)), shares)
    return shares


def lists_for(design: General, best: Mapping[str, float], gone: Collection[str], enrolled: int) -> Lists:
    """The arms' probabilities, by the names of those that are open: for each way in which arms may yet open or fill."""
    names, found = design._arms(), {}
    chances, arms = (
        np.array([best.get(name, np.nan) for name in names]),
        [arm for arm, name in enumerate(names) if name not in gone],
    )
    varying = [arm for arm in arms if design._arm(arm).max_n or design._arm(arm).opens_at > enrolled]
    for count in range(len(varying) + 1):
        for shut in combinations(varying, count):
            if taking := [arm for arm in arms if arm not in shut]:
                shares = shares_for(design, chances, taking).tolist()
                found["; ".join(names[arm] for arm in taking)] = dict(zip(names, shares, strict=True))
    return found
