"""Spreadsheets. calamine reads an error, or a formula with no saved result, as empty, so those are marked first."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import python_calamine as calamine
import xlrd

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError
from trialcore.patients.cells import Fault, fold_name
from trialcore.patients.grid import Grid, below_header, headers

_MARK = "\ue000"  # a private-use character, which starts the text put in a faulty cell's place
_MOST_UNPACKED = 2_000_000_000
_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, IndexError, ValueError, struct.error)
_TAG = rb"<(?:\w+:)?"
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*)(?<!/)>(.*?)</\1c>", re.S)
_ODS_CELL = re.compile(rb"<table:table-cell\b([^>]*?)(?:/>|>(.*?)</table:table-cell>)", re.S)


def read_workbook(
    path: Path, data: bytes, wanted: set[str], settings: FileSettings, hint: str, taken: str | None
) -> Grid:
    zipped = data.startswith(b"PK")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(_marked(data) if zipped else data))
        names = [
            name for name in book.sheet_names if settings.sheet is None or fold_name(name) == fold_name(settings.sheet)
        ]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
        if not sheets:
            raise InputError(f"{path}: has no sheet '{settings.sheet}', only {', '.join(book.sheet_names)}")
        found = headers({name: partial(iter, rows) for name, rows in sheets.items()}, wanted)
        best = max(found, key=lambda name: (found[name][0], name != taken, found[name]))
    except InputError:
        raise
    except (calamine.CalamineError, *_BROKEN_ARCHIVE) as error:
        raise InputError(f"{path}: not readable as a workbook: {error}") from None
    rivals = [name for name, (matches, _, _) in found.items() if matches and matches == found[best][0]]
    if len(set(rivals) - {taken}) > 1:
        raise InputError(f"{path}: the sheets {', '.join(rivals)} all hold the columns; set {hint.format('sheet')}")
    if not (zipped or _mark_xls(data, best, sheets[best])):
        raise InputError(f"{path}: could not be searched for error cells, which would read as blank; save it as .xlsx")
    # TRUE becomes text, or it would be kept as the same cell as 1.
    rows = ([str(cell) if isinstance(cell, bool) else cell for cell in row] for row in sheets[best])
    grid = below_header(enumerate(rows, start=1), -found[best][2])
    for _, values in grid.columns:
        values[:] = map(_unmarked, values)
    grid.header = [name.lstrip(_MARK) for name in grid.header]
    grid.how = {"format": "workbook", "sheet": best, **grid.how}
    return grid


def _unmarked(cell: Any) -> Any:
    if isinstance(cell, datetime) and 0 < cell.microsecond < 10_000:  # the nudge that `_mark_xlsx` gives a midnight
        return cell.replace(microsecond=0)
    return Fault(cell[1:]) if isinstance(cell, str) and cell[:1] == _MARK else cell


def _marked(data: bytes) -> bytes:
    """The same workbook, with marked text in each cell that holds no value."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as copy:
        if sum(part.file_size for part in source.infolist()) > _MOST_UNPACKED:
            raise ValueError(f"it unpacks to more than {_MOST_UNPACKED:,} bytes")
        names = {name.lower(): name for name in source.namelist()}
        book, styles = (source.read(names[n]) if n in names else b"" for n in ("xl/workbook.xml", "xl/styles.xml"))
        # XlsxWriter saves 0 for every formula, and asks the spreadsheet to work them out on opening.
        stale = bool(re.search(rb"fullCalcOnLoad=[\"'](1|true)", book))
        mark_cell = partial(_mark_xlsx, stale, _styles_with_hours(styles))
        for lower, name in names.items():
            part = source.read(name)
            if lower == "content.xml":
                part = _ODS_CELL.sub(_mark_ods, part)
            elif re.fullmatch(r"xl/.*sheets/[^/]*\.bin", lower):
                part = b"".join(_mark_xlsb(part))
            elif lower.endswith(".xml") and re.search(_TAG + rb"sheetData\b", part):
                part = _CELL.sub(mark_cell, part)
            copy.writestr(name, part)
    return out.getvalue()


