"""The unit of a column of times: as the design or the file states it, and the signs that it is another."""

import re
from typing import NamedTuple

import numpy as np

from trialcore.patients import codes
from trialcore.patients.cells import fold_name
from trialcore.patients.free_days import TINY
from trialcore.patients.table import Table
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array


class _Unit(NamedTuple):
    days: float
    spellings: tuple[str, ...]


_UNITS = {
    "days": _Unit(1, ("day", "d")),
    "months": _Unit(DAYS_PER_MONTH, ("month", "mo", "mos", "mon", "mth", "mths", "mnth", "mnths")),
    "weeks": _Unit(7, ("week", "wk", "wks", "w")),
    "years": _Unit(12 * DAYS_PER_MONTH, ("year", "yr", "yrs", "y")),
    "hours": _Unit(1 / 24, ("hour", "hr", "hrs", "h")),
    "minutes": _Unit(1 / 1440, ("minute", "min", "mins")),
    "seconds": _Unit(1 / 86_400, ("sec", "secs")),
    "milliseconds": _Unit(1 / 86_400_000, ("ms",)),
}
_WORDS = {word: name for name, unit in _UNITS.items() for word in (name, *unit.spellings)}
_ANY_WORD = "|".join(sorted(_WORDS, key=len, reverse=True))
# Such as "5yr" or "day 28".
_A_STATED_TIME = re.compile(rf"\b(\d+|one|first)[ -]?({_ANY_WORD}|m)\b|\b(day|week|month|year|m)[ -]?\d+")
_WITHIN_A_WORD = re.compile(r"month|week|year|hour|minute|days|(yrs|wks|hrs|mths|mos)$")  # "OSMonths", "futimeyrs"
_NO_DAY_COUNT = 200_000  # past any date's number of days, and below any date's number of seconds
_FEWEST = 10  # times, from which to judge their size
_FEWEST_CENSORED = 5
_OF_UNITS = re.compile(r"((time|fu|follow.?up|surv\w*) ?)?(units?|uom)")  # a column that does not say whose they are


def stated_unit(table: Table, column: str) -> str | None:
    units = getattr(table.settings, "time_units", {})
    return next((unit for name, unit in units.items() if fold_name(name) == fold_name(column)), None)


def unit_column(table: Table, column: str) -> str | None:
    """As ADaM's AVALU is to AVAL."""
    names = (f"{column}U", f"{column} unit", f"{column} units")
    return next((name for name in table.grid.header if fold_name(name) in map(fold_name, names)), None)


def read_times(table: Table, column: str, cure: str = "", wanted: str = "days") -> Array:
    """A column of numbers, in the ``wanted`` unit. That is also theirs, unless the design or the file gives another."""
    numbers, stated = table.numbers(column, cure=cure), stated_unit(table, column)
    days_each = days_per_unit(table, column)
    if np.isnan(days_each[np.isfinite(numbers)]).any():
        table.read_as[column]["as"] = f"numbers, taken as {wanted}"
        _doubt_units_beside(table, column, wanted, np.isfinite(numbers))
        _doubt_name(table, column, wanted)
        if np.median(np.abs(numbers[np.isfinite(numbers)])) > _NO_DAY_COUNT:
            sign = f"'{column}' holds numbers that are too large to be {wanted}"
            _ask_for_unit(table, column, sign, f"seconds|milliseconds|{wanted}")
    factor = np.nan_to_num(days_each / _UNITS[wanted].days, nan=1.0)
    if (factor != 1).any():
        codes.stray_days(table, column, numbers, 0)  # 999 no longer looks like a code once it is converted
    if stated == "study_days":
        numbers = numbers - 1
    return numbers * factor


