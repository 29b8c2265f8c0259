"""A Goldilocks design, as the one description of a trial."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from trialcore.designs.base import Job
from trialcore.designs.controls import ScenarioControls
from trialcore.designs.decisions import Series, Statistic, Step, Threshold
from trialcore.designs.description import Description
from trialcore.designs.endings import Breakdown, Ending, Story
from trialcore.designs.goldilocks import accuracy, controls, monitoring, parts, priors, stress, summary, words
from trialcore.designs.goldilocks.parts import trial_of
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, cell_probabilities, early_looks, featured, grid
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.replays import ReplayedTrial, replayed
from trialcore.designs.scenario_sets import ArmOutcomes, Grid, free_day_outcomes
from trialcore.designs.variants import Stress
from trialcore.display.charts import ARMS, BENEFIT, FUTILITY
from trialcore.display.text import p_value
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Verdict, Z
from trialcore.engine.rules.victas.decisions import Decision, stops
from trialcore.engine.rules.victas.questions import FREE_DAYS, MORTALITY
from trialcore.sections import Changes
from trialcore.stats.arrays import Array
from trialcore.stats.proportions import pooled_z
from trialcore.stats.ranks import wilcoxon_z
from trialcore.stats.scoring import death_as_zero


class GoldilocksDescription(Description[Goldilocks, Scenario]):
    LOOKS_COUNT_ENROLLED = True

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

    def compile_aside(self) -> None:
        """Its cautions, and the check of its tuned path, call the model from Python."""
        self.cautions()
        accuracy.compile_both_paths(self.design)

    def monitoring_plan(self) -> MonitoringPlan:
        return monitoring.monitoring_plan(self.design)

    def controls(self) -> Mapping[str, ScenarioControls]:
        return {"First featured": ScenarioControls(controls.sliders, controls.moved, controls.scenario)}

    def overview(self) -> str:
        return words.overview(self.design)

    def facts(self) -> dict[str, str]:
        return words.facts(self.design)

    def model(self) -> dict[str, str]:
        return words.model(self.design)

    def rule_facts(self) -> dict[str, str]:
        if not (early := self.design.early_mortality):
            return {}
        return {
            "After a stop at an early look": f"Mortality is tested first, at level {early.alpha:g}, so its z must be "
            f"above {-ndtri(early.alpha):.3f}. The table gives the final tests after any other ending."
        }

    def steps(self) -> list[Step]:
        return words.steps(self.design)

    def statistics(self, trial: ReplayedTrial | None = None) -> list[Statistic]:
        design, limits, short = self.design, self.design.thresholds, self.design.endpoint.short

        def at_main_looks(value: float | None) -> dict[int, float | None]:
            return dict.fromkeys(design.looks, value)

        def chance(what: str, question: int, key: str, threshold: Threshold) -> Statistic:
            now = key.endswith("now")
            name = f"Chance of success on {what} {'with those enrolled' if now else 'at the maximum size'}"
            figure, error = (P_SUCCESS_NOW, ERROR_NOW) if now else (P_SUCCESS_AT_MAX, ERROR_AT_MAX)
            return Statistic(name, "probability", figure, [Series("", question, ARMS[1], key)], [threshold], error)

        on_mortality = at_main_looks(limits.mortality_success)
        if early := design.early_mortality:
            on_mortality |= dict.fromkeys(early.looks, early.success)
        expected = Threshold("Success expected", BENEFIT, ">", at_main_looks(limits.success))
        futile = Threshold("Futility", FUTILITY, "<", at_main_looks(limits.futility))
        no_bypass = Threshold("Too low for a bypass", ARMS[0], "<", at_main_looks(limits.bypass))
        return [
            chance(short, FREE_DAYS, "primary_now", expected),
            chance(short, FREE_DAYS, "primary_max", futile),
            chance("mortality", MORTALITY, "mortality_now", expected._replace(values=on_mortality)),
            chance("mortality", MORTALITY, "mortality_max", no_bypass),
            *self._final_tests(trial),
        ]

    def _final_tests(self, trial: ReplayedTrial | None) -> list[Statistic]:
        """In their order. A test that the trial did not make has no threshold."""
        design, stop = self.design, self._stop_of(trial) if trial else Decision.MAXIMUM
        tests = [(design.endpoint.short, FREE_DAYS, design.alpha.primary)]
        if stop == Decision.EXPECT_MORTALITY and design.early_mortality:
            tests.insert(0, ("mortality", MORTALITY, design.early_mortality.alpha))
        else:
            tests.append(("mortality", MORTALITY, design.alpha.mortality))
        is_made, found = stop != Decision.FUTILITY, []
        for name, question, alpha in tests:
            significant = Threshold("Success", BENEFIT, ">", {design.max_n: float(-ndtri(alpha)) if is_made else None})
            found.append(Statistic(f"z for {name}", "z", Z, [Series("", question, ARMS[1])], [significant]))
            if trial and trial.log.verdict[-1, question] != Verdict.BENEFIT:
                is_made = False
        return found

    def scenario_name(self, scenario: Scenario) -> str:
        return words.scenario_name(scenario)

    def assumptions(self, scenario: Scenario) -> list[str]:
        return words.assumptions(self.design, scenario)

    def arm_outcomes(self, scenario: Scenario) -> dict[str, ArmOutcomes]:
        outcomes = map(free_day_outcomes, cell_probabilities(self.design, scenario))
        return dict(zip(self.layout.arms, outcomes, strict=True))

    def grid(self) -> Grid:
        effects, scenarios, lead = self.design.scenarios, grid(self.design), featured(self.design)[0]
        axes = {
            "Mortality reduction, points": [f"{100 * effect:g}" for effect in effects.mortality_effects],
            "Days gained by survivors": [f"{days:g}" for days in effects.survivor_effects],
        }
        return Grid(axes, scenarios, scenarios.index(lead) if lead in scenarios else 0)

    def variations(self) -> dict[str, Changes]:
        return {"Without the bypass": {"thresholds.bypass": None}} if "bypass" in self.layout.topics else {}

    def result_labels(self) -> dict[str, str]:
        if "futility" in self.layout.topics:
            return words.successes(self.design) | {"futility": "Futility"}
        return words.successes(self.design)

    def compared(self, scenario: Scenario, trials: Array) -> dict[str, tuple[Array, int]]:
        compared = super().compared(scenario, trials)
        if "bypass" in self.layout.topics:
            compared["Bypasses a stop"] = self.measures(trials)["bypass"], 3
        return compared

    def stop_reasons(self, trials: Array) -> dict[str, Ending]:
        design, stop = self.design, summary.endings(self.design, trials)["stop"]
        allowed = {Decision.EXPECT_MORTALITY: early_looks(design), Decision.MAXIMUM: (design.max_n,)}
        return {
            label: Ending(stop == decision, allowed.get(decision, design.looks))
            for decision, label in words.decisions(design).items()
            if stops(decision)
        }

    def breakdowns(self, trials: Array) -> list[Breakdown]:
        if "bypass" not in self.layout.topics:
            return []
        measures, added = self.measures(trials), summary.added_by_bypass(self.design, trials)
        results = {label: measures[name] for name, label in words.successes(self.design).items() if name != "success"}
        steps = sorted({0} | {size - look for look in self.design.looks for size in self.layout.sizes if size > look})
        return [
            Breakdown(
                "Results by the patients enrolled after the first bypass, where +0 is no bypass",
                "Success, by patients added",
                results | {"Neither": ~measures["success"]},
                {f"+{step:,}": added == step for step in steps},
            )
        ]

    def stories(self) -> list[Story]:
        design, bypass = self.design, "bypass" in self.layout.topics
        possible: dict[Decision, tuple[str, Callable[[dict[str, Array]], Array]]] = {
            Decision.EXPECT_MORTALITY: ("An early stop for mortality", lambda ending: ending["mortality"]),
            Decision.EXPECT_BOTH: (
                "A bypass, then success on both endpoints" if bypass else "Success on both endpoints",
                lambda ending: ending["mortality"] & ((ending["first_bypass"] > 0) == bypass),
            ),
            Decision.EXPECT_PRIMARY: (
                f"Success on {design.endpoint.short} alone",
                lambda ending: ending["primary"] & ~ending["mortality"],
            ),
            Decision.FUTILITY: ("A stop for futility", lambda ending: ~ending["primary"]),
        }

        def story(stop: Decision) -> Story:
            title, ends_so = possible[stop]

            def fits(trials: Array) -> Array:
                ending = summary.endings(design, trials)
                return (ending["stop"] == stop) & ends_so(ending)

            return Story(title, fits)

        return [story(stop) for stop in possible if stop in words.decisions(design)]

    def replay(self, scenario: Scenario, number: int, draws: int | None = None) -> ReplayedTrial:
        trial: Any = trial_of(self.design, scenario)
        if draws:
            method = trial.rule.method._replace(exact=True, draws=draws)
            trial = trial._replace(rule=trial.rule._replace(method=method, logs_every_probability=True))
        return replayed(self.design, scenario, number, trial)

    def outcome_columns(self, outcomes: Array) -> dict[str, Array]:
        return {"died": outcomes == 0, "free_days": np.maximum(outcomes - 1, 0)}

    def observed_effects(self, trial: ReplayedTrial, row: int) -> dict[str, str]:
        outcomes, cells = self.known_by(trial, trial.log.day[row]), self.design.endpoint.horizon + 2
        known = ~np.isnan(outcomes)
        counts = np.zeros((2, cells))
        np.add.at(counts, (trial.patients.arm[known], outcomes[known].astype(int)), 1)
        ranks = death_as_zero(counts) if self.design.endpoint.scoring == "free_days" else counts
        z = {
            self.design.endpoint.short: wilcoxon_z(ranks[0], ranks[1]),
            "mortality": pooled_z(counts[0, 0], counts[0].sum(), counts[1, 0], counts[1].sum()),
        }
        return {f"One-sided p-value, {name}": p_value(ndtr(-value)) for name, value in z.items()}

    def _stop_of(self, trial: ReplayedTrial) -> Decision:
        return Decision(summary.endings(self.design, np.array([trial.record]))["stop"][0])

    def decision(self, trial: ReplayedTrial, row: int) -> str:
        if not trial.log.final[row]:
            return words.decisions(self.design)[Decision(trial.log.reason[row])]
        if self._stop_of(trial) == Decision.FUTILITY:
            return "No success is claimed"
        won = trial.log.verdict[row] == Verdict.BENEFIT
        if won.all():
            return "Success on both endpoints"
        if won.any():
            return f"Success on {self.design.endpoint.short if won[FREE_DAYS] else 'mortality'} alone"
        return "No success"

    def paths(self) -> tuple[str, str]:
        return (
            "takes Laplace's approximation of the posterior, and a normal one of the final Wilcoxon test",
            "samples the model, and completes the trial once for each draw",
        )

    def comparison_job(self, scenario: Scenario, draws: int) -> tuple[Job, Sequence[str]]:
        return accuracy.job(self.design, scenario, draws), accuracy.RULES
