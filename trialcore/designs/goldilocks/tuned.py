"""The tuned path's predictions for free days: a normal approximation, or a short sample where that has no footing.

Until a treated patient is known to have survived, the tilt has only its wide prior, and the margin of the test is far
from normal. The trial is then completed by sampling, with neighbouring days merged so that a long horizon costs no
more, and only until it is clear on which side of each threshold the predictions lie.
"""

import math

import numpy as np

from trialcore.designs.goldilocks import model, moments
from trialcore.designs.goldilocks.model import Priors
from trialcore.designs.goldilocks.rules import Rules
from trialcore.stats.arrays import Array
from trialcore.stats.draws import gamma, normal
from trialcore.stats.jit import compiled
from trialcore.stats.logistic import sample

GROUPS = 8  # of days, beside the first and the last
MOST_DRAWS = 512
_FIRST_DRAWS = 16


@compiled
def _merged(priors: Priors, counts: Array) -> tuple[Array, Array, Array]:
    """Counts over groups of days with about equal Dirichlet weight; and each group's weight and mean day."""
    horizon = counts.shape[1] - 2
    merged, weight, day = np.zeros((2, GROUPS + 3)), np.zeros(GROUPS + 2), np.zeros(GROUPS + 2)
    merged[0, 0], merged[1, 0] = counts[0, 0], counts[1, 0]  # copying a slice would take seconds to compile
    share = (counts[0, 2:-1].sum() + priors.dirichlet * (horizon - 1)) / GROUPS
    group = 0
    for days in range(horizon + 1):
        if days == 1 or days == horizon or (0 < group < GROUPS and weight[group] >= share):
            group += 1
        own = counts[0, days + 1] + priors.dirichlet
        merged[0, group + 1] += counts[0, days + 1]
        weight[group] += own
        day[group] += own * (days - day[group]) / weight[group]
    return merged[:, : group + 2].copy(), weight[: group + 1], day[: group + 1]


@compiled
def _is_clear(wins: float, draws: int, threshold: float) -> bool:
    return abs(wins - draws * threshold) >= 3 * math.sqrt(draws * threshold * (1 - threshold))


@compiled
def _sample_from_prior(rng: Array, rules: Rules, priors: Priors, counts: Array, pending: Array) -> tuple[float, float]:
    merged, weight, day = _merged(priors, counts)
    future, weights = model.still_to_enrol(counts, pending, rules.max_n), np.empty_like(merged)
    now = at_max = draws = 0
    while draws < MOST_DRAWS:
        deaths = sample(rng, model.death_model(priors, counts), max(draws, _FIRST_DRAWS))
        for draw in range(len(deaths)):
            slope = priors.tilt_sd * normal(rng)
            for group in range(len(day)):
                weights[0, group + 1] = gamma(rng, weight[group])
                weights[1, group + 1] = weights[0, group + 1] * math.exp(slope * day[group] - max(slope * day[-1], 0.0))
            won = model.complete(rng, rules, merged, pending, future, weights, deaths[draw])
            now, at_max = now + won[0], at_max + won[1]
        draws += len(deaths)
        if _is_clear(now, draws, rules.success) and _is_clear(at_max, draws, rules.futility):
            break
    return now / draws, at_max / draws


@compiled
def predict_primary(rng: Array, rules: Rules, priors: Priors, counts: Array, pending: Array) -> tuple[float, float]:
    """The predictive probabilities of the Wilcoxon test, at the current size and at the maximum."""
    if counts[1, 1:].sum() < moments.ENOUGH:
        return _sample_from_prior(rng, rules, priors, counts, pending)
    fit, remaining = moments.fit_model(priors, counts), pending + model.still_to_enrol(counts, pending, rules.max_n)
    return (
        moments.approximate_primary(rules, fit, counts, pending),
        moments.approximate_primary(rules, fit, counts, remaining),
    )
