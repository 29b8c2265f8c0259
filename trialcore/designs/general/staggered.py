"""Group-sequential tests in a platform, where each arm has its own controls, information and boundaries."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.general.boundaries import Limits, Tests, alpha_due, floor_at, limits_with_shares, verdict_of
from trialcore.designs.general.trial import INFORMATION, LEAST_STEP, Evidence, Log, Verdict, Z, controls_of, pair_up
from trialcore.endpoints.endpoint import Test
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, lean


class OwnTests(NamedTuple):
    tests: Tests
    planned: Array  # each arm's whole information
    latest: Array  # (analyses, arms): the most of that for which a look spends
    aims: Array  # (arms, analyses): each arm's own, in place of the tests'
    by_events: bool

    @lean
    def judge_arms(self, test: Test, evidence: Evidence, log: Log, row: int) -> None:
        """An arm with nothing new is passed over. Nothing is integrated for a z that no boundary could lie below."""
        look, tests, figures = log.look[row], self.tests, log.figures[row]
        final = look == len(tests.given) - 1
        for arm in range(1, len(self.planned)):
            figures[Z, arm], figures[INFORMATION, arm], before = math.nan, math.nan, 0.0
            if not log.judged[row, arm]:
                continue
            for earlier in range(row):
                before = (
                    max(before, log.figures[earlier, INFORMATION, arm])
                    if log.figures[earlier, INFORMATION, arm] > 0
                    else before
                )
            t = information_of(evidence, arm, self.by_events) / self.planned[arm]
            if t < before + LEAST_STEP and not final:
                continue
            t = figures[INFORMATION, arm] = max(t, before + LEAST_STEP)
            pair_up(test, evidence, arm)
            z = figures[Z, arm] = test.z_of(evidence.paired, arm)
            upper = tests.given[look]
            if math.isnan(upper):
                near = (abs(z) if tests.two_sided else z) >= (0.0 if tests.binding else tests.z_nominal)
                upper = (
                    _own_upper(self, arm, log.look[: row + 1], log.figures[: row + 1, INFORMATION, arm])
                    if near
                    else math.inf
                )
            informed = z != 0 or test.is_informative(evidence.paired, arm)
            verdict = verdict_of(tests, look, z, upper, floor_at(tests, self.aims[arm], look, t), informed)
            if verdict == Verdict.CONTINUE and min(t, self.latest[look, arm]) >= 1 and math.isnan(tests.given[look]):
                verdict = Verdict.NO_DIFFERENCE  # it has spent all its alpha
            log.verdict[row, arm] = verdict.value


@lean
def information_of(evidence: Evidence, arm: int, by_events: bool) -> float:
    """The comparison's events, or else n₀n / (n₀ + n). It is 0 if either has no patient."""
    since, until = controls_of(evidence, arm)
    controls, own, events = evidence.seen[0][since:until], evidence.seen[arm][: evidence.known[arm]], 0
    if not len(controls) * len(own):
        return 0.0
    for k in range(len(controls) * by_events):
        events += controls[k] > 0
    for k in range(len(own) * by_events):
        events += own[k] > 0
    return float(events) if by_events else len(controls) * len(own) / (len(controls) + len(own))


@compiled
def arm_limits(rule: OwnTests, arm: int, looks: Array, fractions: Array) -> Limits:
    capped = np.empty(len(looks))
    for k in range(len(looks)):
        capped[k] = min(fractions[k], rule.latest[looks[k], arm])
    due = alpha_due(rule.tests, looks, capped)
    return limits_with_shares(rule.tests, rule.aims[arm], looks, fractions, due, rule.tests.shares[looks])


@compiled
def _own_upper(rule: OwnTests, arm: int, looks: Array, fractions: Array) -> float:
    own_looks, own, count = np.empty(len(looks), np.int64), np.empty(len(looks)), 0
    for k in range(len(looks)):
        own_looks[count], own[count] = looks[k], fractions[k]
        count += fractions[k] > 0
    return float(arm_limits(rule, arm, own_looks[:count], own[:count]).uppers[-1])
