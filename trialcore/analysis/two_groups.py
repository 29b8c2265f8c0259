"""`compare`: two groups in any table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trialcore.analysis.comparison import Comparison, compare_arrays
from trialcore.designs.file_settings import FileSettings
from trialcore.designs.schema import explained
from trialcore.designs.yaml_text import parse
from trialcore.errors import InputError, suggest
from trialcore.patients import choosing, codes, doubts, reshaping
from trialcore.patients.cells import YES_NO, Coded, fold, is_number, say_yes_or_no, text_of
from trialcore.patients.meanings import VALUE, spellings
from trialcore.patients.table import DataSource, Table
from trialcore.stats.arrays import Array

_FOR_REPEATS = "If patients have several rows, name their column with --id, and choose one row for each with --where."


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
    levels: str | Sequence[object] = (),
    missing: object = (),
    values: Mapping[str, Mapping[Any, Any]] | str | Sequence[str] = (),
    where: Mapping[str, Any] | str | Sequence[str] = (),
    id: str | None = None,
    ignore: str | Sequence[str] = (),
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
    levels
        The values of an outcome in words, worst first.
    missing, values, where
        As in a design's ``data``: codes for an unknown value, what a column's values mean, and which rows to read.
        The last two are mappings, or YAML text.
    id
        The patients' identifier. A patient may then have only one row, or one arm among rows that are gathered.
    ignore
        Columns that seem to name patients or visits, and do not.
    """
    outcomes, layers, lower = ([x] if isinstance(x, str) else list(x) for x in (outcome, strata, lower_is_better))
    if not outcomes and not died:
        raise InputError("outcome: name at least one column")
    if day and not died:
        raise InputError("day: needs died, to tell a day of death from one of last contact")
    if stray := set(lower) - set(outcomes):
        raise InputError(f"lower_is_better: '{stray.pop()}' is not one of the outcomes")
    given = {"decimal": decimal, "encoding": encoding, "sheet": sheet, "missing": missing, "ignore": ignore}
    with explained(FileSettings, "compare"):
        settings = FileSettings.model_validate(
            given | {"values": _mapping(values, "values"), "where": _mapping(where, "where")}
        )
    order = [text_of(each) for each in (levels.split(",") if isinstance(levels, str) and levels else levels)]
    if len(set(map(fold, order)) - {""}) < len(order) or (order and not outcomes):
        raise InputError("levels: must be an outcome's values, each given once")
    named = [str(value) for value in (treated, control) if value is not None]
    used = [arm, *outcomes, *layers, *filter(None, (died, day, id))]
    table = Table(data, used, settings, "--{}", [*named, *order])
    for column in (*used, *settings.values, *settings.where):
        table.require(column)
    table.check()
    if id:
        measured = [*outcomes, *filter(None, (died, day))]
        table = reshaping.by_patient(choosing.patients_rows(table, id, arm, outcomes), id, arm, measured)
    else:
        table = choosing.chosen_rows(table, None, arm)
    group, others = _groups(table, arm, named)
    layer_codes = []
    scores = np.reshape(_outcomes(table, outcomes, order, group >= 0), (len(outcomes), len(table))).T
    for column, score in zip(outcomes, scores.T, strict=True):
        is_flag = np.isin(score[~np.isnan(score)], (0, 1)).all()
        if is_flag and doubts.is_named_for_deaths(column) and not (column in lower or order or table.said_of(column)):
            raise InputError(
                f"outcome: by its name '{column}' marks the dead, and a higher outcome is taken as better. Give "
                f"--lower-is-better {column}; or, if 1 is the better value, --levels 0,1"
            )
    for column in layers:
        code, labels = table.labels(column)
        doubts.odd_labels(table, column, labels)
        layer_codes.append(code)
    dead = doubts.event_flags(table, died) if died else np.zeros(len(table))
    days = _days(table, day, died, dead) if day and died else None
    if not id:
        doubts.repeated_patients(table, group, [arm, *outcomes, *layers], lambda _: _FOR_REPEATS)
    table.check()

    lacks = {arm: group < 0} | {column: code < 0 for column, code in zip(layers, layer_codes, strict=True)}
    # Leaving out survivors who lack an outcome would keep only the deaths among the incomplete, and bias the result.
    lacks |= {died: np.isnan(dead)} if died else {outcomes[0]: np.isnan(scores[:, 0])}
    lacks = {column: rows & ~others for column, rows in lacks.items()}
    incomplete = np.any(list(lacks.values()), axis=0)
    use = ~incomplete & ~others
    if not (use & (group == 1)).any() or not (use & (group == 0)).any():
        raise InputError(f"{table.name}: one of the two groups has no patient with an outcome")
    stratum = np.unique(np.transpose(layer_codes)[use], axis=0, return_inverse=True)[1].ravel() if layers else None
    signs = np.where(np.isin(outcomes, lower), -1, 1)
    result = compare_arrays(
        group[use] == 1,
        scores[use],
        stratum,
        dead[use] == 1 if died else None,
        None if days is None else days[use],
        signs,
    )
    notes = [f"Left out for no '{column}': {n:,}." for column, rows in lacks.items() if (n := rows.sum())]
    for column, level in zip(outcomes, scores.T, strict=True):
        if n := (np.isnan(level) & use & (dead != 1)).sum():
            notes.append(f"Compared without '{column}', which is missing: {n:,}.")
    if others.any():
        notes.append(f"Left out for being in other groups: {others.sum():,}.")
    return replace(result, n_missing=int(incomplete.sum()), notes=(*table.notes(), *notes, *result.notes))


