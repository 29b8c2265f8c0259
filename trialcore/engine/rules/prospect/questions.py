"""Each level against its rival, by van Elteren's test within the levels of the other factor."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.evidence import Evidence
from trialcore.engine.rules.prospect.data import Scale, factor_index, level_z, tally, van_elteren_parts
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount


class MainEffects(NamedTuple):
    """A question has the number of its level. Scores in minutes seldom tie, so they are ranked anew for each test."""

    scale: Scale

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        return

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
        return _z_of_level(self.scale, evidence, question)

    @no_refcount
    def says_anything(self, evidence: Evidence, question: int) -> bool:
        return _variance_of_test(self.scale, evidence, question // 2) > 0

    @no_refcount
    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        """The probabilistic index."""
        index, se = _index_of_factor(self.scale, evidence, question // 2)
        return index if question % 2 else 1 - index, se


@compiled
def known_scores(evidence: Evidence) -> tuple[Array, Array]:
    """The arm and the score of each patient who has one, arm by arm."""
    arms = np.empty(evidence.known.sum(), np.int64)
    scores = np.empty(len(arms), np.int64)
    patient = 0
    for arm in range(4):
        for k in range(evidence.known[arm]):
            arms[patient] = arm
            scores[patient] = evidence.outcomes[arm, k]
            patient += 1
    return arms, scores


@compiled
def _z_of_level(scale: Scale, evidence: Evidence, level: int) -> float:
    return float(level_z(tally(scale, *known_scores(evidence)))[level])


@compiled
def _variance_of_test(scale: Scale, evidence: Evidence, factor: int) -> float:
    return van_elteren_parts(tally(scale, *known_scores(evidence)), factor)[1]


@compiled
def _index_of_factor(scale: Scale, evidence: Evidence, factor: int) -> tuple[float, float]:
    return factor_index(tally(scale, *known_scores(evidence)), factor)
