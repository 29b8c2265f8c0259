"""PROSpect's rule on real patients: dropping the levels of two factors, and adaptive allocation among their arms.

A level's rival has the number ``level ^ 1``.
"""

import numpy as np
import pandas as pd

from trialcore.analysis.primary import (
    close_calls,
    counted_on_futility,
    ended_early,
    one_sided,
    prior_notes,
    reachable_size,
)
from trialcore.analysis.questions.by_factor import ByFactor
from trialcore.analysis.record import Entry
from trialcore.analysis.results import DECISIONS
from trialcore.analysis.rules.real_rule import Allocation, Conclusions, Findings, RealFinal, RealLook, RealRule
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import MonitoringPlan, ProspectPlan
from trialcore.designs.priors import too_heavy
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Verdict, Z
from trialcore.engine.one_look import Judgement, Query, ask_rule, log_for
from trialcore.engine.rules.prospect.decisions import Decision, balance, is_open, worthwhile_chance
from trialcore.engine.rules.prospect.diagnostics import diagnose, sampling_errors
from trialcore.engine.rules.prospect.look import Method
from trialcore.engine.rules.prospect.rule import MEDIAN
from trialcore.errors import InputError
from trialcore.patients.status import KNOWN, PENDING
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

_RIVALS = np.arange(4) ^ 1
_WEAK_DRAWS = 5000


class Prospect(RealRule):
    questions: ByFactor
    stops_tested_anyway = ("efficacy", "futility", "futility_after_drop")
    final_reads_looks = False

    def __init__(self, plan: MonitoringPlan, prospect: ProspectPlan) -> None:
        super().__init__(plan)
        self.prospect = prospect
        self.levels = prospect.factor_levels
        self.thresholds = prospect.rule.method.rules
        self.questions = ByFactor(plan, prospect)

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        return _ProspectLook(self, trial, look, draws)

    def begin_final(self, trial: TrialState, known: pd.DataFrame) -> RealFinal:
        return _ProspectFinal(self, trial, known)

    def contradiction(self, entry: Entry) -> str | None:
        if not (chances := entry.chances()):
            return None
        for level, name in enumerate(self.levels):
            chance = chances.get(f"now.{name}")
            rival = self.levels[level ^ 1]
            if chance is not None and (chance > self.thresholds.success) != (rival in entry.dropped):
                fate = "dropped" if rival in entry.dropped else "not dropped"
                return f"{rival} is {fate}, but {name}'s chance is {chance:.3f}"
        at_max = [chance for key, chance in chances.items() if key.startswith("max.")]
        if (entry.decision == "efficacy") != (not at_max):
            return f"its decision is {entry.decision}, with {len(entry.dropped)} of two factors decided"
        if (
            at_max
            and entry.decision != "futility_after_drop"
            and (max(at_max) < self.thresholds.futility) != entry.stop
        ):
            return f"its decision is {entry.decision}, but its best chance at the maximum size is {max(at_max):.3f}"
        return None

    def names_of(self, is_chosen: Array) -> list[str]:
        return [self.levels[level] for level in np.flatnonzero(is_chosen)]

    def randomized_after_drops(self, trial: TrialState) -> list[str]:
        """The record holds no patient, but the first so many to be randomized are those whom a look had."""
        arms = trial.patients.dropna(subset="randomized").sort_values("randomized").arm
        notes = []
        for name in self.levels:
            look = next((each for each in trial.looks if name in each.dropped), None)
            if look and (late := arms.iloc[look.enrolled :].isin(self.plan.arms_called[name]).sum()):
                notes.append(f"Randomized to {name} after the cut-off of the look that dropped it: {late:,}.")
        return notes


