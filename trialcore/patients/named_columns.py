"""Settings that are keyed by a column's name. One that reaches no column would leave its column misread."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from trialcore.designs.conduct import Data
from trialcore.designs.layout import layout_of
from trialcore.patients import findings
from trialcore.patients.cells import fold_name
from trialcore.patients.meanings import spellings
from trialcore.patients.table import DataSource, Table

_ROLES_OF_EPISODES = ("support", "start", "end", "day", "date", "status")
_ROLES_OF_TIMES = {
    "time_units": ("time", "last_day", "death_day"),
    "times_of_day": ("randomized", "death", "last_seen", "withdrawn", "start", "end"),
    "values": (),
}


def refuse_stray_keys(design: Any, tables: Sequence[Table], visits: DataSource | None, pilot: bool) -> None:
    """``tables`` are the patient file and any episodes."""
    spec, patients = design.data, tables[0]
    if not all(map(len, tables)):
        return
    elsewhere = _columns_of_other_files(design, tables, pilot)
    for setting in _ROLES_OF_TIMES:
        for key in getattr(spec, setting):
            if fold_name(key) in elsewhere or patients.ignores(key):
                continue
            is_column = any(table.has(key) for table in tables) or _visits_have(spec, visits, key)
            if setting == "values" and (is_column or _is_for_the_plan(design, key) or _is_idle(spec, key, tables)):
                continue
            # A file may have a column `time` that is not the one which has the role of that name.
            if (like := _column_of_role(spec, setting, key)) and not (is_column and _has_a_role(spec, key)):
                rule = f"data.{setting} names the role '{key}', and must name its column, '{like}'"
            elif is_column:
                continue
            else:
                like = _likely_column(spec, setting, key, tables)
                rule = f"data.{setting} names '{key}', which is not a column"
            # This stands in for any question about that column's unit, whose answer would keep the stray key.
            shared = ("unit", like) if setting == "time_units" and like else None
            patients.object(rule, _cure(spec, patients, setting, key, like), key=shared)


def _columns_of_other_files(design: Any, tables: Sequence[Table], pilot: bool) -> set[str]:
    """One design serves the patients, the episodes and the visits, and a command may be given only some of them."""
    spec = design.data
    roles = ["hours"]
    if layout_of(design).scores_free_days:
        roles += _ROLES_OF_EPISODES if len(tables) == 1 else ["free_days"]
    if pilot:
        roles += ["arm", "second_arm", "stratum"]
    named = [getattr(spec.columns, role) for role in roles]
    return set(map(fold_name, _texts_in([named, spec.supports, list(spec.where)])))


def _is_for_the_plan(design: Any, key: str) -> bool:
    """An interim's file may lack the plan's columns. A role's name there is a derived variable, and no column."""
    roles = map(fold_name, type(design.data.columns).model_fields)
    return fold_name(key) in set(map(fold_name, _texts_in(design.plan.model_dump()))) - set(roles)


def _is_idle(spec: Data, key: str, tables: Sequence[Table]) -> bool:
    """Whether no column holds a value that the entry lists, so that it would change none, whichever was meant."""
    listed = {spellings(cell)[0] for cell in spec.values[key]}
    cells = (cell for table in tables for column in table.grid.columns for cell in column.values)
    return listed.isdisjoint({"blank", "other"}) and all(listed.isdisjoint(spellings(cell)) for cell in cells)


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(each)


def _has_a_role(spec: Data, column: str) -> bool:
    return fold_name(column) in map(fold_name, _texts_in(spec.columns.model_dump()))


def _column_of_role(spec: Data, setting: str, key: str) -> str | None:
    """If the key is the name of a role: the column that the design gives it, unless that has an entry of its own."""
    mapped = spec.columns.model_dump(exclude_defaults=True)
    column = next(_texts_in(mapped.get(fold_name(key).replace(" ", "_"))), None)
    return None if not column or fold_name(column) in map(fold_name, getattr(spec, setting)) else column


def _visits_have(spec: Data, visits: DataSource | None, column: str) -> bool:
    return visits is not None and Table(visits, [spec.columns.id, spec.columns.hours], spec).has(column)


def _likely_column(spec: Data, setting: str, key: str, tables: Sequence[Table]) -> str | None:
    """The only column that the setting can bear on, or else the one with the nearest name."""
    listed = set(map(fold_name, getattr(spec, setting)))
    free = {fold_name(name): name for table in tables for name in table.grid.header if fold_name(name) not in listed}
    roles = _ROLES_OF_TIMES[setting]
    times = [name for name in map(fold_name, (getattr(spec.columns, role, None) for role in roles)) if name in free]
    nearest = times if len(times) == 1 else get_close_matches(fold_name(key), free, n=1)
    return free[nearest[0]] if nearest else None


def _cure(spec: Data, table: Table, setting: str, key: str, like: str | None) -> str:
    renamed = {(like or "NAME") if name == key else name: entry for name, entry in getattr(spec, setting).items()}
    lead = f"If it means '{like}'" if like else "To give the column's name"
    return (
        f"{lead}, {findings.design_line(f'data.{setting}', setting, renamed, replaces=True)}\n"
        f"If '{key}' is a column of a file that was not given, {table.setting('ignore', [*spec.ignore, key])}"
    )
