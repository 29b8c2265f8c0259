"""Small multivariate normal calculations for kernels."""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.ranks import normal_cdf

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@compiled
def covariance_root(precision: Array) -> Array:
    """R such that R R' inverts ``precision``. A pivot that is not positive is raised, so that Newton climbs."""
    size = len(precision)
    lower, root = np.zeros((size, size)), np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            rest = precision[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = rest / lower[j, j] if j < i else math.sqrt(max(abs(rest), 0.01))
    for j in range(size):
        for i in range(j, -1, -1):
            rest = 1.0 * (i == j)
            for k in range(i + 1, j + 1):
                rest -= lower[k, i] * root[k, j]
            root[i, j] = rest / lower[i, i]
    return root


@no_refcount
def covariance_of(root: Array, first: Array, second: Array) -> float:
    """The covariance of two linear functions of a vector whose covariance is R R'."""
    total = 0.0
    for j in range(len(root)):
        a = b = 0.0
        for i in range(j + 1):
            a += first[i] * root[i, j]
            b += second[i] * root[i, j]
        total += a * b
    return total


@no_refcount
def _trivariate_cdf(h: Array, opposite: Array) -> float:
    """P(Z < h), where ``opposite[k]`` correlates the two variables other than k.

    Plackett's identity gives the slope along the path from independence, which is integrated by Gauss-Legendre.
    """
    total = normal_cdf(h[0]) * normal_cdf(h[1]) * normal_cdf(h[2])
    for node in range(len(_NODES)):
        back = (1 - _NODES[node]) / 2
        t = 1 - back**2  # more nodes near the end, where high correlations make the slope steep
        for k in range(3):
            i, j = (k + 1) % 3, (k + 2) % 3
            r, ri, rj = t * opposite[k], t * opposite[j], t * opposite[i]
            free = 1 - r * r
            pair = math.exp(-(h[i] ** 2 - 2 * r * h[i] * h[j] + h[j] ** 2) / (2 * free)) / math.sqrt(free)
            mean = ((ri - r * rj) * h[i] + (rj - r * ri) * h[j]) / free
            variance = 1 - (ri * ri - 2 * r * ri * rj + rj * rj) / free
            third = normal_cdf((h[k] - mean) / math.sqrt(variance))
            total += _WEIGHTS[node] * back * opposite[k] * pair * third / (2 * math.pi)
    return max(total, 0.0)


@compiled
def lowest_of_four(mean: Array, covariance: Array) -> Array:
    """The probability that each of four jointly normal variables is the least."""
    result, h, sd, opposite = np.empty(4), np.empty(3), np.empty(3), np.empty(3)
    for a in range(4):
        for k in range(3):
            b = (a + 1 + k) % 4
            sd[k] = math.sqrt(covariance[a, a] + covariance[b, b] - 2 * covariance[a, b])
            h[k] = (mean[b] - mean[a]) / sd[k]
        for k in range(3):
            i, j = (k + 1) % 3, (k + 2) % 3
            b, c = (a + 1 + i) % 4, (a + 1 + j) % 4
            opposite[k] = (covariance[a, a] - covariance[a, b] - covariance[a, c] + covariance[b, c]) / (sd[i] * sd[j])
        result[a] = _trivariate_cdf(h, opposite)
    return result
