"""Real patients in order of randomization: who is still awaited, and when each of a platform's arms was open."""

import math

import numpy as np
import pandas as pd

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import by_arm, values_of
from trialcore.analysis.general.standing import Standing, standing_of
from trialcore.designs.general.judging import Sight
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import follow_up_days
from trialcore.errors import InputError
from trialcore.patients.cohort import PENDING
from trialcore.patients.free_days import TINY
from trialcore.stats.arrays import Array

Spans = dict[int, tuple[float, float]]
_UNHEARD_OF = 14  # patients that an open arm would be expected to get, and got none


def spans_of(design: General, course: Course, standing: Standing) -> tuple[Spans, list[str]]:
    """The first and last times of randomization at which each arm was open; NaN for one that has not opened."""
    if not design._is_platform():
        return {}, []
    standing = standing_of(design, course.primary) if course.primary else standing
    patients, spans, notes = course.patients, {}, []
    if patients.randomized.isna().any():
        raise InputError(
            f"a platform compares each arm with concurrent controls, so every patient needs a time of randomization; "
            f"add the column '{design.data.columns.randomized}' (data.columns.randomized)"
        )
    times, ratios = np.sort(patients.randomized), design._ratios()
    for arm, name in list(enumerate(design._arms()))[1:]:
        spec, own = design._arm(arm), np.sort(patients.randomized[patients.arm == arm])
        start, end = times[spec.opens_at] if spec.opens_at < len(times) else math.nan, times[-1]
        if arm in standing.left:
            end = times[min(standing.left[arm].enrolled, len(times)) - 1]
        if len(own):
            gap = _UNHEARD_OF * sum(ratios) / ratios[arm]
            late = np.searchsorted(times, own[0]) - spec.opens_at > gap
            if late or not start <= own[0]:
                start = own[0]
                notes.append(
                    f"{name} was to open after {spec.opens_at:,} patients, and its first came after "
                    f"{np.searchsorted(times, start):,}. Its controls are counted from then."
                )
            full = len(own) >= (spec.max_n or math.inf)
            idle = ((times > own[-1]) & (times <= end)).sum() > gap and not design.allocation
            notes += [f"{name} has had no patient for long, so its controls end with its last."] * bool(
                idle and not full
            )
            end = own[-1] if full or idle else max(end, own[-1])
        spans[arm] = start, end
    return spans, notes


def concurrent(known: pd.DataFrame, span: tuple[float, float]) -> pd.DataFrame:
    return known[known.randomized.between(*span)]


def until_closed(design: General, known: pd.DataFrame, course: Course, standing: Standing, arm: int) -> pd.DataFrame:
    """An arm that left while others went on is compared with the controls who were randomized until then."""
    entry, everyone = standing.left.get(arm), course.patients
    if entry is None or entry is course.stop or len(everyone) <= entry.enrolled:
        return known
    order = everyone.randomized
    if order.isna().any():
        if not entry.begins([design._arms()[each] for each in everyone.arm]):
            raise InputError(
                f"{design._arms()[arm]} closed at the look at {entry.look:,}, and is compared with the patients who "
                f"were randomized until then. Add the column '{design.data.columns.randomized}' "
                "(data.columns.randomized), or put the rows in the order of randomization"
            )
        order = pd.Series(np.arange(len(everyone)), everyone.index)
    closed = np.fmax(np.sort(order)[entry.enrolled - 1], order[everyone.arm == arm].max())
    return known[order[known.index] <= closed]


def while_both_open(
    design: General, known: pd.DataFrame, course: Course, standing: Standing, spans: Spans, arm: int
) -> pd.DataFrame:
    """Those who were randomized while both this arm and the first were open."""
    if spans:
        return concurrent(known, spans[arm])
    while_arm_open = until_closed(design, known, course, standing, arm)
    return until_closed(design, while_arm_open, course, standing, 0)


def _elapsed(patients: pd.DataFrame) -> Array:
    """Days since randomization, for a time to an event. With no cut-off, it is that of the latest contact."""
    followed = patients.outcome.abs()
    latest = (patients.randomized + followed).max()
    return np.array(patients.elapsed.fillna(latest - patients.randomized).fillna(followed), float)


def sight_of(design: General, patients: pd.DataFrame, known: pd.DataFrame, spans: Spans) -> Sight:
    """Of all who are enrolled, with the outcomes of ``known``, each under the arm that it is analysed in."""
    patients = patients.sort_values("randomized", kind="stable")
    outcome = np.array(pd.Series(values_of(design, known), known.index).reindex(patients.index), float)
    pending, elapsed = np.array(patients.status == PENDING), np.full(len(patients), np.nan)
    if design._follows_events():
        horizon, elapsed = design.endpoint.horizon or math.inf, _elapsed(patients)
        gone = patients.gone_after <= np.fmax(elapsed, np.abs(outcome)) + TINY
        pending = np.array((outcome < 0) & (-outcome < horizon - TINY) & ~gone)
        if design.predictive and design.endpoint.horizon:  # the final test will keep the dead at risk to the horizon
            outcome[np.array((patients.gone_after == 0) & (outcome < 0))] = -horizon
    times = patients.randomized.to_numpy()
    ranks = {
        arm: (int(np.searchsorted(times, start)), int(np.searchsorted(times, end, side="right")))
        for arm, (start, end) in spans.items()
    }
    arms = known.arm.reindex(patients.index).fillna(patients.arm).to_numpy(int)
    return Sight(arms, outcome, pending, elapsed, {arm: (min(span), span[1]) for arm, span in ranks.items()})


def full_arms(design: General, patients: pd.DataFrame) -> list[int]:
    return [arm for arm, n in enumerate(by_arm(design, patients)) if n >= (design._arm(arm).max_n or math.inf)]


def ending_arms(design: General, patients: pd.DataFrame, standing: Standing) -> list[int]:
    """A platform's arms that are full and followed up, and so due for their final analysis."""
    waiting = np.array(patients.status == PENDING)
    if design._follows_events():
        waiting = _elapsed(patients) < min(design.endpoint.horizon or math.inf, follow_up_days(design)) - TINY
    awaited = set(patients.arm[waiting])
    return [arm for arm in full_arms(design, patients) if arm not in awaited and arm not in standing.left]


def some_arm_ends(design: General, course: Course) -> bool | None:
    """None, unless the design is a platform."""
    if not design._is_platform():
        return None
    return bool(ending_arms(design, course.patients, standing_of(design, course)))


def concurrent_patients(design: General, course: Course) -> dict[int, pd.Series]:
    """By new arm, whether each patient was randomized while it was open. Empty if all arms ran together."""
    standing, patients, found = standing_of(design, course), course.patients, {}
    spans, _ = spans_of(design, course, standing)
    for arm in range(1, len(design.arms)):
        own = while_both_open(design, patients, course, standing, spans, arm)
        found[arm] = pd.Series(patients.index.isin(own.index), patients.index)
    return {} if all(each.all() for each in found.values()) else found
