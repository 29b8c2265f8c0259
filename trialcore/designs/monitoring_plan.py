"""What the analyses of real patients need to know of a design, in terms that belong to no family.

Each family's ``monitoring`` module translates its designs into a `MonitoringPlan`. Arms are numbered as the engine
numbers them, with any control first.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from trialcore.designs.conduct import Columns, Conducted
from trialcore.designs.layout import Layout, layout_of
from trialcore.designs.priors import Weight
from trialcore.engine.allocation.shares import Shares, shares_among
from trialcore.engine.questions.adjusted import Adjustment
from trialcore.engine.rules.boundaries import GroupSequential
from trialcore.engine.rules.platform import PlatformBoundaries
from trialcore.engine.rules.posterior import PosteriorThresholds
from trialcore.engine.rules.predictive import PredictiveThresholds
from trialcore.engine.rules.predictive_by_information import PredictiveByInformation
from trialcore.engine.rules.prospect import model as prospect_model
from trialcore.engine.rules.prospect.rule import ProspectRule
from trialcore.engine.rules.victas import model as victas_model
from trialcore.engine.rules.victas.rule import VictasRule
from trialcore.stats.arrays import Array

PredictiveRule: TypeAlias = PredictiveThresholds | PredictiveByInformation
RankTest = Literal["van_elteren", "means"]


class BoundaryPlan(NamedTuple):
    """Group-sequential tests. A trial with no looks has just the last of them."""

    tests: Mapping[int, GroupSequential]  # by new arm; they differ only in a platform
    information: Mapping[int, float]  # by new arm: the whole that is planned, on the scale of a record
    rank_test: RankTest | None = None  # of free days, within any strata; None for the endpoint's own test
    benefit: str = "Benefit"  # the name of the test for it
    by_look: bool = False  # whether a boundary belongs to its look, and so does not follow the information
    has_futility: bool = False
    futility_in_words: str | None = None  # where more can be said of a stop than that z is under a boundary
    aims_at_boundaries: bool = True  # whether conditional power does, or else at the nominal critical value
    # (2, any): fractions of the information and the aim at each, where aims are interpolated and not solved again.
    aim_curve: Array | None = None
    design_drift: Callable[[], float] = lambda: math.nan  # with two arms: a whole trial's z under the planned effect
    platform: PlatformBoundaries | None = None


class PosteriorPlan(NamedTuple):
    rule: PosteriorThresholds
    thresholds: Mapping[str, tuple[float | None, ...]]  # by their keys in the design file, and then by analysis
    prior_cautions: Callable[[int], list[str]]  # given the number of outcomes


class PredictivePlan(NamedTuple):
    rule: PredictiveRule
    level: float  # of one side
    prior_cautions: Callable[[int], list[str]]


class VictasPlan(NamedTuple):
    rule: VictasRule
    primary_level: float
    mortality_level: float
    early_level: float | None  # of mortality, after a stop at an early look
    weak_priors: victas_model.Priors
    prior_weights: Callable[[bool], list[Weight]]  # given whether the look is an early one


class ProspectPlan(NamedTuple):
    rule: ProspectRule
    level: float
    factor_levels: list[str]  # the first factor's two, and then the second's
    resolution: Literal["days", "minutes"] | None  # of the scores, if the design states it
    balances_strata: bool
    weak_priors: prospect_model.Priors
    prior_weights: list[Weight]


RulePlan: TypeAlias = BoundaryPlan | PosteriorPlan | PredictivePlan | VictasPlan | ProspectPlan


@dataclass(frozen=True)
class MonitoringPlan(Layout):
    name: str
    seed: int
    max_n: int
    endpoint: Any  # one from ``endpoints``, or else free days with a ``horizon``, a ``scoring`` and a ``short`` name
    columns: Columns  # of a patient file, for messages
    opens_at: list[int]  # by arm
    caps: list[float]  # the size at which each arm is full, or infinity
    # The rule. Solving its boundaries can take seconds, so that waits until it is asked for.
    translate_rule: Callable[[], RulePlan]
    # What most designs leave as it is.
    timed_by: Literal["outcomes", "enrolled", "events"] = "outcomes"
    controlled: bool = True
    decisions: Sequence[IntEnum] = ()  # that a look can reach
    record_needs: tuple[str, ...] = ()  # the fields that each look's entry must hold, beyond its decision
    # Whether a record gives each arm's own verdict and boundaries. Otherwise it has one verdict for the trial, and
    # the alpha that was spent.
    records_each_arm: bool = False
    shares: Shares | None = None  # how arms that come and go by their own verdicts share the patients
    adjustment: Adjustment | None = None
    margin: float | None = None  # of non-inferiority, as the design gives it
    margin_gain: float = 0.0  # the same, on the scale of the test
    planned_events: float | None = None  # for a time to an event
    follow_up_days: float = math.inf  # after the last patient's enrolment
    rounds_days_up: bool = False  # whether part of a free day counts as one, or is rounded to the nearest

    @cached_property
    def rule(self) -> RulePlan:
        return self.translate_rule()

    @property
    def contenders(self) -> range:
        """The arms that can win."""
        return range(1 if self.controlled else 0, len(self.arms))

    @property
    def is_platform(self) -> bool:
        return any(self.opens_at) or any(map(math.isfinite, self.caps))

    @property
    def follows_events(self) -> bool:
        return self.planned_events is not None

    @property
    def adapts_shares(self) -> bool:
        return self.shares is not None and self.shares.adapts

    def shares_among(self, arms: Collection[int], chances_best: Array) -> dict[str, float]:
        """Each arm's probability for the next patient, when only these are open."""
        assert self.shares is not None
        return dict(zip(self.arms, shares_among(self.shares, self.ratios, chances_best, arms).tolist(), strict=True))

    def number_of(self, look: int) -> int:
        """That of the analysis that is planned at this count, from 0. The final analysis has the last."""
        return self.sizes.index(look)


def plan_with(design: Conducted, translate_rule: Callable[[], RulePlan], **particulars: Any) -> MonitoringPlan:
    """What every design says in the same way, with the fields in which this one is particular."""
    layout = layout_of(design)
    shared: dict[str, Any] = {
        "name": design.trial.name,
        "seed": design.simulation.seed,
        "max_n": design.max_n,
        "endpoint": design.endpoint,
        "columns": design.data.columns,
        "opens_at": [0] * len(layout.arms),
        "caps": [math.inf] * len(layout.arms),
    }
    return MonitoringPlan(translate_rule=translate_rule, **(vars(layout) | shared | particulars))
