"""Reading times, and the days between two of them. A date with no time of day is a day, and not its midnight."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import compress, count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.errors import InputError
from trialcore.patients import cells, dates, units
from trialcore.patients.cells import Coded
from trialcore.patients.dates import DAY
from trialcore.patients.meanings import VALUE
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

_FAR = 10 * 365  # days
_PADDING = np.array(["1900", "1901", "1904", "1960", "1970"], "datetime64[D]").astype(int)  # as databases write "none"


class Times(NamedTuple):
    local: Array  # days since 1970 by the clock on the wall, or the file's own numbers of days
    ahead: Array  # minutes by which that clock is ahead of UTC; 0 if no zone is given
    timed: Array  # whether there is a time of day

    def take(self, rows: Array) -> "Times":
        return Times(*(each[rows] for each in self))

    def instants(self) -> Array:
        return self.local - self.ahead / np.float64(DAY)

    def dates_since(self, origin: "Times") -> Array:
        return np.floor(self.local) - np.floor(origin.local)

    def since(self, origin: "Times") -> Array:
        """Days; between the dates, where either has no time of day."""
        return np.where(self.timed & origin.timed, self.instants() - origin.instants(), self.dates_since(origin))


def numbered(days: Array) -> Times:
    return Times(days, np.zeros(len(days), np.int16), np.ones(len(days), bool))


class _Parts(NamedTuple):
    """A column cut into dates and times of day, of which there are few, however many the cells."""

    date_codes: Array
    dates: list[str]
    clock_codes: Array
    clocks: list[str]


class Calendar:
    """Reads all of a trial's times alike: one order of day and month, and zones for all or for none."""

    def __init__(self, spec: Any, columns: Iterable[tuple[Table, str]]) -> None:
        self.spec, self.dated = spec, spec.times == "dates"
        self._parts = {(table, column): _cut(table, column) for table, column in columns if self.dated}
        self.zones: set[bool] = set()  # whether the times of day read so far had a zone
        self.at_midnight: list[tuple[Table, str]] = []
        self.has_hours = False
        self.typed: dict[tuple[Table, str], Array] = {}  # each row's day of the month, where a workbook holds a date
        self.worded: set[Table] = set()  # files with dates such as 25/03/2021 as text
        self.orders = {spec.date_order} if spec.date_order else set(dates.ORDERS)
        for parts in self._parts.values() if not spec.date_order else ():
            self.orders.intersection_update(*filter(None, map(dates.orders_of, parts.dates)))

    def read(self, table: Table, column: str, cure: str = "") -> Times:
        if not self.dated:
            return numbered(units.read_times(table, column, cure))
        found, parts = table.read(column, "dates"), self._parts.pop((table, column), None) or _cut(table, column)
        order = min(self.orders) if len(self.orders) == 1 else None
        open_to_doubt = np.array([bool(dates.orders_of(text)) for text in parts.dates], bool)[parts.date_codes]
        if open_to_doubt.any() and table.has(column):
            table.read_as[column]["as"] = f"dates, in the order {order or 'of day and month unsettled'}"
        doubtful = open_to_doubt & (order is None) & found.rows(VALUE)
        cause = f"could be read as {' or '.join(sorted(self.orders))}"
        cause = cause if self.orders else "is among dates written both ways round"
        how = f"To say which, {table.setting('date_order', '|'.join(sorted(self.orders or dates.ORDERS)))}"
        table.complain(doubtful, column, f"{cause}; set data.date_order to dmy, mdy or ymd", cure=how)

        day = np.array([dates.day_of(text, order) for text in parts.dates], float)[parts.date_codes]
        minutes, ahead, timed = _clocks(parts.clocks, parts.clock_codes)
        day[doubtful | ~found.rows(VALUE) | np.isnan(minutes)] = np.nan
        stray = np.isnan(day) & ~doubtful & found.rows(VALUE)
        table.complain(stray, column, "is not a full date", cure=cure or _cure(table, column, stray))
        timed &= np.isfinite(day)
        if table.grid.how.get("format") == "workbook":
            self.typed[table, column] = np.array([getattr(cell, "day", 0) for cell in found.values], int)[found.codes]
            self.worded |= {table.whole} if open_to_doubt.any() else set()
        if timed.any() and not minutes[timed].any() and np.isnan(ahead[timed]).all():
            if all(isinstance(cell, datetime) for cell in compress(found.values, found.state == VALUE)):
                timed[:] = False  # a type that cannot tell a date from its midnight
            else:
                self.at_midnight.append((table, column))
        self._add_time_of_day(table, column, np.isfinite(day), minutes, ahead, timed)
        self.zones |= set(np.unique(np.isfinite(ahead[timed])).tolist())
        self.has_hours |= bool(minutes[timed].any())
        table.ask_about(_outlying(day), column, "is many years from the column's other dates", "blank|unknown")
        return Times(day + np.where(timed, minutes, 0) / DAY, np.nan_to_num(ahead).astype(np.int16), timed)

    def _add_time_of_day(
        self, table: Table, column: str, dated: Array, minutes: Array, ahead: Array, timed: Array
    ) -> None:
        """From the column that `times_of_day` names, or else from the date's namesake, if that holds times."""
        stated = {cells.fold_name(name): beside for name, beside in self.spec.times_of_day.items()}
        name = cells.fold_name(column)
        beside = stated[name] if name in stated else _namesake(table, name)
        if name in stated and not beside:
            timed[:] = False
            self.at_midnight = [each for each in self.at_midnight if each != (table, column)]
        if not beside:
            return
        if name not in stated and not any(":" in key and dates.clock_of(key) for key in table.peek(beside).keys):
            clocks = (dates.clock_of(_with_colon(key)) for key in table.peek(beside).keys)
            if dated.any() and not timed.any() and beside not in table.read_as and any(clocks):
                cure = (
                    f"If it does, {table.setting('times_of_day', {column: beside})}\n"
                    f"If it does not, {table.setting('times_of_day', {column: None})}"
                )
                table.object(f"'{beside}' has no colons, but may hold the times of day for '{column}'", cure)
            return
        found = table.read(beside, f"times of day for '{column}'")
        texts = [_with_colon(key) if state == VALUE else "" for key, state in zip(found.keys, found.state, strict=True)]
        own_minutes, own_ahead, given = _clocks(texts, found.codes)
        if name in stated:
            table.complain(np.isnan(own_minutes), beside, "is not a time of day, such as 14:30")
        else:
            table.warn(np.isnan(own_minutes), beside, f"'{beside}' is no time of day, so the date stands alone")
        given &= np.isfinite(own_minutes)
        table.complain(given & table.blank(column), beside, f"has no date in '{column}'")
        table.complain(
            given & timed & (minutes > 0) & (minutes != own_minutes), beside, f"is not the time in '{column}'"
        )
        timed &= minutes > 0  # beside a time of its own, a date's midnight is padding
        given &= dated
        minutes[given], ahead[given], timed[given] = own_minutes[given], own_ahead[given], True
        self.at_midnight = [each for each in self.at_midnight if each != (table, column)]
        if name not in stated:
            table.remark(f"The times of day for '{column}' were taken from '{beside}'")

    def finish(self, patients: Table) -> None:
        """What can be said only once every column has been read."""
        if len(self.zones) > 1:
            patients.object("some times have a time zone and some have none; give all or none")
        # A spreadsheet that takes month and day the other way round makes dates only of those up to the 12th.
        suspect = self.worded - {table.whole for (table, _), days in self.typed.items() if (days > 12).any()}
        for (table, column), days in self.typed.items():
            sign = f"Dates in '{column}' whose day and month the spreadsheet may have swapped, as it left others text"
            otherwise = "If it swapped them, enter those dates again."
            table.doubt((days > 0) & (table.whole in suspect), column, sign, "date_cells", otherwise)
        for table, column in self.at_midnight:
            if self.has_hours or self.spec.definition == "free_calendar_days":
                cure = f"If they are only dates, {table.setting('times_of_day', {column: None})}"
                table.doubt(None, column, f"Every time in '{column}' is 00:00", "midnights", cure)

    def cutoff(self, given: object, randomized: Times) -> tuple[Array, str]:
        """The cut-off as an instant for each patient, and in words. One with no zone goes by each patient's clock."""
        ahead: Any = randomized.ahead
        if given is None:
            last = np.nanargmax(randomized.instants())
            day, ahead = randomized.local[last], np.where(randomized.timed, ahead[last], 0)
        elif not self.dated:
            if (day := cells.number(cells.fold(given), "point")) is None:
                raise InputError(f"cutoff: '{given}' is not a number of days")
        else:
            date, time = dates.split(cells.fold(given))
            whole = None if dates.orders_of(date) else dates.day_of(date, None)
            clock = dates.clock_of(time) if time else (DAY - 1, np.nan)  # a date alone means the end of that day
            if whole is None or clock is None:
                raise InputError(f"cutoff: '{given}' is not a date as YYYY-MM-DD")
            day = whole + clock[0] / DAY
            if np.isfinite(clock[1]):
                self.zones.add(True)
                ahead = np.where(randomized.timed, clock[1], 0)
        moment = datetime(1970, 1, 1) + timedelta(minutes=round(day * DAY)) if self.dated else None
        return day - ahead / np.float64(DAY), f"{moment:%Y-%m-%d %H:%M}" if moment else f"day {day:g}"


