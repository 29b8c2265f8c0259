"""One interim analysis, on either path."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect import exact, model, moments, tuned
from trialcore.engine.rules.prospect.data import Data, Scale
from trialcore.engine.rules.prospect.decisions import Decision, Rules, allocate, competing_arms, decide, drop_levels
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled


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


@compiled
def analyse(rng: Array, method: Method, data: Data, before: Array) -> Look:
    """A look's predictive probabilities, with the drops, the allocation and the decision that they give.

    These come together because each needs the last: the probabilities at the maximum size suppose an allocation, which
    leaves out the levels that the probabilities at the current size drop. ``before`` marks those dropped earlier.
    """
    enrolled = np.empty(4)
    for arm in range(4):
        enrolled[arm] = data.counts[arm].sum() + data.pending[arm]
    future = max(method.rules.max_n - int(enrolled.sum()), 0)
    if method.exact:
        return _analyse_exactly(rng, method, data, before, enrolled, future)
    return _analyse_tuned(rng, method, data, before, enrolled, future)


@compiled
def _analyse_exactly(rng: Array, method: Method, data: Data, before: Array, enrolled: Array, future: int) -> Look:
    scale, rules, priors = method.scale, method.rules, method.priors
    posterior = model.sample(rng, scale, priors, data, model.laplace(scale, priors, data), method.draws)
    now, now_se = exact.sample_success(rng, scale, rules.z, data, posterior, 0, np.zeros(4))
    dropped = drop_levels(rules, before, now)

    medians = exact.sample_medians(scale.horizon, posterior, competing_arms(rules, dropped))
    allocation = allocate(rules, medians, enrolled, dropped)
    supposed = allocate(rules, medians, enrolled, before if rules.predict_before_drop else dropped)

    at_max, at_max_se = exact.sample_success(rng, scale, rules.z, data, posterior, future, supposed)
    decision = decide(rules, before, dropped, now, at_max)
    return Look(now, now_se, at_max, at_max_se, medians, dropped, allocation, decision)


@compiled
def _analyse_tuned(rng: Array, method: Method, data: Data, before: Array, enrolled: Array, future: int) -> Look:
    """The same steps, each by an approximation unless that could change its verdict."""
    scale, rules, priors = method.scale, method.rules, method.priors
    laplace = model.laplace(scale, priors, data)
    fit = moments.fit_model(scale, priors, data, laplace)
    nobody = np.zeros(4)

    chance, doubt = moments.approximate_success(scale, priors, rules.z, data, fit, 0, nobody)
    now = tuned.Chances(chance, doubt, 0, 0, method.draws)
    while tuned.drop_is_in_doubt(rules, before, now):
        now = tuned.with_more_draws(rng, scale, priors, rules.z, data, laplace, 0, nobody, now)
    dropped = drop_levels(rules, before, now.chance)

    competing = competing_arms(rules, dropped)
    if moments.medians_are_regular(fit):
        medians = moments.approximate_medians(priors, fit, competing)
    else:
        # The shares can then hang on the few draws in which a median falls short of the horizon. So that they have the
        # exact path's very distribution, they take its number of draws.
        posterior = model.sample(rng, scale, priors, data, laplace, method.draws)
        medians = exact.sample_medians(scale.horizon, posterior, competing)
    allocation = allocate(rules, medians, enrolled, dropped)
    supposed = allocate(rules, medians, enrolled, before if rules.predict_before_drop else dropped)

    chance, doubt = moments.approximate_success(scale, priors, rules.z, data, fit, future, supposed)
    at_max = tuned.Chances(chance, doubt, 0, 0, method.draws)
    while True:
        refine_now, refine_at_max = tuned.stop_is_in_doubt(rules, before, dropped, now, at_max)
        if refine_at_max:
            at_max = tuned.with_more_draws(rng, scale, priors, rules.z, data, laplace, future, supposed, at_max)
        elif refine_now:
            now = tuned.with_more_draws(rng, scale, priors, rules.z, data, laplace, 0, nobody, now)
        else:
            break
    decision = decide(rules, before, dropped, now.chance, at_max.chance)
    now_se, at_max_se = tuned.standard_errors(now), tuned.standard_errors(at_max)
    return Look(now.chance, now_se, at_max.chance, at_max_se, medians, dropped, allocation, decision)
