"""What every kind of endpoint provides.

Arms are numbered with the control first. An arm's *gain* is how much better it truly does than the control, on the
scale of a margin: a difference, or the logarithm of a ratio.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeVar

from pydantic import Field

from trialcore.endpoints.adjusted.belief import RatioBelief
from trialcore.endpoints.adjusted.model_test import Asked, Method
from trialcore.endpoints.case_mix import ALIKE, CaseMix
from trialcore.endpoints.models.model import Belief, FollowUpPlan, Forecast, Patient, Prior
from trialcore.sections import Changes, Name, Section
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import pluggable


class Assumed(Section):
    """An endpoint's keys under `assumptions`. They describe a whole arm, whose patients have this mix of baselines."""

    _case_mix: CaseMix = ALIKE

    def case_mix(self) -> CaseMix:
        return self._case_mix


T = TypeVar("T", bound=Assumed)  # a truth: the endpoint's assumptions and effects together


@pluggable
class Law(Protocol):
    """How each arm's outcomes are distributed."""

    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        """Those of an arm's patients from its number ``first`` on.

        Each patient's *shift* is how far their baseline and the date move them toward a better outcome: in log odds,
        standard deviations or log hazard. ``shifts`` is empty if all are 0.
        """


@pluggable
class Test(Protocol):
    """The comparison of an arm with the control, for simulated and real patients alike."""

    def add_outcomes(self, totals: Array, arm: int, values: Array) -> None: ...

    def z_of(self, totals: Array, arm: int) -> float:
        """Positive when the arm does better than the null hypothesis says, and 0 when the data say nothing."""

    def estimate_of(self, totals: Array, arm: int) -> tuple[float, float]:
        """The effect, a ratio by its logarithm, and its standard error. NaN where there is none."""

    def is_informative(self, totals: Array, arm: int) -> bool:
        """Whether the data say anything. A z of 0 from data that do not is no evidence of futility."""

    def correction_bound(self, totals: Array, arm: int) -> float:
        """About the most by which an allowance for sparse data may move z from what the tuned forecast takes."""


@pluggable
class Recounted(Test, Protocol):
    """For an outcome that is read as a time. It changes as a patient is followed, so each look adds them all anew."""

    def forget_outcomes(self, totals: Array) -> None: ...


SKEW_WORDS = ", with an allowance for skewness where unequal arms and sparse data call for one"
OddsRatios = tuple[Annotated[float, Field(ge=1e-4, le=1e4)], ...]
SparseData = Annotated[
    Literal["corrected", "uncorrected"],
    Field(
        description="Whether the test is corrected for sparse data. corrected protects the type I error when events "
        "are rare, or the arms are small or unequal. uncorrected always uses the normal approximation.",
    ),
]
IntervalKind = Annotated[
    Literal["test", "wald"],
    Field(
        description="How the confidence interval is computed. test gives an interval that always agrees with the test. "
        "wald gives Wald's interval, which may disagree with the test.",
    ),
]


class Scale(NamedTuple):
    """On which an effect is reported."""

    name: str
    ratio: bool
    better: int  # 1 if more is better, and otherwise -1

    def shown(self, value: float) -> float:
        return math.exp(min(value, 700)) if self.ratio else value


class Words(NamedTuple):
    """Plain text, to go within sentences."""

    outcome: str  # what is recorded, and which way is better
    test: str
    estimate: str
    drift: str  # what a drift moves
    axes: tuple[str, str]  # of `Endpoint.curve`
    drift_unit: str = "log odds"


class Bad(NamedTuple):
    """The outcomes that are counted against an arm: those above ``low``, up to and with ``high``."""

    name: str
    low: float
    high: float


class Span(NamedTuple):
    """For a control in the workbench."""

    label: str
    low: float
    high: float
    step: float


