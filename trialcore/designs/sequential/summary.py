"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.sequential.rules import Decision
from trialcore.designs.sequential.spec import Sequential
from trialcore.stats.arrays import Array


def measures(design: Sequential, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    return {
        "success": trials["stop"] == Decision.BENEFIT,
        "harm": trials["stop"] == Decision.HARM,
        "reject": np.isin(trials["stop"], (Decision.BENEFIT, Decision.HARM)),
        "futility": trials["stop"] == Decision.FUTILITY,
        "mean_n": trials["n"],
        "mean_months": trials["months"],
        **{f"stop_at.{n}": trials["stop_at"] == n for n in sizes(design)},
    }
