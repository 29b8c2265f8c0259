"""Thresholds on posterior probabilities: of each arm against the control or, with no control, of being the best.

A set of arms is a whole number with a bit for each.
"""

import math
from typing import NamedTuple

from trialcore.endpoints.models.model import Belief, Workspace
from trialcore.engine.evidence import Evidence, controls_of, is_platform
from trialcore.engine.log import P_BEST, P_EQUIVALENT, P_FUTILE, P_WINS, Log, Verdict
from trialcore.engine.questions.against_control import ALL_ARMS, QuestionsOfArms
from trialcore.stats import samples
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import SURE, is_doubtful, tolerance
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount

SUPERIORITY, INFERIORITY, EQUIVALENCE, FUTILITY = range(4)  # the thresholds
_FIGURE_FOR = (P_WINS, P_WINS, P_EQUIVALENT, P_FUTILE)  # that each is set against
TUNED_DRAWS = (0, 0, 1000, 7000, 60_000)  # in turn, while a verdict is in doubt. The second refines the approximation
_EFFICIENCY = 0.3  # of a draw, with five arms of a few patients each


class PosteriorThresholds(NamedTuple):
    belief: Belief
    thresholds: Array  # (the four above, analyses); NaN where one is switched off
    equivalence_margin: float  # as a gain
    futility_margin: float
    controlled: bool
    first_competing: int  # of the arms whose chance of being the best the allocation needs; past the last for none
    draws: int  # 0 for the tuned path

    @no_refcount
    def judge_look(self, questions: QuestionsOfArms, evidence: Evidence, log: Log, row: int) -> bool:
        """The tuned path starts with an approximation, and takes ever more draws while a verdict is in doubt."""
        thresholds = self.thresholds[:, log.look[row]]
        for stage in range(len(TUNED_DRAWS)):
            draws = self.draws or TUNED_DRAWS[stage]
            doubt = _judge(self, questions, evidence, questions.workspace_for(evidence, draws, stage > 0), log, row)
            if self.draws or not (doubt and _is_close(thresholds, log.figures[row], doubt, draws)):
                break
        for arm in range(log.weights.shape[1]):
            log.weights[row, arm] = log.figures[row, P_BEST, arm]
        return True


@no_refcount
def _is_close(thresholds: Array, figures: Array, doubt: float, draws: int) -> bool:
    """Whether some chance is too near its threshold, for an approximation with this doubt or for so many draws."""
    close = False
    for kind, threshold in enumerate(thresholds):
        for chance in figures[_FIGURE_FOR[kind]]:
            if draws:
                noise = SURE * math.sqrt(threshold * (1 - threshold) / (_EFFICIENCY * draws))
                close |= abs(chance - threshold) < noise + tolerance(threshold)
            else:
                close |= is_doubtful(chance, threshold, doubt)
    return close


@no_refcount
def _judge(
    rule: PosteriorThresholds, questions: QuestionsOfArms, evidence: Evidence, work: Workspace, log: Log, row: int
) -> float:
    """From a sample, if the work has room for one. Returns the largest doubt that the approximation would have."""
    look, verdicts, figures = log.look[row], log.verdict[row], log.figures[row]
    for arm in range(len(verdicts)):
        verdicts[arm] = Verdict.CONTINUE.value
        for figure in (P_WINS, P_EQUIVALENT, P_FUTILE, P_BEST):
            figures[figure, arm] = math.nan

    # One posterior serves all arms, except in a platform, where each is fitted with its own controls.
    doubt = 0.0 if is_platform(evidence) else _learn(rule, questions, evidence, ALL_ARMS, work)
    largest_doubt = doubt
    if rule.controlled:
        for arm in range(1, len(verdicts)):
            first_control, end_of_controls = controls_of(evidence, arm)
            if log.judged[row, arm] and evidence.known[arm] and end_of_controls > first_control:
                if is_platform(evidence):
                    doubt = _learn(rule, questions, evidence, arm, work)
                if not math.isnan(doubt):
                    verdicts[arm] = _against_control(rule, work, look, arm, figures).value
                    largest_doubt = max(largest_doubt, doubt)
    elif not math.isnan(doubt):
        _among_all(rule, evidence.known, work, log, row)

    if log.final[row]:
        for arm in range(len(verdicts)):
            if log.judged[row, arm] and verdicts[arm] == Verdict.CONTINUE.value:
                verdicts[arm] = Verdict.NO_DIFFERENCE.value
        return largest_doubt

    competing = _competing_arms(rule, evidence, log, row)
    if competing and is_platform(evidence):
        doubt = _learn(rule, questions, evidence, ALL_ARMS, work)
    if competing and not math.isnan(doubt):
        if rule.controlled or math.isnan(figures[P_WINS, _lowest(competing)]):
            _chances_best(rule, work, competing, figures[P_BEST])
        else:  # with no control, an arm wins by being the best
            for arm in range(len(verdicts)):
                if has(competing, arm):
                    figures[P_BEST, arm] = figures[P_WINS, arm]
    return largest_doubt


@no_refcount
def _competing_arms(rule: PosteriorThresholds, evidence: Evidence, log: Log, row: int) -> int:
    """Those among which the next patients' allocation will adapt."""
    competing = 0
    for arm in range(rule.first_competing, len(evidence.known)):
        is_control = arm == 0 and rule.controlled
        goes_on = log.judged[row, arm] and log.verdict[row, arm] == Verdict.CONTINUE.value
        if (is_control or goes_on) and evidence.known[arm] > 0 and not evidence.full[arm]:
            competing |= 1 << arm
    return competing


