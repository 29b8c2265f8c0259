"""The time to an event, compared by the log-rank test.

A law draws the day of each patient's event. An outcome is the days followed: as they are if they ended in the event,
and negated if the patient was censored.
"""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.display.text import number
from trialcore.endpoints.adjusted.coefficient import LogRatio
from trialcore.endpoints.adjusted.model_test import SPARSE_WORDS, Asked, Method
from trialcore.endpoints.adjusted.stratified import StratifiedLogRank
from trialcore.endpoints.case_mix import CaseMix
from trialcore.endpoints.endpoint import (
    SKEW_WORDS,
    Assumed,
    Bad,
    Endpoint,
    IntervalKind,
    Scale,
    Span,
    SparseData,
    Words,
)
from trialcore.endpoints.followed import LogRank, no_totals
from trialcore.endpoints.models.hazards import HazardPrior
from trialcore.endpoints.models.model import Patient
from trialcore.sections import DAYS_PER_MONTH, Changes, Monthly, Section, by_day, times
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount
from trialcore.stats.logarithm import exp
from trialcore.stats.regression.cox import Cox

_KNOTS = 48  # of a baseline hazard that is solved for
_GOOD_EVENT = re.compile(
    r"\b(recover|discharg|extubat|liberat|wean|resol|improv|heal|cure|remission|response|awak|reversal|clearance|"
    r"independen|stabil|success|relief|alleviat|decannulat)\w*",
    re.IGNORECASE,
)


