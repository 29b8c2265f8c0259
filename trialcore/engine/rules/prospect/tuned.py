"""The tuned path's predictive probabilities: approximations, or samples where their error could change a verdict."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect import exact, model
from trialcore.engine.rules.prospect.data import Data, Scale
from trialcore.engine.rules.prospect.decisions import Rules, is_open, worthwhile_chance
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import CHAIN_EFFICIENCY, SURE, is_doubtful, is_unsettled, next_batch, tolerance
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.spending import rough_quantile


class Chances(NamedTuple):
    """The four levels' predictive probabilities, and how well they are known."""

    chance: Array
    doubt: Array  # of an approximation: see `stats.margins`
    draws: int  # of a sample; 0 for an approximation
    squared_runs: int  # the sum of the squared numbers of draws for which the sample's chain stayed in one place
    most_draws: int  # the exact path's. With so many they are known as well as there, and are no longer in doubt


@compiled
def with_more_draws(
    rng: Array,
    scale: Scale,
    priors: model.Priors,
    z: float,
    data: Data,
    laplace: model.Laplace,
    future: int,
    allocation: Array,
    so_far: Chances,
) -> Chances:
    """Add a batch of the exact path's draws. The first batch replaces the approximation."""
    batch = min(next_batch(so_far.draws), so_far.most_draws - so_far.draws)
    posterior = model.sample(rng, scale, priors, data, laplace, batch)
    chance, _ = exact.sample_success(rng, scale, z, data, posterior, future, allocation)
    draws = so_far.draws + batch
    for level in range(4):
        chance[level] = (batch * chance[level] + so_far.draws * so_far.chance[level]) / draws
    return Chances(chance, np.zeros(4), draws, so_far.squared_runs + _squared_runs(posterior.shape), so_far.most_draws)


@no_refcount
def _squared_runs(chain: Array) -> int:
    total = run = 1
    for draw in range(1, len(chain)):
        run = run + 1 if chain[draw] == chain[draw - 1] else 1
        total += run**2 - (run - 1) ** 2
    return total


@compiled
def standard_errors(chances: Chances) -> Array:
    """Of Monte Carlo, and so zero for an approximation."""
    errors = np.zeros(4)
    if chances.draws:
        for level in range(4):
            chance = chances.chance[level]
            errors[level] = math.sqrt(chance * (1 - chance) / (CHAIN_EFFICIENCY * chances.draws))
    return errors


@no_refcount
def drop_is_in_doubt(rules: Rules, before: Array, now: Chances) -> bool:
    """Whether the error of ``now`` could change which levels `rules.drop_levels` drops."""
    for level in range(4):  # noqa: SIM110, since numba compiles no generator
        if is_open(before, level) and _may_cross(now, level, rules.success):
            return True
    return False


@no_refcount
def stop_is_in_doubt(rules: Rules, before: Array, dropped: Array, now: Chances, at_max: Chances) -> tuple[bool, bool]:
    """Whether ``now``, and whether ``at_max``, must be known better before `rules.decide` can be trusted.

    Either stop for futility needs every open level to meet its conditions. So one that clearly fails settles it.
    """
    if _all_below_is_in_doubt(dropped, at_max, rules.futility):
        return False, True
    just_dropped = False
    for level in range(4):
        if dropped[level] != before[level]:
            just_dropped = True
    if not just_dropped:
        return False, False

    refine_now = refine_at_max = False
    for level in range(4):
        if not is_open(dropped, level):
            continue
        if _may_cross(at_max, level, rules.futility_after_drop):
            refine_at_max = True
        elif at_max.chance[level] >= rules.futility_after_drop:
            return False, False

        # The gain is a difference of two probabilities, so it has both their errors, and both their tolerances.
        worthwhile = worthwhile_chance(rules, now.chance[level])
        error_now = worthwhile_chance(rules, now.chance[level] + _largest_error(now, level)) - worthwhile
        error_at_max = _largest_error(at_max, level)
        error = error_now + error_at_max
        if abs(at_max.chance[level] - worthwhile) <= error and error > 2 * tolerance(0.5):
            if error_now > error_at_max:
                refine_now = True
            else:
                refine_at_max = True
        elif at_max.chance[level] > worthwhile:
            return False, False
    return refine_now, refine_at_max


@no_refcount
def _all_below_is_in_doubt(dropped: Array, chances: Chances, threshold: float) -> bool:
    in_doubt = False
    for level in range(4):
        if not is_open(dropped, level):
            continue
        if _may_cross(chances, level, threshold):
            in_doubt = True
        elif chances.chance[level] >= threshold:
            return False
    return in_doubt


@no_refcount
def _may_cross(chances: Chances, level: int, threshold: float) -> bool:
    """Whether the exact probability could lie across the threshold, by more than the tolerance."""
    if chances.draws >= chances.most_draws:
        return False
    if chances.draws:
        # A chain that is stuck in a tail looks clear of the threshold. So to stop early, a run of repeated draws counts
        # as one. A chance that lies at the threshold sets the most draws that are taken.
        distinct_draws = chances.draws**2 / chances.squared_runs
        is_clear = not is_unsettled(chances.chance[level], threshold, distinct_draws)
        has_most_draws = not is_unsettled(threshold, threshold, CHAIN_EFFICIENCY * chances.draws)
        return not (is_clear or has_most_draws)
    return is_doubtful(chances.chance[level], threshold, chances.doubt[level])


@no_refcount
def _largest_error(chances: Chances, level: int) -> float:
    """How far the exact probability may be from this one, as far as more draws could tell."""
    if chances.draws >= chances.most_draws:
        return 0.0
    chance = chances.chance[level]
    if chances.draws:
        draws = CHAIN_EFFICIENCY * chances.draws
        smoothed = (chance * draws + 2) / (draws + 4)  # so that a share of 0 or 1 has an error too
        return SURE * math.sqrt(smoothed * (1 - smoothed) / draws)
    if chances.doubt[level] == 0:
        return 0.0
    smaller = min(max(min(chance, 1 - chance), 1e-5), 0.5)  # the error is the larger toward a half
    return normal_cdf(rough_quantile(smaller) + chances.doubt[level]) - smaller
