"""A fixed design, as the one description of a trial."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from scipy.special import ndtri

from trialcore.designs.base import Job
from trialcore.designs.controls import ScenarioControls
from trialcore.designs.decisions import Series, Statistic, Threshold
from trialcore.designs.description import Description, Enrolling, Stage
from trialcore.designs.fixed import controls, monitoring, stress, summary
from trialcore.designs.fixed.spec import Fixed, Scenario, cell_probabilities, grid
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.one_analysis import one_analysis_job
from trialcore.designs.replays import ReplayedTrial
from trialcore.designs.scenario_sets import (
    ArmOutcomes,
    Curve,
    Grid,
    ScoringStudy,
    free_day_outcomes,
    with_deaths_together,
)
from trialcore.designs.shared_words import SCORING_NAMES, counting_free_days, free_days_endpoint
from trialcore.designs.variants import Stress
from trialcore.display.charts import ARMS, BENEFIT, HARM
from trialcore.display.text import listing, sentence_case
from trialcore.engine.log import Z
from trialcore.errors import InputError
from trialcore.sections import Changes
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import SCORINGS


class FixedDescription(Description[Fixed, Scenario]):
    def job(self, scenario: Scenario) -> Job:
        return one_analysis_job(cell_probabilities(self.design, scenario), scenario.n, self.design.alpha, sides=2)

    def measures(self, trials: Array) -> dict[str, Array]:
        return summary.measures(self.design, trials)

    @cached_property
    def stress(self) -> Stress:
        return stress.stress(self.design)

    def false_claims(self, scenario: Scenario) -> Mapping[str, str]:
        return stress.false_claims(self.design, scenario)

    def index_estimates(self, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
        return stress.index_estimates(self.design, scenario, trials)

    def monitoring_plan(self) -> MonitoringPlan:
        return monitoring.monitoring_plan(self.design)

    def controls(self) -> Mapping[str, ScenarioControls]:
        return {self.design.studies[0].name: ScenarioControls(controls.sliders, controls.moved, controls.scenario)}

    def scenario_keys(self, scenario: Scenario) -> Changes:
        return scenario.model_dump(exclude={"n"})  # which then follows max_n

    def overview(self) -> str:
        endpoint = self.design.endpoint
        return (
            f"A trial that counts {endpoint.name} ({endpoint.short}) in the first {endpoint.horizon} days must decide "
            "how to rank a death. This report sets three answers side by side, for two equal arms and one Wilcoxon "
            f"test at two-sided level {self.design.alpha:g}."
        )

    def facts(self) -> dict[str, str]:
        control, treatment = self.layout.arms
        return {
            "Arms": f"{control} (the control) and {treatment}, allocated equally, with {self.design.max_n:,} patients.",
            "Primary endpoint": sentence_case(free_days_endpoint(self.design)),
            "Counting free days": counting_free_days(self.design),
            "Test": f"The Wilcoxon rank-sum test, corrected for ties, at two-sided level {self.design.alpha:g}.",
        }

    def claim(self) -> str:
        return f"showing benefit, scored as {SCORING_NAMES[self.design.endpoint.scoring].lower()}"

    def false_claim(self) -> str:
        return "wrongly shows benefit"

    def final_analysis_in_words(self) -> str:
        return f"when all {self.design.max_n:,} patients have been followed up"

    def statistics(self, trial: ReplayedTrial | None = None) -> list[Statistic]:
        critical, size = float(-ndtri(self.design.alpha / 2)), self.design.max_n
        thresholds = [
            Threshold("Benefit", BENEFIT, "≥", {size: critical}),
            Threshold("Harm", HARM, "≤", {size: -critical}),
        ]
        series = Series("", SCORINGS.index(self.design.endpoint.scoring), ARMS[1])
        return [Statistic("z", "z", Z, [series], thresholds)]

    def timetable(self, scenario: Scenario) -> list[Stage]:
        return []

    def enrolling(self, scenario: Scenario) -> dict[int, Enrolling]:
        return {}

    def scenario_name(self, scenario: Scenario) -> str:
        if scenario.is_null():
            return "no effect"
        effects = [f"{key.replace('_', ' ')} {x:g}" for key, x in scenario if key.endswith("_effect") and x]
        return listing([f"as in {scenario.study}", *effects] if scenario.observed else effects)

    def assumptions(self, scenario: Scenario) -> list[str]:
        return ["Each study gives the outcomes of its two arms. The design file has the distributions."]

    def arm_outcomes(self, scenario: Scenario) -> dict[str, ArmOutcomes]:
        arms = next(study.arms for study in self.design.studies if study.name == scenario.study)
        cells = map(with_deaths_together, cell_probabilities(self.design, scenario))
        return dict(zip((arms.control, arms.treatment), map(free_day_outcomes, cells), strict=True))

    def effect_curve(self, multiples: Sequence[float] | None = None) -> Curve:
        """A study's two arms are given whole, so its effect has no multiples."""
        return Curve("", {})

    def grid(self) -> Grid:
        effects = self.design.scenarios
        axes = {
            "Mortality reduction, points": [f"{100 * effect:g}" for effect in effects.mortality_effects],
            "Days gained by survivors": [f"{days:g}" for days in effects.survivor_effects],
        }
        start = len(effects.survivor_effects) * (len(effects.mortality_effects) // 2)
        return Grid(axes, grid(self.design), start, most_trials=self.design.simulation.trials)

    def scoring_study(self) -> ScoringStudy:
        design = self.design
        return ScoringStudy(
            studies={study.name: {"study": study.name, "observed": True} for study in design.studies},
            sizes=design.scenarios.sizes,
            mortality_effects=design.scenarios.mortality_effects,
            survivor_effects=design.scenarios.survivor_effects,
            power=design.power,
            alpha=design.alpha / 2,
            cells=lambda scenario: cell_probabilities(design, scenario),
        )

    def result_labels(self) -> dict[str, str]:
        return {"success": "Benefit", "harm": "Harm"}

    def replay(self, scenario: Scenario, number: int, draws: int | None = None) -> ReplayedTrial:
        raise InputError("design: a fixed design draws each arm's counts at once, so it has no patients to replay")
