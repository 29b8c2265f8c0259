"""Who died and when, and who left early, from whichever columns say so. They must agree."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trialcore.patients import cells, doubts, units
from trialcore.patients.free_days import TINY
from trialcore.patients.meanings import VALUE
from trialcore.patients.roles import Reader
from trialcore.patients.support import Support
from trialcore.patients.table import Table
from trialcore.patients.times import Calendar
from trialcore.stats.arrays import Array

CORRECT_DEATHS = "If a death is wrong, correct it."
_SLACK = 2  # days by which two records of one moment may differ: one for rounding, one for counting from 1


class Fate(NamedTuple):
    died: Array  # by the horizon: 1, 0 or NaN
    died_after: Array  # days to any death
    withdrew: Array  # days to the last sight of one who left
    lost: Array  # whether they left at an unknown time, or it is unknown whether they did


def read_fate(read: Reader, support: Support | None) -> Fate:
    table, names, horizon = read.table, read.names, read.horizon
    timed = [role for role in ("death", "death_day") if read.has(role)]
    followed = [role for role in ("last_seen", "last_day") if read.has(role)]
    daily = support.death_day if support else None
    scored_dead = table.peek(names.free_days).among(cells.DEAD) & (support is None)
    in_score = support is None and (
        scored_dead.any() or "dead" in map(cells.fold, table.said_of(names.free_days).values())
    )
    has_flag = read.has("died") or not (timed or (not followed and (daily is not None or in_score)))
    flag = doubts.event_flags(table, _flag_column(read)) if has_flag else np.full(len(table), np.nan)

    times = {getattr(names, role): days_to_event(read, role) for role in timed}
    withdrew = days_to_event(read, "withdrawn")
    lost = table.said_unknown(names.withdrawn) & read.has("withdrawn")
    contacts = {getattr(names, role): read.days_to(role) for role in followed} | _unstated_contacts(read, flag, times)
    death_times = np.fmin.reduce(
        [np.full(len(table), np.nan), *(times[name] for name in times if name not in contacts)]
    )
    alive = flag == 0 if has_flag else np.isnan(death_times)
    for column, days in contacts.items():
        doubts.censored_at_the_end(table, names.died, flag, days)
        # Once some die later than their last contact, that is a last visit, and gives nobody's time of death.
        later = death_times >= days + _SLACK
        warn_of_later_events(table, column, later)
        if later.any() or not has_flag:
            times[column] = np.where(days >= death_times + _SLACK, days, np.nan)  # which contradicts the death
        else:
            times[column] = np.where(flag == 1, days, np.nan)
        withdrew = np.fmin(withdrew, np.where(alive & (days < horizon - TINY), days, np.nan))
        lost |= alive & np.isnan(days)
    after = agreed_death(read, times, daily)
    after = _with_scale_settled(read, after, contacts, alive)

    within = after <= horizon + TINY
    unknown = np.any([table.said_unknown(getattr(names, role)) for role in timed], axis=0) & np.isnan(after)
    if has_flag:
        flag = np.where(unknown & table.blank(names.died), np.nan, flag)
        _flag_against_times(read, flag, after, [role for role in timed if getattr(names, role) not in contacts])
        table.complain((flag == 0) & scored_dead, names.died, f"contradicts '{names.free_days}'")
    elif timed:
        flag = np.where(unknown, np.nan, 0.0)
    elif support and support.last_alive is not None:
        needed = np.fmin(np.floor(withdrew + TINY), horizon) if read.spec.unrecorded_days == "unknown" else -np.inf
        flag = np.where(support.last_alive >= needed, 0.0, np.nan)
    else:
        flag = np.where(table.blank(names.free_days), np.nan, 0.0)
    table.complain(scored_dead & (after > horizon + TINY), names.free_days, "contradicts the time of death")
    died = np.where(np.isnan(after), np.where(scored_dead, 1.0, flag), within)
    seen_later = (withdrew > after + 1) & (died == 1)
    table.doubt(seen_later, names.withdrawn, "Last seen after their death", "deaths", CORRECT_DEATHS)
    if times:
        _doubt_untimed_deaths(read, next(iter(times)), died, after, flag)
    else:
        doubt_unread_times(read, "death", died)
        doubt_unread_times(read, "death_day", died)
    if times and not timed:  # the last contact serves as the time of death
        doubt_unread_deaths(read, names.died, flag, after, is_death=True)
    doubt_unread_times(read, "withdrawn", died)
    if not contacts:
        doubt_unread_times(read, "last_seen", died)
        # Its usual names, such as `time`, are too common to put a ready score in doubt.
        doubt_unread_times(read, "last_day", died if support else np.full(len(table), np.nan))
    doubts.unread_deaths(table, (died == 0) & np.isnan(after), read.taken())
    fate = Fate(died, after, withdrew, lost)
    if support:
        _against_support(read, fate, support)
    return fate


def warn_of_later_events(table: Table, column: str, later: Array) -> None:
    """A death is often learned of after the last visit. Survivors are still known to be alive only until theirs."""
    sentence = "Events after the last contact were counted, and other patients' follow-up ends at their last contact"
    table.warn(later, column, sentence)


def _with_scale_settled(read: Reader, died_after: Array, contacts: dict[str, Array], alive: Array) -> Array:
    """The days to each death, after any question about signs that numbers are not elapsed days."""
    table, horizon = read.table, read.horizon
    for role in filter(read.has, ("death_day", "last_day")):
        column = getattr(read.names, role)
        days = contacts.get(column, died_after)
        units.doubt_size(table, column, days, np.where(alive, 0.0, 1.0), horizon, horizon, horizon)
        out_by = read.rounding.get(column, 0)
        if column in read.may_count_from_one:
            ends_there = (days >= horizon) & (days < horizon + 1)
            units.doubt_first_day(table, column, np.where(alive, ends_there, units.just_past(days, horizon, out_by)))
        else:
            own = np.where(days == died_after, days, np.nan)
            died_after = np.fmin(died_after, units.with_rounding_settled(table, column, own, out_by, horizon))
    return died_after


def _flag_column(read: Reader) -> str:
    """With no column for deaths at all, they may be marked among the free days."""
    table, score = read.table, read.names.free_days
    if not table.has(read.names.died) and table.peek(score).among({"-1"}).any():
        cure = f"If -1 in '{score}' stands for death, {table.setting('values', {score: {-1: 'dead'}})}"
        table.require(read.names.died, cure)
    elif not read.has("died") and table.has(read.names.died):
        table.object(f"'{read.names.died}' has another role, and no column is left for 'died'")
    return read.column(table, "died")


def _doubt_untimed_deaths(read: Reader, column: str, died: Array, after: Array, flag: Array) -> None:
    """`died` means by the horizon. That is in doubt once the file shows it set for a later death."""
    table = read.table
    untimed = (died == 1) & np.isnan(after) & table.clean()
    if ((flag == 1) & (after > read.horizon + TINY)).any():
        sign = "A death has no time, and others came after the horizon"
        table.doubt(untimed, column, sign, "untimed_deaths", "If one came later, give its time.")
    else:
        table.warn(untimed, column, "Deaths with no time, taken to be within the horizon")


def doubt_unread_times(read: Reader, role: str, died: Array) -> None:
    """A column that is named as if it had this role is refused if reading it so would change someone's outcome."""
    table = read.table
    for column in read.unread(role):
        days = _days_aside(read, column, role)
        if role in ("death", "death_day"):
            changes = ((died == 1) & (days > read.horizon + TINY)) | ((died == 0) & (days <= read.horizon + TINY))
        else:
            changes = (died == 0) & (days < read.horizon - TINY)
        if role == "withdrawn":  # one that cannot be placed in time may have come before the horizon
            changes |= (died == 0) & np.isnan(days) & ~table.blank(column)
        if changes.any():
            cure = f"{read.cure(role, column)}\n{table.cure_by_ignoring(column)}"
            table.object(f"'{column}' has no role, and would change outcomes if it were read as '{role}'", cure)
        else:
            table.remark(f"The column '{column}' has no role, and was not read", read.cure(role, column))


