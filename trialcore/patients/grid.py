"""A table's cells, column by column. A cell that repeats is kept once, so that millions of rows fit."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.patients.cells import fold_name, text_of
from trialcore.stats.arrays import Array

Numbered = tuple[int, Sequence[Any]]  # a row, with its number as the user's editor or spreadsheet shows it
_HEADER_WITHIN = (50, 2000)  # rows from the top; the second only if the first shows no header
_AT_ONCE = 200_000  # cells
_REMEMBERED = 200_000  # distinct cells in a column. Past that, a look-up table costs more than it saves.


class Column(NamedTuple):
    codes: Array  # each row's index into the values
    values: list[Any]


@dataclass
class Grid:
    header: list[str]
    columns: list[Column]
    numbers: Array
    widths: dict[int, int] = field(default_factory=dict)  # by row number, of those that do not fit the header
    title: str = ""  # what stands above the header
    labels: dict[str, str] = field(default_factory=dict)  # of the columns, in a file that has them
    how: dict[str, Any] = field(default_factory=dict)  # how the file was read
    notes: list[str] = field(default_factory=list)
    guess: str = ""  # a sentence, if the encoding was guessed


def header_in(rows: Callable[[], Iterable[Sequence[Any]]], wanted: set[str], within: int) -> tuple[int, int, int]:
    """The row with most of the wanted columns, the widest and first among equals: (matches, width, -index)."""
    scores = (
        (len(wanted & set(map(fold_name, row))), sum(map(bool, map(text_of, row))), -index)
        for index, row in enumerate(islice(rows(), within))
    )
    return max(scores, default=(0, 0, 0))


def headers(
    readings: dict[str, Callable[[], Iterable[Sequence[Any]]]], wanted: set[str]
) -> dict[str, tuple[int, int, int]]:
    """The best header under each way to read a file: by delimiter, or by sheet."""
    for within in _HEADER_WITHIN:
        found = {name: header_in(rows, wanted, within) for name, rows in readings.items()}
        if max(found.values())[0] >= min(2, len(wanted)):
            break
    return found


def below_header(rows: Iterable[Numbered], at: int) -> Grid:
    rows = iter(rows)
    title = " ".join(text_of(cell) for _, row in islice(rows, at) for cell in row)
    header_row, cells = next(rows, (0, ()))
    header = list(map(text_of, cells))
    while header and not header[-1]:
        header.pop()
    width, widths = len(header), {}
    builders, numbers = [_Builder() for _ in header], [np.zeros(0, np.int32)]
    while width:
        # One flat list: rows that were kept as lists would have the garbage collector go over them again and again.
        flat, numbered = list[Any](), []
        for number, row in islice(rows, _AT_ONCE // width + 1):
            if len(row) != width:
                if any(map(text_of, row if len(row) < width else row[width:])):
                    widths[number] = len(row)
                row = [*row, *[""] * width][:width]
            flat += row
            numbered.append(number)
        if not numbered:
            break
        numbers.append(np.array(numbered, np.int32))
        for place, builder in enumerate(builders):
            builder.add(flat[place::width])
    columns = [builder.column() for builder in builders]
    return _without_empty_rows(
        Grid(header, columns, np.concatenate(numbers), widths, title, how={"header_row": header_row})
    )


class _Builder:
    def __init__(self) -> None:
        self.codes, self.values = [np.zeros(0, np.int32)], list[Any]()
        self.seen: dict[Any, int] = defaultdict(count().__next__)

    def add(self, cells: Sequence[Any]) -> None:
        if len(self.seen) > _REMEMBERED:
            self.values += self.seen
            self.seen = defaultdict(count(len(self.values)).__next__)
        self.codes.append(np.fromiter(map(self.seen.__getitem__, cells), np.int32, len(cells)))

    def column(self) -> Column:
        return Column(np.concatenate(self.codes), [*self.values, *self.seen])


def _without_empty_rows(grid: Grid) -> Grid:
    empty = np.flatnonzero(~np.isin(grid.numbers, list(grid.widths)))
    for codes, values in grid.columns:
        blank = np.zeros(len(values), bool)
        used = pd.unique(codes[empty])
        blank[used] = [not text_of(values[code]) for code in used]
        empty = empty[blank[codes[empty]]]
    if len(empty):
        grid.columns = [Column(np.delete(codes, empty), values) for codes, values in grid.columns]
        grid.numbers = np.delete(grid.numbers, empty)
    return grid


def grid_of(frame: pd.DataFrame) -> Grid:
    """A data frame's cells. Its rows count from 1."""
    columns = []
    for _, cells in frame.items():
        try:
            codes, values = pd.factorize(cells)
        except (TypeError, NotImplementedError):  # lists or records in the cells
            codes, values = pd.factorize(cells.map(str))
        columns.append(Column(np.where(codes < 0, len(values), codes).astype(np.int32), [*values.tolist(), None]))
    return _without_empty_rows(Grid(list(map(text_of, frame.columns)), columns, np.arange(1, len(frame) + 1)))
