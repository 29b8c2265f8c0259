"""When a trial's analyses are expected, and with how much information, by arithmetic and with no arm leaving."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from trialcore.designs.base import sizes
from trialcore.designs.general.cohort import Accrual, expected_by, share_lost
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.trial import LEAST_STEP
from trialcore.errors import InputError
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats import draws
from trialcore.stats.arrays import Array

_FOR_EVER = 36_525.0  # days


class Stage(NamedTuple):
    day: float
    enrolled: float
    amount: float  # outcomes or, for a time to an event, events


def dropout_hazard(scenario: Scenario) -> float:
    return -math.log1p(-scenario.dropout_per_year) / 365.25 + 0.0


def follow_up_days(design: General) -> float:
    return math.inf if design.follow_up_months is None else design.follow_up_months * DAYS_PER_MONTH


def _days_of(accrual: Accrual, patients: Any) -> Array:
    days = np.array(patients, float, ndmin=1)
    draws.stretch(*accrual, days)
    return days


@lru_cache(maxsize=256)
def timetable(design: General, scenario: Scenario) -> list[Stage]:
    """A stage for each look, and the final analysis. A look that is not expected to be reached has the final one's."""
    accrual, most, horizon = Accrual.of(scenario.accrual_per_month), design.max_n, design.endpoint.horizon or 0
    if design._follows_events():
        return _by_events(design, scenario, accrual)
    kept = 1 - share_lost(design, scenario)
    places = [min(n / kept, most) if design.timed_by == "outcomes" else n for n in design.looks]
    days = _days_of(accrual, [*places, most]) + [horizon * (design.timed_by == "outcomes")] * len(sizes(design))
    days[-1] = _days_of(accrual, most)[0] + horizon
    return [
        Stage(day, min(expected_by(accrual, day), most), kept * min(expected_by(accrual, day - horizon), most))
        for day in days
    ]


def _by_events(design: General, scenario: Scenario, accrual: Accrual) -> list[Stage]:
    horizon, most, ratios = design.endpoint.horizon or _FOR_EVER, design.max_n, np.array(design._ratios())
    law: Any = design.endpoint.law(design._truth(scenario), len(ratios), 0.0)
    since = np.r_[0, np.geomspace(horizon / 1e6, horizon, 1500)]
    alive = ratios @ [law.survival(arm, since) for arm in range(len(ratios))] / ratios.sum()
    staying = np.exp(-dropout_hazard(scenario) * since)
    had_event = np.r_[0, np.cumsum(-np.diff(alive) * (staying[1:] + staying[:-1]) / 2)]
    completing = alive[-1] * staying[-1] * bool(design.endpoint.horizon)
    arrivals, full = _days_of(accrual, (np.arange(500) + 0.5) / 500 * most), _days_of(accrual, most)[0]

    def enrolled(day: float) -> float:
        return min(expected_by(accrual, day), most)

    def events(day: float) -> float:
        return float(most * np.interp(day - arrivals, since, had_event).mean())

    counts = {
        "events": events,
        "enrolled": enrolled,
        "outcomes": lambda day: events(day) + completing * enrolled(day - horizon),
    }
    end = full + min(horizon, follow_up_days(design))
    end = _first_day(events, design.max_events or math.inf, end)
    days = [*(_first_day(counts[design.timed_by], n, end) for n in design.looks), end]
    return [Stage(day, enrolled(day), events(day)) for day in days]


def _first_day(count: Callable[[float], float], wanted: float, latest: float) -> float:
    if count(latest) <= wanted:
        return latest
    return float(brentq(lambda day: count(day) - wanted, 0, latest, xtol=1e-12))


def planned_amount(design: General) -> float:
    """That at which the information is whole. Without ``max_events``, events are as the leading scenario expects."""
    if not design._follows_events():
        return design.max_n
    return design.max_events or max(timetable(design, design._lead_scenario())[-1].amount, 1e-9)


def planned_information(design: General) -> float:
    """A comparison's n₀n / (n₀ + n) then, on average. Records use this scale, which no amendment moves."""
    control, *others = ratios = design._ratios()
    return planned_amount(design) * float(np.mean([control * own / (control + own) for own in others])) / sum(ratios)


@lru_cache(maxsize=64)
def planned_fractions(design: General) -> tuple[float, ...]:
    """Of the information, at each look and the final analysis. They rest on the assumptions only where they must."""
    if design.timed_by == ("events" if design._follows_events() else "outcomes"):
        amounts = list(map(float, design.looks))
    else:
        whole = {} if design._follows_events() else {"dropout_per_year": 0, "missing_outcomes": 0}
        amounts = [stage.amount for stage in timetable(design, design._scenario(design._lead() | whole))[:-1]]
    fractions = (*(amount / planned_amount(design) for amount in amounts), 1.0)
    for look, step, later in zip(design.looks, np.diff(fractions, prepend=0), np.diff(fractions), strict=False):
        if step < LEAST_STEP:
            raise InputError(f"looks: the one at {look:,} is expected to have no new outcome to judge; put it later")
        if later < LEAST_STEP and look == design.looks[-1]:
            raise InputError(f"looks: the one at {look:,} is not expected before the final analysis; put it sooner")
    return fractions
