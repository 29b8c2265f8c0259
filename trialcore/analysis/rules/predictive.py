"""One final test, at a size that predictive probabilities choose, on real patients."""

import math

import numpy as np
import pandas as pd

from trialcore.analysis.effects import Effect
from trialcore.analysis.primary import close_calls, counted_on_futility, ended_early, finite, one_sided, unheeded_harm
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.analysis.questions.by_model import questions_of_arms
from trialcore.analysis.record import Entry
from trialcore.analysis.rules.arm_verdicts import findings_by_arm
from trialcore.analysis.rules.real_rule import Conclusions, Findings, RealFinal, RealLook, RealRule
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import MonitoringPlan, PredictivePlan
from trialcore.engine.log import P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Verdict, Z
from trialcore.engine.one_look import Judgement, Query, log_for
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

_NEW_ARM = 1
_UNSEEN_DAYS = 30


class Predictive(RealRule):
    questions: ByEndpoint
    stops_tested_anyway = ("expected",)

    def __init__(self, plan: MonitoringPlan, predictive: PredictivePlan) -> None:
        super().__init__(plan)
        self.predictive = predictive
        self.questions = questions_of_arms(plan)
        self.two_sided = predictive.rule.bar.two_sided

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        return _PredictiveLook(self, trial, look, draws)

    def begin_final(self, trial: TrialState, known: pd.DataFrame) -> RealFinal:
        return _PredictiveFinal(self, trial, known)

    def contradiction(self, entry: Entry) -> str | None:
        if not (chances := entry.chances()):
            return None
        success, futility = self.thresholds(entry.look)
        due = "continue"
        if chances.get("significant_now", 0) > (success or 1):
            due = "expected"
        elif chances.get("significant_max", 1) < (futility or 0):
            due = "futility"
        return None if due == entry.decision else f"its decision is {entry.decision}, but its probabilities give {due}"

    def thresholds(self, look: int) -> tuple[float | None, float | None]:
        """Of success and of futility. None is switched off."""
        rule, number = self.predictive.rule, self.plan.number_of(look)
        return finite(rule.success[number]), finite(rule.futility[number])


class _PredictiveLook(RealLook):
    def __init__(self, rule: Predictive, trial: TrialState, look: int, draws: int) -> None:
        self.rule = rule
        self.trial = trial
        self.look = look
        self.patients = rule.questions.at_cut(trial.patients, trial.known(), {}, forecasting=True)
        exact = rule.predictive.rule._replace(draws=draws, logs_every_probability=True)
        log = log_for(2, 2, [_NEW_ARM], trial.plan.number_of(look), final=False)
        self.queries = [Query(exact, *rule.questions.gather(self.patients), log, 0 if trial.plan.adjustment else draws)]

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        (judgement,) = judgements
        rule, plan, known = self.rule, self.trial.plan, self.trial.known()
        verdict = Verdict(judgement.verdicts[_NEW_ARM])
        z = rule.questions.z(known, _NEW_ARM)
        success, futility = rule.thresholds(self.look)

        chances = {}
        notes = []
        for name, figure, threshold in (
            ("significant_now", P_SUCCESS_NOW, success),
            ("significant_max", P_SUCCESS_AT_MAX, futility),
        ):
            chance = float(judgement.figures[figure, _NEW_ARM])
            if not math.isnan(chance):
                chances[name] = Estimate(chance, judgement.error(figure, _NEW_ARM))
                if threshold:
                    notes += close_calls([(name, chances[name], threshold)])
        if not rule.two_sided or verdict == Verdict.FUTILITY:
            notes += unheeded_harm(plan.arms[_NEW_ARM], z)
        notes += self._long_unseen()
        notes += rule.predictive.prior_cautions(len(known))

        reason = {
            Verdict.EXPECTED: f"With those enrolled, the chance of a significant result exceeds {success}.",
            Verdict.FUTILITY: f"At the maximum size, the chance of a significant result is under {futility}.",
            Verdict.CONTINUE: "No threshold is crossed." if chances else "There are too few outcomes to forecast from.",
        }[verdict]
        if plan.follows_events:
            reason += f" {self.patients.pending.sum():,} patients are still followed."
        if rule.two_sided and verdict == Verdict.EXPECTED and z < 0:
            reason += f" The result that is expected is that {plan.arms[_NEW_ARM]} is worse."

        unchanging = np.full(2, np.nan)
        findings = findings_by_arm(self.trial, "predictive", {_NEW_ARM: verdict}, {_NEW_ARM: {"z": z}}, unchanging)
        statistics = {"z": z, "threshold.success": success, "threshold.futility": futility}
        return findings._replace(rule=reason, probabilities=chances, statistics=statistics, notes=notes)

    def _long_unseen(self) -> list[str]:
        plan, patients = self.trial.plan, self.patients
        if not plan.follows_events:
            return []
        days_unseen = patients.elapsed + patients.outcome  # a censored time is negative
        unseen = int((patients.pending & (days_unseen > _UNSEEN_DAYS)).sum())
        if not unseen:
            return []
        return [
            f"{unseen:,} patients have not been seen for over {_UNSEEN_DAYS} days, and are forecast as still followed. "
            f"If they have left, give the day in the column '{plan.columns.withdrawn}'."
        ]


class _PredictiveFinal(RealFinal):
    def __init__(self, rule: Predictive, trial: TrialState, known: pd.DataFrame) -> None:
        self.rule = rule
        self.trial = trial
        self.known = known
        log = log_for(2, 2, [_NEW_ARM], len(trial.plan.looks), final=True)
        self.queries = [Query(rule.predictive.rule, *rule.questions.for_tests(known), log)]

    def conclusions(self, judgements: list[Judgement]) -> Conclusions:
        (judgement,) = judgements
        verdict, z = judgement.verdicts[_NEW_ARM], judgement.figures[Z, _NEW_ARM]
        level = self.rule.predictive.level
        gave_up = self.trial.stop is not None and self.trial.stop.decision == "futility"
        tests = [one_sided("Benefit", z, level, None if gave_up else verdict == Verdict.BENEFIT)]
        if self.rule.two_sided:
            tests.append(one_sided("Harm", -z, level, None if gave_up else verdict == Verdict.HARM))

        notes = []
        if gave_up:
            notes.append("The trial gave up for futility, and so wins nothing, whatever its z.")
        if gave_up or not self.rule.two_sided:
            notes += unheeded_harm(self.trial.plan.arms[_NEW_ARM], z)
        return Conclusions(
            tests, [], [*notes, *ended_early(self.trial), *counted_on_futility(self.trial)], harm_tests=tests[1:]
        )

    def effects(self) -> dict[str, Effect]:
        sides = 2 if self.rule.two_sided else 1
        effect = self.rule.questions.plain_effect(self.known, _NEW_ARM, self.rule.predictive.level, sides)
        return {self.trial.plan.contrasts[0]: effect}
