"""Thresholds on posterior probabilities, on real patients."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.concurrent import ending_arms, open_arms, openings_of, while_both_open
from trialcore.analysis.effects import Effect
from trialcore.analysis.primary import close_calls, ended_early
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.analysis.questions.by_model import questions_of_arms
from trialcore.analysis.record import Entry
from trialcore.analysis.results import ArmVerdict
from trialcore.analysis.rules.arm_verdicts import findings_by_arm
from trialcore.analysis.rules.real_rule import Conclusions, Findings, RealFinal, RealLook, RealRule, analysis_stream
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import MonitoringPlan, PosteriorPlan
from trialcore.display.text import listing, probability
from trialcore.engine.log import P_BEST, P_EQUIVALENT, P_FUTILE, P_WINS, Verdict
from trialcore.engine.one_look import Judgement, PatientsAtCut, Query, ask_rule, log_for
from trialcore.engine.rules.posterior import TUNED_DRAWS
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

_FINAL_DRAWS = 200_000
_MANY_PATIENTS = 1000  # beyond which a regression model gets fewer draws, in proportion
_FEWEST_DRAWS = 10_000
_FIGURE_FOR = {
    "superiority": P_WINS,
    "inferiority": P_WINS,
    "equivalence.probability": P_EQUIVALENT,
    "futility.probability": P_FUTILE,
}
_VERDICTS = {
    "benefit": "superior",
    "harm": "inferior",
    "equivalence": "equivalent",
    "futility": "futile",
    "no_difference": "no verdict",
}


class Posterior(RealRule):
    """An ``analysis`` is a number among the design's, of which the final one has the last."""

    questions: ByEndpoint

    def __init__(self, plan: MonitoringPlan, posterior: PosteriorPlan) -> None:
        super().__init__(plan)
        self.posterior = posterior
        self.questions = questions_of_arms(plan)
        self.final_analysis = len(plan.looks)

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        return _PosteriorLook(self, trial, look, draws)

    def begin_final(self, trial: TrialState, known: pd.DataFrame) -> RealFinal:
        return _PosteriorFinal(self, trial, known)

    def contradiction(self, entry: Entry) -> str | None:
        if not entry.probabilities:
            return None
        for name, arm in (entry.arms or {}).items():
            if arm.probability is None:
                continue
            thresholds = self.thresholds(self.final_analysis if arm.final else self.plan.number_of(entry.look))
            chance = arm.probability[0]
            superior = chance > thresholds.get("superiority", 1)
            inferior = chance < thresholds.get("inferiority", 0)
            left_alone = arm.decision == "benefit" and not self.plan.controlled
            if inferior != (arm.decision == "harm") or (superior != (arm.decision == "benefit") and not left_alone):
                return f"its decision on {name} is {arm.decision}, but that arm's probability is {chance:.4f}"
        return None

    def decisive_methods(self, known: pd.DataFrame) -> list[str]:
        """No test decides here."""
        return []

    def query(self, patients: PatientsAtCut, analysis: int, arms: Collection[int], draws: int) -> Query:
        """No ``draws`` takes the tuned path. Each draw of a regression model goes through all its patients."""
        if self.plan.adjustment and self.plan.endpoint.READ_AS != "number":
            in_proportion = draws * _MANY_PATIENTS // max(len(patients.arm), _MANY_PATIENTS)
            draws = max(in_proportion, min(draws, _FEWEST_DRAWS))
        questions, evidence = self.questions.gather(patients, draws or TUNED_DRAWS[-1])
        log = log_for(len(self.plan.arms), len(self.plan.arms), arms, analysis, analysis == self.final_analysis)
        return Query(self.posterior.rule._replace(draws=draws), questions, evidence, log, draws)

    def thresholds(self, analysis: int) -> dict[str, float]:
        """Those that are switched on."""
        by_key = {key: values[analysis] for key, values in self.posterior.thresholds.items()}
        return {key: threshold for key, threshold in by_key.items() if threshold is not None}

    def name_of(self, figure: int, arm: int) -> str:
        if figure == P_EQUIVALENT and not self.plan.controlled:
            return "equivalent"
        wins = "better" if self.plan.controlled else "best"
        what = {P_WINS: wins, P_EQUIVALENT: "equivalent", P_FUTILE: "futile", P_BEST: "best"}[figure]
        return f"{what}.{self.plan.arms[arm]}"

    def chances(self, judgement: Judgement) -> dict[str, Estimate]:
        return {
            self.name_of(figure, arm): Estimate(float(judgement.figures[figure, arm]), judgement.error(figure, arm))
            for figure, arm in np.argwhere(~np.isnan(judgement.figures)).tolist()
        }

    def close_calls(self, judgement: Judgement, analysis: int, arms: list[int]) -> list[str]:
        chances = self.chances(judgement)
        checks = dict.fromkeys(
            (self.name_of(_FIGURE_FOR[key], arm), threshold)
            for arm in arms
            for key, threshold in self.thresholds(analysis).items()
        )
        return close_calls((name, chances[name], threshold) for name, threshold in checks if name in chances)


