"""One description of a trial, for the rooms that simulate it and report on it.

Each family translates its design file into this, in its own ``description`` module, so that no other room knows of a
family. The defaults here are those of the short forms: free days, two equal arms, and steady accrual. All text is
plain.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from trialcore.designs.base import Design, Job, Scenario, scaled
from trialcore.designs.boundary_plan import BoundaryPlan
from trialcore.designs.controls import ScenarioControls
from trialcore.designs.decisions import Statistic, Step
from trialcore.designs.endings import Breakdown, Ending, Estimand, EstimateCheck, Story
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import load_scenario
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.replays import ReplayedTrial, observed_free_days
from trialcore.designs.scenario_sets import ArmOutcomes, Curve, Grid, OneAnalysis, ScoringStudy
from trialcore.designs.variants import Stress
from trialcore.display.text import listing
from trialcore.engine.trial import Trial
from trialcore.errors import InputError
from trialcore.sections import DAYS_PER_MONTH, Changes
from trialcore.stats.arrays import Array
from trialcore.stats.pairs import index_interval

D = TypeVar("D", bound=Design)
S = TypeVar("S", bound=Scenario)

MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)  # of the planned effect, for a power curve


class Stage(NamedTuple):
    """An analysis of a trial that runs to its end, as it is expected."""

    day: float
    enrolled: float
    amount: float  # outcomes or, for a time to an event, events


class Enrolling(NamedTuple):
    """When an arm is expected to be open."""

    months: tuple[float, float]
    facts: Mapping[str, str] = {}  # in a platform


class Description(Generic[D, S]):
    LOOKS_COUNT_ENROLLED = False  # otherwise a look's size is a number of known outcomes

    def __init__(self, design: D) -> None:
        self.design = design
        self.layout = layout_of(design)

    # Simulating it.

    def job(self, scenario: S) -> Job:
        """Its trials, ready to run."""
        raise NotImplementedError

    def trial(self, scenario: S) -> Trial:
        """As the engine runs it."""
        trial: Trial = self.job(scenario).inputs[0]
        return trial

    def measures(self, trials: Array) -> dict[str, Array]:
        """From the trials' records, each metric's value in each trial. The metric is the mean.

        ``success`` and ``mean_n`` are always among them.
        """
        raise NotImplementedError

    @cached_property
    def stress(self) -> Stress:
        """Its error target, its leading scenario, and the departures that its robustness chapter tries."""
        raise NotImplementedError

    def compile_aside(self) -> None:
        """Use what only chapters need, so that a second process can compile that while the first simulates."""
        for plan in self.boundary_plans()[:1]:
            plan.drift_for(0.9)
            if self.layout.looks:
                plan.chance_of_benefit(0, 0.0, 0.0)

    def scenarios(self) -> Sequence[Scenario]:
        """Those that its report covers."""
        return self.design._scenarios()

    def named_scenarios(self) -> Mapping[str, Scenario]:
        """Those to which the design file gives names."""
        return self.design._named_scenarios()

    def scenario_keys(self, scenario: S) -> Changes:
        """Those that give the same scenario in the design at another size."""
        return scenario.model_dump()

    # Changing it. Each method gives overrides for `load_design`.

    def resized(self, max_n: int) -> Changes:
        """To another maximum size, its looks keeping their share of it."""
        return self.design._resized(max_n)

    def with_looks(self, looks: Sequence[int]) -> Changes:
        """In place of those that the field ``looks`` lists."""
        return self.design._with_looks(looks)

    def varied(self, field: str, value: float) -> Changes:
        """With this value in a field, and whatever must follow it."""
        return self.design._varied(field, value)

    def piloted(self, mortality: float, survivors: Changes, arm: Changes) -> Changes:
        """With a pilot's outcomes for the controls, which come in the forms of `Survivors` and of `Arm`."""
        return self.design._piloted(mortality, survivors, arm)

    def controls(self) -> Mapping[str, ScenarioControls]:
        """The workbench's, by the scenario's name. The first is opened."""
        raise NotImplementedError

    # Running it on real patients.

    def monitoring_plan(self) -> MonitoringPlan:
        raise NotImplementedError

    # The trial in words.

    def overview(self) -> str:
        """Who is randomized to what, and what the trial asks."""
        raise NotImplementedError

    def facts(self) -> dict[str, str]:
        """Its arms, endpoint and analysis, each under a label."""
        raise NotImplementedError

    def claim(self) -> str:
        """What its power is the chance of, to follow "the chance of"."""
        return f"showing that {self.layout.arms[1]} is better"

    def false_claim(self) -> str:
        """Its type I error, to follow "the trial"."""
        return "wrongly claims success"

    def counted(self) -> str:
        """What a look's size is a number of."""
        return "patients enrolled" if self.LOOKS_COUNT_ENROLLED else "patients with an outcome"

    def counted_in_brief(self) -> str:
        """The same, for a label."""
        return "patients enrolled" if self.LOOKS_COUNT_ENROLLED else "known outcomes"

    def looks_in_words(self) -> str:
        return f"{listing(self.layout.looks)} {self.counted()}"

    def final_analysis_in_words(self) -> str:
        """When the final analysis is held, to follow "held"."""
        return "when enrolment has ended, and everyone has been followed up"

    def model(self) -> dict[str, str]:
        """The values of its priors, each under the name that the model's equations give it."""
        return {}

    def cautions(self) -> list[str]:
        """On priors that are worth many patients, and on anything else that its designer may not have meant."""
        return []

    def amended_from(self, old: D) -> list[str]:
        """Warnings on amending that design to this one."""
        return []

    # Its rules.

    def rule_facts(self) -> dict[str, str]:
        """What the steps and the thresholds leave unsaid, each under a label."""
        return {}

    def allocation_formula(self) -> str:
        """An arm's weight in TeX, if the design chooses among formulas."""
        return ""

    def steps(self) -> list[Step]:
        """What a look does, in order."""
        return []

    def statistics(self, trial: ReplayedTrial | None = None) -> list[Statistic]:
        """With their thresholds as planned or, given a trial, as they were in it."""
        raise NotImplementedError

    def boundary_plans(self) -> list[BoundaryPlan]:
        """If it decides by boundaries on z."""
        return []

    def boundaries_as_effects(self) -> dict[str, dict[str, Array]]:
        """Each boundary as an observed effect, for each set of arms that are of one size."""
        return {}

    # Its calendar.

    def timetable(self, scenario: S) -> list[Stage]:
        """A stage for each look and the final analysis, by arithmetic. There is none if the design has no calendar."""
        per_day, horizon = dict(scenario)["accrual_per_month"] / DAYS_PER_MONTH, self.design.endpoint.horizon
        most, stages = self.design.max_n, []
        for size in self.layout.sizes:
            known = size
            if self.LOOKS_COUNT_ENROLLED and size < most:
                known = size - per_day * horizon
            stages.append(Stage(known / per_day + horizon, min(known + per_day * horizon, most), max(known, 0)))
        return stages

    def enrolling(self, scenario: S) -> dict[int, Enrolling]:
        """By arm."""
        months = self.design.max_n / dict(scenario)["accrual_per_month"]
        return dict.fromkeys(range(len(self.layout.arms)), Enrolling((0, months)))

    def planned_size(self) -> int:
        """The patients of a trial that runs to its end. A platform's arms may fill before the trial does."""
        return self.design.max_n

    def information_reached(self) -> float:
        """The share of the planned information that the leading scenario is expected to give."""
        return 1.0

    # Its scenarios.

    def scenario_name(self, scenario: S) -> str:
        raise NotImplementedError

    def true_effect(self, scenario: S) -> str:
        """A clause on a scenario's effect, where its name does not give it."""
        return ""

    def assumptions(self, scenario: S) -> list[str]:
        """How its simulated patients come and go, in a sentence each."""
        raise NotImplementedError

    def arm_outcomes(self, scenario: S) -> dict[str, ArmOutcomes]:
        """By the arm's name."""
        raise NotImplementedError

    def effect_curve(self, multiples: Sequence[float] | None = None) -> Curve:
        """Multiples of the planned effect, as far as the design allows."""
        points = {}
        for times in MULTIPLES if multiples is None else multiples:
            try:
                points[times] = load_scenario(self.design, scaled(self.stress.lead, times))
            except InputError:
                continue
        return Curve("Multiple of planned effect", points)

    def grid(self) -> Grid:
        """For the explorer."""
        raise NotImplementedError

    def scoring_study(self) -> ScoringStudy | None:
        return None

    def one_analysis(self) -> OneAnalysis | None:
        """If its size is first found for a simpler trial."""
        return None

    def variations(self) -> dict[str, Changes]:
        """The overrides for other versions of it that are worth a comparison, by name."""
        return {}

    # How its simulated trials end.

    def false_claims(self, scenario: S) -> Mapping[str, str]:
        """The metrics that are type I errors in this scenario, with their labels."""
        raise NotImplementedError

    def power_metric(self, scenario: S) -> str:
        """The metric that is its power in this scenario."""
        return "success"

    def result_labels(self) -> dict[str, str]:
        """The metrics for the ways in which it can end, with their labels."""
        raise NotImplementedError

    def futility_in_words(self) -> str:
        """To follow "end in"."""
        return self.result_labels()["futility"].lower().replace(",", "")

    def planned_power(self) -> tuple[str, str]:
        """The metric that its size is chosen for, and the arm whose power that is, if there are several."""
        return self.stress.power, ""

    def compared(self, scenario: S, trials: Array) -> dict[str, tuple[Array, int]]:
        """What two versions of it are compared on: by label, the value in each trial and the decimals to show."""
        measures = self.measures(trials)
        compared = {label: (measures[metric], 3) for metric, label in self.result_labels().items()}
        compared["Mean size"] = measures["mean_n"], 1
        if "mean_months" in measures:
            compared["Mean months"] = measures["mean_months"], 1
        return compared

    def stop_reasons(self, trials: Array) -> dict[str, Ending]:
        """Why enrolment ended. Each trial has one reason."""
        return {}

    def breakdowns(self, trials: Array) -> list[Breakdown]:
        """Any that only its own rule calls for."""
        return []

    def drops(self, trials: Array) -> dict[str, Array]:
        """For each arm or level that a look can drop: the size of the look that did in each trial, or 0."""
        return {}

    def arm_biases(self, scenario: S, trials: Array) -> dict[str, EstimateCheck]:
        """By arm, where the estimates of several arms, or those after adaptation, are worth a column."""
        return {}

    def estimand(self) -> Estimand:
        return Estimand("probabilistic index")

    def index_estimates(self, scenario: S, trials: Array) -> tuple[Array, Array, Array]:
        """Each trial's probabilistic index, its standard error, and the true index."""
        raise NotImplementedError

    def estimate_check(self, scenario: S, trials: Array) -> EstimateCheck:
        index, se, truth = self.index_estimates(scenario, trials)
        low, high = index_interval(index, se)
        return EstimateCheck(
            f"{truth.mean():.3f}", np.ones(len(trials), bool), index - truth, (low <= truth) & (truth <= high)
        )

    # One simulated trial.

    def stories(self) -> list[Story]:
        return []

    def replay(self, scenario: S, number: int, draws: int | None = None) -> ReplayedTrial:
        """With ``draws``, a rule that samples takes its exact path. Without, the trial is as `job` simulates it."""
        raise NotImplementedError

    def outcome_columns(self, outcomes: Array) -> dict[str, Array]:
        """Outcomes as the law draws them, in the columns of a patient file."""
        raise NotImplementedError

    def baseline_columns(self, trial: ReplayedTrial) -> dict[str, Array]:
        """Its patients' baseline variables, as a patient file would have them."""
        return {}

    def known_by(self, trial: ReplayedTrial, day: float) -> Array:
        """Each patient's outcome as a look on this day counts it, or NaN."""
        followed = day - trial.patients.arrival + 1e-9
        return np.where(followed >= (self.design.endpoint.horizon or 0), trial.patients.outcome, np.nan)

    def outcomes_in_words(self, outcomes: Array) -> dict[str, str]:
        """What an arm's known outcomes are like."""
        return observed_free_days(**self.outcome_columns(outcomes))

    def observed_effects(self, trial: ReplayedTrial, row: int) -> dict[str, str]:
        """Comparisons at an analysis that describe the data, and decide nothing."""
        return {}

    def decision(self, trial: ReplayedTrial, row: int) -> str:
        """What an analysis decided, in a few words."""
        raise NotImplementedError

    def next_shares(self, trial: ReplayedTrial, row: int | None) -> Array | None:
        """Each arm's probability after a look or, with no row, at the start. None if no look changes them."""
        return None

    # What it approximates.

    def paths(self) -> tuple[str, str] | None:
        """What the tuned path does and what the exact one does, to follow "it". None if it samples nothing."""
        return None

    def comparison_job(self, scenario: S, draws: int) -> tuple[Job, Sequence[str]]:
        """Both paths' probabilities near each threshold, as `COMPARISON`; and the name of each threshold."""
        raise NotImplementedError

    def measured_approximations(self, trials: int) -> list[str]:
        """A sentence on each other approximation, with its error in about so many simulated trials."""
        return []

    def sampler_diagnostics(self, draws: int) -> tuple[dict[str, str], bool]:
        """On one simulated look, if its sampler is a Markov chain; and whether the chain converged."""
        return {}, True
