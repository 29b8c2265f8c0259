"""Student's t as the normal z that has the same p-value, for kernels."""

import math

from trialcore.stats.jit import compiled
from trialcore.stats.spending import critical_value

_MANY = 25  # degrees of freedom


@compiled
def _beta_below(x: float, a: float, b: float) -> float:
    """The incomplete beta function by its hypergeometric series, whose terms soon fall as fast as x's powers."""
    total = term = 1.0
    for k in range(2000):
        term *= x * (a + b + k) / (a + 1 + k)
        total += term
        if term < 1e-15 * total:
            break
    scale = math.lgamma(a + b) - math.lgamma(a + 1) - math.lgamma(b) + a * math.log(x) + b * math.log1p(-x)
    return total * math.exp(scale)


@compiled
def z_of_t(t: float, df: float) -> float:
    """With few degrees of freedom, from the tail itself; otherwise by Hill's expansion, "Student's t-distribution".
    Either is within 0.00001 of exact where |z| is under 5."""
    if df < _MANY and t != 0:
        x = t * t / (df + t * t)
        both_tails = 1 - _beta_below(x, 0.5, df / 2) if x < 0.3 else _beta_below(df / (df + t * t), df / 2, 0.5)
        return math.copysign(critical_value(max(both_tails, 1e-15) / 2), t)
    y, b = (df - 0.5) * math.log1p(t * t / df), 48 * (df - 0.5) ** 2
    later = (((-0.4 * y - 3.3) * y - 24) * y - 85.5) / (0.8 * y * y + 100 + b)
    return math.copysign(((later + y + 3) / b + 1) * math.sqrt(y), t)


@compiled
def t_of_z(z: float, df: float) -> float:
    """The inverse, for a positive z. That is concave in t, so Newton's method climbs to it."""
    t = z
    for _ in range(100):
        gap = z - z_of_t(t, df)
        if gap < 1e-8:
            break
        t += gap * 1e-5 * t / (z_of_t(1.00001 * t, df) - z + gap)
    return t
