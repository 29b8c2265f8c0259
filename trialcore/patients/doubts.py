"""Signs that a column is not what its role says. Each refuses the file until a setting says how to read it."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from trialcore.patients import cells
from trialcore.patients.meanings import BLANK, NO_LABEL, VALUE
from trialcore.patients.reshaping import keys_of
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array

_CENSORING = re.compile(r"cnsr|\bcens")
_LIVING = re.compile(r"alive|surviv|living")
_DYING = re.compile(r"(?!.*(free|\bno|without|alive|surviv)).*(\bdied|\bdead|death|deceased|mortality|\bdth)")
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
    "randomized": re.compile(r"rand\w*( ?(date|datetime|dt|day))?|date (of )?rand\w*|startdt"),
    "died": re.compile(r"dthfl|dead|deceased|mortality.*|vital status|status|event|cnsr"),
    "death": re.compile(
        r"death|dod|(\w+ )?(death|died|dth|deceased) ?(date|datetime|dat|dt[cm]?|time|on)|(date|dt) ?(of )?(death|died)"
    ),
    "death_day": re.compile(r"(death|died|dth) ?(days?|dy)|(days?|time) (to|of) death"),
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
    return next(iter(likely_columns(table, role)), None)


def likely_columns(table: Table, role: str) -> list[str]:
    usual = _USUAL_NAMES.get(role)
    names = [name for name in table.grid.header if usual and usual.fullmatch(cells.fold_name(name))]
    return [name for name in names if not table.ignores(name)]


def is_named_for_deaths(column: str) -> bool:
    return bool(_DYING.match(cells.fold_name(column)))


def _marks_the_dead(table: Table, column: str) -> bool:
    """By its own name, or by the label of its 1."""
    labels = [str(cell) for cell in table.peek(column).values if cells.flag_of(cell) == 1]
    return any(map(is_named_for_deaths, [column, *labels]))


def event_flags(table: Table, column: str, good: bool = False) -> Array:
    """1, 0 or NaN, for a death or another bad event.

    For a ``good`` event, such as recovery, alive is no answer, and dead is 2.
    """
    words = (dict.fromkeys(cells.DEAD, 2.0) if good else cells.VITAL) | cells.CENSORING
    flags = table.flags(column, words, "yes|no|dead" if good else "yes|no")
    name = cells.fold_name(column)
    if _CENSORING.search(name):
        _ask_which_way(table, column, "by its name, it marks the censored", words)
    elif good and _marks_the_dead(table, column):
        _ask_which_way(table, column, "by its name, it marks the dead", words)
    elif not good and _LIVING.search(name):
        _ask_which_way(table, column, "by its name, it marks the living", words)
    return _with_blanks_settled(table, column, flags)


def _with_blanks_settled(table: Table, column: str, flags: Array) -> Array:
    """In a column of nothing but yes and blank, a blank may be a no or a form that is still to come."""
    found = table.peek(column)
    blank = found.among({""}) & found.empty[found.codes] & ("blank" not in map(cells.fold, table.said_of(column)))
    only_yes = (flags == 1).any() and (flags[found.rows(VALUE)] == 1).all()
    if not only_yes or not blank.any():
        return flags
    sign = f"'{column}' holds only yes and blank"
    if cells.fold_name(column) == "dthfl":
        table.warn(blank, column, f"{sign}, and a blank was read as no, as CDISC defines it")
    else:
        table.object(sign, f"To say what a blank means, {table.setting('values', {column: {'blank': 'no|unknown'}})}")
    return np.where(blank, 0.0, flags)


def outcome_against_endpoint(table: Table, column: str, good: bool) -> None:
    """A binary outcome whose column is named for the opposite of what the endpoint counts."""
    name = cells.fold_name(column)
    if good and _marks_the_dead(table, column):
        _ask_which_way(table, column, "by its name it marks the dead, and endpoint.better is higher")
    elif not good and _LIVING.search(name):
        _ask_which_way(table, column, "by its name it marks the living, and endpoint.better is lower")
    elif _CENSORING.search(name):
        _ask_which_way(table, column, "by its name, it marks the censored")


def censored_at_the_end(table: Table, column: str, flags: Array, days: Array, horizon: float = 0) -> None:
    """Follow-up often ends on one day for many survivors, and seldom for most of the dead.

    Times that tail off before the ``horizon``, as when every survivor has recovered, are no sign of that.
    """
    times, counts = np.unique(days[np.isfinite(days)], return_counts=True)
    if len(times) < 2 or (times[-1] < horizon and counts[-1] < 2 * counts[-2]):
        return
    last = flags[days == times[-1]]
    rest = flags[days < times[-1]]
    if (last == 1).sum() >= 3 and (last == 1).mean() > max(0.75, (rest == 1).mean()):
        _ask_which_way(
            table, column, "it is set for most of those with the longest time", cells.VITAL | cells.CENSORING
        )


def _yes_or_no(value: object) -> float | None:
    flag = cells.flag_of(value)
    return cells.YES_NO.get(cells.code(cells.fold(value))) if np.isnan(flag) else flag


def _ask_which_way(table: Table, column: str, why: str, words: Collection[str] = ()) -> None:
    """Only a cell such as 1 or yes can be the wrong way round. One of the ``words`` that say what happened cannot, and
    nor can one that `values` names."""
    found = table.peek(column)
    said = {cells.text_of(cell): _yes_or_no(value) for cell, value in zip(found.cells, found.values, strict=True)}
    is_flag = np.array([said[cells.text_of(cell)] is not None for cell in found.cells], bool) & ~found.empty
    unsettled = is_flag[found.codes] & found.rows(VALUE) & ~table.declared(column) & ~found.among(words)
    if not unsettled.any() or "other" in map(cells.fold, table.said_of(column)):
        return
    as_it_is, turned = {}, {}
    for cell in table.shown(column, unsettled):
        as_it_is[cell] = "yes" if said.get(cell) else "no"
        turned[cell] = "no" if said.get(cell) else "yes"
    cure = (
        f"If it is reversed, {table.setting('values', {column: turned})}\n"
        f"If it is right as it is, {table.setting('values', {column: as_it_is})}"
    )
    if not any(each.cure == cure for each in table.findings.values()):  # one sign is enough
        table.object(f"'{column}' may be the wrong way round: {why}", cure)


def unread_deaths(table: Table, alive: Array, taken: set[str]) -> None:
    """Refuse where a column with no role has a patient dead who, by the others, never died."""
    for column in table.grid.header:
        name = cells.fold_name(column)
        is_flag = name in ("died", "dead", "deceased", "dthfl")
        if name in taken or table.ignores(column) or not (is_flag or name in ("status", "vital status", "outcome")):
            continue
        words = [*cells.DEAD, *(word for word, yes in cells.YES_NO.items() if yes and is_flag)]
        rule = "marks as dead a patient who by the other columns never died"
        cure = f"If they died, record it with the other deaths.\n{table.cure_by_ignoring(column)}"
        table.complain(alive & table.peek(column).among(words), column, rule, cure=cure)


def blanks_that_differ(table: Table, column: str, lasting: bool = False) -> None:
    """Where a blank means that nothing happened, NA beside true blanks may mean that nobody knows.

    A blank that means ``lasting`` support costs every free day, so there any NA is asked about.
    """
    found = table.peek(column)
    spelt = found.rows(BLANK) & ~found.among({""})
    shown = table.shown(column, spelt)
    if not lasting and not found.among({""}).any() and len(shown) < 2:  # it is how this file writes a blank
        table.warn(found.among({"#n/a"}), column, f"In '{column}', #N/A was read as a blank: it did not happen")
        return
    cure = f"If it had not happened, {table.setting('values', {column: dict.fromkeys(shown, 'blank')})}\n"
    if lasting:
        cure += "If it had, give its time."
    else:
        cure += f"If nobody knows, {table.setting('values', {column: dict.fromkeys(shown, 'unknown')})}"
    table.complain(spelt, column, "may mean that it had not happened, or that nobody knows", cure=cure)


def cure_for_never(table: Table, column: str) -> str:
    """For words among the times of what need not happen. To take them for unknown would lose those patients."""
    found = table.peek(column)
    worded = np.array([not re.search(r"\d", key) for key in found.keys], bool)[found.codes] & found.rows(VALUE)
    words = table.shown(column, worded)
    if not 0 < len(words) <= 3:
        return ""
    as_never = table.setting("values", {column: dict.fromkeys(words, "blank")})
    return f"If {' or '.join(words)} means that it had not happened, {as_never}\n{table.cure_for_codes(column, worded)}"


def odd_labels(table: Table, column: str, labels: list[str]) -> None:
    """Labels are never merged or dropped, though Y and yes may be one, and UNK may be none.

    These are only warnings, for strata and the plan's categories: a label too many takes no side.
    """
    if (rows := unknown_labels(table, column, labels)).any():
        sentence = f"In '{column}', {' and '.join(table.shown(column, rows))} was read as a label like any other"
        table.warn(rows, column, sentence, table.cure_for_codes(column, rows))
    if merged := second_spellings(labels):
        flags = [label for label in labels if cells.fold(label) in cells.YES_NO]
        cure = f"To merge them as yes and no, {table.setting('values', {column: merged})}"
        table.remark(f"In '{column}', {', '.join(flags)} were read as different labels", cure)


def unknown_labels(table: Table, column: str, labels: list[str]) -> Array:
    """Rows with a label such as UNK."""
    kept = set(map(cells.fold, table.settings.model_dump().get("not_missing", ())))
    return table.peek(column).among(
        key for key in map(cells.fold, labels) if NO_LABEL.fullmatch(key) and key not in kept
    )


def second_spellings(labels: list[str]) -> dict[str, str]:
    """Each label that seems to be another way of writing an earlier yes or no, and that earlier one."""
    meanings = {label: cells.YES_NO[cells.fold(label)] for label in labels if cells.fold(label) in cells.YES_NO}
    if len(meanings) < len(labels) and len(set(meanings.values())) < 2:
        return {}  # such as the sites N, NO and S
    first: dict[float, str] = {}
    for label, meaning in meanings.items():
        first.setdefault(meaning, label)
    return {label: first[meaning] for label, meaning in meanings.items() if label != first[meaning]}


def repeated_patients(table: Table, group: Array, used: list[str], cure: Callable[[str], str]) -> None:
    """For a table with no stated identifier: whether the rows in either group seem to be more than its patients.

    ``cure`` says how to make a column the identifier.
    """
    rows = group >= 0
    spare = [name for name in table.grid.header if cells.fold_name(name) not in map(cells.fold_name, used)]
    spare = [name for name in spare if not table.ignores(name)]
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
            sign = f"'{column}' repeats: {len(who):,} rows would each count as a patient, but it names {count:,}"
            table.object(sign, f"{cure(column)}\n{table.cure_by_ignoring(column)}")
    for column in filter(lambda name: not named and _OCCASION.fullmatch(cells.fold_name(name)), spare):
        if len(pd.unique(table.peek(column).codes[rows])) > 1:
            sign = f"'{column}' varies, so patients may have repeated rows"
            table.object(sign, f"{cure('NAME')}\n{table.cure_by_ignoring(column)}")


def _nested(who: Array, arms: Array, count: int, fewest: int) -> bool:
    """Whatever its name, a column tells patients apart if it has many values, which repeat and never cross groups."""
    many = max(fewest, len(who) / 100) <= count <= len(who) - 2 * fewest
    return many and (np.bincount(who) > 1).sum() > count / 2 and len(pd.unique(2 * who + arms)) == count
