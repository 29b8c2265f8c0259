"""When a trial's analyses are expected, and with how much information, by arithmetic and with no arm leaving."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.spec import General
from trialcore.designs.translation import days_of
from trialcore.engine.allocation.shares import Shares, allot
from trialcore.engine.arrivals import Accrual, expected_by
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.errors import InputError
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array

_FOR_EVER = 36_525.0  # days


class Stage(NamedTuple):
    day: float
    enrolled: float
    amount: float  # outcomes or, for a time to an event, events


def share_lost(design: General, scenario: Scenario) -> float:
    """The share of patients who will have no outcome."""
    if design._follows_events():  # where a patient who leaves still counts until then
        return 0.0
    stay = (1 - scenario.dropout_per_year) ** ((design.endpoint.horizon or 0) / 365.25)
    return 1 - stay * (1 - scenario.missing_outcomes)


def dropout_hazard(scenario: Scenario) -> float:
    return -math.log1p(-scenario.dropout_per_year) / 365.25 + 0.0


def follow_up_days(design: General) -> float:
    return math.inf if design.follow_up_months is None else design.follow_up_months * DAYS_PER_MONTH


def policy_of(design: General) -> Shares:
    first, own = int(design._controlled()), design.allocation
    if own is None:
        return Shares(False, 1.0, 0.0, 0.0, bool(design.randomization), first)
    return Shares(True, own.power, own.floor, own.control or 0.0, bool(design.randomization), first)


@lru_cache(maxsize=16)
def planned_shares(design: General) -> Array:
    """Each patient's chance of each arm, if no arm leaves early and no share adapts. A platform may end short."""
    arms, ratios, policy = [design.arms[arm] for arm in design._order()], np.array(design._ratios()), policy_of(design)
    opens, room = np.array([[arm.opens_at, arm.max_n or math.inf] for arm in arms]).T
    rows, n = [], 0
    while n < design.max_n and (room[1:] > 0.5).any():
        shares = np.empty(len(arms))
        allot(policy, ratios, np.full(len(arms), np.nan), taking := (opens <= n) & (room > 0.5), shares)
        filling = np.maximum(np.round(room[taking] / shares[taking]), 1)
        length = int(min(design.max_n - n, *(opens[opens > n] - n), *filling))
        rows.append(np.tile(shares, (length, 1)))
        n, room = n + length, room - length * shares
    return np.concatenate(rows)


def planned_size(design: General) -> int:
    return len(planned_shares(design)) if design._is_platform() else design.max_n


@lru_cache(maxsize=256)
def timetable(design: General, scenario: Scenario) -> list[Stage]:
    """A stage for each look, and the final analysis. A look that is not expected to be reached has the final one's."""
    accrual, most, horizon = Accrual.of(scenario.accrual_per_month), planned_size(design), design.endpoint.horizon or 0
    if design._follows_events():
        return _by_events(design, scenario, accrual)
    kept = 1 - share_lost(design, scenario)
    end = days_of(scenario.accrual_per_month, most)[0] + horizon
    if design.timed_by == "outcomes":
        days = [*(days_of(scenario.accrual_per_month, [min(n / kept, most) for n in design.looks]) + horizon), end]
    else:
        days = [*(days_of(scenario.accrual_per_month, n)[0] if n <= most else end for n in design.looks), end]
    return [
        Stage(day, min(expected_by(accrual, day), most), kept * min(expected_by(accrual, day - horizon), most))
        for day in days
    ]


def event_curve(design: General, scenario: Scenario, arm: int | None = None) -> tuple[Array, Array, float]:
    """Days since randomization, the share seen to have the event by each, and that seen to the horizon without."""
    horizon, arms = design.endpoint.horizon or _FOR_EVER, len(design.arms)
    mix = planned_shares(design).sum(axis=0) if design._is_platform() else np.array(design._ratios())
    mix = mix if arm is None else np.eye(arms)[arm]
    endpoint: Any = design.endpoint
    since = np.r_[0, np.geomspace(horizon / 1e6, horizon, 1500)]
    crossing = mix * design._crossover(scenario)
    treated = mix - crossing + np.r_[crossing[1:].sum(), crossing[0], np.zeros(arms - 2)]
    alive = treated @ [endpoint.survival(design._truth(scenario), each, since) for each in range(arms)] / mix.sum()
    staying = np.exp(-dropout_hazard(scenario) * since)
    had_event = np.r_[0, np.cumsum(-np.diff(alive) * (staying[1:] + staying[:-1]) / 2)]
    return since, had_event, alive[-1] * staying[-1] if design.endpoint.horizon else 0.0


def _by_events(design: General, scenario: Scenario, accrual: Accrual) -> list[Stage]:
    horizon, most = design.endpoint.horizon or _FOR_EVER, planned_size(design)
    since, had_event, completing = event_curve(design, scenario)
    arrivals = days_of(scenario.accrual_per_month, (np.arange(500) + 0.5) / 500 * most)
    full = days_of(scenario.accrual_per_month, most)[0]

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
