"""Saying when a prior is worth many patients. A family with priors weighs them in its ``priors`` module."""

from collections.abc import Iterable
from typing import NamedTuple

MANY = 15  # patients an arm
FEW = 4  # which are never too many
PRIOR_SHIFT = 0.15  # in a predictive probability, from weak priors to the design's


class Weight(NamedTuple):
    field: str
    patients: float  # what the prior is worth, in one arm
    lean: str  # what it says, to end a sentence


def mortality_weight(beta: tuple[float, float]) -> Weight:
    dead, alive = beta
    return Weight("mortality_beta", dead + alive, f"it pulls each arm's mortality to {dead / (dead + alive):.0%}")


def too_heavy(weights: Iterable[Weight], known: float) -> list[str]:
    """For a look with ``known`` outcomes in an arm."""
    return [
        f"A prior, priors.{field}, is worth about {patients:,.0f} patients, where an arm has {known:,.0f} outcomes; "
        f"{lean}."
        for field, patients, lean in weights
        if patients > max(min(MANY, known / 2), FEW)
    ]
