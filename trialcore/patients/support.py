"""Each patient's spells of support, and the reading of rows that are spells."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.patients import doubts
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.roles import Reader
from trialcore.patients.table import Table
from trialcore.stats.arrays import Array


class Spells:
    """By patient. Spells that touch are joined here, since a row a day would make millions of them."""

    def __init__(self, patients: int, who: Array, start: Array, end: Array) -> None:
        if (np.diff(who) < 0).any() or ((np.diff(who) == 0) & (np.diff(start) < 0)).any():
            order = np.lexsort([start, who])
            who, start, end = who[order], start[order], end[order]
        reach = pd.Series(end).groupby(who).cummax().to_numpy()
        new = np.ones(len(who) + 1, bool)
        new[1:-1] = (who[1:] != who[:-1]) | (start[1:] > reach[:-1] + TINY)
        self._start, self._end, who = start[new[:-1]], reach[new[1:]], who[new[:-1]]
        self._first = np.searchsorted(who, np.arange(patients + 1)).tolist()
        self.ongoing = np.bincount(who, np.isinf(self._end), patients) > 0

    def of(self, patient: int) -> list[Episode]:
        own = slice(self._first[patient], self._first[patient + 1])
        return list(zip(self._start[own].tolist(), self._end[own].tolist(), strict=True))


class Support(NamedTuple):
    """``start`` and ``end`` are days from randomization, for each row of the file; the rest is by patient."""

    start: Array
    end: Array
    counts: Array  # the rows that are of support that counts
    spells: Spells
    first_gap: Array  # the first day with no status, or infinity
    last_alive: Array | None = None  # the last day with a living status, if the rows are days
    death_day: Array | None = None  # only if a status can say dead


def kinds_of(read: Reader, table: Table) -> tuple[Array, Array]:
    """Each row's kind of support, and whether that counts."""
    kinds = {name: place for place, name in enumerate([*read.spec.other_supports, *read.spec.supports])}
    kind = table.choices(read.column(table, "support"), kinds, "in data.supports or data.other_supports")
    return kind, kind >= len(read.spec.other_supports)


def read_spells(read: Reader, table: Table) -> Support:
    names, origin = read.names, read.origin.take(read.who)
    began = read.calendar.read(table, names.start)
    ended = read.calendar.read(table, names.end, doubts.cure_for_never(table, names.end))
    table.complain(table.blank(names.start), names.start, "is missing", quote=False)
    table.complain(table.said_unknown(names.end), names.end, "is not a time; leave it blank only while support lasts")
    doubts.blanks_that_differ(table, names.end, lasting=True)
    table.complain(ended.since(began) < 0, names.end, "is before the episode's start")
    start, end = read.since(table, names.start, began, origin), read.since(table, names.end, ended, origin)
    if read.spec.definition == "free_calendar_days":  # a date is touched as a whole
        by_date = ~(origin.timed & began.timed & (ended.timed | np.isnan(end)))
        start = np.where(by_date, began.dates_since(origin), start)
        end = np.where(by_date, ended.dates_since(origin) + 1, end)
        end[by_date & (end == 0)] = -1  # the day before randomization
    del origin, began, ended
    start, end = np.fmin(start, np.where(np.isnan(start), np.nan, end)), np.nan_to_num(end, nan=np.inf)
    counts = (read.who >= 0) & np.isfinite(start) & (kinds_of(read, table)[1] if read.spec.supports else True)
    _doubt_spells(read, table, counts, start, end)
    spells = Spells(len(read.table), read.who[counts], start[counts], end[counts])
    return Support(start, end, counts, spells, np.full(len(read.table), np.inf))


def _doubt_spells(read: Reader, table: Table, counts: Array, start: Array, end: Array) -> None:
    names = read.names
    column = names.support if table.has(names.support) else doubts.likely_column(table, "support")
    kind = table.aside().labels(column)[0] if column else np.zeros(len(table), np.int8)
    if column and not read.spec.supports and len(pd.unique(kind[counts])) > 1:
        cure = "To count only some, list them in data.supports and the rest in data.other_supports."
        if column != names.support:
            cure += f"\n{read.cure('support', column)}"
        sign = f"'{column}' holds several kinds of support: {', '.join(table.shown(column, counts))}"
        table.doubt(None, column, sign, "all_supports", cure)
    if (unended := counts & np.isinf(end) & (start < read.horizon) & table.clean()).any():
        latest = pd.Series(np.where(counts, start, -np.inf)).groupby([read.who, kind]).transform("max").to_numpy()
        sign = "An episode has no end, though a later one starts"
        table.doubt(unended & (latest > start), names.end, sign, "open_episodes", "If it ended, give the time.")
