"""`check`: how a trial's files were read, and every problem in them. Nothing is counted by arm."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from trialcore.analysis.plan_columns import Visits, measures_of, plan_column, variables_of, visits_of
from trialcore.designs.conduct import Conducted
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.display.text import counted
from trialcore.patients.cells import fold_name
from trialcore.patients.cohort import Cohort, cohort_of
from trialcore.patients.findings import Finding, line
from trialcore.patients.roles import Reader, arm_codes
from trialcore.patients.status import KNOWN
from trialcore.patients.table import DataSource, Table

_MOST_PRINTED = 10_000  # of one kind


class Remark(NamedTuple):
    severity: str
    file: str
    row: int | None
    column: str | None
    value: str | None
    kind: str

    def __str__(self) -> str:
        quoted = self.value if self.kind[0].islower() else None  # a sentence of its own takes no subject
        return line(self.file, self.row, self.column, quoted, self.kind)


@dataclass(frozen=True)
class Check:
    """How files were read, and what is wrong with them.

    Attributes
    ----------
    ok, patients
        Whether an analysis would accept the files, and how many patients they hold.
    files
        For each: its format, encoding, delimiter, sheet, header row and number of rows; under ``columns``, each one's
        role, what it was read as and the meaning of its codes; and the columns that were ``unread``.
    problems
        Every one, with its ``severity`` ("error" or "warning"), ``file``, ``row``, ``column``, ``value`` and ``kind``.
    counts
        For each kind in each column: its severity, file, column, kind, count and any cure.
    """

    ok: bool
    patients: int
    files: list[dict[str, Any]]
    problems: list[Remark]
    counts: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "problems": [each._asdict() for each in self.problems]}

    def __str__(self) -> str:
        return "\n".join([*(text for file in self.files for text in _describe(file)), *self._listed(), *self._summed()])

    def _listed(self) -> Iterator[str]:
        seen = Counter[tuple[str, str | None, str]]()
        for each in self.problems:
            seen[key := (each.file, each.column, each.kind)] += 1
            if each.row is not None and seen[key] <= _MOST_PRINTED:
                yield f"{each.severity}: {each}"
            elif seen[key] == _MOST_PRINTED + 1:
                yield "... --json lists the rest of this kind"
        if any(each.row is not None for each in self.problems):
            yield ""

    def _summed(self) -> Iterator[str]:
        totals = Counter[str]()
        for each in self.counts:
            totals[each["severity"]] += each["count"]
            place = each["file"] + (f", column '{each['column']}'" if each["column"] else "")
            yield f"{each['count']:>7,} × {each['severity']}: {place}: {each['kind']}"
            yield from (f"{'':10}{text}" for text in (each["cure"] or "").splitlines())
        found = " and ".join(counted(totals[severity], severity) for severity in ("error", "warning"))
        verdict = "An analysis would read these files." if self.ok else "An analysis would refuse these files."
        if self.counts:
            yield ""
        yield f"{counted(self.patients, 'patient')}, {found}. {verdict}"

    def __repr__(self) -> str:
        return "\n".join(self._summed())


def _describe(file: dict[str, Any]) -> Iterator[str]:
    words = {"encoding": "{}", "delimiter": "{}-separated", "sheet": "sheet '{}'", "header_row": "header in row {}"}
    how = [file.get("format"), *(text.format(file[key]) for key, text in words.items() if key in file)]
    yield f"{file['file']}: " + ", ".join([*filter(None, how), counted(file["rows"], "row")])
    rows = [("column", "role", "read as")] if file["columns"] else []
    for each in file["columns"]:
        codes = ", ".join(cell if cell == said else f"{cell} = {said}" for cell, said in each["codes"].items())
        read_as = f"{each['read_as']}: {codes}" if codes else each["read_as"]
        rows.append((each["column"], each["role"], read_as))
    for column, role, read_as in rows:
        yield f"  {column:{max(len(row[0]) for row in rows)}}  {role:{max(len(row[1]) for row in rows)}}  {read_as}"
    if unread := file["unread"]:
        more = f", and {len(unread) - 30:,} more" if len(unread) > 30 else ""
        yield f"  Not read: {', '.join(unread[:30])}{more}"
    yield ""


def check(
    design: DesignSource,
    data: DataSource,
    *,
    episodes: DataSource | None = None,
    visits: DataSource | None = None,
    cutoff: object = None,
    overrides: Overrides = (),
) -> Check:
    """Read a trial's files as an analysis would, and list every problem. No outcome is given by arm.

    With a ``cutoff`` they are read as for `interim`, and otherwise as for `analyze`, whose parameters these are.
    """
    loaded: Any = load_design(design, overrides)
    read = Reader(loaded, data, episodes, pilot=False, visits=visits)
    cohort, tables = cohort_of(read, cutoff, interim=cutoff is not None, pilot=False), list(read.tables)
    measures = None if visits is None else visits_of(loaded, visits, read.table, read.unmet)
    if measures is not None:
        names = loaded.data.columns
        read.roles |= {(measures.table.whole, names.id): "id", (measures.table.whole, names.hours): "hours"}
        tables.append(measures.table.whole)
    ok = not any(each.refuses for table in tables for each in table.findings.values())
    if cohort and ok:
        ok = _has_outcomes(cohort, cutoff is not None)
    if cohort and cutoff is None:
        _read_plan(loaded, cohort.table, measures)
    for column in loaded.data.values:
        if not any(table.has(column) for table in tables):
            read.table.remark(f"data.values names '{column}', which is in none of these files")

    # One file may have been given twice, as patients and as episodes.
    distinct = {(f.file, f.column, f.rule, f.rows.tobytes()): f for table in tables for f in table.findings.values()}
    findings = sorted(distinct.values(), key=lambda each: not each.refuses)
    order = {table.name: place for place, table in enumerate(tables)}
    problems = [
        Remark(_severity(each), each.file, row, each.column, cell, each.rule)
        for each in findings
        for row, cell in each.each()
    ]
    problems.sort(key=lambda each: (each.severity, order[each.file], each.row or 0))
    counts = [
        {"severity": _severity(each), "file": each.file, "column": each.column, "kind": each.rule}
        | {"count": max(len(each.rows), 1), "cure": each.cure or None}
        for each in findings
    ]
    return Check(ok, len(read.table), [_how_read(table, read) for table in tables], problems, counts)


def _severity(finding: Finding) -> str:
    return "error" if finding.refuses else "warning"


def _has_outcomes(cohort: Cohort, interim: bool) -> bool:
    arms = cohort.patients.arm[cohort.patients.status == KNOWN].nunique()
    if interim and not arms:
        cohort.table.object("no patient has completed follow-up by the cut-off")
    elif not interim and arms < 2:
        cohort.table.remark("There are too few patients with an outcome, so far, to compare the arms")
    return bool(arms) or not interim


def _read_plan(design: Conducted, table: Table, visits: Visits | None) -> None:
    """A bad cell in a column of the plan stops only the analyses that read it, so it is a warning."""
    plan, tables = design.plan, [table, visits.table] if visits else [table]
    taken, before = set(map(fold_name, table.read_as)), [set(own.findings) for own in tables]
    for name in variables_of(plan):
        if table.has(name) and fold_name(name) not in taken:
            plan_column(design, table, name)
    if plan.received and table.has(plan.received):
        arm_codes(design, table, plan.received, layout_of(design).arms)
    for name in measures_of(plan):
        if visits and visits.table.has(name):
            visits.readings(name)
    for own, earlier in zip(tables, before, strict=True):
        for key, each in own.findings.items():
            if each.refuses and key not in earlier:
                each.refuses, each.rule = False, f"{each.rule}, so the plan's analyses of it will not be done"


def _how_read(table: Table, read: Reader) -> dict[str, Any]:
    roles = {fold_name(column): role for (owner, column), role in read.roles.items() if owner is table}
    read_as = {fold_name(column): entry for column, entry in table.read_as.items()}
    columns, unread = [], []
    for column in filter(None, table.grid.header):
        if entry := read_as.get(fold_name(column)):
            role = roles.get(fold_name(column), "other")
            columns.append({"column": column, "role": role, "read_as": entry["as"], "codes": entry["codes"]})
        else:
            unread.append(column)
    return {"file": table.name, **table.grid.how, "rows": len(table), "columns": columns, "unread": unread}