class _ProspectLook(RealLook):
    def __init__(self, rule: Prospect, trial: TrialState, look: int, draws: int) -> None:
        self.rule = rule
        self.trial = trial
        self.look = look
        earlier = [name for name in trial.looks[-1].dropped if name not in trial.went_on] if trial.looks else []
        if stray := set(earlier) - set(rule.levels):
            raise InputError(f"previous: dropped '{stray.pop()}', which is not a level of this design")
        self.dropped_before = np.isin(rule.levels, earlier)
        self.resolution = rule.questions.resolution(trial.known())
        self.method = rule.prospect.rule.method._replace(
            scale=self.resolution.scale,
            rules=rule.thresholds._replace(max_n=reachable_size(trial)),
            exact=True,
            draws=draws,
        )
        self.queries = [self._query(self.method)]

    def _query(self, method: Method) -> Query:
        log = log_for(4, 4, range(4), self.trial.plan.number_of(self.look), final=False, earlier_rows=1)
        log.verdict[0, self.dropped_before[_RIVALS]] = Verdict.EXPECTED
        questions, evidence = self.rule.questions.counted(self.trial.patients, method.scale)
        return Query(self.rule.prospect.rule._replace(method=method), questions, evidence, log, method.draws)

    def _newly_dropped(self, judgement: Judgement) -> Array:
        return judgement.verdicts[_RIVALS] == Verdict.EXPECTED

    def _chances(self, judgement: Judgement) -> dict[str, Estimate]:
        """Of the tests that are open: at the current size, before this look's drops, and at the maximum, after them."""
        dropped = self.dropped_before | self._newly_dropped(judgement)
        chances = {}
        for level, name in enumerate(self.rule.levels):
            figures = judgement.figures[:, level].tolist()
            if is_open(self.dropped_before, level):
                chances[f"now.{name}"] = Estimate(figures[P_SUCCESS_NOW], figures[ERROR_NOW])
            if is_open(dropped, level):
                chances[f"max.{name}"] = Estimate(figures[P_SUCCESS_AT_MAX], figures[ERROR_AT_MAX])
        return chances

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        (judgement,) = judgements
        trial = self.trial
        decision = Decision(judgement.reason)
        dropped = self.dropped_before | self._newly_dropped(judgement)

        data = self.rule.questions.model_data(trial.patients, self.method.scale)
        mixing = diagnose(self.method, data, trial.plan.seed)
        median_error, allocation_error = sampling_errors(self.method, data, dropped, mixing.batches)
        medians = zip(trial.plan.arms, judgement.figures[MEDIAN].tolist(), strict=True)
        statistics: dict[str, float | None] = {
            **{f"median.{arm}": median for arm, median in medians},
            "median_error": median_error,
            "allocation_error": allocation_error,
            "r_hat": mixing.r_hat,
            "effective_draws": mixing.effective_draws,
        }

        notes = self._close_calls(judgement)
        if not mixing.converged():
            notes.append("The sampler has not converged; use more draws.")
        notes += self._prior_sensitivity(judgement, rng)
        notes += self.resolution.notes
        notes += counted_on_futility(trial)
        notes += self.rule.randomized_after_drops(trial)
        stop = decision != Decision.CONTINUE
        return Findings(
            decision=decision.name.lower(),
            stop=stop,
            rule=self._reasons(judgement),
            probabilities=self._chances(judgement),
            statistics=statistics,
            allocation={} if stop else self._allocation(judgement.weights),
            notes=notes,
            for_record={"dropped": self.rule.names_of(dropped)},
        )

    def _reasons(self, judgement: Judgement) -> str:
        names, limits = self.rule.levels, self.rule.thresholds
        drops = [
            f"{names[level]} is dropped: {names[level ^ 1]}'s chance at the current size is above {limits.success:g}."
            for level in np.flatnonzero(self._newly_dropped(judgement))
        ]
        why = {
            Decision.CONTINUE: "No stopping rule is met.",
            Decision.EFFICACY: "Both factors are decided.",
            Decision.FUTILITY: f"Every open test's chance at the maximum size is below {limits.futility:g}.",
            Decision.FUTILITY_AFTER_DROP: f"The open tests stay below {limits.futility_after_drop:g}, and gain little.",
        }[Decision(judgement.reason)]
        return " ".join([*drops, why])

    def _close_calls(self, judgement: Judgement) -> list[str]:
        chances, limits = self._chances(judgement), self.rule.thresholds
        checks = []
        for name in self.rule.levels:
            now = chances.get(f"now.{name}")
            at_max = chances.get(f"max.{name}")
            if now:
                checks.append((f"now.{name}", now, limits.success))
            if now and at_max:
                checks.append((f"max.{name}", at_max, limits.futility))
                if self._newly_dropped(judgement).any() and limits.futility_after_drop:
                    with_both_errors = Estimate(at_max.estimate, np.hypot(at_max.se, now.se))
                    checks.append((f"max.{name}", at_max, limits.futility_after_drop))
                    checks.append((f"max.{name}", with_both_errors, worthwhile_chance(limits, now.estimate)))
        return close_calls(checks)

    def _prior_sensitivity(self, judgement: Judgement, rng: Array) -> list[str]:
        prospect = self.rule.prospect
        weakened = self.method._replace(priors=prospect.weak_priors, draws=min(self.method.draws, _WEAK_DRAWS))
        weak = ask_rule(self._query(weakened), rng)
        weak_decision = None
        if weak.reason != judgement.reason or (weak.verdicts != judgement.verdicts).any():
            drops = " and ".join(self.rule.names_of(self._newly_dropped(weak))) or "no level"
            weak_decision = f"{DECISIONS[Decision(weak.reason).name.lower()]}, dropping {drops}"
        cautions = too_heavy(prospect.prior_weights, self.queries[0].evidence.known.min())
        return prior_notes(cautions, self._chances(judgement), self._chances(weak), weak_decision)

    def _allocation(self, weights: Array) -> Allocation:
        trial, plan = self.trial, self.trial.plan
        shares = {"all": weights}
        if self.rule.prospect.balances_strata:
            counted = trial.patients[trial.patients.status.isin([KNOWN, PENDING])]
            by_stratum = np.zeros((len(trial.strata), 4))
            np.add.at(by_stratum, (counted.stratum, counted.arm), 1)
            next_analysis = next(size for size in (*plan.looks, plan.final_size) if size > self.look)
            shares |= dict(zip(trial.strata, balance(weights, by_stratum, next_analysis - self.look), strict=True))
        return {name: dict(zip(plan.arms, row.tolist(), strict=True)) for name, row in shares.items()}