def doubt_unread_deaths(read: Reader, flag: str, event: Array, days: Array, is_death: bool) -> None:
    """Where the last contact serves as the event's time, a column of the times of death may say otherwise.

    Unless the event ``is_death``, such a column bears on it only if it is filled for much the same patients.
    """
    table, horizon = read.table, read.horizon or np.inf
    for role, column in unread_times_of_death(read, table):
        death = _days_aside(read, column, role)
        dead, within = np.isfinite(death), death <= horizon + TINY
        if not is_death and (dead & (event == 1)).sum() < 0.9 * max((event == 1).sum(), dead.sum()):
            continue
        counted = (event == 1) & ~(days > horizon + TINY)
        # Dates are exact, and a number of days may be rounded or count from 1.
        slack = 1 if role == "death" and read.has("last_seen") else _SLACK
        if (dead & ((counted != within) | (within & (np.abs(death - days) >= slack)))).any():
            cure = f"{read.cure_by_time_of_death(role, column, flag)}\n{table.cure_by_ignoring(column)}"
            table.object(f"'{column}' was not read, and would change outcomes as the time of death", cure)


def unread_times_of_death(read: Reader, table: Table) -> Iterator[tuple[str, str]]:
    """The columns that are named so and are not flags, each after the role that would read it."""
    in_use = set(map(cells.fold_name, table.read_as))
    for role in ("death", "death_day"):
        for column in doubts.likely_columns(table, role):
            found, held = table.peek(column), ~table.blank(column)
            if cells.fold_name(column) in in_use or found.among(cells.YES_NO | cells.VITAL)[held].all():
                continue
            in_days = read.calendar.dated and (np.abs(table.as_numbers(found)[0][held]) < 10_000).all()
            yield "death_day" if in_days else role, column