def days_per_unit(table: Table, column: str) -> Array:
    """For each row; NaN where neither the design nor the file gives a unit."""
    stated, beside = stated_unit(table, column), unit_column(table, column)
    days_each = np.full(len(table), _UNITS[stated.removeprefix("study_")].days if stated else np.nan)
    if beside and not table.blank(beside).all():
        names = list(_UNITS)
        meanings = {word: names.index(name) for word, name in (dict(zip(names, names, strict=True)) | _WORDS).items()}
        strange = table.shown(beside, table.aside().choices(beside, meanings, "") < 0)
        said = dict.fromkeys(filter(None, strange), "days|weeks|months|years|hours")
        cure = f"To say which unit it is, {table.setting('values', {beside: said})}"
        unit = table.choices(beside, meanings, "a unit of time", cure, unless=table.blank(beside))
        given = np.array([*(each.days for each in _UNITS.values()), np.nan])[unit]
        table.complain(np.abs(given - days_each) > 0, beside, f"contradicts data.time_units, which says {stated}")
        if not stated:
            table.complain(table.blank(beside) & ~table.blank(column), beside, "is missing", quote=False)
        days_each = np.where(np.isnan(given), days_each, given)
    if table.has(column) and column in table.read_as and np.isfinite(days_each).any():
        table.read_as[column]["as"] = f"numbers, in {stated or f'the units of {beside}'}"
    return days_each


def is_longer_than_a_day(table: Table, column: str) -> bool:
    return bool((days_per_unit(table.aside(), column) > 1).any())


def rounding(table: Table, column: str) -> float:
    """The days by which a time in weeks, months or years may be out, to judge by the column's decimals."""
    if not is_longer_than_a_day(table, column):
        return 0.0
    numbers = table.as_numbers(table.peek(column))[0]
    numbers = numbers[np.isfinite(numbers)]
    for decimals in range(5):
        if np.allclose(numbers, numbers.round(decimals), rtol=2e-7, atol=0):  # Stata keeps single precision
            return float(np.nanmax(days_per_unit(table.aside(), column)) / 10**decimals / 2)
    return 0.0


def with_rounding_settled(table: Table, column: str, days: Array, out_by: float, limit: Array | float) -> Array:
    """The times of events. Month 12 is 365.25 days, and its events may or may not have come by day 365."""
    unsure = (days > limit + TINY) & (days <= limit + out_by)
    confirmed = table.settings.confirmed
    sign = "An event is past the horizon or the cut-off by less than the rounding of its time"
    if "exact_times" in confirmed and "rounded_times" not in confirmed:
        table.doubt(unsure, column, sign, "exact_times", "")
        return days
    otherwise = f"If such events came after it, {table.setting('confirmed', [*confirmed, 'exact_times'])}"
    table.doubt(
        unsure, column, sign, "rounded_times", f"{otherwise}\nIf some did and some did not, give days or dates."
    )
    return np.where(unsure, limit, days)


