"""From a trial's files to each patient's arm, status and score."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.designs.conduct import Columns
from trialcore.errors import InputError
from trialcore.patients import cells, free_days
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.table import DataSource, Table, minutes
from trialcore.stats.jit import Array

KNOWN, PENDING, LEFT_OUT, LATER = "known", "pending", "left out", "randomized later"
MAX_PATIENTS = 1_000_000
_DAY = 1440


class Cohort(NamedTuple):
    """``patients`` has a row for each of ``table``'s; see `read_cohort`."""

    patients: pd.DataFrame
    strata: list[str]
    table: Table
    cutoff: str | None
    notes: list[str]


class _Reader:
    def __init__(self, design: Any, data: DataSource, episodes: DataSource | None, pilot: bool) -> None:
        self.design, self.spec, self.horizon = design, design.data, design.endpoint.horizon
        self.names: Columns = design.data.columns
        names, words = self.names, [*design._arms(), *design.data.arm_labels]
        score = [names.free_days] if episodes is None else []
        self.table = Table(data, [names.id, *[names.arm] * (not pilot), *score], self.spec, words=words)
        if len(self.table) > MAX_PATIENTS:
            raise InputError(f"{self.table.name}: may hold at most {MAX_PATIENTS:,} patients")
        self.episodes = None if episodes is None else Table(episodes, [names.id, names.start, names.end], self.spec)
        self.tables = [self.table, *filter(None, [self.episodes])]
        self.notes = [note for table in self.tables for note in table.notes]
        dated = [(self.table, getattr(names, role)) for role in ("randomized", "death", "withdrawn") if self.has(role)]
        dated += [(self.episodes, column) for column in (names.start, names.end)] if self.episodes else []
        self.orders = set(cells.ORDERS).intersection(*(table.date_orders([column]) for table, column in dated))
        # Simulated files may be dated in the future. No real follow-up can end there.
        real_dates = self.spec.times == "dates" and not self.table.simulated
        self.now = minutes(datetime.now()) / _DAY + 1 if real_dates else np.inf

    def has(self, role: str) -> bool:
        """A column that the design renames must be there; one under its usual name may be absent."""
        column = getattr(self.names, role)
        if column != Columns.model_fields[role].default:
            self.table.require(column)
        return self.table.has(column)

    def days(self, table: Table, column: str) -> Array:
        return table.numbers(column) if self.spec.times == "days" else table.times(column, self.orders) / _DAY

    def since(self, role: str, randomized: Array) -> Array:
        """Days from randomization. A date with no time, on the day of a randomization that has one, is at its start."""
        if not self.has(role):
            return np.full(len(self.table), np.nan)
        column = getattr(self.names, role)
        when = self.days(self.table, column)
        same_day = (self.spec.times == "dates") & (when == np.floor(randomized))
        elapsed = np.where(same_day, 0.0, when - randomized)
        self.table.complain(elapsed < -TINY, column, "is before randomization")
        return elapsed

    def identifiers(self) -> list[str]:
        ids = self.table.texts(self.names.id)
        keys = pd.Series(list(map(cells.fold, ids)))
        self.table.complain((keys == "").to_numpy(), self.names.id, "is blank", quote=False)
        self.table.complain((keys.duplicated(keep=False) & (keys != "")).to_numpy(), self.names.id, "is repeated")
        return ids

    def arms(self) -> Array:
        if not self.names.second_arm:
            return arm_codes(self.design, self.table, self.names.arm, self.design._arms())
        if self.design.family != "factorial":
            raise InputError("data.columns.second_arm: is only for a factorial design")
        first, second = (
            arm_codes(self.design, self.table, column, factor.levels)
            for column, factor in zip((self.names.arm, self.names.second_arm), self.design.factors, strict=True)
        )
        return first + 2 * second

    def strata(self) -> tuple[Array, list[str]]:
        design, column = self.design, self.names.stratum
        listed = list(design.randomization.strata) if hasattr(design, "randomization") else []
        if len(listed) < 2 or (design.family == "factorial" and not design.allocation.balance_strata):
            return np.zeros(len(self.table), int), listed[:1]
        if design.family == "factorial":  # its allocation by stratum is reported under the design's names
            return self.table.choices(column, {name: index for index, name in enumerate(listed)}, "a stratum"), listed
        codes, labels = self.table.labels(column, keep=[*listed, *self.spec.not_missing])
        self.table.complain(codes < 0, column, "is missing", quote=False)
        if len(labels) > len(listed):
            shown = ", ".join(labels[:40])
            raise InputError(
                f"{self.table.name}: '{column}' holds {len(labels)} strata, the design {len(listed)}: {shown}"
            )
        return codes, labels

    def deaths(self, randomized: Array) -> tuple[Array, Array]:
        """Died by the horizon (1, 0 or NaN), and days to any death."""
        if not any(map(self.has, ("died", "death", "death_day"))):
            self.table.require(self.names.died)
        after = self.since("death", randomized)
        if self.has("death_day"):
            day = self.table.numbers(self.names.death_day)
            self.table.complain(day < 0, self.names.death_day, "is before randomization")
            after = np.where(np.isnan(after), day, after)
        within = after <= self.horizon + TINY
        if not self.has("died"):
            columns = [getattr(self.names, role) for role in ("death", "death_day") if self.has(role)]
            unknown = np.any([self.table.said_unknown(column) for column in columns], axis=0) & np.isnan(after)
            return np.where(unknown, np.nan, within), after
        flag = self.table.flags(self.names.died)
        self.table.complain((flag == 0) & within, self.names.died, "contradicts the time of death")
        if (late := (flag == 1) & (after > self.horizon + TINY)).any():
            self.notes.append(
                f"Marked as died, but after the horizon, and so scored as survivors: {self.table.rows_named(late)}."
            )
        return np.where(np.isnan(after), flag, within), after

    def support(self, ids: list[str], randomized: Array, died_after: Array) -> dict[int, list[Episode]]:
        table, names, by_patient = self.episodes, self.names, defaultdict(list)
        assert table is not None
        rows = {cells.fold(each): row for row, each in enumerate(ids)}
        who = np.array([rows.get(cells.fold(each), -1) for each in table.texts(names.id)])
        start, end = self.days(table, names.start), self.days(table, names.end)
        table.complain(who < 0, names.id, "is not in the patient file")
        table.complain(table.blank(names.start), names.start, "is missing", quote=False)
        table.complain(
            table.said_unknown(names.end), names.end, "is not a time; leave it blank only while support lasts"
        )
        table.complain(end < start, names.end, "is before the episode's start")
        start, end = start - randomized[who], np.nan_to_num(end, nan=np.inf) - randomized[who]
        table.complain((who >= 0) & (start > died_after[who] + 1), names.start, "is after the patient's death")
        counts = np.ones(len(table), bool)
        if self.spec.supports:
            kinds = dict.fromkeys(self.spec.other_supports, 0) | dict.fromkeys(self.spec.supports, 1)
            counts = table.choices(names.support, kinds, "in data.supports or data.other_supports") == 1
        for row, *episode in zip(*(column[counts & (who >= 0)].tolist() for column in (who, start, end)), strict=True):
            by_patient[row].append((episode[0], episode[1]))
        return by_patient

    def cutoff(self, given: object, latest: float) -> tuple[float, str]:
        dates = self.spec.times == "dates"
        if given is None:
            day = latest
        elif not dates:
            day = cells.number(cells.fold(given), "point")  # type: ignore[assignment]
        else:
            moment = cells.moment(given, None) if not cells.date_orders(cells.fold(given)) else None
            whole_day = ":" not in str(given)  # a date alone means the end of that day
            day = (minutes(moment) + (_DAY - 1) * whole_day) / _DAY if moment else None  # type: ignore[assignment]
            self.table.zones |= {bool(moment and moment.tzinfo)} if not whole_day else set()
        if day is None:
            raise InputError(f"cutoff: '{given}' is not {'a date as YYYY-MM-DD' if dates else 'a number of days'}")
        text = (
            f"{datetime(1970, 1, 1) + timedelta(minutes=round(day * _DAY)):%Y-%m-%d %H:%M}" if dates else f"day {day:g}"
        )
        if given is None and day > self.now:
            raise InputError(
                f"{self.table.name}: the last randomization, {text}, is in the future; correct it, or give --cutoff"
            )
        if given is None:
            self.notes.append(f"No cut-off was given, so it is the last randomization, {text}.")
        return day, text


