"""The predictive probabilities at one simulated interim analysis, on either path."""

import math
from typing import NamedTuple

from trialcore.designs.goldilocks import model, tuned
from trialcore.designs.goldilocks.rules import Predictions, Rules, rules_of
from trialcore.designs.goldilocks.spec import Goldilocks
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled


class Method(NamedTuple):
    rules: Rules
    priors: model.Priors
    exact: bool
    draws: int  # on the exact path


def method_of(design: Goldilocks) -> Method:
    runs = design.simulation
    return Method(rules_of(design), model.priors_of(design), runs.method == "exact", runs.draws)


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
        primary_now, primary_max = tuned.predict_primary(rng, rules, priors, counts, pending)
    if primary_now <= rules.success:  # mortality matters only once free days are expected to succeed
        return Predictions(primary_now, primary_max, math.nan, math.nan)

    remaining = pending + model.still_to_enrol(counts, pending, rules.max_n)
    mortality_now = model.predict_mortality(priors, counts, pending, rules.z_mortality)
    mortality_max = model.predict_mortality(priors, counts, remaining, rules.z_mortality)
    return Predictions(primary_now, primary_max, mortality_now, mortality_max)
