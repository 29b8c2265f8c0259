"""What a column's cells mean, once the user's codes and the usual spellings of missing are applied."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trialcore.patients import cells
from trialcore.patients.cells import Coded, Fault
from trialcore.stats.arrays import Array

VALUE, BLANK, UNKNOWN, FAULTY = range(4)
_STATES = dict.fromkeys(cells.BLANK, BLANK) | dict.fromkeys(cells.UNKNOWN, UNKNOWN)


class Meanings(NamedTuple):
    """Each is by distinct cell, but for ``codes``, which gives each row's index into them."""

    codes: Array
    cells: list[Any]  # as the file has them
    values: list[Any]  # as they are to be read
    keys: list[str]  # the values, folded
    state: Array
    empty: Array  # blank in the file, whatever a blank is said to mean
    declared: dict[str, str]  # the cells that a setting or the file itself gave another meaning

    def rows(self, *states: int) -> Array:
        return np.isin(self.state, states)[self.codes]

    def among(self, keys: Any) -> Array:
        return np.array([key in keys for key in self.keys], bool)[self.codes]


def spellings(cell: Any) -> list[str]:
    """The keys by which a setting may name a cell: a labelled value's label, and then its code."""
    return [cells.code(cells.fold(each)) for each in ((cell, cell.code) if isinstance(cell, Coded) else (cell,))]


def interpret(codes: Array, held: list[Any], said: Mapping[str, str], missing: Sequence[str]) -> Meanings:
    """``said`` is the column's entry in ``values``, which overrules ``missing``."""
    keys = list(map(cells.fold, held))
    state = np.array([_STATES.get(key, VALUE) for key in keys], np.int8)
    for place, cell in enumerate(held):
        if isinstance(cell, Fault) or (keys[place][:1] in "#e" and cells.is_error(keys[place])):
            state[place] = FAULTY
        elif isinstance(cell, Coded) and cell.missing and state[place] == VALUE:
            state[place] = BLANK if keys[place] == "not applicable" else UNKNOWN
    found = Meanings(codes, held, list(held) if said else held, keys, state, state == BLANK, {})
    meaning_of = dict.fromkeys((spellings(code)[0] for code in missing), "unknown")
    told = {spellings(cell)[0]: meaning for cell, meaning in said.items()}
    # Looking up millions of dates would be slow, and a date can only match as it is spelt.
    for place, cell in enumerate(held if told or meaning_of else ()):
        names = [keys[place]] if ":" in keys[place] and isinstance(cell, str) else spellings(cell)
        fallback = {BLANK: "blank", VALUE: "other"}.get(state[place], "")
        if meaning := next((told[name] for name in names if name in told), None):
            _declare(found, place, meaning)
        elif any(name in meaning_of for name in names):
            state[place], found.declared[cells.text_of(cell)] = UNKNOWN, "unknown"
        elif fallback in told:
            _declare(found, place, told[fallback])
    return found


def _declare(found: Meanings, place: int, meaning: str) -> None:
    key = cells.fold(meaning)
    found.values[place], found.keys[place] = ("", "") if key == "blank" else (meaning, key)
    found.state[place] = {"blank": BLANK, "unknown": UNKNOWN}.get(key, VALUE)
    found.declared[cells.text_of(found.cells[place]) or "blank"] = meaning