def _days_aside(read: Reader, column: str, role: str) -> Array:
    """Days from randomization, as far as they can be read from a column with no role."""
    table = read.table.aside()
    if role in ("last_day", "death_day"):
        return units.read_times(table, column)
    if read.calendar.dated and not read.has("randomized"):
        return np.full(len(table), np.nan)
    dated = [(table, column), (table, read.names.randomized)]  # the second may settle the order of day and month
    return Calendar(read.spec, dated).read(table, column).since(read.origin)


def days_to_event(read: Reader, role: str) -> Array:
    """For a column in which a blank means that it did not happen, and which must not be a flag."""
    if not read.has(role):
        return read.days_to(role)
    table, column = read.table, getattr(read.names, role)
    found = table.peek(column)
    keys = {key for key, state in zip(found.keys, found.state, strict=True) if state == VALUE}
    if role == "withdrawn" and keys and keys <= {"no", "n", "false"}:  # nobody did, so no time is needed
        table.flags(read.column(table, role))
        return np.full(len(table), np.nan)
    flag_like, cure = bool(keys) and keys <= (cells.YES_NO | cells.VITAL).keys(), ""
    if flag_like and role != "withdrawn" and not read.has("died"):
        cure = f"If '{column}' says whether the patient died, and not when, {read.how_to_map('died', column)}"
    elif flag_like or (keys & (cells.YES_NO | cells.VITAL).keys()) - {"0", "1"}:
        words = table.shown(column, found.among(keys & (cells.YES_NO | cells.VITAL).keys()))
        said = {word: "unknown" if (cells.YES_NO | cells.VITAL)[cells.fold(word)] else "blank" for word in words}
        cure = f"'{column}' must say when, or be blank. To read it so, {table.setting('values', {column: said})}"
    days = read.days_to(role, cure or doubts.cure_for_never(table, column))
    doubts.blanks_that_differ(table, column)
    zeros = found.among({"0"}) & np.isfinite(days)
    if keys == {"0", "1"} and found.rows(VALUE).all():
        table.complain(np.isfinite(days), column, "seems to be a yes or a no, and not a time", cure=cure)
    elif (flag_like and found.rows(VALUE).sum() > 1) or zeros.sum() > max(1, len(table) / 4):
        unsure = found.among({"0", "1"} if flag_like else {"0"}) & np.isfinite(days) & ~table.declared(column)
        cure = cure or f"If 0 stands for never, {table.setting('values', {column: {0: 'blank'}})}"
        as_days = {cell: cell for cell in table.shown(column, unsure)}
        cure += f"\nIf these are days, {table.setting('values', {column: as_days})}"
        table.complain(unsure, column, "may be a yes or a no, and not a day", cure=cure)
    return days


