"""The gamma distribution function and its inverse, for kernels (SciPy's cannot be cached by numba)."""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount


@compiled
def _series_limit(shape: float) -> float:
    """Beyond this, one less the series would lose the upper tail's digits."""
    return shape + 6 + 2 * math.sqrt(shape)


@compiled
def tails(shape: float, x: float, log_gamma: float) -> tuple[float, float]:
    """P(X < x) and P(X > x) at rate 1, each accurate when small. ``log_gamma`` is lgamma(shape)."""
    if x <= 0:
        return 0.0, 1.0
    front = math.exp(shape * math.log(x) - x - log_gamma)
    if x < _series_limit(shape):
        term = total = 1 / shape
        step = shape
        while term > 1e-16 * total:
            step += 1
            term *= x / step
            total += term
        return front * total, 1 - front * total
    if front == 0:
        return 1.0, 0.0
    top, bottom = 0.0, 1.0  # Legendre's continued fraction, from the inside out, with one division at the end
    for k in range(24, 0, -1):
        top, bottom = k * (k - shape) * bottom, (x + 2 * k + 1 - shape) * bottom - top
    upper = front / (x + 1 - shape - top / bottom)
    return 1 - upper, upper


@no_refcount
def unit_masses(shape: float, rate: float, out: Array) -> None:
    """Fill out[k] with P(k < X < k + 1), and its last place with all that lies beyond.

    These are differences of `tails`, with its series summed for every k at once so that the loop vectorizes.
    """
    last, log_gamma = len(out) - 1, math.lgamma(shape)
    near = int(min(_series_limit(shape) / rate, last)) if rate >= 0 else 0
    terms, term = 0, 1.0
    while term > 1e-16:
        terms += 1
        term *= rate * near / (shape + terms)
    out[:] = 1.0
    for step in range(terms, 0, -1):
        ratio = rate / (shape + step)
        for k in range(near):
            out[k] = 1 + out[k] * (ratio * np.int32(k + 1))
    shorter, longer = 0.0, 1.0
    for k in range(last):
        x = rate * (k + 1)
        if k < near:
            lower = math.exp(shape * math.log(x) - x - log_gamma) * out[k] / shape
            upper = 1 - lower
        else:
            lower, upper = tails(shape, x, log_gamma)
        out[k] = lower - shorter if lower < 0.5 else longer - upper
        shorter, longer = lower, upper
    out[last] = longer


@compiled
def quantile(shape: float, p: float) -> float:
    """At rate 1, for a shape of at least 1 and p of at least 0.5, where Newton's method cannot overshoot for long."""
    log_gamma = math.lgamma(shape)
    z = 4.91 * (p**0.14 - (1 - p) ** 0.14)  # nearly the normal quantile, for Wilson and Hilferty's start
    x = shape * (1 - 1 / (9 * shape) + z / (3 * math.sqrt(shape))) ** 3
    for _ in range(100):
        upper = tails(shape, x, log_gamma)[1]
        hazard = math.exp((shape - 1) * math.log(x) - x - log_gamma) / upper
        step = math.log(upper / (1 - p)) / hazard
        x += step
        if abs(step) < 1e-4 * x:
            break
    return x


@compiled
def density(shape: float, x: float) -> float:
    return math.exp((shape - 1) * math.log(x) - x - math.lgamma(shape))
