"""Times to an event, for the plan's Cox models and Kaplan-Meier curves."""

import numpy as np
import pandas as pd

from trialcore.analysis.study import Problem, Study
from trialcore.patients import doubts
from trialcore.patients.free_days import TINY
from trialcore.patients.scores import left_early

_VITAL = ("died", "days_alive", "hours_alive")


def own_event(outcome: str) -> str | None:
    """The event that ends a derived time. None for a column, whose censoring is the user's."""
    kind, _, of = outcome.partition(".")
    if kind == "days_not_free" and of:
        return f"any_free.{of}"
    return {"days_alive": "died", "hours_alive": "died", "days_on_support": "liberated"}.get(outcome)


def is_censored(study: Study, outcome: str) -> bool:
    """Whether it is the primary endpoint's time, which means nothing without its event."""
    own = study.layout.own_endpoint
    return bool(own and own.READ_AS == "time") and outcome == "time"


def time_and_event(
    study: Study,
    patients: pd.DataFrame,
    outcome: str,
    name: str | None,
    imputing: bool = False,
    better: str | None = None,
) -> tuple[pd.Series, pd.Series]:
    """``name`` is the event's variable. ``better`` is the plan's word on a time in a column of the user's."""
    derived = own_event(outcome) if study.layout.scores_free_days else None
    name = name or derived or ("event" if is_censored(study, outcome) else None)
    time = study.numbers(outcome)[patients.index]
    event = study.numbers(name)[patients.index] if name else pd.Series(1.0, patients.index)
    if not event.dropna().isin([0, 1]).all():
        raise Problem(f"'{name}' is not yes or no")
    if derived:
        time, event = _censored(study, patients, outcome, time, event)
    elif not is_censored(study, outcome) and _may_end_well(study, name or outcome, better):
        if name is None:
            _refuse_deaths_as_events(study, outcome, time)
        else:
            time = _with_deaths_at_risk(study, outcome, time, event, better)
    if name and not imputing:  # leaving such patients out would bias the curve, and not only widen it
        if untimed := (time.isna() & (event == 1)).sum():
            raise Problem(f"the time of the event '{name}' is missing for {untimed:,} of those who had it")
        if (event == 0).any() and time[event == 0].isna().all():
            raise Problem(f"no patient without the event '{name}' has a time at which to be censored")
    return time, event


def _may_end_well(study: Study, name: str, better: str | None) -> bool:
    """Whether a time of the user's may be to a good event, whose deaths need care. ``name`` is that of its event."""
    if study.design.data.death_before_event == "censored":
        return False
    return better == "shorter" or (better is None and not doubts.is_named_for_deaths(name))


def _refuse_deaths_as_events(study: Study, outcome: str, time: pd.Series) -> None:
    """With no event every time ends in one, so a stay that ended in death would count as an early discharge."""
    if dead := (time.notna() & (study.deaths().died[time.index] == 1)).sum():
        raise Problem(
            f"{dead:,} of these patients died, and with no 'event' their '{outcome}' would count as ending in it. Name "
            "the yes/no column as 'event'; or, if a longer time is better, add 'better: longer' to this analysis"
        )


def _with_deaths_at_risk(
    study: Study, outcome: str, time: pd.Series, event: pd.Series, better: str | None
) -> pd.Series:
    """In a time to a good event, those who died without it are at risk for as long as anyone is.

    The column's unit and its end are the user's, so its longest time stands for the horizon.
    """
    design, longest = study.design, study.numbers(outcome).max()
    early = (event == 0) & ~(time >= longest)
    if not early.any():
        return time
    deaths = study.deaths()
    died = pd.Series(deaths.died[time.index], time.index)
    if better == "shorter" and np.isnan(deaths.after).all():  # a flag alone says nothing of deaths after the horizon
        died = died.mask((died == 0) & (time > (design.endpoint.horizon or np.inf)))
    dead = early & (died == 1)
    unknown = early & time.notna() & died.isna() & ("censored_alive" not in design.data.confirmed)
    if better is None and (dead.any() or unknown.any()):
        raise Problem(
            f"deaths may be censored in '{outcome}'. If its event is good, such as discharge, add 'better: shorter' to "
            "this analysis, and the dead stay at risk. If it is bad, add 'better: longer'"
        )
    if unknown.any():
        confirm = study.cohort.table.setting("confirmed", [*design.data.confirmed, "censored_alive"])
        raise Problem(
            f"{unknown.sum():,} patients are censored early with no vital status. If any died, add a column for it, "
            f"and name it as data.columns.died or, past the horizon, death_day. If all were alive, {confirm}"
        )
    if dead.any():
        study.notes.append(f"In '{outcome}', patients who died without the event stay at risk to the longest time.")
    return time.mask(dead, longest)


def _censored(
    study: Study, patients: pd.DataFrame, outcome: str, time: pd.Series, event: pd.Series
) -> tuple[pd.Series, pd.Series]:
    horizon = study.design.endpoint.horizon
    left, seen = left_early(patients, horizon), patients.withdrew_after * (24 if outcome == "hours_alive" else 1)
    if outcome == "days_on_support":  # by the episodes until then, whatever was made of the score
        watched = left & patients.prorated.notna()
        time = time.mask(watched, (1 - patients.prorated / horizon) * np.floor(seen + TINY))
        event = event.mask(watched, (patients.prorated > 0).astype(float))
    # Whoever left was alive until then. Whether they were on support until then is known only from a score.
    cut = left & ~((event == 1) & (time <= seen)) & (time.notna() | (outcome in _VITAL))
    if cut.any():
        study.notes.append("In the survival analyses, a patient who left before the event is censored on leaving.")
    return time.mask(cut, seen), event.mask(cut, 0.0)
