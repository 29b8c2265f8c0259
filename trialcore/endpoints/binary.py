"""An event that a patient has or does not have. An outcome is 1 or 0."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from trialcore.display.text import percent
from trialcore.endpoints.adjusted.belief import RatioBelief
from trialcore.endpoints.adjusted.coefficient import LogRatio
from trialcore.endpoints.adjusted.model_test import SPARSE_WORDS, Asked, Method
from trialcore.endpoints.adjusted.risks import DIFFERENCE, RATIO, AdjustedRates
from trialcore.endpoints.adjusted.stratified import MantelHaenszel
from trialcore.endpoints.endpoint import (
    SKEW_WORDS,
    Assumed,
    Bad,
    Endpoint,
    IntervalKind,
    OddsRatios,
    Scale,
    Span,
    SparseData,
    Words,
)
from trialcore.endpoints.models.model import FollowUpPlan, Patient, Prior
from trialcore.endpoints.models.rates import Betas, RatePrior
from trialcore.sections import Changes, Probability, Section
from trialcore.stats import draws, score_intervals
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount
from trialcore.stats.outcomes import at_odds
from trialcore.stats.proportions import score_z
from trialcore.stats.regression.logistic import Logistic
from trialcore.stats.sparse_counts import corrected_z

_NO, _YES = 0, 1  # columns of the totals
_EFFECTS = {"difference": "Risk difference", "ratio": "Risk ratio", "odds_ratio": "Odds ratio"}


class Assumptions(Assumed):
    rate: Probability = Field(description="The proportion of control patients who have the event.")


class Effects(Section):
    rates: tuple[Probability, ...] | None = Field(
        None, description="The proportion of patients who have the event, in each arm."
    )
    odds_ratios: OddsRatios | None = Field(
        None,
        description="The odds ratio of a better outcome in each arm, among patients who are alike at baseline. Use "
        "this in place of rates.",
    )


class BinaryTruth(Assumptions, Effects):
    pass


class Rates(NamedTuple):
    rates: Array  # at a shift of 0
    better: float  # 1 if a shift raises the odds of the event, and otherwise -1
    parallel: bool = False  # whether it moves only the control's, and the others keep their distance from that

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        draws.fill_uniforms(stream, first, out)
        rate, better = self.rates[arm], self.better
        moving = self.rates[0] if self.parallel else rate
        for k in range(len(shifts)):
            out[k] -= draws.shifted_quantile(moving, better * shifts[k]) - moving
        for k in range(len(out)):
            out[k] = out[k] < rate


class TwoRates(NamedTuple):
    better: float
    margin: float
    effect: int
    corrected: bool

    @no_refcount
    def add_outcomes(self, totals: Array, arm: int, values: Array) -> None:
        events = 0
        for k in range(len(values)):
            events += values[k] > 0
        totals[arm, _NO] += len(values) - events
        totals[arm, _YES] += events

    @no_refcount
    def z_of(self, totals: Array, arm: int) -> float:
        x0, n0, x1, n1 = totals[0, _YES], totals[0].sum(), totals[arm, _YES], totals[arm].sum()
        if self.corrected:
            return self.better * corrected_z(x1, n1, x0, n0, -self.better * self.margin + 0.0) + 0.0
        return self.better * score_z(x1, n1, x0, n0, -self.better * self.margin + 0.0) + 0.0

    @no_refcount
    def is_informative(self, totals: Array, arm: int) -> bool:
        return min(totals[0, _YES] + totals[arm, _YES], totals[0, _NO] + totals[arm, _NO]) > 0

    @no_refcount
    def correction_bound(self, totals: Array, arm: int) -> float:
        return 0.0  # its forecast makes the allowance itself

    @no_refcount
    def estimate_of(self, totals: Array, arm: int) -> tuple[float, float]:
        """Wald's. If a cell is empty, a difference has Agresti and Caffo's error, and a ratio adds half to each."""
        a, b, c, d = totals[arm, _YES], totals[arm, _NO], totals[0, _YES], totals[0, _NO]
        if a + b == 0 or c + d == 0 or (self.effect != DIFFERENCE and a + c == 0):
            return math.nan, math.nan
        difference = a / (a + b) - c / (c + d)
        more = (min(a, b, c, d) == 0) * (1.0 if self.effect == DIFFERENCE else 0.5)
        a, b, c, d = a + more, b + more, c + more, d + more
        if self.effect == DIFFERENCE:
            return difference, math.sqrt(a * b / (a + b) ** 3 + c * d / (c + d) ** 3)
        if self.effect == RATIO:
            return math.log(a / (a + b) / (c / (c + d))), math.sqrt(b / a / (a + b) + d / c / (c + d))
        return math.log(a * d / (b * c)), math.sqrt(1 / a + 1 / b + 1 / c + 1 / d)


class Binary(Endpoint[BinaryTruth]):
    ASSUMED: ClassVar = Assumptions
    EFFECTS: ClassVar = Effects
    PRIORS: ClassVar = RatePrior, RatePrior
    READ_AS: ClassVar = "flag"
    MARGIN_IS_RATIO: ClassVar = False
    RESTATED: ClassVar = {"rate": "rates"}
    START: ClassVar = {
        "endpoint": {"name": "death by day 28", "short": "Death", "horizon": 28, "better": "lower"},
        "max_n": 1500,
        "looks": [500, 1000],
        "assumptions": {"rate": 0.35, "accrual_per_month": 45},
        "scenarios": [{"name": "Planned", "rates": [0.35, 0.27]}],
    }

    kind: Literal["binary"] = Field(
        description="The kind of endpoint. binary is an event that a patient has or does not have."
    )
    horizon: int = Field(
        ge=0,
        le=3650,
        description="The days from randomization until a patient's outcome is known. Write 0 if the outcome is known "
        "at once.",
    )
    better: Literal["lower", "higher"] = Field(description="Whether a lower or a higher rate of the event is better.")
    effect: Literal["difference", "ratio", "odds_ratio"] = Field(
        "difference",
        description="The measure of the treatment effect in reports: difference, ratio or odds_ratio. The choice does "
        "not change the test.",
    )
    margin_scale: Literal["difference"] | None = Field(
        None,
        description="Write difference to confirm that a margin is a difference in rates. This is needed if the design "
        "has a margin and endpoint.effect is ratio or odds_ratio.",
    )
    sparse_data: SparseData = "corrected"
    interval: IntervalKind = "test"

    def _worst_first(self, rate: float) -> Array:
        """The shares of the worse outcome and of the better."""
        return np.array([rate, 1 - rate])[:: -self.scale().better]

    def _event_share(self, shares: Array) -> float:
        return float(shares[0 if self.better == "lower" else 1])

    def _rate(self, truth: BinaryTruth, arm: int) -> float:
        """Of the whole arm."""
        if truth.rates and truth.odds_ratios:
            raise ValueError("give rates or odds_ratios, not both")
        if truth.rates:
            return truth.rates[arm]
        if not truth.odds_ratios or truth.odds_ratios[arm] == 1:
            return truth.rate
        log_odds = math.log(truth.odds_ratios[arm])
        return self._event_share(truth.case_mix().with_odds_ratio(self._worst_first(truth.rate), log_odds))

    def _typical_rate(self, truth: BinaryTruth, arm: int) -> float:
        """Of a patient whose shift is 0."""
        return self._event_share(truth.case_mix().typical(self._worst_first(self._rate(truth, arm))))

    def law(self, truth: BinaryTruth, arms: int) -> Rates:
        return Rates(np.array([self._typical_rate(truth, arm) for arm in range(arms)]), float(self.scale().better))

    def law_at_margin(self, truth: BinaryTruth, arms: int) -> Rates:
        """Patients who differ at baseline cannot all keep one distance in risk."""
        return self.law(truth, arms)._replace(parallel=not truth.case_mix().variance())

    def gain_from_adjusting(self, truth: BinaryTruth) -> float:
        return truth.case_mix().gain_in_odds(self._worst_first(self._rate(truth, 0)))

    def test(self, margin: float) -> TwoRates:
        return TwoRates(
            float(self.scale().better), margin, list(_EFFECTS).index(self.effect), self.sparse_data == "corrected"
        )

    def method(self, asked: Asked) -> Method:
        better, margin, effect, corrected = self.test(asked.margin)
        if asked.only_strata:
            return Method(Logistic(), MantelHaenszel(better, margin, effect, corrected), 2, has_intercept=True)
        odds = LogRatio(better, 0.0, corrected, counts_events=False)
        return Method(Logistic(), AdjustedRates(odds, margin, effect), 2, has_intercept=True)

    def method_words(self, asked: Asked) -> tuple[str, str]:
        effect, corrected = self.scale().name.lower(), self.sparse_data == "corrected"
        if asked.only_strata:
            test = (
                "Miettinen and Nurminen's stratified test of a difference"
                if asked.margin
                else "the Mantel-Haenszel test"
            )
            return test + (SKEW_WORDS if corrected else ""), f"the Mantel-Haenszel {effect}, with Wald's interval"
        test = "Wald's test in a logistic regression" + (SPARSE_WORDS if corrected else "")
        if asked.margin:
            test = "Farrington and Manning's test, of the risks that a logistic regression gives over all patients"
        if self.effect == "odds_ratio":
            return test, "that model's odds ratio, with Wald's interval"
        return test, f"the {effect}, standardized over the patients, with an interval from a robust variance"

    def model_belief(self, asked: Asked, of_risks: bool) -> RatioBelief:
        return RatioBelief(float(self.scale().better), of_risks)

    def expected_z(self, truth: BinaryTruth, arm: int, sizes: tuple[float, float], margin: float) -> float:
        """By normal theory, since expected counts are not whole."""
        totals = np.array([self.expected_totals(truth, each, n) for each, n in zip((0, arm), sizes, strict=True)])
        return self.test(margin)._replace(corrected=False).z_of(totals, 1)

    def interval_z(self, totals: Array, effect: float) -> float:
        if self.interval == "wald":
            return super().interval_z(totals, effect)
        counts = totals[1, _YES], totals[1].sum(), totals[0, _YES], totals[0].sum()
        if self.effect == "difference":
            return (
                score_intervals.of_difference(*counts, effect) if abs(effect) < 1 else -math.copysign(math.inf, effect)
            )
        if self.effect == "ratio":
            return score_intervals.of_ratio(*counts, math.exp(effect))
        return score_intervals.of_odds_ratio(*counts, math.exp(effect))

    def forecast(self, prior: Prior, plan: FollowUpPlan) -> Betas:
        assert isinstance(prior, RatePrior)
        return prior.forecast(self.scale().better, plan)._replace(corrected=self.sparse_data == "corrected")

    def former_methods(self) -> dict[str, Any]:
        return super().former_methods() | {"margin_scale": "difference"}

    def no_totals(self, arms: int, patients: int) -> Array:
        return np.zeros((arms, 2))

    def expected_totals(self, truth: BinaryTruth, arm: int, patients: float) -> Array:
        return patients * np.array([1 - self._rate(truth, arm), self._rate(truth, arm)])

    def gain(self, truth: BinaryTruth, arm: int) -> float:
        return self.scale().better * (self._rate(truth, arm) - self._rate(truth, 0))

    def with_gains(self, truth: BinaryTruth, gains: Sequence[float]) -> Changes:
        rates = [round(self._rate(truth, 0) + self.scale().better * gain, 12) + 0.0 for gain in gains]
        return {"rates": rates} | ({"odds_ratios": None} if truth.odds_ratios else {})

    def possible_gains(self, truth: BinaryTruth) -> tuple[float, float]:
        rate = self._rate(truth, 0)
        return (-rate, 1 - rate) if self.better == "higher" else (rate - 1, rate)

    def effect_of(self, truth: BinaryTruth, arm: int) -> float:
        rate_of = self._typical_rate if self.effect == "odds_ratio" else self._rate
        rates = rate_of(truth, 0), rate_of(truth, arm)
        if self.effect != "difference" and not 0 < min(rates) <= max(rates) < 1:
            return math.nan
        return self.test(0.0).estimate_of(np.array([[1 - rate, rate] for rate in rates], float), 1)[0]

    def effect_is_conditional(self) -> bool:
        return self.effect == "odds_ratio"

    def effect_between_whole_arms(self, truth: BinaryTruth, arm: int) -> float:
        return self.test(0.0).estimate_of(np.array([self.expected_totals(truth, each, 1) for each in (0, arm)]), 1)[0]

    def patient(self, truth: BinaryTruth, days: float) -> Patient:
        return Patient(self._rate(truth, 0) * (1 - self._rate(truth, 0)))

    def bad_outcomes(self, assumed: BinaryTruth) -> Bad:
        return Bad("Events", 0, 1) if self.better == "lower" else Bad("Without the event", -1, 0)

    def contrasts(self, own: Array, control: Array) -> Array:
        own, control = (np.clip(np.abs(rates), 1e-300, 1 - 1e-16) for rates in (own, control))
        if self.effect == "difference":
            return own - control
        log_ratio = np.log(own / control)
        if self.effect == "odds_ratio":
            return log_ratio - (np.log1p(-own) - np.log1p(-control))
        return log_ratio

    def scale(self) -> Scale:
        return Scale(_EFFECTS[self.effect], self.effect != "difference", 1 if self.better == "higher" else -1)

    def words(self, margin: bool) -> Words:
        test = "the pooled z test of two proportions"
        if margin:
            test = "Farrington and Manning's test of a difference in rates"
        if self.sparse_data == "corrected":
            test += ", whose p-value is summed over all possible tables where counts are sparse"
        interval = "Wald's" if self.interval == "wald" else "Miettinen and Nurminen's"
        return Words(
            f"A patient has the event or does not, and a {self.better} rate is better",
            test,
            f"the {self.scale().name.lower()}, with {interval} interval",
            "the log odds of a better outcome",
            ("", "Share of patients"),
        )

    def facts(self, truth: BinaryTruth, arm: int) -> dict[str, str]:
        return {"Rate": percent(round(self._rate(truth, arm), 6))}

    def curve(self, truth: BinaryTruth, arm: int) -> tuple[Sequence[str], Array]:
        return ["No event", "Event"], self.expected_totals(truth, arm, 1)

    def described(self, values: Array) -> dict[str, str]:
        return {"Events": f"{values.sum():,.0f} ({values.mean():.1%})"}

    def fitted(self, values: Array) -> Changes:
        return {"rate": round(float(values.mean()), 6)}

    def nuisance(self, truth: BinaryTruth) -> tuple[str, list[tuple[str, Changes]]]:
        own = self._rate(truth, 0)
        low, high = (float(f"{at_odds(own, times):.3g}") for times in (0.5, 2))
        return "Control rate", [(percent(rate), {"rate": rate}) for rate in dict.fromkeys((low, own, high))]

    def rebased(self, truth: BinaryTruth, changes: Changes) -> Changes:
        old_control = self._rate(truth, 0)
        new_control = changes.get("rate", old_control)
        if not truth.rates or new_control == old_control:
            return changes
        rates = [round(self._same_effect(rate, old_control, new_control), 12) + 0.0 for rate in truth.rates]
        for old, new in zip(truth.rates, rates, strict=True):
            if not 0 <= new <= 1:
                raise ValueError(
                    f"rate: no arm can keep {self.held_effect(truth)} of {old:g} against {old_control:g} when the "
                    f"control's rate is {new_control:g}; give each arm's rate in rates"
                )
        return changes | {"rates": rates}

    def _same_effect(self, rate: float, old_control: float, new_control: float) -> float:
        """The rate that is to the new control as ``rate`` is to the old one. NaN if that effect has no value."""
        if rate == old_control:
            return new_control
        if self.effect == "difference":
            return new_control + rate - old_control
        if self.effect == "ratio":
            return new_control * rate / old_control if old_control > 0 else math.nan
        if not (0 < old_control < 1 and 0 < new_control < 1):
            return math.nan
        return at_odds(rate, new_control / (1 - new_control) * (1 - old_control) / old_control)

    def drift_in_controls(self, truth: BinaryTruth, drift: float) -> str:
        first = self._rate(truth, 0)
        last = at_odds(first, math.exp(self.scale().better * drift))
        return f"the control rate from {first:.1%} to {last:.1%}"

    def spans(self, truth: BinaryTruth) -> dict[str, Span]:
        own = self._rate(truth, 0)
        step = 0.005 if own >= 0.1 else 0.001
        if truth.odds_ratios:
            return {"odds_ratios": Span("Odds ratio", 0.3, 3.0, 0.01)}
        return {"rates": Span("Rate", 0.0, 1.0 if own >= 0.1 else 0.25, step)}

    def held_effect(self, truth: BinaryTruth) -> str:
        return "the odds ratio" if truth.odds_ratios else super().held_effect(truth)
