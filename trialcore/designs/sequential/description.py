"""A group-sequential design, as the one description of a trial."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.boundary_plan import BoundaryPlan
from trialcore.designs.controls import ScenarioControls
from trialcore.designs.decisions import Series, Statistic, Step
from trialcore.designs.description import Description
from trialcore.designs.endings import Ending, Story
from trialcore.designs.loading import load_design
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.one_analysis import one_analysis_job
from trialcore.designs.replays import ReplayedTrial, replayed
from trialcore.designs.scenario_sets import (
    ArmOutcomes,
    Curve,
    Grid,
    OneAnalysis,
    free_day_outcomes,
    with_deaths_together,
)
from trialcore.designs.sequential import controls, monitoring, parts, stress, summary, words
from trialcore.designs.sequential.outcomes import design_drift
from trialcore.designs.sequential.parts import known_after, trial_of
from trialcore.designs.sequential.spec import Scenario, Sequential, cell_probabilities, planned
from trialcore.designs.variants import Stress
from trialcore.display.charts import ARMS
from trialcore.display.text import percent
from trialcore.engine.log import Verdict, Z
from trialcore.sections import Changes
from trialcore.stats.arrays import Array
from trialcore.stats.outcomes import mean_and_sd
from trialcore.stats.scoring import scored


class SequentialDescription(Description[Sequential, Scenario]):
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

    def compile_aside(self) -> None:
        """Its report also simulates the other way of counting deaths, and a trial with one analysis."""
        super().compile_aside()
        jobs = [one_analysis_job(self.one_analysis().cells, 4, 0.025, sides=1)]
        if self.design.looks:
            other_way = "at_horizon" if self.design._counts_deaths_at_once() else "at_once"
            other: Any = load_design(self.design, {"deaths_count": other_way})
            jobs.append(parts.job(other, planned(other)))
        for job in jobs:
            job.kernel(*job.inputs, np.uint64(0), 0, np.zeros(1, job.record))

    def monitoring_plan(self) -> MonitoringPlan:
        return monitoring.monitoring_plan(self.design)

    def controls(self) -> Mapping[str, ScenarioControls]:
        return {"Planned effect": ScenarioControls(controls.sliders, controls.moved, controls.scenario)}

    def overview(self) -> str:
        return words.overview(self.design)

    def facts(self) -> dict[str, str]:
        return words.facts(self.design)

    def false_claim(self) -> str:
        return "wrongly shows benefit"

    def final_analysis_in_words(self) -> str:
        return f"when all {self.design.max_n:,} patients have been followed up"

    def rule_facts(self) -> dict[str, str]:
        return words.rule_facts(self.design)

    def steps(self) -> list[Step]:
        return words.steps(self.design)

    def statistics(self, trial: ReplayedTrial | None = None) -> list[Statistic]:
        (plan,) = self.boundary_plans()
        thresholds = plan.thresholds(self.layout.sizes)
        if trial:
            thresholds = plan.thresholds(self.layout.sizes, trial.log.look, plan.limits_with(trial.log.fraction))
        return [Statistic("z", "z", Z, [Series("", 1, ARMS[1])], thresholds)]

    def boundary_plans(self) -> list[BoundaryPlan]:
        design, futility, scenario = self.design, self.design.futility, planned(self.design)
        tests: Any = trial_of(design, scenario).rule
        least_power = [futility.conditional_power if futility and n in futility.looks else None for n in design.looks]
        plan = BoundaryPlan.at_planned_information(
            tests,
            arms=[1],
            benefit="Benefit",
            has_futility=bool(futility),
            aims_at_boundaries=not futility or futility.aim == "boundaries",
            drift=design_drift(design),
            least_power=least_power,
        )
        return [plan]

    def scenario_name(self, scenario: Scenario) -> str:
        return words.scenario_name(self.design, scenario)

    def assumptions(self, scenario: Scenario) -> list[str]:
        return words.assumptions(self.design, scenario)

    def arm_outcomes(self, scenario: Scenario) -> dict[str, ArmOutcomes]:
        cells = map(with_deaths_together, cell_probabilities(self.design, scenario))
        return dict(zip(self.layout.arms, map(free_day_outcomes, cells), strict=True))

    def effect_curve(self, multiples: Sequence[float] | None = None) -> Curve:
        return super().effect_curve(
            sorted({0, 1, *self.design.scenarios.multiples}) if multiples is None else multiples
        )

    def grid(self) -> Grid:
        design, multiples = self.design, self.design.scenarios.multiples
        crossovers = sorted({0, 0.05, 0.1, 0.2, design.assumptions.crossover})
        scenarios = [planned(design, times, crossover=share) for times in multiples for share in crossovers]
        axes = {"Planned effect, times": [f"{x:g}" for x in multiples], "Crossover": list(map(percent, crossovers))}
        start = scenarios.index(planned(design)) if planned(design) in scenarios else 0
        return Grid(axes, scenarios, start, most_trials=design.simulation.trials)

    def one_analysis(self) -> OneAnalysis:
        """The difference and the SD are the design file's, or else those that its planned effect implies."""
        design, given = self.design, self.design.sample_size
        cells = cell_probabilities(design, planned(design))
        means, sds = np.transpose([mean_and_sd(scored(arm, "free_days")) for arm in cells])
        return OneAnalysis(
            cells=cells,
            alpha=design.boundaries.alpha / design.boundaries.sides,
            power=given.power,
            difference=given.difference or float(means[1] - means[0]),
            sd=given.sd or float(np.sqrt(np.mean(sds**2))),
            crossover=design.assumptions.crossover,
        )

    def variations(self) -> dict[str, Changes]:
        """The design's features are taken away in turn, each on top of the last."""
        design, removals = self.design, dict[str, Changes]()
        if design.futility:
            removals["the futility rule"] = {"futility": None}
        if design.assumptions.crossover:
            removals["crossover"] = {"assumptions.crossover": 0}
        if design.assumptions.withdrawal:
            removals["withdrawal"] = {"assumptions.withdrawal": 0}
        if design.looks:
            removals["interim looks"] = {"looks": []}
        versions, so_far = dict[str, Changes](), dict[str, Any]()
        for feature, changes in removals.items():
            so_far = so_far | changes
            versions[f"{'And without' if versions else 'Without'} {feature}"] = so_far
        return versions

    def result_labels(self) -> dict[str, str]:
        labels = {"success": "Benefit"}
        if self.design.boundaries.sides == 2:
            labels["harm"] = "Harm"
        if self.design.futility:
            labels["futility"] = "Futility"
        return labels

    def stop_reasons(self, trials: Array) -> dict[str, Ending]:
        design, sizes = self.design, self.layout.sizes
        allowed: dict[Verdict, Sequence[int]] = {Verdict.BENEFIT: sizes}
        if design.boundaries.sides == 2:
            allowed[Verdict.HARM] = sizes if design.boundaries.stop_for_harm else sizes[-1:]
        if design.futility:
            allowed[Verdict.FUTILITY] = design.futility.looks
        allowed[Verdict.NO_DIFFERENCE] = sizes[-1:]
        return {words.DECISIONS[why]: Ending(trials["verdict"][:, 0] == why, where) for why, where in allowed.items()}

    def stories(self) -> list[Story]:
        def story(title: str, verdict: Verdict, early: bool) -> Story:
            def fits(trials: Array) -> Array:
                at_a_look = trials["look"][:, 0] < len(self.design.looks)
                return (trials["verdict"][:, 0] == verdict) & (at_a_look == early)

            return Story(title, fits)

        stories = [story("Benefit at the final analysis", Verdict.BENEFIT, early=False)]
        if self.design.looks:
            stories.insert(0, story("An early stop for benefit", Verdict.BENEFIT, early=True))
        if self.design.futility:
            stories.append(story("A stop for futility", Verdict.FUTILITY, early=True))
        if "harm" in self.layout.topics:
            stories.append(story("A stop for harm", Verdict.HARM, early=True))
        return stories

    def replay(self, scenario: Scenario, number: int, draws: int | None = None) -> ReplayedTrial:
        return replayed(self.design, scenario, number, trial_of(self.design, scenario))

    def outcome_columns(self, outcomes: Array) -> dict[str, Array]:
        horizon = self.design.endpoint.horizon
        return {"died": outcomes < horizon, "free_days": np.maximum(outcomes - horizon, 0)}

    def known_by(self, trial: ReplayedTrial, day: float) -> Array:
        waits = known_after(self.design)[trial.patients.outcome.astype(np.int64)]
        return np.where(trial.patients.arrival + waits <= day + 1e-9, trial.patients.outcome, np.nan)

    def decision(self, trial: ReplayedTrial, row: int) -> str:
        return words.DECISIONS[Verdict(trial.log.verdict[row, 1])]

    def measured_approximations(self, trials: int) -> list[str]:
        (plan,) = self.boundary_plans()
        if not (plan.has_futility and plan.aims_at_boundaries):
            return []
        null = self.design._scenario({})
        error = max(plan.futility_error(self.replay(null, number).log.fraction) for number in range(trials))
        return [
            "The futility boundary is approximated. A simulated look aims at the later boundaries as they were "
            f"planned, and a real look at the trial's own. In {trials:,} simulated trials, the exact chance of benefit "
            f"at the simulated futility boundary was always within {error:.1g} of its threshold."
        ]
