"""The columns that a plan reads, from the patient file and from the visits. Problems are only noted in the tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.designs.analysis_plan import Plan
from trialcore.designs.conduct import Conducted
from trialcore.patients import cells, choosing, codes, doubts, reshaping, units
from trialcore.patients.table import DataSource, Table
from trialcore.stats.arrays import Array

PER_PROTOCOL = "per_protocol"  # a yes/no column of this name makes a population, in a design that lists none
_REPEATED = ("repeated", "repeated_gee")


def variables_of(plan: Plan) -> list[str]:
    """Every column of the patient file, or derived variable, that a plan may read."""
    rules = [rule for each in plan.populations for rule in each.rules]
    rules += [rule for each in plan.analyses for rule in each.among]
    rules += [rule for each in plan.flags for rule in each.any_of]
    names: list[str | None] = [*(rule.column for rule in rules), PER_PROTOCOL]
    for each in plan.analyses:
        if each.model not in _REPEATED:
            names += each.outcomes
        names += [*each.covariates, *each.subgroups, each.event, plan.site]
    return list(dict.fromkeys(filter(None, names)))


def measures_of(plan: Plan) -> list[str]:
    """Every column of the visits that it reads."""
    names = [name for each in plan.analyses if each.model in _REPEATED for name in each.outcomes]
    return list(dict.fromkeys([*names, *([plan.exposure.measure] if plan.exposure else [])]))


def plan_column(design: Conducted, table: Table, name: str) -> pd.Series:
    """Categories, if the plan says so or most cells are words. A stray word among numbers is a mistake."""
    plan, column = design.plan, design.data.columns.stratum if name == "stratum" else name
    labelled = name in ("stratum", plan.site, *plan.categorical)
    if not labelled and name in (each.event for each in plan.analyses):
        return pd.Series(doubts.event_flags(table, column))
    levels, labels = table.labels(column, design.data.not_missing)
    keys = list(map(cells.fold, labels))
    flags = cells.say_yes_or_no(set(keys))
    numeric = np.array([flags or cells.is_number(key) for key in keys] + [False])[levels]
    if labelled or 2 * numeric.sum() < (levels >= 0).sum():
        doubts.odd_labels(table, column, labels)
        return pd.Series(pd.Categorical.from_codes(levels, labels))
    values = table.flags(column) if name == PER_PROTOCOL and not plan.populations else table.scores(column)
    codes.stray_codes(table, column, values)
    if flags and (values == 1).any() and not (values == 0).any():
        cure = f"To settle it, {table.setting('values', {column: {'blank': 'no|unknown'}})}"
        blank = table.peek(column).among({""}) & ~table.said_unknown(column)
        table.warn(blank, column, f"'{column}' holds only yes and blank, and a blank was read as missing", cure)
    return pd.Series(values)


class Visits(NamedTuple):
    table: Table
    who: Array  # each row's place among the patients
    hours: Array

    def readings(self, name: str) -> pd.DataFrame:
        """A repeated measure's patient, hours and value."""
        values = self.table.scores(name)
        codes.stray_codes(self.table, name, values)
        frame = pd.DataFrame({"patient": self.who, "hours": self.hours, "value": values}).dropna()
        again = np.zeros(len(values), bool)
        again[frame.index] = frame.duplicated(["patient", "hours"]) & (frame.patient >= 0)
        sentence = f"'{name}' is given again for the same patient and hour, and each reading was counted"
        self.table.warn(again, name, sentence, "Remove repeated rows, or choose among them with data.where.")
        return frame


def visits_of(design: Conducted, visits: DataSource, patients: Table, required: Sequence[str]) -> Visits:
    names = design.data.columns
    rows = choosing.chosen_rows(Table(visits, [names.id, names.hours], design.data), names.id, names.arm, long=True)
    for column in required:
        rows.require(column)
    table, who = reshaping.linked(rows, names.id, patients, names.hours)
    hours = units.read_times(table, names.hours, wanted="hours")
    table.complain(table.blank(names.hours), names.hours, "is missing", quote=False)
    codes.stray_hours(table, names.hours, hours, design.endpoint.horizon or 0)
    return Visits(table, who, hours)
