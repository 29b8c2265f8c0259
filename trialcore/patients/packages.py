"""Files from SAS, Stata, SPSS and Parquet, with their value labels and declared missing values."""

from pathlib import Path
from typing import Any

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError, extra
from trialcore.patients.cells import Coded, labels_a_flag
from trialcore.patients.grid import Grid, grid_of
from trialcore.patients.packaged_dates import Converter, converted, converter

_MARKS = {
    b"HEADER RECORD*******LIB": "SAS transport",
    b"<stata_dta>": "Stata",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
}
_SUFFIXES = {".sas7bdat": "SAS", ".xpt": "SAS transport", ".dta": "Stata", ".sav": "SPSS", ".parquet": "Parquet"}
_READERS = {"SAS": "read_sas7bdat", "SAS transport": "read_xport", "Stata": "read_dta", "SPSS": "read_sav"}


def kind_of(data: bytes, suffix: str) -> str | None:
    """The name decides only for a file with no mark, as old Stata files are."""
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return "Parquet"
    return next((kind for mark, kind in _MARKS.items() if data.startswith(mark)), _SUFFIXES.get(suffix))


def read_package(path: Path, kind: str, settings: FileSettings) -> Grid:
    grid = _parquet(path) if kind == "Parquet" else _labelled(path, kind, settings)
    grid.how = {"format": kind}
    return grid


def _parquet(path: Path) -> Grid:
    arrow, parquet = (extra(name, "parquet", "Reading Parquet files") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        with path.open("rb") as file:  # by name, pyarrow would also take a URL
            table = parquet.read_table(file)
        frame = table.to_pandas(integer_object_nulls=True)
        return grid_of(frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame)
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path}: not readable as a Parquet file: {error}") from None


def _labelled(path: Path, kind: str, settings: FileSettings) -> Grid:
    library = extra("pyreadstat", "sas", "Reading SAS, Stata and SPSS files")
    options: dict[str, Any] = {"encoding": settings.encoding, "disable_datetime_conversion": True}
    if kind != "SAS transport":
        options["user_missing"] = True
    try:
        frame, about = getattr(library, _READERS[kind])(str(path), **options)
    except (library.ReadstatError, library.PyreadstatError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: not readable as a {kind} file: {error}") from None
    grid = grid_of(frame)
    grid.labels = {name: label for name, label in about.column_names_to_labels.items() if label}
    for name, column in zip(frame.columns, grid.columns, strict=True):
        labels = about.variable_value_labels.get(name, {})
        codes, ranges = about.missing_user_values.get(name, ()), about.missing_ranges.get(name, ())
        convert = converter(kind, about.original_variable_types.get(name))
        if labels or codes or ranges or convert:
            column.values[:] = _cells(column.values, labels, codes, ranges, convert)
    return grid


def _cells(values: list[Any], labels: dict[Any, str], codes: Any, ranges: Any, convert: Converter | None) -> list[Any]:
    def is_missing(value: Any) -> bool:
        return value in codes or any(_within(value, each["lo"], each["hi"]) for each in ranges)

    # Stata's .a to .z come as letters.
    answers = {code: label for code, label in labels.items() if not is_missing(code) and not isinstance(code, str)}
    is_flag = labels_a_flag(answers)
    cells = []
    for value in values:
        if value is not None and is_missing(value):
            cells.append(Coded(value, labels.get(value, ""), missing=True))
        elif value in labels:
            cells.append(Coded(converted(value, convert), labels[value], flag=is_flag))
        else:
            cells.append(converted(value, convert))
    return cells


def _within(value: Any, low: Any, high: Any) -> bool:
    try:
        return bool(low <= value <= high)
    except TypeError:
        return False
