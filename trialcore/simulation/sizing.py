"""The size at which a trial with one analysis reaches a power, by simulation."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS
from trialcore.designs.one_analysis import one_analysis_job
from trialcore.engine.log import Verdict
from trialcore.simulation.chunks import Order, run_orders
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, mean_of
from trialcore.stats.scoring import SCORINGS, scored, true_index


class Sizing(NamedTuple):
    """Two arms' outcome probabilities, and a Wilcoxon test for benefit at a one-sided level."""

    probabilities: Array
    scoring: str
    alpha: float
    seed: int
    trials: int

    def power(self, per_arm: int) -> Estimate:
        job = one_analysis_job(self.probabilities, 2 * per_arm, self.alpha, sides=1)
        (trials,) = run_orders([Order(job, self.seed, self.trials)])
        return mean_of(trials["verdict"][:, list(map(str, SCORINGS)).index(self.scoring)] == Verdict.BENEFIT)

    def per_arm(self, power: float) -> Estimate | None:
        """The fewest patients an arm that reach it, with a Monte Carlo error; None if no allowed size does."""
        arms = [scored(arm, self.scoring) for arm in self.probabilities]
        advantage, wanted, most = true_index(*arms) - 0.5, ndtri(power) - ndtri(self.alpha), MAX_PATIENTS // 2
        if advantage < 1e-9:
            return None
        untied = 1 - np.sum(np.mean(arms, axis=0) ** 3)
        short = n = int(np.clip(untied * wanted**2 / (6 * advantage**2), 2, most))  # Noether's formula, with ties
        reaches = cache(lambda size: self.power(size).estimate >= power)
        while not reaches(n):
            if n == most:
                return None
            short, n = n, min(n + n // 8 + 1, most)
        while short > 1 and reaches(short):
            short, n = short - short // 8 - 1, short
        while n - short > max(1, n // 400):
            middle = (short + n) // 2
            short, n = (short, middle) if reaches(middle) else (middle, n)
        density = np.exp(-(ndtri(power) ** 2) / 2) / np.sqrt(2 * np.pi)
        return Estimate(float(n), float(2 * n / wanted * np.sqrt(power * (1 - power) / self.trials) / density))