class _ProspectFinal(RealFinal):
    """The tests rank scores as they are given, whatever the model makes of them."""

    def __init__(self, rule: Prospect, trial: TrialState, known: pd.DataFrame) -> None:
        self.rule = rule
        self.trial = trial
        log = log_for(4, 4, range(4), len(trial.plan.looks), final=True)
        self.queries = [Query(rule.prospect.rule, *rule.questions.counted(known, rule.questions.in_minutes), log)]

    def conclusions(self, judgements: list[Judgement]) -> Conclusions:
        (judgement,) = judgements
        trial, names = self.trial, self.rule.levels
        won = judgement.verdicts == Verdict.BENEFIT
        z = judgement.figures[Z] + 0.0  # so that no z is -0
        tests = [
            one_sided(f"{names[level]} > {names[level ^ 1]}", z[level], self.rule.prospect.level, won[level])
            for level in range(4)
        ]
        notes = [*ended_early(trial), *counted_on_futility(trial), *self.rule.randomized_after_drops(trial)]
        if trial.stop and trial.stop.decision == "futility" and won.any():
            note = "The design makes all four tests after a stop for futility too, and its type I error counts them."
            if not trial.obeyed and len(trial.patients) > trial.stop.enrolled:
                note += " If the stop was overruled, the level no longer holds that error."
            notes.append(note)
        return Conclusions(tests, [], notes)
