"""Reading an outcome that is not free days: a yes or no, a level, a number, or the time to an event."""

import re
from typing import Any, NamedTuple

import numpy as np

from trialcore.patients import codes, doubts, units
from trialcore.patients.free_days import TINY
from trialcore.patients.roles import Reader
from trialcore.patients.vital import days_to_event, doubt_unread_deaths, doubt_unread_times, warn_of_later_events
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array

_INSTANT = 1e-9  # stands for no time at all, which could carry no sign
_OF_DEATH = re.compile(r"(?!.*(free|\bor\b)).*(death|\bdie|dying|mortality|surviv)", re.IGNORECASE)
_FOR_DATES = "If these are dates, name their column as data.columns.last_seen"


def read_outcome(read: Reader) -> tuple[Array, str]:
    """Each patient's, or NaN; and its column."""
    table, endpoint = read.table, read.design.endpoint
    column = read.column(table, "outcome")
    if endpoint.READ_AS == "flag":
        values = table.flags(column)
        doubts.outcome_against_endpoint(table, column, good=endpoint.scale().better > 0)
    elif endpoint.READ_AS == "level":
        levels = {name: index for index, name in enumerate(endpoint.level_names())}
        strange = table.shown(column, table.aside().choices(column, levels, "") < 0)
        asked = dict.fromkeys(set(strange) & set(table.shown(column, ~table.blank(column))), "|".join(levels))
        how = f"To say which level a value stands for, {table.setting('values', {column: dict(sorted(asked.items()))})}"
        chosen = table.choices(column, levels, "one of endpoint.levels", how, unless=table.blank(column))
        values = np.where(chosen < 0, np.nan, chosen)
    else:
        values = table.numbers(column)
        codes.stray_codes(table, column, values)
        beside = units.unit_column(table, column)
        if beside and len(held := table.aside().only(np.isfinite(values)).labels(beside)[1]) > 1:
            sign = f"'{column}' is in several units, by '{beside}': {', '.join(held[:10])}"
            if not table.ignores(beside):
                table.object(sign, f"Convert it to one unit.\n{table.cure_by_ignoring(beside)}")
    return values, column


class FollowUp(NamedTuple):
    event: Array  # 1, 0 or NaN
    days: Array  # to the event or the last contact; infinite where the file says only that there was no event
    column: str  # that says whether there was one
    withdrew: Array  # days to that, if the design forecasts who is still followed
    marked_dead: Array  # where the column of a good event says dead
    event_times: str  # the column that gives an event's time
    contact_times: str  # and the one for a patient with no event, if there is one


def read_follow_up(read: Reader) -> FollowUp:
    """From a flag and a time. For a bad event, the roles for death serve too, and so do the times of death alone."""
    table, names = read.table, read.spec.columns
    good = read.design.endpoint.better == "shorter"
    flag, end, contact = roles_of_follow_up(read)
    nothing = np.full(len(table), np.nan)
    last = ended = nothing
    if contact:
        read.column(table, contact)
        last = read.days_to(contact, _FOR_DATES if contact == "time" else "")
    if end:
        ended = days_to_event(read, end)
    column = read.column(table, flag or end or "event")
    if end and not flag:
        event = np.where(table.said_unknown(column), np.nan, np.isfinite(ended))
    else:
        event = doubts.event_flags(table, column, good)
        doubts.censored_at_the_end(table, column, event, last, read.horizon or np.inf)
        table.complain((event == 0) & (ended <= (read.horizon or np.inf)), column, "contradicts the time of the event")
    marked_dead = event == 2
    event = np.where(marked_dead, 0.0, event)
    if not contact:
        last = np.fmin(read.days_to("withdrawn"), np.where(event == 0, np.inf, np.nan))
        table.remark(f"With no column '{names.time}', a patient with no event was taken to be followed throughout")
        for role in ("withdrawn", "last_seen", "last_day"):
            doubt_unread_times(read, role, event)
    elif end and contact == "time":  # that is the event's time too
        table.complain((event == 1) & (last < ended - 2), column, "is an event after the last contact", quote=False)
    elif end:
        warn_of_later_events(table, getattr(names, end), (event == 1) & (last < ended - 2))
    if end:
        last = np.where(np.isfinite(ended), ended, np.where(event == 1, np.nan, last))
    elif not good:
        is_death = flag == "died" or bool(_OF_DEATH.match(read.design.endpoint.name))
        doubt_unread_deaths(read, column, event, last, is_death)
    withdrew = days_to_event(read, "withdrawn") if read.layout.needs_follow_up_status else nothing
    contact_times = getattr(names, contact) if contact else ""
    return FollowUp(
        event, last, column, withdrew, marked_dead, getattr(names, end) if end else contact_times, contact_times
    )


