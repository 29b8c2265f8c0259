"""Three ways to rank the same patients.

An *outcome* is one of 2 · horizon + 1 cells: death on day 1 ... horizon, then alive with 0 ... horizon free days.
"""

from typing import Literal

import numpy as np

from trialcore.stats.arrays import Array

Scoring = Literal["free_days", "alive_and_free", "worst_rank"]
SCORINGS: tuple[Scoring, ...] = ("free_days", "alive_and_free", "worst_rank")


def ranked_cells(scoring: str, horizon: int) -> Array:
    """The rank, from 0 up, that a scoring gives each outcome."""
    tied_below = {"free_days": horizon, "alive_and_free": horizon - 1, "worst_rank": 0}[scoring]
    return np.maximum(np.arange(2 * horizon + 1, dtype=np.int64) - tied_below, 0)


def scored(values: Array, scoring: str) -> Array:
    """Counts or probabilities over outcomes, summed over a scoring's ranks."""
    return np.bincount(ranked_cells(scoring, len(values) // 2), values)


def true_index(control: Array, treated: Array) -> float:
    """The probabilistic index of two distributions over the same ordered cells."""
    return float(treated @ (np.cumsum(control) - control / 2))


def death_as_zero(cells: Array) -> Array:
    """Rows of deaths and then survivors by free days, as rows of free days alone."""
    return np.c_[cells[:, :2].sum(axis=1), cells[:, 2:]]
