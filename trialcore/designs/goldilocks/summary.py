"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.goldilocks.rules import Decision
from trialcore.designs.goldilocks.spec import Goldilocks
from trialcore.stats.arrays import Array


def added_by_bypass(trials: Array) -> Array:
    return np.where(trials["first_bypass"] > 0, trials["n"] - trials["first_bypass"], 0)


def measures(design: Goldilocks, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    primary, mortality = trials["primary"], trials["mortality"]
    return {
        "success": primary | mortality,
        "success_primary": primary,
        "success_mortality": mortality,
        "success_both": primary & mortality,
        "success_primary_only": primary & ~mortality,
        "success_mortality_only": mortality & ~primary,
        "futility": trials["stop"] == Decision.FUTILITY,
        "bypass": trials["first_bypass"] > 0,
        "mean_n": trials["n"],
        "mean_months": trials["months"],
        **{f"stop_at.{n}": trials["n"] == n for n in sizes(design)},
    }
