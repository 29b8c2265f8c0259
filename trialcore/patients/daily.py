"""Support and deaths from rows that are days."""

import re

import numpy as np
import pandas as pd

from trialcore.patients import cells, codes, doubts
from trialcore.patients.roles import Reader
from trialcore.patients.support import Spells, Support, kinds_of
from trialcore.patients.table import Table
from trialcore.patients.times import Calendar
from trialcore.stats.arrays import Array

_UNRECORDED, _FREE, _UNKNOWN, _SUPPORTED, _DEAD = range(5)  # of a day's several statuses, the highest counts
_SAYS_SUPPORT = re.compile(
    r"(?!.*(\b(off|no|not|non|without)\b|free|less))(on )?(\w* )?(vent\w*|i?mv|intubated|support(ed)?|\w*pressors?)"
)


def read_days(read: Reader, table: Table) -> Support:
    """Day 1 is the first 24 hours, or the date of randomization, and a day with any support is not free."""
    patients, who = len(read.table), read.who
    column = getattr(read.names, read.shape[0])
    day, moment = _study_days(read, table, column)
    usable = (who >= 0) & np.isfinite(day)
    columns = _status_columns(read, table)
    each = np.array([_statuses(read, table, name) for name in columns] or [np.full(len(table), _UNRECORDED, np.int8)])
    kind = series = np.zeros(len(table), np.int8)
    if read.spec.supports and read.names.support in columns:  # a row for each kind of support that a day had
        kind = table.peek(read.names.support).codes
    elif read.spec.supports and table.has(read.names.support):  # a row for each kind, which says yes or no
        kind, counts = kinds_of(read, table)
        if read.spec.unrecorded_days == "unknown":  # or another kind's no would hide this one's blank
            each[(each == _UNRECORDED) & counts] = _UNKNOWN
        each[np.isin(each, (_UNKNOWN, _SUPPORTED)) & ~counts], series = _FREE, kind
    each = np.maximum(each, _vital_statuses(read, table, day, columns))
    status = each.max(axis=0)
    alive = usable & np.isin(status, (_FREE, _SUPPORTED))
    for own in each:
        _refuse_twins(table, column, (who, moment, kind), own, usable & (own != _UNRECORDED) & (own != _UNKNOWN))

    death_day, last_alive = np.full((2, patients), np.nan)
    np.fmin.at(death_day, who[usable & (status == _DEAD)], np.maximum(day[usable & (status == _DEAD)], 0))
    table.complain(alive & (day > death_day[who]), column, "is after a day on which the patient is dead")
    np.fmax.at(last_alive, who[alive], day[alive])
    # A cell that was refused may be the one that says dead, so it asks for no other column of deaths.
    can_die = ((status == _DEAD) | ~table.clean()).any() or any(
        cells.fold(meaning) in cells.DEAD for name in columns for meaning in table.said_of(name).values()
    )

    within = usable & (day >= 0) & (day <= read.horizon)
    places = who[within], day[within].astype(int)
    grid = np.max([_by_day(read, places, own[within], series[within]) for own in each], axis=0)
    gaps, (rows, days) = grid == _UNKNOWN, np.nonzero(grid == _SUPPORTED)
    return Support(
        day - 1,
        day,
        usable & (status == _SUPPORTED),
        Spells(patients, rows, days.astype(float), days + 1.0),
        np.where(gaps.any(axis=1), gaps.argmax(axis=1) + 1, np.inf),
        last_alive,
        death_day if can_die else None,
    )


def _statuses(read: Reader, table: Table, column: str) -> Array:
    words = dict.fromkeys(map(cells.fold, read.spec.other_supports), 0)
    words |= dict.fromkeys(map(cells.fold, read.spec.supports), 1) | dict.fromkeys(cells.DEAD, 2)
    flags = table.flags(column, words, "yes|no|dead")
    meant = [flags == 0, flags == 1, flags == 2, table.said_unknown(column)]
    return np.select(meant, np.array([_FREE, _SUPPORTED, _DEAD, _UNKNOWN], np.int8), np.int8(_UNRECORDED))


def _by_day(read: Reader, places: tuple[Array, Array], statuses: Array, kind: Array) -> Array:
    """One column's status for each patient and day. The design's rule fills a blank, but never an unknown."""
    rule, grid = read.spec.unrecorded_days, np.full((len(read.table), read.horizon + 1), _UNRECORDED, np.int8)
    for each in pd.unique(kind):
        own = np.full_like(grid, _UNRECORDED)
        np.maximum.at(own, places, np.where(kind == each, statuses, _UNRECORDED))
        for today in range(1, read.horizon + 1) if rule == "as_before" else ():
            own[:, today] = np.where(own[:, today] == _UNRECORDED, own[:, today - 1], own[:, today])
        grid = np.maximum(grid, own)
    grid[grid == _UNRECORDED] = _FREE if rule == "free" else _UNKNOWN
    return grid[:, 1:]


