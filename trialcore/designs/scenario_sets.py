"""The scenarios that a report's curves and grids run through, and what their simulated patients are like."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import Scenario
from trialcore.sections import Changes
from trialcore.stats.arrays import Array
from trialcore.stats.outcomes import mean_and_sd
from trialcore.stats.scoring import death_as_zero


class Curve(NamedTuple):
    """The scenarios that a power curve joins, by their place along its axis."""

    label: str
    points: Mapping[float, Scenario]


class Grid(NamedTuple):
    """A scenario for each combination of some settings, the first varying slowest."""

    axes: Mapping[str, Sequence[str]]  # each setting's name, and the labels of its values
    scenarios: Sequence[Scenario]
    start: int  # the one to show first
    most_trials: int | None = None  # for a scenario that the report does not simulate anyway


class ArmOutcomes(NamedTuple):
    """How an arm's simulated patients fare."""

    facts: Mapping[str, str]
    values: Sequence[Any]  # words, which are drawn as bars; or numbers, which are drawn as a line
    shares: Array
    mean_free_days: float | None = None  # with a death as zero days


class ScoringStudy(NamedTuple):
    """For a design that sets the three scorings of free days side by side."""

    studies: Mapping[str, Changes]  # the scenario of each, by its name
    sizes: Sequence[int]
    mortality_effects: Sequence[float]
    survivor_effects: Sequence[float]
    power: float
    alpha: float  # one-sided
    cells: Callable[[Any], Array]  # a scenario's, as `OneAnalysis` has them


class OneAnalysis(NamedTuple):
    """The planned effect in a trial with one analysis, no strata, no crossover and no withdrawal."""

    cells: Array  # by arm: the probabilities of each day of death, and then of each count of free days
    alpha: float  # one-sided
    power: float
    difference: float  # in mean free days
    sd: float
    crossover: float  # that the real trial must allow for


def free_day_outcomes(cells: Array) -> ArmOutcomes:
    """From the probabilities of death, and then of 0, 1, ... free days."""
    dead, alive = cells[0], cells[1:]
    days = np.arange(len(alive))
    facts = {"Died": f"{dead:.1%}", "Alive, no free day": f"{alive[0]:.1%}"}
    if alive[1:].sum():
        facts["Mean free days of the rest"] = f"{np.average(days[1:], weights=alive[1:]):.1f}"
    if alive.sum():
        facts["Survivors' mean (SD)"] = "{:.1f} ({:.1f})".format(*mean_and_sd(alive / alive.sum()))
    mean = float(death_as_zero(cells[None])[0] @ days)
    facts["Mean, death as zero"] = f"{mean:.1f}"
    return ArmOutcomes(facts, ["Died", *map(str, days)], cells, mean)


def with_deaths_together(cells: Array) -> Array:
    """From an arm's probabilities by day of death and then free days, those that `free_day_outcomes` takes."""
    horizon = len(cells) // 2
    return np.r_[cells[:horizon].sum(), cells[horizon:]]
