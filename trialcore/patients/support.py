"""Each patient's spells of support, from rows that are spells or days."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.patients import cells, doubts
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.roles import Reader
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

_UNRECORDED, _FREE, _SUPPORTED, _DEAD = -1, 0, 1, 2
_SAYS_SUPPORT = re.compile(r"(on )?(\w* )?(vent\w*|i?mv|intubated|support(ed)?|\w*pressors?)")


class Spells:
    """By patient. Spells that touch are joined here, since a row a day would make millions of them."""

    def __init__(self, patients: int, who: Array, start: Array, end: Array) -> None:
        if (np.diff(who) < 0).any() or ((np.diff(who) == 0) & (np.diff(start) < 0)).any():
            order = np.lexsort([start, who])
            who, start, end = who[order], start[order], end[order]
        reach = pd.Series(end).groupby(who).cummax().to_numpy()
        new = np.ones(len(who) + 1, bool)
        new[1:-1] = (who[1:] != who[:-1]) | (start[1:] > reach[:-1] + TINY)
        self._start, self._end, who = start[new[:-1]], reach[new[1:]], who[new[:-1]]
        self._first = np.searchsorted(who, np.arange(patients + 1)).tolist()
        self.ongoing = np.bincount(who, np.isinf(self._end), patients) > 0

    def of(self, patient: int) -> list[Episode]:
        own = slice(self._first[patient], self._first[patient + 1])
        return list(zip(self._start[own].tolist(), self._end[own].tolist(), strict=True))


class Support(NamedTuple):
    """``start`` and ``end`` are days from randomization, for each row of the file; the rest is by patient."""

    start: Array
    end: Array
    counts: Array  # the rows that are of support that counts
    spells: Spells
    first_gap: Array  # the first day with no status, or infinity
    death_day: Array | None = None  # only if a status can say dead
    last_alive: Array | None = None


def read_support(read: Reader) -> Support:
    assert read.episodes is not None
    return _from_spells(read, read.episodes) if "start" in read.shape else _from_days(read, read.episodes)


def _kinds(read: Reader, table: Table) -> Array:
    """Whether each row's kind of support counts."""
    kinds = dict.fromkeys(read.spec.other_supports, 0) | dict.fromkeys(read.spec.supports, 1)
    return table.choices(read.column(table, "support"), kinds, "in data.supports or data.other_supports") == 1


def _from_spells(read: Reader, table: Table) -> Support:
    names, origin = read.names, read.origin.take(read.who)
    began, ended = (read.calendar.read(table, column) for column in (names.start, names.end))
    table.complain(table.blank(names.start), names.start, "is missing", quote=False)
    table.complain(table.said_unknown(names.end), names.end, "is not a time; leave it blank only while support lasts")
    doubts.blanks_that_differ(table, names.end, always=True)  # since it would cost every free day
    table.complain(ended.since(began) < 0, names.end, "is before the episode's start")
    start, end = read.since(table, names.start, began, origin), read.since(table, names.end, ended, origin)
    if read.spec.definition == "free_calendar_days":  # a date is touched as a whole
        by_date = ~(origin.timed & began.timed & (ended.timed | np.isnan(end)))
        start = np.where(by_date, began.dates_since(origin), start)
        end = np.where(by_date, ended.dates_since(origin) + 1, end)
        end[by_date & (end == 0)] = -1  # the day before randomization
    del origin, began, ended
    start, end = np.fmin(start, np.where(np.isnan(start), np.nan, end)), np.nan_to_num(end, nan=np.inf)
    counts = (read.who >= 0) & np.isfinite(start) & (_kinds(read, table) if read.spec.supports else True)
    spells = Spells(len(read.table), read.who[counts], start[counts], end[counts])
    return Support(start, end, counts, spells, np.full(len(read.table), np.inf))