def _vital_statuses(read: Reader, table: Table, day: Array, columns: list[str]) -> Array:
    """A column for `died` that turns from no to yes for a patient speaks of the day, and not of the horizon."""
    column, who, statuses = read.names.died, read.who, np.full(len(table), _UNRECORDED, np.int8)
    if not table.has(column) or column in columns:
        return statuses
    flags = doubts.event_flags(table.aside(), column)
    first = np.full(len(read.table) + 1, np.nan)
    np.fmin.at(first, who[flags == 1], day[flags == 1])
    turns = (flags == 0) & (who >= 0) & np.isfinite(first[who])
    # A yes that is followed by blanks was given once for the patient.
    found = table.peek(column)
    if turns.any() and not (turns & found.empty[found.codes] & (day > first[who])).any():
        read.died_by_day, read.roles[table.whole, column] = True, "died"
        table.remark(f"'{column}' changes from day to day, and its first yes was read as the day of death")
        statuses[doubts.event_flags(table, column) == 1], statuses[table.said_unknown(column)] = _DEAD, _UNKNOWN
    return statuses


def _study_days(read: Reader, table: Table, column: str) -> tuple[Array, Array]:
    """Each row's day, and its time as given: rows at different hours of one day may rightly differ."""
    table.complain(table.blank(column), column, "is missing", quote=False)
    if read.shape == ("date",):
        times = read.calendar.read(table, column)
        return times.dates_since(read.origin.take(read.who)) + 1, times.local
    cure = read.cure("date", column) if not any(map(cells.is_number, table.peek(column).keys[:100])) else ""
    day = table.numbers(column, cure=cure)
    table.complain(fraction := day % 1 > 0, column, "is not a whole day")
    codes.stray_days(table, column, day, read.horizon)
    if read.spec.first_day and (day == 0).any():
        cure = f"If it is the first day of follow-up, {table.setting('first_day', 0)}"
        if (day == read.horizon).any():  # from day 0, that would be a day too many
            table.remark(f"Day 0 of {table.short_name} was read as the baseline, and does not count", cure)
        else:
            sign = f"{table.short_name} has a day 0, and no day {read.horizon}"
            table.doubt(None, column, sign, "baseline_day", cure)
    date = read.names.date
    if table.has(date) and read.calendar.dated and read.has("randomized"):
        aside = table.aside()
        elapsed = Calendar(read.spec, [(aside, date)]).read(aside, date).dates_since(read.origin.take(read.who))
        apart = (np.abs(elapsed + read.spec.first_day - day) >= 2) & (read.who >= 0)
        sign = f"'{date}' is two days or more from '{column}'"
        table.doubt(apart, date, sign, "study_days", f"If the dates are right, correct or remove '{column}'.")
    return np.where(fraction, np.nan, day + 1 - read.spec.first_day), day


def _status_columns(read: Reader, table: Table) -> list[str]:
    """Those that the design names; or one for each of its supports; or the only one that is named for support."""
    supports, support = read.spec.supports, read.names.support
    named = [name for name in table.grid.header if _SAYS_SUPPORT.fullmatch(cells.fold_name(name))]
    if read.names.status:
        columns = list(read.names.status)
    elif supports and all(map(table.has, supports)):
        columns = list(supports)
    elif table.has("status") and not (set(named) - {support}):
        columns = ["status"]
    elif table.has(support):
        columns = [support]
    elif len(named) == 1 and len(supports) < 2:
        columns = named
    else:
        columns = []
        cure = f"To name them, {table.setting('columns', {'status': named or ['NAME']})}"
        table.object("has a row a day, but it is not clear which columns say whether there was support", cure)
    if columns and not read.names.status:
        table.remark(f"Each day's support was read from {' and '.join(map(repr, columns))}, where yes or 1 is support")
    for name in columns:
        read.roles[table.whole, name] = "status"
    return columns


def _refuse_twins(table: Table, column: str, keys: tuple[Array, ...], status: Array, recorded: Array) -> None:
    rows = np.flatnonzero(recorded)
    rows = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    clash = np.logical_and.reduce([np.diff(key[rows]) == 0 for key in keys]) & (np.diff(status[rows]) != 0)
    differ = np.zeros(len(table), bool)
    differ[rows[1:][clash]] = differ[rows[:-1][clash]] = True
    table.complain(differ, column, "has rows that give the patient different statuses")