class _PosteriorLook(RealLook):
    """An arm that is full and followed up is judged first, at the final thresholds."""

    def __init__(self, rule: Posterior, trial: TrialState, look: int, draws: int) -> None:
        self.rule = rule
        self.trial = trial
        self.openings = openings_of(trial)
        self.arms_by_analysis = {}
        if ending := ending_arms(trial):
            self.arms_by_analysis[rule.final_analysis] = ending
        if look in trial.plan.looks:
            self.arms_by_analysis[trial.plan.number_of(look)] = [arm for arm in open_arms(trial) if arm not in ending]
        patients = rule.questions.at_cut(trial.patients, trial.known(), self.openings.spans)
        self.queries = [rule.query(patients, analysis, arms, draws) for analysis, arms in self.arms_by_analysis.items()]

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        rule = self.rule
        verdicts = {}
        for_record: dict[int, dict[str, Any]] = {}
        chances: dict[str, Estimate] = {}
        thresholds: dict[str, float | None] = {}
        chances_best = None
        reasons = []
        notes = list(self.openings.notes)
        for (analysis, arms), judgement in zip(self.arms_by_analysis.items(), judgements, strict=True):
            final = analysis == rule.final_analysis
            if not final:
                chances_best = judgement.weights
            chances |= rule.chances(judgement)
            notes += rule.close_calls(judgement, analysis, arms)
            for key, threshold in rule.thresholds(analysis).items():
                name = f"threshold.{key.partition('.')[0]}"
                thresholds[f"{name} at an arm's end" if final else name] = threshold
            for arm in arms:
                verdicts[arm] = Verdict(judgement.verdicts[arm])
                for_record[arm] = {"probability": chances.get(rule.name_of(P_WINS, arm)), "final": final}
                reasons.append(self._reason(judgement, analysis, arm))
        if not rule.plan.controlled and Verdict.HARM in verdicts.values() and len(verdicts) > 2:
            reasons.append(
                "A dropped arm's probability is that when it was dropped; the others' were then worked out again."
            )

        findings = findings_by_arm(self.trial, "posterior", verdicts, for_record, chances_best)
        notes += rule.posterior.prior_cautions(len(self.trial.known()))
        return findings._replace(
            rule=" ".join(dict.fromkeys(reasons)),
            probabilities=chances,
            statistics=thresholds,
            notes=[*notes, *findings.notes],
        )

    def _reason(self, judgement: Judgement, analysis: int, arm: int) -> str:
        plan, thresholds = self.rule.plan, self.rule.thresholds(analysis)
        name, control = plan.arms[arm], plan.arms[0]
        verdict, chance = judgement.verdicts[arm], judgement.figures[P_WINS, arm]
        if math.isnan(chance):
            and_vary = ", and outcomes vary" if plan.endpoint.READ_AS == "number" else ""
            return f"{name} cannot be judged until each arm has an outcome{and_vary}."
        winning = f"beating {control}" if plan.controlled else "being best"
        if verdict == Verdict.HARM:
            return f"{name}'s probability of {winning} is under {thresholds['inferiority']:g}."
        if verdict == Verdict.BENEFIT and chance > thresholds.get("superiority", 1):
            return f"{name}'s probability of {winning} exceeds {thresholds['superiority']:g}."
        if verdict == Verdict.BENEFIT:
            return f"{name} is left alone."
        if verdict == Verdict.EQUIVALENCE:
            who = f"{name} and {control}" if plan.controlled else "the arms that are left"
            return f"The probability that {who} are equivalent exceeds {thresholds['equivalence.probability']:g}."
        if verdict == Verdict.FUTILITY:
            return f"The probability that {name} is futile exceeds {thresholds['futility.probability']:g}."
        return f"{name} crosses no threshold."


