"""From a file of any supported kind to its grid of cells. The kind is told by the content, not by the name."""

import csv
import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError
from trialcore.files import encoding_of, is_code_page
from trialcore.patients import packages
from trialcore.patients.cells import fold_name
from trialcore.patients.grid import Grid, below_header, headers
from trialcore.patients.workbooks import read_workbook

MAX_BYTES = 200_000_000
_END_OF_FILE = b"\x1a"  # as DOS marked it, and some exports still do
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_FROM_R = "is an R data file, which is not read; in R, save the table with write.csv or haven::write_dta"


def read_grid(
    path: Path, columns: Sequence[str], words: Sequence[str], settings: FileSettings, hint: str, taken: str | None
) -> Grid:
    """``columns`` find the header, the delimiter and the sheet; ``words`` expected in the file find its code page.

    ``hint`` spells a setting's name for an error message, through its ``format``. ``taken`` is a sheet that serves
    as another table, and so loses a tie.
    """
    try:
        with path.open("rb") as file:
            if path.stat().st_size > MAX_BYTES:
                raise InputError(f"{path}: a patient file may hold at most {MAX_BYTES:,} bytes")
            data = file.read(MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    wanted, suffix = set(map(fold_name, columns)), path.suffix.lower()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(path, data, wanted, settings, hint, taken)
    if kind := packages.kind_of(data, suffix):
        return packages.read_package(path, kind, settings)
    if suffix in (".rds", ".rdata", ".rda") or data.startswith((b"RDX2\n", b"RDX3\n", b"X\n\0\0")):
        raise InputError(f"{path}: {_FROM_R}")
    if data.startswith((b"\x1f\x8b", b"\xfd7zXZ", b"BZh9", b"\x28\xb5\x2f\xfd")):
        raise InputError(f"{path}: is compressed; unpack it first. If it came from R's saveRDS, it {_FROM_R}")
    return _read_text(path, data, wanted, [*columns, *words], settings, hint)


def _read_text(
    path: Path, data: bytes, wanted: set[str], words: Sequence[str], settings: FileSettings, hint: str
) -> Grid:
    found = encoding_of(data.rstrip(_END_OF_FILE), [*words, *_named_in(settings)])
    is_wide = found.startswith(("utf-16", "utf-32"))
    declares_itself = is_wide or found == "utf-8-sig"
    encoding = found if declares_itself else settings.encoding or found
    is_guess = is_code_page(found) and not settings.encoding and not data.isascii()
    setting = hint.format("encoding")
    if not is_wide:
        data = data.rstrip(_END_OF_FILE)
    try:
        if found != "utf-8-sig":  # there, a stray byte is shown in its cell, and matters only if that cell is read
            data.decode(encoding)
    except (LookupError, UnicodeError) as error:
        cure = "" if declares_itself else f". Name its code page in {setting}, or save it as UTF-8"
        raise InputError(f"{path}: cannot be read as {encoding}: {error}{cure}") from None
    grid = _delimited(path, data, encoding, wanted)
    if is_guess:
        if word := _word_not_found(settings, grid):
            raise InputError(
                f"{path}: is not UTF-8, and '{word}' is not in it when it is read as {encoding}, which is a guess. "
                f"Name its code page in {setting}, or save it as UTF-8"
            )
        # No cell is quoted, since a note reaches reports, and a cell may hold a patient's name.
        grid.guess = (
            f"{path.name} is not UTF-8, so its encoding was guessed to be {encoding}; "
            f"if names look wrong or are not found, set {setting}"
        )
    return grid


def _named_in(settings: FileSettings) -> list[str]:
    """The columns and the values that the settings speak of."""
    named = list(settings.missing)
    for column, values in [*settings.where.items(), *settings.values.items()]:
        named += [column, *values]
    return named


def _word_not_found(settings: FileSettings, grid: Grid) -> str | None:
    """A value or a column that the settings name, and that a wrong code page could be hiding.

    An arm that is not found stops the analysis. These would only fail to apply: a code for missing would
    become a stratum, or a site's patients would be left out.
    """
    at_risk = [word for word in _named_in(settings) if not word.isascii()]
    if not at_risk:
        return None
    held = set(map(fold_name, grid.header))
    for column in grid.columns:
        held.update(map(fold_name, column.values))
    return next((word for word in at_risk if fold_name(word) not in held), None)


def _delimited(path: Path, data: bytes, encoding: str, wanted: set[str]) -> Grid:
    def text() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(data), encoding, errors="backslashreplace", newline="")

    def top_rows(delimiter: str) -> Any:
        try:
            yield from csv.reader(text(), delimiter=delimiter, skipinitialspace=True)
        except csv.Error:  # under the wrong delimiter, a stray quote can swallow the file
            return

    found = headers({mark: partial(top_rows, mark) for mark in _DELIMITERS}, wanted)
    (_, _, at), delimiter = max((header, mark) for mark, header in found.items())
    rows = csv.reader(text(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        grid = below_header(((rows.line_num, row) for row in rows), -at)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {rows.line_num}: not readable as a table ({error}); is a quote left open?"
        ) from None
    shown = encoding.removesuffix("-sig")
    grid.how = {"format": "text", "encoding": shown, "delimiter": _DELIMITERS[delimiter], **grid.how}
    return grid
