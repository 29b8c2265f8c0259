"""A measurement, compared by Welch's t. Simulated ones are normal, with one standard deviation in all arms."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from trialcore.display.text import number
from trialcore.endpoints.adjusted.belief import MeanBelief
from trialcore.endpoints.adjusted.coefficient import MeanDifference
from trialcore.endpoints.adjusted.model_test import Asked, Method
from trialcore.endpoints.endpoint import Assumed, Bad, Endpoint, Scale, Span, Words
from trialcore.endpoints.models.means import COUNT, MEAN, SQUARES, FlatPrior
from trialcore.endpoints.models.model import Belief, FollowUpPlan, Forecast, Prior
from trialcore.endpoints.models.separate_variances import SeparateVariances
from trialcore.sections import Changes, Section
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount
from trialcore.stats.regression.linear import Linear
from trialcore.stats.student import z_of_t

_MOST_EXPLAINED = 0.999  # of the variance
Mean = Annotated[float, Field(ge=-1e9, le=1e9)]


class Assumptions(Assumed):
    mean: Mean = Field(description="The mean outcome of control patients.")
    sd: float = Field(
        ge=1e-6, le=1e9, description="The standard deviation of the outcome, which is the same in every arm."
    )


class Effects(Section):
    means: tuple[Mean, ...] | None = Field(None, description="The mean outcome in each arm.")


class ContinuousTruth(Assumptions, Effects):
    pass


class Normals(NamedTuple):
    means: Array
    sd: float  # among patients who are alike at baseline
    per_shift: float  # the move in the mean

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        draws.fill_normals(stream, first, out)
        mean, sd, per_shift = self.means[arm], self.sd, self.per_shift
        for k in range(len(out)):
            out[k] = mean + sd * out[k]
        for k in range(len(shifts)):
            out[k] += per_shift * shifts[k]


@no_refcount
def _difference(totals: Array, arm: int, pooled: bool) -> tuple[float, float, float]:
    """With its standard error, which is NaN if there is none, and the degrees of freedom of that."""
    n0, n1, squares = totals[0, COUNT], totals[arm, COUNT], totals[0, SQUARES] + totals[arm, SQUARES]
    if min(n0, n1) == 0:
        return math.nan, math.nan, math.nan
    difference = totals[arm, MEAN] - totals[0, MEAN]
    enough = n0 + n1 > 2 if pooled else min(n0, n1) > 1
    if not enough or squares <= 1e-26 * (n0 * totals[0, MEAN] ** 2 + n1 * totals[arm, MEAN] ** 2):
        return difference, math.nan, math.nan
    if pooled:
        return difference, math.sqrt(squares / (n0 + n1 - 2) * (1 / n0 + 1 / n1)), n0 + n1 - 2
    of_control, of_arm = totals[0, SQUARES] / (n0 - 1) / n0, totals[arm, SQUARES] / (n1 - 1) / n1
    df = (of_control + of_arm) ** 2 / (of_control**2 / (n0 - 1) + of_arm**2 / (n1 - 1))
    return difference, math.sqrt(of_control + of_arm), df


class TwoMeans(NamedTuple):
    better: float
    margin: float
    pooled: bool

    @no_refcount
    def add_outcomes(self, totals: Array, arm: int, values: Array) -> None:
        if len(values):
            origin, total, squares = totals[arm, MEAN] if totals[arm, COUNT] else values[0], 0.0, 0.0
            for k in range(len(values)):  # about a nearby origin, so that a large mean costs no precision
                total, squares = total + (values[k] - origin), squares + (values[k] - origin) ** 2
            n = totals[arm, COUNT] = totals[arm, COUNT] + len(values)
            totals[arm, MEAN] = origin + total / n
            totals[arm, SQUARES] += squares - total * total / n

    @no_refcount
    def z_of(self, totals: Array, arm: int) -> float:
        difference, se, df = _difference(totals, arm, self.pooled)
        return z_of_t((self.better * difference + self.margin) / se, df) if se > 0 else 0.0

    @no_refcount
    def estimate_of(self, totals: Array, arm: int) -> tuple[float, float]:
        difference, se, _ = _difference(totals, arm, self.pooled)
        return difference, se

    @no_refcount
    def is_informative(self, totals: Array, arm: int) -> bool:
        return _difference(totals, arm, self.pooled)[1] > 0

    @no_refcount
    def correction_bound(self, totals: Array, arm: int) -> float:
        return 0.0


def _mean(truth: ContinuousTruth, arm: int) -> float:
    return truth.means[arm] if truth.means else truth.mean


class Continuous(Endpoint[ContinuousTruth]):
    ASSUMED: ClassVar = Assumptions
    EFFECTS: ClassVar = Effects
    PRIORS: ClassVar = FlatPrior, FlatPrior
    READ_AS: ClassVar = "number"
    MARGIN_IS_RATIO: ClassVar = False
    RESTATED: ClassVar = {"mean": "means"}
    START: ClassVar = {
        "endpoint": {"name": "organ failure score on day 7", "short": "Score", "horizon": 7, "better": "lower"},
        "max_n": 320,
        "looks": [160],
        "assumptions": {"mean": 8, "sd": 4, "accrual_per_month": 15},
        "scenarios": [{"name": "Planned", "means": [8, 6.5]}],
    }

    kind: Literal["continuous"] = Field(description="The kind of endpoint. continuous is a measurement.")
    horizon: int = Field(
        ge=0,
        le=3650,
        description="The days from randomization until a patient's outcome is known. Write 0 if the outcome is known "
        "at once.",
    )
    better: Literal["lower", "higher"] = Field(
        description="Whether a lower or a higher value of the outcome is better."
    )
    variance: Literal["separate", "pooled"] = Field(
        "separate",
        description="How the test estimates the variance. separate gives each arm its own variance, as in Welch's "
        "test. pooled uses one variance for all arms, as in Student's test, whose type I error is wrong if the arms "
        "differ in both size and variance.",
    )

    def law(self, truth: ContinuousTruth, arms: int) -> Normals:
        explained = truth.case_mix().variance()
        if explained >= _MOST_EXPLAINED:
            raise ValueError(
                f"the baseline's effects would explain {explained:.0%} of the outcome's variance. An effect is in "
                "standard deviations of the outcome, and that of a number is for each of its units"
            )
        means = np.array([_mean(truth, arm) for arm in range(arms)], float)
        return Normals(means, truth.sd * math.sqrt(1 - explained), self.scale().better * truth.sd)

    def gain_from_adjusting(self, truth: ContinuousTruth) -> float:
        return 1 / math.sqrt(1 - truth.case_mix().variance())

    def test(self, margin: float) -> TwoMeans:
        return TwoMeans(float(self.scale().better), margin, self.variance == "pooled")

    def _pools(self, asked: Asked) -> bool:
        """With two equal arms, the usual standard error holds even if their spreads differ."""
        return self.variance == "pooled" or asked.two_equal_arms

    def method(self, asked: Asked) -> Method:
        test = MeanDifference(float(self.scale().better), asked.margin, self._pools(asked))
        return Method(Linear(), test, 0, has_intercept=True)

    def method_words(self, asked: Asked) -> tuple[str, str]:
        spread = "one residual variance" if self._pools(asked) else "a residual variance for each arm"
        return (
            f"the t test in a linear regression with {spread}, with t turned into the z of the same p-value",
            "that model's difference in means, with its t interval",
        )

    def model_belief(self, asked: Asked, of_risks: bool) -> MeanBelief:
        return MeanBelief(float(self.scale().better), self._pools(asked))

    def no_totals(self, arms: int, patients: int) -> Array:
        return np.zeros((arms, 3))

    def expected_totals(self, truth: ContinuousTruth, arm: int, patients: float) -> Array:
        return np.array([patients, _mean(truth, arm), max(patients - 1, 0) * truth.sd**2])

    def gain(self, truth: ContinuousTruth, arm: int) -> float:
        return self.scale().better * (_mean(truth, arm) - _mean(truth, 0))

    def with_gains(self, truth: ContinuousTruth, gains: Sequence[float]) -> Changes:
        return {"means": [round(_mean(truth, 0) + self.scale().better * gain, 12) + 0.0 for gain in gains]}

    def possible_gains(self, truth: ContinuousTruth) -> tuple[float, float]:
        return -100 * truth.sd, 100 * truth.sd

    def degrees_of_freedom(self, controls: Any, treated: Any) -> Any:
        if self.variance == "pooled":
            return np.maximum(controls + treated - 2, 1)
        n0, n1 = np.maximum(controls, 2), np.maximum(treated, 2)
        return (1 / n0 + 1 / n1) ** 2 / (1 / n0**2 / (n0 - 1) + 1 / n1**2 / (n1 - 1))

    def interval_z(self, totals: Array, effect: float) -> float:
        return TwoMeans(1.0, -effect, self.variance == "pooled").z_of(totals, 1)

    def former_methods(self) -> dict[str, Any]:
        return {"variance": "pooled"}

    def _model(self, prior: Prior) -> Prior:
        return prior if self.variance == "pooled" else SeparateVariances()

    def belief(self, prior: Prior) -> Belief:
        return super().belief(self._model(prior))

    def forecast(self, prior: Prior, plan: FollowUpPlan) -> Forecast:
        return super().forecast(self._model(prior), plan)

    def model_words(self, prior: Prior) -> str:
        return super().model_words(self._model(prior))

    def path_words(self, prior: Prior, forecasting: bool) -> tuple[str, str]:
        return super().path_words(self._model(prior), forecasting)

    def bad_outcomes(self, assumed: ContinuousTruth) -> Bad:
        limits = (assumed.mean, math.inf) if self.better == "lower" else (-math.inf, assumed.mean)
        return Bad(f"{'Above' if self.better == 'lower' else 'Below'} {assumed.mean:g}".replace("-", "−"), *limits)

    def scale(self) -> Scale:
        return Scale("Difference in means", False, 1 if self.better == "higher" else -1)

    def words(self, margin: bool) -> Words:
        test, whose = "Welch's t test, which lets the arms differ in spread", "Welch's"
        if self.variance == "pooled":
            test, whose = "Student's t test, with the two arms' variances pooled", "Student's"
        return Words(
            f"It is a measurement, and a {self.better} value is better",
            f"{test}, and with t turned into the z of the same p-value",
            f"the difference in means, with {whose} interval",
            "the mean, in standard deviations,",
            (self.short, "Density"),
            "SD",
        )

    def facts(self, truth: ContinuousTruth, arm: int) -> dict[str, str]:
        return {"Mean": f"{_mean(truth, arm):.6g}".replace("-", "−"), "SD": f"{truth.sd:.6g}"}

    def curve(self, truth: ContinuousTruth, arm: int) -> tuple[Sequence[float], Array]:
        z = np.linspace(-3.5, 3.5, 141)
        return list(_mean(truth, arm) + truth.sd * z), np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / truth.sd

    def described(self, values: Array) -> dict[str, str]:
        low, middle, high = map(number, np.quantile(values, [0.25, 0.5, 0.75]))
        sd = number(values.std(ddof=1)) if len(values) > 1 else ""
        return {"Mean": number(values.mean()), "SD": sd, "Median [quartiles]": f"{middle} [{low}, {high}]"}

    def fitted(self, values: Array) -> Changes:
        return {"mean": float(f"{values.mean():.6g}"), "sd": float(f"{values.std(ddof=1):.6g}")}

    def nuisance(self, truth: ContinuousTruth) -> tuple[str, list[tuple[str, Changes]]]:
        return "SD", [(f"{truth.sd * times:.4g}", {"sd": truth.sd * times}) for times in (0.8, 1, 1.25)]

    def rebased(self, truth: ContinuousTruth, changes: Changes) -> Changes:
        if not truth.means or "mean" not in changes:
            return changes
        move = changes["mean"] - _mean(truth, 0)
        return changes | {"means": [round(mean + move, 12) + 0.0 for mean in truth.means]}

    def drift_in_controls(self, truth: ContinuousTruth, drift: float) -> str:
        first = _mean(truth, 0)
        last = first + self.scale().better * drift * truth.sd
        return f"the control mean from {number(first)} to {number(last)}"

    def spans(self, truth: ContinuousTruth) -> dict[str, Span]:
        step = 10.0 ** math.floor(math.log10(truth.sd / 20))
        low, high, most = (
            step * round(x / step)
            for x in (_mean(truth, 0) - 2 * truth.sd, _mean(truth, 0) + 2 * truth.sd, 3 * truth.sd)
        )
        return {"means": Span("Mean", low, high, step), "sd": Span("SD", step, most, step)}
