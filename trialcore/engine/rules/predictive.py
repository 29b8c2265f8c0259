"""One final test, at a sample size that predictive probabilities of its success choose: the Goldilocks rule."""

import math
from typing import Any, NamedTuple, Protocol

from trialcore.endpoints.models.model import Bar, Forecast, Outlook
from trialcore.engine.evidence import Evidence, Questions
from trialcore.engine.log import P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Log, Verdict, Z
from trialcore.engine.questions.against_control import AgainstControl
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import FEW_TO_COME, SURE, is_doubtful, tolerance
from trialcore.stats.jit import no_refcount, pluggable

_NEW_ARM = 1  # and the number of its question
_BATCH = 64  # draws
_REPEATED = 1.2  # widens the noise, since it is asked after every batch whether the side is clear


@pluggable
class Predicts(Protocol):
    """What `judge_by_prediction` asks of a rule, beside the fields that `PredictiveThresholds` has."""

    def chance_of_success(
        self, questions: Any, evidence: Evidence, new_controls: int, new_treated: int, threshold: float
    ) -> float:
        """That the final test is significant, once the pending patients and so many new ones have been followed up.

        It need be accurate only near the threshold. It is NaN if there is nothing to forecast from.
        """


class PredictiveThresholds(NamedTuple):
    forecast: Forecast
    bar: Bar
    success: Array  # by look: enrolment ends above this chance with those enrolled; NaN where it is switched off
    futility: Array  # and the trial stops below this chance at the maximum size
    max_n: int
    treated: int  # the new arm's part of that
    draws: int  # 0 for the tuned path
    logs_every_probability: bool  # whether to work out a chance that cannot change the verdict

    @no_refcount
    def judge_look(self, questions: AgainstControl, evidence: Evidence, log: Log, row: int) -> bool:
        return judge_by_prediction(self, questions, evidence, log, row)

    @no_refcount
    def chance_of_success(
        self, questions: AgainstControl, evidence: Evidence, new_controls: int, new_treated: int, threshold: float
    ) -> float:
        if not self.forecast.can_forecast(evidence.totals):
            return math.nan
        return _chance_of_success(self, questions, evidence, new_controls, new_treated, threshold)


@no_refcount
def judge_by_prediction(rule: Any, questions: Questions, evidence: Evidence, log: Log, row: int) -> bool:
    look, figures = log.look[row], log.figures[row, :, _NEW_ARM]
    verdict = Verdict.CONTINUE
    if log.final[row]:
        figures[Z] = questions.z_for(evidence, _NEW_ARM)
        verdict = _final_verdict(rule.bar, figures[Z])
    elif evidence.known[0] and evidence.known[_NEW_ARM]:
        verdict = _interim_verdict(rule, questions, evidence, look, figures)
    log.verdict[row, _NEW_ARM] = verdict.value
    log.ends_enrolment[row] = verdict == Verdict.EXPECTED
    return True


@no_refcount
def _final_verdict(bar: Bar, z: float) -> Verdict:
    if z >= bar.critical:
        return Verdict.BENEFIT
    if bar.two_sided and z <= -bar.critical:
        return Verdict.HARM
    return Verdict.NO_DIFFERENCE


@no_refcount
def _interim_verdict(rule: Any, questions: Questions, evidence: Evidence, look: int, figures: Array) -> Verdict:
    success, futility = rule.success[look], rule.futility[look]
    if rule.logs_every_probability or not math.isnan(success):
        figures[P_SUCCESS_NOW] = rule.chance_of_success(questions, evidence, 0, 0, success)
    is_expected = figures[P_SUCCESS_NOW] > success
    if rule.logs_every_probability or not (is_expected or math.isnan(futility)):
        to_come = max(rule.max_n - evidence.enrolled.sum(), 0)
        treated = min(max(rule.treated - evidence.enrolled[_NEW_ARM], 0), to_come)
        figures[P_SUCCESS_AT_MAX] = rule.chance_of_success(questions, evidence, to_come - treated, treated, futility)
    if is_expected:
        return Verdict.EXPECTED
    return Verdict.FUTILITY if figures[P_SUCCESS_AT_MAX] < futility else Verdict.CONTINUE


@no_refcount
def _chance_of_success(
    rule: PredictiveThresholds,
    questions: AgainstControl,
    evidence: Evidence,
    new_controls: int,
    new_treated: int,
    threshold: float,
) -> float:
    unknown = evidence.pending.sum() + new_controls + new_treated
    if not unknown:
        return 1.0 if _is_significant(rule, questions, evidence.totals) else 0.0
    outlook = Outlook(
        evidence.totals,
        evidence.outcomes,
        evidence.known,
        evidence.elapsed,
        evidence.pending,
        (new_controls, new_treated),
        evidence.days_since_enrolment[0],
    )
    if not rule.draws:
        chance, doubt = rule.forecast.chance_to_clear(outlook, rule.bar, evidence.spare_totals, evidence.work)
        if math.isnan(chance + doubt) or (doubt and unknown < FEW_TO_COME):
            chance, doubt = 0.5, math.inf
        # A move in the final z counts for more, the less of that z is still unknown.
        doubt += questions.test.correction_bound(evidence.totals, _NEW_ARM) * math.sqrt(evidence.known.sum() / unknown)
        if not is_doubtful(min(chance, 1.0), threshold, doubt):
            return min(chance, 1.0) if doubt < math.inf else math.nan
    return _sampled_chance(rule, questions, evidence, outlook, threshold)


@no_refcount
def _sampled_chance(
    rule: PredictiveThresholds, questions: AgainstControl, evidence: Evidence, outlook: Outlook, threshold: float
) -> float:
    """The exact path takes all its draws. The tuned one stops once it is clear which side of the threshold this is."""
    noise = SURE * math.sqrt(threshold * (1 - threshold))  # of one draw
    near = tolerance(threshold)  # a chance that may lie this near gets all the draws
    most = rule.draws or int((noise / near) ** 2) + _BATCH
    successes = 0
    done = 0
    while done < most:
        in_doubt = abs(successes - threshold * done) <= _REPEATED * noise * math.sqrt(done) + near * done + 1
        if not (rule.draws or in_doubt):
            break
        for _ in range(min(_BATCH, most - done)):
            rule.forecast.draw_rest(evidence.rng, outlook, evidence.spare_totals, evidence.work)
            successes += _is_significant(rule, questions, evidence.spare_totals)
            done += 1
    return successes / done


@no_refcount
def _is_significant(rule: PredictiveThresholds, questions: AgainstControl, totals: Array) -> bool:
    return _final_verdict(rule.bar, questions.test.z_of(totals, _NEW_ARM)) != Verdict.NO_DIFFERENCE
