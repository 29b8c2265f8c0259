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
    name: Name = Field(description="The factor's name as it would read within a sentence, such as position.")
    levels: tuple[Name, ...] = Field(
        min_length=2,
        max_length=2,
        description="The factor's two levels, such as [Supine, Prone]. The first is the reference level.",
    )


class Alphas(Section):
    primary: Alpha = Field(
        description="The significance level of each of the four one-sided van Elteren tests. Each level of a factor is "
        "tested against the other level.",
    )
    target: Alpha = Field(0.025, description="The target type I error of each of the four tests.")


class Thresholds(Section):
    success: float = Field(
        ge=0.5,
        le=1,
        description="A factor's level is dropped if the other level's predictive probability of success, with the "
        "patients already enrolled, is over this threshold.",
    )
    futility: Probability = Field(
        description="Enrolment stops for futility if every undecided test's predictive probability of success at max_n "
        "is under this threshold.",
    )
    futility_after_drop: Probability = Field(
        0.0,
        description="The futility threshold at an interim analysis that drops a factor's level. Enrolment stops if "
        "both undecided tests have a predictive probability of success at max_n under this threshold, and would gain "
        "no more than thresholds.gain from continuing.",
    )
    gain: Probability = Field(
        0.0,
        description="The largest gain from continuing at which futility_after_drop can stop the trial. The gain is the "
        "rise in a test's predictive probability of success if enrolment continues to max_n.",
    )
    gain_is: Literal["absolute", "relative"] = Field(
        "absolute",
        description="The scale of thresholds.gain. absolute is a difference in predictive probability. relative is a "
        "proportion of the predictive probability with the patients already enrolled.",
    )
    futility_allocation: Literal["after_drop", "before_drop"] = Field(
        "after_drop",
        description="The allocation that predictions at max_n assume. after_drop leaves out any arms that are dropped "
        "at the same interim analysis. before_drop still includes them.",
    )


class Allocation(Section):
    weight: Literal["printed", "root_ratio", "variance", "equal"] = Field(
        "printed",
        description="The formula for an arm's allocation weight. M is the posterior probability that the arm has the "
        "lowest median time on support, S is the posterior standard deviation of that median, and N is the arm's "
        "sample size. printed is sqrt(M * S) / N. root_ratio is sqrt(M * S / N). variance is sqrt(M * S^2 / (N + 1)). "
        "equal turns adaptation off.",
    )
    floor: float = Field(
        0.05,
        ge=0,
        lt=0.25,
        description="An arm whose allocation probability is under this floor gets no patients until the next interim "
        "analysis.",
    )
    best_among: Literal["all", "open"] = Field(
        "all",
        description="The arms among which the probability of the lowest median time on support is computed: all, or "
        "only those still open.",
    )
    balance_strata: bool = Field(
        False,
        description="Whether to adjust the allocation probabilities in each stratum, so that the arms have a similar "
        "mix of strata.",
    )


class Priors(Section):
    mortality_beta: tuple[PriorScale, PriorScale] = Field(
        (0.5, 0.5), description="The two parameters of the beta prior on each arm's mortality."
    )
    shape_range: Annotated[tuple[Shape, Shape], Increasing] = Field(
        (1.0, 100.0),
        description="The range of the prior on the shape parameter of the gamma distribution of survivors' time on "
        "support.",
    )
    shape_power: float = Field(
        -1.5,
        ge=-10,
        le=10,
        description="The exponent of the prior on the gamma shape parameter. The prior density is proportional to the "
        "shape raised to this exponent.",
    )
    rate_mean: float = Field(
        1 / 15,
        ge=1e-4,
        le=100,
        description="The mean of the exponential prior on the gamma rate parameter, per day, in the arm that has the "
        "first level of both factors.",
    )
    effect_shape: PriorScale = Field(
        3.0, description="The shape of the gamma prior on each factor's rate ratio. The prior has a mean of 1."
    )
    interaction_shape: PriorScale = Field(
        10.0,
        description="The shape of the gamma prior on the interaction of the two factors, which has a mean of 1. A "
        "larger shape allows less interaction.",
    )


class Assumptions(Section):
    mortality: Probability = Field(
        description="The proportion of patients who die by the horizon, in an arm with no treatment effect."
    )
    accrual_per_month: Accrual = Field(
        description="The mean number of patients enrolled each month, who arrive as a Poisson process."
    )
    survivors: Survivors = Field(
        description="The distribution of survivors' free days, in an arm with no treatment effect."
    )
    effect_on: Literal["everyone", "survivors"] = Field(
        "everyone",
        description="Which patients a simulated treatment effect reaches. The effect is an exponential tilt of the "
        "distribution of free days. everyone includes deaths in the tilt, so a better arm also has fewer deaths. "
        "survivors leaves mortality unchanged.",
    )
    durations: Literal["days", "minutes"] = Field(
        "days", description="The unit to which simulated time on support is rounded down: days or minutes."
    )


class Scenarios(Section):
    effects: tuple[Effects, ...] = Field(
        min_length=1,
        max_length=50,
        description="The scenarios, each a list of the mean free days gained in the four arms. The first factor varies "
        "fastest, so [0, 2, 0, 2] gives two days to its second level. The first scenario is the leading scenario, in "
        "which power is quoted.",
    )
    explorer_gains: Annotated[tuple[float, ...], Field(min_length=1, max_length=8), Increasing] = Field(
        (0.0, 1.0, 2.0),
        description="The mean free days gained by a factor's second level, in the report's grid of scenarios. The grid "
        "has every combination of these gains for the two factors.",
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

    factors: tuple[Factor, ...] = Field(
        min_length=2,
        max_length=2,
        description="The two factors that are randomized. Their levels combine into four arms.",
    )
    endpoint: base.Endpoint = Field(
        description="The primary endpoint. A survivor's free days are the horizon minus the time on support."
    )
    max_n: Size = Field(description="The maximum sample size, in all arms together.")
    looks: Looks = Field(description="The number of patients who have completed follow-up at each interim analysis.")
    alpha: Alphas = Field(
        description="The one-sided significance level of the final tests, and their target type I error."
    )
    thresholds: Thresholds = Field(
        description="The thresholds on predictive probabilities at which an interim analysis drops a factor's level or "
        "stops the trial.",
    )
    randomization: Randomization = Field(
        description="The permuted blocks that allocate patients equally until the first interim analysis."
    )
    allocation: Allocation = Field(
        Allocation(), description="Response-adaptive allocation, which starts at the first interim analysis."
    )
    priors: Priors = Field(
        Priors(),
        description="The priors of the Bayesian model that gives the allocation probabilities and the predictive "
        "probabilities.",
    )
    assumptions: Assumptions = Field(
        description="The assumptions from which patients are simulated. No analysis uses them."
    )
    scenarios: Scenarios = Field(
        description="The treatment effects to simulate. The scenario with no effect is always simulated too."
    )
    simulation: base.BayesianRuns = Field(
        base.BayesianRuns(),
        description="The random seed, the number of trials to simulate, and the method of computation.",
    )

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
