"""Inference that allows for a trial's looks, by the stagewise ordering.

Of two results, the one that crossed the upper boundary sooner is the stronger; within a look, that with the larger z
(Tsiatis, Rosner and Mehta, "Exact confidence intervals following a group sequential test").
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from trialcore.stats.arrays import Array
from trialcore.stats.spending import crossing_chance


class Path(NamedTuple):
    """The looks up to the one that ended a comparison. Its z stands in the last place of ``uppers``."""

    information: Array
    uppers: Array
    floors: Array  # where it was bound to stop

    def as_strong(self, mean: float) -> float:
        """The chance of a result at least as strong, when the last z has this mean. At 0, the one-sided p-value."""
        drift = mean / math.sqrt(self.information[-1])
        return crossing_chance(0.0, 0.0, drift, self.information, self.uppers, self.floors)

    def mean_at(self, chance: float) -> float:
        """The mean of the last z under which a result as strong has this chance. A half gives the median estimate."""
        scaled = np.r_[self.uppers, self.floors] * np.tile(np.sqrt(self.information[-1] / self.information), 2)
        far = np.abs(scaled[np.isfinite(scaled)]).max() + 40
        return float(brentq(lambda mean: self.as_strong(mean) - chance, -far, far, xtol=1e-9))
