"""What a single cell says. A cell is text, or a number or date from a file that has such types."""

import math
import re
import unicodedata
from typing import Any, NamedTuple

UNKNOWN = {"unknown", "missing", "?"}  # these say that a value exists and is not known, where a blank may mean "none"
BLANK = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", ".", "-", "--", "–", "—"}
YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1", "checked"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "unchecked"), 0.0
)
DEAD = ("dead", "died", "death", "deceased", "expired")
VITAL = dict.fromkeys(DEAD, 1.0) | dict.fromkeys(("alive", "living", "survived", "survivor"), 0.0)
CENSORING = {"censored": 0.0, "no event": 0.0, "event": 1.0}
_SAYS_NO = re.compile(r".*\b(no|not|non|none|never|without|absent|negative|censored|free|alive|living|surviv\w*)\b.*")
_ERROR = re.compile(r"#\S+[!?]|#getting_data|#{2,}|err:\d{3}")
_PLAIN = {mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)(e[+-]?\d+)?") for mark in ".,"}
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"
_AT_ONCE = 2000
_WHOLE = re.compile(r"(-?\d+)[.,]0")


class Coded(NamedTuple):
    """A value that Stata, SPSS or SAS gives a label, or declares missing."""

    code: Any
    label: str
    missing: bool = False
    flag: bool = False  # whether its column's labels say that 0 is no and 1 is yes, as "No relapse" and "Relapse" do

    def __str__(self) -> str:
        return self.label or text_of(self.code)


class Fault(NamedTuple):
    """A workbook's cell that holds no value: an error, or a formula with no saved result."""

    text: str

    def __str__(self) -> str:
        return self.text


def labels_a_flag(labels: dict[Any, str]) -> bool:
    """Whether the label of 0 denies something that the label of 1 does not."""
    if set(labels) != {0, 1}:
        return False
    return bool(_SAYS_NO.fullmatch(fold(labels[0]))) and not _SAYS_NO.fullmatch(fold(labels[1]))


def flag_of(cell: object) -> float:
    """The 0 or 1 of a labelled flag, and otherwise NaN."""
    return float(cell.code) if isinstance(cell, Coded) and cell.flag else math.nan


def text_of(cell: object) -> str:
    """As it should print: trimmed, and with 2.0 from a spreadsheet as 2."""
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).replace("\ufeff", "").replace("\u200b", "").replace("\0", "").split())


def fold(cell: object) -> str:
    """As it is compared: without regard to case, spacing or width."""
    text = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    return text[:-2] if text.endswith((".0", ",0")) and _WHOLE.fullmatch(text) else text


def fold_all(cells: list[Any]) -> list[str]:
    """`fold` for millions of cells. Plain text is folded in bulk, and not copied if it is folded already."""
    folded: list[str] = []
    for start in range(0, len(cells), _AT_ONCE):
        some = cells[start : start + _AT_ONCE]
        joined = f"|{'|'.join(some)}|" if set(map(type, some)) == {str} else "\n"
        plain = joined.isascii() and joined.isprintable() and joined.count("|") == len(some) + 1
        if not plain or any(each in joined for each in ("  ", " |", "| ", ".0|", ",0|")):
            folded += map(fold, some)
        else:
            folded += some if (lower := joined.lower()) == joined else lower[1:-1].split("|")
    return folded


def fold_name(cell: object) -> str:
    """Column names also ignore the difference between a space and an underscore."""
    return re.sub(r"[\s_]+", " ", fold(cell))


def is_error(text: str) -> bool:
    """Whether folded text is what a spreadsheet shows in place of a value, in any language."""
    return bool(_ERROR.fullmatch(text))


def number(text: str, decimal: str) -> float | None:
    """Folded text as a finite number under one decimal mark, or None."""
    mark, other = (".", ",") if decimal == "point" else (",", ".")
    text = text.replace("−", "-")
    if not _PLAIN[mark].fullmatch(text):
        if not re.fullmatch(_GROUPED % (f"[{other} ']", re.escape(mark)), text):
            return None
        text = re.sub(f"[{other} ']", "", text)
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return any(number(text, mark) is not None for mark in ("point", "comma"))


def code(text: str) -> str:
    """Folded text as a code is compared, so that -99 is also -99.00, and a date is also its midnight."""
    text = text.removesuffix(" 00:00:00")
    return re.sub(r"^(-?\d+)[.,](0|00|0{4,})$", r"\1", text.replace("−", "-"))


def say_yes_or_no(texts: set[str]) -> bool:
    """Whether a column with no role is a flag. T and F are true and false only in each other's company."""
    return texts <= YES_NO.keys() and (
        not texts & {"t", "f"} or texts >= {"t", "f"} or texts <= {"t", "f", "true", "false"}
    )
