"""One interim analysis, on either path."""

from typing import NamedTuple

import numpy as np

from trialcore.designs.factorial import exact, model, moments
from trialcore.designs.factorial.data import MINUTES, Data, Scale
from trialcore.designs.factorial.rules import Decision, Rules, allocate, competing_arms, decide, drop_levels, rules_of
from trialcore.designs.factorial.spec import Factorial
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled

LAPLACE_DRAWS = 200  # for medians that are too irregular for the normal approximation


class Method(NamedTuple):
    scale: Scale
    rules: Rules
    priors: model.Priors
    exact: bool
    draws: int


class Look(NamedTuple):
    """Arrays of four are by level, but for ``medians`` and ``allocation``, which are by arm."""

    now: Array
    now_se: Array
    at_max: Array
    at_max_se: Array
    medians: exact.Medians
    dropped: Array
    allocation: Array
    decision: Decision


def method_of(design: Factorial) -> Method:
    ticks = MINUTES if design.assumptions.durations == "minutes" else 1
    scale = Scale(design.endpoint.horizon, ticks, design.endpoint.scoring == "free_days")
    runs = design.simulation
    return Method(scale, rules_of(design), model.priors_of(design), runs.method == "exact", runs.draws)


@compiled
def analyse(rng: Array, method: Method, data: Data, before: Array) -> Look:
    """``before`` marks the levels that earlier looks dropped."""
    scale, rules, priors = method.scale, method.rules, method.priors
    enrolled = np.empty(4)
    for arm in range(4):
        enrolled[arm] = data.counts[arm].sum() + data.pending[arm]
    future = max(rules.max_n - int(enrolled.sum()), 0)
    laplace = model.laplace(scale, priors, data)
    fit = moments.fit_model(scale, priors, data, laplace)
    regular = not method.exact and moments.medians_are_regular(fit, data)
    count = method.draws if method.exact else 0 if regular else LAPLACE_DRAWS
    draws = model.sample(rng, scale, priors, data, laplace, count, method.exact)

    if method.exact:
        now, now_se = exact.sample_success(rng, scale, rules.z, data, draws, 0, np.zeros(4))
    else:
        now, now_se = moments.approximate_success(scale, rules.z, data, fit, data.pending), np.zeros(4)
    dropped = drop_levels(rules, before, now)

    competing = competing_arms(rules, dropped)
    if regular:
        medians = moments.approximate_medians(priors, fit, competing)
    else:
        medians = exact.sample_medians(scale.horizon, draws, competing)
    allocation = allocate(rules, medians, enrolled, dropped)

    assumed = allocate(rules, medians, enrolled, before) if rules.predict_before_drop else allocation
    if method.exact:
        at_max, at_max_se = exact.sample_success(rng, scale, rules.z, data, draws, future, assumed)
    else:
        at_max = moments.approximate_success(scale, rules.z, data, fit, data.pending + future * assumed)
        at_max_se = np.zeros(4)
    return Look(
        now, now_se, at_max, at_max_se, medians, dropped, allocation, decide(rules, before, dropped, now, at_max)
    )
