"""VICTAS's rule on real patients: predictive probabilities of free days and of mortality, and their gated tests."""

import math

import pandas as pd

from trialcore.analysis.primary import (
    close_calls,
    counted_on_futility,
    ended_early,
    one_sided,
    prior_notes,
    reachable_size,
)
from trialcore.analysis.questions.with_mortality import WithMortality
from trialcore.analysis.record import Entry
from trialcore.analysis.results import DECISIONS, Test
from trialcore.analysis.rules.real_rule import Conclusions, Findings, RealFinal, RealLook, RealRule
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import MonitoringPlan, VictasPlan
from trialcore.designs.priors import too_heavy
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Verdict, Z
from trialcore.engine.one_look import Judgement, Query, ask_rule, log_for
from trialcore.engine.rules.victas.decisions import Decision, Predictions, decide, stops
from trialcore.engine.rules.victas.model import Priors
from trialcore.engine.rules.victas.questions import FREE_DAYS, MORTALITY
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

_BOTH = (FREE_DAYS, MORTALITY)
_WEAK_DRAWS = 20_000


class Victas(RealRule):
    questions: WithMortality
    gated = True
    stops_tested_anyway = ("expect_both", "expect_primary")

    def __init__(self, plan: MonitoringPlan, victas: VictasPlan) -> None:
        super().__init__(plan)
        self.victas = victas
        self.thresholds = victas.rule.method.rules
        self.questions = WithMortality(plan)

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        return _VictasLook(self, trial, look, draws)

    def begin_final(self, trial: TrialState, known: pd.DataFrame) -> RealFinal:
        return _VictasFinal(self, trial, known)

    def contradiction(self, entry: Entry) -> str | None:
        if not (recorded := entry.chances()):
            return None
        chances = Predictions(*(recorded.get(name, math.nan) for name in Predictions._fields))
        due = Decision(decide(self.thresholds, self.is_early(entry.look), chances)).name.lower()
        return None if due == entry.decision else f"its decision is {entry.decision}, but its probabilities give {due}"

    def is_early(self, look: int) -> bool:
        """Whether it judges mortality alone."""
        return look in self.plan.looks[: self.victas.rule.early_looks]


def _chances(judgement: Judgement) -> dict[str, Estimate]:
    """Those of mortality are summed and not sampled, so they have no error."""
    of_free_days = judgement.figures[:, FREE_DAYS].tolist()
    of_mortality = judgement.figures[:, MORTALITY].tolist()
    return {
        "primary_now": Estimate(of_free_days[P_SUCCESS_NOW], of_free_days[ERROR_NOW]),
        "primary_max": Estimate(of_free_days[P_SUCCESS_AT_MAX], of_free_days[ERROR_AT_MAX]),
        "mortality_now": Estimate(of_mortality[P_SUCCESS_NOW], 0.0),
        "mortality_max": Estimate(of_mortality[P_SUCCESS_AT_MAX], 0.0),
    }


