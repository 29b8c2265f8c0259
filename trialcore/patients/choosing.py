"""`data.where`: which of a file's rows, or which of its patients, are read.

A table such as ADaM's repeats the arm in every row, and each row stands alone. An export of forms, such as REDCap's,
gives the arm once, and leaves a row blank in every column that belongs to another form.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.patients import findings
from trialcore.patients.cells import YES_NO, fold, fold_name, is_number
from trialcore.patients.meanings import VALUE, spellings
from trialcore.patients.reshaping import filled, gives_arm_once, keys_of, names_visits
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

# REDCap ends an event's name with its arm: week_12_arm_2 or, with labels, "Week 12 (Arm 2: Drug)".
_REDCAP_EVENT = re.compile(r"(?P<event>.+?)(_arm_| \(arm )(?P<arm>\d+)([a-z]?|(:.*)?\))")


class _Choice(NamedTuple):
    rows: Array  # that meet every condition
    kept_patients: Array  # all the rows of those who meet every condition that is about a patient, and not about a row


def chosen_rows(table: Table, patient: str | None, arm: str, long: bool = False) -> Table:
    """The rows that ``where`` asks for. A file is ``long`` if all of a patient's rows count, as spells or visits do."""
    rows = _choose(table, patient, arm, long).rows
    return table if rows.all() else table.only(rows)


def patients_rows(
    table: Table, patient: str, arm: str, outcomes: Sequence[str], long: bool = False, follow_up: Sequence[str] = ()
) -> Table:
    """The rows that the chosen patients are read from. ``outcomes`` are columns that only a chosen row may fill.

    ``follow_up`` are the columns of a time to an event.
    """
    rows, kept_patients = _choose(table, patient, arm, long)
    if rows.all():
        return table
    who = keys_of(table, patient)[0]
    if gives_arm_once(table, who, arm):
        # One who was randomized stays in the trial, with no outcome, though the chosen form was never opened.
        kept = kept_patients & np.isin(who, who[rows | filled(table, arm)])
        hidden = [column for column in table.grid.header if _is_read_by_row(table, column, who, patient, outcomes)]
        unread = [column for column in follow_up if fold_name(column) in map(fold_name, hidden)]
        _doubt_hidden_follow_up(table, who, _Choice(rows, kept), unread)
        return table.blanked(~rows, hidden).only(kept)
    if any(map(names_visits, filter(table.has, table.settings.where))):
        # Rows of another parameter are not this endpoint's follow-up.
        others = [_matching(table, column, values) for column, values in _not_about_visits(table).items()]
        _doubt_hidden_follow_up(table, who, _Choice(rows, np.all([kept_patients, *others], axis=0)), follow_up)
    with_no_row = kept_patients & ~np.isin(who, who[rows])
    if with_no_row.any():
        count = len(pd.unique(who[with_no_row]))
        table.remark(f"Patients who have rows, but none that {table.hint.format('where')} chooses: {count:,}")
    return table.only(rows)


def _not_about_visits(table: Table) -> dict[str, Sequence[str]]:
    where = table.settings.where
    return {column: values for column, values in where.items() if table.has(column) and not names_visits(column)}


def _doubt_hidden_follow_up(table: Table, who: Array, choice: _Choice, columns: Sequence[str]) -> None:
    """Follow-up spans the visits. To read one visit loses those who had the event, or left, before it."""
    columns = list(filter(table.has, columns))
    if not columns:
        return
    said = pd.MultiIndex.from_arrays([who, *(table.peek(column).codes for column in columns)])
    lost = choice.kept_patients & filled(table, *columns) & ~said.isin(said[choice.rows])
    if not lost.any():
        return
    where = table.settings.where
    to_blame = [name for name in where if table.has(name) and not _matching(table, name, where[name])[lost].all()]
    to_blame = list(filter(names_visits, to_blame)) or to_blame
    rest = {name: values for name, values in where.items() if name not in to_blame}
    sign = f"data.where hides follow-up in the other rows of {len(pd.unique(who[lost])):,} of the patients"
    otherwise = f"If all of a patient's follow-up counts, {findings.design_line('data.where', 'where', rest, True)}"
    table.doubt(None, columns[0], sign, "chosen_follow_up", otherwise)


def _is_read_by_row(table: Table, column: str, who: Array, patient: str, outcomes: Sequence[str]) -> bool:
    """What no patient has twice, such as the arm or a date of death, is theirs whichever form it is on."""
    if fold_name(column) == fold_name(patient):
        return False
    return fold_name(column) in map(fold_name, outcomes) or not _is_given_once(table, column, who)


def _is_given_once(table: Table, column: str, who: Array) -> bool:
    return bool(np.bincount(who, filled(table, column)).max(initial=0) <= 1)