class _PosteriorFinal(RealFinal):
    """A verdict on record stands, and the other arms are judged at the final thresholds."""

    def __init__(self, rule: Posterior, trial: TrialState, known: pd.DataFrame) -> None:
        self.rule = rule
        self.plan = trial.plan
        self.trial = trial
        self.known = known
        self.history = arm_history(trial)
        self.openings = openings_of(trial)
        self.patients = rule.questions.at_cut(trial.patients, known, self.openings.spans)
        self.queries = [self._query(_FINAL_DRAWS)] if self.history.active else []

    def _query(self, draws: int) -> Query:
        return self.rule.query(self.patients, self.rule.final_analysis, self.history.active, draws)

    def _ask(self, query: Query) -> Judgement:
        return ask_rule(query, analysis_stream(self.plan, self.plan.max_n))

    def _beyond_noise(self, judgement: Judgement) -> tuple[Judgement, list[str]]:
        """A close call must not hang on the seed. Quadrature settles it where there is one, or else more draws do."""
        close = self.rule.close_calls(judgement, self.rule.final_analysis, self.history.active)
        if not close:
            return judgement, []
        kind = self.plan.endpoint.READ_AS
        is_conjugate = kind in ("flag", "time") and not self.plan.adjustment
        if is_conjugate or (kind == "number" and self.plan.controlled):
            draws = 0
            remedy = "quadrature was used to settle it"
        else:
            draws = 10 * _FINAL_DRAWS
            remedy = "ten times the draws were used to settle it"
        return self._ask(self._query(draws)), [note.replace("use more draws", remedy) for note in close]

    def conclusions(self, judgements: list[Judgement]) -> Conclusions:
        names, history = self.plan.arms, self.history
        notes = list(self.openings.notes)
        verdicts = {}
        for arm, entry in history.left.items():
            recorded = entry.of_arm(names[arm])
            chance, se = recorded.probability or (None, None)
            look = None if recorded.final else entry.look
            verdicts[arm] = ArmVerdict(names[arm], _VERDICTS[recorded.decision], chance, se, look)
        if history.active:
            judgement, close = self._beyond_noise(judgements[0])
            notes += close
            chances = self.rule.chances(judgement)
            for arm in history.active:
                chance, se = chances.get(self.rule.name_of(P_WINS, arm), (None, None))
                decision = Verdict(judgement.verdicts[arm]).name.lower()
                verdicts[arm] = ArmVerdict(names[arm], _VERDICTS[decision], chance, se, None)
            if not self.plan.is_platform:
                notes += ended_early(self.trial)

        if early := [names[arm] for arm in sorted(history.left) if verdicts[arm].look]:
            notes.append(
                f"A verdict that was reached at a look stands: {listing(early)}. The estimates use outcomes that came "
                "later too, of the patients randomized while both arms were open."
            )
        if history.overruled_futility or set(history.crossed) - set(history.left):
            notes.append("An arm went on after a verdict, so the design's simulated type I error no longer applies.")
        for verdict in verdicts.values():
            notes += self._left_alone(verdict)
        notes += self.rule.posterior.prior_cautions(len(self.known))
        return Conclusions([], [verdicts[arm] for arm in sorted(verdicts)], notes)

    def _left_alone(self, verdict: ArmVerdict) -> list[str]:
        """With no control, an arm also wins when all its rivals have been dropped."""
        if verdict.verdict != "superior" or verdict.probability is None or self.plan.controlled:
            return []
        analysis = self.plan.looks.index(verdict.look) if verdict.look in self.plan.looks else self.rule.final_analysis
        if verdict.probability > self.rule.thresholds(analysis).get("superiority", 1):
            return []
        return [
            f"{verdict.arm} is superior by being left alone; its probability of being best was "
            f"{probability(verdict.probability)}."
        ]

    def effects(self) -> dict[str, Effect]:
        """Each from the patients who were randomized while both of its arms were open."""
        trial = self.trial.primary or self.trial
        questions, endpoint = self.rule.questions, self.plan.endpoint
        spans = openings_of(trial).spans
        effects = {}
        for arm, contrast in enumerate(self.plan.contrasts, start=1):
            if spans and arm > 1 and not (trial.patients.arm == arm).any():
                continue
            concurrent = while_both_open(trial, self.known, spans, arm)
            effect = questions.plain_effect(concurrent, arm, tail=0.025, sides=2)
            if set(concurrent.arm) >= {0, arm}:
                patients = questions.at_cut(trial.patients, concurrent, spans)
                judged = {0, arm} & set(self.plan.contenders)
                query = self.rule.query(patients, self.rule.final_analysis, judged, _FINAL_DRAWS)
                rule = self.rule.posterior.rule
                rule = rule._replace(belief=questions.belief_for_effects(rule.belief), draws=query.draws)
                sample = self._ask(query._replace(rule=rule)).sample
                draws = questions.contrasts(sample[arm], sample[0])
                if np.isfinite(draws).all():
                    low, median, high = map(endpoint.scale().shown, np.quantile(draws, [0.025, 0.5, 0.975]).tolist())
                    effect = effect._replace(posterior_estimate=median, posterior_ci=(low, high))
            effects[contrast] = effect
        return effects
