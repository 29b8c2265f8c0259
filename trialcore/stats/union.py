"""The chance that any of many correlated normal variables is high."""

import numpy as np
from scipy.special import ndtr, ndtri

from trialcore.stats.arrays import Array

_POINTS = 2**13


def chance_of_any(correlation: Array, uppers: Array) -> float:
    """It is the sum, over the variables, of each one's chance times the mean of 1 / (those that cross) when it does.

    See Owen, Maximov and Chertkov, "Importance sampling the union of rare events with an application to power systems
    analysis". The points are a fixed sequence, so no seed of the design enters.
    """
    from scipy.stats import qmc  # late, since it takes a second that only a platform needs

    values, vectors = np.linalg.eigh(correlation)
    points = qmc.Sobol(len(uppers) + 1, scramble=False).random(_POINTS) + 0.5 / _POINTS
    # The symmetric root. An eigenvector's sign, and with equal arms its direction, differ between computers.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    free = ndtri(points[:, 1:]) @ root
    total = 0.0
    for k in np.flatnonzero(ndtr(-uppers) > 1e-12):
        tail = ndtr(-uppers[k])
        given = free + np.outer(-ndtri(tail * points[:, 0]) - free[:, k], correlation[k])
        total += tail * np.mean(1 / np.maximum((given > uppers).sum(axis=1), 1))
    return float(total)
