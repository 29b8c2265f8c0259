"""The design-file blocks for baseline variables, and for what the primary analysis does with them."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from trialcore.sections import Name, Probability, Section, check_distinct

PERIOD, STRATUM = "period", "stratum"  # variables that the trial itself gives its patients
MOST_GROUPS = 1000
_Effect = Annotated[float, Field(ge=-20, le=20)]


class Variable(Section):
    shares: dict[Name, Probability] | None = Field(
        None, description="For a category: the proportion of patients at each level, such as {Mild: 0.7, Severe: 0.3}."
    )
    effects: tuple[_Effect, ...] | None = Field(
        None,
        description="For a category: each level's effect, in the order of shares. Every effect is towards a better "
        "outcome. Its unit is standard deviations for a continuous endpoint, log hazard for a time to an event, and "
        "log odds otherwise.",
    )
    mean: float | None = Field(None, ge=-1e9, le=1e9, description="For a number: its mean.")
    sd: float | None = Field(
        None,
        ge=0,
        le=1e9,
        description="For a number: its standard deviation. For groups: the standard deviation of their effects, which "
        "are drawn anew in each simulated trial.",
    )
    effect: float | None = Field(None, description="For a number: the effect of each of its units.")
    count: int | None = Field(
        None, ge=2, le=MOST_GROUPS, description="For many groups of equal size, such as sites: how many there are."
    )
    missing: float | None = Field(
        None, ge=0, le=0.9, description="The proportion of simulated patients whose value is not recorded."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.shares, self.mean, self.count].count(None) != 2:
            raise ValueError("give shares for a category, mean for a number, or count for groups such as sites")
        if self.shares is not None:
            form, keys = "a category", {"shares", "effects"}
            self._check_levels(self.shares)
        elif self.count is not None:
            form, keys = "groups", {"count", "sd"}
        else:
            form, keys = "a number", {"mean", "sd", "effect"}
            if self.sd is None:
                raise ValueError("sd: a number needs its standard deviation")
        for key, value in self:
            if value is not None and key not in {*keys, "missing"}:
                raise ValueError(f"{key}: is not for {form}, which takes {' and '.join(sorted(keys))}")
        if abs(self.shift_sd()) > 10:
            raise ValueError(
                f"the effects would have a standard deviation of {abs(self.shift_sd()):g}, which is beyond belief. A "
                "number's effect is for each of its units, such as each year of age"
            )
        return self

    def _check_levels(self, shares: dict[str, float]) -> None:
        check_distinct("shares", list(shares))
        if not 1 <= len(shares) <= 200:
            raise ValueError("shares: needs from 1 to 200 levels")
        if abs(sum(shares.values()) - 1) > 0.015:
            raise ValueError(f"shares: must sum to 1, not {sum(shares.values()):g}")
        if self.effects is not None and len(self.effects) != len(shares):
            raise ValueError(f"effects: needs a value for each of the {len(shares)} levels, not {len(self.effects)}")

    def levels(self) -> int:
        """0 for a number."""
        return len(self.shares) if self.shares else self.count or 0

    def level_shares(self) -> tuple[float, ...]:
        given = list(self.shares.values()) if self.shares else [1.0] * self.levels()
        return tuple(share / sum(given) for share in given)

    def level_names(self, name: str) -> list[str]:
        return list(self.shares) if self.shares else [f"{name} {group + 1}" for group in range(self.levels())]

    def level_shifts(self) -> tuple[float, ...]:
        """A category's effects, less their mean."""
        effects = self.effects or (0.0,) * self.levels()
        mean = math.fsum(share * effect for share, effect in zip(self.level_shares(), effects, strict=True))
        return tuple(effect - mean for effect in effects)

    def shift_sd(self) -> float:
        """The effect of one standard deviation of a number, or the standard deviation of the groups' effects."""
        return (self.sd or 0.0) * (1.0 if self.count else self.effect or 0.0)


class Analysis(Section):
    adjust: tuple[Name, ...] | None = Field(
        None,
        description="The baseline variables that the primary analysis adjusts for, by regression. It may also list "
        "period, the time between changes of allocation. A design with adaptive allocation should.",
    )
    stratify: tuple[Name, ...] | None = Field(
        None,
        description="The baseline categories within whose strata the arms are compared. The default is those of "
        "randomization.by that are not in adjust. Write [] for an analysis that ignores them.",
    )
