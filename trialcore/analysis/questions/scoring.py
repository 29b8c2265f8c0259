"""Free days in the order that a design's scoring gives them."""

from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison, compare_arrays
from trialcore.stats.arrays import Array


def endpoint_order(endpoint: Any, patients: pd.DataFrame) -> Array:
    """A number for each patient that orders them as the endpoint's scoring does."""
    of_a_death = {"free_days": 0.0, "alive_and_free": -1.0, "worst_rank": patients.death_day - endpoint.horizon - 1}
    return np.where(patients.died, of_a_death[endpoint.scoring], patients.free_days)


def compare_free_days(endpoint: Any, known: pd.DataFrame, treated: Array, stratum: Array | None = None) -> Comparison:
    death_day = known.death_day.to_numpy() if endpoint.scoring == "worst_rank" else None
    return compare_arrays(
        np.asarray(treated),
        known[["free_days"]].to_numpy(),
        stratum,
        known.died.to_numpy(),
        death_day,
        death_is_zero=endpoint.scoring == "free_days",
    )


def to_nearest_day(days: Array) -> Array:
    return np.floor(days + 0.5)
