"""The factorial design file.

Arms are numbered with the first factor varying fastest: a1/b1, a2/b1, a1/b2, a2/b2. Levels are numbered a1, a2, b1, b2.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.designs import base
from trialcore.designs.base import Accrual, Alpha, Looks, PriorScale, Size
from trialcore.designs.conduct import Conducted
from trialcore.designs.strata import Randomization
from trialcore.designs.survivors import Survivors
from trialcore.sections import Increasing, Name, Probability, Section, blame, check_distinct
from trialcore.stats.outcomes import Distribution, tilt

Effects = Annotated[tuple[float, ...], Field(min_length=4, max_length=4)]
Shape = Annotated[float, Field(ge=1, le=100)]


class Factor(Section):
    name: Name = Field(description="The factor, as it reads within a sentence.")
    levels: tuple[Name, ...] = Field(min_length=2, max_length=2, description="Its two levels; the first is the base.")


class Alphas(Section):
    primary: Alpha = Field(description="Level of each of the four one-sided van Elteren tests.")
    target: Alpha = Field(0.025, description="The type I error that each of them is meant to hold.")


class Thresholds(Section):
    success: float = Field(ge=0.5, le=1, description="Drop a level when its rival's success now is likelier than this.")
    futility: Probability = Field(description="Stop when every open test at max_n is less likely than this to succeed.")
    futility_after_drop: Probability = Field(
        0.0, description="At a look that drops a level, stop if the open tests at max_n are below this and gain little."
    )
    gain: Probability = Field(
        0.0, description="A test gains little when going on to max_n raises it by less than this."
    )
    gain_is: Literal["absolute", "relative"] = Field("absolute", description="How that gain is measured.")
    futility_allocation: Literal["after_drop", "before_drop"] = Field(
        "after_drop", description="Whether predictions at max_n leave out the arms dropped at the same look."
    )


class Allocation(Section):
    weight: Literal["printed", "root_ratio", "variance", "equal"] = Field(
        "printed",
        description="From M = P(lowest median), the median's SE and the arm's size N: printed is sqrt(M SE) / N, "
        "root_ratio sqrt(M SE / N), variance sqrt(M SE^2 / (N + 1)). equal does not adapt.",
    )
    floor: float = Field(0.05, ge=0, lt=0.25, description="A smaller share than this becomes zero until the next look.")
    best_among: Literal["all", "open"] = Field("all", description="The arms that compete for the lowest median.")
    balance_strata: bool = Field(False, description="Adjust each stratum's probabilities to balance the strata.")


class Priors(Section):
    mortality_beta: tuple[PriorScale, PriorScale] = Field(
        (0.5, 0.5), description="Beta prior on each arm's death rate."
    )
    shape_range: Annotated[tuple[Shape, Shape], Increasing] = Field(
        (1.0, 100.0), description="Range of the gamma shape of survivors' time on support."
    )
    shape_power: float = Field(-1.5, ge=-10, le=10, description="Its prior density is the shape to this power.")
    rate_mean: float = Field(
        1 / 15, ge=1e-4, le=100, description="Mean of the exponential prior on the base arm's rate."
    )
    effect_shape: PriorScale = Field(3.0, description="Shape of the mean-1 gamma prior on each factor's rate ratio.")
    interaction_shape: PriorScale = Field(10.0, description="The same for their interaction; larger is more additive.")


class Assumptions(Section):
    mortality: Probability = Field(description="Share who die by the horizon in an arm with no effect.")
    accrual_per_month: Accrual = Field(description="Mean patients a month, arriving as a Poisson process.")
    survivors: Survivors = Field(description="Free days of survivors in an arm with no effect.")
    effect_on: Literal["everyone", "survivors"] = Field(
        "everyone", description="An effect tilts free days exponentially: deaths included, or among survivors alone."
    )
    durations: Literal["days", "minutes"] = Field(
        "days", description="How finely simulated time on support is measured."
    )


class Scenarios(Section):
    effects: tuple[Effects, ...] = Field(
        min_length=1,
        max_length=50,
        description="Mean free days gained in each arm, the first factor varying fastest. The first leads the summary.",
    )
    explorer_gains: Annotated[tuple[float, ...], Field(min_length=1, max_length=8), Increasing] = Field(
        (0.0, 1.0, 2.0), description="Gains of each factor's second level that the explorer crosses."
    )


class Scenario(base.Scenario):
    effects: Effects = (0.0, 0.0, 0.0, 0.0)
    mortality: Probability
    accrual_per_month: Accrual
    drift_per_year: base.Drift = 0.0

    def gains(self) -> tuple[float, ...]:
        return self.effects


class Factorial(Conducted):
    SCENARIO: ClassVar = Scenario
    NUMBERED_CHAPTERS: ClassVar = {
        "1_summary": ("summary",),
        "2_design": ("design", "decision_rules"),
        "3_model": ("model",),
        "4_example_trials": ("example_trials",),
        "5_scenarios": ("scenarios",),
        "6_operating_characteristics": ("operating_characteristics",),
        "7_variations": ("variations",),
        "8_computation": ("computation",),
        "9_reproduction": ("reproduction",),
    }

    factors: tuple[Factor, ...] = Field(min_length=2, max_length=2, description="The two factors.")
    endpoint: base.Endpoint = Field(description="The primary endpoint: the horizon less the time on support.")
    max_n: Size = Field(description="Most patients that the trial may enrol.")
    looks: Looks = Field(description="Patients who have completed follow-up at each look.")
    alpha: Alphas = Field(description="One-sided significance levels.")
    thresholds: Thresholds = Field(description="Predictive probabilities at which a look acts.")
    randomization: Randomization = Field(description="Equal allocation in permuted blocks, until the first look.")
    allocation: Allocation = Field(Allocation(), description="Response-adaptive allocation, from the first look.")
    priors: Priors = Field(Priors(), description="Priors of the model behind allocation and prediction.")
    assumptions: Assumptions = Field(description="How patients are simulated. No analysis uses these.")
    scenarios: Scenarios = Field(description="The treatment effects to simulate, besides none.")
    simulation: base.BayesianRuns = Field(base.BayesianRuns(), description="How much to simulate, and how.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        check_distinct("factors", [factor.name for factor in self.factors])
        check_distinct("factors.levels", levels(self))
        check_distinct("factors.levels", arms(self))
        base.check_looks("looks", self.looks, self.max_n)
        self.randomization.check_blocks(self._ratios())
        if self.thresholds.futility >= self.thresholds.success:
            raise ValueError(f"thresholds.futility: must be below thresholds.success ({self.thresholds.success:g})")
        with blame("assumptions.survivors"):
            self.assumptions.survivors.distribution(self.endpoint.horizon)
        with blame("scenarios"):
            self._scenarios()
        with blame("scenarios.explorer_gains"):
            explorer_grid(self)
        return self

    def _topics(self) -> dict[str, bool]:
        return {
            "van-elteren": True,
            "prospect": True,
            "adaptive": bool(self.looks) and self.allocation.weight != "equal",
            "futility": bool(self.looks and (self.thresholds.futility or self.thresholds.futility_after_drop)),
            "variations": True,
        }

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        defaults = self.assumptions.model_dump(include={"mortality", "accrual_per_month"})
        scenario = Scenario.model_validate({**defaults, **values})
        cell_probabilities(self, scenario)
        return scenario

    def _arms(self) -> list[str]:
        return arms(self)

    def _arms_called(self) -> dict[str, list[int]]:
        return super()._arms_called() | dict(zip(levels(self), ([0, 2], [1, 3], [0, 1], [2, 3]), strict=True))

    def _contrasts(self) -> list[str]:
        return [" against ".join(reversed(factor.levels)) for factor in self.factors]

    def _piloted(self, mortality: float, survivors: dict[str, Any], arm: dict[str, Any]) -> dict[str, Any]:
        return {"assumptions.mortality": mortality, "assumptions.survivors": survivors}

    def _scenarios(self) -> list[Scenario]:
        listed = [self._scenario({"effects": effects}) for effects in self.scenarios.effects]
        return list(dict.fromkeys([self._scenario({}), *listed]))

    def _looks(self) -> tuple[int, ...]:
        return self.looks

    def _randomization(self) -> Randomization:
        return self.randomization

    def _accrual(self) -> float:
        return self.assumptions.accrual_per_month

    def _strata_read(self) -> Literal["none", "listed"]:
        return "listed" if self.allocation.balance_strata else "none"  # allocation by stratum goes by these names

    def _factors(self) -> list[tuple[str, ...]]:
        return [factor.levels for factor in self.factors]

    def _adapts_allocation(self) -> bool:
        return True

    def _resized(self, max_n: int) -> dict[str, Any]:
        return {"max_n": max_n, "looks": base.moved_looks(self.looks, self.max_n, max_n)}


def levels(design: Factorial) -> list[str]:
    return [level for factor in design.factors for level in factor.levels]


def arms(design: Factorial) -> list[str]:
    return [f"{first}/{second}" for second in design.factors[1].levels for first in design.factors[0].levels]


def tests(design: Factorial) -> dict[str, str]:
    """The label of each level's metric of success."""
    names = levels(design)
    return {f"wins.{name}": f"{name} > {names[index ^ 1]}" for index, name in enumerate(names)}


def lead(design: Factorial) -> Scenario:
    return design._scenario({"effects": design.scenarios.effects[0]})


def explorer_grid(design: Factorial) -> list[Scenario]:
    gains = design.scenarios.explorer_gains
    return [design._scenario({"effects": (0, a, b, a + b)}) for a in gains for b in gains]


def cell_probabilities(design: Factorial, scenario: Scenario) -> Distribution:
    """Shape (4, horizon + 2): arms, by death and then 0, 1, ... free days."""
    horizon, dead = design.endpoint.horizon, scenario.mortality
    survivors = design.assumptions.survivors.distribution(horizon)

    def arm(gain: float) -> Distribution:
        if design.assumptions.effect_on == "survivors" and dead < 1:
            return np.r_[dead, (1 - dead) * tilt(survivors, gain / (1 - dead))]
        return tilt(np.r_[dead, (1 - dead) * survivors], gain, np.r_[0.0, 0 : horizon + 1])

    with blame("effects"):
        return np.array([arm(gain) for gain in scenario.effects])
