"""What is wrong with a file, or doubtful in it, and how that is said."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from trialcore.errors import InputError, typed
from trialcore.patients.cells import text_of
from trialcore.patients.grid import Column
from trialcore.stats.arrays import Array

_MOST_LINES = 1000


@dataclass
class Finding:
    """One kind of problem, in any number of one column's rows. With no rows, it is the whole file's."""

    file: str
    rule: str
    refuses: bool = True
    column: str | None = None
    rows: Array = field(default_factory=lambda: np.zeros(0, int))  # as numbered in the file
    cells: Column | None = None  # of those rows, if they are to be quoted
    cure: str = ""
    may_cause_others: bool = False  # a warning that every refusal repeats

    def each(self) -> Iterator[tuple[int | None, str | None]]:
        """Every row, and its cell."""
        if not len(self.rows):
            yield None, None
        for place, row in enumerate(self.rows):
            yield int(row), text_of(self.cells.values[self.cells.codes[place]])[:60] if self.cells else None

    def note(self, file: str = "") -> str:
        """A warning in a sentence. It may reach a report, so it names rows and quotes no cell of theirs."""
        where = f": {rows_named(self.rows, file)}" if len(self.rows) else ""
        return f"{self.rule}{where}. {self.cure}" if self.cure else f"{self.rule}{where}."


def line(file: str, row: int | None, column: str | None, cell: str | None, rule: str) -> str:
    place = file
    if row is not None:
        place += f", row {row}, column '{column}'" if column else f", row {row}"
    return f"{place}: {rule}" if cell is None else f"{place}: '{cell}' {rule}"


def rows_named(numbers: Array, file: str = "") -> str:
    """How many rows, and the first few of them."""
    count = len(numbers)
    first = ", ".join(map(str, numbers[:5]))
    if count > 5:
        first += ", ..."
    if file:
        first += f" of {file}"
    return f"{count:,} ({'rows' if count > 1 else 'row'} {first})"


def refuse(findings: Iterable[Finding]) -> None:
    """Raise one error for all that cannot be read: a line for each cell, and then each cure once."""
    findings = list(findings)
    found = [each for each in findings if each.refuses]
    if not found:
        return
    files = list(dict.fromkeys(each.file for each in found))
    lines = sorted(
        {
            (files.index(each.file), row or 0, line(each.file, row, each.column, cell, each.rule))
            for each in found
            for row, cell in islice(each.each(), _MOST_LINES)
        }
    )
    more = sum(max(len(each.rows), 1) for each in found) - _MOST_LINES
    rest = [f"... and {more:,} more"] if more > 0 else []
    causes = dict.fromkeys(each.note() for each in findings if each.may_cause_others)
    cures = dict.fromkeys(each.cure for each in found if each.cure)
    raise InputError("\n".join([*(text for _, _, text in lines[:_MOST_LINES]), *rest, *causes, *cures]))


def setting(hint: str, name: str, value: Any, present: Any) -> str:
    """How to give a setting, in words that can be pasted: into a design file or, for a hint of "--{}", a command.

    A design file may have the key only once, so the line keeps whatever is ``present`` there.
    """
    if hint.startswith("--"):
        texts = [_flow(value)[1:-1]] if isinstance(value, Mapping) else value
        if isinstance(value, Mapping) and (given := {key: present[key] for key in value if key in (present or {})}):
            whole = typed(_flow(_merged(given, value))[1:-1])
            return f"give {hint.format(name)} {whole} in place of the one for that column"
        return "add " + " ".join(f"{hint.format(name)} {typed(text)}" for text in texts)
    field = f"{name}.{next(iter(value))}" if name == "columns" else name
    return design_line(hint.format(field), name, _merged(present, value), replaces=present is not None)


def design_line(field: str, name: str, value: Any, replaces: bool) -> str:
    """The whole line for the key ``name``, which is to set ``field``."""
    place = f"in place of '{name}:' under 'data:'" if replaces else "under 'data:'"
    return f"set {field}, by this line {place} in the design file:  {name}: {_flow(value)}"


def _merged(present: Any, value: Any) -> Any:
    if isinstance(present, Mapping) and isinstance(value, Mapping):
        return {**present, **{str(key): _merged(present.get(str(key)), entry) for key, entry in value.items()}}
    return value


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    if value is None:
        return "null"
    plain = re.fullmatch(r"-?\w([\w ./|-]*\w)?", str(value)) and str(value).lower() != "null"
    # YAML's quotes, within a shell's double ones.
    return str(value) if plain else "'" + str(value).replace("'", "''") + "'"
