"""What a single cell says. A cell is text, or a number or date from a file that has such types."""

import math
import re
import unicodedata
from datetime import UTC, date, datetime

from dateutil import parser

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "missing",
    "unknown",
    ".",
    "-",
    "--",
    "–",
    "—",
    "?",
}
YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1"), 1.0) | dict.fromkeys(("no", "n", "false", "f", "0"), 0.0)
_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"\d{4}[./-]\d{1,2}[./-]\d{1,2}|(19|20)\d{6}(?!\d)")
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
    """For a date written as day and month in numbers, the orders that can read it. None if order is no matter."""
    match = _NUMERIC_DATE.match(text)
    if not match or int(match[1]) == int(match[2]):
        return None
    return {order for order, month in (("dmy", match[2]), ("mdy", match[1])) if int(month) <= 12}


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
    if _YEAR_FIRST.match(text):
        try:
            return datetime.fromisoformat(text.upper())
        except ValueError:
            return parser.parse(text.upper(), yearfirst=True, dayfirst=False)
    if match := _NUMERIC_DATE.match(text):
        day, month = (match[1], match[2]) if order == "dmy" else (match[2], match[1])
        year = datetime.strptime(match[3], "%y" if len(match[3]) == 2 else "%Y").year
        return parser.parse(f"{date(year, int(month), int(day))} {text[match.end() :].lstrip('t,')}".upper())
    if not _MONTH.search(text):
        return None
    text = re.sub(r"^(\d{1,2})([a-z]{3})(\d{4}|\d{2})(?::|\b)", r"\1 \2 \3 ", text).upper()  # as SAS prints it
    one, other = (
        parser.parse(text, default=datetime(year, part, part), dayfirst=True) for year, part in ((2000, 1), (2004, 3))
    )
    return one if one == other else None  # they differ if the text left the day, month or year to the default
