"""A logarithm and an exponential that vectorize. The C library's take one number at a time, and five times as long."""

import math

import numpy as np

from trialcore.stats.jit import inlined

_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in a float's last bits


@inlined
def log(x: float) -> float:
    """For a positive, finite, normal x, to within rounding.

    With x = m · 2^e and m between √½ and √2, log m is 2 atanh((m - 1) / (m + 1)), whose series is then short.
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    square, even, odd = s * s, 0.0, 0.0
    for power in range(17, 0, -4):  # as two sums, which run side by side
        even, odd = even * square**2 + 2 / power, odd * square**2 + 2 / (power + 2)
    return float(s * (even + square * odd) + exponent * math.log(2))


@inlined
def exp(x: float) -> float:
    """To 12 figures. Beyond ±700 it stays as it is there."""
    x = min(max(x, -700.0), 700.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    rest = x - (rounded - _ROUNDER) * math.log(2)
    square, even, odd = rest * rest, 1.0, 1.0
    for power in range(10, 0, -2):
        even, odd = 1 + even * (square * (1 / (power * (power - 1)))), 1 + odd * (square * (1 / (power * (power + 1))))
    return float((even + rest * odd) * np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64))
