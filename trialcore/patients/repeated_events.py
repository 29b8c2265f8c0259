"""Follow-up in several rows, one for each of a patient's visits or events. The first event is the endpoint."""

import re

import numpy as np
import pandas as pd

from trialcore.patients import doubts, units
from trialcore.patients.cells import fold, fold_name
from trialcore.patients.free_days import TINY
from trialcore.patients.outcomes import read_follow_up, roles_of_follow_up
from trialcore.patients.reshaping import filled, keys_of, varies
from trialcore.patients.roles import Reader
from trialcore.patients.table import Table
from trialcore.patients.vital import unread_times_of_death
from trialcore.stats.arrays import Array

_FEWEST = 3  # patients, for a pattern to be the file's
_SEQUENCE = re.compile(
    r"enum|(\w\w)?seq|sequence|redcap repeat instance|repeat instance|"
    r"(a?visit|event|episode|recurrence|interval) ?(n|no|nr|num|number)|visit|episode|recurrence|interval"
)


def settle_follow_up(read: Reader) -> None:
    """Leave the reader one time for each patient: that of their first event or, with none, of their last contact."""
    if read.table.spread is not None:
        _gather_follow_up(read, *read.table.spread)
    elif read.takes_first_event:
        _keep_first_events(read)


def _keep_first_events(read: Reader) -> None:
    """For a file in which each row stands alone, and repeats the arm."""
    table, names = read.table, read.names
    who = keys_of(table, names.id)[0]
    if len(who) == who.max() + 1:
        return
    of_the_patient = table.gathered(who)
    for column in filter(table.has, (names.arm, names.stratum, names.randomized)):
        of_the_patient.read(column, "labels")  # refuses rows that differ
    read.randomized(needed=False)
    found = read_follow_up(read)
    if found.event_times == found.contact_times:
        _refuse_final_statuses(table, found.column, found.contact_times, who, found.event)
    if found.event_times == found.contact_times != names.last_seen:
        _doubt_restarts(table, found.contact_times, who, found.event, found.days)
    elif found.contact_times != names.last_seen:
        early = _ends_before_an_event(who, found.event, found.days)
        _ask_about_restarts(table, found.contact_times or found.column, early)
    chosen = _deciding_rows(who, found.event, found.days)
    table.remark(f"Rows that were left out, as only a patient's first event counts: {(~chosen).sum():,}")
    read.table, read.origin = table.only(chosen), read.origin.take(chosen)


def _gather_follow_up(read: Reader, rows: Table, who: Array) -> None:
    """For a file whose rows are gathered, as an export of forms is, and which has a contact in several of them.

    The time and the status are left in one row for each patient, and all else is gathered as before.
    """
    flag_role, end_role, contact_role = roles = _roles(read)
    flag, end, contact = (getattr(read.names, role) if role else "" for role in roles)
    several = {column for column in (flag, end, contact) if column and varies(rows, who, column).any()}
    if contact not in several and not (end and read.takes_first_event and several):
        return
    kept: dict[str, Array] = {}  # by column, the rows in which it is left
    event = _events(read, rows, flag, flag_role) if flag else np.zeros(len(rows))
    if end in several and read.takes_first_event:
        kept[end] = _first_by(who, np.nan_to_num(_times(read, rows, end, end_role), nan=np.inf))
    if flag and not end:
        days = _times(read, rows, contact, contact_role)
        kept[flag], kept[contact] = _rows_of_events(read, rows, who, flag, contact, event, days)
    elif contact:
        days = _times(read, rows, contact, contact_role)
        kept[contact] = _first_by(who, -np.nan_to_num(days, nan=-np.inf))
    if flag and end:
        kept[flag] = _rows_of_statuses(rows, who, flag, event)
    if flag_role == "event" and read.has("died") and read.design.endpoint.better == "shorter":
        died = read.names.died
        kept[died] = _rows_of_statuses(rows, who, died, _events(read, rows, died, "died"))
    if contact in several:
        rows.remark(f"'{contact}' is in several of a patient's rows. Without an event, the latest is the last contact")
    refused = np.bincount(who, ~rows.clean()) > 0
    for column, chosen in kept.items():
        rows = rows.blanked(~chosen, [column])
    read.table = rows.gathered(who, read.table.cure_for_differences)
    read.table.pass_over(refused)


