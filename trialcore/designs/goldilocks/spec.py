"""The Goldilocks design file."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, cast

import numpy as np
from pydantic import Field, model_validator

from trialcore.designs import base
from trialcore.designs.base import Accrual, Alpha, Looks, PriorScale, Size
from trialcore.designs.conduct import Conducted
from trialcore.designs.methods import MethodChoice
from trialcore.designs.survivors import Survivors
from trialcore.sections import Increasing, Probability, Section, blame
from trialcore.stats.outcomes import Distribution, tilt

Grid = Annotated[tuple[float, ...], Field(min_length=1, max_length=20), Increasing]


class EarlyMortality(Section):
    looks: Looks = Field(
        min_length=1, description="The number of patients randomized at each early interim analysis of mortality."
    )
    alpha: Alpha = Field(
        description="The one-sided significance level of the mortality test, if an early interim analysis stops "
        "enrolment.",
    )
    success: Probability = Field(
        description="An early interim analysis stops enrolment if the mortality test's predictive probability of "
        "success is over this threshold.",
    )


class Alphas(Section):
    primary: Alpha = Field(description="The one-sided significance level of the Wilcoxon test of free days.")
    mortality: Alpha = Field(
        description="The one-sided significance level of the chi-square test of mortality, which is made only if the "
        "test of free days succeeds.",
    )
    target: Alpha = Field(0.025, description="The target type I error of the whole design.")


class Thresholds(Section):
    futility: Probability = Field(
        description="The trial stops for futility if the predictive probability of success on free days at max_n is "
        "under this threshold.",
    )
    success: Probability = Field(
        description="Success on free days is expected if its predictive probability, with the patients already "
        "enrolled, is over this threshold. Enrolment then stops, unless the bypass rule applies.",
    )
    mortality_success: Probability = Field(
        description="Success on mortality is expected if its predictive probability, with the patients already "
        "enrolled, is over this threshold. Enrolment stops if success is expected on both endpoints.",
    )
    bypass: Probability | None = Field(
        None,
        description="The bypass rule. When success is expected on free days alone, enrolment continues if the "
        "predictive probability of success on mortality at max_n is at least this threshold. Leave out for no bypass "
        "rule.",
    )


class Priors(Section):
    control_log_odds_sd: PriorScale = Field(
        2.0, description="The standard deviation of the normal prior on the control arm's log odds of death."
    )
    log_odds_ratio_sd: PriorScale = Field(
        10.0, description="The standard deviation of the normal prior on the log odds ratio of death."
    )
    dirichlet: float = Field(
        cast(float, None),  # the design fills it in, since it depends on the horizon
        ge=1e-4,
        le=1000,
        description="The Dirichlet prior's weight on each possible number of free days among control survivors. The "
        "prior is worth (horizon + 1) times this weight, in patients. Leave out for a prior that is worth one patient.",
    )
    tilt_sd: PriorScale = Field(
        1.0,
        description="The standard deviation of the normal prior on the tilt, which is the treatment effect among "
        "survivors. The tilt multiplies the control probability of k free days by exp(tilt * k), before rescaling.",
    )
    mortality_beta: tuple[PriorScale, PriorScale] = Field(
        (0.5, 0.5),
        description="The two parameters of the beta prior on each arm's mortality, which is used to predict the "
        "mortality test.",
    )

    @model_validator(mode="before")
    @classmethod
    def _null_is_left_out(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("dirichlet") is None:
            return {key: value for key, value in given.items() if key != "dirichlet"}
        return given


class Assumptions(Section):
    control_mortality: Probability = Field(description="The proportion of control patients who die by the horizon.")
    accrual_per_month: Accrual = Field(
        description="The mean number of patients enrolled each month, who arrive as a Poisson process."
    )
    survivors: Survivors = Field(description="The distribution of free days among control patients who survive.")


class Effects(Section):
    mortality_effect: float = 0.0
    survivor_effect: float = 0.0


class Scenarios(Section):
    mortality_effects: Grid = Field(
        description="The absolute reductions in mortality to simulate. 0.05 is five percentage points."
    )
    survivor_effects: Grid = Field(
        description="The gains in survivors' mean free days to simulate. Each is combined with each of "
        "mortality_effects.",
    )
    featured: tuple[Effects, ...] = Field(
        min_length=1,
        max_length=10,
        description="The scenarios that the report shows in detail. The first is the leading scenario, in which power "
        "is quoted.",
    )


class Scenario(base.Scenario):
    control_mortality: Probability
    mortality_effect: float = 0.0
    survivor_effect: float = 0.0
    accrual_per_month: Accrual
    drift_per_year: base.Drift = 0.0

    def gains(self) -> tuple[float, ...]:
        return self.mortality_effect, self.survivor_effect


class Goldilocks(Conducted):
    SCENARIO: ClassVar = Scenario
    NUMBERED_CHAPTERS: ClassVar = {
        "1_summary": ("summary",),
        "2_design": ("design", "decision_rules"),
        "3_model": ("model",),
        "4_example_trials": ("example_trials",),
        "5_scenarios": ("scenarios",),
        "6_operating_characteristics": ("operating_characteristics",),
        "7_sample_size": ("sample_size", "variations"),
        "8_computation": ("computation",),
        "9_reproduction": ("reproduction",),
    }

    arms: base.Arms = Field(description="The names of the two arms, which are allocated equally.")
    endpoint: base.Endpoint = Field(
        description="The primary endpoint. The mortality test counts deaths up to the same horizon."
    )
    max_n: Size = Field(description="The maximum sample size, in both arms together.")
    early_mortality: EarlyMortality | None = Field(
        None,
        description="Early interim analyses, which stop enrolment only for a large mortality benefit. Leave out for "
        "none.",
    )
    looks: Looks = Field(
        description="The number of patients randomized at each interim analysis, apart from those under "
        "early_mortality.",
    )
    alpha: Alphas = Field(
        description="The one-sided significance levels of the final tests, and the target type I error."
    )
    thresholds: Thresholds = Field(
        description="The thresholds on predictive probabilities at the interim analyses, apart from those under "
        "early_mortality.",
    )
    priors: Priors = Field(
        Priors(), description="The priors of the Bayesian model that predicts the outcomes that are not yet known."
    )
    assumptions: Assumptions = Field(
        description="The assumptions from which patients are simulated. No analysis uses them."
    )
    scenarios: Scenarios = Field(description="The treatment effects to simulate.")
    simulation: base.BayesianRuns = Field(
        base.BayesianRuns(),
        description="The random seed, the number of trials to simulate, and the method of computation.",
    )

    @model_validator(mode="after")
    def _dirichlet_worth_one_patient(self) -> Self:
        if "dirichlet" not in (stated := self.priors.model_fields_set):
            filled: dict[str, Any] = dict(self.priors) | {"dirichlet": 1 / (self.endpoint.horizon + 1)}
            object.__setattr__(self, "priors", Priors.model_construct(set(stated), **filled))
        return self

    @model_validator(mode="after")
    def _possible(self) -> Self:
        base.check_looks("looks", self.looks, self.max_n)
        early = early_looks(self)
        base.check_looks("early_mortality.looks", early, self.max_n)
        if early and self.looks and early[-1] >= self.looks[0]:
            raise ValueError(f"early_mortality.looks: must all come before the first of looks ({self.looks[0]})")
        if self.thresholds.futility >= self.thresholds.success:
            raise ValueError(f"thresholds.futility: must be below thresholds.success ({self.thresholds.success:g})")
        with blame("assumptions.survivors"):
            survivors = self.assumptions.survivors.distribution(self.endpoint.horizon)
        with blame("scenarios.mortality_effects"):
            for effect in self.scenarios.mortality_effects:
                _treated_mortality(self.assumptions.control_mortality, effect)
        with blame("scenarios.survivor_effects"):
            for effect in self.scenarios.survivor_effects:
                tilt(survivors, effect)
        with blame("scenarios.featured"):
            featured(self)
        return self

    def _topics(self) -> dict[str, bool]:
        bypass = bool(self.looks) and self.thresholds.bypass is not None
        return {
            "ranks": True,
            "victas": True,
            "control": True,
            "early-mortality": bool(self.early_mortality),
            "futility": bool(self.looks and self.thresholds.futility),
            "bypass": bypass,
            "variations": bypass,
        }

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        scenario = Scenario.model_validate({**self.assumptions.model_dump(exclude={"survivors"}), **values})
        cell_probabilities(self, scenario)
        return scenario

    def _arms(self) -> list[str]:
        return [self.arms.control, self.arms.treatment]

    def _piloted(self, mortality: float, survivors: dict[str, Any], arm: dict[str, Any]) -> dict[str, Any]:
        return {"assumptions.control_mortality": mortality, "assumptions.survivors": survivors}

    def _scenarios(self) -> list[Scenario]:
        return list(dict.fromkeys([self._scenario({}), *grid(self), *featured(self)]))

    def _looks(self) -> tuple[int, ...]:
        return early_looks(self) + self.looks

    def _main_looks(self) -> tuple[int, ...]:
        return self.looks

    def _accrual(self) -> float:
        return self.assumptions.accrual_per_month

    def _moved_from_horizon(self, before: int, published: bool) -> dict[str, float]:
        if "dirichlet" not in self.priors.model_fields_set:
            return {}
        patients = 1 if published else self.priors.dirichlet * (before + 1)
        weight = patients / (self.endpoint.horizon + 1)
        return {"priors.dirichlet": float(f"{min(max(weight, 1e-4), 1000):.4g}")}

    def _methods(self) -> list[MethodChoice]:
        return [MethodChoice("priors.dirichlet", 1 / 3, decides=bool(self.looks), had_field=True)]

    def _resized(self, max_n: int) -> dict[str, Any]:
        changes = {"max_n": max_n, "looks": base.moved_looks(self.looks, self.max_n, max_n)}
        if self.early_mortality:
            changes["early_mortality.looks"] = base.moved_looks(self.early_mortality.looks, self.max_n, max_n)
        return changes


def early_looks(design: Goldilocks) -> tuple[int, ...]:
    return design.early_mortality.looks if design.early_mortality else ()


def grid(design: Goldilocks) -> list[Scenario]:
    return [
        design._scenario({"mortality_effect": mortality, "survivor_effect": survivor})
        for mortality in design.scenarios.mortality_effects
        for survivor in design.scenarios.survivor_effects
    ]


def featured(design: Goldilocks) -> list[Scenario]:
    return [design._scenario(effects.model_dump()) for effects in design.scenarios.featured]


def _treated_mortality(control: float, effect: float) -> float:
    if not -1e-12 <= control - effect <= 1 + 1e-12:
        raise ValueError(
            f"a reduction of {effect:g} from a control mortality of {control:g} leaves {control - effect:g}, "
            "which is not a probability"
        )
    return min(max(control - effect, 0.0), 1.0)


def cell_probabilities(design: Goldilocks, scenario: Scenario) -> Distribution:
    """Shape (2, horizon + 2): control and treated, by death and then 0, 1, ... free days."""
    survivors = design.assumptions.survivors.distribution(design.endpoint.horizon)
    with blame("mortality_effect"):
        mortality = _treated_mortality(scenario.control_mortality, scenario.mortality_effect)
    with blame("survivor_effect"):
        treated = tilt(survivors, scenario.survivor_effect)
    return np.array(
        [[q, *(1 - q) * days] for q, days in ((scenario.control_mortality, survivors), (mortality, treated))]
    )
