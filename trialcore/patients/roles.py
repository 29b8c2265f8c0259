"""Opening a trial's files, and finding the column that the design gives each role."""

from os import PathLike
from typing import Any

import numpy as np

from trialcore.designs.conduct import Columns, Conducted
from trialcore.designs.layout import layout_of
from trialcore.errors import InputError
from trialcore.patients import adam, cells, choosing, codes, doubts, findings, named_columns, reshaping, units
from trialcore.patients.cells import fold_name
from trialcore.patients.free_days import TINY
from trialcore.patients.meanings import VALUE
from trialcore.patients.table import DataSource, Table
from trialcore.patients.times import Calendar, Times, numbered, today
from trialcore.stats.arrays import Array

MAX_PATIENTS = 1_000_000
_OF_A_PATIENT = ("randomized", "died", "death", "death_day", "last_seen", "last_day", "withdrawn", "free_days")
_OF_AN_OUTCOME = ("outcome", "event", "time")  # roles that only some designs have
_IN_DAYS = {"death": "death_day", "last_seen": "last_day"}  # the role for a date, and that for days since randomization
_MOST_LISTED = 3  # rows in the future. More are a dry run or a wrong cut-off, and not slips of the hand.


class Reader:
    """``table`` has a row a patient. ``episodes`` has a row a spell or, if ``daily``, a day; ``who`` links them."""

    def __init__(
        self, design: Any, data: DataSource, episodes: DataSource | None, pilot: bool, visits: DataSource | None = None
    ) -> None:
        """``visits`` are read by an analysis, and bear here only on how the patient file is read."""
        self.design, self.spec, self.horizon = design, design.data, design.endpoint.horizon or 0
        self.layout = layout_of(design)
        scored = self.layout.scores_free_days
        if episodes is not None and not scored:
            kind = design.endpoint.kind
            raise InputError(f"episodes: they give days off a support, and this design's endpoint is {kind}")
        self.names: Columns = design.data.columns
        self.died_by_day = False  # whether `died` is a column of the daily rows
        self.roles: dict[tuple[Table, str], str] = {}  # by file and column
        self.may_count_from_one: set[str] = set()  # columns of days
        self.rounding: dict[str, float] = {}  # days by which a column of weeks, months or years may be out
        names, words = self.names, [*self.layout.arms, *design.data.arm_labels]
        timed_outcome = not scored and design.endpoint.READ_AS == "time"
        if scored:
            outcome = [names.free_days] if episodes is None else []
        else:
            outcome = (
                [self.spec.columns.event, self.spec.columns.time] if timed_outcome else [self.spec.columns.outcome]
            )
        sought = [names.id, *outcome] if pilot else [names.id, names.arm, *outcome]
        further = sheet = None
        if episodes is not None:
            further = Table(episodes, [names.id, names.start, names.end, names.day, names.date], self.spec)
            sheet = further.grid.how.get("sheet") if _same(data, episodes) else None
        rows = Table(data, sought, self.spec, words=words, taken=sheet)
        if scored and further is None and not rows.has(names.free_days) and self._shape_of(rows):
            further = rows
            rows.remark(f"With no column '{names.free_days}', support was read from {rows.short_name} itself")
        self.tables = list(dict.fromkeys(each for each in (rows, further) if each is not None))
        self.unmet = [column for column in self.spec.where if not any(table.has(column) for table in self.tables)]
        for column in self.unmet if visits is None else ():
            rows.require(column)
        named_columns.refuse_stray_keys(design, self.tables, visits, pilot)
        if scored and further is None and self._shape_of(rows) == ("start", "end"):
            unread = f"'{names.free_days}' was used, and not checked against '{names.start}' and '{names.end}'"
            rows.remark(unread, "To score from those, give the file again as --episodes.")

        self.long = further is not None and further.grid.header == rows.grid.header  # one file holds both
        self.numbers_rows = further is None and visits is None and self._has_no_identifier(rows)
        self.takes_first_event = timed_outcome and self.spec.repeated_events == "first" and not self.numbers_rows
        self.table = self._patients(rows, outcome, self.long or _same(data, visits), timed_outcome)
        if len(self.table) > MAX_PATIENTS:
            raise InputError(f"{self.table.name}: may hold at most {MAX_PATIENTS:,} patients")
        self.episodes, self.who = None, np.zeros(0, int)
        self.shape: tuple[str, ...] = ()
        if further is not None:
            further = choosing.chosen_rows(further, names.id, names.arm, long=True)
            self.shape = self._shape_of(further) or ("start", "end")
            held = [self.column(further, role) for role in self.shape]
            patient = self.column(further, "id")
            self.episodes, self.who = reshaping.linked(
                further, patient, self.table, *held, names.support, flags=names.status
            )
        timed = [
            (self.table, getattr(names, role))
            for role in ("randomized", "death", "last_seen", "withdrawn")
            if self.has(role) and (role == "randomized" or ((scored or timed_outcome) and not self._is_flag(role)))
        ]
        if self.episodes is not None:
            timed += [(self.episodes, getattr(names, role)) for role in self.shape if role != "day"]
        self.needs_origin = any(table.has(column) and len(table) for table, column in timed[self.has("randomized") :])
        if self.table.spread is not None:  # any of a patient's rows may show the order of day and month
            timed += [(self.table.spread[0], column) for table, column in timed if table is self.table]
        self.calendar = Calendar(self.spec, timed)
        # Simulated files may be dated in the future. No real follow-up can end there.
        self.now = today() + 1 if self.calendar.dated and not self.table.simulated else np.inf
        self.origin = numbered(np.zeros(len(self.table)))

    def _has_no_identifier(self, rows: Table) -> bool:
        """A column with an identifier's name must be mapped or ignored: it may show that patients repeat."""
        return not (self.renamed("id") or rows.has(self.names.id) or doubts.likely_column(rows, "id"))

    def _patients(self, rows: Table, outcome: list[str], long: bool, timed_outcome: bool) -> Table:
        """A row for each patient or, until the first of them is chosen, for each of their events."""
        names = self.names
        if self.numbers_rows:
            if len(rows):
                rows.remark(f"With no column '{names.id}', each row is a patient, known by the row's number")
            return choosing.chosen_rows(rows, None, names.arm)
        self.column(rows, "id")
        follow_up = []
        if timed_outcome:
            follow_up = [*outcome, *filter(None, (names.died, names.death, names.death_day))]
            follow_up += filter(None, (names.last_seen, names.last_day))
        rows = choosing.patients_rows(rows, names.id, names.arm, outcome, long, follow_up)
        if self.takes_first_event and not reshaping.gives_arm_once(
            rows, reshaping.keys_of(rows, names.id)[0], names.arm
        ):
            rows.complain(rows.texts(names.id) == "", names.id, "is blank", quote=False)
            return rows
        if timed_outcome:
            return reshaping.by_patient(rows, names.id, names.arm, follow_up, long, self.cure_by_first_event(rows))
        return reshaping.by_patient(rows, names.id, names.arm, outcome, long)

    def cure_by_first_event(self, table: Table) -> str:
        if self.takes_first_event:
            return "Correct the file, so that each of a patient's events has its own time."
        how = table.setting("repeated_events", "first")
        return (
            f"If the rows are a patient's events or visits, timed from randomization, and the first event counts, {how}"
        )

    def identifiers(self) -> Array:
        if self.numbers_rows:
            return self.table.row_numbers().astype(str).astype(object)
        return self.table.texts(self.names.id)

    def _is_flag(self, role: str) -> bool:
        """Whether a column that should hold dates says yes and no instead. It then calls for no date of origin."""
        found = self.table.peek(getattr(self.names, role))
        held = {key for key, state in zip(found.keys, found.state, strict=True) if state == VALUE}
        return self.spec.times == "dates" and bool(held) and held <= (cells.YES_NO | cells.VITAL).keys()

    def _shape_of(self, table: Table) -> tuple[str, ...]:
        """The roles that place a row of support in time. Those that the design names come first."""
        shapes = [("start", "end"), ("day",), ("date",)]
        held = [roles for roles in shapes if all(table.has(getattr(self.names, role)) for role in roles)]
        return max(held, key=lambda roles: any(map(self.renamed, roles)), default=())

    def renamed(self, role: str) -> bool:
        return bool(getattr(self.names, role) != type(self.names).model_fields[role].default)

    def has(self, role: str) -> bool:
        """A column that the design renames must be there.

        One under its usual name may be absent, or given to another role.
        """
        if role == "died" and self.died_by_day:
            return not self.long and self.table.has(self.names.died)
        if self.renamed(role):
            return True
        column = getattr(self.names, role)
        others = list(_OF_A_PATIENT)
        if role != "died":  # a flag of death may rightly be the outcome as well
            others += [other for other in _OF_AN_OUTCOME if other in type(self.names).model_fields]
        taken = [fold_name(getattr(self.names, other)) for other in others if self.renamed(other)]
        return bool(column) and self.table.has(column) and fold_name(column) not in taken

    def column(self, table: Table, role: str) -> str:
        """The role's column, which must be there."""
        column: str = getattr(self.names, role)
        like = None if table.has(column) else doubts.likely_column(table, role)
        cure = self.cure(role, like or "NAME")
        if role == "id" and like and not self.renamed("id") and len(self.tables) == 1:
            cure += f"\nIf it is not, and each row is a patient, {table.setting('ignore', [*self.spec.ignore, like])}"
        # The nearest name to "id" is seldom an identifier's.
        table.require(column, cure, like, guess=role != "id" or self.renamed("id"))
        self.roles[table.whole, column] = role
        return column

    def cure(self, role: str, column: str) -> str:
        lead = f"To name the column for '{role}'" if column == "NAME" else f"If '{column}' is the column for '{role}'"
        return f"{lead}, {self.how_to_map(role, column)}"

    def cure_by_time_of_death(self, role: str, column: str, flag: str) -> str:
        if fold_name(column) != fold_name(role):
            return self.cure(role, column)
        # It has the role already. Beside `event`, which may be another event, it is read once the flag is `died`.
        return f"If '{flag}' marks deaths, and '{column}' gives their times, {self.how_to_map('died', flag)}"

    def how_to_map(self, role: str, column: str) -> str:
        """The line that gives a column this role, in place of any that it has."""
        mapped = self.names.model_dump(exclude_defaults=True)
        kept = {other: name for other, name in mapped.items() if other == role or fold_name(name) != fold_name(column)}
        return findings.design_line(f"data.columns.{role}", "columns", kept | {role: column}, replaces=bool(mapped))

    def randomized(self, needed: bool) -> bool:
        """Read the origin of every other time, and say whether there is one."""
        if not (self.has("randomized") or needed or (self.needs_origin and self.calendar.dated)):
            if self.needs_origin:
                self._count_from_randomization()
            return False
        column = self.column(self.table, "randomized")
        if not self.has("randomized") and self.table.has(column):
            self.table.object(f"'{column}' has another role, and no column is left for 'randomized'")
        self.origin = self.calendar.read(self.table, column)
        self.table.complain(self.table.blank(column), column, "is missing", quote=False)
        if not self.calendar.dated:
            codes.stray_codes(self.table, column, self.origin.local, (0, 20 * 365))
        return True

    def _count_from_randomization(self) -> None:
        table = self.table
        table.remark(f"The file has no column '{self.names.randomized}', so its times count from each randomization")
        for column in self.unread("randomized"):
            cure = f"{self.cure('randomized', column)}\n{table.cure_by_ignoring(column)}"
            table.object(f"'{column}' has no role, but may be the day from which other times count", cure)

    def taken(self) -> set[str]:
        """The folded names of the patient file's columns that have a role, or have been read."""
        named = [name for name in self.names.model_dump().values() if isinstance(name, str)]
        return set(map(fold_name, [*named, *self.table.read_as]))

    def unread(self, role: str) -> list[str]:
        """For a role that has no column: those with no role, and with a name that its column often has."""
        if self.has(role):
            return []
        free = [name for name in doubts.likely_columns(self.table, role) if fold_name(name) not in self.taken()]
        return [name for name in free if not self.table.blank(name).all()]

    def since(self, table: Table, column: str, times: Times, origin: Times) -> Array:
        """Days from randomization."""
        elapsed = times.since(origin)
        sentence = f"'{column}' was compared with randomization by date, as only one of the two has a time of day"
        table.warn(np.isfinite(elapsed) & (times.timed != origin.timed), column, sentence)
        if self.calendar.dated:
            future = (times.local > self.now) & (origin.local <= self.now)
            if len(table.shown(column, future)) > _MOST_LISTED:
                self.refuse_future(table, future, column, "is in the future")
            else:
                dry_run = self.cure_for_a_dry_run() if (elapsed[future] < 10 * 365).all() else ""
                table.ask_about(future, column, "is in the future", "blank|unknown", dry_run)
            table.ask_about(elapsed < -10 * 365, column, "is years before randomization", "blank|unknown")
        else:
            usual = tuple(np.nanquantile(np.r_[origin.local, 0], [0, 1]))
            codes.stray_days(table, column, times.local, self.horizon, usual)
        return elapsed

    def cure_for_a_dry_run(self) -> str:
        confirm = self.table.setting("confirmed", [*self.spec.confirmed, "simulated"])
        return (
            f"If this is a dry run on invented patients, put the word Simulated above the file's header, or {confirm}"
        )

    def refuse_future(self, table: Table, rows: Array, column: str, rule: str) -> None:
        """Rows that real patients cannot have yet."""
        cure = self.cure_for_a_dry_run()
        if rows.sum() > _MOST_LISTED:
            table.object(f"'{column}' {rule}: {table.rows_named(rows)}", cure)
        else:
            table.complain(rows, column, rule, cure=cure)

    def days_to(self, role: str, cure: str = "") -> Array:
        """Days from randomization to what a patient's column records; NaN if it is blank or absent."""
        table = self.table
        if not self.has(role):
            return np.full(len(table), np.nan)
        column = self.column(table, role)
        if role.endswith(("day", "time")):
            days = units.read_times(table, column, cure)
            codes.stray_days(table, column, days, self.horizon)
            self.rounding[column] = units.rounding(table, column)
            if fold_name(column) == "aval":
                days, is_settled, self.rounding[column] = adam.elapsed_days(table, self.spec, column, days)
                if not is_settled:
                    self.may_count_from_one.add(column)
        else:
            times = self.calendar.read(table, column, cure or self._cure_by_days(role, column))
            days = self.since(table, column, times, self.origin)
        table.complain(days < -TINY, column, "is before randomization", cure=table.cure_for_codes(column, days <= -9))
        return days

    def _cure_by_days(self, role: str, column: str) -> str:
        """Small numbers under a role for dates. They may count from each randomization, or from one origin."""
        found = self.table.peek(column)
        numbers = self.table.as_numbers(found)[0][found.rows(VALUE)]
        if not (self.calendar.dated and role in _IN_DAYS and len(numbers) and (np.abs(numbers) < 10_000).all()):
            return ""
        if not ((numbers >= 0) & ~np.isin(numbers, (99, 999, 9999))).any():
            return ""
        how = self.how_to_map(_IN_DAYS[role], column)
        return (
            f"If '{column}' counts days from the patient's randomization, {how}\n"
            f"If every time in the file is a number of days from one origin, {self.table.setting('times', 'days')}"
        )

    def arms(self) -> Array:
        if not self.names.second_arm:
            arm = arm_codes(self.design, self.table, self.column(self.table, "arm"), self.layout.arms)
            if self.episodes is not None and not self.long and self.episodes.has(self.names.arm):
                again = arm_codes(self.design, self.episodes.aside(), self.names.arm, self.layout.arms)
                differs = (np.minimum(again, arm[self.who]) >= 0) & (self.who >= 0) & (again != arm[self.who])
                sign = "The arm is not the patient file's"
                self.episodes.doubt(differs, self.names.arm, sign, "patient_arms", "If it does not, correct it.")
            return arm
        if not (factors := self.layout.factors):
            raise InputError("data.columns.second_arm: is only for a factorial design")
        first, second = (
            arm_codes(self.design, self.table, self.column(self.table, role), levels)
            for role, levels in zip(("arm", "second_arm"), factors, strict=True)
        )
        return first + 2 * second

    def strata(self) -> tuple[Array, list[str]]:
        table = self.table
        listed = list(own.strata) if (own := self.layout.randomization) else []
        if len(listed) < 2 or self.layout.strata_read == "none":
            return np.zeros(len(table), int), listed[:1]
        column = self.column(table, "stratum")
        if self.layout.strata_read == "listed":
            return table.choices(column, {name: index for index, name in enumerate(listed)}, "a stratum"), listed
        stratum, labels = table.labels(column, keep=[*listed, *self.spec.not_missing])
        table.complain(stratum < 0, column, "is missing", quote=False)
        doubts.odd_labels(table, column, labels)
        if len(labels) > len(listed):
            table.object(f"'{column}' holds {len(labels)} strata, the design {len(listed)}: {', '.join(labels[:40])}")
        return stratum, labels


def _same(one: DataSource, other: DataSource | None) -> bool:
    paths = isinstance(one, str | PathLike) and isinstance(other, str | PathLike)
    return one is other or (paths and str(one) == str(other))


def arm_codes(design: Conducted, table: Table, column: str, names: Any) -> Array:
    meanings = {name: index for index, name in enumerate(names)}
    meanings |= {label: meanings[name] for label, name in design.data.arm_labels.items() if name in meanings}
    strange = [
        each for each in table.shown(column, ~table.blank(column)) if fold_name(each) not in map(fold_name, meanings)
    ]
    labels = design.data.arm_labels | dict.fromkeys(strange, "|".join(names))
    cures = [f"To say which arm a label stands for, {table.setting('arm_labels', labels)}"] if strange else []
    held = table.shown(column, ~table.blank(column))
    if held and table.blank(column).any() and column == design.data.columns.arm:
        how = table.setting("where", design.data.where | {column: held})
        cures.append(f"If the rows with no arm are not of randomized patients, as with totals or screening, {how}")
    return table.choices(column, meanings, "an arm or in data.arm_labels", "\n".join(cures))
