"""Real patients in the form that the simulated trials' tests and rules take."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from trialcore.analysis.effects import Effect
from trialcore.analysis.primary import endpoint_order
from trialcore.analysis.record import Entry
from trialcore.designs.general.follow_up import active_share, event_fraction, outcome_fraction
from trialcore.designs.general.platform import own_tests
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_amount, planned_information
from trialcore.patients.cohort import KNOWN
from trialcore.patients.free_days import TINY
from trialcore.stats.arrays import Array


def values_of(design: General, known: pd.DataFrame) -> Array:
    return np.array(known.outcome if "outcome" in known else endpoint_order(design, known), float)


def by_arm(design: General, patients: pd.DataFrame) -> Array:
    return np.bincount(patients.arm, minlength=len(design.arms)).astype(np.int64)


def compared(design: General, known: pd.DataFrame, arm: int) -> tuple[float, float, float]:
    """An arm's z against the control, and its estimate and standard error."""
    pair = known[known.arm.isin([0, arm])]
    totals = design.endpoint.real_totals(values_of(design, pair), (pair.arm == arm).to_numpy(int), 2)
    test = design.endpoint.test(design._margin())
    return test.z_of(totals, 1), *test.estimate_of(totals, 1)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def shown(design: General, *values: float) -> Any:
    """Effects as they are reported, in order; None if any is not defined."""
    return None if np.isnan(values).any() else tuple(sorted(design.endpoint.scale().shown(float(x)) for x in values))


def plain_interval(design: General, patients: int, estimate: float, se: float, tail: float) -> Any:
    half = -stdtrit(design.endpoint.degrees_of_freedom(patients), tail) * se
    return shown(design, estimate - half, estimate + half)


def plain_effect(design: General, pair: pd.DataFrame, arm: int, tail: float, sides: int) -> Effect:
    """Of an arm against the first, with no allowance for the design."""
    endpoint, names, scale, (z, estimate, se) = (
        design.endpoint,
        design._arms(),
        design.endpoint.scale(),
        compared(design, pair, arm),
    )
    arms = {}
    for each in (arm, 0):
        values = values_of(design, pair[pair.arm == each])
        arms[names[each]] = {"Patients": f"{len(values):,}"} | (endpoint.described(values) if len(values) else {})
    (middle,), interval = shown(design, estimate) or (None,), plain_interval(design, len(pair), estimate, se, tail)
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


def still_growing(design: General, enrolled: pd.DataFrame, look: Entry) -> list[str]:
    """The arms that a look closed, and that have since grown by over half of what they would beside the control."""
    now, then = by_arm(design, enrolled), look.arms or {}
    growth = {
        name: (n - then[name].enrolled) / ratio
        for name, n, ratio in zip(design._arms(), now, design._ratios(), strict=True)
        if name in then
    }
    least = max((growth.get(design._arms()[0], 0) if design._controlled() else max(growth.values())) / 2, 0)
    if design.allocation:  # an arm that trails would have had little more than the floor
        growth = {name: own * design._ratios()[design._arms().index(name)] for name, own in growth.items()}
        least = max(design.allocation.floor, 0.1) * max(now.sum() - look.enrolled, 0) / 2
    return [name for name, own in growth.items() if then[name].decision != "continue" and own > least]


def counted(design: General, enrolled: pd.DataFrame, history: list[Entry]) -> tuple[int, int]:
    """Once an arm has left, the others' count is scaled up to what all would have had."""
    gone: list[str] = []
    for last in (
        history[-1:] * design._is_group_sequential()
    ):  # if all were told to stop and none has grown, all are counted
        back = still_growing(design, enrolled, last) or [*(last.arms or ())] * last.stop
        gone = [name for name in last.dropped if name not in back]
    active = ~np.isin(design._arms(), gone)
    own = enrolled[active[enrolled.arm]]
    done = own.status == KNOWN
    if design._follows_events():
        ended = own.outcome <= TINY - (design.endpoint.horizon or np.inf)
        done = own.event | (ended & (design.timed_by == "outcomes"))
    count = len(own) if design.timed_by == "enrolled" else done.sum()
    share = active_share(np.array(design._ratios(), np.int64), active)
    return round(count / share), round((count if design.timed_by == "events" else len(own)) / share)
