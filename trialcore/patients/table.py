"""A table whose columns are read on demand, each as its role asks, with every bad cell noted by row and column."""

import copy
import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from trialcore.designs.file_settings import READINGS, FileSettings
from trialcore.display.text import counted
from trialcore.errors import InputError, suggest
from trialcore.patients import cells, findings
from trialcore.patients.cells import Coded, fold, fold_name, text_of
from trialcore.patients.files import read_grid
from trialcore.patients.findings import Finding
from trialcore.patients.grid import Column, Grid, grid_of
from trialcore.patients.meanings import BLANK, FAULTY, UNKNOWN, VALUE, Meanings, interpret, may_mean_unknown, spellings
from trialcore.stats.arrays import Array

DataSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_MOST_CODES = 20  # that are shown of one column


class Table:
    """Each reader returns NaN, or -1 for a label, where a cell is missing or bad. `check` then reports the bad ones.

    Nothing is raised before that, so that all of a file's problems are found at once.
    """

    def __init__(
        self,
        source: DataSource,
        columns: Sequence[str],
        settings: FileSettings,
        hint: str = "data.{}",
        words: Sequence[str] = (),
        taken: str | None = None,
    ) -> None:
        """``columns`` are those to look for in the header. The rest is as for `read_grid`."""
        self.name = "the data frame" if isinstance(source, pd.DataFrame) else str(source)
        self.short_name = Path(self.name).name  # for notes, which reach reports
        self.settings, self.hint, self.whole = settings, hint, self  # a view keeps the whole that it came from
        self.findings: dict[Any, Finding] = {}  # shared by every view of the file
        self.read_as: dict[str, dict[str, Any]] = {}  # as is this, by column
        self.cure_for_differences: Callable[[str], str] | None = None
        try:
            framed = isinstance(source, pd.DataFrame)
            self.grid = grid_of(source) if framed else read_grid(Path(source), columns, words, settings, hint, taken)
        except InputError as error:
            self.grid = Grid([], [], np.zeros(0, int))
            self.object(str(error).removeprefix(str(Path(self.name))).lstrip(":, "))
        else:
            if not len(self.grid.numbers):
                self.object("has no rows below its header" if self.grid.header else "is empty")
        self.simulated = self.grid.title.lower().startswith("simulated") or "simulated" in settings.confirmed
        self._names = list(map(fold_name, self.grid.header))
        self._show(np.arange(len(self.grid.numbers), dtype=np.int32))
        for note in self.grid.notes:
            self.remark(note.rstrip("."))
        if guess := self.grid.guess:
            self.findings[guess] = Finding(self.name, guess, refuses=False, may_cause_others=True)
        widths = pd.Series(self.grid.widths, dtype=int)
        for width, which in widths.groupby(widths):
            rule = f"has {counted(width, 'cell')}, and the header has {len(self._names)}"
            self.findings[rule] = Finding(self.name, rule, rows=which.index.to_numpy())

    def _show(self, rows: Array, spread: tuple["Table", Array] | None = None) -> None:
        self._rows = rows
        self.spread = spread  # for a gathered view: the rows behind it, and each one's patient
        self._read: dict[str, tuple[Meanings, Array]] = {}
        self._ragged = np.isin(self.grid.numbers[rows], list(self.grid.widths))
        self._bad = self._ragged.copy()

    def __len__(self) -> int:
        return len(self._rows)

    def only(self, rows: Array) -> Self:
        """A view of the marked rows."""
        view = copy.copy(self)
        view._show(self._rows[rows])
        return view

    def gathered(self, who: Array, cure: Callable[[str], str] | None = None) -> Self:
        """A view with a row for each number in ``who``, and in each column the value that its rows hold.

        ``cure`` says what to do about a column in which they differ.
        """
        view = copy.copy(self)
        view.cure_for_differences = cure
        view._show(self._rows[np.unique(who, return_index=True)[1]], (self, who))
        return view

    def blanked(self, rows: Array, columns: Sequence[str]) -> Self:
        """A view in which the marked rows have nothing in those columns."""
        cut = list(self.grid.columns)
        for place, name in enumerate(self.grid.header):
            if fold_name(name) in map(fold_name, columns):
                codes = cut[place].codes.copy()
                codes[self._rows[rows]] = len(cut[place].values)
                cut[place] = Column(codes, [*cut[place].values, None])
        view = copy.copy(self)
        view.grid = dataclasses.replace(self.grid, columns=cut)
        view._show(self._rows)
        return view

    def row_numbers(self) -> Array:
        """As an editor or a spreadsheet shows them."""
        return self.grid.numbers[self._rows]

    def aside(self) -> Self:
        """A view for a look at a column with no role. Nothing found in it is held against the file."""
        view = copy.copy(self)
        view.findings, view.read_as, view._bad, view._read = {}, {}, self._bad.copy(), dict(self._read)
        return view

    def has(self, column: str) -> bool:
        return fold_name(column) in self._names

    def require(self, column: str, cure: str = "", like: str | None = None, guess: bool = True) -> None:
        """If it is absent, the message suggests ``like`` or else, with ``guess``, the nearest name."""
        count = self._names.count(fold_name(column))
        if count > 1:
            self.object(f"{count} columns are called '{column}'")
        elif not count and len(self.grid.numbers):
            others = [like] if like else [name for name in self.grid.header[:100] if name and name not in self.read_as]
            rule = f"no column '{column}'"
            if like or guess:
                rule += f"; {suggest(like or column, others or self.grid.header[:100])}"
            self.findings.setdefault(column, Finding(self.name, rule, cure=cure))
        self._bad |= count != 1

    def setting(self, name: str, value: Any) -> str:
        return findings.setting(self.hint, name, value, self.settings.model_dump(exclude_defaults=True).get(name))

    def said_of(self, column: str) -> dict[str, str]:
        """What the settings say that a column's values mean."""
        return next((said for name, said in self.settings.values.items() if fold_name(name) == fold_name(column)), {})

    def peek(self, column: str) -> Meanings:
        """A column's meanings, for a look that holds nothing against the file."""
        return self._column(column)[0]

    def _column(self, column: str) -> tuple[Meanings, Array]:
        """With each cell's row in the grid."""
        if column in self._read:
            return self._read[column]
        if self._names.count(fold_name(column)) != 1:
            found = interpret(np.zeros(len(self), int), [cells.Fault("")], {}, ()), self._rows
        elif self.spread:
            whole, who = self.spread
            every = whole.peek(column)
            # A patient's first row with a value, or else the first that says it is unknown.
            order = np.lexsort([(2 * every.empty + (every.state == UNKNOWN))[every.codes], who])
            chosen = order[np.unique(who[order], return_index=True)[1]]
            found = self._interpret(column, whole._rows[chosen]), whole._rows[chosen]
        else:
            found = self._interpret(column, self._rows), self._rows
        self._read[column] = found
        return found

    def _interpret(self, column: str, rows: Array) -> Meanings:
        held = self.grid.columns[self._names.index(fold_name(column))]
        used = np.bincount(held.codes[rows], minlength=len(held.values)) > 0
        values = held.values if used.all() else [held.values[code] for code in np.flatnonzero(used)]
        codes = (np.cumsum(used, dtype=np.int32) - 1)[held.codes[rows]]
        return interpret(codes, values, self.said_of(column), self.settings.missing)

    def read(self, column: str, kind: str) -> Meanings:
        """A column's meanings. It must be there, with no error in a cell, and with one value for a patient."""
        self.require(column)
        found = self.peek(column)
        if not self.has(column):
            return found
        entry = self.read_as.setdefault(column, {"codes": {}})
        entry["as"] = kind
        own = {text_of(cell): "unknown" for cell in found.cells[:1000] if isinstance(cell, Coded) and cell.missing}
        if kind != "identifiers":
            entry["codes"] |= dict(list((own | found.declared).items())[:_MOST_CODES])
        if self._names.count(fold_name(column)) == 1:
            rule = "is not a value, but a spreadsheet's error or a formula with no saved result"
            cure = "Mend such cells in the spreadsheet, and save it there so that its formulas are worked out."
            self._note(found.rows(FAULTY), column, rule, True, True, cure)
        if self.spread:
            whole, who = self.spread
            every, keys = whole.peek(column), np.array(found.keys, object)[found.codes]
            held = ~every.empty[every.codes] & ~every.rows(UNKNOWN)
            differs = np.zeros(len(whole), bool)
            differs[held] = np.array(every.keys, object)[every.codes[held]] != keys[who[held]]
            cure = self.cure_for_differences(column) if self.cure_for_differences and differs.any() else ""
            cure = cure or f"Correct the file, so that each patient has one value in '{column}'."
            whole._note(differs, column, "differs from an earlier row of the same patient", True, True, cure)
            self._bad[who[differs]] = True
        return found

    def object(self, rule: str, cure: str = "", key: Any = None) -> None:
        """Note a problem of the whole file. Of several with one ``key``, the first is enough."""
        self.findings.setdefault(key or rule, Finding(self.name, rule, cure=cure))

    def remark(self, sentence: str, cure: str = "") -> None:
        """Note a warning about the whole file."""
        self.findings.setdefault(sentence, Finding(self.name, sentence, False, cure=cure))

    def complain(self, rows: Array, column: str, rule: str, quote: bool = True, cure: str = "") -> None:
        """Note a problem in every row that is marked."""
        if rows.any():
            self._note(rows & ~self.peek(column).rows(FAULTY), column, rule, quote, True, cure)

    def warn(self, rows: Array, column: str, sentence: str, cure: str = "") -> None:
        if rows.any():
            self._note(rows & ~self.peek(column).rows(FAULTY), column, sentence, True, False, cure)

    def doubt(self, rows: Array | None, column: str, sign: str, reading: str, otherwise: str) -> None:
        """Refuse the marked rows, or with None the file, until the design confirms one of the `READINGS`.

        ``sign`` is what was seen, and ``otherwise`` the cure if that reading is wrong. Once confirmed, it is a warning.
        """
        if reading in self.settings.confirmed:
            sentence = f"{sign}. The design confirms that {READINGS[reading]}"
            if rows is None:
                self.remark(sentence)
            else:
                self.warn(rows, column, sentence)
            return
        confirm = self.setting("confirmed", [*self.settings.confirmed, reading])
        cure = f"If {READINGS[reading]}, {confirm}\n{otherwise}"
        if rows is None:
            self.object(sign, cure)
        else:
            self.complain(rows, column, sign, quote=False, cure=cure)

    def ask_about(self, rows: Array, column: str, rule: str, meanings: str = "unknown", otherwise: str = "") -> None:
        """Refuse the marked cells until `values` gives each a meaning: one of ``meanings``, or itself.

        ``otherwise`` is any further cure.
        """
        if not rows.any():
            return
        rows = rows & ~self.declared(column) & self.clean()
        if shown := self.shown(column, rows):
            as_code = self.setting("values", {column: dict.fromkeys(shown, meanings)})
            as_itself = self.setting("values", {column: {cell: cell for cell in shown}})
            named = " or ".join(shown)
            cure = f"If {named} in '{column}' is a code, {as_code}\nIf it is real, {as_itself}\n{otherwise}".strip()
            self.complain(rows, column, rule, cure=cure)

    def declared(self, column: str) -> Array:
        """Rows whose cell `values` names."""
        found = self.peek(column)
        named = {spellings(cell)[0] for cell in self.said_of(column)}
        return np.array([not named.isdisjoint(spellings(cell)) for cell in found.cells], bool)[found.codes]

    def ignores(self, column: str) -> bool:
        return fold_name(column) in map(fold_name, self.settings.ignore)

    def cure_by_ignoring(self, column: str) -> str:
        listed = [column] if self.hint.startswith("--") else [*self.settings.ignore, column]
        return f"If '{column}' has no bearing on the outcome, {self.setting('ignore', listed)}"

    def _note(self, rows: Array, column: str, rule: str, quote: bool, refuses: bool, cure: str) -> None:
        if (rows := rows & ~self._ragged).any():
            found, places = self._column(column)
            quoted = Column(found.codes[rows], found.cells) if quote else None
            numbers = self.grid.numbers[places[rows]]
            self.findings[column, rule, numbers[0]] = Finding(self.name, rule, refuses, column, numbers, quoted, cure)
            self._bad |= rows & refuses

    def clean(self) -> Array:
        """Rows with no problem so far, so that one bad cell is reported once."""
        return ~self._bad

    def pass_over(self, rows: Array) -> None:
        """Mark rows whose problem has been noted in another view."""
        self._bad |= rows

    def check(self, *others: "Table") -> None:
        findings.refuse(each for table in (self, *others) for each in table.findings.values())

    def forget(self) -> None:
        """Drop the problems, once they have been reported."""
        for key in [key for key, each in self.findings.items() if each.refuses]:
            del self.findings[key]

    def notes(self, named: bool = False) -> list[str]:
        """Rows are taken to be the patient file's, so those of another must be ``named``."""
        return [each.note(self.short_name if named else "") for each in self.findings.values() if not each.refuses]

    def rows_named(self, rows: Array) -> str:
        return findings.rows_named(self.row_numbers()[rows])

    def blank(self, column: str) -> Array:
        """Rows with no value, be it unknown or none."""
        return self.peek(column).rows(BLANK, UNKNOWN)

    def said_unknown(self, column: str) -> Array:
        return self.peek(column).rows(UNKNOWN)

    def texts(self, column: str) -> Array:
        """Identifiers, to which no code applies."""
        found = self.read(column, "identifiers")
        return np.array(list(map(text_of, found.cells)), object)[found.codes]

    def labels(self, column: str, keep: Sequence[str] = ()) -> tuple[Array, list[str]]:
        """Codes into the labels, which are sorted. Spellings of missing are missing unless they are in ``keep``."""
        found, kept, spelt = self.read(column, "labels"), set(map(fold, keep)), dict[str, str]()
        for key, value, state in zip(found.keys, found.values, found.state, strict=True):
            if state == VALUE or (key in kept and state != FAULTY):
                spelt[key] = min(spelt.get(key, text_of(value)), text_of(value))
        order = {key: index for index, key in enumerate(sorted(spelt))}
        return np.array([order.get(key, -1) for key in found.keys], int)[found.codes], [spelt[key] for key in order]

    def choices(
        self, column: str, meanings: Mapping[str, int], what: str, cure: str = "", unless: Array | bool = False
    ) -> Array:
        """Each row's meaning, for a column that must hold one of some labels, ``unless`` the row is marked."""
        found = self.read(column, "labels")
        known = {spellings(label)[0]: meaning for label, meaning in meanings.items()}
        read = [next((known[key] for key in spellings(value) if key in known), -1) for value in found.values]
        first = {meaning: label for label, meaning in reversed(list(meanings.items()))}
        self._record(column, [first.get(meaning) for meaning in read])
        chosen = np.array(read, int)[found.codes]
        rule = f"is not {what}; expected {', '.join(list(meanings)[:20])}"
        self.complain((chosen < 0) & np.logical_not(unless), column, rule, cure=cure)
        return chosen

    def flags(self, column: str, words: Mapping[str, float] = {}, expected: str = "yes|no") -> Array:
        """Yes and no as 1 and 0, and any further ``words``.

        A labelled value is read by its label, and by its code only if the labels bear the codes out.
        """
        found, known = self.read(column, "yes or no"), {**cells.YES_NO, **words}
        keys, said = list(map(cells.code, found.keys)), self.said_of(column)
        read = np.array([known.get(key, np.nan) for key in keys], float)
        by_code = np.array([cells.flag_of(value) for value in found.values], float)
        if not (np.abs(read - by_code) > 0).any():
            read = np.where(np.isnan(read), by_code, read)
        read[found.state != VALUE] = np.nan
        listed = {spellings(cell)[0] for cell in said}
        if any(fold(meaning) in known for cell, meaning in said.items() if fold(cell) != "blank"):
            unlisted = np.array([listed.isdisjoint(spellings(cell)) for cell in found.cells], bool) & ~found.empty
            if "other" not in listed:  # among the user's own codes, a 1 or an N may mean anything
                read[unlisted & np.array([len(key) == 1 for key in keys], bool)] = np.nan
            elif taken := self.shown(column, (unlisted & np.isfinite(read))[found.codes]):
                self.remark(f"In '{column}', the meaning of 'other' was given to {', '.join(taken)}")
        self._record(column, [{0: "no", 1: "yes", 2: "dead"}.get(each) for each in read])
        if (stray := np.isnan(read) & (found.state == VALUE)).any():
            odd = self.shown(column, stray[found.codes])
            # With 1 and 2, or a scale, even the 1 may not mean yes.
            scale = any(len(text) == 1 and text.isdigit() for text in odd)
            asked = dict.fromkeys(self.shown(column, found.rows(VALUE)) if scale else odd, f"{expected}|unknown")
            # Once a cell is given a yes or a no, a 1 or an N beside it is read only if it is listed too.
            for cell, key, meaning in zip(found.cells, keys, read, strict=True):
                if len(key) == 1 and meaning in (0, 1):
                    asked.setdefault(text_of(cell), "yes" if meaning else "no")
            how = self.setting("values", {column: asked | said})
            cure = f"To say what the values of '{column}' mean, {how}"
            # A word beside yes alone is more likely the no, and to leave those patients out would falsify the result.
            if not scale and len(odd) == 1 and ({0, 1} <= set(read) or may_mean_unknown(odd[0])):
                cure += f"\n{self.cure_for_codes(column, stray[found.codes])}"
            *others, last = expected.split("|")
            rule = "has not been given a meaning" if said else f"is not {', '.join(others)} or {last}"
            self.complain(stray[found.codes], column, rule, cure=cure)
            if scale:  # so that no other doubt is raised, and no cure offered, on a reading that may be wrong
                self._bad |= found.rows(VALUE)
        return read[found.codes]

    def numbers(self, column: str, words: Sequence[str] = (), cure: str = "") -> Array:
        """Any of ``words`` is allowed too, and reads as NaN."""
        found = self.read(column, "numbers")
        best, doubtful = self.as_numbers(found)
        rule = f"could be a decimal or thousands; set {self.hint.format('decimal')} to point or comma"
        self.complain(doubtful, column, rule)
        stray = ~np.isfinite(best) & found.rows(VALUE) & ~found.among(words)
        self.complain(stray, column, "is not a number", cure=cure or self.cure_for_codes(column, stray))
        return np.where(stray, np.nan, best)

    def as_numbers(self, found: Meanings) -> tuple[Array, Array]:
        """Each row's number, if it has one, and whether the other decimal mark would make it another."""
        # A labelled value is its code, unless the label is itself a number.
        values = [v.code if isinstance(v, Coded) and not cells.is_number(fold(v)) else v for v in found.values]
        marks = [self.settings.decimal] if self.settings.decimal else ["point", "comma"]
        commas = np.array([isinstance(value, str) and "," in value for value in values], bool)
        semicolons = self.grid.how.get("delimiter") == "semicolon"
        readings = [
            np.array([_number(v, key, mark) for v, key in zip(values, found.keys, strict=True)], float)
            for mark in (marks if commas.any() or semicolons else marks[:1])
        ]
        for reading in readings:
            reading[found.state != VALUE] = np.nan
        # The mark that reads more cells wins. If both read all alike but for their meaning, a plain file has points.
        best, *rival = sorted(readings, key=lambda read: np.isnan(read).sum())
        doubtful = np.zeros(len(best), bool)
        if rival and np.isnan(rival[0]).sum() == np.isnan(best).sum():
            doubtful = np.isfinite(best + rival[0]) & (best != rival[0]) & (commas | semicolons)
        return best[found.codes], doubtful[found.codes]

    def scores(self, column: str, cure: str = "") -> Array:
        """For a column with no role: numbers or, if it holds only yes and no, 1 and 0."""
        found = self.peek(column)
        keys = {key for key, state in zip(found.keys, found.state, strict=True) if state == VALUE}
        return self.flags(column) if cells.say_yes_or_no(keys) else self.numbers(column, cure=cure)

    def shown(self, column: str, rows: Array) -> list[str]:
        """The first few distinct cells of the marked rows."""
        found = self.peek(column)
        return sorted({text_of(found.cells[code])[:80] for code in pd.unique(found.codes[rows])[:_MOST_CODES]})

    def cure_for_codes(self, column: str, rows: Array) -> str:
        codes = self.shown(column, rows)
        if not 0 < len(codes) <= 3:
            return ""
        how = self.setting("missing", codes if self.hint.startswith("--") else [*self.settings.missing, *codes])
        return f"If {' or '.join(codes)} stands for an unknown value, {how}"

    def _record(self, column: str, meanings: Sequence[str | None]) -> None:
        pairs = zip(self.peek(column).cells, meanings, strict=True)
        read = {text_of(cell) or "blank": meaning for cell, meaning in pairs if meaning}
        self.read_as.get(column, {"codes": {}})["codes"] |= dict(sorted(read.items())[:_MOST_CODES])


def _number(value: Any, key: str, mark: str) -> float | None:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else cells.number(key, mark)
