"""What the families' analyses of real patients share."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.analysis.comparison import Comparison, compare_arrays
from trialcore.analysis.course import Course
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Test
from trialcore.designs.base import Design
from trialcore.designs.priors import PRIOR_SHIFT
from trialcore.patients.cohort import LEFT_OUT
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

POINTS_TO_HARM = "points to harm"
ALL_INFORMATION = "This look has all the planned information, so it is the final analysis."


def one_sided(name: str, z: float, level: float, won: bool | None) -> Test:
    result = "not tested" if won is None else "significant" if won else "not significant"
    return Test(name, float(z), float(ndtr(-z)), float(level), result)


def compare_endpoint(
    design: Design, patients: pd.DataFrame, treated: Array, stratum: Array | None = None
) -> Comparison:
    """Under the design's scoring."""
    scoring = design.endpoint.scoring
    day = patients.death_day.to_numpy() if scoring == "worst_rank" else None
    days, died = patients[["free_days"]].to_numpy(), patients.died.to_numpy()
    return compare_arrays(np.asarray(treated), days, stratum, died, day, death_is_zero=scoring == "free_days")


def endpoint_order(design: Design, patients: pd.DataFrame) -> Array:
    """A number for each patient that orders them as the design's scoring does."""
    horizon = design.endpoint.horizon
    dead = {"free_days": 0.0, "alive_and_free": -1.0, "worst_rank": patients.death_day - horizon - 1}
    return np.where(patients.died, dead[design.endpoint.scoring], patients.free_days)


def recorded_chances(entry: Entry) -> dict[str, float]:
    return {name: chance for name, (chance, _) in (entry.probabilities or {}).items()}


def close_calls(checks: Iterable[tuple[str, Estimate, float]]) -> list[str]:
    """A note for each probability that more draws could put on the other side of its threshold."""
    return [
        f"{name} is {value:.4f}, within Monte Carlo noise ({se:.4f}) of its threshold, {threshold:.4g}; use more draws."
        for name, (value, se), threshold in checks
        if abs(value - threshold) < 3 * se
    ]


def unheeded_harm(name: str, z: float) -> list[str]:
    """For a test that looks only for benefit, so that "not significant" is not read as "no difference"."""
    if not ndtr(z) < 0.025:
        return []
    return [f"{name} {POINTS_TO_HARM}: z is {z:.2f}, unadjusted one-sided p {ndtr(z):.2g}. No rule here acts on that."]


def ended_early(design: Design, course: Course) -> list[str]:
    if course.stop or course.complete(design):
        return []
    size = f"{course.reached():,} of {design._last_look():,} {design._looks_count()}"
    return [f"The trial ended short of its plan, with {size}."]


def counted_on_futility(course: Course) -> list[str]:
    """For the Bayesian families, whose levels have no second set of values to fall back on."""
    return [
        "The design's type I error counts on its futility rule, which was overruled, so the level no longer holds it. "
        "The design report's robustness chapter gives the error with futility ignored."
    ] * any(each.decision.startswith("futility") for each in course.overruled())


def reachable_size(design: Design, course: Course) -> int:
    """The most outcomes that the trial can end with: patients who are left out have used up their places."""
    return int(design.max_n - (course.patients.status == LEFT_OUT).sum())


def prior_notes(cautions: list[str], own: Mapping[str, Estimate], weak: Mapping[str, Estimate], flip: str) -> list[str]:
    """The cautions, and what weak priors give if that matters. ``flip`` is their decision, where it is another."""
    gaps = {name: abs(own[name].estimate - weak[name].estimate) for name in own if name in weak}
    clear = [name for name, gap in gaps.items() if gap > max(3 * np.hypot(own[name].se, weak[name].se), 0.01)]
    if not clear or not (cautions or flip or max(gaps[name] for name in clear) > PRIOR_SHIFT):
        return cautions
    moved = "; ".join(
        f"{name} would be {weak[name].estimate:.3f} (± {weak[name].se:.3f}), not {own[name].estimate:.3f}"
        for name in clear
    )
    return [
        *cautions,
        f"The priors sway this look. Under weak ones {moved}.{f' The decision would be “{flip}”.' * bool(flip)}",
    ]