def _roles(read: Reader) -> tuple[str | None, str | None, str | None]:
    """Those that say whether there was an event, when, and when the patient was last seen."""
    if read.layout.scores_free_days:
        kinds = (("died",), ("death", "death_day"), ("last_seen", "last_day"))
        flag, end, contact = (next(filter(read.has, roles), None) for roles in kinds)
        return flag, end, contact
    return roles_of_follow_up(read) if read.design.endpoint.READ_AS == "time" else (None, None, None)


def _times(read: Reader, rows: Table, column: str, role: str | None) -> Array:
    """Only their order within a patient matters here, so dates need no origin."""
    dated = role in ("last_seen", "death")
    times = read.calendar.read(rows, column).instants() if dated else units.read_times(rows, column)
    return np.where(filled(rows, column), times, np.nan)  # a meaning for a blank is not for the rows of other forms


def _events(read: Reader, rows: Table, flag: str, role: str | None) -> Array:
    """Each row's 1, 0, 2 for dead before a good event, or NaN."""
    good = role == "event" and read.design.endpoint.better == "shorter"
    event, held = np.full(len(rows), np.nan), filled(rows, flag) | ~rows.blank(flag)
    event[held] = doubts.event_flags(rows.only(held), flag, good)
    return event


def _rows_of_statuses(rows: Table, who: Array, flag: str, event: Array) -> Array:
    """For a status that gives no time: one who has the event in any row has it, whatever the rows before it say."""
    return _first_by(who, event != 0, event != 1, ~filled(rows, flag))


def _rows_of_events(
    read: Reader, rows: Table, who: Array, flag: str, contact: str, event: Array, days: Array
) -> tuple[Array, Array]:
    """Where one column times both the visits and the event: each patient's row for the status, and for the time."""
    has_time, has_status, dead = filled(rows, contact), filled(rows, flag), event == 2
    event = np.where(dead, 0.0, event)
    if np.bincount(who, has_status).max() <= 1:  # the status is the patient's, and not a visit's
        event = np.where(has_status, event, 0.0)
        # Every form that is filled in once shares the arm's row, so a time there need not be the event's.
        has_time &= ~((event == 1) & filled(rows, read.names.arm) & varies(rows, who, contact))
        days = np.where(has_time, days, np.nan)
    used = has_time | (has_status & (event != 0))
    _refuse_final_statuses(rows.only(used), flag, contact, who[used], event[used])
    chosen = _deciding_rows(who, np.where(used, event, 0.0), days)
    if "blank" not in map(fold, rows.said_of(flag)):
        cure = f"To say what a blank means, {rows.setting('values', {flag: {'blank': 'no|unknown'}})}"
        unsaid = chosen & used & np.isnan(event) & ~has_status
        rows.complain(unsaid, flag, f"is blank beside a time in '{contact}'", quote=False, cure=cure)
    # To leave such patients out would lose their events, so that is not offered.
    untimed = chosen & used & (event == 1) & ~has_time
    rows.complain(untimed, flag, f"is an event with no time in '{contact}'", False, _cure_by_time(read, flag))

    followed_on = chosen & (event == 1) & (days < _latest(who, days)[who] - TINY)
    is_dated = contact == read.names.last_seen  # numbers may count from the row before
    if read.layout.scores_free_days:
        rule = f"is a death, and the patient has a later time in '{contact}'"
        rows.complain(followed_on, flag, rule, False, _cure_by_time(read, flag))
    elif not read.takes_first_event:
        unsure = followed_on if is_dated else chosen & varies(rows, who, contact)
        rows.complain(unsure, contact, "is one of the patient's several times", cure=read.cure_by_first_event(rows))
    elif not is_dated:
        _doubt_restarts(rows.only(used), contact, who[used], event[used], days[used])
    return _first_by(who, ~chosen, ~has_status, ~dead, ~(chosen & used & (event != 0))), chosen


