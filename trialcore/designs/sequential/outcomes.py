"""What crossover and withdrawal do to the outcomes that the test sees."""

import numpy as np

from trialcore.designs.sequential.spec import Scenario, Sequential, cell_probabilities, planned
from trialcore.engine.laws.withdrawal import prorated
from trialcore.engine.questions.within_strata import z_within_strata
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import scored


def as_randomized(design: Sequential, scenario: Scenario) -> Array:
    """Each arm's distribution over the ranks of the design's scoring."""
    cells, horizon = cell_probabilities(design, scenario), design.endpoint.horizon
    cells[1] += scenario.crossover * (cells[0] - cells[1])
    moves = np.zeros((horizon + 1, horizon + 1))
    for days, seen in np.ndindex(horizon + 1, horizon - 1):
        moves[days, prorated(days, seen + 1, horizon)] += 1 / (horizon - 1)
    cells[:, horizon:] += scenario.withdrawal * (cells[:, horizon:] @ moves - cells[:, horizon:])
    return np.array([scored(arm, design.endpoint.scoring) for arm in cells])


def design_drift(design: Sequential) -> float:
    """The z expected of a whole trial under the planned effect: that of its expected counts."""
    expected_counts = as_randomized(design, planned(design)) * design.max_n / 2
    return z_within_strata(expected_counts, design.test == "means")
