"""A factorial design, as the one description of a trial."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from trialcore.designs.base import Job
from trialcore.designs.controls import ScenarioControls
from trialcore.designs.decisions import Series, Statistic, Step, Threshold
from trialcore.designs.description import Description
from trialcore.designs.endings import Ending, Story
from trialcore.designs.factorial import accuracy, controls, monitoring, parts, priors, stress, summary, words
from trialcore.designs.factorial.parts import method_of, trial_of
from trialcore.designs.factorial.spec import Factorial, Scenario, cell_probabilities, explorer_grid, lead, levels, tests
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.replays import ReplayedTrial, replayed
from trialcore.designs.scenario_sets import ArmOutcomes, Grid, free_day_outcomes
from trialcore.designs.variants import Stress
from trialcore.display.charts import ARMS, BENEFIT, FUTILITY
from trialcore.display.text import listing, p_value
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Verdict, Z
from trialcore.engine.rules.prospect.data import DIED
from trialcore.engine.rules.prospect.decisions import Decision, is_open
from trialcore.engine.rules.prospect.diagnostics import CHAINS, diagnose
from trialcore.engine.rules.prospect.rule import MEDIAN
from trialcore.sections import Changes
from trialcore.stats.arrays import Array


class FactorialDescription(Description[Factorial, Scenario]):
    def job(self, scenario: Scenario) -> Job:
        return parts.job(self.design, scenario)

    def measures(self, trials: Array) -> dict[str, Array]:
        return summary.measures(self.design, trials)

    @cached_property
    def stress(self) -> Stress:
        return stress.stress(self.design)

    def false_claims(self, scenario: Scenario) -> Mapping[str, str]:
        return stress.false_claims(self.design, scenario)

    def index_estimates(self, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
        return stress.index_estimates(self.design, scenario, trials)

    def cautions(self) -> list[str]:
        return priors.cautions(self.design)

    def power_metric(self, scenario: Scenario) -> str:
        return stress.power_metric(self.design, scenario.effects)

    def monitoring_plan(self) -> MonitoringPlan:
        return monitoring.monitoring_plan(self.design)

    def controls(self) -> Mapping[str, ScenarioControls]:
        return {"First listed": ScenarioControls(controls.sliders, controls.moved, controls.scenario)}

    def overview(self) -> str:
        return words.overview(self.design)

    def facts(self) -> dict[str, str]:
        return words.facts(self.design)

    def claim(self) -> str:
        return "showing that " + tests(self.design)[self.stress.power].replace(" > ", " is better than ", 1)

    def model(self) -> dict[str, str]:
        return words.model(self.design)

    def rule_facts(self) -> dict[str, str]:
        return words.rule_facts(self.design)

    def allocation_formula(self) -> str:
        return words.WEIGHTS.get(self.design.allocation.weight, "")

    def steps(self) -> list[Step]:
        return words.steps(self.design)

    def statistics(self, trial: ReplayedTrial | None = None) -> list[Statistic]:
        design, limits = self.design, self.design.thresholds

        def by_level(key: str) -> list[Series]:
            """A level is in two arms, and so is drawn like neither."""
            return [Series(name, at, ARMS[4 + at], f"{key}.{name}") for at, name in enumerate(levels(design))]

        drop = Threshold("Drop the other level", BENEFIT, ">", dict.fromkeys(design.looks, limits.success))
        futile = Threshold(
            "Futility, if every open test is below", FUTILITY, "<", dict.fromkeys(design.looks, limits.futility)
        )
        significant = Threshold("Significant", BENEFIT, ">", {design.max_n: float(-ndtri(design.alpha.primary))})
        by_arm = [Series(name, arm, ARMS[arm]) for arm, name in enumerate(self.layout.arms)]
        chance = "Chance of winning {}".format
        return [
            Statistic("Posterior median days on support", "days", MEDIAN, by_arm),
            Statistic(chance("with those enrolled"), "probability", P_SUCCESS_NOW, by_level("now"), [drop], ERROR_NOW),
            Statistic(
                chance("at the maximum size"), "probability", P_SUCCESS_AT_MAX, by_level("max"), [futile], ERROR_AT_MAX
            ),
            Statistic("z", "z", Z, by_level("z"), [significant]),
        ]

    def scenario_name(self, scenario: Scenario) -> str:
        return words.scenario_name(self.design, scenario)

    def assumptions(self, scenario: Scenario) -> list[str]:
        return words.assumptions(self.design, scenario)

    def arm_outcomes(self, scenario: Scenario) -> dict[str, ArmOutcomes]:
        outcomes = map(free_day_outcomes, cell_probabilities(self.design, scenario))
        return dict(zip(self.layout.arms, outcomes, strict=True))

    def grid(self) -> Grid:
        gains = [f"{gain:g}" for gain in self.design.scenarios.explorer_gains]
        axes = {f"Days gained by {factor.levels[1]}": gains for factor in self.design.factors}
        return Grid(axes, explorer_grid(self.design), len(gains) * (len(gains) // 2), most_trials=1000)

    def variations(self) -> dict[str, Changes]:
        allocation, found = self.design.allocation, dict[str, Changes]()
        if allocation.weight == "equal":
            found["Adaptive allocation"] = {"allocation.weight": "printed"}
        else:
            found["Equal allocation"] = {"allocation.weight": "equal"}
        if self.design.assumptions.durations == "days":
            found["Time to the minute"] = {"assumptions.durations": "minutes"}
        else:
            found["Time in whole days"] = {"assumptions.durations": "days"}
        balancing = "Without balancing the strata" if allocation.balance_strata else "Balancing the strata"
        return found | {balancing: {"allocation.balance_strata": not allocation.balance_strata}}

    def result_labels(self) -> dict[str, str]:
        return tests(self.design) | {"success": "Any win", "futility": "Futility, for one factor or both"}

    def compared(self, scenario: Scenario, trials: Array) -> dict[str, tuple[Array, int]]:
        measures = self.measures(trials)
        return super().compared(scenario, trials) | {
            f"Mean {self.design.endpoint.short} of the trial's patients": (measures["mean_free_days"], 2),
            "Imbalance of strata": (measures["imbalance"], 3),
        }

    def stop_reasons(self, trials: Array) -> dict[str, Ending]:
        ending, futile, looks = (
            summary.endings(self.design, trials),
            self.measures(trials)["futility"],
            self.design.looks,
        )
        some_decided = ending["dropped_at"].any(axis=1)
        return {
            "Both factors decided": Ending(ending["stop"] == Decision.EFFICACY, looks),
            "One decided, the other futile": Ending(futile & some_decided, looks),
            "Futility for both": Ending(futile & ~some_decided, looks),
            "Maximum size": Ending(ending["stop"] == Decision.MAXIMUM, (self.design.max_n,)),
        }

    def drops(self, trials: Array) -> dict[str, Array]:
        return dict(zip(levels(self.design), summary.endings(self.design, trials)["dropped_at"].T, strict=True))

    def stories(self) -> list[Story]:
        if not self.design.looks:
            return []

        def both_won(trials: Array) -> Array:
            two_wins = (trials["verdict"] == Verdict.BENEFIT).sum(axis=1) == 2
            return self.stop_reasons(trials)["Both factors decided"].happened & two_wins

        return [
            Story("Both factors are decided", both_won),
            Story(
                "One factor is decided, and the other proves futile",
                lambda trials: self.stop_reasons(trials)["One decided, the other futile"].happened,
            ),
            Story("A stop for futility", lambda trials: self.stop_reasons(trials)["Futility for both"].happened),
        ]

    def replay(self, scenario: Scenario, number: int, draws: int | None = None) -> ReplayedTrial:
        trial: Any = trial_of(self.design, scenario)
        if draws:
            method = trial.rule.method._replace(exact=True, draws=draws)
            trial = trial._replace(rule=trial.rule._replace(method=method))
        found = replayed(self.design, scenario, number, trial)
        for row in range(len(found.log.look) - 1):  # a decided factor's tests have no probability to show
            before, after = accuracy.dropped_by(found.log, row - 1), accuracy.dropped_by(found.log, row)
            for level in range(4):
                if not is_open(before, level):
                    found.log.figures[row, P_SUCCESS_NOW, level] = np.nan
                if not is_open(after, level):
                    found.log.figures[row, P_SUCCESS_AT_MAX, level] = np.nan
        return found

    def outcome_columns(self, outcomes: Array) -> dict[str, Array]:
        return {"died": outcomes == DIED, "free_days": np.maximum(outcomes, 0) / method_of(self.design).scale.ticks}

    def observed_effects(self, trial: ReplayedTrial, row: int) -> dict[str, str]:
        if not trial.log.final[row]:
            return {}
        tested = zip(tests(self.design).values(), trial.log.figures[row, Z], strict=True)
        return {f"One-sided p-value, {label}": p_value(ndtr(-z)) for label, z in tested}

    def decision(self, trial: ReplayedTrial, row: int) -> str:
        names, verdicts = levels(self.design), trial.log.verdict[row]
        if trial.log.final[row]:
            wins = [f"{names[at]} beats {names[at ^ 1]}" for at in np.flatnonzero(verdicts == Verdict.BENEFIT)]
            return listing(wins) or "No test is significant"
        drops = [f"Drop {names[at ^ 1]}" for at in np.flatnonzero(verdicts == Verdict.EXPECTED)]
        return ". ".join([*drops, words.DECISIONS[Decision(trial.log.reason[row])]])

    def next_shares(self, trial: ReplayedTrial, row: int | None) -> Array:
        return np.full(4, 0.25) if row is None else trial.log.weights[row]

    def paths(self) -> tuple[str, str]:
        return (
            "takes Laplace's approximation of the posterior, and normal ones of the medians and of the final tests",
            "samples the model, and completes the trial patient by patient for each draw",
        )

    def comparison_job(self, scenario: Scenario, draws: int) -> tuple[Job, Sequence[str]]:
        return accuracy.job(self.design, scenario, draws), accuracy.RULES

    def sampler_diagnostics(self, draws: int) -> tuple[dict[str, str], bool]:
        scenario, method = lead(self.design), method_of(self.design)._replace(draws=draws)
        data = accuracy.data_at(replayed(self.design, scenario, 0, trial_of(self.design, scenario)), 0)
        found = diagnose(method, data, self.design.simulation.seed)
        facts = {
            "Patients with an outcome": f"{len(data.arm):,}",
            "Draws": f"{draws:,}, in {CHAINS} chains",
            "Proposals accepted": f"{found.acceptance:.0%}",
            "Largest split R-hat": f"{found.r_hat:.4f}",
            "Smallest effective sample size": f"{found.effective_draws:,.0f}",
        }
        return facts, found.converged()