@no_refcount
def _against_control(rule: PosteriorThresholds, work: Workspace, look: int, arm: int, figures: Array) -> Verdict:
    thresholds = rule.thresholds[:, look]
    figures[P_WINS, arm] = _chance_ahead(rule, work, arm, 0, 0.0)
    if not math.isnan(thresholds[EQUIVALENCE]):
        arm_and_control = (1 << arm) | 1  # a set of arms has a bit for each
        figures[P_EQUIVALENT, arm] = _chance_equivalent(rule, work, arm_and_control)
    if not math.isnan(thresholds[FUTILITY]):
        figures[P_FUTILE, arm] = 1 - _chance_ahead(rule, work, arm, 0, rule.futility_margin)
    if figures[P_WINS, arm] < thresholds[INFERIORITY]:
        return Verdict.HARM
    if figures[P_WINS, arm] > thresholds[SUPERIORITY]:
        return Verdict.BENEFIT
    if figures[P_EQUIVALENT, arm] > thresholds[EQUIVALENCE]:
        return Verdict.EQUIVALENCE
    if figures[P_FUTILE, arm] > thresholds[FUTILITY]:
        return Verdict.FUTILITY
    return Verdict.CONTINUE


@no_refcount
def _among_all(rule: PosteriorThresholds, known: Array, work: Workspace, log: Log, row: int) -> None:
    """Inferior arms are dropped, and the rest compared again. An arm keeps the last chance that it had with a rival."""
    thresholds, verdicts, chances = rule.thresholds[:, log.look[row]], log.verdict[row], log.figures[row, P_WINS]
    left = 0
    for arm in range(len(verdicts)):
        if log.judged[row, arm]:
            if not known[arm]:
                return
            left |= 1 << arm
    left_before = 0
    while left != left_before and _all_but_lowest(left):
        _chances_best(rule, work, left, chances)
        left_before = left
        for arm in range(len(verdicts)):
            if has(left, arm) and chances[arm] < thresholds[INFERIORITY]:
                verdicts[arm] = Verdict.HARM.value
                left ^= 1 << arm

    winner = -1
    for arm in range(len(verdicts)):
        if has(left, arm) and (chances[arm] > thresholds[SUPERIORITY] or not _all_but_lowest(left)):
            winner = arm
    equivalent = math.nan
    others = Verdict.CONTINUE
    if winner >= 0:
        others = Verdict.NO_DIFFERENCE
    elif not math.isnan(thresholds[EQUIVALENCE]):
        equivalent = _chance_equivalent(rule, work, left)
        if equivalent > thresholds[EQUIVALENCE]:
            others = Verdict.EQUIVALENCE
    for arm in range(len(verdicts)):
        if has(left, arm):
            verdicts[arm] = Verdict.BENEFIT.value if arm == winner else others.value
            log.figures[row, P_EQUIVALENT, arm] = equivalent


@no_refcount
def _learn(
    rule: PosteriorThresholds, questions: QuestionsOfArms, evidence: Evidence, arm: int, work: Workspace
) -> float:
    """Fit the posterior, and sample it if the work has room. Returns the doubt, or NaN if there is no posterior."""
    questions.select_patients(evidence, arm)
    totals = evidence.totals if arm == ALL_ARMS else evidence.paired
    doubt_of_two, doubt_of_more = rule.belief.learn_from(totals, work)
    if doubt_of_two >= 0 and work.sample.size:
        rule.belief.draw_sample(evidence.rng, work, not rule.draws)
    return doubt_of_two if rule.controlled or len(work.sample) == 2 else doubt_of_more


@no_refcount
def _chance_ahead(rule: PosteriorThresholds, work: Workspace, arm: int, other: int, margin: float) -> float:
    if work.sample.size:
        return samples.share_above(work.sample[arm], work.sample[other], margin)
    return rule.belief.chance_ahead(work, arm, other, margin)


@no_refcount
def _chances_best(rule: PosteriorThresholds, work: Workspace, among: int, out: Array) -> None:
    first, rest = _lowest(among), _all_but_lowest(among)
    if not rest:
        out[first] = 1
    elif not _all_but_lowest(rest):
        out[first] = _chance_ahead(rule, work, first, _lowest(rest), 0.0)
        out[_lowest(rest)] = 1 - out[first]
    elif work.sample.size:
        samples.shares_highest(work.sample, among, out)
    else:
        rule.belief.chances_best(work, among, out)


@no_refcount
def _chance_equivalent(rule: PosteriorThresholds, work: Workspace, among: int) -> float:
    first, rest, margin = _lowest(among), _all_but_lowest(among), rule.equivalence_margin
    if not _all_but_lowest(rest):
        second = _lowest(rest)
        not_behind = _chance_ahead(rule, work, first, second, -margin)
        return max(not_behind - _chance_ahead(rule, work, first, second, margin), 0)
    if work.sample.size:
        return samples.share_close(work.sample, among, margin)
    return rule.belief.chance_alike(work, among, margin)


@no_refcount
def _lowest(arms: int) -> int:
    arm = 0
    while not has(arms, arm):
        arm += 1
    return arm


@no_refcount
def _all_but_lowest(arms: int) -> int:
    return arms & (arms - 1)
