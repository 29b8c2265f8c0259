"""From a file's rows to patients: choosing rows, gathering a patient's, and linking one file to another."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.patients.cells import YES_NO, fold_all, fold_name
from trialcore.patients.meanings import spellings
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array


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


def chosen(table: Table, patient: str | None) -> Table:
    """The rows that ``where`` asks for. A blank goes with the rest of its patient's rows, as in a long export."""
    keep = np.ones(len(table), bool)
    for column, values in table.settings.where.items():
        if table.has(column):
            found, wanted = table.read(column, "labels"), {spellings(value)[0] for value in values}
            match = np.array([bool(wanted & set(spellings(cell))) for cell in found.cells], bool)[found.codes]
            match |= found.empty[found.codes] & ("blank" in wanted)
            if patient and table.has(patient):
                who = keys_of(table, patient)[0]
                match |= found.empty[found.codes] & np.isin(who, who[match])
            if len(table) and not match.any():
                held = ", ".join(table.shown(column, ~match))
                table.object(f"no row has {' or '.join(values)} in '{column}', which holds {held}")
            keep &= match
    if keep.all():
        return table
    if not keep.any():
        table.object(f"{table.hint.format('where')} leaves no row")
    table.remark(f"Rows of {table.short_name} left out by {table.hint.format('where')}: {(~keep).sum():,}")
    return table.only(keep)


def by_patient(table: Table, patient: str, arm: str, long: bool = False) -> Table:
    """A row a patient. Rows are gathered if the file is known to be ``long``, or gives no patient's arm twice."""
    table.read(patient, "identifiers")
    who, keys = keys_of(table, patient)
    nameless = (keys == "")[who]
    table.complain(nameless, patient, "is blank", quote=False)
    repeated = (np.bincount(who)[who] > 1) & ~nameless
    if not repeated.any():
        return table
    if not long and not (table.has(arm) and np.bincount(who, filled(table, arm))[who[repeated]].max() <= 1):
        table.complain(repeated, patient, "is repeated", cure=_one_row_each(table, patient, who))
        return table
    named = table.only(~nameless) if nameless.any() else table
    view = named.gathered(keys_of(named, patient)[0])
    table.remark(
        f"The {len(named):,} rows of {table.short_name} were gathered by '{patient}' into {len(view):,} patients"
    )
    return view


def _one_row_each(table: Table, patient: str, who: Array) -> str:
    """If some column tells a patient's rows apart, as a parameter or a visit does, one of its values picks a row."""
    for column in (name for name in table.grid.header[:200] if name and fold_name(name) != fold_name(patient)):
        found = table.peek(column)
        if 1 < len(found.cells) <= 2 * np.bincount(who).max() and len(table) >= 1.5 * (who.max() + 1):
            pairs = who.astype(np.int64) * len(found.cells) + found.codes
            if len(pd.unique(pairs)) == len(table):
                choice = {column: "|".join(table.shown(column, np.ones(len(table), bool))[:6])}
                return f"To read one row for each patient, {table.setting('where', choice)}"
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
