"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.factorial.rules import Decision
from trialcore.designs.factorial.spec import Factorial, arms, levels
from trialcore.stats.arrays import Array


def measures(design: Factorial, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    return {
        "success": trials["wins"].any(axis=1),
        **{f"wins.{level}": trials["wins"][:, index] > 0 for index, level in enumerate(levels(design))},
        **{f"dropped.{level}": trials["dropped_at"][:, index] > 0 for index, level in enumerate(levels(design))},
        "futility": np.isin(trials["stop"], (Decision.FUTILITY, Decision.FUTILITY_AFTER_DROP)),
        "mean_n": trials["n"],
        **{f"mean_n.{arm}": trials["arm_n"][:, index] for index, arm in enumerate(arms(design))},
        "mean_months": trials["months"],
        "mean_free_days": trials["mean_days"],
        "imbalance": trials["imbalance"],
        **{f"stop_at.{n}": trials["stop_at"] == n for n in sizes(design)},
    }
