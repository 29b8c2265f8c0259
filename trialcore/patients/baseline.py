"""The baseline variables that a primary analysis reads. A category's value becomes the number of its level."""

from collections.abc import Mapping

import numpy as np

from trialcore.designs.baseline import MOST_GROUPS, STRATUM, Variable
from trialcore.patients import codes, doubts
from trialcore.patients.cells import fold
from trialcore.patients.roles import Reader
from trialcore.stats.arrays import Array


def column_of(name: str) -> str:
    """A variable's column in a cohort."""
    return f"baseline.{name}"


def read_baseline(read: Reader, variables: Mapping[str, Variable | None], enrolled: Array) -> dict[str, Array]:
    """A missing value is NaN. None stands for the period, which is read only if the file has a column for it."""
    table, found = read.table, {}
    for name, variable in variables.items():
        column = read.names.stratum if name == STRATUM else name
        if not table.has(column):
            if variable is not None:
                key = "data.columns.stratum" if name == STRATUM else "its key under baseline"
                table.object(f"has no column '{column}', which the primary analysis uses; {key} must name a column")
            continue
        values = read_variable(read, column, variable)
        lacking = np.isnan(values) & enrolled
        if variable is None:
            table.complain(lacking, column, "is missing", quote=False)
        elif lacking.any() and lacking.sum() == enrolled.sum():
            table.object(f"'{column}' has no value for any patient, and the primary analysis uses it")
        elif lacking.any():
            usual = "commonest level" if variable.levels() else "mean"
            table.remark(
                f"Patients with no '{column}', who are analysed with the {usual} of all arms: {lacking.sum():,}"
            )
        elif enrolled.sum() > 1 and np.ptp(values[enrolled]) == 0:
            table.remark(f"'{column}' is the same for every patient, so the analysis has no term for it")
        found[column_of(name)] = values
    return found


def read_variable(read: Reader, column: str, variable: Variable | None) -> Array:
    table = read.table
    if variable is not None and not variable.levels():
        values = table.scores(column)
        codes.stray_codes(table, column, values)
        return values
    if variable is not None and variable.shares:
        meanings = {level: number for number, level in enumerate(variable.shares)}
        unrecorded = table.labels(column, keep=[*meanings, *read.spec.not_missing])[0] < 0
        unknown = table.shown(column, ~unrecorded & ~table.peek(column).among(set(map(fold, meanings))))
        how = table.setting("values", {column: dict.fromkeys(unknown, "|".join(list(meanings)[:6]))})
        cure = f"If it is another level, add it to the design. To say which level a label stands for, {how}"
        levels = table.choices(column, meanings, f"a level of '{column}'", cure, unless=unrecorded)
    else:
        levels, labels = table.labels(column, keep=read.spec.not_missing)
        doubts.odd_labels(table, column, labels)
        if len(labels) > MOST_GROUPS:
            table.object(f"'{column}' holds {len(labels):,} groups, and the most is {MOST_GROUPS:,}")
    return np.where(levels < 0, np.nan, levels)
