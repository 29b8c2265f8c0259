"""The fixed-size design file."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.designs import base
from trialcore.designs.arm_outcomes import RankedEndpoint
from trialcore.designs.base import Alpha, Size
from trialcore.designs.conduct import Conducted
from trialcore.endpoints.arm_outcomes import Arm, Effects
from trialcore.errors import suggest
from trialcore.sections import Increasing, Name, Section, blame, check_distinct
from trialcore.stats.outcomes import Distribution

Grid = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=12), Increasing]


class Study(Section):
    name: Name = Field(description="The study's name. A scenario chooses the study by giving this name as `study`.")
    arms: base.Arms = Field(description="The names of the study's two arms.")
    control: Arm = Field(description="The distribution of outcomes in the study's control arm.")
    treatment: Arm = Field(description="The distribution of outcomes in the study's experimental arm.")


class Scenarios(Section):
    sizes: base.Looks = Field(
        min_length=1, description="The total sample sizes at which to estimate each study's power."
    )
    mortality_effects: Grid = Field(
        description="The absolute reductions in mortality to simulate, starting from the first study's control arm."
    )
    survivor_effects: Grid = Field(
        description="The gains in mean free days to simulate, among survivors who have any free day. Each is combined "
        "with each of mortality_effects.",
    )


class Scenario(Effects, base.Scenario):
    study: Name
    observed: bool = False  # whether the effects start from the study's treated arm, or from its control arm
    n: Size

    def is_null(self) -> bool:
        return not self.observed and super().is_null()


class Fixed(Conducted):
    SCENARIO: ClassVar = Scenario
    NUMBERED_CHAPTERS: ClassVar = {
        "1_summary": ("summary",),
        "2_endpoint": ("endpoint",),
        "3_power": ("sample_size", "scenarios"),
        "4_effects": ("effects",),
        "5_discordant_effects": ("discordant_effects",),
        "6_computation": ("computation",),
        "7_reproduction": ("reproduction",),
    }

    endpoint: RankedEndpoint = Field(
        description="The primary endpoint. The report compares all three scorings of a death, whichever you choose "
        "here.",
    )
    max_n: Size = Field(description="The sample size of the trial, in both arms together.")
    alpha: Alpha = Field(0.05, description="The two-sided significance level of the Wilcoxon test.")
    target: Alpha | None = Field(None, description="The target one-sided type I error. Leave out to use half of alpha.")
    power: float = Field(0.8, ge=0.5, lt=1, description="The power for which the report finds the sample size.")
    studies: tuple[Study, ...] = Field(
        min_length=1,
        max_length=12,
        description="The studies to simulate, each with the true outcomes of its two arms. The first study is the "
        "leading scenario, in which power is quoted.",
    )
    scenarios: Scenarios = Field(description="The sample sizes and treatment effects to simulate.")
    simulation: base.Runs = Field(base.Runs(), description="The random seed, and the number of trials to simulate.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        check_distinct("studies", [study.name for study in self.studies])
        for index, study in enumerate(self.studies):
            for arm in ("control", "treatment"):
                with blame(f"studies.{index}.{arm}"):
                    getattr(study, arm).outcomes(self.endpoint.horizon)
        with blame("scenarios"):
            most = self.scenarios.mortality_effects[-1]
            grid(self)
            self._scenario({"mortality_effect": -most})
        return self

    def _topics(self) -> dict[str, bool]:
        return {"ranks": True, "scorings": True, "control": True}

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        scenario = Scenario.model_validate({"study": self.studies[0].name, "n": self.max_n, **values})
        cell_probabilities(self, scenario)
        return scenario

    def _arms(self) -> list[str]:
        return [self.studies[0].arms.control, self.studies[0].arms.treatment]

    def _piloted(self, mortality: float, survivors: dict[str, Any], arm: dict[str, Any]) -> dict[str, Any]:
        return {"studies.0.control": arm}

    def _scenarios(self) -> list[Scenario]:
        return [self._scenario({}), *(observed(self, study) for study in self.studies)]


def observed(design: Fixed, study: Study, n: int | None = None) -> Scenario:
    return design._scenario({"study": study.name, "observed": True, "n": n or design.max_n})


def grid(design: Fixed, mortality_sign: int = 1) -> list[Scenario]:
    """With a sign of -1 the effects are discordant: more die, and survivors do better."""
    return [
        design._scenario({"mortality_effect": mortality_sign * mortality + 0.0, "survivor_effect": days})
        for mortality in design.scenarios.mortality_effects
        for days in design.scenarios.survivor_effects
    ]


def cell_probabilities(design: Fixed, scenario: Scenario) -> Distribution:
    """Shape (2, 2 · horizon + 1): control and treated, by day of death and then free days."""
    studies = {study.name: study for study in design.studies}
    if scenario.study not in studies:
        raise ValueError(f"study: no study is called '{scenario.study}'; {suggest(scenario.study, studies)}")
    study, horizon = studies[scenario.study], design.endpoint.horizon
    treated = study.treatment if scenario.observed else study.control
    return np.array([study.control.outcomes(horizon), treated.outcomes(horizon, scenario)])
