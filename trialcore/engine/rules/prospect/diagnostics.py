"""Whether the exact sampler has converged on a data set."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect import model
from trialcore.engine.rules.prospect.data import Data
from trialcore.engine.rules.prospect.decisions import allocate, competing_arms
from trialcore.engine.rules.prospect.exact import sample_medians
from trialcore.engine.rules.prospect.look import Method
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import chain_mean

CHAINS = 4


class Diagnostics(NamedTuple):
    """The worst over the shape and the four rates."""

    r_hat: float
    effective_draws: float
    acceptance: float
    batches: list[model.Draws]  # the halves of the chains

    def converged(self) -> bool:
        return self.r_hat < 1.01 and self.effective_draws > 1000


def diagnose(method: Method, data: Data, seed: int) -> Diagnostics:
    """Share the method's draws among independent chains: split R-hat, and effective size by batch means."""
    fit, half = model.laplace(method.scale, method.priors, data), method.draws // (2 * CHAINS)
    batches = []
    for chain in range(CHAINS):
        rng = stream(np.uint64(seed), chain, ANALYSIS)
        draws = model.sample(rng, method.scale, method.priors, data, fit, 2 * half)
        batches += [model.Draws(*(each[start : start + half] for each in draws)) for start in (0, half)]
    x = np.log([np.column_stack([batch.shape, batch.rate]) for batch in batches])
    r_hat = np.sqrt((half - 1) / half + x.mean(axis=1).var(axis=0, ddof=1) / x.var(axis=1, ddof=1).mean(axis=0))
    effective = min(column.var() / chain_mean(column).se ** 2 for column in x.reshape(-1, 5).T)
    return Diagnostics(float(r_hat.max()), float(effective), float((np.diff(x[..., 1]) != 0).mean()), batches)


def sampling_errors(method: Method, data: Data, dropped: Array, batches: list[model.Draws]) -> tuple[float, float]:
    """The largest Monte Carlo errors of the arms' medians and of their allocation probabilities, by batch means."""
    competing = competing_arms(method.rules, dropped)
    medians = [sample_medians(method.scale.horizon, batch, competing) for batch in batches]
    shares = [allocate(method.rules, each, data.counts.sum(axis=1) + data.pending, dropped) for each in medians]
    errors = np.std([[each.mean for each in medians], shares], axis=1, ddof=1).max(axis=1) / np.sqrt(len(batches))
    return float(errors[0]), float(errors[1])
