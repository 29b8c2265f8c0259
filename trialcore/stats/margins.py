"""The predictive probability that a rank test will succeed, from the moments of its margin.

The *margin* is the test's statistic less its critical value. It is taken as linear in the final counts, so that each
unknown patient adds the *slope* of the cell in which that patient falls. A model supplies the margin's mean and
variance. This module measures how far from normal it is.
"""

import math
from typing import NamedTuple

from trialcore.stats.arrays import Array
from trialcore.stats.edgeworth import chance_positive
from trialcore.stats.jit import no_refcount


class Approximation(NamedTuple):
    chance: float
    doubt: float  # a bound on the error of the chance's normal quantile; infinite if the chance says nothing


class Shape(NamedTuple):
    """The ways in which a margin is not normal."""

    skewness: float
    unknown_share: float  # of all patients; the larger it is, the more the skewness depends on the model
    fourth_moment: float  # of the patients' own terms, over the variance squared; it bounds the excess kurtosis
    sparseness: float  # one over the outcomes known in an arm, averaged by the arms' shares of the variance
    step: float  # in standard deviations: the gap between the margin's possible values, where ties leave gaps


@no_refcount
def shape_of(probabilities: Array, slopes: Array, known: Array, unknown: Array) -> Shape:
    """For cell probabilities and slopes (arms, cells), and each arm's patients. Cells that tie must be merged.

    The moments are those of a Dirichlet-multinomial that is worth the known outcomes. A model's own posterior is
    somewhat tighter, but its skewness is nearly the same.
    """
    variance = third = fourth = sparseness = 0.0
    squared_gaps = blur = 0.0
    for arm in range(len(known)):
        mean = 0.0
        commonest = 0
        for cell in range(slopes.shape[1]):
            mean += probabilities[arm, cell] * slopes[arm, cell]
            if probabilities[arm, cell] > probabilities[arm, commonest]:
                commonest = cell
        own_variance = own_third = own_fourth = 0.0
        for cell in range(slopes.shape[1]):
            deviation = slopes[arm, cell] - mean
            weighted_square = probabilities[arm, cell] * deviation**2
            own_variance += weighted_square
            own_third += weighted_square * deviation
            own_fourth += weighted_square * deviation**2

        ratio = unknown[arm] / (known[arm] + 1)
        weight = unknown[arm] * (1 + ratio)
        variance += weight * own_variance
        third += weight * (1 + 2 * ratio) * own_third
        fourth += weight * (1 + 6 * ratio + 6 * ratio**2) * own_fourth
        sparseness += weight * own_variance / (known[arm] + 1)

        # The margin jumps by the gap between the commonest cell and the rest. Spread among the rest blurs the jumps.
        tied = min(probabilities[arm, commonest], 1 - 1e-12)
        gap = (slopes[arm, commonest] - mean) / (1 - tied)
        squared_gaps += unknown[arm] * gap**2
        blur += unknown[arm] * max(own_variance - tied * (1 - tied) * gap**2, 0.0)

    squared_gap = squared_gaps / unknown.sum()
    step = math.sqrt(squared_gap / variance) * math.exp(-blur / (squared_gap + 1e-300))
    unknown_share = unknown.sum() / (known.sum() + unknown.sum())
    return Shape(third / variance**1.5, unknown_share, fourth / variance**2, sparseness / variance, step)


@no_refcount
def approximate_chance(mean: float, variance: float, shape: Shape, model_doubt: float) -> Approximation:
    """The chance that the margin is positive, corrected for skewness.

    ``model_doubt`` bounds the error that the model's own mean and variance bring, where the chance is a half.

    The terms of the bound are those that the expansion leaves out. Their constants, here and in the models, cover the
    errors against the exact samplers on about 5,000 random looks, with a tenth or more to spare. They are fitted and
    not proved, so run the benchmark `bound` after any change.
    """
    central_doubt = model_doubt + (0.1 + 0.28 * shape.unknown_share) * abs(shape.skewness)
    central_doubt += 0.2 * shape.fourth_moment**2 + 0.4 * shape.sparseness + 0.3 * shape.step
    if not (variance > 0 and central_doubt < math.inf):  # either may be NaN, as when every outcome is sure to tie
        return Approximation(0.5, math.inf)
    # The error grows toward the tails, and fastest where a few patients' bounded ranks cut a tail short.
    squared_quantile = min(mean**2 / variance, 16.0)
    doubt = central_doubt * (1 + squared_quantile / 4) + 0.005 * shape.fourth_moment * squared_quantile**2
    if doubt > 0.3:  # so rough an expansion may give a few per cent to a result that the patients left cannot bring
        doubt *= 2
    skewness = min(max(shape.skewness, -1.0), 1.0)  # beyond this the expansion turns back on itself
    return Approximation(chance_positive(mean, variance, skewness, 0.0), doubt)
