"""Reading an outcome that is not free days: a yes or no, a level, a number, or the time to an event."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.patients import doubts
from trialcore.patients.free_days import TINY
from trialcore.patients.roles import Reader
from trialcore.patients.vital import days_to_event
from trialcore.stats.arrays import Array

_INSTANT = 1e-9  # stands for no time at all, which could carry no sign
_FOR_DATES = "If these are dates, name their column as data.columns.last_seen"


def read_outcome(read: Reader) -> tuple[Array, str, str]:
    """Each patient's, or NaN; its column; and what a blank in it may mean."""
    table, endpoint = read.table, read.design.endpoint
    column, cure = read.column(table, "outcome"), ""
    if endpoint.READ_AS == "flag":
        values = table.flags(column)
        if (values == 1).any() and not (values == 0).any():
            cure = f"If a blank means no, {table.setting('values', {column: {'blank': 'no'}})}"
    elif endpoint.READ_AS == "level":
        levels = {name: index for index, name in enumerate(endpoint.level_names())}
        strange = table.shown(column, table.aside().choices(column, levels, "") < 0)
        asked = dict.fromkeys(set(strange) & set(table.shown(column, ~table.blank(column))), "|".join(levels))
        how = f"To say which level a value stands for, {table.setting('values', {column: dict(sorted(asked.items()))})}"
        chosen = table.choices(column, levels, "one of endpoint.levels", how, blanks=True)
        values = np.where(chosen < 0, np.nan, chosen)
    else:
        values = table.numbers(column)
        doubts.stray_codes(table, column, values)
    return values, column, cure


class FollowUp(NamedTuple):
    event: Array  # 1, 0 or NaN
    days: Array  # to the event or the last contact; infinite where the file says only that there was no event
    column: str  # that says whether there was one
    withdrew: Array  # days to that, if the design forecasts who is still followed


def read_follow_up(read: Reader) -> FollowUp:
    """From a flag and a time, under their own roles or those for death; or from the times of death alone."""
    table, names, bad = read.table, read.spec.columns, read.design.endpoint.scale().better < 0
    flags, ends, contacts = (  # a good event is never taken for a death unasked
        [role for role in roles if read.has(role) and (bad or read.renamed(role) or role in ("event", "time"))]
        for roles in (("event", "died"), ("death", "death_day"), ("time", "last_day", "last_seen"))
    )
    flags.sort(key=lambda role: not read.renamed(role))
    if flags[:1] == ["event"]:  # the event may be another, so a death's time is read only if it is named
        ends = [role for role in ends if read.renamed(role)]
    elif found := [role for role in (*flags, *ends)[:1] if not read.renamed(role)]:
        table.remark(f"With no column '{names.event}', the event was taken to be that of '{getattr(names, found[0])}'")
    contacts = sorted(contacts, key=lambda role: not read.renamed(role))[:1]
    contacts = contacts or ["time"] * (not ends or not read.horizon)
    last, ended = (
        read.days_to(roles[0], _FOR_DATES * (roles[0] == "time")) if roles else np.full(len(table), np.nan)
        for roles in (contacts, ends)
    )
    if contacts and not read.has(contacts[0]):
        read.column(table, "time")
    column = read.column(table, (flags or ends or ["event"])[0])
    if ends and not flags:
        event = np.where(table.said_unknown(column), np.nan, np.isfinite(ended))
    else:
        event = doubts.died_flags(table, column, vital=bad)
        doubts.censored_at_the_end(table, column, event, last)
        table.complain((event == 0) & (ended <= (read.horizon or np.inf)), column, "contradicts the time of the event")
    if not contacts:
        last = np.fmin(read.days_to("withdrawn"), np.where(event == 0, np.inf, np.nan))
        table.remark(f"With no column '{names.time}', a patient with no event was taken to be followed throughout")
    elif ends:
        table.complain((event == 1) & (last < ended - 2), column, "is an event after the last contact", quote=False)
    days = np.where(np.isfinite(ended), ended, np.where((event == 1) & bool(ends), np.nan, last))
    withdrew = days_to_event(read, "withdrawn") if read.design._forecasts() else np.full(len(table), np.nan)
    return FollowUp(event, days, column, withdrew)


def as_outcomes(found: FollowUp, until: Any) -> Array:
    """Days followed, negated if censored, when nothing later than ``until`` counts. NaN if that is not known."""
    days = np.maximum(np.round(np.minimum(found.days, until) / TINY) * TINY, _INSTANT)
    return np.where(
        np.isnan(found.event), np.nan, np.where((found.event == 1) & (found.days <= until + TINY), days, -days)
    )
