"""Multiple imputation by chained equations, with predictive mean matching.

statsmodels has it too, but gives every patient with the same predictors the same five donors. In a trial, where the arm
may be the only predictor, that biases the estimate.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialcore.stats.arrays import Array

_DONORS = 5
_ROUNDS = 5


def imputed(frame: pd.DataFrame, count: int, seed: int) -> Iterator[pd.DataFrame]:
    """Completed copies of a numeric table, each from a chain of its own."""
    rng = np.random.default_rng(seed)
    missing = frame.isna().to_numpy()
    incomplete = np.flatnonzero(missing.any(axis=0))
    for _ in range(count):
        values = frame.to_numpy(float, copy=True)
        for column in incomplete:
            lacking = missing[:, column]
            values[lacking, column] = rng.choice(values[~lacking, column], lacking.sum())
        for _ in range(_ROUNDS if len(incomplete) > 1 else 1):
            for column in incomplete:
                predictors = np.c_[np.ones(len(values)), np.delete(values, column, axis=1)]
                values[missing[:, column], column] = _matched(values[:, column], predictors, missing[:, column], rng)
        yield pd.DataFrame(values, frame.index, frame.columns)


def _matched(y: Array, x: Array, lacking: Array, rng: np.random.Generator) -> Array:
    """For each patient who lacks a value, that of one of the donors whose predicted values are nearest.

    The regression and the donors are a bootstrap sample, which carries the uncertainty of both.
    """
    known = np.flatnonzero(~lacking)
    sample = rng.choice(known, len(known))
    predicted = x @ np.linalg.lstsq(x[sample], y[sample])[0]
    jitter = 1e-8 * (np.abs(predicted).max() or 1.0)  # breaks ties at random
    offered = predicted[sample] + jitter * rng.random(len(sample))
    wanted = predicted[lacking] + jitter * rng.random(lacking.sum())
    order = np.argsort(offered)
    width = min(2 * _DONORS, len(order))
    first = np.clip(np.searchsorted(offered[order], wanted) - _DONORS, 0, len(order) - width)
    near = order[first[:, None] + np.arange(width)]
    by_distance = np.argsort(np.abs(offered[near] - wanted[:, None]), axis=1)
    patients = np.arange(len(wanted))
    chosen = by_distance[patients, rng.integers(min(_DONORS, width), size=len(wanted))]
    return y[sample[near[patients, chosen]]]
