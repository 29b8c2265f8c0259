"""What a column's cells mean, once the user's codes and the usual spellings of missing are applied."""

import re
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from trialcore.patients import cells
from trialcore.patients.cells import Coded, Fault
from trialcore.stats.arrays import Array

VALUE, BLANK, UNKNOWN, FAULTY = range(4)
_STATES = dict.fromkeys(cells.BLANK, BLANK) | dict.fromkeys(cells.UNKNOWN, UNKNOWN)
_MISSING_CODE = re.compile(r"-\d+|9{2,}|8{2,}|7{2,}|unk|nk")
NO_LABEL = re.compile(r"unkn?|nask|nk|nd|not (known|done|recorded|asked)|-9\d*")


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
        return np.fromiter(map(set(keys).__contains__, self.keys), bool, len(self.keys))[self.codes]


def spellings(cell: Any) -> list[str]:
    """The keys by which a setting may name a cell: a labelled value's label, and then its code."""
    return [cells.code(cells.fold(each)) for each in ((cell, cell.code) if isinstance(cell, Coded) else (cell,))]


def interpret(codes: Array, held: list[Any], said: Mapping[str, str], missing: Sequence[str]) -> Meanings:
    """``said`` is the column's entry in ``values``, which overrules ``missing``."""
    keys = cells.fold_all(held)
    state = np.fromiter(map(_STATES.get, keys, repeat(VALUE)), np.int8, len(keys))
    suspect = np.fromiter(map(str.startswith, keys, repeat(("#", "err:"))), bool, len(keys))
    for place in map(int, np.flatnonzero(suspect)):
        state[place] = FAULTY if cells.is_error(keys[place]) else state[place]
    for place, cell in enumerate(held if {Fault, Coded} & set(map(type, held)) else ()):
        if isinstance(cell, Fault):
            state[place] = FAULTY
        elif isinstance(cell, Coded) and cell.missing and state[place] == VALUE:
            state[place] = BLANK if keys[place] == "not applicable" else UNKNOWN
    found = Meanings(codes, held, list(held) if said else held, keys, state, state == BLANK, {})
    meaning_of = dict.fromkeys((spellings(code)[0] for code in missing), "unknown")
    told = {spellings(cell)[0]: meaning for cell, meaning in said.items()}
    for place, cell in enumerate(held if told or meaning_of else ()):
        if (
            not told
            and ":" in keys[place]
            and isinstance(cell, str)
            and keys[place].removesuffix(" 00:00:00") not in meaning_of
        ):
            continue  # one of perhaps millions of times
        names = spellings(cell)
        fallback = {BLANK: "blank", VALUE: "other"}.get(state[place], "")
        if meaning := next((told[name] for name in names if name in told), None):
            _declare(found, place, meaning)
        elif any(name in meaning_of for name in names):
            state[place], found.declared[cells.text_of(cell)] = UNKNOWN, "unknown"
        elif fallback in told and not _may_be_missing(keys[place], fallback, told[fallback]):
            _declare(found, place, told[fallback])
    return found


def may_mean_unknown(cell: str) -> bool:
    key = cells.code(cells.fold(cell))
    return bool(_MISSING_CODE.fullmatch(key) or NO_LABEL.fullmatch(key))


def _may_be_missing(key: str, fallback: str, meaning: str) -> bool:
    """``other`` does not give a meaning to what looks like a code for missing. That must be named."""
    return fallback == "other" and cells.fold(meaning) != "unknown" and bool(_MISSING_CODE.fullmatch(cells.code(key)))


def _declare(found: Meanings, place: int, meaning: str) -> None:
    key = cells.fold(meaning)
    if found.state[place] == VALUE and cells.code(key) == cells.code(found.keys[place]):
        found.declared[cells.text_of(found.cells[place])] = meaning  # it stands for itself, and keeps its type
        return
    found.values[place], found.keys[place] = ("", "") if key == "blank" else (meaning, key)
    found.state[place] = {"blank": BLANK, "unknown": UNKNOWN}.get(key, VALUE)
    found.declared[cells.text_of(found.cells[place]) or "blank"] = meaning
