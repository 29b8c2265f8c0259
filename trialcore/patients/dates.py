"""Dates and times of day, by stated formats only. Every function takes folded text."""

import re
from datetime import date

ORDERS = ("dmy", "mdy", "ymd")
DAY = 1440  # minutes
_EPOCH = date(1970, 1, 1)
_YEARS = range(1900, 2260)  # MIMIC shifts its dates past 2200
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NTH = r"(?P<d>\d{1,2})(?:st|nd|rd|th)?"
_NAME = r"(?P<m>[a-z]{3,9})"
_YEAR = r"(?P<y>\d{4}|\d{2})"
_STATED = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>\d{4})[./-](?P<m>\d{1,2})[./-](?P<d>\d{1,2})",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<y>\d{{4}})[ ./-]*{_NAME}[ ./-]*{_NTH}",
        rf"{_WEEKDAY}{_NTH}[ ./-]*{_NAME}[ ,./-]*{_YEAR}",
        rf"{_WEEKDAY}{_NAME}[ ./-]*{_NTH}[ ,./-]+{_YEAR}",
    )
]
_NUMERIC = re.compile(r"(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})")
# One pattern for all the above, which only finds where the date ends.
_DATE = re.compile(
    "(?:" + "|".join(re.sub(r"\?P<\w>", "?:", each.pattern) for each in (*_STATED, _NUMERIC)) + r")(?!\d)"
)
_CLOCK = re.compile(
    r"(?:0 days |[t:]|,? )?(\d{1,2})[:.](\d\d)(?::[0-5]\d(?:\.\d+)?)? ?(?:([ap])\.?m\.?)? ?"
    r"(?:(z|utc|gmt)|([+-])([01]\d)(?::?([0-5]\d))?)?"
)


def split(text: str) -> tuple[str, str]:
    """The date, and whatever follows it."""
    found = _DATE.match(text)
    return (found[0], text[found.end() :]) if found else (text, "")


def orders_of(text: str) -> set[str] | None:
    """For a date whose meaning depends on the order of its numbers, the orders that can read it."""
    if not (found := _NUMERIC.fullmatch(text)):
        return None
    readings = {order: day for order in ORDERS if (day := day_of(text, order)) is not None}
    return None if len(set(readings.values())) == 1 and int(found[1]) == int(found[2]) else set(readings)


def day_of(text: str, order: str | None) -> int | None:
    """Days since 1970. A year in two digits is from 1969 to 2068."""
    if found := _NUMERIC.fullmatch(text):
        if order == "ymd" and (len(found[1]) < 2 or len(found[3]) > 2 or "." in text):
            return None
        parts = dict(zip(order or "dmy", found.groups(), strict=True))
    elif found := next(filter(None, (each.fullmatch(text) for each in _STATED)), None):
        parts = found.groupdict()
        if order == "ymd" and re.fullmatch(r"\d\d\W*[a-z]+\W*\d\d", text):
            parts["y"], parts["d"] = parts["d"], parts["y"]
    else:
        return None
    year = int(parts["y"]) + (0 if len(parts["y"]) == 4 else 1900 if int(parts["y"]) >= 69 else 2000)
    named = [number for number, name in enumerate(_MONTHS, start=1) if name.startswith(parts["m"])]
    try:
        return (
            (date(year, named[0] if named else int(parts["m"]), int(parts["d"])) - _EPOCH).days
            if year in _YEARS
            else None
        )
    except ValueError:
        return None


def clock_of(text: str) -> tuple[float, float] | None:
    """Minutes into the day, and the minutes by which its zone is ahead of UTC, or NaN if it has none."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, half, utc, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    minutes = hours * 60 + int(minute)
    if int(minute) > 59 or minutes > DAY or (half and int(hour) > (23 if half == "p" else 12)):
        return None
    if sign:
        return minutes, (int(zone_hours) * 60 + int(zone_minutes or 0)) * (1 if sign == "+" else -1)
    return minutes, 0 if utc else float("nan")
