"""`compare`: two groups in any table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trialcore.analysis.comparison import Comparison, compare_arrays
from trialcore.designs.file_settings import FileSettings
from trialcore.designs.schema import explained
from trialcore.errors import InputError, suggest
from trialcore.patients.cells import YES_NO, fold
from trialcore.patients.table import DataSource, Table
from trialcore.stats.arrays import Array


def compare(
    data: DataSource,
    arm: str,
    treated: object,
    outcome: str | Sequence[str] = (),
    strata: str | Sequence[str] = (),
    *,
    control: object = None,
    died: str | None = None,
    day: str | None = None,
    lower_is_better: str | Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Comparison:
    """Compare two groups by ranks.

    Parameters
    ----------
    data
        A patient file or a data frame, with a row per patient.
    arm, treated, control
        The column of groups and the treated group's value. ``control`` is needed only among more than two.
    outcome, lower_is_better
        A column, or several with the most important first. Higher is better, unless named in ``lower_is_better``.
    strata
        Columns within whose combinations patients are compared.
    died, day
        A yes/no column whose deaths rank below every outcome; and the day of death, or of last contact for survivors.
    decimal, encoding, sheet
        For a file that leaves them ambiguous: "point" or "comma", a code page, a sheet's name.
    """
    outcomes, layers, lower = ([x] if isinstance(x, str) else list(x) for x in (outcome, strata, lower_is_better))
    if not outcomes and not died:
        raise InputError("outcome: name at least one column")
    if day and not died:
        raise InputError("day: needs died, to tell a day of death from one of last contact")
    if stray := set(lower) - set(outcomes):
        raise InputError(f"lower_is_better: '{stray.pop()}' is not one of the outcomes")
    with explained(FileSettings, "compare"):
        settings = FileSettings.model_validate({"decimal": decimal, "encoding": encoding, "sheet": sheet})
    named = [str(value) for value in (treated, control) if value is not None]
    table = Table(data, [arm, *outcomes, *layers, *filter(None, (died, day))], settings, "--{}", named)
    group, others = _groups(table, arm, named)
    values = np.reshape([table.numbers(column) for column in outcomes], (len(outcomes), len(table))).T
    codes = [table.labels(column)[0] for column in layers]
    dead, days = table.flags(died) if died else np.zeros(len(table)), table.numbers(day) if day else None
    if day and days is not None:
        table.complain(days < 0, day, "is negative")
        table.complain(table.blank(day) & (dead == 1), day, "is needed for a patient who died", quote=False)
    table.check()

    lacks = {arm: group < 0} | {column: code < 0 for column, code in zip(layers, codes, strict=True)}
    # Leaving out survivors who lack an outcome would keep only the deaths among the incomplete, and bias the result.
    lacks |= {died: np.isnan(dead)} if died else {outcomes[0]: np.isnan(values[:, 0])}
    missing = np.any(list(lacks.values()), axis=0) & ~others
    use = ~missing & ~others
    if not (use & (group == 1)).any() or not (use & (group == 0)).any():
        raise InputError(f"{table.name}: one of the two groups has no patient with an outcome")
    stratum = np.unique(np.transpose(codes)[use], axis=0, return_inverse=True)[1].ravel() if codes else None
    signs = np.where(np.isin(outcomes, lower), -1, 1)
    result = compare_arrays(
        group[use] == 1,
        values[use],
        stratum,
        dead[use] == 1 if died else None,
        None if days is None else days[use],
        signs,
    )
    notes = [f"Left out for no '{column}': {n:,}." for column, rows in lacks.items() if (n := (rows & ~others).sum())]
    for column, level in zip(outcomes, values.T, strict=True):
        if n := (np.isnan(level) & use & (dead != 1)).sum():
            notes.append(f"Compared without '{column}', which is missing: {n:,}.")
    notes += [f"Left out for being in other groups: {others.sum():,}."] * bool(others.any())
    return replace(result, n_missing=int(missing.sum()), notes=(*table.notes, *notes, *result.notes))


def _groups(table: Table, arm: str, named: Sequence[str]) -> tuple[Array, Array]:
    """Each row's group (1 treated, 0 control, -1 neither), and which rows belong to some third group."""
    codes, labels = table.labels(arm, keep=named)

    def find(value: str) -> int:
        for same in (fold, lambda label: YES_NO.get(fold(label), fold(label))):
            if same(value) in (keys := list(map(same, labels))):
                return keys.index(same(value))
        raise InputError(f"{table.name}: column '{arm}' has no value '{value}'; {suggest(value, labels[:20])}")

    treated, *given = map(find, named)
    rest = given or [code for code in range(len(labels)) if code != treated]
    if len(rest) != 1 or rest == [treated]:
        found = ", ".join(f"'{label}'" for label in labels[:10])
        raise InputError(f"{table.name}: column '{arm}' holds {found}; one other value must be the control (--control)")
    group = np.select([codes == treated, codes == rest[0]], [1, 0], -1)
    return group, (group < 0) & (codes >= 0)
