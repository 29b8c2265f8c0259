"""Thresholds on posterior probabilities at a look: one rule for simulated and real patients."""

import math
from typing import NamedTuple

from trialcore.designs.general.trial import ALIKE, BEST, FUTILE, WINS, Evidence, Log, Verdict, controls_of, pair_up
from trialcore.endpoints.endpoint import Test
from trialcore.endpoints.models.model import Belief, Work
from trialcore.stats import samples
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import SURE, is_doubtful, tolerance
from trialcore.stats.independent import has
from trialcore.stats.jit import lean

SUPERIOR, INFERIOR, EQUIVALENT, FUTILITY = range(4)
TUNED_DRAWS = (0, 1000, 7000, 60_000)  # in turn, while a verdict is in doubt
_EFFICIENCY = 0.3  # of a draw, with five arms of a few patients each


class Thresholds(NamedTuple):
    belief: Belief
    limits: Array  # (the four above, analyses); NaN where one is switched off
    equivalence_margin: float  # as gains
    futility_margin: float
    controlled: bool
    competing: int  # the first of the arms whose chance of being best the allocation needs; past the last for none
    draws: int  # 0 for the tuned path

    @lean
    def judge_arms(self, test: Test, evidence: Evidence, log: Log, row: int) -> None:
        grid, fit, table, sample = evidence.work
        for stage in range(len(TUNED_DRAWS)):
            draws = self.draws or TUNED_DRAWS[stage]
            doubt = _judge(self, test, evidence, Work(grid, fit, table, sample[:, :draws]), log, row)
            if self.draws or not (doubt and _is_close(self.limits[:, log.look[row]], log.figures[row], doubt, draws)):
                break


@lean
def _is_close(limits: Array, figures: Array, doubt: float, draws: int) -> bool:
    """Whether some chance is too near its threshold, for an approximation with this doubt or for so many draws."""
    close = False
    for rule in range(len(limits)):
        limit = limits[rule]
        for chance in figures[(WINS, WINS, ALIKE, FUTILE)[rule]]:
            noise = SURE * math.sqrt(limit * (1 - limit) / (_EFFICIENCY * draws))
            close |= abs(chance - limit) < noise + tolerance(limit) if draws else is_doubtful(chance, limit, doubt)
    return close


@lean
def _judge(rule: Thresholds, test: Test, evidence: Evidence, work: Work, log: Log, row: int) -> float:
    """From a sample, if the work has room for one. Returns the largest doubt that the tuned path would have."""
    look, verdicts, figures, going = log.look[row], log.verdict[row], log.figures[row], 0
    platform, final = evidence.window.shape[1] > 0, look == rule.limits.shape[1] - 1
    for arm in range(len(verdicts)):
        verdicts[arm], figures[WINS : BEST + 1, arm] = Verdict.CONTINUE.value, math.nan
    doubt = most = 0.0 if platform else _learn(rule, evidence.totals, evidence.rng, work)
    if not rule.controlled and doubt >= 0:
        _among_all(rule, evidence.known, work, log, row)
    for arm in range(1, len(verdicts) * rule.controlled):
        since, until = controls_of(evidence, arm)
        if log.judged[row, arm] and evidence.known[arm] and until > since:
            pair_up(test, evidence, arm)
            doubt = _learn(rule, evidence.paired, evidence.rng, work) if platform else doubt
            if doubt >= 0:
                verdicts[arm], most = _against_control(rule, work, look, arm, figures).value, max(most, doubt)
    for arm in range(len(verdicts)):
        if final and log.judged[row, arm] and verdicts[arm] == Verdict.CONTINUE.value:
            verdicts[arm] = Verdict.NO_DIFFERENCE.value
        in_trial = verdicts[arm] == Verdict.CONTINUE.value if log.judged[row, arm] else arm == 0 and rule.controlled
        going |= (in_trial and arm >= rule.competing and evidence.known[arm] > 0 and not evidence.full[arm]) << arm
    if going and not final and (_learn(rule, evidence.totals, evidence.rng, work) if platform else doubt) >= 0:
        if rule.controlled or math.isnan(figures[WINS, _lowest(going)]):
            _best(rule, work, going, figures[BEST])
        else:
            for arm in range(len(verdicts)):
                figures[BEST, arm] = figures[WINS, arm] if has(going, arm) else math.nan
    return most


