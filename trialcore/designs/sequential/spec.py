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
    alpha: Alpha = Field(description="The overall significance level, of both sides together.")
    sides: int = Field(
        2, ge=1, le=2, description="2 spends half of alpha on benefit and half on harm; 1 all on benefit."
    )
    spending: Literal["obrien_fleming", "pocock", "hwang_shih_decani"] = Field(
        "obrien_fleming", description="The Lan-DeMets spending function: obrien_fleming, pocock or hwang_shih_decani."
    )
    gamma: float = Field(-4.0, ge=-40, le=40, description="The parameter of hwang_shih_decani; lower spends later.")


class Boundaries(Spending):
    stop_for_harm: bool = Field(True, description="Whether crossing the lower of two boundaries stops an interim look.")
    target: Alpha | None = Field(
        None, description="The one-sided type I error to hold. Leave out for one side's alpha."
    )


class Futility(Section):
    looks: Looks = Field(min_length=1, description="The looks at which the rule applies.")
    conditional_power: float = Field(gt=0, le=0.5, description="Stop when that under the current trend is below this.")
    aim: Literal["nominal", "boundaries"] = Field(
        "boundaries",
        description="What that power aims at: boundaries, this design's own at any later look; or nominal, the "
        "critical value of a trial with no looks, which overstates it.",
    )
    binding: bool = Field(False, description="Whether the boundaries count on the rule being obeyed.")


class SampleSize(Section):
    power: float = Field(0.9, ge=0.5, lt=1, description="The power that the trial is planned for.")
    difference: float | None = Field(None, ge=0.01, description="For the formula: the difference in mean free days.")
    sd: float | None = Field(
        None, gt=0, le=365, description="For the formula: their SD. Left out, both are simulated ones."
    )


class Assumptions(Section):
    control: Arm = Field(description="Outcomes of control patients.")
    crossover: float = Field(0.0, ge=0, lt=1, description="Share of the treated arm who fare as controls.")
    withdrawal: Probability = Field(0.0, description="Share who leave early; their free days are prorated.")
    accrual_per_month: Accrual = Field(description="Mean patients a month, arriving as a Poisson process.")
    overrule_futility: bool = Field(False, description="Simulate a board that never stops for futility.")


class Scenarios(Section):
    effect: Effects = Field(description="The effect that the trial is planned for.")
    multiples: Annotated[tuple[float, ...], Field(min_length=1, max_length=20), Increasing] = Field(
        (0.0, 0.5, 1.0), description="Multiples of that effect to simulate; negative ones are harm."
    )


class Runs(base.Runs):
    method: base.Method = Field(
        "tuned", description="This family has one path, so tuned and exact give the same trials."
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

    arms: base.Arms = Field(description="The two arms, allocated equally.")
    endpoint: RankedEndpoint = Field(description="The primary endpoint.")
    test: Literal["van_elteren", "means"] = Field(
        "van_elteren", description="Within strata, compare ranks (van_elteren) or mean free days (means)."
    )
    max_n: Size = Field(description="Most patients that the trial may enrol, both arms together.")
    looks: Looks = Field(description="Patients whose outcome counts at each interim look.")
    deaths_count: Literal["at_once", "at_horizon"] = Field(
        "at_horizon",
        description="When a look counts a death: at_horizon, with the survivors who were randomized with it; or "
        "at_once, ahead of them, so that deaths weigh too much.",
    )
    boundaries: Boundaries = Field(description="Stopping for benefit or harm.")
    futility: Futility | None = Field(None, description="Stopping for futility. Leave out for none.")
    randomization: Randomization = Field(description="Permuted blocks within strata, which the test also respects.")
    sample_size: SampleSize = Field(SampleSize(), description="What the sample-size chapter aims at.")
    assumptions: Assumptions = Field(description="How patients are simulated. No analysis uses these.")
    scenarios: Scenarios = Field(description="The treatment effects to simulate.")
    simulation: Runs = Field(Runs(), description="How much to simulate, and how.")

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
