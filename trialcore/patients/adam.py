"""ADaM's time to an event. `AVAL` usually counts the first day as 1, so that it is a day more than the time elapsed."""

import numpy as np

from trialcore.designs.conduct import Data
from trialcore.patients import units
from trialcore.patients.free_days import TINY
from trialcore.patients.table import Table
from trialcore.patients.times import Calendar
from trialcore.stats.arrays import Array


def elapsed_days(table: Table, settings: Data, column: str, days: Array) -> tuple[Array, bool]:
    """`AVAL`, already in days, as elapsed days; and whether it is settled which day it starts from.

    The dates beside it show that, and show a unit that nobody has stated.
    """
    aside = table.aside()
    start = "STARTDT" if table.has("STARTDT") else settings.columns.randomized
    calendar = Calendar(settings, [(aside, start), (aside, "ADT")])
    by_dates = calendar.read(aside, "ADT").dates_since(calendar.read(aside, start))
    dated = np.isfinite(days + by_dates)
    unit = np.nanmax(np.r_[units.days_per_unit(aside, column), 1])  # in days
    if not dated.any():
        return days, bool(unit > 1 or units.stated_unit(table, column) or (days < 1).any())

    excess = (days - by_dates)[dated]
    rounding = unit / 2 if unit > 1 else TINY
    if unit == 1 and (days % 1 > 0).any() and (np.abs(excess) < 1).all():  # elapsed time, and finer than the dates
        return days, True
    if ((excess < -rounding) | (excess > 1 + rounding)).any():
        units.ask_unless_stated(table, column, f"'{column}' is not the days from '{start}' to 'ADT'")
        return days, True
    if excess.any():
        table.remark(f"'{column}' was read as the days from '{start}' to 'ADT', with the first day as 0")
    return np.where(dated, by_dates, days - np.clip(np.median(excess), 0, 1)), True