def unit_named_in(text: str, usual: str) -> str | None:
    """A unit other than the ``usual`` one that a column's name or label speaks of."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z]$)", " ", text)  # "timeW"
    words = re.findall(r"[^\W\d_]+", _A_STATED_TIME.sub(" ", fold_name(text)))
    found = []
    for place, word in enumerate(words):
        if word in _WORDS and (len(word) > 1 or 0 < place == len(words) - 1):  # "time_h", but not "y" or "h_death"
            found.append(_WORDS[word])
        elif word == "m" and 0 < place == len(words) - 1:
            found.append("months or minutes")
        elif within := _WITHIN_A_WORD.search(word):
            found.append(_WORDS[within[0]])
    return found[0] if found and usual not in found else None


def _doubt_name(table: Table, column: str, usual: str) -> None:
    texts = {"its name": column}
    for name, label in table.grid.labels.items():
        if fold_name(name) == fold_name(column):
            texts["its label"] = label
    if fold_name(column) == "aval" and table.has("PARAM"):
        texts["PARAM"] = " ".join(table.shown("PARAM", ~table.blank("PARAM")))
    for source, text in texts.items():
        if unit := unit_named_in(text, usual):
            sign = f"by {source}, '{column}' is in {unit}, and not in {usual}"
            _ask_for_unit(table, column, sign, "|".join([*unit.split(" or "), usual]))
            return


def _doubt_units_beside(table: Table, column: str, usual: str, rows: Array) -> None:
    """A column called `unit` may be the unit of the times, or of an age or a dose, so it is only a sign."""
    for beside in table.grid.header:
        if not _OF_UNITS.fullmatch(fold_name(beside)) or table.ignores(beside):
            continue
        held = {_WORDS.get(fold_name(word)) for word in table.shown(beside, rows)}
        units = [unit for unit in _UNITS if unit in held]
        if len(units) > 1:
            cure = f"If it gives each row's unit, rename it '{column}_unit'.\n{table.cure_by_ignoring(beside)}"
            table.object(f"by '{beside}', '{column}' may be in {' and '.join(units)}", cure, key=("unit", column))
        elif units and units != [usual]:
            _ask_for_unit(table, column, f"by '{beside}', '{column}' may be in {units[0]}", f"{units[0]}|{usual}")


def doubt_size(
    table: Table, column: str, days: Array, event: Array, span: float, horizon: float, due: Array | float = np.inf
) -> None:
    """Times that were taken for days, unasked, and are far too short or too long for that.

    ``span`` is how long some patients should have been followed, and ``event`` is 1, 0 or NaN. ``due`` is when each
    one's follow-up should end if they have no event, and is infinite if that is not known.
    """
    if np.isfinite(days_per_unit(table.aside(), column)).any():
        return
    known = np.isfinite(days)
    if known.sum() < _FEWEST:
        return
    longest, event_days = days[known].max(), days[known & (event == 1)]
    censored = known & (event == 0) & np.isfinite(due) & (due >= span / 2)  # the newest patients say little
    complete = censored & (days >= 0.9 * due - 1)
    stop_there = longest <= span + 1 and (np.abs(days - due) <= 1).sum() >= _FEWEST_CENSORED  # as only days would
    if (known & (event == 0)).any() and longest < span / 2:
        sign = f"the longest time in '{column}' is {longest:g}, and follow-up should reach {span:.0f} days"
        _ask_for_unit(table, column, sign, "months|weeks|years|days")
    elif censored.sum() >= _FEWEST_CENSORED and complete.sum() < censored.sum() / 4 and not stop_there:
        # Weeks can outrun a horizon in days, so the longest time alone does not show them.
        sign = (
            f"if '{column}' is in days, only {complete.sum():,} of the {censored.sum():,} patients with no event were "
            "followed nearly to the horizon or the cut-off"
        )
        _ask_for_unit(table, column, sign, "months|weeks|years|days")
    elif horizon and longest > 12 * horizon and (event_days > horizon).sum() > max(0.75 * len(event_days), 3):
        sign = f"if '{column}' is in days, most events came after the horizon of {horizon:g}"
        _ask_for_unit(table, column, sign, "hours|minutes|days")


def ask_unless_stated(table: Table, column: str, sign: str) -> None:
    if not stated_unit(table, column):
        _ask_for_unit(table, column, sign, "months|weeks|years|hours|days|study_days")


def doubt_first_day(table: Table, column: str, changes: Array) -> None:
    """For days that may count from 1. ``changes`` marks those whose outcome depends on that."""
    sign = f"'{column}' may count the day of randomization as 1"
    if is_longer_than_a_day(table, column):
        confirmed = table.settings.confirmed
        one = table.setting("confirmed", [*confirmed, "counted_from_one"])
        zero = table.setting("confirmed", [*confirmed, "counted_from_zero"])
    else:
        one, zero = (table.setting("time_units", {column: unit}) for unit in ("study_days", "days"))
    cure = f"If it does, {one}\nIf that day is 0, {zero}"
    if changes.any():
        table.object(f"{sign}, which would change outcomes: {table.rows_named(changes)}", cure)
    else:
        table.remark(f"{sign}. It was read as elapsed days, and no outcome depends on that", cure.replace("\n", ". "))


def just_past(days: Array, limit: Array | float, out_by: float = 0) -> Array:
    """Times that would be within a limit if they were a day shorter."""
    return (days > limit + TINY) & (days <= limit + 1 + out_by + TINY)


def _ask_for_unit(table: Table, column: str, sign: str, units: str) -> None:
    if fold_name(column) == "aval" and units.endswith("|days"):  # that answer also says which day it starts from
        units += "|study_days"
    cure = f"To give its unit, {table.setting('time_units', {column: units})}"
    if units.endswith("study_days"):
        cure += "\nThe day of randomization is 0 in days, and 1 in study_days."
    table.object(sign, cure, key=("unit", column))
