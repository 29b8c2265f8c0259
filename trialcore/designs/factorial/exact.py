"""The exact path: medians and predictive probabilities from posterior draws."""

from typing import NamedTuple

import numpy as np

from trialcore.designs.factorial.data import DIED, Data, Scale, level_z, tally
from trialcore.designs.factorial.model import Draws, median_duration
from trialcore.stats.arrays import Array
from trialcore.stats.draws import choose, gamma, uniform
from trialcore.stats.jit import compiled

_BATCHES = 50


class Medians(NamedTuple):
    """The posterior of each arm's median time on support."""

    mean: Array
    sd: Array
    lowest: Array  # the probability that it is the lowest


@compiled
def sample_medians(horizon: int, draws: Draws, competing: Array) -> Medians:
    """Arms that tie, as at the horizon, share the credit."""
    n = len(draws.shape)
    result, medians = Medians(np.zeros(4), np.zeros(4), np.zeros(4)), np.empty(4)
    for draw in range(n):
        least, tied = np.inf, 0
        for arm in range(4):
            medians[arm] = median_duration(horizon, draws.shape[draw], draws.rate[draw, arm], draws.death[draw, arm])
            shift = medians[arm] - result.mean[arm]
            result.mean[arm] += shift / (draw + 1)
            result.sd[arm] += shift * (medians[arm] - result.mean[arm])
            if competing[arm] and medians[arm] <= least:
                least, tied = medians[arm], 1 + tied * (medians[arm] == least)
        for arm in range(4):
            result.lowest[arm] += (competing[arm] and medians[arm] == least) / (tied * n)
    for arm in range(4):
        result.sd[arm] = np.sqrt(result.sd[arm] / n)
    return result


@compiled
def sample_success(
    rng: Array, scale: Scale, z: float, data: Data, draws: Draws, future: int, allocation: Array
) -> tuple[Array, Array]:
    """Each level's predictive probability with ``future`` more patients, and its error by batch means."""
    known, n = len(data.arm), len(draws.shape)
    enrolled = known + int(data.pending.sum())
    arm, score = np.empty(enrolled + future, np.int64), np.empty(enrolled + future, np.int64)
    for patient in range(known):
        arm[patient], score[patient] = data.arm[patient], data.score[patient]
    patient = known
    for each in range(4):
        for _ in range(int(data.pending[each])):
            arm[patient] = each
            patient += 1
    wins = np.zeros((_BATCHES, 4))
    for draw in range(n):
        for patient in range(known, len(arm)):
            if patient >= enrolled:
                arm[patient] = choose(uniform(rng), allocation)
            score[patient] = DIED
            if uniform(rng) > draws.death[draw, arm[patient]]:
                days = min(gamma(rng, draws.shape[draw]) / draws.rate[draw, arm[patient]], scale.horizon)
                score[patient] = scale.horizon * scale.ticks - int(days * scale.ticks)
        statistics = level_z(tally(scale, arm, score))
        for level in range(4):
            wins[draw * _BATCHES // n, level] += statistics[level] > z
    chance, se = np.empty(4), np.empty(4)
    for level in range(4):
        chance[level], se[level] = wins[:, level].sum() / n, wins[:, level].std() * _BATCHES / n / (_BATCHES - 1) ** 0.5
    return chance, se