def roles_of_follow_up(read: Reader) -> tuple[str | None, str | None, str | None]:
    """Those that say whether there was an event, when it came, and when the patient was last seen."""
    flag, end = ("event", None) if read.design.endpoint.better == "shorter" else _roles_of_bad_event(read)
    contacts = [role for role in ("time", "last_day", "last_seen") if read.has(role)]
    return flag, end, max(contacts, key=read.renamed, default=None if end and read.horizon else "time")


def _roles_of_bad_event(read: Reader) -> tuple[str | None, str | None]:
    """The role that says whether it happened, and the one that says when. One that the design names comes first."""
    flag = max((role for role in ("event", "died") if read.has(role)), key=read.renamed, default=None)
    ends = [role for role in ("death", "death_day") if read.has(role)]
    if flag == "event":  # the event may be another, so a death's time is read only if it is named
        return flag, next(filter(read.renamed, ends), None)
    end = next(iter(ends), None)
    if (role := flag or end) and not read.renamed(role):
        column, endpoint = getattr(read.names, role), read.design.endpoint
        sign = f"With no column '{read.spec.columns.event}', the event was taken to be that of '{column}'"
        if _OF_DEATH.match(endpoint.name):
            read.table.remark(sign)
        else:
            sign = f"There is no column '{read.spec.columns.event}', and '{column}' gives deaths"
            read.table.doubt(None, column, sign, "event_is_death", read.cure("event", "NAME"))
    return flag, end


def with_scale_settled(read: Reader, found: FollowUp, until: Any, expected: Any) -> FollowUp:
    """Ask about signs that numbers are not elapsed days.

    ``until`` is how long each patient could have been followed, and ``expected`` how long they should have been.
    """
    table, names, design = read.table, read.spec.columns, read.design
    numeric = [getattr(names, role) for role in ("time", "last_day", "death_day") if read.has(role)]
    span = np.max(expected)
    if np.isinf(span):  # nothing is cut off, so whole numbers, which may be days, are left alone
        planned = max(design.follow_up_months or 0, design.assumptions.median_months or 0) * DAYS_PER_MONTH
        span = planned if (found.days[np.isfinite(found.days)] % 1 > 0).any() else 0
    for column in dict.fromkeys((found.event_times, found.contact_times)):
        if column not in numeric:
            continue
        own = np.where(found.event == 1, column == found.event_times, column == found.contact_times)
        days = np.where(own, found.days, np.nan)
        # Before a good event, those who are censored early are mostly the dead.
        due = np.inf if design.endpoint.better == "shorter" else expected
        units.doubt_size(table, column, days, found.event, span, read.horizon, due)
        out_by, of_events = read.rounding.get(column, 0), np.where(found.event == 1, days, np.nan)
        changes = units.just_past(of_events, until, out_by)
        if column in read.may_count_from_one or (changes.any() and _end_a_day_late(read, column, days, until)):
            units.doubt_first_day(table, column, changes)
        else:
            of_events = units.with_rounding_settled(table, column, of_events, out_by, until)
            found = found._replace(days=np.where(np.isnan(of_events), found.days, of_events))
    return found


def _end_a_day_late(read: Reader, column: str, days: Array, until: Any) -> bool:
    """Whether several patients' times end exactly a day after the cut-off, and none later."""
    if units.stated_unit(read.table, column) or units.is_longer_than_a_day(read.table, column) or not np.ndim(until):
        return False
    beyond = (days - until)[np.isfinite(days) & (until < (read.horizon or np.inf))]
    return (beyond == 1).sum() >= 3 and beyond.max() == 1


def as_outcomes(found: FollowUp, until: Any) -> Array:
    """Days followed, negated if censored, when nothing later than ``until`` counts. NaN if that is not known."""
    days = np.maximum(np.round(np.minimum(found.days, until) / TINY) * TINY, _INSTANT)
    return np.where(
        np.isnan(found.event), np.nan, np.where((found.event == 1) & (found.days <= until + TINY), days, -days)
    )
