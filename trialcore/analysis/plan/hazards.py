"""Grambsch and Therneau's test that hazards are proportional, which statsmodels lacks."""

import numpy as np
from scipy import stats

from trialcore.stats.arrays import Array


def proportional_p(time: Array, event: Array, x: Array, estimates: Array, terms: int) -> float:
    """The score test that the first ``terms`` effects of a fitted Cox model do not change with time.

    Time is on the Kaplan-Meier scale, and ties are Efron's. NaN if the events are too few to show a change.
    """
    with_one = np.c_[np.ones(len(x)), x]
    risk = np.exp(x @ estimates)
    moments = np.zeros((with_one.shape[1],) * 2)  # of those at risk: their weight, and sums of x and of x x'
    scores, informations, surviving, at_risk = [], [], [], 0
    order = np.argsort(-time, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(time[order])) + 1):
        moments += (risk[rows] * with_one[rows].T) @ with_one[rows]
        at_risk += len(rows)
        if len(rows := rows[event[rows] == 1]):
            leaving = (risk[rows] * with_one[rows].T) @ with_one[rows]
            each = moments - np.arange(len(rows))[:, None, None] / len(rows) * leaving
            each /= each[:, :1, :1]
            means = each[:, 0, 1:]
            scores.append(x[rows].sum(axis=0) - means.sum(axis=0))
            informations.append(each[:, 1:, 1:].sum(axis=0) - means.T @ means)
            surviving.append(1 - len(rows) / at_risk)
    scale = np.cumprod([1, *surviving[:0:-1]])[::-1]  # survival just before each time, the latest first
    scale -= scale.mean()
    plain, crossed, squared = (np.tensordot(scale**power, informations, 1) for power in range(3))
    score = (scale @ scores)[:terms]
    variance = (squared - crossed @ np.linalg.solve(plain, crossed))[:terms, :terms]
    if np.linalg.eigvalsh(variance).min() < 1e-9:
        return np.nan
    return float(stats.chi2.sf(score @ np.linalg.solve(variance, score), terms))
