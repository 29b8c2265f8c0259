"""From a file's rows to patients: gathering a patient's, and linking one file to another."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.patients.cells import YES_NO, fold_all, fold_name
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

_VISIT = re.compile(
    r"a?visit ?(n|num|no|name)?|time ?point|week|month|(redcap )?(event name|repeat instance)|enum|episode"
)


def keys_of(table: Table, column: str) -> tuple[Array, Array]:
    """Each row's identifier, as an index into the distinct ones, which are folded and in the order of the rows."""
    found = table.peek(column)
    merged, keys = pd.factorize(np.array(fold_all(found.cells), object))
    order = pd.unique(codes := merged.astype(np.int32)[found.codes])
    return np.argsort(order).astype(np.int32)[codes], keys[order]


def filled(table: Table, *columns: str) -> Array:
    """Rows with something in any of those columns that the file has."""
    rows = np.zeros(len(table), bool)
    for found in map(table.peek, filter(table.has, columns)):
        rows |= ~found.empty[found.codes]
    return rows


def varies(table: Table, who: Array, column: str) -> Array:
    """The rows of patients who have more than one value in a column."""
    found, held = table.peek(column), filled(table, column) & ~table.blank(column)
    values = pd.factorize(np.array(found.keys, object))[0][found.codes]
    distinct = pd.DataFrame({"who": who[held], "value": values[held]}).drop_duplicates()
    return (np.bincount(distinct.who, minlength=who.max(initial=0) + 1) > 1)[who]


def names_visits(column: str) -> bool:
    return bool(_VISIT.fullmatch(fold_name(column)))


def gives_arm_once(table: Table, who: Array, arm: str) -> bool:
    """Whether patients have several rows and none has the arm twice, as in an export of forms."""
    return table.has(arm) and len(who) > who.max(initial=0) + 1 and np.bincount(who, filled(table, arm)).max() <= 1


def by_patient(
    table: Table, patient: str, arm: str, outcomes: Sequence[str], long: bool = False, timed_cure: str = ""
) -> Table:
    """A row a patient. Rows are gathered if the file is known to be ``long``, or gives no patient's arm twice.

    Otherwise a repeat is refused. No choice among the ``outcomes`` is offered. ``timed_cure`` is the caller's for a
    time to an event, which spans the visits, so that no choice among those is offered either.
    """
    table.read(patient, "identifiers")
    who, keys = keys_of(table, patient)
    nameless = (keys == "")[who]
    table.complain(nameless, patient, "is blank", quote=False)
    repeated = (np.bincount(who)[who] > 1) & ~nameless
    if not repeated.any():
        return table
    if not long and not (table.has(arm) and np.bincount(who, filled(table, arm))[who[repeated]].max() <= 1):
        visits = list(filter(names_visits, table.grid.header)) if timed_cure else []
        cures = [_one_row_each(table, who, [patient, arm, *outcomes, *visits]), timed_cure]
        cure = "\n".join(filter(None, cures)) or "Give each patient one row, and an identifier of their own."
        table.complain(repeated, patient, "is repeated", cure=cure)
        return table
    named = table.only(~nameless) if nameless.any() else table
    who = keys_of(named, patient)[0]

    def cure_for_differences(column: str) -> str:
        if fold_name(column) not in map(fold_name, outcomes):
            return ""
        return timed_cure or _one_value_each(named, who, column, [patient, arm, *outcomes])

    view = named.gathered(who, cure_for_differences)
    table.remark(
        f"The {len(named):,} rows of {table.short_name} were gathered by '{patient}' into {len(view):,} patients"
    )
    return view


def _one_value_each(table: Table, who: Array, outcome: str, used: Sequence[str]) -> str:
    """For gathered rows. Every visit at which the outcome is measured is offered, since no patient is lost by it."""
    held = filled(table, outcome)
    rows, who = table.only(held), np.unique(who[held], return_inverse=True)[1]
    for column in filter(names_visits, table.grid.header):
        if not pd.DataFrame({"who": who, "visit": rows.peek(column).codes}).duplicated().any():
            visits = "|".join(value or "blank" for value in rows.shown(column, np.ones(len(rows), bool)))
            return f"To say at which visit '{outcome}' is read, {table.setting('where', {column: visits})}"
    return _one_row_each(rows, who, used)


def _one_row_each(table: Table, who: Array, used: Sequence[str]) -> str:
    """If some column tells a patient's rows apart, as a parameter or a visit does, one of its values picks a row."""
    for column in (name for name in table.grid.header[:200] if name and fold_name(name) not in map(fold_name, used)):
        found = table.peek(column)
        if 1 < len(found.cells) <= 2 * np.bincount(who).max() and len(table) >= 1.5 * (who.max() + 1):
            pairs = who.astype(np.int64) * len(found.cells) + found.codes
            if len(pd.unique(pairs)) == len(table):
                # A value that few patients have, such as a second event's number, would leave out the rest.
                common = np.bincount(found.codes)[found.codes] > (who.max() + 1) / 2
                if values := [value or "blank" for value in table.shown(column, common)[:6]]:
                    return f"To read one row for each patient, {table.setting('where', {column: '|'.join(values)})}"
    return ""


def linked(
    table: Table, patient: str, patients: Table, *columns: str, flags: Sequence[str] = ()
) -> tuple[Table, Array]:
    """The rows of a further file, and each one's place among the ``patients``, or -1.

    Those of patients whom ``where`` left out are dropped. So are those with nothing in ``columns``, if the file is
    the patients' own, where such rows hold other things. ``flags`` are columns in which a no is nothing, since a
    checkbox is exported as unchecked on every form's rows.
    """
    table.read(patient, "identifiers")
    (codes, keys), (rows, known) = keys_of(table, patient), keys_of(patients, patient)
    first = np.append(np.unique(rows, return_index=True)[1], -1).astype(np.int32)
    who = first[pd.Index(known).get_indexer(keys)][codes]
    keep = filled(table, *columns) if table.grid.header == patients.grid.header else np.ones(len(table), bool)
    for column in filter(table.has, flags):
        keep |= filled(table, column) & ~table.peek(column).among(word for word, yes in YES_NO.items() if not yes)
    if patients.settings.where:
        everyone = keys_of(patients.whole, patient)[1]
        keep &= (who >= 0) | (pd.Index(everyone).get_indexer(keys) < 0)[codes]
    view, who = (table, who) if keep.all() else (table.only(keep), who[keep])
    if len(patients) and patients.has(patient):
        view.complain(who < 0, patient, "is not in the patient file")
    return view, who
