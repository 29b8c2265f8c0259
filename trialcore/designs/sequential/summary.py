"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.sequential.spec import Sequential
from trialcore.engine.log import Verdict
from trialcore.stats.arrays import Array


def measures(design: Sequential, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    verdict, look = trials["verdict"][:, 0], trials["look"][:, 0]
    return {
        "success": verdict == Verdict.BENEFIT,
        "harm": verdict == Verdict.HARM,
        "reject": np.isin(verdict, (Verdict.BENEFIT, Verdict.HARM)),
        "futility": verdict == Verdict.FUTILITY,
        "mean_n": trials["n"],
        "mean_months": trials["months"],
        **{f"stop_at.{n}": look == number for number, n in enumerate(sizes(design))},
    }