def _unstated_contacts(read: Reader, flag: Array, times: dict[str, Array]) -> dict[str, Array]:
    """A time that every survivor has, and has at the horizon, can only be that of death or of last contact."""
    table, survivors, candidates = read.table, flag == 0, dict(times)
    if not (times or read.has("last_seen") or read.has("last_day")) and table.has("time"):
        days = table.as_numbers(table.peek("time"))[0]
        if (days[flag == 1] >= 0).all() and (days[flag == 1] <= read.horizon).all():
            candidates["time"] = days
    found = {}
    for column, days in candidates.items():
        if survivors.any() and abs(days[survivors].min() - read.horizon) <= TINY:
            found[column] = days
            if column not in times:
                table.read(column, "numbers")
                read.roles[table.whole, column] = "last_day"
            table.remark(f"'{column}' was read as the time of death or, for a survivor, of last contact")
    return found


def agreed_death(read: Reader, times: dict[str, Array], daily: Array | None) -> Array:
    """The first of several times of death that is given."""
    table, end = read.table, read.horizon + TINY
    after, source = np.full(len(table), np.nan), ""
    for column, days in [*times.items(), *([("", daily)] if daily is not None else [])]:
        blamed, other = (column, f"'{source}'") if column else (source, "the daily status")
        table.complain(np.abs(days - after) >= _SLACK, blamed, f"contradicts the time of death in {other}")
        apart = (np.abs(days - after) < _SLACK) & ((days > end) != (after > end))
        sign = f"'{blamed}' and {other} put a death on different sides of the horizon"
        table.doubt(apart, blamed, sign, "death_dates", f"If '{source}' is the one that is wrong, correct it.")
        after, source = np.where(np.isnan(after), days, after), source or column
    return after


def _flag_against_times(read: Reader, flag: Array, after: Array, timed: list[str]) -> None:
    table, column, within, cure = read.table, read.names.died, after <= read.horizon + TINY, ""
    if timed and np.isfinite(after[flag == 0]).all():
        role, time = "last_seen" if timed[0] == "death" else "last_day", getattr(read.names, timed[0])
        cure = f"If '{time}' is the time of death or of last contact, {read.how_to_map(role, time)}"
        if (after[flag == 0] <= 0).all() and len(codes := table.shown(time, flag == 0)) == 1:
            cure = f"If {codes[0]} stands for never, {table.setting('values', {time: {codes[0]: 'blank'}})}"
    table.complain((flag == 0) & within, column, "contradicts the time of death", cure=cure)
    late = (flag == 1) & (after > read.horizon + TINY)
    table.warn(late, column, "Marked as died, but after the horizon, and so scored as survivors")


def _against_support(read: Reader, fate: Fate, support: Support) -> None:
    table, who = read.episodes, read.who
    assert table is not None
    first, last = (getattr(read.names, role) for role in (read.shape[0], read.shape[-1]))
    death, linked = fate.died_after[who], who >= 0
    spells = "start" in read.shape
    never = linked & (fate.died[who] == 0) & np.isnan(death) & (support.start < read.horizon)
    doubts.unread_deaths(table, never, set(map(cells.fold_name, table.read_as)))
    table.complain(
        linked & (spells | support.counts) & (support.start > death + 1), first, "is after the patient's death"
    )
    outlasts = linked & spells & np.isfinite(support.end) & (support.end > death + _SLACK) & table.clean()
    sign = "Support ends after the patient's death"
    table.doubt(outlasts & (fate.died[who] == 1), last, sign, "deaths", CORRECT_DEATHS)
    unseen = (
        support.counts & (support.start > fate.withdrew[who] + 1) & (support.start < read.horizon) & np.isnan(death)
    )
    sign = "Support starts after the patient was last seen"
    table.doubt(unseen, first, sign, "withdrawals", "If they were followed for longer, correct the patient file.")
    if support.last_alive is not None:
        later = support.last_alive > np.where(np.isnan(fate.died_after), read.horizon - 1, fate.died_after + 1)
        sign = "A daily status comes after the patient file has them dead"
        read.table.doubt((fate.died == 1) & later, read.names.id, sign, "deaths", CORRECT_DEATHS)
