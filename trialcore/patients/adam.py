"""ADaM's time to an event. `AVAL` usually counts the first day as 1, so that it is a day more than the time elapsed."""

from typing import NamedTuple

import numpy as np

from trialcore.designs.conduct import Data
from trialcore.patients import units
from trialcore.patients.free_days import TINY
from trialcore.patients.table import Table
from trialcore.patients.times import Calendar
from trialcore.stats.arrays import Array


class Elapsed(NamedTuple):
    days: Array
    is_settled: bool  # which day they start from
    rounding: float  # days by which they may be out


def elapsed_days(table: Table, settings: Data, column: str, days: Array) -> Elapsed:
    """`AVAL`, already in days, as elapsed days.

    The dates beside it show which day it starts from, and show a unit that nobody has stated.
    """
    aside = table.aside()
    start = "STARTDT" if table.has("STARTDT") else settings.columns.randomized
    calendar = Calendar(settings, [(aside, start), (aside, "ADT")])
    by_dates = calendar.read(aside, "ADT").dates_since(calendar.read(aside, start))
    dated = np.isfinite(days + by_dates)
    unit = np.nanmax(np.r_[units.days_per_unit(aside, column), 1])  # in days
    if not dated.any():
        return _without_dates(table, column, days)

    excess = (days - by_dates)[dated]
    rounding = unit / 2 if unit > 1 else TINY
    if unit == 1 and (days % 1 > 0).any() and (np.abs(excess) < 1).all():  # elapsed time, and finer than the dates
        return Elapsed(days, True, 0)
    if ((excess < -rounding) | (excess > 1 + rounding)).any():
        units.ask_unless_stated(table, column, f"'{column}' is not the days from '{start}' to 'ADT'")
        return Elapsed(days, True, units.rounding(table, column))
    if excess.any():
        table.remark(f"'{column}' was read as the days from '{start}' to 'ADT', with the first day as 0")
    return Elapsed(np.where(dated, by_dates, days - np.clip(np.median(excess), 0, 1)), True, 0)


def _without_dates(table: Table, column: str, days: Array) -> Elapsed:
    rounding, confirmed = units.rounding(table, column), table.settings.confirmed
    starts_at_zero = bool((days < 1 - rounding - TINY).any())
    if not units.is_longer_than_a_day(table, column):
        in_hours = (units.days_per_unit(table.aside(), column) < 1).any()
        return Elapsed(days, bool(in_hours or units.stated_unit(table, column) or starts_at_zero), 0)
    if "counted_from_one" in confirmed:
        return Elapsed(np.where(days >= 0, np.maximum(days - 1, 0), days), True, rounding)
    return Elapsed(days, starts_at_zero or "counted_from_zero" in confirmed, rounding)
