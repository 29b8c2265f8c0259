"""Files from SAS, Stata, SPSS and Parquet, with their value labels and declared missing values."""

from pathlib import Path
from typing import Any

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError, extra
from trialcore.patients.cells import Coded
from trialcore.patients.grid import Grid, grid_of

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
    options = {} if kind == "SAS transport" else {"user_missing": True}
    try:
        frame, about = getattr(library, _READERS[kind])(str(path), encoding=settings.encoding, **options)
    except (library.ReadstatError, library.PyreadstatError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: not readable as a {kind} file: {error}") from None
    grid = grid_of(frame)
    for name, column in zip(frame.columns, grid.columns, strict=True):
        labels = about.variable_value_labels.get(name, {})
        codes, ranges = about.missing_user_values.get(name, ()), about.missing_ranges.get(name, ())
        if labels or codes or ranges:
            column.values[:] = [_coded(value, labels, codes, ranges) for value in column.values]
    return grid


def _coded(value: Any, labels: dict[Any, str], codes: Any, ranges: Any) -> Any:
    if value is None:
        return None
    missing = value in codes or any(_within(value, each["lo"], each["hi"]) for each in ranges)
    return Coded(value, labels.get(value, ""), missing) if missing or value in labels else value


def _within(value: Any, low: Any, high: Any) -> bool:
    try:
        return bool(low <= value <= high)
    except TypeError:
        return False