class Assumptions(Assumed):
    median_months: float | None = Field(
        None,
        ge=0.01,
        le=10_000,
        description="The control arm's median time to the event, in months. Use only one of median_months, risk and "
        "hazard_per_month.",
    )
    risk: float | None = Field(
        None, ge=0, lt=1, description="The proportion of control patients who have the event by the horizon."
    )
    hazard_per_month: Monthly | None = Field(
        None,
        description="The control arm's hazard per month. For a hazard that changes, list its periods: [{months: 1, "
        "rate: 0.3}, {rate: 0.02}] is 0.3 in the month after randomization, and then 0.02.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.median_months, self.risk, self.hazard_per_month].count(None) != 2:
            raise ValueError("give one of median_months, risk and hazard_per_month")
        return self


class Effects(Section):
    hazard_ratios: tuple[Annotated[float, Field(ge=1e-4, le=1e4)], ...] | None = Field(
        None, description="The hazard ratio of each arm, relative to the control hazard under assumptions."
    )
    delay_months: float = Field(
        0.0, ge=0, le=1200, description="The months from randomization until the hazard ratios take effect."
    )


class TimeToEventTruth(Assumptions, Effects):
    pass


class Hazards(NamedTuple):
    starts: Array  # of the periods, in days
    hazards: Array  # (arms, periods)
    cumulative: Array  # by each start
    better: float  # 1 if a shift raises the hazard, and otherwise -1

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        draws.fill_exponentials(stream, first, out)
        better = self.better
        for k in range(len(shifts)):
            out[k] *= exp(min(max(-better * shifts[k], -20.0), 20.0))
        draws.stretch(self.starts, self.hazards[arm], self.cumulative[arm], out)


def _cumulative_hazard(starts: Array, hazards: Array, days: Array) -> Array:
    return np.array(np.clip(days[:, None] - starts, 0, np.diff(starts, append=np.inf)) @ hazards)


@lru_cache(maxsize=64)
def _typical_periods(
    starts: tuple[float, ...], hazards: tuple[float, ...], horizon: float, mix: CaseMix, better: int
) -> tuple[Array, Array]:
    """From a whole arm's periods to those of a patient whose shift is 0.

    The sickest have their events first, so the one hazard is no multiple of the other. The whole arm's curve is met
    exactly at its own periods' starts, at the horizon, and at many points between.
    """
    whole = np.array(starts), np.array(hazards)
    if not mix.variance():
        return whole
    days = np.unique([0, *np.geomspace(horizon / 1e6, horizon, 2000), *(day for day in starts if day < horizon)])
    had_event = -np.expm1(-_cumulative_hazard(*whole, days))
    shares = min(had_event[-1], 0.9999) * (1 - np.cos(np.linspace(0, np.pi, _KNOTS))) / 2
    knots = np.unique([*days[np.searchsorted(had_event, shares)], *(day for day in starts if day < horizon), horizon])
    typical = mix.typical_hazards(np.minimum(_cumulative_hazard(*whole, knots), 20), better)
    return knots[:-1], np.maximum(np.diff(typical), 0) / np.diff(knots)


def _ratio(truth: TimeToEventTruth, arm: int) -> float:
    return truth.hazard_ratios[arm] if truth.hazard_ratios else 1.0


def _kaplan_meier(values: Array) -> tuple[Array, Array]:
    days, events = np.unique(values[values > 0], return_counts=True)
    return days, np.cumprod(1 - events / (len(values) - np.searchsorted(np.sort(np.abs(values)), days)))


class TimeToEvent(Endpoint[TimeToEventTruth]):
    ASSUMED: ClassVar = Assumptions
    EFFECTS: ClassVar = Effects
    PRIORS: ClassVar = HazardPrior, HazardPrior
    READ_AS: ClassVar = "time"
    ALTERNATIVES: ClassVar = tuple(Assumptions.model_fields)
    START: ClassVar = {
        "endpoint": {"name": "time to death within a year", "short": "Survival", "horizon": 365},
        "max_n": 1300,
        "timed_by": "events",
        "looks": [180, 360],
        "max_events": 540,
        "assumptions": {
            "hazard_per_month": [{"months": 1, "rate": 0.35}, {"rate": 0.035}],
            "accrual_per_month": [{"months": 6, "rate": 20}, {"rate": 45}],
            "dropout_per_year": 0.02,
        },
        "scenarios": [{"name": "Planned", "hazard_ratios": [1, 0.75]}],
    }

    kind: Literal["time_to_event"] = Field(
        description="The kind of endpoint. time_to_event is the time until an event, censored at the last contact."
    )
    horizon: int | None = Field(
        None,
        ge=1,
        le=36_500,
        description="The longest follow-up of a patient, in days from randomization. Leave out for no limit.",
    )
    better: Literal["longer", "shorter"] = Field(
        "longer",
        description="Which times are better: longer, as for a time to death, or shorter, as for a time to recovery.",
    )
    sparse_data: SparseData = "corrected"
    interval: IntervalKind = "test"

    @model_validator(mode="after")
    def _says_which_way(self) -> Self:
        if "better" not in self.model_fields_set and (found := _GOOD_EVENT.search(f"{self.name} {self.short}")):
            raise ValueError(
                f"better: is needed, since '{found[0]}' sounds like a good event. Write shorter if it is better to "
                "have the event sooner, and otherwise longer"
            )
        return self

    def law(self, truth: TimeToEventTruth, arms: int) -> Hazards:
        if truth.hazard_per_month is not None:
            starts, rates = by_day(truth.hazard_per_month)
        elif truth.median_months is not None:
            starts, rates = by_day(math.log(2) / truth.median_months)
        elif self.horizon is None:
            raise ValueError("risk: is by the horizon, so it needs endpoint.horizon")
        else:
            starts, rates = [0.0], [-math.log1p(-(truth.risk or 0)) / self.horizon + 0.0]
        delay = truth.delay_months * DAYS_PER_MONTH
        if delay >= (self.horizon or math.inf):
            raise ValueError("delay_months: the effect would start only after endpoint.horizon")
        better = self.scale().better
        own_starts, own_rates = _typical_periods(
            tuple(starts), tuple(rates), self.horizon or 36_525, truth.case_mix(), better
        )
        days = np.unique([*own_starts, delay])
        ratios = np.where(days >= delay, [[_ratio(truth, arm)] for arm in range(arms)], 1.0)
        hazards = ratios * own_rates[np.searchsorted(own_starts, days, side="right") - 1]
        cumulative = np.c_[np.zeros(arms), np.cumsum(hazards[:, :-1] * np.diff(days), axis=1)]
        return Hazards(days, hazards, np.ascontiguousarray(cumulative), float(better))

    def survival(self, truth: TimeToEventTruth, arm: int, days: Array) -> Array:
        """The share of a whole arm who have had no event by these days."""
        law = self.law(truth, arm + 1)
        return truth.case_mix().survival(_cumulative_hazard(law.starts, law.hazards[arm], days), self.scale().better)

    def gain_from_adjusting(self, truth: TimeToEventTruth) -> float:
        """An unadjusted test sees a smaller hazard ratio, since the arm that does better keeps more of its sickest."""
        if not truth.case_mix().variance():
            return 1.0
        days, step = np.linspace(0, self._followed(truth), 200), 1e-4
        control, treated = (
            self.survival(truth.model_copy(update={"hazard_ratios": (ratio,), "delay_months": 0.0}), 0, days)
            for ratio in (1.0, math.exp(step))
        )
        extra_events = (control[1:] + control[:-1]) / 2 @ np.diff(np.log(control / treated))
        return float(step * (1 - control[-1]) / extra_events) if extra_events > 0 else 1.0

    def test(self, margin: float) -> LogRank:
        return LogRank(
            float(self.scale().better), math.exp(-self.scale().better * margin), self.sparse_data == "corrected"
        )

    def method(self, asked: Asked) -> Method:
        better, corrected = float(self.scale().better), self.sparse_data == "corrected"
        test: Any = LogRatio(better, asked.margin, corrected, counts_events=True)
        if asked.only_strata and not asked.margin:
            test = StratifiedLogRank(better, corrected)
        return Method(Cox(asked.strata), test, 0, has_intercept=False, strata_are_terms=False)

    def method_words(self, asked: Asked) -> tuple[str, str]:
        corrected = self.sparse_data == "corrected"
        test = "Wald's test in Cox's model" + (SPARSE_WORDS if corrected else "")
        if asked.only_strata and not asked.margin:
            test = "the stratified log-rank test" + (SKEW_WORDS if corrected else "")
        return test, "the hazard ratio of Cox's model, with Efron's rule for ties and Wald's interval"

    def no_totals(self, arms: int, patients: int) -> Array:
        return no_totals(patients)

    def expected_z(self, truth: TimeToEventTruth, arm: int, sizes: tuple[float, float], margin: float) -> float:
        """By Schoenfeld's formula, in which the sizes are the events shared as the patients are."""
        distance = (self.scale().better * self.effect_of(truth, arm) + margin) / self.gain_from_adjusting(truth)
        return distance / math.sqrt(1 / sizes[0] + 1 / sizes[1])

    def gain(self, truth: TimeToEventTruth, arm: int) -> float:
        return self.scale().better * math.log(_ratio(truth, arm) / _ratio(truth, 0))

    def effect_of(self, truth: TimeToEventTruth, arm: int) -> float:
        return math.nan if truth.delay_months and self.gain(truth, arm) else super().effect_of(truth, arm)

    def with_gains(self, truth: TimeToEventTruth, gains: Sequence[float]) -> Changes:
        ratios = [_ratio(truth, 0) * math.exp(self.scale().better * gain) for gain in gains]
        return {"hazard_ratios": ratios, "delay_months": 0.0}

    def bad_outcomes(self, assumed: TimeToEventTruth) -> Bad:
        return Bad("Events", 0, math.inf) if self.better == "longer" else Bad("Without the event", -math.inf, 0)

    def patient(self, truth: TimeToEventTruth, days: float) -> Patient:
        alive = self.survival(truth, 0, np.linspace(0, days, 2000))
        return Patient(1 - alive[-1], alive.mean() * days / DAYS_PER_MONTH)

    def scale(self) -> Scale:
        return Scale("Hazard ratio", True, -1 if self.better == "longer" else 1)

    def words(self, margin: bool) -> Words:
        test = "the log-rank test"
        if margin:
            test += ", with the hazard ratio at the margin and Efron's rule for ties"
        return Words(
            f"A {self.better} time is better",
            test + (SKEW_WORDS if self.sparse_data == "corrected" else ""),
            "the hazard ratio of Cox's model, with Efron's rule for ties and Wald's interval",
            "the log hazard, by a patient's date of entry,",
            ("Months since randomization", "Share without the event"),
            "log hazard",
        )

    def _followed(self, truth: TimeToEventTruth) -> float:
        """Days that are worth describing."""
        days = np.geomspace(1, 3652.5, 400)
        return self.horizon or float(days[self.survival(truth, 0, days) > 0.1].max(initial=1))

    def facts(self, truth: TimeToEventTruth, arm: int) -> dict[str, str]:
        days = np.geomspace(0.01, self.horizon or 36_500, 5000)
        alive, by = self.survival(truth, arm, days), self.horizon or 365.25
        median = number(np.interp(-0.5, -alive, days) / DAYS_PER_MONTH) if alive[-1] <= 0.5 else "not reached"
        risk = f"{1 - self.survival(truth, arm, np.array([by]))[0]:.1%}"
        when = f" after month {truth.delay_months:g}" if truth.delay_months else ""
        return {
            f"Hazard ratio{when}": f"{_ratio(truth, arm):.4g}",
            "Median, months": median,
            f"Event by day {self.horizon}" if self.horizon else "Event within a year": risk,
        }

    def curve(self, truth: TimeToEventTruth, arm: int) -> tuple[Sequence[float], Array]:
        days = np.linspace(0, self._followed(truth), 200)
        return list(days / DAYS_PER_MONTH), self.survival(truth, arm, days)

    def described(self, values: Array) -> dict[str, str]:
        days, alive = _kaplan_meier(values)
        halfway = days[alive <= 0.5 + 1e-12]
        return {
            "Events": f"{(values > 0).sum():,} ({(values > 0).mean():.1%})",
            "Years of follow-up": number(np.abs(values).sum() / 365.25),
            "Median days to the event": number(halfway[0]) if len(halfway) else "not reached",
        }

    def fitted(self, values: Array) -> Changes:
        """A constant hazard."""
        hazard = float(f"{(values > 0).sum() / np.abs(values).sum() * DAYS_PER_MONTH:.6g}")
        return dict.fromkeys(self.ALTERNATIVES) | {"hazard_per_month": hazard}

    def nuisance(self, truth: TimeToEventTruth) -> tuple[str, list[tuple[str, Changes]]]:
        def scaled(factor: float) -> Changes:
            if truth.hazard_per_month is not None:
                return {"hazard_per_month": times(truth.hazard_per_month, factor)}
            if truth.median_months is not None:
                return {"median_months": truth.median_months / factor}
            return {"risk": round(1 - (1 - (truth.risk or 0)) ** factor, 6)}

        return "Control hazard", [("× 0.75", scaled(0.75)), ("as assumed", {}), ("× 1.25", scaled(1.25))]

    def departures(self, truth: TimeToEventTruth, arms: int) -> dict[str, Changes]:
        days = np.linspace(0, self._followed(truth), 2000)
        alive = self.survival(truth, 0, days)
        months = float(f"{np.interp(0.25 * (1 - alive[-1]), 1 - alive, days) / DAYS_PER_MONTH:.2g}")
        delayed = {f"An effect that starts after {months:g} months": {"delay_months": months}}
        return delayed if truth.hazard_ratios and not truth.delay_months and alive[-1] < 1 else {}

    def drift_in_controls(self, truth: TimeToEventTruth, drift: float) -> str:
        within = f"by day {self.horizon}" if self.horizon else "within a year"
        free = self.survival(truth, 0, np.array([self.horizon or 365.25]))[0]
        last = 1 - free ** math.exp(self.scale().better * drift)
        return f"the share of controls with the event {within} from {1 - free:.1%} to {last:.1%}"

    def spans(self, truth: TimeToEventTruth) -> dict[str, Span]:
        return {
            "hazard_ratios": Span("Hazard ratio", 0.3, 2.0, 0.01),
            "median_months": Span("Control median, months", 0.1, round(3 * (truth.median_months or 1)) + 1.0, 0.1),
            "risk": Span("Control risk", 0.01, 0.95, 0.01),
            "delay_months": Span("Delay of effect, months", 0.0, math.ceil(self._followed(truth) / 60), 0.1),
        }

    def real_totals(self, values: Array, arm: Array, arms: int) -> Array:
        order = np.lexsort([values <= 0, np.abs(values)])  # many ties would be slow to put in order there
        return super().real_totals(values[order], arm[order], arms)
