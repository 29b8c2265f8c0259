"""Small files that trialcore writes and reads back, or hands to spreadsheets."""

import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from trialcore.errors import InputError
from trialcore.files import MAX_BYTES, read_text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def safe(cell: object) -> str:
        text = "" if cell is None or cell != cell else str(cell)
        return (
            f"'{text}"
            if text.lstrip().startswith(("=", "+", "@", "-")) and not re.fullmatch(r"[+-]?[\d.,]+", text)
            else text
        )

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(safe, row) for row in rows)
    return out.getvalue()


def frame_csv(frame: Any) -> str:
    rows = (
        [f"{cell:.10g}" if isinstance(cell, float) and cell == cell else cell for cell in row]
        for row in zip(*(column.tolist() for _, column in frame.items()), strict=True)
    )
    return csv_text([frame.columns, *rows])


def read_json(path: Path, kind: str, *versions: int, most: int = MAX_BYTES) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, most, unicode_only=True))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a readable {kind}: {error}") from None
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f"{path}: is not a trialcore {kind}")
    if content["format"] not in versions:
        known = " or ".join(map(str, versions))
        raise InputError(f"{path}: this release reads {kind} format {known}, not {content['format']}")
    return content
