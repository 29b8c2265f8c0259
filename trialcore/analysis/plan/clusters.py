"""Standard errors and degrees of freedom that hold with few clusters, such as sites."""

from collections.abc import Callable

import numpy as np

from trialcore.stats.arrays import Array

FEWEST_DF = 4  # below this a sandwich's test does not hold its level (Tipton, 2015)


def _sums(values: Array, cluster: Array) -> Array:
    totals = np.zeros((cluster.max() + 1, *values.shape[1:]))
    np.add.at(totals, cluster, values)
    return totals


def whitened(values: Array, cluster: Array, correlation: float) -> Array:
    """Rows with that correlation within each cluster, made independent by the inverse root of its matrix."""
    size = np.bincount(cluster)
    means = _sums(values, cluster) / size[:, None]
    of_mean = 1 / np.sqrt(1 + (size - 1) * correlation)
    return (values - means[cluster]) / np.sqrt(1 - correlation) + (of_mean[:, None] * means)[cluster]


def sandwich(x: Array, residuals: Array, cluster: Array, correlation: float) -> tuple[Array, Array]:
    """Bell and McCaffrey's (2002) bias-reduced covariance, CR2, and each term's degrees of freedom.

    ``x`` (rows, terms) and ``residuals`` are scaled to equal variance, and ``correlation`` is the working one within a
    cluster. Each cluster's leverage is taken in the space of the terms, so no matrix is as large as a cluster.
    """
    white = whitened(np.c_[residuals, x], cluster, correlation)
    orthonormal, triangle = np.linalg.qr(white[:, 1:])
    to_terms = np.linalg.inv(triangle)
    terms = x.shape[1]
    covariance = np.zeros((terms, terms))
    trace, squares = np.zeros(terms), np.zeros(terms)  # of the matrix whose eigenvalues weigh a variance's chi-squares
    crossed = np.zeros((terms, terms, terms))
    order = np.argsort(cluster, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(cluster[order])) + 1):
        leverage = orthonormal[rows].T @ orthonormal[rows]
        values, vectors = np.linalg.eigh(leverage)
        spare = 1 - values  # none, for a term that only this cluster informs
        inflation = np.where(spare > 1e-9, 1 / np.sqrt(np.maximum(spare, 1e-9)), 0.0)
        weights = to_terms @ (vectors * inflation) @ vectors.T  # a row for each term
        influence = weights @ (orthonormal[rows].T @ white[rows, 0])
        covariance += np.outer(influence, influence)
        fitted = weights @ leverage
        whole, shared = (fitted * weights).sum(axis=1), (fitted**2).sum(axis=1)
        trace += whole - shared
        squares += whole**2 - 2 * whole * shared
        crossed += fitted[:, :, None] * fitted[:, None, :]
    squares += (crossed**2).sum(axis=(1, 2))
    return covariance, np.nan_to_num(trace**2 / squares)


def satterthwaite(x: Array, cluster: Array, between: float, within: float) -> Callable[[Array], Array]:
    """A function from contrasts, a row each, to their degrees of freedom in a model with a random intercept.

    They come from REML's expected information.
    A cluster's covariance has one eigenvalue for its mean and another for its contrasts. So have its derivatives by
    the two variances, which makes every product of them a weighted sum of the same cross-products.
    """
    size = np.bincount(cluster)
    means = _sums(x, cluster) / size[:, None]
    centred = x - means[cluster]
    spread = centred.T @ centred

    def cross_product(weights: Array) -> Array:
        return weights[0] * spread + (means.T * size * weights[1:]) @ means

    counts = np.r_[len(x) - len(size), np.ones(len(size))]  # of each eigenvalue
    inverse = 1 / np.r_[within, within + size * between]
    slopes = np.r_[0.0, size], np.ones(len(inverse))
    covariance = np.linalg.inv(cross_product(inverse))
    changes = [covariance @ cross_product(slope * inverse**2) for slope in slopes]
    information = np.zeros((2, 2))
    for i, j in np.ndindex(2, 2):
        both = slopes[i] * slopes[j] * inverse**2
        fixed = 2 * np.trace(covariance @ cross_product(both * inverse)) - np.trace(changes[i] @ changes[j])
        information[i, j] = (counts @ both - fixed) / 2
    of_variances = np.linalg.pinv(information, hermitian=True)

    def df_of(contrasts: Array) -> Array:
        gradient = np.array([np.diag(contrasts @ change @ covariance @ contrasts.T) for change in changes])
        uncertainty = (gradient * (of_variances @ gradient)).sum(axis=0)
        return np.clip(2 * np.diag(contrasts @ covariance @ contrasts.T) ** 2 / uncertainty, 1, len(x) - x.shape[1])

    return df_of