class Endpoint(Section, Generic[T]):
    ASSUMED: ClassVar[type[Section]]  # its keys under `assumptions`
    EFFECTS: ClassVar[type[Section]]  # those of a scenario; a list has a value for each arm
    START: ClassVar[Changes]  # the fields of its starting file
    PRIORS: ClassVar[tuple[type[Prior], type[Prior]]]  # of its posterior, and of its forecast
    READ_AS: ClassVar[Literal["flag", "level", "number", "time", "support"]]  # in a patient file
    MARGIN_IS_RATIO: ClassVar[bool] = True
    ALTERNATIVES: ClassVar[tuple[str, ...]] = ()  # assumptions of which just one is given
    RESTATED: ClassVar[dict[str, str]] = {}  # each assumption that an effect's list gives again, and that list

    kind: str = Field(
        description="The kind of endpoint, such as binary, ordinal, continuous, time_to_event or free_days."
    )
    name: Name = Field(description="The endpoint's name as it would read within a sentence, such as death by day 28.")
    short: Name = Field(description="The endpoint's short name or abbreviation, which is used in tables.")
    horizon: int | None

    def law(self, truth: T, arms: int) -> Law:
        """Raises ValueError for a truth that cannot be."""
        raise NotImplementedError

    def law_at_margin(self, truth: T, arms: int) -> Law:
        """One under which a drift leaves the gains as they are, if `law` does not."""
        return self.law(truth, arms)

    def test(self, margin: float) -> Test:
        """Of the hypothesis that the gain is minus ``margin``."""
        raise NotImplementedError

    def method(self, asked: Asked) -> Method:
        """The same comparison, adjusted or stratified."""
        raise NotImplementedError

    def method_words(self, asked: Asked) -> tuple[str, str]:
        """Its test and its estimate, to go within sentences."""
        raise NotImplementedError

    def model_belief(self, asked: Asked, of_risks: bool) -> Any:
        """The `Belief` of that model. Only a binary endpoint's can be ``of_risks``."""
        return RatioBelief(float(self.scale().better), False)

    def no_totals(self, arms: int, patients: int) -> Array:
        """The zeros that the test adds outcomes to."""
        raise NotImplementedError

    def expected_totals(self, truth: T, arm: int, patients: float) -> Array:
        """An arm's row of the totals, in a trial with no luck."""
        raise NotImplementedError

    def gain(self, truth: T, arm: int) -> float:
        raise NotImplementedError

    def with_gains(self, truth: T, gains: Sequence[float]) -> Changes:
        """The effects that give each arm its gain, and leave the control as it is."""
        raise NotImplementedError

    def scale(self) -> Scale:
        raise NotImplementedError

    def words(self, margin: bool) -> Words:
        raise NotImplementedError

    def facts(self, truth: T, arm: int) -> dict[str, str]:
        """What an arm's simulated patients are like."""
        raise NotImplementedError

    def curve(self, truth: T, arm: int) -> tuple[Sequence[Any], Array]:
        """The same as a picture: bars over words, or a line over numbers."""
        raise NotImplementedError

    def described(self, values: Array) -> dict[str, str]:
        """What an arm's real patients were like."""
        raise NotImplementedError

    def fitted(self, values: Array) -> Changes:
        """The assumptions that a pilot's outcomes give."""
        raise NotImplementedError

    def nuisance(self, truth: T) -> tuple[str, list[tuple[str, Changes]]]:
        """The assumption that is least sure, and its values: lower, as it is, and higher."""
        raise NotImplementedError

    def spans(self, truth: T) -> dict[str, Span]:
        """The assumptions and effects that the workbench moves."""
        raise NotImplementedError

    def bad_outcomes(self, assumed: T) -> Bad:
        raise NotImplementedError

    def patient(self, truth: T, days: float) -> Patient:
        """A control who is followed for so long, for weighing a prior against."""
        return Patient(1.0)

    def contrasts(self, own: Array, control: Array) -> Array:
        """From two rows of a posterior sample, the effect on the scale of the estimate."""
        return self.scale().better * (own - control)

    def coded(self, values: Array, arms: int) -> tuple[Array, Array]:
        """Real outcomes as the test takes them, and the zeros to add them to."""
        return values, self.no_totals(arms, len(values))

    def has_events(self) -> bool:
        """Whether an outcome above zero is an event."""
        return self.READ_AS in ("flag", "time")

    def level_names(self) -> Sequence[str]:
        """For an outcome that is read as a level, worst first."""
        return ()

    def possible_gains(self, truth: T) -> tuple[float, float]:
        return -8.0, 8.0

    def effect_of(self, truth: T, arm: int) -> float:
        """On the scale of the estimate, or NaN if there is no one value. A ratio of odds or hazards compares patients
        who are alike at baseline."""
        return self.scale().better * self.gain(truth, arm)

    def effect_is_conditional(self) -> bool:
        """Whether the effect among patients who are alike differs from that between whole arms."""
        return self.MARGIN_IS_RATIO

    def effect_between_whole_arms(self, truth: T, arm: int) -> float:
        """Where it does. NaN if that has no one value."""
        return math.nan

    def expected_z(self, truth: T, arm: int, sizes: tuple[float, float], margin: float) -> float:
        """With so many outcomes in the control and in the arm."""
        totals = self.no_totals(2, 0)
        totals[:] = [self.expected_totals(truth, each, n) for each, n in zip((0, arm), sizes, strict=True)]
        return self.test(margin).z_of(totals, 1)

    def gain_from_adjusting(self, truth: T) -> float:
        """About the factor by which `expected_z` rises, if the analysis adjusts for every baseline variable."""
        raise NotImplementedError

    def degrees_of_freedom(self, controls: Any, treated: Any) -> Any:
        """About those of the interval for a comparison of so many simulated patients."""
        return math.inf

    def interval_z(self, totals: Array, effect: float) -> float:
        """The statistic that two arms' interval inverts. It is positive if the data point to more than ``effect``."""
        estimate, se = self.test(0.0).estimate_of(totals, 1)
        return (estimate - effect) / se

    def interval_follows_test(self) -> bool:
        return getattr(self, "interval", "test") == "test"

    def former_methods(self) -> dict[str, Any]:
        """Its fields that had another value in the first release, when a file could not state them."""
        return {"sparse_data": "uncorrected", "interval": "wald"}

    def belief(self, prior: Prior) -> Belief:
        return prior.belief(self.scale().better)

    def forecast(self, prior: Prior, plan: FollowUpPlan) -> Forecast:
        return prior.forecast(self.scale().better, plan)

    def model_words(self, prior: Prior) -> str:
        return prior.model()

    def path_words(self, prior: Prior, forecasting: bool) -> tuple[str, str]:
        return prior.methods(forecasting)

    def rebased(self, truth: T, changes: Changes) -> Changes:
        """Changed assumptions, with whatever keeps this truth's effects under them, as `held_effect` measures them.

        Raises ValueError if the changed control leaves no room for such an effect.
        """
        return changes

    def held_effect(self, truth: T) -> str:
        """What stays the same when the control's outcomes move, such as "the risk difference"."""
        return f"the {self.scale().name.lower()}"

    def drift_in_controls(self, truth: T, drift: float) -> str:
        """What a drift of this size in all does to the controls, such as "the control rate from 35% to 30%"."""
        raise NotImplementedError

    def departures(self, truth: T, arms: int) -> dict[str, Changes]:
        """Effects like this truth's, but not of the form that the test is best for."""
        return {}

    def recorded(self, values: Array) -> Array:
        """Simulated outcomes as a real patient's would be read."""
        return values

    def real_totals(self, values: Array, arm: Array, arms: int) -> Array:
        totals, test = self.no_totals(arms, len(values)), self.test(0.0)
        for each in range(arms):
            test.add_outcomes(totals, each, values[arm == each])
        return totals