def _choose(table: Table, patient: str | None, arm: str, long: bool) -> _Choice:
    rows, kept_patients = np.ones((2, len(table)), bool)
    conditions = {column: values for column, values in table.settings.where.items() if table.has(column)}
    if not conditions:
        return _Choice(rows, kept_patients)
    who = keys_of(table, patient)[0] if patient and table.has(patient) else np.arange(len(table))
    for column, values in conditions.items():
        match = _matching(table, column, values)
        match |= _other_redcap_arms(table, column, match, who, arm)
        others = np.isin(who, who[match]) & ~match
        if others.any() and not _speaks_for_all_rows(table, column, who, arm, long):
            rows &= match
        else:
            rows &= match | others
            kept_patients &= match | others
    if not rows.any():
        table.object(f"{table.hint.format('where')} leaves no row")
    if not rows.all():
        table.remark(f"Rows of {table.short_name} left out by {table.hint.format('where')}: {(~rows).sum():,}")
    return _Choice(rows, kept_patients)


def _matching(table: Table, column: str, values: Sequence[str]) -> Array:
    found, wanted = table.read(column, "labels"), {spellings(value)[0] for value in values}
    named = [{*spellings(cell), *spellings(value)} for cell, value in zip(found.cells, found.values, strict=True)]
    match = np.array([not wanted.isdisjoint(names) for names in named], bool)[found.codes]
    for value in values:
        nearly = np.array([_loosely(key) == _loosely(fold(value)) for key in found.keys], bool)[found.codes]
        table.ask_about(nearly & ~match & found.rows(VALUE), column, f"is nearly {value}, which is to be read", value)
    if "blank" in wanted:
        match |= found.empty[found.codes]
    if len(table) and not match.any():
        held = ", ".join(table.shown(column, ~match))
        table.object(f"no row has {' or '.join(values)} in '{column}', which holds {held}")
    return match


def _other_redcap_arms(table: Table, column: str, match: Array, who: Array, arm: str) -> Array:
    """An event belongs to one of a REDCap project's arms, so to choose it passes over the patients of the others.

    Until that is settled, the same event in those arms is returned as chosen, so that no outcome is called missing.
    """
    values, found, nothing = table.settings.where[column], table.peek(column), np.zeros(len(table), bool)
    chosen = [each for each in (_REDCAP_EVENT.fullmatch(fold(value)) for value in values) if each]
    if not chosen:
        return nothing
    events = list(map(_REDCAP_EVENT.fullmatch, found.keys))
    arms, names = ({each[part] for each in chosen} for part in ("arm", "event"))
    arms |= {each["arm"] for each in (_REDCAP_EVENT.fullmatch(fold(cell)) for cell in table.said_of(column)) if each}
    elsewhere = np.array([each is not None and each["arm"] not in arms for each in events], bool)[found.codes]
    passed_over = elsewhere & ~np.isin(who, who[match])
    if table.has(arm):
        passed_over &= np.isin(who, who[filled(table, arm)])
    if not passed_over.any():
        return nothing
    namesakes = passed_over & np.array([each is not None and each["event"] in names for each in events])[found.codes]
    listed = table.setting("where", {column: [*values, *(table.shown(column, namesakes) or ["NAME"])]})
    apart = {cell: cell for cell in table.shown(column, namesakes if namesakes.any() else passed_over)}
    cure = (
        f"To read their outcomes too, {listed}\n"
        f"If no outcome is to be read in that arm, {table.setting('values', {column: apart})}"
    )
    count = len(pd.unique(who[passed_over]))
    table.object(f"{table.hint.format('where')} chooses no event in the REDCap arm of {count:,} of the patients", cure)
    return namesakes


def _loosely(key: str) -> str | float:
    """So that "OS." is like "OS", and Yes like Y. A row that was dropped for such a slip would not be missed."""
    if is_number(key):
        return key
    word = key.strip(" .,;:'\"")
    return YES_NO[word] if word in ("y", "yes", "n", "no") else word


def _speaks_for_all_rows(table: Table, column: str, who: Array, arm: str, long: bool) -> bool:
    """Whether a column that some rows leave blank is about the patient. If not, it is a flag, and a blank is a no."""
    blank_is_stated = "blank" in map(fold, [*table.said_of(column), *table.settings.where[column]])
    if blank_is_stated or not _is_given_once(table, column, who):
        return False
    if gives_arm_once(table, who, arm):
        return True
    if not long:
        return False
    # Either answer changes which spells or visits count.
    as_a_flag = f"If a blank leaves its row out, {table.setting('values', {column: {'blank': 'no'}})}"
    table.doubt(None, column, f"'{column}' is filled in only one of a patient's rows", "where_once", as_a_flag)
    return True
