"""The tuned path's predictions for free days: an approximation, or a sample where its error could change a verdict."""

from trialcore.engine.rules.victas import model, moments
from trialcore.engine.rules.victas.decisions import Rules
from trialcore.engine.rules.victas.model import Priors
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import CHAIN_EFFICIENCY, is_doubtful, is_unsettled, next_batch
from trialcore.stats.jit import compiled
from trialcore.stats.ranks import range_of_wilcoxon_z, tie_death_with_zero


@compiled
def predict_primary(
    rng: Array, rules: Rules, priors: Priors, counts: Array, pending: Array, most_draws: int
) -> tuple[float, float]:
    """The predictive probabilities of the Wilcoxon test, at the current size and at the maximum.

    Near its threshold, each is within the tolerance of the exact probability, or else has ``most_draws``.
    Elsewhere it is on the right side.
    """
    now, at_max = moments.approximate_primary(rules, priors, counts, pending)
    sample_now = is_doubtful(now.chance, rules.success, now.doubt)
    sample_at_max = is_doubtful(at_max.chance, rules.futility, at_max.doubt)
    chance_now = now.chance
    chance_at_max = at_max.chance

    if sample_now:
        lowest, highest = _range_of_z(rules, counts, pending)
        if lowest > rules.z_primary or highest <= rules.z_primary:
            chance_now = 1.0 if lowest > rules.z_primary else 0.0
            sample_now = False

    wins_now = wins_at_max = draws = 0
    while (sample_now or sample_at_max) and draws < most_draws:
        # Future patients are most of a draw's cost.
        future = model.still_to_enrol(counts, pending, rules.max_n if sample_at_max else 0)
        batch = min(next_batch(draws), most_draws - draws)
        wins = model.sample_with_future(rng, rules, priors, counts, pending, future, batch)
        for draw in range(len(wins)):
            wins_now += wins[draw, 0]
            wins_at_max += wins[draw, 1]
        draws += len(wins)
        if sample_now:
            chance_now = wins_now / draws
            sample_now = is_unsettled(chance_now, rules.success, CHAIN_EFFICIENCY * draws)
        if sample_at_max:
            chance_at_max = wins_at_max / draws
            sample_at_max = is_unsettled(chance_at_max, rules.futility, CHAIN_EFFICIENCY * draws)
    return chance_now, chance_at_max


@compiled
def _range_of_z(rules: Rules, counts: Array, pending: Array) -> tuple[float, float]:
    ranked = counts.copy()
    if rules.death_is_zero:
        tie_death_with_zero(ranked)
    return range_of_wilcoxon_z(ranked[0], ranked[1], pending[0], pending[1])
