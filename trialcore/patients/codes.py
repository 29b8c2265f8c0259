"""Numbers that may be codes for a missing value, or slips of the hand, and not measurements."""

import re

import numpy as np
import pandas as pd

from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

_CODE = re.compile(r"-?(9+[5-9]?|8{2,}|7{2,}|6{3,})(\.9+)?|-[1-8]")
_LONGEST_FOLLOW_UP = 10 * 365  # days
_FAR = "is far from the column's other values, and may be a code"


def stray_codes(table: Table, column: str, values: Array, usual: tuple[float, ...] = ()) -> None:
    """Ask about numbers that stand apart from the column's others. ``usual`` are values that would not be strange."""
    table.ask_about(np.isin(values, _strays(values, usual)), column, _FAR)


def stray_days(table: Table, column: str, days: Array, horizon: int, origins: tuple[float, ...] = ()) -> None:
    """For numbers of days, which may rightly run far past the horizon. They count from 0, or from some ``origins``."""
    usual = (0, horizon, *origins)
    strays = [day for day in _strays(days, usual) if _looks_like_code(day) or not 0 <= day <= _LONGEST_FOLLOW_UP]
    last = days[np.isfinite(days)].max(initial=0)
    if horizon and last > max(usual) and _looks_like_code(last) and (days == last).sum() > 2:
        # Real days past the horizon must not hide a code that many patients share.
        within = np.where((days <= max(usual)) | (days == last), days, np.nan)
        strays += [day for day in _strays(within, usual) if day == last]
    table.ask_about(np.isin(days, strays), column, _FAR, "blank|unknown")


def stray_hours(table: Table, column: str, hours: Array, horizon: int) -> None:
    """For the times of visits, which may be at 96 hours, or a year after the others."""
    strays = filter(_looks_like_code, _strays(hours, (0, 24 * max(horizon, 28))))
    table.ask_about(np.isin(hours, list(strays)), column, _FAR)


def _looks_like_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.10g}"))


def _strays(values: Array, usual: tuple[float, ...]) -> list[float]:
    known = values[np.isfinite(values)]
    distinct = np.sort(pd.unique(known))
    ends = np.unique(np.r_[distinct[:8], distinct[-8:]])  # only these bear on the range
    plain_codes = _codes_apart(ends)  # one code must not hide another
    strays = []
    for value in ends:
        others = np.r_[np.setdiff1d(ends, [value, *plain_codes]), usual]
        if _looks_like_code(value):
            stray = _is_stray_code(value, int((known == value).sum()), others)
        else:
            stray = _is_slip(value, others, known)
        if stray:
            strays.append(value)
    return strays


def _codes_apart(values: Array) -> list[float]:
    """Those that look like codes, but for small ones such as 9, and any that continue a run, as 94, 95, 96 do."""
    apart = [value for value in values if _looks_like_code(value) and not -7 < value < 10]
    ordinary = np.setdiff1d(values, apart)
    while len(ordinary) and (near := [value for value in apart if _gap(value, ordinary) <= 2]):
        ordinary = np.r_[ordinary, near]
        apart = [value for value in apart if value not in near]
    return apart


def _gap(value: float, others: Array) -> float:
    """How far a value lies outside the others' range; negative inside it."""
    return float(max(others.min() - value, value - others.max()))


def _is_stray_code(code: float, count: int, others: Array) -> bool:
    """The more patients share a number such as 99, the nearer to the others it may be and still be suspect."""
    if not len(others):
        return False
    gap = _gap(code, others)
    span = np.ptp(others) if len(others) > 1 else max(abs(others[0]), 10)
    if gap > span or (code <= -9 and others.min() >= -1):
        return True
    if abs(code) >= 666 and count > 1:
        return gap > 0
    return abs(code) >= 77 and count > 2 and gap > max(span / 4, 5)


def _is_slip(value: float, others: Array, known: Array) -> bool:
    """At ten times the others' range from them, unless it is the tail of a skewed measurement, such as a biomarker."""
    if len(set(others)) < 3 or _gap(value, others) <= 10 * np.ptp(others):
        return False
    lowest, middle, highest = others.min(), np.median(known), others.max()
    skewed = lowest >= 0 and highest - middle > 3 * (middle - lowest)
    if not skewed or value < 0:
        return True
    logs = np.log(others[others > 0])
    return bool(np.log(value) - logs.max() > np.ptp(logs) / 2)