def arm_codes(design: Any, table: Table, column: str, names: Any) -> Array:
    meanings = {name: index for index, name in enumerate(names)}
    meanings |= {label: meanings[name] for label, name in design.data.arm_labels.items() if name in meanings}
    return table.choices(column, meanings, "an arm or in data.arm_labels")


def read_cohort(
    design: Any,
    data: DataSource,
    episodes: DataSource | None = None,
    cutoff: object = None,
    interim: bool = False,
    pilot: bool = False,
) -> Cohort:
    """Read, check and score. At an interim, patients short of follow-up are pending, as they are in simulation.

    The columns are id, arm and stratum (as numbers), randomized (a day), status, died (by the horizon), died_after and
    withdrew_after (days), death_day, free_days and reason. A pilot needs no arms or strata.
    """
    read = _Reader(design, data, episodes, pilot)
    table, names, horizon = read.table, read.names, read.horizon
    ids, dated, alike = read.identifiers(), read.has("randomized"), np.zeros(len(table), int)
    arm = read.arms() if table.has(names.arm) else alike
    stratum, strata = (alike, []) if pilot else read.strata()
    needs_dates = read.episodes is not None or read.has("death") or read.has("withdrawn")
    if cutoff is not None or (needs_dates and design.data.times == "dates"):
        table.require(names.randomized)
    randomized = read.days(table, names.randomized) if dated else np.zeros(len(table))
    if dated:
        table.complain(table.blank(names.randomized), names.randomized, "is missing", quote=False)
    elif needs_dates:
        read.notes.append(f"The file has no column '{names.randomized}', so its times count from each randomization.")
    (died, died_after), withdrew = read.deaths(randomized), read.since("withdrawn", randomized)
    support = read.support(ids, randomized, died_after) if read.episodes else None
    score = np.full(len(table), np.nan) if read.episodes else table.numbers(names.free_days)
    table.complain((score < 0) & (died != 1), names.free_days, "is negative")
    table.complain(score > horizon, names.free_days, f"is past the horizon of {horizon} days")

    status, cutoff_text = np.full(len(table), KNOWN, object), None
    deaths_count_at_once = design.family == "sequential"
    if (interim or cutoff is not None) and dated and not np.isnan(randomized).all():
        day, cutoff_text = read.cutoff(cutoff, np.nanmax(randomized))
        complete = np.where(deaths_count_at_once & (died_after <= horizon), died_after, horizon)
        status[randomized + complete > day + TINY] = PENDING
        status[randomized > day + TINY] = LATER
    elif not interim:
        unfinished = (randomized + horizon > read.now) & (died != 1)
        table.complain(
            unfinished,
            names.randomized,
            "is too recent for follow-up to be complete; give --cutoff to list it as pending",
        )
    else:
        status[np.isnan(score) & (died != 1) & (support is None)] = PENDING
        read.notes.append("The file has no times of randomization, so patients with no outcome are taken as pending.")
    if (design.endpoint.scoring == "worst_rank" and not pilot) or (deaths_count_at_once and cutoff_text):
        untimed = (died == 1) & np.isnan(died_after) & (status != LATER)
        table.complain(untimed & _readable(read), names.died, "needs the time or the day of death")
    if len(set().union(*(each.zones for each in read.tables))) > 1:
        raise InputError(f"{table.name}: some times have a time zone and some have none; give all or none")

    reason = status.copy()
    due = np.flatnonzero((status == KNOWN) & np.isfinite(randomized))
    for row in map(int, due):
        history = None if support is None else support.get(row, [])
        score[row], reason[row] = _score(design, died[row], died_after[row], withdrew[row], score[row], history)
    _settle_unknown(read, status, score, reason)
    table.check(*read.tables[1:])

    if (bare := np.char.startswith(reason.astype(str), "no support")).any():
        read.notes.append(
            "Survivors with no episode of support before the horizon, who score every day free: "
            f"{table.rows_named(bare)}."
        )
    if later := (status == LATER).sum():
        read.notes.append(f"Randomized after the cut-off, and so not counted: {later:,}.")
    known, dead = status == KNOWN, (status == KNOWN) & (died == 1)
    columns = {
        "id": ids,
        "arm": arm,
        "stratum": stratum,
        "randomized": randomized if dated else np.nan,
        "status": status,
    }
    columns |= {"died": dead, "died_after": died_after, "withdrew_after": withdrew}
    columns |= {"death_day": np.where(dead, np.maximum(np.ceil(died_after - TINY), 1), np.nan)}
    columns |= {"free_days": np.where(known, np.round(score * _DAY) / _DAY, np.nan), "reason": reason}
    return Cohort(pd.DataFrame(columns), strata, table, cutoff_text, read.notes)