def _mapping(given: Any, name: str) -> dict[Any, Any]:
    merged: dict[Any, Any] = {}
    for each in [given] if isinstance(given, str | Mapping) else given:
        part = parse(each, name) if isinstance(each, str) else each
        if not isinstance(part, Mapping):
            example = "CNSR: {0: yes, 1: no}" if name == "values" else "PARAMCD: OS"
            raise InputError(f"{name}: must be a mapping such as '{example}'; got {each!r}")
        if twice := merged.keys() & part.keys():
            raise InputError(f"{name}: '{twice.pop()}' is given twice")
        merged |= part
    return merged


def _outcomes(table: Table, columns: Sequence[str], levels: Sequence[str], compared: Array) -> list[Array]:
    """The levels are those of every outcome that holds nothing else, or failing that of the one they fit best."""
    keys, fit = {spellings(level)[0] for level in levels}, {}
    for column in columns if levels else ():
        found = table.peek(column)
        held = [value for value, state in zip(found.values, found.state, strict=True) if state == VALUE]
        fit[column] = sum(bool(keys & set(spellings(value))) for value in held) / max(len(held), 1)
    scores = []
    for column in columns:
        found = table.peek(column)
        if fit and (fit[column] == 1 or column == max(fit, key=fit.__getitem__)):
            place = table.choices(
                column, {level: n for n, level in enumerate(levels, 1)}, "in --levels", unless=table.blank(column)
            )
            scores.append(np.where(place > 0, place, np.nan))
            ranks = list(enumerate(levels, 1))
        else:
            words = table.shown(column, found.rows(VALUE))
            cure = (
                f"If '{column}' holds ordered words, give them with --levels, worst first. It holds {'; '.join(words)}"
            )
            scores.append(table.scores(column, cure if len(words) > 1 and not any(map(is_number, words)) else ""))
            codes.stray_codes(table, column, np.where(compared, scores[-1], np.nan))
            by_cell = (
                dict(zip(found.codes.tolist(), scores[-1], strict=True)) if Coded in map(type, found.values) else {}
            )
            ranks = sorted(
                (n, str(v)) for c, n in by_cell.items() if isinstance(v := found.values[c], Coded) and n == n
            )
        if ranks:
            table.remark(f"'{column}' was scored as {', '.join(f'{n:g} for {word}' for n, word in ranks[:20])}")
    return scores


def _days(table: Table, column: str, died: str, dead: Array) -> Array:
    days = table.numbers(column)
    table.complain(days < 0, column, "is negative", cure=table.cure_for_codes(column, days < 0))
    table.complain(table.blank(column) & (dead == 1), column, "is needed for a patient who died", quote=False)
    codes.stray_codes(table, column, days)
    doubts.censored_at_the_end(table, died, dead, days)
    return days


def _groups(table: Table, arm: str, named: Sequence[str]) -> tuple[Array, Array]:
    """Each row's group (1 treated, 0 control, -1 neither), and which rows belong to some third group."""
    label_codes, labels = table.labels(arm, keep=named)

    found, keys = table.peek(arm), list(map(fold, labels))
    places = {
        spellings(v)[1]: keys.index(k)
        for v, k in zip(found.values, found.keys, strict=True)
        if isinstance(v, Coded) and k in keys
    }
    places |= {key: place for place, key in enumerate(keys)}
    # Among two groups that are plainly yes and no, any spelling of either names it.
    flags = [YES_NO[key] for key in keys] if len(keys) == 2 and say_yes_or_no(set(keys)) else []
    _doubt_groups(table, arm, labels, named)

    def find(value: str) -> int:
        if fold(value) in places:
            return places[fold(value)]
        if len(set(flags)) == 2 and fold(value) in YES_NO:
            return flags.index(YES_NO[fold(value)])
        table.check()
        cause = f"{table.name}: column '{arm}' has no value '{value}'; {suggest(value, labels[:20])}"
        raise InputError("\n".join([cause, *table.notes()]))

    treated, *given = map(find, named)
    rest = given or [code for code in range(len(labels)) if code != treated]
    if len(rest) != 1 or rest == [treated]:
        held = ", ".join(f"'{label}'" for label in labels[:10])
        table.check()
        cause = f"{table.name}: column '{arm}' holds {held}; one other value must be the control (--control)"
        raise InputError("\n".join([cause, *table.notes()]))
    group = np.select([label_codes == treated, label_codes == rest[0]], [1, 0], -1)
    return group, (group < 0) & (label_codes >= 0)


def _doubt_groups(table: Table, arm: str, labels: list[str], named: Sequence[str]) -> None:
    """A label such as UNK must not become the control unasked, nor a second spelling of a group be left out."""
    if len(named) == 1:
        unknown = doubts.unknown_labels(table, arm, labels) & ~table.peek(arm).among(map(fold, named))
        table.ask_about(unknown, arm, "may stand for a group that is not known")
    settled = table.shown(arm, table.declared(arm))
    merged = {label: first for label, first in doubts.second_spellings(labels).items() if label not in settled}
    if merged and len(labels) > 2:
        cure = (
            f"If they are, {table.setting('values', {arm: merged})}\n"
            f"If they differ, {table.setting('values', {arm: {label: label for label in merged}})}"
        )
        pairs = ", or ".join(f"{label} and {first}" for label, first in merged.items())
        table.object(f"in '{arm}', {pairs} may be one group", cure)
