"""Spending boundaries for callers who have no design file."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.designs.base import Alpha
from trialcore.designs.schema import explained
from trialcore.errors import InputError
from trialcore.sections import Section
from trialcore.stats.spending import FAMILIES, spent, upper_bounds


class _Spending(Section):
    """The arguments of `boundaries`, within the ranges that a design file allows."""

    alpha: Alpha
    sides: int = Field(ge=1, le=2)
    spending: Literal["obrien_fleming", "pocock", "hwang_shih_decani", "kim_demets"]
    gamma: float = Field(ge=-40, le=40)
    rho: float | None = Field(ge=0.1, le=20)

    @model_validator(mode="after")
    def _has_its_parameter(self) -> Self:
        if self.spending == "kim_demets" and self.rho is None:
            raise ValueError("spending: kim_demets needs rho")
        if self.spending != "kim_demets" and self.rho is not None:
            raise ValueError("rho is only for spending: kim_demets")
        return self

    def spent_by(self, fraction: float) -> float:
        """One side's alpha."""
        parameter = self.gamma if self.rho is None else self.rho
        return spent(FAMILIES.index(self.spending), parameter, self.alpha / self.sides, fraction)


def boundaries(
    information: Sequence[float],
    alpha: float = 0.05,
    *,
    sides: int = 2,
    spending: str = "obrien_fleming",
    gamma: float = -4.0,
    rho: float | None = None,
    final: bool = True,
) -> list[float]:
    """Lan-DeMets critical values of z, one per look. A look that spends no alpha gets infinity.

    Parameters
    ----------
    information
        The fraction of the planned information at each look so far. The last may fall short of 1, or pass it.
    alpha, sides
        The overall level. With two sides each spends half, and the lower boundary mirrors the upper.
    spending
        ``"obrien_fleming"``, ``"pocock"``, ``"hwang_shih_decani"`` or ``"kim_demets"``, as in a design file.
    gamma
        The parameter of ``"hwang_shih_decani"``, from -40 to 40. A lower one spends later.
    rho
        The parameter that ``"kim_demets"`` needs, from 0.1 to 20. By fraction t, it has spent ``alpha * t**rho``.
    final
        Whether the last look is the final analysis, which spends all the alpha that is left.
    """
    given = {"alpha": alpha, "sides": sides, "spending": spending, "gamma": gamma, "rho": rho}
    with explained(_Spending, "boundaries"):
        plan = _Spending.model_validate(given)
    t = np.array(information, dtype=float)
    if not 1 <= len(t) <= 100 or not all(a + 1e-6 <= b <= 10 for a, b in pairwise([0, *t])):
        raise InputError("information: give 1 to 100 fractions, each at least 0.000001 above the last and at most 10")
    cumulative = np.array([plan.spent_by(fraction) for fraction in t])
    if final:
        cumulative[-1] = plan.spent_by(1.0)
    return [float(z) for z in upper_bounds(t, cumulative, plan.sides == 2, np.full(len(t), -np.inf))]
