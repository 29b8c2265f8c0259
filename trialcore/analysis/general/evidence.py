"""Real patients in the form that the simulated trials' tests and rules take."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.general.intervals import effect_at
from trialcore.analysis.primary import endpoint_order
from trialcore.designs.general.platform import own_tests
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_amount, planned_information
from trialcore.engine.cuts.cut import active_share, event_fraction, outcome_fraction
from trialcore.patients.cohort import KNOWN
from trialcore.patients.free_days import TINY
from trialcore.stats.arrays import Array


def values_of(design: General, known: pd.DataFrame) -> Array:
    return np.array(known.outcome if "outcome" in known else endpoint_order(design, known), float)


def by_arm(design: General, patients: pd.DataFrame) -> Array:
    return np.bincount(patients.arm, minlength=len(design.arms)).astype(np.int64)


def totals_of(design: General, known: pd.DataFrame, arm: int) -> Array:
    """Of the control, and then of this arm."""
    pair = known[known.arm.isin([0, arm])]
    return design.endpoint.real_totals(values_of(design, pair), (pair.arm == arm).to_numpy(int), 2)


def compared(design: General, known: pd.DataFrame, arm: int) -> tuple[float, float, float]:
    """An arm's z against the control, and its estimate and standard error."""
    totals, test = totals_of(design, known, arm), design.endpoint.test(design._margin())
    return test.z_of(totals, 1), *test.estimate_of(totals, 1)


def is_informative(design: General, known: pd.DataFrame, arm: int) -> bool:
    totals, test = totals_of(design, known, arm), design.endpoint.test(design._margin())
    return bool((known.arm == arm).any() and (test.z_of(totals, 1) != 0 or test.is_informative(totals, 1)))


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def shown(design: General, *values: float) -> Any:
    """Effects as they are reported, in order; None if any is not defined."""
    if np.isnan(values).any() or min(values) == math.inf:
        return None
    return tuple(sorted(x if x == math.inf else design.endpoint.scale().shown(float(x)) for x in values))


def effects_at(design: General, pair: pd.DataFrame, arm: int, *critical_values: float) -> Any:
    totals = totals_of(design, pair, arm)
    return shown(design, *(effect_at(design, totals, each) for each in critical_values))


def plain_interval(design: General, pair: pd.DataFrame, arm: int, tail: float) -> Any:
    return effects_at(design, pair, arm, float(ndtri(tail)), float(-ndtri(tail)))


def plain_effect(design: General, pair: pd.DataFrame, arm: int, tail: float, sides: int) -> Effect:
    """Of an arm against the first, with no allowance for the design."""
    endpoint, names, scale, (z, estimate, _) = (
        design.endpoint,
        design._arms(),
        design.endpoint.scale(),
        compared(design, pair, arm),
    )
    arms = {}
    for each in (arm, 0):
        values = values_of(design, pair[pair.arm == each])
        arms[names[each]] = {"Patients": f"{len(values):,}"} | (endpoint.described(values) if len(values) else {})
    (middle,), interval = shown(design, estimate) or (None,), plain_interval(design, pair, arm, tail)
    p_value = float(sides * ndtr(-z if sides == 1 else -abs(z)))
    return Effect(
        scale.name, scale.shown(0), middle, interval, 1 - 2 * tail, z, p_value, sides, arms, design._given_margin()
    )


def whole_information(design: General, arm: int) -> float:
    """On the scale of a record."""
    if not design._is_platform():
        return planned_information(design)
    share = design._ratios()[arm] / (design._ratios()[arm] + design._ratios()[0])
    return float(own_tests(design).planned[arm]) * (share * (1 - share) if design._follows_events() else 1)


def fraction_of(design: General, known: pd.DataFrame, arms: list[int]) -> float:
    """Of the planned information, for these new arms. In a platform that is one, among its concurrent patients."""
    if design._is_platform():
        (n0, n1), pair = by_arm(design, known)[[0, *arms]], known[known.arm.isin([0, *arms])]
        own = pair.event.sum() * bool(n0 * n1) if design._follows_events() else n0 * n1 / max(n0 + n1, 1)
        return float(own / own_tests(design).planned[arms[0]])
    ratios, active = np.array(design._ratios(), np.int64), np.isin(np.arange(len(design.arms)), [0, *arms])
    if design._follows_events():
        return event_fraction(ratios, float(planned_amount(design)), by_arm(design, known[known.event]), active)
    return outcome_fraction(ratios, design.max_n, by_arm(design, known), active)


def counted(design: General, course: Course) -> tuple[int, int]:
    """Once an arm has left, the others' count is scaled up to what all would have had."""
    enrolled, gone = course.patients, []
    if course.looks and design._is_group_sequential():
        last = course.looks[-1]
        still_counted = (last.arms or {}) if course.stop else course.went_on
        gone = [name for name in last.dropped if name not in still_counted]
    active = ~np.isin(design._arms(), gone)
    own = enrolled[active[enrolled.arm]]
    done = own.status == KNOWN
    if design._follows_events():
        ended = own.outcome <= TINY - (design.endpoint.horizon or np.inf)
        done = own.event | (ended & (design.timed_by == "outcomes"))
    count = len(own) if design.timed_by == "enrolled" else done.sum()
    share = active_share(np.array(design._ratios(), np.int64), active)
    return round(count / share), round((count if design.timed_by == "events" else len(own)) / share)
