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
    looks: Looks = Field(min_length=1, description="Patients randomized at each early look.")
    alpha: Alpha = Field(description="One-sided level of the mortality test after a stop at an early look.")
    success: Probability = Field(description="Stop when that test's predictive probability exceeds this.")


class Alphas(Section):
    primary: Alpha = Field(description="Level of the Wilcoxon test of free days.")
    mortality: Alpha = Field(description="Level of the chi-square test of mortality, made once free days succeed.")
    target: Alpha = Field(0.025, description="The type I error that the whole design is meant to hold.")


class Thresholds(Section):
    futility: Probability = Field(description="Stop when free days at max_n are less likely than this to succeed.")
    success: Probability = Field(description="Expect success on free days at the current size above this.")
    mortality_success: Probability = Field(description="Expect success on mortality at the current size above this.")
    bypass: Probability | None = Field(
        None,
        description="Go on despite expected success on free days while mortality at max_n is at least this likely to "
        "succeed. Leave out for no bypass.",
    )


class Priors(Section):
    control_log_odds_sd: PriorScale = Field(2.0, description="SD of the normal prior on control log odds of death.")
    log_odds_ratio_sd: PriorScale = Field(10.0, description="SD of the normal prior on the log odds ratio of death.")
    dirichlet: float = Field(
        cast(float, None),  # the design fills it in, since it depends on the horizon
        ge=1e-4,
        le=1000,
        description="Dirichlet weight on each count of control survivors' free days. It is worth horizon + 1 times "
        "as many patients. Left out, it is worth one patient.",
    )
    tilt_sd: PriorScale = Field(1.0, description="SD of the normal prior on the treated survivors' tilt per day.")
    mortality_beta: tuple[PriorScale, PriorScale] = Field(
        (0.5, 0.5), description="Beta prior on each arm's death rate, for predicting the mortality test."
    )

    @model_validator(mode="before")
    @classmethod
    def _null_is_left_out(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("dirichlet") is None:
            return {key: value for key, value in given.items() if key != "dirichlet"}
        return given


class Assumptions(Section):
    control_mortality: Probability = Field(description="Share of control patients who die by the horizon.")
    accrual_per_month: Accrual = Field(description="Mean patients a month, arriving as a Poisson process.")
    survivors: Survivors = Field(description="Free days of control patients who survive.")


class Effects(Section):
    mortality_effect: float = 0.0
    survivor_effect: float = 0.0


class Scenarios(Section):
    mortality_effects: Grid = Field(description="Absolute reductions in mortality; 0.05 is five percentage points.")
    survivor_effects: Grid = Field(description="Mean free days gained by survivors. Crossed with the above.")
    featured: tuple[Effects, ...] = Field(
        min_length=1, max_length=10, description="Scenarios shown in detail. The first leads the summary."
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

    arms: base.Arms = Field(description="The two arms, allocated equally.")
    endpoint: base.Endpoint = Field(description="The primary endpoint. Deaths count up to the same horizon.")
    max_n: Size = Field(description="Most patients that the trial may enrol, both arms together.")
    early_mortality: EarlyMortality | None = Field(
        None, description="Early looks that stop only for a large mortality benefit. Leave out for none."
    )
    looks: Looks = Field(description="Patients randomized at each main look.")
    alpha: Alphas = Field(description="One-sided significance levels.")
    thresholds: Thresholds = Field(description="Predictive probabilities at which a main look acts.")
    priors: Priors = Field(Priors(), description="Priors of the model that predicts unknown outcomes.")
    assumptions: Assumptions = Field(description="How patients are simulated. No analysis uses these.")
    scenarios: Scenarios = Field(description="The treatment effects to simulate.")
    simulation: base.BayesianRuns = Field(base.BayesianRuns(), description="How much to simulate, and how.")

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
