"""Reading a trial's files by the role that the design gives each column."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.conduct import Columns
from trialcore.errors import InputError
from trialcore.patients import cells
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.table import DataSource, Table, minutes
from trialcore.stats.arrays import Array

MAX_PATIENTS = 1_000_000
DAY = 1440  # minutes


class Reader:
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
        self.now = minutes(datetime.now()) / DAY + 1 if real_dates else np.inf

    def has(self, role: str) -> bool:
        """A column that the design renames must be there; one under its usual name may be absent."""
        column = getattr(self.names, role)
        if column != Columns.model_fields[role].default:
            self.table.require(column)
        return self.table.has(column)

    def days(self, table: Table, column: str) -> Array:
        return table.numbers(column) if self.spec.times == "days" else table.times(column, self.orders) / DAY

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
        who = table.patient_rows(names.id, ids)
        start, end = self.days(table, names.start), self.days(table, names.end)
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
            day = (minutes(moment) + (DAY - 1) * whole_day) / DAY if moment else None  # type: ignore[assignment]
            self.table.zones |= {bool(moment and moment.tzinfo)} if not whole_day else set()
        if day is None:
            raise InputError(f"cutoff: '{given}' is not {'a date as YYYY-MM-DD' if dates else 'a number of days'}")
        text = (
            f"{datetime(1970, 1, 1) + timedelta(minutes=round(day * DAY)):%Y-%m-%d %H:%M}" if dates else f"day {day:g}"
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
