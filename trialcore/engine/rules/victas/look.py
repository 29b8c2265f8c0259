"""The predictive probabilities at one interim analysis, on either path."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.victas import model, tuned
from trialcore.engine.rules.victas.decisions import Predictions, Rules
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled

_BATCHES = 50


class Method(NamedTuple):
    rules: Rules
    priors: model.Priors
    exact: bool
    draws: int  # at each look on the exact path, and at most on the tuned one


@compiled
def predictive_probabilities(rng: Array, method: Method, early: bool, counts: Array, pending: Array) -> Predictions:
    """The probabilities that `rules.decide` will read at an early or a main look. The others are NaN.

    ``counts`` (2, horizon + 2) are the known outcomes, and ``pending`` (2) the patients still in follow-up.
    """
    rules, priors = method.rules, method.priors
    if early:
        mortality_now = model.predict_mortality(priors, counts, pending, rules.z_early)
        return Predictions(math.nan, math.nan, mortality_now, math.nan)

    if method.exact:
        wins = model.sample_primary(rng, rules, priors, counts, pending, method.draws)
        primary_now = wins[:, 0].sum() / method.draws
        primary_max = wins[:, 1].sum() / method.draws
    else:
        primary_now, primary_max = tuned.predict_primary(rng, rules, priors, counts, pending, method.draws)
    if primary_now <= rules.success:  # mortality matters only once free days are expected to succeed
        return Predictions(primary_now, primary_max, math.nan, math.nan)

    remaining = pending + model.still_to_enrol(counts, pending, rules.max_n)
    mortality_now = model.predict_mortality(priors, counts, pending, rules.z_mortality)
    mortality_max = model.predict_mortality(priors, counts, remaining, rules.z_mortality)
    return Predictions(primary_now, primary_max, mortality_now, mortality_max)


@compiled
def all_probabilities(
    rng: Array, method: Method, early: bool, counts: Array, pending: Array
) -> tuple[Predictions, Predictions]:
    """All four on the exact path, as a monitoring board sees them, and their Monte Carlo errors."""
    rules, priors = method.rules, method.priors
    wins = model.sample_primary(rng, rules, priors, counts, pending, method.draws)
    now, error_now = _mean_of_chain(wins[:, 0])
    at_max, error_at_max = _mean_of_chain(wins[:, 1])
    remaining = pending + model.still_to_enrol(counts, pending, rules.max_n)
    mortality_now = model.predict_mortality(priors, counts, pending, rules.z_early if early else rules.z_mortality)
    mortality_max = model.predict_mortality(priors, counts, remaining, rules.z_mortality)
    return Predictions(now, at_max, mortality_now, mortality_max), Predictions(error_now, error_at_max, 0.0, 0.0)


@compiled
def _mean_of_chain(wins: Array) -> tuple[float, float]:
    """With its error by batch means. The first batches are one longer, if the draws do not divide evenly."""
    means = np.empty(_BATCHES)
    start = 0
    for batch in range(_BATCHES):
        size = len(wins) // _BATCHES + (batch < len(wins) % _BATCHES)
        means[batch] = wins[start : start + size].sum() / size
        start += size
    return wins.sum() / len(wins), means.std() / math.sqrt(_BATCHES - 1)
