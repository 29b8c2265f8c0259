"""Whether the exact sampler has converged on a data set."""

from typing import NamedTuple

import numpy as np

from trialcore.designs.factorial import model
from trialcore.designs.factorial.data import Data
from trialcore.designs.factorial.look import Method
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import chain_mean

CHAINS = 4


class Diagnostics(NamedTuple):
    """The worst over the shape and the four rates."""

    r_hat: float
    effective_draws: float
    acceptance: float

    def converged(self) -> bool:
        return self.r_hat < 1.01 and self.effective_draws > 1000


def diagnose(method: Method, data: Data, seed: int) -> Diagnostics:
    """Share the method's draws among independent chains: split R-hat, and effective size by batch means."""
    fit, half = model.laplace(method.scale, method.priors, data), method.draws // (2 * CHAINS)
    chains = []
    for chain in range(CHAINS):
        rng = stream(np.uint64(seed), chain, ANALYSIS)
        draws = model.sample(rng, method.scale, method.priors, data, fit, 2 * half, True)
        chains.append(np.log(np.column_stack([draws.shape, draws.rate])))
    x = np.reshape(chains, (2 * CHAINS, half, 5))
    r_hat = np.sqrt((half - 1) / half + x.mean(axis=1).var(axis=0, ddof=1) / x.var(axis=1, ddof=1).mean(axis=0))
    effective = min(column.var() / chain_mean(column).se ** 2 for column in x.reshape(-1, 5).T)
    return Diagnostics(float(r_hat.max()), float(effective), float((np.diff(x[..., 1]) != 0).mean()))
