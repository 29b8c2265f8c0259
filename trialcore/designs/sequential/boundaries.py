"""Spending boundaries for callers who have no design file."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trialcore.designs.schema import explained
from trialcore.designs.sequential.spec import Spending
from trialcore.errors import InputError
from trialcore.stats.spending import FAMILIES, spent, upper_bounds


def boundaries(
    information: Sequence[float],
    alpha: float = 0.05,
    *,
    sides: int = 2,
    spending: str = "obrien_fleming",
    gamma: float = -4.0,
    final: bool = True,
) -> list[float]:
    """Lan-DeMets critical values of z, one per look. A look that spends no alpha gets infinity.

    Parameters
    ----------
    information
        The fraction of the planned information at each look so far. The last may fall short of 1, or pass it.
    alpha, sides
        The overall level. With two sides each spends half, and the lower boundary mirrors the upper.
    spending, gamma
        ``"obrien_fleming"``, ``"pocock"``, or ``"hwang_shih_decani"`` with its parameter.
    final
        Whether the last look is the final analysis, which spends all the alpha that is left.
    """
    with explained(Spending, "boundaries"):
        plan = Spending.model_validate({"alpha": alpha, "sides": sides, "spending": spending, "gamma": gamma})
    t = np.array(information, dtype=float)
    if not 1 <= len(t) <= 100 or not all(a + 1e-6 <= b <= 10 for a, b in pairwise([0, *t])):
        raise InputError("information: give 1 to 100 fractions, each at least 0.000001 above the last and at most 10")
    side = plan.alpha / plan.sides
    cumulative = np.array([spent(FAMILIES.index(plan.spending), plan.gamma, side, fraction) for fraction in t])
    if final:
        cumulative[-1] = side
    return [float(z) for z in upper_bounds(t, cumulative, plan.sides == 2, np.full(len(t), -np.inf))]
