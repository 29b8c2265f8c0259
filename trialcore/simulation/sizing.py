"""The size at which a trial with one analysis reaches a power, by simulation."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS
from trialcore.designs.fixed.kernel import job_for
from trialcore.simulation.chunks import Order, run_orders
from trialcore.stats.estimates import Estimate, mean_of
from trialcore.stats.jit import Array
from trialcore.stats.scoring import SCORINGS, scored, true_index


class Sizing(NamedTuple):
    """Two arms' outcome probabilities, and a Wilcoxon test for benefit at a one-sided level."""

    probabilities: Array
    scoring: str
    alpha: float
    seed: int
    trials: int

    def power(self, per_arm: int) -> Estimate:
        (out,) = run_orders([Order(job_for(self.probabilities, 2 * per_arm), self.seed, self.trials)])
        return mean_of(out["z"][:, list(map(str, SCORINGS)).index(self.scoring)] > -ndtri(self.alpha))

    def per_arm(self, power: float) -> Estimate | None:
        """Patients an arm, with a Monte Carlo error. None if the treatment is no better, or the trial would be too big.

        Noether's formula gives a start. Each step then rescales the size by how far the simulated power falls short.
        """
        advantage = true_index(*(scored(arm, self.scoring) for arm in self.probabilities)) - 0.5
        wanted = ndtri(power) - ndtri(self.alpha)
        n = wanted**2 / (6 * advantage**2) if advantage > 1e-9 else np.inf
        for _ in range(3):
            if 2 * n > MAX_PATIENTS:
                return None
            n = max(round(n), 2)
            found = np.clip(self.power(n).estimate, max(2 * self.alpha, 1 / self.trials), 1 - 0.5 / self.trials)
            n *= (wanted / (ndtri(found) - ndtri(self.alpha))) ** 2
        density = np.exp(-(ndtri(power) ** 2) / 2) / np.sqrt(2 * np.pi)
        return Estimate(float(np.ceil(n)), float(2 * n / wanted * np.sqrt(power * (1 - power) / self.trials) / density))
