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
        None,
        description="The spending function, which spends alpha or, under futility, beta: obrien_fleming, pocock, "
        "hwang_shih_decani or kim_demets.",
    )
    gamma: float | None = Field(
        None,
        ge=-40,
        le=40,
        description="The parameter of the hwang_shih_decani spending function. A lower value spends less at early "
        "analyses.",
    )
    rho: float | None = Field(
        None,
        ge=0.1,
        le=20,
        description="The parameter of the kim_demets spending function. A higher value spends less at early analyses.",
    )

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
    power: float | None = Field(
        None,
        ge=0.5,
        lt=1,
        description="The power for which a beta-spending futility boundary is computed. Give it together with "
        "futility.spending.",
    )
    z: Annotated[ByLook, one_or_list(_Z, tuple[_Z | None, ...])] | None = Field(
        None,
        description="An arm stops for futility if its z statistic is at or below this value. Give one number, or a "
        "list with a value for each interim analysis (null for no rule). Use only one of spending, z and "
        "conditional_power.",
    )
    conditional_power: Annotated[ByLook, one_or_list(_Power, tuple[_Power | None, ...])] | None = Field(
        None,
        description="An arm stops for futility if its conditional power under the current trend is at or below this "
        "value. Give one number, or a list with a value for each interim analysis. Use only one of spending, z and "
        "conditional_power.",
    )
    aim: Literal["boundaries", "nominal"] = Field(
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

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.z, self.spending, self.conditional_power].count(None) != 2:
            raise ValueError("give one of z, spending and conditional_power")
        if (self.spending is None) != (self.power is None):
            raise ValueError("spending and power go together")
        return self


class _Level(Section):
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


class Boundaries(_Spends, _Level):
    KEY: ClassVar = "boundaries"

    shape: Literal["obrien_fleming", "pocock", "haybittle_peto", "wang_tsiatis"] | None = Field(
        None,
        description="A classical boundary, in place of a spending function: obrien_fleming, pocock, haybittle_peto or "
        "wang_tsiatis.",
    )
    delta: float | None = Field(
        None,
        ge=-0.5,
        le=1,
        description="The parameter of the wang_tsiatis boundary. 0 gives O'Brien and Fleming's boundary, and 0.5 gives "
        "Pocock's.",
    )
    z: Annotated[ByLook, one_or_list(_Critical, tuple[_Critical | None, ...])] | None = Field(
        None,
        description="Your own critical values of z: one for each interim analysis (null for no stopping), and then one "
        "for the final analysis. If you leave out the final value, trialcore solves for it. Use only one of spending, "
        "shape and z. With none of them, the spending function is obrien_fleming.",
    )
    futility: Futility | None = Field(
        None, description="The rule for stopping for futility. Leave out for no such rule."
    )
    margin: float | None = Field(
        None,
        gt=0,
        description="The non-inferiority margin: how much worse than the control an experimental arm may be. The "
        "margin is a difference for rates and means, and a ratio above 1 for other endpoints.",
    )
    multiplicity: Literal["dunnett", "bonferroni", "none"] = Field(
        "dunnett",
        description="The adjustment for comparing several experimental arms with the control: dunnett, bonferroni or "
        "none.",
    )
    target: Alpha | None = Field(None, description="The target one-sided type I error. Leave out to use alpha / sides.")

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
    margin: float = Field(
        ge=0,
        description="The margin of this rule. It is a difference for rates and means, and a ratio above 1 for other "
        "endpoints. A futility margin may also be a difference of 0 or a ratio of 1.",
    )
    probability: High = Field(
        description="The rule is met if the posterior probability of its condition (equivalence or futility) is over "
        "this threshold.",
    )


class Posterior(Section):
    KEY: ClassVar = "posterior"

    prior: Prior
    superiority: High | None = Field(
        None,
        description="An arm wins if its posterior probability of beating the control is over this threshold. With no "
        "control arm, the rule uses the probability of being best. Any threshold may be a list, with a value for each "
        "interim analysis (null for no rule). The list may have one extra value for the final analysis, which "
        "otherwise uses the last value.",
    )
    inferiority: Low | None = Field(
        None,
        description="An arm closes if its posterior probability of beating the control is under this threshold. With "
        "no control arm, the rule uses the probability of being best.",
    )
    equivalence: Within | None = Field(
        None,
        description="The equivalence rule, which closes an arm that probably lies within a margin of the control. With "
        "no control arm, the trial stops if all remaining arms probably lie within the margin of one another.",
    )
    futility: Within | None = Field(
        None,
        description="The futility rule, which closes an arm whose benefit over the control is probably less than a "
        "margin.",
    )
    target: Alpha | None = Field(
        None,
        description="The target type I error, which is the probability that any arm wins when all arms are alike. "
        "Leave out to use 0.025, or 0.05 in a design with no control arm.",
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
        description="Enrolment stops if the predictive probability of a significant final test, with the patients "
        "already enrolled, is over this threshold. Give one number, or a list with a value for each interim analysis "
        "(null for no rule).",
    )
    futility: Low | None = Field(
        None,
        description="The trial stops for futility if the predictive probability of a significant final test at max_n "
        "is under this threshold. The rule for success is applied first.",
    )
    target: Alpha | None = Field(
        None,
        description="The target one-sided type I error. Leave out to use alpha / sides or 0.025, whichever is larger.",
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
        1.0,
        ge=0,
        le=10,
        description="An arm's allocation probability is proportional to its posterior probability of being best, "
        "raised to this exponent.",
    )
    floor: float = Field(0.0, ge=0, le=0.5, description="The lowest allocation probability that an open arm may have.")
    control: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="A fixed allocation probability for the control arm. The probability of being best is then "
        "computed among the experimental arms only.",
    )
