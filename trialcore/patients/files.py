"""From a file of any supported kind to its header and rows of cells."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import python_calamine as calamine

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError, extra
from trialcore.files import unicode_encoding
from trialcore.patients.cells import fold_name, text_of

MAX_BYTES = 200_000_000
_HEADER_WITHIN = 50  # rows from the top
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950")


class Grid(NamedTuple):
    header: list[str]
    rows: list[Sequence[Any]]
    numbers: list[int]  # of the rows, as the user's editor or spreadsheet shows them
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    title: str = ""  # what stands above the header


def read_grid(path: Path, columns: Sequence[str], words: Sequence[str], settings: FileSettings, hint: str) -> Grid:
    """``columns`` find the header, the delimiter and the sheet; ``words`` expected in the file find its code page.

    ``hint`` spells a setting's name for an error message, through its ``format``.
    """
    try:
        with path.open("rb") as file:
            if path.stat().st_size > MAX_BYTES:
                raise InputError(f"{path}: a patient file may hold at most {MAX_BYTES:,} bytes")
            data = file.read(MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    wanted = set(map(fold_name, columns))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(path, data, wanted, settings, hint)
    if data.startswith(b"HEADER RECORD*******LIB") or path.suffix.lower() in (".sas7bdat", ".xpt"):
        return _sas(path, data.startswith(b"HEADER"), settings)
    text, notes = _decode(path, data, [*columns, *words], settings, hint)
    return _delimited(path, text, wanted)._replace(notes=notes)


def _header_of(rows: Iterable[Sequence[Any]], wanted: set[str]) -> tuple[int, int, int]:
    """The row with most of the wanted columns, the widest and first among equals: (matches, width, -index)."""
    scores = (
        (len(wanted & set(map(fold_name, row))), sum(map(bool, map(text_of, row))), -index)
        for index, row in enumerate(islice(rows, _HEADER_WITHIN))
    )
    return max(scores, default=(0, 0, 0))


def _below_header(rows: Iterable[tuple[int, Sequence[Any]]], at: int) -> Grid:
    rows = iter(rows)
    title = " ".join(text_of(cell) for _, row in islice(rows, at) for cell in row)
    _, header = next(rows, (0, ()))
    kept = [(number, row) for number, row in rows if any(map(text_of, row))]
    return Grid(list(map(text_of, header)), [row for _, row in kept], [number for number, _ in kept], title=title)


def _decode(
    path: Path, data: bytes, words: Sequence[str], settings: FileSettings, hint: str
) -> tuple[str, tuple[str, ...]]:
    marked = unicode_encoding(data)
    named = settings.encoding if marked == "utf-8-sig" and not data.startswith(codecs.BOM_UTF8) else None
    try:
        return data.decode(named or marked), ()
    except (LookupError, UnicodeError) as error:
        if named or marked != "utf-8-sig":
            raise InputError(f"{path}: cannot be read as {named or marked}: {error}") from None
    telling = [word.casefold() for word in words if not word.isascii()]
    for page in _CODE_PAGES:
        text = data.decode(page, errors="replace")
        if "\ufffd" not in text and any(word in text.casefold() for word in telling):
            return text, ()
    note = f"{path.name} was read as Western European text; if names look wrong, set {hint.format('encoding')}."
    return data.decode("cp1252", errors="backslashreplace"), (note,)


def _delimited(path: Path, text: str, wanted: set[str]) -> Grid:
    def reader(source: str, delimiter: str, strict: bool) -> Any:
        return csv.reader(io.StringIO(source, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)

    text = text.rstrip("\x1a")
    top = text[:100_000]
    (_, _, at), delimiter = max((_header_of(reader(top, mark, False), wanted), mark) for mark in ",;\t|")
    rows = reader(text, delimiter, True)
    try:
        return _below_header(((rows.line_num, row) for row in rows), -at)._replace(delimiter=delimiter)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {rows.line_num}: not readable as a table ({error}); is a quote left open?"
        ) from None


def _workbook(path: Path, data: bytes, wanted: set[str], settings: FileSettings, hint: str) -> Grid:
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            name for name in book.sheet_names if settings.sheet is None or fold_name(name) == fold_name(settings.sheet)
        ]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except calamine.CalamineError as error:
        raise InputError(f"{path}: not readable as a workbook: {error}") from None
    if not sheets:
        raise InputError(f"{path}: has no sheet '{settings.sheet}', only {', '.join(book.sheet_names)}")
    headers = {name: _header_of(rows, wanted) for name, rows in sheets.items()}
    best = max(headers, key=headers.__getitem__)
    rivals = [name for name, (matches, _, _) in headers.items() if matches and matches == headers[best][0]]
    if len(rivals) > 1:
        raise InputError(f"{path}: the sheets {', '.join(rivals)} all hold the columns; set {hint.format('sheet')}")
    return _below_header(enumerate(sheets[best], start=1), -headers[best][2])


def _sas(path: Path, transport: bool, settings: FileSettings) -> Grid:
    sas = extra("pyreadstat", "sas", "Reading SAS files")
    try:
        frame, _ = (sas.read_xport if transport else sas.read_sas7bdat)(str(path), encoding=settings.encoding)
    except (sas.ReadstatError, sas.PyreadstatError, UnicodeError) as error:
        raise InputError(f"{path}: not readable as a SAS file: {error}") from None
    return grid_of(frame)


def grid_of(frame: Any) -> Grid:
    """A data frame's cells. Its rows count from 1."""
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _below_header(enumerate([list(frame.columns), *rows]), 0)
