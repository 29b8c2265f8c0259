"""What a single cell says. A cell is text, or a number or date from a file that has such types."""

import math
import re
import unicodedata
from datetime import UTC, date, datetime

from dateutil import parser

MISSING = {
    "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "missing", "unknown", ".", "-", "--", "–", "—", "?",
}  # fmt: skip
YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1"), 1.0) | dict.fromkeys(("no", "n", "false", "f", "0"), 0.0)
UNKNOWN = {"unknown", "missing", "?"}  # these say that a value exists and is not known, where a blank may mean "none"
ORDERS = ("dmy", "mdy", "ymd")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_NAMED_MONTH = re.compile(rf"(?:{_DAY}[ ./-]*{_MONTH}|{_MONTH}[ ./-]*{_DAY}(?!\d))[ ,./-]*(?:\d{{4}}|\d{{2}})(?!\d)")
_CLOCK = re.compile(
    r"(?:(?:[t:]|,? )(\d{1,2})[:.](\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_NUMERIC_DATE = re.compile(r"(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})|((?:19|20)\d\d)(\d\d)(\d\d)(?!\d)")
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"


def text_of(cell: object) -> str:
    """As it should print: trimmed, and with 2.0 from a spreadsheet as 2."""
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).replace("\ufeff", "").replace("\u200b", "").split())


def fold(cell: object) -> str:
    """As it is compared: without regard to case, spacing or width."""
    text = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", text)


def fold_name(cell: object) -> str:
    """Column names also ignore the difference between a space and an underscore."""
    return re.sub(r"[\s_]+", " ", fold(cell))


def number(text: str, decimal: str) -> float | None:
    """Folded text as a finite number under one decimal mark, or None."""
    mark, other = (".", ",") if decimal == "point" else (",", ".")
    text = text.replace("−", "-")
    if re.fullmatch(_GROUPED % (f"[{other} ']", re.escape(mark)), text):
        text = re.sub(f"[{other} ']", "", text)
    if not re.fullmatch(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)(e[+-]?\d+)?", text):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def date_orders(text: str) -> set[str] | None:
    """For a date in numbers that does not start with a full year, the orders that can read it; None if all agree."""
    match = _NUMERIC_DATE.match(text)
    readings = {order: day for order in ORDERS if match and (day := _numeric_date(match, order))}
    return (
        set(readings)
        if match and (len(set(readings.values())) != 1 or match[1].lstrip("0") != match[2].lstrip("0"))
        else None
    )


def _numeric_date(match: re.Match[str], order: str) -> date | None:
    parts = dict(zip(order, match.groups(), strict=True))
    if order == "ymd" and (len(match[1]) < 2 or len(match[3]) > 2 or "." in match[0]):
        return None
    try:
        return datetime.strptime(
            "{y} {m} {d}".format(**parts), "%Y %m %d" if len(parts["y"]) == 4 else "%y %m %d"
        ).date()
    except ValueError:
        return None


def moment(cell: object, order: str | None) -> datetime | None:
    """A full date, with any time of day, or None. A time with a zone is moved to UTC and keeps its mark."""
    if isinstance(cell, date):
        value = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    else:
        text = fold(cell)
        try:
            value = _parse(text, order) if isinstance(cell, str) else None  # type: ignore[assignment]
        except (ValueError, OverflowError):
            return None
    if value is None or not 1900 <= value.year <= 2200:
        return None
    return value.astimezone(UTC) if value.tzinfo else value


def _parse(text: str, order: str | None) -> datetime | None:
    """The time of day is read strictly, since dateutil would drop a zone's name and turn GMT+2 the wrong way."""
    if match := _YEAR_FIRST.match(text):
        day = date(*map(int, filter(None, match.groups())))
    elif match := _NUMERIC_DATE.match(text):
        day = _numeric_date(match, order or "dmy")  # type: ignore[assignment]
    elif match := _NAMED_MONTH.match(text):
        words = " ".join(re.findall(r"[a-z]{3,}|\d+", match[0]))
        day = parser.parse(words, dayfirst=True).date()
    clock = _CLOCK.fullmatch(text[match.end() :]) if match else None
    if not clock or not day:
        return None
    hour, minute, second, half, zone = clock.groups()
    hours = int(hour or 0) if not half else int(hour) % 12 + 12 * (half == "p")
    offset = "" if not zone else "+00:00" if zone in ("z", "utc", "gmt") else zone
    return datetime.fromisoformat(f"{day}T{hours:02}:{minute or '00'}:{second or '00'}{offset}")
