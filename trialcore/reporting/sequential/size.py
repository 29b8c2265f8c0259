"""A group-sequential design's sample size, by formula and by simulation."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from trialcore.designs.sequential.spec import Sequential, cell_probabilities, planned
from trialcore.reporting import plots
from trialcore.simulation.sizing import Sizing
from trialcore.stats.outcomes import mean_and_sd
from trialcore.stats.scoring import scored


def difference_and_sd(design: Sequential) -> tuple[float, float]:
    """As the design file gives them, or else as its planned effect implies."""
    given = design.sample_size
    if given.difference and given.sd:
        return given.difference, given.sd
    means, sds = np.transpose(
        [mean_and_sd(scored(arm, "free_days")) for arm in cell_probabilities(design, planned(design))]
    )
    return float(means[1] - means[0]), float(np.sqrt(np.mean(sds**2)))


def quantiles(design: Sequential) -> tuple[float, float]:
    """For the level and the power, to the two decimals that a protocol prints."""
    side = design.boundaries.alpha / design.boundaries.sides
    return round(float(-ndtri(side)), 2), round(float(ndtri(design.sample_size.power)), 2)


def by_formula(design: Sequential) -> float:
    """Patients an arm for comparing two means."""
    difference, sd = difference_and_sd(design)
    return 2 * (sum(quantiles(design)) * sd / difference) ** 2 if difference > 0 else math.inf


def with_crossover(design: Sequential, per_arm: float) -> int:
    """Crossover dilutes the effect by its share, and so the information by that squared."""
    return math.ceil(round(per_arm / (1 - design.assumptions.crossover) ** 2, 9))


def sizing(design: Sequential) -> Sizing:
    """The planned effect with one analysis, no strata, no crossover and no withdrawal."""
    side, runs = design.boundaries.alpha / design.boundaries.sides, design.simulation
    return Sizing(cell_probabilities(design, planned(design)), design.endpoint.scoring, side, runs.seed, runs.trials)


def power_figure(design: Sequential) -> Figure:
    sizes = np.unique(np.linspace(0.15, 0.7, 12) * design.max_n // 1 + 2).astype(int)
    power, se = np.transpose([sizing(design).power(int(n)) for n in sizes])
    figure, axes = plots.canvas(3)
    axes.errorbar(sizes, power, 2 * se, fmt="o-", markersize=3)
    plots.threshold(axes, design.sample_size.power, "Target")
    axes.set(xlabel="Patients an arm", ylabel="Power")
    return figure
