"""A logarithm that the compiler can vectorize. The C library's takes one number at a time, and five times as long."""

import math

import numpy as np

from trialcore.stats.jit import inlined

_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½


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
