"""What the families' analyses of real patients share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.analysis.comparison import Comparison, compare_arrays
from trialcore.analysis.results import Test
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate


def one_sided(name: str, z: float, level: float, won: bool | None) -> Test:
    result = "not tested" if won is None else "significant" if won else "not significant"
    return Test(name, float(z), float(ndtr(-z)), float(level), result)


def compare_endpoint(design: Any, patients: pd.DataFrame, treated: Array, stratum: Array | None = None) -> Comparison:
    """Under the design's scoring."""
    scoring = design.endpoint.scoring
    day = patients.death_day.to_numpy() if scoring == "worst_rank" else None
    days, died = patients[["free_days"]].to_numpy(), patients.died.to_numpy()
    return compare_arrays(np.asarray(treated), days, stratum, died, day, death_is_zero=scoring == "free_days")


def endpoint_order(design: Any, patients: pd.DataFrame) -> Array:
    """A number for each patient that orders them as the design's scoring does."""
    horizon = design.endpoint.horizon
    dead = {"free_days": 0.0, "alive_and_free": -1.0, "worst_rank": patients.death_day - horizon - 1}
    return np.where(patients.died, dead[design.endpoint.scoring], patients.free_days)


def close_calls(checks: Iterable[tuple[str, Estimate, float]]) -> list[str]:
    """A note for each probability that more draws could put on the other side of its threshold."""
    return [
        f"{name} is {value:.4f}, within Monte Carlo noise ({se:.4f}) of its threshold, {threshold:.4g}; use more draws."
        for name, (value, se), threshold in checks
        if abs(value - threshold) < 3 * se
    ]
