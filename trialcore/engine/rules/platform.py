"""Group-sequential tests in a platform, where each arm has its own controls, information and boundaries."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence, Questions, controls_of
from trialcore.engine.log import INFORMATION, Log, Verdict, Z
from trialcore.engine.rules.boundaries import (
    Boundary,
    GroupSequential,
    Limits,
    alpha_due,
    floor_at,
    limits_with_shares,
    verdict_of,
)
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount


class PlatformBoundaries(NamedTuple):
    tests: GroupSequential
    planned: Array  # each arm's whole information
    spends_up_to: Array  # (analyses, arms): the most of that for which a look spends
    aims: Array  # (arms, analyses): each arm's own, in place of the tests'
    by_events: bool  # whether information is counted in events

    @no_refcount
    def judge_look(self, questions: Questions, evidence: Evidence, log: Log, row: int) -> bool:
        for arm in range(1, len(self.planned)):
            if log.judged[row, arm]:
                log.verdict[row, arm] = _judge_arm(self, questions, evidence, log, row, arm).value
        return True


@no_refcount
def _judge_arm(rule: PlatformBoundaries, questions: Any, evidence: Evidence, log: Log, row: int, arm: int) -> Verdict:
    """An arm with no new information is not tested, and its figures stay NaN."""
    tests, look = rule.tests, log.look[row]
    least_fraction = LEAST_STEP
    for earlier in range(row):
        if not math.isnan(log.figures[earlier, INFORMATION, arm]):
            least_fraction = log.figures[earlier, INFORMATION, arm] + LEAST_STEP
    information = information_of(evidence, arm, rule.by_events) * questions.efficiency_for(evidence, arm)
    fraction = information / rule.planned[arm]
    if fraction < least_fraction:
        if not log.final[row]:
            return Verdict.CONTINUE
        fraction = least_fraction
    z = questions.z_for(evidence, arm)
    log.figures[row, INFORMATION, arm] = fraction
    log.figures[row, Z, arm] = z

    upper = tests.given_uppers[look]
    is_solved = math.isnan(upper)
    if is_solved:
        upper = math.inf  # nothing is integrated for a z that no boundary could lie below
        if (abs(z) if tests.two_sided else z) >= (0.0 if tests.binding else tests.z_nominal):
            upper = _solved_upper(rule, arm, log.look[: row + 1], log.figures[: row + 1, INFORMATION, arm])
    floor = floor_at(tests, rule.aims[arm], look, fraction)
    boundary = Boundary(upper, -upper if tests.two_sided else -math.inf, floor)
    informed = z > floor or questions.says_anything(evidence, arm)
    verdict = verdict_of(tests, log.final[row], z, boundary, informed)
    alpha_is_spent = is_solved and min(fraction, rule.spends_up_to[look, arm]) >= 1
    return Verdict.NO_DIFFERENCE if verdict == Verdict.CONTINUE and alpha_is_spent else verdict


@no_refcount
def information_of(evidence: Evidence, arm: int, by_events: bool) -> float:
    """The comparison's events, or else n₀n / (n₀ + n). It is 0 if either side has no patient."""
    first, end = controls_of(evidence, arm)
    controls = evidence.outcomes[0][first:end]
    own = evidence.outcomes[arm][: evidence.known[arm]]
    if not len(controls) or not len(own):
        return 0.0
    if not by_events:
        return len(controls) * len(own) / (len(controls) + len(own))
    events = 0
    for k in range(len(controls)):
        events += controls[k] > 0
    for k in range(len(own)):
        events += own[k] > 0
    return float(events)


@compiled
def arm_limits(rule: PlatformBoundaries, arm: int, looks: Array, fractions: Array) -> Limits:
    """An arm's boundaries at these analyses, where it has these fractions of its information."""
    capped = np.empty(len(looks))
    for k in range(len(looks)):
        capped[k] = min(fractions[k], rule.spends_up_to[looks[k], arm])
    due = alpha_due(rule.tests, looks, capped)
    return limits_with_shares(rule.tests, rule.aims[arm], looks, fractions, due, rule.tests.shares[looks])


@compiled
def _solved_upper(rule: PlatformBoundaries, arm: int, looks: Array, fractions: Array) -> float:
    """``fractions`` is NaN at the looks that did not test the arm."""
    own_looks, own_fractions = np.empty(len(looks), np.int64), np.empty(len(looks))
    count = 0
    for k in range(len(looks)):
        if not math.isnan(fractions[k]):
            own_looks[count] = looks[k]
            own_fractions[count] = fractions[k]
            count += 1
    return float(arm_limits(rule, arm, own_looks[:count], own_fractions[:count]).uppers[-1])