def _readable(read: _Reader) -> Array:
    """Rows with no problem so far, so that one bad cell is reported once."""
    clean = np.ones(len(read.table), bool)
    clean[[row for row, _ in read.table.problems]] = False
    return clean


def _score(
    design: Any, died: float, died_after: float, withdrew: float, ready: float, episodes: list[Episode] | None
) -> tuple[float, str]:
    """NaN if the outcome is unknown."""
    spec, horizon = design.data, design.endpoint.horizon
    if died == 1:
        return 0.0, "died" + (f" {died_after:.2f} days after randomization" if died_after >= 0 else "")
    if np.isnan(died):
        return np.nan, "vital status is unknown"
    if episodes is None:
        return ready, "as given" if ready >= 0 else "free days are missing"
    arguments = spec.definition, episodes, horizon, spec.shortest_period_hours / 24
    if withdrew < horizon - TINY:
        return free_days.prorated(*arguments, withdrew) if spec.unknown == "prorate" else (np.nan, "withdrew")
    return free_days.free_days(*arguments)


def _settle_unknown(read: _Reader, status: Array, score: Array, reason: Array) -> None:
    unknown, rule = (status == KNOWN) & np.isnan(score) & _readable(read), read.spec.unknown
    if rule == "zero":
        score[unknown], reason[unknown] = 0, reason[unknown] + "; scored as alive with no free day"
    elif rule == "leave_out":
        status[unknown] = LEFT_OUT
    else:
        for why in set(reason[unknown]):
            rule_text = f"has no outcome ({why}); complete it, or set data.unknown to zero or leave_out"
            read.table.complain(unknown & (reason == why), read.names.id, rule_text)
        return
    if unknown.any():
        fate = "scored as alive with no free day" if rule == "zero" else "left out"
        read.notes.append(f"Unknown outcomes, {fate}: {unknown.sum():,}.")