class _VictasLook(RealLook):
    def __init__(self, rule: Victas, trial: TrialState, look: int, draws: int) -> None:
        self.rule = rule
        self.trial = trial
        self.look = look
        self.draws = draws
        self.early = rule.is_early(look)
        self.queries = [self._query(rule.victas.rule.method.priors, draws)]

    def _query(self, priors: Priors, draws: int) -> Query:
        planned = self.rule.victas.rule
        thresholds = self.rule.thresholds._replace(max_n=reachable_size(self.trial))
        method = planned.method._replace(rules=thresholds, priors=priors, exact=True, draws=draws)
        log = log_for(2, len(_BOTH), _BOTH, self.trial.plan.number_of(self.look), final=False)
        return Query(planned._replace(method=method), *self.rule.questions.for_model(self.trial), log, draws)

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        (judgement,) = judgements
        decision, chances = Decision(judgement.reason), _chances(judgement)
        notes = []
        if not self.early:
            notes += close_calls([("primary_now", chances["primary_now"], self.rule.thresholds.success)])
            notes += close_calls([("primary_max", chances["primary_max"], self.rule.thresholds.futility)])
        notes += self._prior_sensitivity(decision, chances, rng)
        notes += self.rule.questions.notes(self.trial, self.trial.known())
        notes += counted_on_futility(self.trial)
        stop = bool(stops(decision))
        allocation = {} if stop else {"all": dict.fromkeys(self.trial.plan.arms, 0.5)}
        return Findings(
            decision.name.lower(), stop, self._reason(decision, chances), chances, {}, allocation, notes, {}
        )

    def _reason(self, decision: Decision, chances: dict[str, Estimate]) -> str:
        limits, short = self.rule.thresholds, self.trial.plan.endpoint.short
        if self.early:
            above = "above" if stops(decision) else "not above"
            return f"The chance that mortality succeeds at the current size is {above} {limits.early_success:g}."
        if decision == Decision.FUTILITY:
            return f"The chance that {short} succeeds at the maximum size is below {limits.futility:g}."
        if decision == Decision.CONTINUE:
            return f"{short} is neither futile (under {limits.futility:g}) nor sure (over {limits.success:g})."
        expected = f"{short} is expected to succeed at the current size (above {limits.success:g})"
        if decision == Decision.EXPECT_BOTH:
            return f"{expected}, and so is mortality (above {limits.mortality_success:g})."
        if decision == Decision.EXPECT_PRIMARY:
            return f"{expected}, mortality is not, and no bypass applies."
        return (
            f"{expected}, but mortality may yet succeed: its chance at the maximum size, "
            f"{chances['mortality_max'].estimate:.2f}, is at least the {limits.bypass} at which the design goes on "
            "enrolling."
        )

    def _prior_sensitivity(self, decision: Decision, chances: dict[str, Estimate], rng: Array) -> list[str]:
        victas = self.rule.victas
        weak = ask_rule(self._query(victas.weak_priors, min(self.draws, _WEAK_DRAWS)), rng)
        weak_decision = None if weak.reason == decision else DECISIONS[Decision(weak.reason).name.lower()]
        cautions = too_heavy(victas.prior_weights(self.early), self.queries[0].evidence.known.min())
        decisive = {"mortality_now": chances["mortality_now"]} if self.early else chances
        return prior_notes(cautions, decisive, _chances(weak), weak_decision)


class _VictasFinal(RealFinal):
    def __init__(self, rule: Victas, trial: TrialState, known: pd.DataFrame) -> None:
        self.rule = rule
        self.trial = trial
        self.known = known
        self.stop = Decision[trial.stop.decision.upper()] if trial.stop else Decision.MAXIMUM
        log = log_for(2, len(_BOTH), _BOTH, len(trial.plan.looks), final=True, earlier_rows=1)
        log.reason[0] = self.stop  # the order of the tests depends on why enrolment ended
        self.queries = [Query(rule.victas.rule, *rule.questions.for_tests(trial, known), log)]

    def conclusions(self, judgements: list[Judgement]) -> Conclusions:
        (judgement,) = judgements
        victas = self.rule.victas
        names = {FREE_DAYS: self.trial.plan.endpoint.short, MORTALITY: "Mortality"}
        levels = {FREE_DAYS: victas.primary_level, MORTALITY: victas.mortality_level}
        if self.stop == Decision.EXPECT_MORTALITY and victas.early_level is not None:
            levels = {MORTALITY: victas.early_level, FREE_DAYS: victas.primary_level}

        tests: list[Test] = []
        gate_is_open = self.stop != Decision.FUTILITY
        for question, level in levels.items():
            won = judgement.verdicts[question] == Verdict.BENEFIT
            z = judgement.figures[Z, question]
            tests.append(one_sided(names[question], z, level, won if gate_is_open else None))
            gate_is_open = won

        notes = []
        if self.stop == Decision.FUTILITY:
            notes.append("The trial stopped for futility, so it claims no success.")
        notes += ended_early(self.trial)
        notes += counted_on_futility(self.trial)
        notes += self.rule.questions.notes(self.trial, self.known)
        return Conclusions(tests, [], notes)
