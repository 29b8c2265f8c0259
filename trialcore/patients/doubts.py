"""Signs that a column is not what its role says. Each gives a warning; none changes a value."""

import re

import numpy as np
import pandas as pd

from trialcore.patients import cells
from trialcore.patients.meanings import BLANK, VALUE
from trialcore.patients.reshaping import keys_of
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

_CODE = re.compile(r"-?(9+[5-9]?|8{2,}|7{2,}|6{3,})(\.9+)?|-[1-8]")
_NO_LABEL = re.compile(r"unkn?|nask|nk|nd|not (known|done|recorded|asked)|-9\d*")
_CENSORING = re.compile(r"cnsr|\bcens|alive|surviv|living")
_PATIENT = re.compile(
    r"(u?subj|subject|patient|pat|pt|participant|record|person|study|case|(icu)?stay|hadm|p)? ?"
    r"(id|identifier|no|nr|num|number|code)|subj|pat|pt|subject|patient|participant|mrn"
)
_OCCASION = re.compile(
    r"a?visit ?(n|num|no|name)?|param(cd)?|time ?point|week|occasion|redcap (event name|repeat instance)"
)
_USUAL_NAMES = {
    "id": _PATIENT,
    "arm": re.compile(r"trt(01)?p|armcd|treatment( arm| group)?|group|allocation|rand\w* (arm|group)"),
    "randomized": re.compile(r"rand\w*( ?(date|datetime|dt))?|date (of )?rand\w*|startdt"),
    "died": re.compile(r"dthfl|dead|deceased|mortality.*|vital status|status|event|cnsr"),
    "death": re.compile(r"dthdt[cm]?|dod|death ?(date|datetime|dt|time)|date (of )?death"),
    "last_seen": re.compile(r"(date (of )?)?last ?(seen|contact|follow.?up|(known )?alive)( ?(date|dt))?|lstalvdt"),
    "last_day": re.compile(r"last day|(fu|follow.?up|surv\w*) ?(time|days)|time|aval"),
    "event": re.compile(r"status|cnsr|censor\w*|\w+ event"),
    "time": re.compile(r"(fu|follow.?up|surv\w*) ?(time|days)|days|aval"),
    "outcome": re.compile(r"(primary )?(endpoint|response|result|score)|primary outcome|aval|y"),
    "support": re.compile(r"(support|vent\w*) (status|type|mode|kind)|kind|type|modality"),
    "withdrawn": re.compile(r"withdraw\w* (date|dt)|date (of )?withdraw\w*"),
    "free_days": re.compile(r".*free days.*|\w{1,4}fds?( ?\d+)?"),
    "stratum": re.compile(r"strat\w*|site( ?id)?|cent(er|re)"),
    "start": re.compile(r".*start.*|ast(dt|dtm)"),
    "end": re.compile(r"(.* )?(end|stop).*|aen(dt|dtm)"),
    "day": re.compile(r"study ?day|ady"),
}


def likely_column(table: Table, role: str) -> str | None:
    """One with a name that such a column often has. It is only ever suggested."""
    usual = _USUAL_NAMES.get(role)
    return next((name for name in table.grid.header if usual and usual.fullmatch(cells.fold_name(name))), None)


def stray_codes(table: Table, column: str, values: Array, usual: tuple[float, ...] = ()) -> None:
    """Warn of -99 or 999 at more than the others' range from them, and of any number at ten times that.

    ``usual`` are values that would not be strange.
    """
    distinct = np.sort(pd.unique(values[np.isfinite(values)]))
    ends = np.unique(np.r_[distinct[:8], distinct[-8:]])  # only these bear on the range
    codes = [value for value in ends if _CODE.fullmatch(f"{value:.10g}")]
    stray = []
    for value in ends:
        # One code must not hide another, but 9 and -3 are ordinary numbers too.
        aside = [value, *(code for code in codes if not -7 < code < 10)]
        others = np.r_[np.setdiff1d(ends, aside), usual]
        if len(others) >= (1 if value in codes else 3):
            gap = max(others.min() - value, value - others.max())
            span = np.ptp(others) if len(others) > 1 else max(abs(others[0]), 10)
            negative = value in codes and value <= -9 and others.min() >= -1
            heaped = value in codes and abs(value) >= 666 and gap > 0 and (values == value).sum() > 1
            stray += [value] * bool(gap > span * (1 if value in codes else 10) or negative or heaped)
    if stray:
        rows, shown = np.isin(values, stray), " and ".join(f"{value:.10g}" for value in stray)
        sentence = f"'{column}' holds {shown}, far from its other values and not declared as missing"
        table.warn(rows, column, sentence, table.cure_for_codes(column, rows))


def stray_days(table: Table, column: str, days: Array, horizon: int) -> None:
    """If the last day of all looks like a code, late days that are real must not hide it."""
    late = pd.unique(days[days > horizon])
    real = [day for day in late if not _CODE.fullmatch(f"{day:.10g}")]
    hidden = len(late) > len(real) and late.max() not in real
    stray_codes(table, column, np.where(np.isin(days, real) & hidden, np.nan, days), (0, horizon))


def died_flags(table: Table, column: str, vital: bool = True) -> Array:
    """1, 0 or NaN. A flag that is only ever yes or blank, as CDISC's are, has blank for no.

    Unless it is ``vital``, it is that of a good event, for which dead and alive are no answer.
    """
    flags, found = table.flags(column, cells.VITAL) if vital else table.flags(column), table.peek(column)
    if table.said_of(column):
        return flags
    if _CENSORING.search(cells.fold_name(column)) and not found.among(cells.VITAL).any():
        warn_of_censoring(table, column, "By its name")
    if (flags == 1).any() and (flags[found.rows(VALUE)] == 1).all() and (blank := found.among({""})).any():
        cure = f"To settle it, {table.setting('values', {column: {'blank': 'no|unknown'}})}"
        table.warn(blank, column, f"'{column}' holds only yes and blank, so a blank was read as no", cure)
        return np.where(blank, 0.0, flags)
    return flags