def _cure_by_time(read: Reader, flag: str) -> str:
    for role, column in unread_times_of_death(read, read.table):
        return read.cure_by_time_of_death(role, column, flag)
    return "Give each event's time in the row that records it."


def _first_by(who: Array, *keys: Array) -> Array:
    """Marks each patient's row with the least keys, of which the last counts most."""
    ranked = np.lexsort([*keys, who])
    chosen = np.zeros(len(who), bool)
    chosen[ranked[np.unique(who[ranked], return_index=True)[1]]] = True
    return chosen


def _latest(who: Array, days: Array) -> Array:
    latest = np.full(who.max(initial=0) + 1, np.nan)
    np.fmax.at(latest, who, days)
    return latest


def _deciding_rows(who: Array, event: Array, days: Array) -> Array:
    """A row that lacks its status or its time may be the first event, unless it is known to come later."""
    may_be_event, days = event != 0, np.nan_to_num(days, nan=-np.inf)
    return _first_by(who, np.where(may_be_event, days, -days), ~may_be_event)


def _ends_before_an_event(who: Array, event: Array, days: Array) -> Array:
    """The event-free rows of patients who have none as late as their last event."""
    last_event, last_contact = (_latest(who, np.where(event == kind, days, np.nan)) for kind in (1, 0))
    return (event == 0) & (last_contact < last_event - TINY)[who]


def _refuse_final_statuses(table: Table, flag: str, contact: str, who: Array, event: Array) -> None:
    """A patient's last status may be copied to all of their visits. The first visit would then pass for the event."""
    with_event, without = (np.bincount(who, event == kind) for kind in (1, 0))
    several = np.zeros(len(with_event), bool)
    several[who[varies(table, who, contact)]] = True
    never_changes = not ((with_event > 0) & (without > 0)).any()
    if never_changes and min((several & (with_event > 1)).sum(), (several & (without > 1)).sum()) >= _FEWEST:
        rule = f"'{flag}' is the same at all of a patient's visits, so it does not say when the event came"
        table.object(rule, "Mark the event only from the row that has its time, or give each patient that one row.")


def _doubt_restarts(table: Table, column: str, who: Array, event: Array, days: Array) -> None:
    """Times from randomization never fall from one row to the next. Gaps between events or visits soon do."""
    order = _sequence(table, column, who)
    ranked = np.lexsort([np.arange(len(who)) if order is None else order, who])
    falls = np.zeros(len(who), bool)
    falls[ranked[1:]] = (np.diff(who[ranked]) == 0) & (np.diff(days[ranked]) < -TINY)
    early = _ends_before_an_event(who, event, days)
    if order is None:
        # The file's own order may mean nothing. Follow-up that outlasts a patient's events speaks for their times.
        has_both = (np.bincount(who, event == 1) > 0) & (np.bincount(who, event == 0) > 0)
        falls &= ~has_both[who] | np.isin(who, who[early])
        if np.bincount(who, event == 0).max() <= 1:  # such rows are not visits, and each should end the follow-up
            falls |= early
    _ask_about_restarts(table, column, falls)


def _sequence(table: Table, column: str, who: Array) -> Array | None:
    """The numbers of a column that counts each patient's rows, if there is one."""
    for name in table.grid.header:
        if _SEQUENCE.fullmatch(fold_name(name)) and fold_name(name) != fold_name(column) and not table.ignores(name):
            numbers = table.as_numbers(table.peek(name))[0]
            if np.isfinite(numbers).all() and not pd.DataFrame({"who": who, "number": numbers}).duplicated().any():
                return numbers
    return None


def _ask_about_restarts(table: Table, column: str, rows: Array) -> None:
    sign = "A patient's times are out of order, as if they started again after an event or a visit"
    otherwise = "If they start again, add them up: times must count from randomization, and not from the last event."
    table.doubt(rows, column, sign, "from_randomization", otherwise)
