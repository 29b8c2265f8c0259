"""Simulating fixed-size trials, on counts."""

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.fixed.spec import Fixed, Scenario, cell_probabilities
from trialcore.stats.arrays import Array, Key
from trialcore.stats.draws import PATIENTS, add_multinomial, cell_of, lookup_tables, stream, uniform
from trialcore.stats.jit import compiled
from trialcore.stats.ranks import probabilistic_index, wilcoxon_z
from trialcore.stats.scoring import SCORINGS, ranked_cells

# Each field but n has an entry for each of the three scorings.
RECORD = np.dtype([("n", np.int32), ("z", np.float64, 3), ("index", np.float32, 3), ("index_se", np.float32, 3)])
_ONE_BY_ONE = 2000  # up to this many an arm, drawing patients is no slower than drawing counts, and pairs the sizes


def job(design: Fixed, scenario: Scenario) -> Job:
    return job_for(cell_probabilities(design, scenario), scenario.n)


def job_for(probabilities: Array, n: int) -> Job:
    ranks = np.array([ranked_cells(scoring, probabilities.shape[1] // 2) for scoring in SCORINGS])
    by_counts = probabilities if n > 2 * _ONE_BY_ONE else None  # without which that way is not even compiled
    return Job(_simulate, (by_counts, *lookup_tables(probabilities), ranks, n), RECORD, 5000)


@compiled
def _simulate(
    by_counts: Array | None, cumulative: Array, guide: Array, ranks: Array, n: int, key: Key, first: int, out: Array
) -> None:
    counts, scored = np.empty_like(cumulative), np.empty_like(cumulative)
    for trial in range(len(out)):
        rng, result = stream(key, first + trial, PATIENTS), out[trial]
        counts[:] = 0
        for patient in range(min(n, 2 * _ONE_BY_ONE)):
            counts[patient & 1, cell_of(uniform(rng), cumulative, guide, patient & 1)] += 1
        if by_counts is not None:
            for arm in range(2):
                add_multinomial(rng, max((n + 1 - arm) // 2 - _ONE_BY_ONE, 0), by_counts[arm], counts[arm])
        for scoring in range(len(ranks)):
            scored[:] = 0
            for arm in range(2):
                for cell in range(counts.shape[1]):
                    scored[arm, ranks[scoring, cell]] += counts[arm, cell]
            index, variance = probabilistic_index(scored[0], scored[1])
            result.z[scoring] = wilcoxon_z(scored[0], scored[1])
            result["index"][scoring], result.index_se[scoring] = index, variance**0.5
        result.n = n
