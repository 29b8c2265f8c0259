"""Dates in SAS, Stata and SPSS files. Each is stored as a number, and only its display format says what it counts.

pyreadstat converts the formats on a list of its own. A format has endless variants, so these go by its kind.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

_ORIGIN = datetime(1960, 1, 1)  # of SAS and Stata
_SPSS_ORIGIN = datetime(1582, 10, 14)
_DAY = 86_400  # seconds
Converter = Callable[[float], Any]


def _date(origin: datetime, seconds_each: float, value: float) -> Any:
    return (origin + timedelta(seconds=value * seconds_each)).date()


def _moment(origin: datetime, seconds_each: float, value: float) -> Any:
    """One on the very first day is a time of day that was stored without its date."""
    seconds = round(value * seconds_each)
    moment = origin + timedelta(seconds=seconds)
    return moment.time() if 0 <= seconds < _DAY else moment


def _clock(origin: datetime, value: float) -> Any:
    """A time of day, a date and time of which only the time is shown, or a duration, which must not pass for days."""
    if _DAY <= abs(value) < 3650 * _DAY or -_DAY < value < 0:
        return f"{value / 3600:g} hours"
    return _moment(origin, 1, value)


def _period(each_year: int, letter: str, value: float) -> str:
    """Stata's weeks, months, quarters and half-years are not full dates. They are written as it shows them."""
    years, period = divmod(int(value), each_year)
    return f"{_ORIGIN.year + years}{letter}{period + 1}"


_STATA: dict[str, Converter] = {
    r"%-?t?d.*": partial(_date, _ORIGIN, _DAY),
    r"%-?t[cC].*": partial(_moment, _ORIGIN, 0.001),  # %tC also counts leap seconds, which come to under half a minute
    r"%-?tw.*": partial(_period, 52, "w"),
    r"%-?tm.*": partial(_period, 12, "m"),
    r"%-?tq.*": partial(_period, 4, "q"),
    r"%-?th.*": partial(_period, 2, "h"),
}
_WIDTH = r"\d*\.?\d*"
_SAS: dict[str, Converter] = {
    rf"(?i)(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*"
    rf"|[A-Z]{{3}}DFDT){_WIDTH}": partial(_moment, _ORIGIN, 1),
    rf"(?i)(TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)|NLTIM[A-Z]*){_WIDTH}": partial(_clock, _ORIGIN),
    rf"(?i)(DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|MONNAME|MONTH|DOWNAME|QTRR?|YEAR"
    rf"|WEEK(DAT[EX]|DAY|[UVW])|WORDDAT[EX]|JUL(IAN|DAY)|(B|E|IS)8601DA|NLDATE[A-Z]*|MINGUO|NENGO"
    rf"|[A-Z]{{3}}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)){_WIDTH}": partial(_date, _ORIGIN, _DAY),
}
_SPSS: dict[str, Converter] = {
    rf"(DATETIME|YMDHMS){_WIDTH}": partial(_moment, _SPSS_ORIGIN, 1),
    rf"[DM]?TIME{_WIDTH}": partial(_clock, _SPSS_ORIGIN),
    rf"([AEJS]?DATE|QYR|MOYR|WKYR){_WIDTH}": partial(_date, _SPSS_ORIGIN, 1),
}
_FORMATS = {"Stata": _STATA, "SAS": _SAS, "SAS transport": _SAS, "SPSS": _SPSS}


def converter(package: str, display_format: str | None) -> Converter | None:
    """What turns a column's numbers into dates or times, if its format is of that kind."""
    for pattern, convert in _FORMATS[package].items():
        if re.fullmatch(pattern, display_format or ""):
            return convert
    return None


def converted(value: Any, convert: Converter | None) -> Any:
    if convert is None or not isinstance(value, int | float):
        return value
    try:
        return convert(value)
    except OverflowError:
        return f"{value:g}, which is past the calendar's end"