def today() -> float:
    return (datetime.now() - datetime(1970, 1, 1)).total_seconds() / 86_400


def _outlying(days: Array) -> Array:
    known = days[np.isfinite(days)]
    if not len(known):
        return np.zeros(len(days), bool)
    middle = np.median(known[:: len(known) // 10_000 + 1])
    far = max(_FAR, 10 * np.median(np.abs(known[:: len(known) // 10_000 + 1] - middle)))
    return (days < middle - far) | (days > middle + far) | (np.isin(days, _PADDING) & (days < known.max() - _FAR))


def _cut(table: Table, column: str) -> _Parts:
    """Cells are cut in bulk where the last one's date ends, and one by one only where that does not fit."""
    found = table.peek(column)
    texts = found.keys
    if Coded in set(map(type, found.values)):
        texts = [cells.fold(v.code) if isinstance(v, Coded) else k for v, k in zip(found.values, texts, strict=True)]
    at = len(dates.split(texts[-1] if texts else "")[0])
    days, clocks = defaultdict[str, int](count().__next__), defaultdict[str, int](count().__next__)
    heads, tails = (
        np.fromiter(map(seen.__getitem__, map(itemgetter(part), texts)), np.int32, len(texts))
        for seen, part in ((days, slice(at)), (clocks, slice(at, None)))
    )
    whole = np.array([dates.split(f"{head} ") == (head, " ") for head in days], bool)[heads]
    for place in np.flatnonzero(~whole | np.array([tail[:1].isdigit() for tail in clocks], bool)[tails]).tolist():
        date, time = dates.split(texts[place])
        heads[place], tails[place] = days[date], clocks[time]
    heads[found.state != VALUE], tails[found.state != VALUE] = days[""], clocks[""]
    (heads, used), (tails, timed) = pd.factorize(heads), pd.factorize(tails)
    return _Parts(
        heads.astype(np.int32)[found.codes],
        np.array(list(days), object)[used].tolist(),
        tails.astype(np.int32)[found.codes],
        np.array(list(clocks), object)[timed].tolist(),
    )


def _clocks(texts: list[str], codes: Array) -> tuple[Array, Array, Array]:
    """Each row's minutes, which are NaN if unreadable; its zone, or NaN; and whether it has a time at all."""
    read = np.array([(dates.clock_of(text) or (np.nan,) * 2) if text else (0, np.nan) for text in texts], float)
    minutes, ahead = read.reshape(-1, 2).T
    return minutes[codes], ahead.astype(np.float32)[codes], np.array(list(map(bool, texts)), bool)[codes]


def _with_colon(text: str) -> str:
    """A column of times alone may write 06:30 as 0630 or 6h30."""
    return re.sub(r"^(\d\d?)h?(\d\d)$", r"\1:\2", text)


def _namesake(table: Table, name: str) -> str | None:
    """As end_time is to end, rand_time to rand_date, and RANDTM to RANDDT."""
    names = {f"{name} time", f"{name}time", re.sub("date", "time", name), re.sub("(dt|dat)$", "tm", name)}
    names = (names | {re.sub("dat$", "tim", name)}) - {name}
    return next((column for column in table.grid.header if cells.fold_name(column) in names), None)


def _cure(table: Table, column: str, stray: Array) -> str:
    shown = list(map(cells.fold, table.shown(column, stray)))
    numbers = shown and all(map(cells.is_number, shown)) and (stray == table.peek(column).rows(VALUE)).all()
    if numbers and all(re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text) for text in shown):
        return (
            f"'{column}' seems to hold dates as serial numbers. Format the column as dates and save it again or, if "
            f"every time in the file is such a number, {table.setting('times', 'days')}"
        )
    if numbers and all(re.fullmatch(r"\d{9,}([.,]\d+)?", text) for text in shown):
        return (
            f"'{column}' seems to hold seconds or milliseconds. Give it a format for dates and times, and save again."
        )
    if numbers and not all(re.fullmatch(r"-\d+|9{2,}", text) for text in shown):
        return f"If every time in the file is a number of days from one origin, {table.setting('times', 'days')}"
    codes = all(re.fullmatch(r"\D*|-?\d+|(.*\W)?(9999|0000|299\d)(\W.*)?|.*missing.*", text) for text in shown)
    return table.cure_for_codes(column, stray) if codes else ""
