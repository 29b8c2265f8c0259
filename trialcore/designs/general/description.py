"""A general design, as the one description of a trial."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.boundary_plan import BoundaryPlan
from trialcore.designs.controls import ScenarioControls
from trialcore.designs.decisions import Statistic, Step
from trialcore.designs.description import MULTIPLES, Description, Enrolling, Stage
from trialcore.designs.endings import Ending, Estimand, EstimateCheck, Story
from trialcore.designs.general import (
    accuracy,
    bayesian_words,
    controls,
    endings,
    monitoring,
    parts,
    replaying,
    rules,
    stress,
    summary,
    words,
)
from trialcore.designs.general.estimation import gain_at, shown_effect
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.judging import estimate_at, judge_nobody, shares_for
from trialcore.designs.general.planning import drift_for
from trialcore.designs.general.priors import prior_of
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit, best_arm
from trialcore.designs.general.timetable import planned_amount, planned_shares, planned_size, timetable
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.replays import ReplayedTrial
from trialcore.designs.scenario_sets import ArmOutcomes, Curve, Grid
from trialcore.designs.translation import days_of
from trialcore.designs.variants import Stress
from trialcore.display.text import effect_text
from trialcore.engine.log import P_BEST, Verdict
from trialcore.errors import InputError
from trialcore.sections import DAYS_PER_MONTH, Changes
from trialcore.stats.arrays import Array

_USUAL_DRIFT = 3.24  # the mean of z that gives a fixed trial 90% power


class GeneralDescription(Description[General, Scenario]):
    def job(self, scenario: Scenario) -> Job:
        return parts.job(self.design, scenario)

    def measures(self, trials: Array) -> dict[str, Array]:
        return summary.measures(self.design, trials)

    @cached_property
    def stress(self) -> Stress:
        return stress.stress(self.design)

    def false_claims(self, scenario: Scenario) -> Mapping[str, str]:
        return stress.false_claims(self.design, scenario)

    def cautions(self) -> list[str]:
        return stress.cautions(self.design)

    def compile_aside(self) -> None:
        super().compile_aside()
        judge_nobody(self.design)

    def monitoring_plan(self) -> MonitoringPlan:
        return monitoring.monitoring_plan(self.design)

    def controls(self) -> Mapping[str, ScenarioControls]:
        return controls.by_scenario(self.design)

    def overview(self) -> str:
        return words.overview(self.design)

    def facts(self) -> dict[str, str]:
        return words.facts(self.design)

    def claim(self) -> str:
        return words.claim(self.design)

    def false_claim(self) -> str:
        claim = f"wrongly shows {benefit(self.design).lower()}"
        if not self.design._controlled():
            return f"{claim} for some arm"
        return f"{claim} for at least one arm" if words.is_multi_arm(self.design) else claim

    def counted(self) -> str:
        return words.counted(self.design)

    def counted_in_brief(self) -> str:
        return "known outcomes" if self.design.timed_by == "outcomes" else self.counted()

    def looks_in_words(self) -> str:
        return f"{words.looks(self.design)} {self.counted()}"

    def final_analysis_in_words(self) -> str:
        return words.ending(self.design)

    def model(self) -> dict[str, str]:
        return {} if self.design.boundaries else {"Each arm's outcomes": bayesian_words.prior(self.design)}

    def amended_from(self, old: General) -> list[str]:
        return words.amended(old, self.design)

    def rule_facts(self) -> dict[str, str]:
        return rules.rule_facts(self.design)

    def steps(self) -> list[Step]:
        return rules.steps(self.design)

    def statistics(self, trial: ReplayedTrial | None = None) -> list[Statistic]:
        return rules.statistics(self.design, trial)

    def boundary_plans(self) -> list[BoundaryPlan]:
        return rules.boundary_plans(self.design)

    def boundaries_as_effects(self) -> dict[str, dict[str, Array]]:
        if not self.design._is_group_sequential():
            return {}
        return rules.boundaries_as_effects(self.design, *self.boundary_plans())

    def timetable(self, scenario: Scenario) -> list[Stage]:
        return [Stage(*stage) for stage in timetable(self.design, scenario)]

    def enrolling(self, scenario: Scenario) -> dict[int, Enrolling]:
        shares, found = planned_shares(self.design), {}
        for arm in np.flatnonzero(shares.any(axis=0)).tolist():
            is_open = shares[:, arm] > 0
            first, last = np.flatnonzero(is_open)[[0, -1]]
            start, end = days_of(scenario.accrual_per_month, [first, last + 1]) / DAYS_PER_MONTH
            facts = {
                "Opens after": f"{first:,}",
                "Closes after": f"{last + 1:,}",
                "Its patients": f"{shares[:, arm].sum():,.0f}",
                "Concurrent controls": f"{shares[is_open, 0].sum():,.0f}",
            }
            found[arm] = Enrolling((start, end), facts if arm and self.design._is_platform() else {})
        return found

    def planned_size(self) -> int:
        return planned_size(self.design)

    def information_reached(self) -> float:
        return timetable(self.design, self.design._lead_scenario())[-1].amount / planned_amount(self.design)

    def scenario_name(self, scenario: Scenario) -> str:
        return words.scenario_name(self.design, scenario)

    def true_effect(self, scenario: Scenario) -> str:
        return words.true_effect(self.design, scenario)

    def assumptions(self, scenario: Scenario) -> list[str]:
        return words.assumptions(self.design, scenario)

    def arm_outcomes(self, scenario: Scenario) -> dict[str, ArmOutcomes]:
        endpoint, truth = self.design.endpoint, self.design._truth(scenario)
        return {
            name: ArmOutcomes(endpoint.facts(truth, arm), *endpoint.curve(truth, arm))
            for arm, name in enumerate(self.layout.arms)
        }

    def effect_curve(self, multiples: Sequence[float] | None = None) -> Curve:
        """By the best arm's effect. Every arm's distance from the null hypothesis is multiplied alike."""
        design, lead = self.design, self.design._lead_scenario()
        null = -design._margin()
        distances = np.array(lead.gains()) - null
        if design._leader() is None:  # then an effect that would give it good power stands for the planned one
            drift = drift_for(design, 0.9) if design._is_group_sequential() else _USUAL_DRIFT
            distances[:] = gain_at(design, 1, planned_amount(design), drift) - null
        widest = distances.max() if distances.max() > 0 else distances.min()  # with no control, the first arm may lead
        if multiples is None:
            multiples = (-0.5, *MULTIPLES) if "harm" in self.result_labels() else MULTIPLES
        points = {}
        for times in multiples if abs(widest) > 0 else ():
            try:
                scenario = load_scenario(design, design._with_gains((null + times * distances).tolist()))
            except InputError:
                continue
            if math.isfinite(effect := shown_effect(design, null + times * widest)):
                points[effect] = lead if np.allclose(scenario.gains(), lead.gains()) else scenario
        label = f"True {design.endpoint.scale().name.lower()}"
        if not design._controlled():
            label += f", against {self.layout.arms[0]}"
        elif words.is_multi_arm(design):
            label += ", best arm"
        return Curve(label, points)

    def grid(self) -> Grid:
        label, points = self.effect_curve()
        scenarios, lead = list(points.values()), self.design._lead_scenario()
        start = scenarios.index(lead) if lead in scenarios else 0
        return Grid({label: list(map(effect_text, points))}, scenarios, start, self.design.simulation.trials)

    def variations(self) -> dict[str, Changes]:
        design, found = self.design, dict[str, Changes]()
        if design.allocation:
            equal_ratios = {f"arms.{arm}.ratio": 1 for arm in range(len(design.arms))}
            found["Equal allocation"] = {"allocation": None, "randomization": None} | equal_ratios
        if design.looks and design._rule().futility:
            found["Without the futility rule"] = {f"{design._rule().KEY}.futility": None}
        if self.stress.no_looks:
            found["Without interim looks"] = self.stress.no_looks
        return found

    def result_labels(self) -> dict[str, str]:
        return words.results(self.design)

    def planned_power(self) -> tuple[str, str]:
        gains = [-math.inf if self.design._controlled() else 0, *self.design._lead_scenario().gains()]
        best = self.layout.arms[int(np.argmax(gains))]
        return f"wins.{best}", best if len(self.design._contenders()) > 1 else ""

    def compared(self, scenario: Scenario, trials: Array) -> dict[str, tuple[Array, int]]:
        compared, gains = super().compared(scenario, trials), np.array([0, *scenario.gains()])
        if self.design.posterior:
            compared["Bad outcomes"] = trials["bad"].sum(axis=1), 1
        if self.design.posterior and gains.any():
            compared["Share on the best arm"] = trials["enrolled"][:, gains == gains.max()].sum(axis=1) / trials["n"], 3
        return compared

    def stop_reasons(self, trials: Array) -> dict[str, Ending]:
        return endings.endings(self.design, trials)

    def drops(self, trials: Array) -> dict[str, Array]:
        return endings.drops(self.design, trials)

    def arm_biases(self, scenario: Scenario, trials: Array) -> dict[str, EstimateCheck]:
        if self.design._is_group_sequential():
            return {}
        others = enumerate(self.layout.arms[1:], start=1)
        return {
            name: endings.estimate_check(self.design, scenario, trials, arm, adjusted=False) for arm, name in others
        }

    def estimand(self) -> Estimand:
        return endings.estimand(self.design)

    def estimate_check(self, scenario: Scenario, trials: Array) -> EstimateCheck:
        return endings.estimate_check(self.design, scenario, trials, best_arm(scenario), adjusted=True)

    def stories(self) -> list[Story]:
        return endings.stories(self.design)

    def replay(self, scenario: Scenario, number: int, draws: int | None = None) -> ReplayedTrial:
        design: Any = self.design
        if draws and not design.boundaries:
            design = load_design(design, {"simulation.method": "exact", "simulation.draws": draws})
        return replaying.replay(design, scenario, number)

    def outcome_columns(self, outcomes: Array) -> dict[str, Array]:
        if self.design._follows_events():
            return {"time": np.abs(outcomes), "event": outcomes > 0}
        if levels := self.design.endpoint.level_names():
            return {"outcome": np.array([None if np.isnan(x) else levels[int(x)] for x in outcomes])}
        return {"outcome": outcomes}

    def baseline_columns(self, trial: ReplayedTrial) -> dict[str, Array]:
        found = {}
        for (name, variable), values in zip(self.design.baseline.items(), trial.patients.columns, strict=False):
            levels = variable.level_names(name)
            found[name] = np.array([None if np.isnan(x) else levels[int(x)] for x in values]) if levels else values
        return found

    def known_by(self, trial: ReplayedTrial, day: float) -> Array:
        return replaying.known_by(self.design, trial, day)

    def outcomes_in_words(self, outcomes: Array) -> dict[str, str]:
        return self.design.endpoint.described(outcomes)

    def observed_effects(self, trial: ReplayedTrial, row: int) -> dict[str, str]:
        """A platform's arm has controls of its own, so all outcomes together would not give its effect."""
        if self.design._is_platform() or not self.design._controlled():
            return {}
        endpoint, found = self.design.endpoint, {}
        for arm in np.flatnonzero(trial.log.judged[row]).tolist():
            effect = estimate_at(self.design, replaying.patients_at(self.design, trial, row), arm)
            whose = f", {self.layout.arms[arm]}" if words.is_multi_arm(self.design) else ""
            found[endpoint.scale().name + whose] = effect_text(endpoint.scale().shown(effect))
        return found

    def decision(self, trial: ReplayedTrial, row: int) -> str:
        labels, verdicts = words.verdicts(self.design), trial.log.verdict[row]
        if len(self.design._contenders()) == 1:
            return labels[Verdict(verdicts[1])]
        reached = [Verdict(verdict) for verdict in dict.fromkeys(verdicts) if verdict != Verdict.CONTINUE]
        if Verdict.BENEFIT in reached and not self.design._controlled():  # the others were merely beaten
            reached = [verdict for verdict in reached if verdict != Verdict.NO_DIFFERENCE]
        names = np.array(self.layout.arms)
        said = [f"{labels[verdict]}: {', '.join(names[verdicts == verdict])}" for verdict in reached]
        return "; ".join(said) or labels[Verdict.CONTINUE]

    def next_shares(self, trial: ReplayedTrial, row: int | None) -> Array | None:
        if not self.design.allocation:
            return None
        if row is None:
            return planned_shares(self.design)[0]
        log, arms = trial.log, [self.design._arm(arm) for arm in range(len(self.design.arms))]
        has_left = (log.verdict[: row + 1] != Verdict.CONTINUE).any(axis=0)
        has_opened = np.array([arm.opens_at <= log.enrolled[row].sum() for arm in arms])
        has_room = log.enrolled[row] < [arm.max_n or math.inf for arm in arms]
        return shares_for(
            self.design, log.figures[row, P_BEST], np.flatnonzero(has_opened & has_room & ~has_left).tolist()
        )

    def paths(self) -> tuple[str, str] | None:
        prior = prior_of(self.design)
        if prior is None:
            return None
        if not self.design._has_a_model():
            return self.design.endpoint.path_words(prior, bool(self.design.predictive))
        if self.design.endpoint.READ_AS == "number":
            return "takes two arms' difference from its t distribution, and more arms as normal", "draws from it"
        return (
            "takes Laplace's approximation, and near a threshold corrects it by a modified signed root",
            "draws from the posterior by Hamiltonian Monte Carlo",
        )

    def comparison_job(self, scenario: Scenario, draws: int) -> tuple[Job, Sequence[str]]:
        return accuracy.job(self.design, scenario, draws), accuracy.rules(self.design)

    def measured_approximations(self, trials: int) -> list[str]:
        if self.design.predictive and self.design._has_a_model():
            return [
                "The predictive probabilities are by normal theory, in simulation and on real patients alike. So the "
                "simulated error rates are those of the rule that will be used."
            ]
        if "dunnett" not in self.layout.topics:
            return []
        if self.design._is_platform():
            return ["The arms' common level is solved for the planned overlap of their controls, by quasi-Monte Carlo."]
        if not self.design.looks:
            return []
        few = max(trials // 40, 1)  # since each takes seconds
        return [
            "Dunnett's boundary is slow to solve. The exact path solves it for each trial, as real analyses do. The "
            f"tuned path keeps each comparison's planned share of the alpha spent. Over {few} simulated trials the two "
            f"never differed by more than {accuracy.dunnett_gap(self.design, few):.4f} in z. This report uses the "
            f"{self.design.simulation.method} path, which the field simulation.method selects."
        ]
