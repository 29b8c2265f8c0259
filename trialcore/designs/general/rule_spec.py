"""The design-file blocks for the ways of deciding, and for adaptive allocation."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from trialcore.designs.base import Alpha
from trialcore.endpoints.models.model import Prior
from trialcore.sections import Section, one_or_list

Spending = Literal["obrien_fleming", "pocock", "hwang_shih_decani", "kim_demets"]
_Z = Annotated[float, Field(ge=-40, le=40)]
_Critical = Annotated[float, Field(gt=0, le=40)]
_Power = Annotated[float, Field(gt=0, le=0.5)]
_High = Annotated[float, Field(ge=0.5, lt=1)]
_Low = Annotated[float, Field(gt=0, lt=0.5)]
ByLook = float | tuple[float | None, ...]

High = Annotated[ByLook, one_or_list(_High, tuple[_High | None, ...])]
Low = Annotated[ByLook, one_or_list(_Low, tuple[_Low | None, ...])]


def by_look(value: ByLook | None, looks: int) -> tuple[float | None, ...]:
    return value if isinstance(value, tuple) else (value,) * looks


class _Spends(Section):
    spending: Spending | None = Field(
        None, description="A spending function: obrien_fleming, pocock, hwang_shih_decani or kim_demets."
    )
    gamma: float | None = Field(None, ge=-40, le=40, description="For hwang_shih_decani; lower spends later.")
    rho: float | None = Field(None, ge=0.1, le=20, description="For kim_demets; higher spends later.")

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        for name, value, owner in (("gamma", self.gamma, "hwang_shih_decani"), ("rho", self.rho, "kim_demets")):
            if value is None and self.spending == owner:
                raise ValueError(f"spending: {owner} needs {name}")
            if value is not None and self.spending != owner:
                raise ValueError(f"{name} is only for spending: {owner}; remove it, or set it to null")
        return self

    def parameter(self) -> float:
        return self.gamma or self.rho or 0.0


class Futility(_Spends):
    power: float | None = Field(None, ge=0.5, lt=1, description="With spending, of beta: the power that it is for.")
    z: Annotated[ByLook, one_or_list(_Z, tuple[_Z | None, ...])] | None = Field(
        None, description="Or: stop at or below this z. One number, or one for each look, with null for none."
    )
    conditional_power: Annotated[ByLook, one_or_list(_Power, tuple[_Power | None, ...])] | None = Field(
        None, description="Or: stop when that under the current trend is at or below this. One number, or a list."
    )
    aim: Literal["boundaries", "nominal"] = Field(
        "boundaries",
        description="What that power aims at: boundaries, this design's own at any later look; or nominal, the "
        "critical value of a trial with no looks, which overstates it.",
    )
    binding: bool = Field(False, description="Whether the boundaries count on the rule being obeyed.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.z, self.spending, self.conditional_power].count(None) != 2:
            raise ValueError("give one of z, spending and conditional_power")
        if (self.spending is None) != (self.power is None):
            raise ValueError("spending and power go together")
        return self


class _Level(Section):
    alpha: Alpha = Field(description="The overall significance level, of both sides together.")
    sides: int = Field(
        2, ge=1, le=2, description="2 spends half of alpha on benefit and half on harm; 1 all on benefit."
    )


class Boundaries(_Spends, _Level):
    KEY: ClassVar = "boundaries"

    shape: Literal["obrien_fleming", "pocock", "haybittle_peto", "wang_tsiatis"] | None = Field(
        None, description="In place of spending, a classical one: obrien_fleming, pocock, haybittle_peto, wang_tsiatis."
    )
    delta: float | None = Field(None, ge=-0.5, le=1, description="For wang_tsiatis: 0 is O'Brien-Fleming, 0.5 Pocock.")
    z: Annotated[ByLook, one_or_list(_Critical, tuple[_Critical | None, ...])] | None = Field(
        None,
        description="Or your own critical values: one for each look, with null for none, and then the final one. "
        "Leave that out to have it solved. With none of the three, alpha is spent by obrien_fleming.",
    )
    futility: Futility | None = Field(None, description="Stopping for futility. Leave out for none.")
    margin: float | None = Field(
        None,
        gt=0,
        description="For non-inferiority: how much worse a new arm may be. A difference for rates and means, and "
        "otherwise a ratio above 1.",
    )
    multiplicity: Literal["dunnett", "bonferroni", "none"] = Field(
        "dunnett", description="With several arms against the control: dunnett, bonferroni, or none."
    )
    target: Alpha | None = Field(
        None, description="The one-sided type I error to hold. Leave out for one side's alpha."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.spending, self.shape, self.z].count(None) < 2:
            raise ValueError("give only one of spending, shape and z")
        if (self.shape == "wang_tsiatis") != (self.delta is not None):
            raise ValueError("shape: wang_tsiatis and delta go together")
        if self.margin is not None and self.sides == 2:
            raise ValueError(
                "margin: non-inferiority is a one-sided test; write sides: 1, with alpha: 0.025 for a 95% interval"
            )
        return self

    def shows_harm(self) -> bool:
        return self.sides == 2

    def aims_at_boundaries(self) -> bool:
        """Whether conditional power does."""
        return not self.futility or self.futility.aim == "boundaries"

    def by_look(self, looks: int) -> dict[str, ByLook | None]:
        """The fields that may have a value for each look."""
        return {"z": self.z} | {f"futility.{key}": value for key, value in self.futility or ()}

    def check(self, looks: int) -> None:
        if isinstance(self.z, tuple):
            if len(self.z) not in (looks, looks + 1):
                raise ValueError(f"z: needs a value for each of the {looks} looks, and may have one more for the end")
            if self.z[looks:] == (None,):
                raise ValueError("z: the final analysis cannot be switched off; leave its value out to have it solved")
        if self.futility and not looks:
            raise ValueError("futility: needs a look at which to stop, and looks has none")
        for name, value in dict(self.futility or ()).items():
            if isinstance(value, tuple) and len(value) != looks:
                raise ValueError(f"futility.{name}: needs one number, or a value for each of the {looks} looks")


class Within(Section):
    margin: float = Field(ge=0, description="A difference for rates and means, and otherwise a ratio of 1 or more.")
    probability: High = Field(description="That which must be exceeded.")


class Posterior(Section):
    KEY: ClassVar = "posterior"

    prior: Prior
    superiority: High | None = Field(
        None,
        description="An arm wins if its probability of beating the control, or with none of being best, exceeds this. "
        "Any threshold may be a list: a value for each look, with null for none, and then one for the final analysis, "
        "which otherwise has the last look's.",
    )
    inferiority: Low | None = Field(None, description="An arm is dropped if that probability is under this.")
    equivalence: Within | None = Field(
        None, description="An arm and the control, or with none all the arms that are left, lie within the margin."
    )
    futility: Within | None = Field(None, description="An arm's benefit over the control is less than the margin.")
    target: Alpha | None = Field(
        None, description="The chance of any false win to hold. Leave out for 0.025 or, with no control, 0.05."
    )

    def shows_harm(self) -> bool:
        return self.inferiority is not None

    def _given(self) -> dict[str, ByLook | None]:
        return {
            "superiority": self.superiority,
            "inferiority": self.inferiority,
            "equivalence.probability": self.equivalence.probability if self.equivalence else None,
            "futility.probability": self.futility.probability if self.futility else None,
        }

    def by_analysis(self, looks: int) -> dict[str, tuple[float | None, ...]]:
        """Each threshold at every look and the final analysis."""
        return {key: (*(own := by_look(x, looks + 1)), own[-1])[: looks + 1] for key, x in self._given().items()}

    def by_look(self, looks: int) -> dict[str, ByLook | None]:
        return {key: self.by_analysis(looks)[key] if isinstance(x, tuple) else x for key, x in self._given().items()}

    def check(self, looks: int) -> None:
        for name, value in self._given().items():
            if isinstance(value, tuple) and len(value) not in (looks or 1, looks + 1):
                raise ValueError(
                    f"{name}: needs one number, or a value for each of the {looks} looks and perhaps one for the end"
                )
        if all(value is None for each in self.by_analysis(looks).values() for value in each):
            raise ValueError("superiority: give this threshold or another, or the trial can reach no verdict")


class Predictive(_Level):
    KEY: ClassVar = "predictive"

    prior: Prior
    success: High | None = Field(
        None,
        description="Stop enrolling if the final test's chance of significance, with those enrolled, exceeds this. "
        "One number, or one for each look, with null for none.",
    )
    futility: Low | None = Field(None, description="Otherwise give up if that chance at max_n is under this.")
    target: Alpha | None = Field(
        None, description="The one-sided type I error to hold. Leave out for one side's alpha or 0.025, the larger."
    )

    def shows_harm(self) -> bool:
        return self.sides == 2

    def by_look(self, looks: int) -> dict[str, ByLook | None]:
        return {"success": self.success, "futility": self.futility}

    def check(self, looks: int) -> None:
        for name, value in self.by_look(looks).items():
            if isinstance(value, tuple) and len(value) != looks:
                raise ValueError(f"{name}: needs one number, or a value for each of the {looks} looks")


class Adaptation(Section):
    power: float = Field(
        1.0, ge=0, le=10, description="An arm's share follows its probability of being best, raised to this power."
    )
    floor: float = Field(0.0, ge=0, le=0.5, description="The least share of an open arm.")
    control: float | None = Field(
        None, gt=0, lt=1, description="The control's fixed share. Being best is then among the other arms."
    )
