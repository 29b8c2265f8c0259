"""What every Bayesian model provides. Each has a tuned way to its probabilities, and an exact sampler.

A set of arms is a whole number with a bit for each. Margins are gains.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from trialcore.sections import Changes, Section
from trialcore.stats.arrays import Array
from trialcore.stats.independent import new_grid
from trialcore.stats.jit import no_refcount, pluggable
from trialcore.stats.odds_posterior import Fit, new_fit

TABLE_ROWS = 32
EFFECT_SD = 2.5  # the default prior's, of a log ratio between two arms


class Workspace(NamedTuple):
    """Where a model keeps what it has learnt."""

    grid: Array
    fit: Fit
    table: Array
    sample: Array  # (arms, draws)


def new_workspace(arms: int, cells: int, draws: int) -> Workspace:
    return Workspace(new_grid(arms), new_fit(arms, cells), np.empty((TABLE_ROWS, 24)), np.empty((arms, draws)))


@pluggable
class Belief(Protocol):
    """The posterior of how well each arm does. The last four speak of the totals that were last learnt."""

    def learn_from(self, totals: Array, work: Workspace) -> tuple[float, float]:
        """Returns how far out a tuned chance may be, as a normal quantile, for two arms and for more. Both are NaN if
        the arms that have an outcome still have no posterior."""

    def chance_ahead(self, work: Workspace, arm: int, other: int, margin: float) -> float:
        """That an arm's gain over another is more than the margin."""

    def chances_best(self, work: Workspace, among: int, out: Array) -> None:
        """For each of three or more arms."""

    def chance_alike(self, work: Workspace, among: int, margin: float) -> float:
        """That the best of three or more gains less than the margin over the worst."""

    def draw_sample(self, rng: Array, work: Workspace, tuned: bool) -> None:
        """Fill the sample with values whose differences are gains. If ``tuned``, they may be spread evenly."""


class Outlook(NamedTuple):
    """A trial of two arms at a look, and the patients who are still to give an outcome."""

    totals: Array
    seen: Array  # by arm: each outcome so far, of which so many are `known`
    known: Array
    elapsed: Array  # beside a time to an event: the days since randomization, or NaN if follow-up is over
    pending: Array
    new: tuple[int, int]  # who would be enrolled
    days_since_arrival: float  # days since the last patient was


class Bar(NamedTuple):
    """What the final z must reach."""

    critical: float
    two_sided: bool


@pluggable
class Forecast(Protocol):
    """The final test, as the posterior predicts it."""

    def can_forecast(self, totals: Array) -> bool:
        """Once each arm has an outcome."""

    def chance_to_clear(self, outlook: Outlook, bar: Bar, spare: Array, work: Workspace) -> tuple[float, float]:
        """Its approximate chance of significance, and how far out that may be as a normal quantile."""

    def draw_rest(self, rng: Array, outlook: Outlook, totals: Array, work: Workspace) -> None:
        """Make the totals those of one finished trial."""


class FollowUpPlan(NamedTuple):
    """How long patients will be followed. Infinite stands for no limit."""

    horizon: float
    follow_up: float  # days after the last is enrolled
    arrivals: Array  # the day on which each is expected


class Patient(NamedTuple):
    """What one control patient is expected to tell."""

    information: float  # on the scale of a log ratio
    months: float = 0.0  # of follow-up


class Prior(Section):
    """Alike in all arms. ``better`` is 1 if a higher rate, mean or hazard is, and otherwise -1."""

    def is_conjugate(self) -> bool:
        """Whether it states a prior that only a model of the arms alone can have."""
        return False

    def in_force(self, has_a_model: bool) -> Self:
        """With the default filled in, for a regression model or else for the arms alone."""
        return self

    def effect_sd(self) -> float:
        """In a regression model, that of any two arms' log ratio. 0 stands for a flat prior."""
        return 0.0

    def belief(self, better: int) -> Belief:
        raise NotImplementedError

    def forecast(self, better: int, plan: FollowUpPlan) -> Forecast:
        raise NotImplementedError

    def model(self) -> str:
        """The likelihood and the prior, in plain sentences."""
        raise NotImplementedError

    def methods(self, forecasting: bool) -> tuple[str, str]:
        """The tuned path and the exact one, to follow "it"."""
        raise NotImplementedError

    def worth(self, patient: Patient) -> float:
        """In patients an arm."""
        raise NotImplementedError

    def others(self) -> dict[str, Changes]:
        """A weaker one and a stronger, by name."""
        return {}


@no_refcount
def copy_totals(source: Array, target: Array) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


def other_effect_sds(key: str, label: str, sd: float) -> dict[str, Changes]:
    """For `Prior.others`."""
    scaled = (min(max(round(times * sd, 6), 0.01), 10) for times in (2, 0.25))
    return {f"{label} {each:g}": {key: each} for each in scaled}