def _from_days(read: Reader, table: Table) -> Support:
    """Day 1 is the first 24 hours, or the date of randomization, and a day with any support is not free."""
    patients, horizon, who = len(read.table), read.horizon, read.who
    column = getattr(read.names, read.shape[0])
    day, moment = _study_days(read, table, column)
    columns = _status_columns(read, table)
    kinds = dict.fromkeys(map(cells.fold, read.spec.other_supports), _FREE)
    kinds |= dict.fromkeys(map(cells.fold, read.spec.supports), _SUPPORTED) | dict.fromkeys(cells.DEAD, _DEAD)
    each = np.array([table.flags(name, kinds, "yes|no|dead") for name in columns] or [np.full(len(table), np.nan)])
    highest = np.nan_to_num(each, nan=_UNRECORDED).max(axis=0)
    status = np.where((highest == _FREE) & np.isnan(each).any(axis=0), _UNRECORDED, highest).astype(np.int8)
    del each, highest
    usable = (who >= 0) & np.isfinite(day)
    kind = np.zeros(len(table), np.int8)
    if read.spec.supports and table.has(read.names.support):  # a row for each kind of support on a day
        kind = table.peek(read.names.support).codes
        if read.names.support not in columns:
            status[(status == _SUPPORTED) & ~_kinds(read, table)] = _FREE
    _refuse_twins(table, column, (who, moment, kind), status, usable & (status != _UNRECORDED))

    death_day = np.full(patients, np.nan)
    np.fmin.at(death_day, who[usable & (status == _DEAD)], np.maximum(day[usable & (status == _DEAD)], 0))
    alive = usable & np.isin(status, (_FREE, _SUPPORTED))
    table.complain(alive & (day > death_day[who]), column, "is after a day on which the patient is dead")
    last_alive = np.full(patients, np.nan)
    np.fmax.at(last_alive, who[alive], day[alive])

    grid, within = np.full((patients, horizon + 1), _UNRECORDED, np.int8), usable & (day >= 0) & (day <= horizon)
    np.maximum.at(grid, (who[within], day[within].astype(int)), status[within])
    if read.spec.unrecorded_days == "as_before":
        for today in range(1, horizon + 1):
            grid[:, today] = np.where(grid[:, today] == _UNRECORDED, grid[:, today - 1], grid[:, today])
    grid = grid[:, 1:]
    gaps = (grid == _UNRECORDED) & (read.spec.unrecorded_days != "free")
    if read.spec.unrecorded_days != "unknown":  # whoever has any record is then taken to be as the rule says
        last_alive = np.where(np.isfinite(last_alive) & np.isnan(death_day), np.fmax(last_alive, horizon), last_alive)
    rows, days = np.nonzero(grid == _SUPPORTED)
    # A cell that was refused may be the one that says dead, so it asks for no other column of deaths.
    can_die = ((status == _DEAD) | ~table.clean()).any() or any(
        cells.fold(meaning) in cells.DEAD for name in columns for meaning in table.said_of(name).values()
    )
    return Support(
        day - 1,
        day,
        usable & (status == _SUPPORTED),
        Spells(patients, rows, days.astype(float), days + 1.0),
        np.where(gaps.any(axis=1), gaps.argmax(axis=1) + 1, np.inf),
        *((death_day, last_alive) if can_die else ()),
    )


def _study_days(read: Reader, table: Table, column: str) -> tuple[Array, Array]:
    """Each row's day, and its time as given: rows at different hours of one day may rightly differ."""
    table.complain(table.blank(column), column, "is missing", quote=False)
    if read.shape == ("date",):
        times = read.calendar.read(table, column)
        return times.dates_since(read.origin.take(read.who)) + 1, times.local
    cure = read.cure("date", column) if not any(map(cells.is_number, table.peek(column).keys[:100])) else ""
    day = table.numbers(column, cure=cure)
    table.complain(fraction := day % 1 > 0, column, "is not a whole day")
    doubts.stray_codes(table, column, day, (0, read.horizon))
    if read.spec.first_day and (day == 0).any():
        cure = f"If it is the first day of follow-up, {table.setting('first_day', 0)}"
        table.remark(f"Day 0 of {table.short_name} was read as the baseline, and does not count", cure)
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
        others = [name for name in table.grid.header if name not in (read.names.id, read.names.day, read.names.date)]
        cure = f"To name them, {table.setting('columns', {'status': named or others[-1:] or ['NAME']})}"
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
