"""The exact path: medians and predictive probabilities from posterior draws."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.prospect.data import DIED, Data, Scale, level_z, tally
from trialcore.engine.rules.prospect.model import Draws, median_duration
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
    mean, squares, lowest = np.zeros(4), np.zeros(4), np.zeros(4)
    medians = np.empty(4)
    for draw in range(n):
        least = np.inf
        tied = 0
        for arm in range(4):
            medians[arm] = median_duration(horizon, draws.shape[draw], draws.rate[draw, arm], draws.death[draw, arm])
            # By Welford's updates, so that a median that is always the horizon has no variance at all.
            shift = medians[arm] - mean[arm]
            mean[arm] += shift / (draw + 1)
            squares[arm] += shift * (medians[arm] - mean[arm])
            if competing[arm] and medians[arm] < least:
                least = medians[arm]
                tied = 1
            elif competing[arm] and medians[arm] == least:
                tied += 1
        for arm in range(4):
            if competing[arm] and medians[arm] == least:
                lowest[arm] += 1 / (tied * n)
    sd = np.empty(4)
    for arm in range(4):
        sd[arm] = np.sqrt(squares[arm] / n)
    return Medians(mean, sd, lowest)


@compiled
def sample_success(
    rng: Array, scale: Scale, z: float, data: Data, draws: Draws, future: int, allocation: Array
) -> tuple[Array, Array]:
    """Each level's predictive probability with ``future`` more patients, and its error by batch means."""
    n = len(draws.shape)
    known = len(data.arm)
    enrolled = known + int(data.pending.sum())
    arm = np.empty(enrolled + future, np.int64)
    score = np.empty(enrolled + future, np.int64)
    for patient in range(known):
        arm[patient] = data.arm[patient]
        score[patient] = data.score[patient]
    patient = known
    for pending_arm in range(4):
        for _ in range(int(data.pending[pending_arm])):
            arm[patient] = pending_arm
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
            if statistics[level] > z:
                wins[draw * _BATCHES // n, level] += 1

    chance, se = np.empty(4), np.empty(4)
    for level in range(4):
        chance[level] = wins[:, level].sum() / n
        se[level] = wins[:, level].std() * _BATCHES / n / (_BATCHES - 1) ** 0.5
    return chance, se