@lean
def _learn(rule: Thresholds, totals: Array, rng: Array, work: Work) -> float:
    """Returns the doubt, which is NaN if there is no posterior."""
    of_two, of_more = rule.belief.learn_from(totals, work)
    if of_two >= 0 and work.sample.size:
        rule.belief.draw_sample(rng, work, not rule.draws)
    return of_two if rule.controlled or len(work.sample) == 2 else of_more


@lean
def _lowest(among: int) -> int:
    arm = 0
    while not has(among, arm):
        arm += 1
    return arm


@lean
def _rest(among: int) -> int:
    """All but the lowest."""
    return among & (among - 1)


@lean
def _ahead(rule: Thresholds, work: Work, arm: int, other: int, margin: float) -> float:
    if work.sample.size:
        return samples.share_above(work.sample[arm], work.sample[other], margin)
    return rule.belief.chance_ahead(work, arm, other, margin)


@lean
def _best(rule: Thresholds, work: Work, among: int, out: Array) -> None:
    one, rest = _lowest(among), _rest(among)
    if not rest:
        out[one] = 1
    elif not _rest(rest):
        out[one] = _ahead(rule, work, one, _lowest(rest), 0.0)
        out[_lowest(rest)] = 1 - out[one]
    elif work.sample.size:
        samples.shares_highest(work.sample, among, out)
    else:
        rule.belief.chances_best(work, among, out)


@lean
def _alike(rule: Thresholds, work: Work, among: int) -> float:
    one, rest, margin = _lowest(among), _rest(among), rule.equivalence_margin
    if not _rest(rest):
        return max(_ahead(rule, work, one, _lowest(rest), -margin) - _ahead(rule, work, one, _lowest(rest), margin), 0)
    if work.sample.size:
        return samples.share_close(work.sample, among, margin)
    return rule.belief.chance_alike(work, among, margin)


@lean
def _against_control(rule: Thresholds, work: Work, look: int, arm: int, figures: Array) -> Verdict:
    limits = rule.limits[:, look]
    figures[WINS, arm] = _ahead(rule, work, arm, 0, 0.0)
    if not math.isnan(limits[EQUIVALENT]):
        figures[ALIKE, arm] = _alike(rule, work, 1 | 1 << arm)
    if not math.isnan(limits[FUTILITY]):
        figures[FUTILE, arm] = 1 - _ahead(rule, work, arm, 0, rule.futility_margin)
    if figures[WINS, arm] < limits[INFERIOR]:
        return Verdict.HARM
    if figures[WINS, arm] > limits[SUPERIOR]:
        return Verdict.BENEFIT
    if figures[ALIKE, arm] > limits[EQUIVALENT]:
        return Verdict.EQUIVALENCE
    return Verdict.FUTILITY if figures[FUTILE, arm] > limits[FUTILITY] else Verdict.CONTINUE


@lean
def _among_all(rule: Thresholds, known: Array, work: Work, log: Log, row: int) -> None:
    """An arm's chance is the last that was worked out while it had a rival."""
    limits, verdicts, chances = rule.limits[:, log.look[row]], log.verdict[row], log.figures[row, WINS]
    among, before = 0, 0
    for arm in range(len(verdicts)):
        if log.judged[row, arm] and not known[arm]:
            return
        among |= log.judged[row, arm] << arm
    while among != before and _rest(among):
        _best(rule, work, among, chances)
        before = among
        for arm in range(len(verdicts)):
            if has(among, arm) and chances[arm] < limits[INFERIOR]:
                verdicts[arm], among = Verdict.HARM.value, among ^ 1 << arm
    winner, ending = -1, Verdict.CONTINUE
    for arm in range(len(verdicts)):
        if has(among, arm) and (chances[arm] > limits[SUPERIOR] or not _rest(among)):
            winner, ending = arm, Verdict.NO_DIFFERENCE
    alike = _alike(rule, work, among) if winner < 0 and not math.isnan(limits[EQUIVALENT]) else math.nan
    ending = Verdict.EQUIVALENCE if alike > limits[EQUIVALENT] else ending
    for arm in range(len(verdicts)):
        if has(among, arm):
            verdicts[arm], log.figures[row, ALIKE, arm] = (
                Verdict.BENEFIT.value if arm == winner else ending.value,
                alike,
            )
