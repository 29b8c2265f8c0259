"""What the rules' analyses of real patients share: a test's row, and notes for the reader."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.special import ndtr

from trialcore.analysis.results import Test
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.priors import PRIOR_SHIFT
from trialcore.patients.status import LEFT_OUT
from trialcore.stats.estimates import Estimate

POINTS_TO_HARM = "points to harm"


def one_sided(name: str, z: float, level: float, won: bool | None) -> Test:
    """``won`` is None for a test that is not made."""
    result = {True: "significant", False: "not significant", None: "not tested"}[won]
    return Test(name, float(z), float(ndtr(-z)), float(level), result)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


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
    return [f"{name} {POINTS_TO_HARM}: z is {z:.2f}, nominal one-sided p {ndtr(z):.2g}. No rule here acts on that."]


def ended_early(trial: TrialState) -> list[str]:
    if trial.stop or trial.is_complete():
        return []
    return [f"The trial ended short of its plan, with {trial.size_in_words()}."]


def counted_on_futility(trial: TrialState) -> list[str]:
    """For the predictive rules, whose levels have no second set of values to fall back on."""
    if not any(each.decision.startswith("futility") for each in trial.overruled()):
        return []
    return [
        "The design's type I error counts on its futility rule, which was overruled, so the level no longer holds it. "
        "The design report's robustness chapter gives the error with futility ignored."
    ]


def reachable_size(trial: TrialState) -> int:
    """The most outcomes that the trial can end with: patients who are left out have used up their places."""
    return int(trial.plan.max_n - (trial.patients.status == LEFT_OUT).sum())


def prior_notes(
    cautions: list[str], chances: Mapping[str, Estimate], weak: Mapping[str, Estimate], weak_decision: str | None
) -> list[str]:
    """The cautions, and what ``weak`` priors give if that matters. Their decision is given only if it is another."""
    gaps = {name: abs(chances[name].estimate - weak[name].estimate) for name in chances if name in weak}
    moved = [name for name, gap in gaps.items() if gap > max(3 * np.hypot(chances[name].se, weak[name].se), 0.01)]
    if not moved or not (cautions or weak_decision or max(gaps[name] for name in moved) > PRIOR_SHIFT):
        return cautions
    shifts = "; ".join(
        f"{name} would be {weak[name].estimate:.3f} (± {weak[name].se:.3f}), not {chances[name].estimate:.3f}"
        for name in moved
    )
    note = f"The priors sway this look. Under weak ones {shifts}."
    if weak_decision:
        note += f" The decision would be “{weak_decision}”."
    return [*cautions, note]
