"""The tuned path's predictions for free days: an approximation, or a sample where its error could change a verdict."""

from trialcore.engine.rules.victas import model, moments
from trialcore.engine.rules.victas.decisions import Rules
from trialcore.engine.rules.victas.model import Priors
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import CHAIN_EFFICIENCY, is_doubtful, is_unsettled, next_batch
from trialcore.stats.jit import compiled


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

    wins_now = wins_at_max = draws = 0
    while (sample_now or sample_at_max) and draws < most_draws:
        wins = model.sample_primary(rng, rules, priors, counts, pending, min(next_batch(draws), most_draws - draws))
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