def _attribute(name: bytes, attributes: bytes) -> bytes:
    found = re.search(rb"\s" + name + rb"=[\"']([^\"']*)", attributes)
    return found[1] if found else b""


def _styles_with_hours(styles: bytes) -> set[bytes]:
    formats = {b"22"} | {
        _attribute(b"numFmtId", each)
        for each in re.findall(_TAG + rb"numFmt(\s[^>]*)", styles)
        if re.search(rb"(?i)h\\?[:.]m", _attribute(b"formatCode", each))
    }
    listed = re.search(_TAG + rb"cellXfs\b(.*?)cellXfs>", styles, re.S)
    each_style = re.findall(_TAG + rb"xf\b([^>]*)", listed[1] if listed else b"")
    return {b"%d" % index for index, each in enumerate(each_style) if _attribute(b"numFmtId", each) in formats}


def _mark_xlsx(stale: bool, with_hours: set[bytes], cell: re.Match[bytes]) -> bytes:
    prefix, attributes, body = cell.groups()
    if b"f" not in body and b"#" not in body and (b"." in body or not with_hours or b" s=" not in attributes):
        return cell[0]
    kind = _attribute(b"t", attributes)
    formula, saved = (re.search(_TAG + tag + rb"\b[^>]*?(?:/>|>([^<]*))", body) for tag in (b"f", b"v"))
    value = (saved and saved[1]) or b""
    unsaved = (stale and value == b"0") or not (value or kind == b"inlineStr" or (saved and kind == b"str"))
    if kind == b"e" or (formula and unsaved):
        text = _MARK.encode() + (b"=" + (formula[1] or b"") if formula and unsaved else value)
        attributes = re.sub(rb"\st=[\"']\w*[\"']", b"", attributes)
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, attributes, prefix, text, prefix, prefix)
    if kind in (b"", b"n") and value.isdigit() and int(value) and _attribute(b"s", attributes) in with_hours:
        return cell[0].replace(b"v>%b<" % value, b"v>%b.0000001<" % value)  # calamine makes a date of midnight
    return cell[0]


def _mark_ods(cell: re.Match[bytes]) -> bytes:
    attributes, body = cell[1], cell[2] or b""
    formula = _attribute(b"table:formula", attributes)
    if b'value-type="error"' not in attributes and (not formula or b"value-type" in attributes or b"text:p" in body):
        return cell[0]
    text = _MARK.encode() + (re.sub(rb"<[^>]*>", b"", body).strip() or formula.removeprefix(b"of:"))
    repeats = _attribute(b"table:number-columns-repeated", attributes) or b"1"
    return (
        b'<table:table-cell table:number-columns-repeated="%b" office:value-type="string">'
        b"<text:p>%b</text:p></table:table-cell>" % (repeats, text)
    )


def _mark_xlsb(part: bytes) -> Iterator[bytes]:
    """A record is its type and its size, seven bits to a byte, and its content. A cell's first eight place it."""
    at = 0
    while at < len(part):
        start, head = at, []
        for _ in range(2):
            digits = [part[at]]
            while digits[-1] > 127:
                digits.append(part[at + len(digits)])
            at += len(digits)
            head.append(sum((digit & 127) << 7 * place for place, digit in enumerate(digits)))
        if head[0] in (3, 11):  # an error, and a formula that gave one; 6 is text
            text = _MARK + xlrd.error_text_from_code.get(part[at + 8], "#ERROR!")
            content = part[at : at + 8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            yield bytes([6, len(content)]) + content
        else:
            yield part[start : at + head[1]]
        at += head[1]


def _mark_xls(data: bytes, name: str, rows: list[list[Any]]) -> bool:
    try:
        sheet = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True).sheet_by_name(name)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    rows[row][column] = _MARK + xlrd.error_text_from_code[sheet.cell_value(row, column)]
    except Exception:  # xlrd is stricter than calamine, and fails in many ways, assertions among them
        return False
    return True
