"""The group-sequential design file."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.designs import base
from trialcore.designs.arm_outcomes import RankedEndpoint
from trialcore.designs.base import Accrual, Alpha, Drift, Looks, Size, scaled
from trialcore.designs.conduct import Conducted
from trialcore.designs.methods import MethodChoice
from trialcore.designs.strata import Randomization
from trialcore.endpoints.arm_outcomes import Arm, Effects
from trialcore.sections import Increasing, Probability, Section, blame
from trialcore.stats.outcomes import Distribution, tilt


class Spending(Section):
    alpha: Alpha = Field(
        description="The significance level of the whole trial. With sides: 2, it covers benefit and harm together."
    )
    sides: int = Field(
        2,
        ge=1,
        le=2,
        description="The number of sides of the test. 2 spends half of alpha on benefit and half on harm. 1 spends it "
        "all on benefit.",
    )
    spending: Literal["obrien_fleming", "pocock", "hwang_shih_decani"] = Field(
        "obrien_fleming",
        description="The Lan-DeMets alpha-spending function: obrien_fleming, pocock or hwang_shih_decani.",
    )
    gamma: float = Field(
        -4.0,
        ge=-40,
        le=40,
        description="The parameter of the hwang_shih_decani spending function. A lower value spends less at early "
        "analyses.",
    )


class Boundaries(Spending):
    stop_for_harm: bool = Field(
        True,
        description="Whether a two-sided design stops at an interim analysis when z crosses the boundary for harm.",
    )
    target: Alpha | None = Field(None, description="The target one-sided type I error. Leave out to use alpha / sides.")


class Futility(Section):
    looks: Looks = Field(
        min_length=1,
        description="The interim analyses at which the futility rule applies. Each must be one of the design's looks.",
    )
    conditional_power: float = Field(
        gt=0,
        le=0.5,
        description="The trial stops for futility if its conditional power under the current trend is below this "
        "value.",
    )
    aim: Literal["nominal", "boundaries"] = Field(
        "boundaries",
        description="What conditional power counts as success. boundaries means crossing the design's boundary for "
        "benefit at any later analysis. nominal means passing the critical value of a trial with no interim analyses, "
        "which overstates the probability of success.",
    )
    binding: bool = Field(
        False,
        description="Whether the futility rule is binding. A binding rule lowers the boundaries for benefit, so the "
        "type I error holds only if the rule is obeyed.",
    )


class SampleSize(Section):
    power: float = Field(0.9, ge=0.5, lt=1, description="The power that the trial is planned for.")
    difference: float | None = Field(
        None,
        ge=0.01,
        description="The difference in mean free days that the sample size formula assumes. Give it together with sd, "
        "or leave out both to take them from scenarios.effect.",
    )
    sd: float | None = Field(
        None,
        gt=0,
        le=365,
        description="The standard deviation of free days that the sample size formula assumes. Give it together with "
        "difference, or leave out both to take them from scenarios.effect.",
    )


class Assumptions(Section):
    control: Arm = Field(description="The distribution of outcomes in the control arm.")
    crossover: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="The proportion of the experimental arm who cross over, and so have the outcomes of control "
        "patients.",
    )
    withdrawal: Probability = Field(
        0.0,
        description="The proportion of patients who withdraw before the horizon. A survivor's free days are then "
        "prorated.",
    )
    accrual_per_month: Accrual = Field(
        description="The mean number of patients enrolled each month, who arrive as a Poisson process."
    )
    overrule_futility: bool = Field(
        False,
        description="Whether simulated trials ignore the futility rule, as if the monitoring board always overruled "
        "it.",
    )


class Scenarios(Section):
    effect: Effects = Field(description="The treatment effect that the trial is planned for.")
    multiples: Annotated[tuple[float, ...], Field(min_length=1, max_length=20), Increasing] = Field(
        (0.0, 0.5, 1.0),
        description="The multiples of scenarios.effect to simulate. A negative multiple is a harmful effect.",
    )


class Runs(base.Runs):
    method: base.Method = Field(
        "tuned",
        description="This setting has no effect in the sequential family: tuned and exact give the same simulated "
        "trials.",
    )


class Scenario(Effects, base.Scenario):
    control_mortality: Probability
    crossover: Probability
    withdrawal: Probability
    accrual_per_month: Accrual
    drift_per_year: Drift = 0.0
    death_delay: float = 0.0  # days by which treated patients' deaths come later, on average


class Sequential(Conducted):
    SCENARIO: ClassVar = Scenario
    NUMBERED_CHAPTERS: ClassVar = {
        "1_summary": ("summary",),
        "2_design": ("design", "scenarios"),
        "3_endpoint": ("endpoint", "model"),
        "4_sample_size": ("sample_size",),
        "5_boundaries": ("decision_rules",),
        "6_operating_characteristics": ("operating_characteristics", "variations"),
        "7_example_trials": ("example_trials",),
        "8_computation": ("computation",),
        "9_reproduction": ("reproduction",),
    }

    arms: base.Arms = Field(description="The names of the two arms, which are allocated equally.")
    endpoint: RankedEndpoint = Field(description="The primary endpoint.")
    test: Literal["van_elteren", "means"] = Field(
        "van_elteren",
        description="The stratified primary test. van_elteren compares ranks. means compares mean free days.",
    )
    max_n: Size = Field(description="The maximum sample size, in both arms together.")
    looks: Looks = Field(description="The number of patients whose outcome counts at each interim analysis.")
    deaths_count: Literal["at_once", "at_horizon"] = Field(
        "at_horizon",
        description="When an interim analysis counts a death. at_horizon waits until the patient's horizon, as for a "
        "survivor. at_once counts a death as soon as it happens, which overstates mortality.",
    )
    boundaries: Boundaries = Field(
        description="The significance level, and the boundaries for stopping for benefit or harm."
    )
    futility: Futility | None = Field(
        None, description="The rule for stopping for futility. Leave out for no such rule."
    )
    randomization: Randomization = Field(
        description="Randomization in permuted blocks within strata. The primary test uses the same strata."
    )
    sample_size: SampleSize = Field(SampleSize(), description="The inputs of the report's chapter on sample size.")
    assumptions: Assumptions = Field(
        description="The assumptions from which patients are simulated. No analysis uses them."
    )
    scenarios: Scenarios = Field(description="The treatment effects to simulate.")
    simulation: Runs = Field(
        Runs(), description="The random seed, the number of trials to simulate, and the method of computation."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        base.check_looks("looks", self.looks, self.max_n)
        self.randomization.check_blocks(self._ratios())
        if self.futility and not set(self.futility.looks) <= set(self.looks):
            raise ValueError(f"futility.looks: each must be one of looks, {list(self.looks)}")
        if self.test == "means" and self.endpoint.scoring != "free_days":
            raise ValueError("test: means needs endpoint.scoring: free_days, since the other scorings only rank deaths")
        if (self.sample_size.difference is None) != (self.sample_size.sd is None):
            raise ValueError("sample_size: give both difference and sd, or neither")
        with blame("assumptions.control"):
            self.assumptions.control.outcomes(self.endpoint.horizon)
        with blame("scenarios.effect"):
            planned(self)
        with blame("scenarios.multiples"):
            self._scenarios()
        return self

    def _topics(self) -> dict[str, bool]:
        return {
            "van-elteren": self.test == "van_elteren",
            "stratified-means": self.test == "means",
            "boundaries": True,
            "control": True,
            "spending": bool(self.looks),
            f"spends-{self.boundaries.spending}": bool(self.looks),
            "harm": bool(self.looks) and self.boundaries.sides == 2 and self.boundaries.stop_for_harm,
            "futility": bool(self.futility),
            "crossover": bool(self.assumptions.crossover or self.assumptions.withdrawal),
            "death-timing": bool(self.looks),
            "deaths-at-once": bool(self.looks) and self._counts_deaths_at_once(),
            "variations": bool(self.looks or self.assumptions.crossover or self.assumptions.withdrawal),
        }

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        defaults = {
            "control_mortality": self.assumptions.control.mortality,
            **self.assumptions.model_dump(exclude={"control", "overrule_futility"}),
        }
        scenario = Scenario.model_validate({**defaults, **values})
        cell_probabilities(self, scenario)
        return scenario

    def _arms(self) -> list[str]:
        return [self.arms.control, self.arms.treatment]

    def _piloted(self, mortality: float, survivors: dict[str, Any], arm: dict[str, Any]) -> dict[str, Any]:
        return {"assumptions.control": arm}

    def _scenarios(self) -> list[Scenario]:
        return list(dict.fromkeys(planned(self, times) for times in (0, 1, *self.scenarios.multiples)))

    def _looks(self) -> tuple[int, ...]:
        return self.looks

    def _randomization(self) -> Randomization:
        return self.randomization

    def _accrual(self) -> float:
        return self.assumptions.accrual_per_month

    def _counts_deaths_at_once(self) -> bool:
        return self.deaths_count == "at_once"

    def _methods(self) -> list[MethodChoice]:
        methods = [MethodChoice("deaths_count", "at_once", decides=bool(self.looks), had_field=True)]
        if self.futility:
            methods.append(MethodChoice("futility.aim", "nominal", decides=True, had_field=True))
        return methods

    def _with_looks(self, looks: Sequence[int]) -> dict[str, Any]:
        """A futility look keeps its place in the order or, if looks come or go, moves to the nearest."""
        if not self.futility or not looks:
            return {"looks": list(looks), "futility": None}
        if len(looks) == len(self.looks):
            moved = {looks[self.looks.index(n)] for n in self.futility.looks}
        else:
            moved = {min(looks, key=lambda look: abs(look - n)) for n in self.futility.looks}
        return {"looks": list(looks), "futility.looks": sorted(moved)}

    def _resized(self, max_n: int) -> dict[str, Any]:
        changes = {"max_n": max_n, "looks": base.moved_looks(self.looks, self.max_n, max_n)}
        if self.futility:
            changes["futility.looks"] = base.moved_looks(self.futility.looks, self.max_n, max_n)
        return changes


def planned(design: Sequential, times: float = 1.0, **others: float) -> Scenario:
    """A multiple of the planned effect."""
    return design._scenario(scaled(design.scenarios.effect.model_dump(), times) | others)


def cell_probabilities(design: Sequential, scenario: Scenario) -> Distribution:
    """Shape (2, 2 · horizon + 1): control and treated as received, by day of death and then free days."""
    control = design.assumptions.control.model_copy(update={"mortality": scenario.control_mortality})
    horizon = design.endpoint.horizon
    cells = np.array([control.outcomes(horizon, effects) for effects in (None, scenario)])
    if scenario.death_delay and (dead := cells[1, :horizon].sum()):
        with blame("death_delay"):
            cells[1, :horizon] = dead * tilt(
                cells[1, :horizon] / dead, scenario.death_delay, np.arange(1.0, horizon + 1)
            )
    return cells


def target(design: Sequential) -> float:
    """The one-sided type I error that the design is meant to hold."""
    return design.boundaries.target or design.boundaries.alpha / design.boundaries.sides
