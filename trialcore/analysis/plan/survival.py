"""Times to an event, for the plan's Cox models and Kaplan-Meier curves."""

import numpy as np
import pandas as pd

from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis
from trialcore.patients.cohort import left_early
from trialcore.patients.free_days import TINY

SURVIVAL = ("cox", "kaplan_meier")
_VITAL = ("died", "days_alive", "hours_alive")


def own_event(outcome: str) -> str | None:
    """The event that ends a derived time. None for a column, whose censoring is the user's."""
    kind, _, of = outcome.partition(".")
    if kind == "days_not_free" and of:
        return f"any_free.{of}"
    return {"days_alive": "died", "hours_alive": "died", "days_on_support": "liberated"}.get(outcome)


def is_censored(study: Study, outcome: str) -> bool:
    """Whether it is the primary endpoint's time, which means nothing without its event."""
    own = study.design._own_endpoint()
    return bool(own and own.READ_AS == "time") and outcome == "time"


def patients_of(study: Study, spec: Analysis, outcome: str) -> pd.DataFrame:
    """One who is left out for want of a score may still have a vital status, or a censored time."""
    also = study.patients.vital & (outcome in _VITAL)
    if spec.model in SURVIVAL and own_event(outcome) and study.design._scores_free_days():
        also |= left_early(study.patients, study.design.endpoint.horizon)
    return study.narrowed(study.population(spec.population, also), spec.among)


def time_and_event(
    study: Study, patients: pd.DataFrame, outcome: str, name: str | None, imputing: bool = False
) -> tuple[pd.Series, pd.Series]:
    """``name`` is the event's variable."""
    derived = own_event(outcome) if study.design._scores_free_days() else None
    name = name or derived or ("event" if is_censored(study, outcome) else None)
    time = study.numbers(outcome)[patients.index]
    event = study.numbers(name)[patients.index] if name else pd.Series(1.0, patients.index)
    if not event.dropna().isin([0, 1]).all():
        raise Problem(f"'{name}' is not yes or no")
    if derived:
        time, event = _censored(study, patients, outcome, time, event)
    if name and not imputing:  # leaving such patients out would bias the curve, and not only widen it
        if untimed := (time.isna() & (event == 1)).sum():
            raise Problem(f"the time of the event '{name}' is missing for {untimed:,} of those who had it")
        if (event == 0).any() and time[event == 0].isna().all():
            raise Problem(f"no patient without the event '{name}' has a time at which to be censored")
    return time, event


def _censored(
    study: Study, patients: pd.DataFrame, outcome: str, time: pd.Series, event: pd.Series
) -> tuple[pd.Series, pd.Series]:
    horizon = study.design.endpoint.horizon
    left, seen = left_early(patients, horizon), patients.withdrew_after * (24 if outcome == "hours_alive" else 1)
    if outcome == "days_on_support":  # by the episodes until then, whatever was made of the score
        watched = left & patients.prorated.notna()
        time = time.mask(watched, (1 - patients.prorated / horizon) * np.floor(seen + TINY))
        event = event.mask(watched, 1.0 * (patients.prorated > 0))
    # Whoever left was alive until then. Whether they were on support until then is known only from a score.
    cut = left & ~((event == 1) & (time <= seen)) & (time.notna() | (outcome in _VITAL))
    if cut.any():
        study.notes.append("In the survival analyses, a patient who left before the event is censored on leaving.")
    return time.mask(cut, seen), event.mask(cut, 0.0)
