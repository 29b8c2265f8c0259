"""Confidence limits that agree with the test."""

import math
from typing import Any

from scipy.optimize import brentq

from trialcore.endpoints.endpoint import Endpoint
from trialcore.stats.arrays import Array

_FURTHEST = 25.0  # of a ratio's logarithm, beyond which a limit is taken not to exist


def _root(endpoint: Endpoint[Any], totals: Array, critical: float) -> float:
    """The effect at which the interval's statistic, signed as the test's z is, has this value."""
    scale = endpoint.scale()
    estimate, se = endpoint.test(0.0).estimate_of(totals, 1)

    def surplus(effect: float) -> float:
        """It falls as the effect rises."""
        return min(max(endpoint.interval_z(totals, effect), -1e3), 1e3) - scale.better * critical

    step = math.copysign(se, surplus(estimate))
    while surplus(estimate + step) * step > 0:
        step *= 2
        if abs(step) > (_FURTHEST if scale.ratio else 1e12 * se):
            return math.copysign(math.inf, step)
    return float(brentq(surplus, estimate, estimate + step, xtol=1e-12 * se))


def effect_at(endpoint: Endpoint[Any], margin: float, totals: Array, critical: float) -> float:
    """The effect under which two arms' totals have this z: at 1.96, the less favourable limit of a 95% interval.

    The interval's statistic and the test's are close, but need not be the same. Where they would lie on two sides of
    ``critical``, the first is moved to equal the second at the null hypothesis. ``margin`` is the test's, as a gain.
    """
    if math.isnan(endpoint.test(0.0).estimate_of(totals, 1)[1]):
        return math.nan
    scale = endpoint.scale()
    on_one_scale = not margin or scale.ratio == endpoint.MARGIN_IS_RATIO
    if on_one_scale and endpoint.interval_follows_test():
        of_test = endpoint.test(margin).z_of(totals, 1)
        of_interval = scale.better * endpoint.interval_z(totals, -scale.better * margin + 0.0)
        if (of_test > critical) != (of_interval > critical):
            critical += of_interval - of_test
    return _root(endpoint, totals, critical)
