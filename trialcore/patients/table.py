"""A patient table whose columns are read on demand, with every bad cell noted by row and column."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from trialcore.designs.file_settings import FileSettings
from trialcore.errors import InputError, suggest
from trialcore.patients import cells
from trialcore.patients.files import grid_of, read_grid
from trialcore.stats.arrays import Array

DataSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_MOST_PROBLEMS = 1000
_EPOCH = datetime(1970, 1, 1)


class Table:
    """Each reader returns NaN, or -1 for a label, where a cell is missing or bad. `check` then reports the bad ones."""

    def __init__(
        self,
        source: DataSource,
        columns: Sequence[str],
        settings: FileSettings,
        hint: str = "data.{}",
        words: Sequence[str] = (),
    ) -> None:
        framed = isinstance(source, pd.DataFrame)
        self.name = "the data frame" if framed else str(source)
        self.grid = grid_of(source) if framed else read_grid(Path(source), columns, words, settings, hint)
        self.settings, self.hint, self.notes = settings, hint, list(self.grid.notes)
        self.simulated = self.grid.title.lower().startswith("simulated")
        self.problems: list[tuple[int, str]] = []
        self.zones: set[bool] = set()  # whether the times read so far had a zone
        self.require(*columns)
        if not self.grid.rows:
            raise InputError(f"{self.name}: has no rows below its header")
        width = max(index for index, name in enumerate(self.grid.header, start=1) if name)
        for row, values in enumerate(self.grid.rows):
            if len(values) != width and (len(values) < width or any(map(cells.text_of, values[width:]))):
                self.problems.append((row, f": has {len(values)} cells, and the header has {width}"))
        self.check()

    def __len__(self) -> int:
        return len(self.grid.rows)

    def has(self, column: str) -> bool:
        return cells.fold_name(column) in map(cells.fold_name, self.grid.header)

    def require(self, *columns: str) -> None:
        named = list(filter(None, self.grid.header))
        absent = [f"{self.name}: no column '{c}'; {suggest(c, named[:100])}" for c in columns if not self.has(c)]
        if absent:
            raise InputError("\n".join(absent) if named else f"{self.name}: is empty")

    def _distinct(self, column: str) -> tuple[Array, list[Any]]:
        """Each row's index into the column's distinct cells, which are then read once each."""
        self.require(column)
        places = [i for i, name in enumerate(self.grid.header) if cells.fold_name(name) == cells.fold_name(column)]
        if len(places) > 1:
            raise InputError(f"{self.name}: {len(places)} columns are called '{column}'")
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(row[places[0]], len(seen)) for row in self.grid.rows])
        return codes, list(seen)

    def complain(self, rows: Array, column: str, rule: str, quote: bool = True) -> None:
        """Note a problem in every row that is marked."""
        if rows.any():
            codes, values = self._distinct(column)
            for row in map(int, np.flatnonzero(rows)):
                cell = f"'{cells.text_of(values[codes[row]])[:60]}' " if quote else ""
                self.problems.append((row, f", column '{column}': {cell}{rule}"))

    def clean(self) -> Array:
        """Rows with no problem so far, so that one bad cell is reported once."""
        clean = np.ones(len(self), bool)
        clean[[row for row, _ in self.problems]] = False
        return clean

    def check(self, *others: "Table") -> None:
        lines = [
            f"{t.name}, row {t.grid.numbers[row]}{text}" for t in (self, *others) for row, text in sorted(t.problems)
        ]
        if lines:
            more = [f"... and {len(lines) - _MOST_PROBLEMS:,} more"] * (len(lines) > _MOST_PROBLEMS)
            raise InputError("\n".join([*lines[:_MOST_PROBLEMS], *more]))

    def texts(self, column: str) -> list[str]:
        codes, values = self._distinct(column)
        texts = list(map(cells.text_of, values))
        return [texts[code] for code in codes]

    def patient_rows(self, column: str, ids: Iterable[str]) -> Array:
        """Each row's place among the patient file's ``ids``."""
        places = {cells.fold(each): row for row, each in enumerate(ids)}
        found = np.array([places.get(cells.fold(each), -1) for each in self.texts(column)])
        self.complain(found < 0, column, "is not in the patient file")
        return found

    def blank(self, column: str) -> Array:
        codes, values = self._distinct(column)
        return np.array([cells.fold(value) in cells.MISSING for value in values])[codes]

    def said_unknown(self, column: str) -> Array:
        codes, values = self._distinct(column)
        return np.array([cells.fold(value) in cells.UNKNOWN for value in values])[codes]

    def labels(self, column: str, keep: Sequence[str] = ()) -> tuple[Array, list[str]]:
        """Codes into the labels, which are sorted. Spellings of missing are missing unless they are in ``keep``."""
        codes, values = self._distinct(column)
        folded, missing = list(map(cells.fold, values)), cells.MISSING - set(map(cells.fold, keep))
        if all(key in cells.YES_NO or key in missing for key in folded):
            first = {cells.YES_NO.get(key): key for key in sorted(folded, reverse=True)}
            folded = [first[cells.YES_NO[key]] if key in cells.YES_NO else key for key in folded]
        spelt: dict[str, str] = {}
        for key, value in zip(folded, values, strict=True):
            if key not in missing:
                spelt[key] = min(spelt.get(key, cells.text_of(value)), cells.text_of(value))
        order = {key: index for index, key in enumerate(sorted(spelt))}
        return np.array([order.get(key, -1) for key in folded])[codes], [spelt[key] for key in order]

    def choices(self, column: str, meanings: Mapping[str, int], what: str) -> Array:
        """Each row's meaning, for a column that must hold one of some labels."""
        codes, values = self._distinct(column)
        known = {cells.fold(label): meaning for label, meaning in meanings.items()}
        found = np.array([known.get(cells.fold(value), -1) for value in values])[codes]
        self.complain(found < 0, column, f"is not {what}; expected {', '.join(list(meanings)[:20])}")
        return found

    def flags(self, column: str) -> Array:
        codes, values = self._distinct(column)
        found = np.array([cells.YES_NO.get(cells.fold(value), np.nan) for value in values])[codes]
        self.complain(np.isnan(found) & ~self.blank(column), column, "is not yes or no")
        return found

    def numbers(self, column: str) -> Array:
        """A column of yes and no reads as 1 and 0."""
        codes, values = self._distinct(column)
        texts = list(map(cells.fold, values))
        blank = np.array([text in cells.MISSING for text in texts])
        if all(text in cells.YES_NO or text in cells.MISSING for text in texts):
            return self.flags(column)
        readings = {
            mark: np.array(
                [v if isinstance(v, Real) else cells.number(t, mark) for v, t in zip(values, texts, strict=True)], float
            )
            for mark in ([self.settings.decimal] if self.settings.decimal else ["point", "comma"])
        }
        # The mark that reads more cells wins. If both read all alike but for their meaning, a plain file has points.
        best, *rival = sorted(readings.values(), key=lambda read: np.isnan(read).sum())
        if rival and np.isnan(rival[0]).sum() == np.isnan(best).sum():
            doubtful = np.isfinite(best + rival[0]) & (best != rival[0])
            doubtful &= [self.grid.delimiter == ";" or "," in text for text in texts]
            self.complain(
                doubtful[codes], column, f"could be a decimal or thousands; set {self.hint.format('decimal')}"
            )
        self.complain((~np.isfinite(best) & ~blank)[codes], column, "is not a number")
        return best[codes]

    def date_orders(self, columns: Sequence[str]) -> set[str]:
        """The orders of day and month that every date in these columns allows."""
        if self.settings.date_order:
            return {self.settings.date_order}
        allowed = set(cells.ORDERS)
        for column in columns:
            for value in self._distinct(column)[1]:
                allowed &= cells.date_orders(cells.fold(value)) or allowed
        return allowed

    def rows_named(self, rows: Array) -> str:
        """How many rows are marked, and the first few of them."""
        numbers = [str(self.grid.numbers[row]) for row in np.flatnonzero(rows)]
        return (
            f"{len(numbers):,} (row{'s' * (len(numbers) > 1)} {', '.join(numbers[:5])}{', ...' * (len(numbers) > 5)})"
        )

    def times(self, column: str, orders: set[str]) -> Array:
        """Minutes since 1970."""
        codes, values = self._distinct(column)
        order = min(orders) if len(orders) == 1 else None
        doubtful = np.array([order is None and bool(cells.date_orders(cells.fold(value))) for value in values])
        cause = (
            f"could be read as {' or '.join(sorted(orders))}" if orders else "is among dates written both ways round"
        )
        self.complain(doubtful[codes], column, f"{cause}; set {self.hint.format('date_order')} to dmy, mdy or ymd")
        moments = [None if doubt else cells.moment(value, order) for value, doubt in zip(values, doubtful, strict=True)]
        self.zones |= {moment.tzinfo is UTC for moment in moments if moment}
        found = np.array([minutes(moment) if moment else np.nan for moment in moments])[codes]
        self.complain(np.isnan(found) & ~doubtful[codes] & ~self.blank(column), column, "is not a full date")
        return found


def minutes(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds() // 60
