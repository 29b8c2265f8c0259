"""From a file of any supported kind to its grid of cells. The kind is told by the content, not by the name."""

import codecs
import csv
import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError
from trialcore.files import unicode_encoding
from trialcore.patients import packages
from trialcore.patients.cells import fold_name
from trialcore.patients.grid import Grid, below_header, headers
from trialcore.patients.workbooks import read_workbook

MAX_BYTES = 200_000_000
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950")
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
    encoding, assumed = _encoding(path, data, [*columns, *words], settings)
    grid = _delimited(
        path, data.rstrip(b"\x1a") if encoding[:6] not in ("utf-16", "utf-32") else data, encoding, wanted
    )
    if assumed:
        grid.notes.append(
            f"{path.name} was read as Western European text; if names look wrong, set {hint.format('encoding')}."
        )
    return grid


def _encoding(path: Path, data: bytes, words: Sequence[str], settings: FileSettings) -> tuple[str, bool]:
    """Its name, and whether that is only assumed."""
    marked = unicode_encoding(data)
    named = settings.encoding if marked == "utf-8-sig" and not data.startswith(codecs.BOM_UTF8) else None
    try:
        if named or marked != "utf-8-sig" or not data.isascii():
            data.decode(named or marked)
        return named or marked, False
    except (LookupError, UnicodeError) as error:
        if named or marked != "utf-8-sig":
            raise InputError(f"{path}: cannot be read as {named or marked}: {error}") from None
    telling = [word.casefold() for word in words if not word.isascii()]
    for page in _CODE_PAGES if telling else ():
        text = data.decode(page, errors="replace").casefold()
        if "\ufffd" not in text and any(word in text for word in telling):
            return page, False
    return "cp1252", True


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