def unread_deaths(table: Table, alive: Array, taken: set[str]) -> None:
    """Warn where a column with no role has a patient dead who, by the others, never died."""
    for column in table.grid.header:
        name = cells.fold_name(column)
        flag = name in ("died", "dead", "deceased", "dthfl")
        if name not in taken and (flag or name in ("status", "vital status", "outcome")):
            words = [*cells.DEAD, *(word for word, yes in cells.YES_NO.items() if yes and flag)]
            sentence = f"Dead by '{column}', which has no role, but with no time of death, and scored as survivors"
            table.warn(alive & table.peek(column).among(words), column, sentence)


def warn_of_censoring(table: Table, column: str, why: str) -> None:
    turned = dict.fromkeys(table.shown(column, table.peek(column).rows(VALUE)), "")
    for cell in turned:
        turned[cell] = "no" if cells.YES_NO.get(cells.fold(cell), 1) else "yes"
    table.remark(
        f"{why}, '{column}' may mark the censored or the living, but its 1 or yes was read as a death or event",
        f"To turn it round, {table.setting('values', {column: turned})}",
    )


def censored_at_the_end(table: Table, column: str, flags: Array, days: Array) -> None:
    """Follow-up often ends on one day for many survivors, and seldom for most of the dead."""
    if np.isfinite(days).any() and not table.said_of(column) and not _CENSORING.search(cells.fold_name(column)):
        last, rest = flags[days == np.nanmax(days)], flags[days < np.nanmax(days)]
        if (last == 1).sum() >= 3 and len(rest) and (last == 1).mean() > max(0.75, (rest == 1).mean()):
            warn_of_censoring(table, column, "As it is set for those with the longest time")


def blanks_that_differ(table: Table, column: str, always: bool = False) -> None:
    """Where a blank means that nothing happened, NA beside true blanks may mean that nobody knows."""
    found = table.peek(column)
    spelt = found.rows(BLANK) & ~found.among({""})
    if spelt.any() and (always or found.among({"", "#n/a"}).any()):
        said = dict.fromkeys(table.shown(column, spelt), "blank|unknown")
        sentence = f"In '{column}', {' and '.join(said)} was read as a blank, which means that it did not happen"
        table.warn(spelt, column, sentence, f"To settle it, {table.setting('values', {column: said})}")


def odd_labels(table: Table, column: str, labels: list[str]) -> None:
    """Labels are never merged or dropped, though Y and yes may be one, and UNK may be none."""
    kept = set(map(cells.fold, table.settings.model_dump().get("not_missing", ())))
    if codes := [key for key in map(cells.fold, labels) if _NO_LABEL.fullmatch(key) and key not in kept]:
        rows = table.peek(column).among(codes)
        sentence = f"In '{column}', {' and '.join(table.shown(column, rows))} was read as a label like any other"
        table.warn(rows, column, sentence, table.cure_for_codes(column, rows))
    flags = [label for label in labels if cells.fold(label) in cells.YES_NO]
    meanings, mixed, labels = [cells.YES_NO[cells.fold(label)] for label in flags], flags != labels, flags
    if len(set(meanings)) < len(labels) and (not mixed or len(set(meanings)) == 2):
        first = dict(reversed(list(zip(meanings, labels, strict=True))))
        said = {
            label: first[meaning] for label, meaning in zip(labels, meanings, strict=True) if label != first[meaning]
        }
        cure = f"To merge them as yes and no, {table.setting('values', {column: said})}"
        table.remark(f"In '{column}', {', '.join(labels)} were read as different labels", cure)


def repeated_patients(table: Table, group: Array, used: list[str]) -> None:
    """For a table with no stated identifier: whether the rows in either group seem to be more than its patients."""
    rows = group >= 0
    spare = [name for name in table.grid.header if cells.fold_name(name) not in map(cells.fold_name, used)]
    cure = "Name the patient's column with --id, and choose one row for each with --where."
    named = False
    for place, column in enumerate(spare):
        usual = _PATIENT.fullmatch(cells.fold_name(column))
        likely = cells.fold_name(column).endswith(("id", "no", "nr", "num", "number", "name"))
        if not (usual or likely or place < 3):
            continue
        who, keys = keys_of(table, column)
        who, arms = who[held := rows & (keys != "")[who]], group[held]
        count = len(pd.unique(who))
        if not usual and not _nested(who, arms, count, 3 if likely else 6):
            continue
        named |= count > 1
        if 1 < count < len(who):
            sentence = f"'{column}' repeats: {len(who):,} rows were each counted as a patient, but it names {count:,}"
            table.remark(sentence, cure)
    for column in filter(lambda name: not named and _OCCASION.fullmatch(cells.fold_name(name)), spare):
        if len(pd.unique(table.peek(column).codes[rows])) > 1:
            table.remark(f"'{column}' varies, so patients may have repeated rows; each row was counted as one", cure)


def _nested(who: Array, arms: Array, count: int, fewest: int) -> bool:
    """Whatever its name, a column tells patients apart if it has many values, which repeat and never cross groups."""
    many = max(fewest, len(who) / 100) <= count <= len(who) - 2 * fewest
    return many and (np.bincount(who) > 1).sum() > count / 2 and len(pd.unique(2 * who + arms)) == count
