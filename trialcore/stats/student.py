"""Student's t as the normal z that has the same p-value, for kernels."""

import math

from trialcore.stats.jit import compiled
from trialcore.stats.spending import critical_value

_MANY = 25  # degrees of freedom


@compiled
def z_of_t(t: float, df: float) -> float:
    """With few degrees of freedom, by the finite series for the tail; otherwise by Hill's expansion, "Student's
    t-distribution". Either is within 0.00001 of exact where |z| is under 5. ``df`` is a whole number."""
    if df < _MANY:
        angle = math.atan(abs(t) / math.sqrt(df))
        odd, total = int(df) % 2, 0.0
        term = math.cos(angle) if odd else 1.0
        for power in range(odd, int(df) - 1, 2):
            total += term
            term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
        within = (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total
        return math.copysign(critical_value(max(1 - within, 1e-15) / 2), t) if t else 0.0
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
