"""A finished trial's variables and populations, by name."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from trialcore.analysis.plan_columns import PER_PROTOCOL, plan_column, variables_of, visits_of
from trialcore.analysis.questions.scoring import endpoint_order
from trialcore.designs.analysis_plan import EVERYONE, Analysis, Rule
from trialcore.designs.layout import layout_of
from trialcore.errors import suggest
from trialcore.patients import cells
from trialcore.patients.cohort import Cohort
from trialcore.patients.findings import line
from trialcore.patients.recovery import Deaths, read_deaths
from trialcore.patients.roles import arm_codes
from trialcore.patients.status import KNOWN, LEFT_OUT
from trialcore.patients.table import DataSource, Table
from trialcore.sections import DAYS_PER_MONTH

_AS_READ = ("free_days", "died", "outcome", "time", "event")  # derived variables that a column may share a name with
POSITION = "outcome.position"  # of an ordinal outcome's level, from 0 for the worst


class Problem(Exception):
    """Why one analysis cannot be done. It is said in that analysis's place, and the others go on."""


class Study:
    """``concurrent`` marks, for each new arm, the patients of any arm who were randomized while it was open.

    It is empty if all arms ran together. ``arms`` are those being compared: all, except in one of `comparisons`.
    """

    def __init__(self, design: Any, cohort: Cohort, visits: DataSource | None = None) -> None:
        self.design, self.plan, self.cohort = design, design.plan, cohort
        self.layout = layout_of(design)
        self.patients, self._read = cohort.patients, dict[str, pd.Series]()
        self.notes: list[str] = []
        self.concurrent: dict[int, pd.Series] = {}
        self.arms = list(range(len(self.layout.arms)))
        self._compared = pd.Series(True, self.patients.index)
        self._visits = None
        if visits is not None:
            self._visits = visits_of(design, visits, cohort.table, cohort.unmet)
            self._visits.table.check()
            self.notes += self._visits.table.notes(named=True)

    def comparisons(self) -> dict[str, Self]:
        """A view of each new arm and its concurrent controls, by name; or the whole study, under no name."""
        if not self.concurrent:
            return {"": self}
        views = {}
        for arm, open_then in sorted(self.concurrent.items()):
            view = copy.copy(self)  # it shares the notes, and the variables that have been read
            view.arms, view._compared = [0, arm], open_then
            views[self.layout.contrasts[arm - 1]] = view
        return views

    def _by_randomization(self) -> pd.Index:
        return self.patients.sort_values("randomized", kind="stable").index

    def concurrent_places(self) -> dict[str, list[list[int]]]:
        """`concurrent` as plain data: by arm, the start and stop of each run of places in order of randomization."""
        places = {}
        for arm, open_then in self.concurrent.items():
            marks = open_then[self._by_randomization()].to_numpy(int)
            edges = np.flatnonzero(np.diff(marks, prepend=0, append=0))
            places[self.layout.arms[arm]] = edges.reshape(-1, 2).tolist()
        return places

    def restore_concurrent(self, places: dict[str, list[list[int]]]) -> None:
        order = self._by_randomization()
        for name, runs in places.items():
            open_then = pd.Series(False, self.patients.index)
            for start, stop in runs:
                open_then.loc[order[start:stop]] = True
            self.concurrent[self.layout.arms.index(name)] = open_then

    def treatments(self, patients: pd.DataFrame) -> pd.DataFrame:
        """A 0/1 column for each treatment contrast: one for each factor, or else for each new arm that is compared."""
        names = self.layout.contrasts
        if self.layout.factors:
            return pd.DataFrame({name: patients.arm // 2**bit % 2 for bit, name in enumerate(names)})
        return pd.DataFrame({names[arm - 1]: (patients.arm == arm).astype(int) for arm in self.arms[1:]})

    def _derived(self, name: str) -> Any:
        patients, horizon = self.patients, self.design.endpoint.horizon
        known = patients.status == KNOWN
        of_free_days = {
            "free_days": lambda: patients.free_days,
            "died": lambda: patients.died.astype(float).where(known | patients.vital),
            "rank": lambda: pd.Series(endpoint_order(self.design.endpoint, patients)).where(known).rank(),
            "days_on_support": lambda: horizon - patients.free_days,
            "liberated": lambda: (patients.free_days > 0).astype(float).where(known),
            "days_alive": lambda: patients.died_after.where(patients.died, horizon).where(known | patients.vital),
            "hours_alive": lambda: 24 * self._derived("days_alive"),
            "followed_up": lambda: (patients.died | ~(patients.withdrew_after < horizon)).astype(float),
        }
        makers = (of_free_days if self.layout.scores_free_days else self._of_outcome()) | {
            "months": lambda: (patients.randomized - patients.randomized.min()) / DAYS_PER_MONTH,
            "crossed_over": lambda: (self.received != patients.arm).astype(float),
            "blocks_on_target": lambda: self.blocks_meeting(lambda x, spec: x < spec.high),
            "percent_on_target": lambda: 100 * self._derived("blocks_on_target") / self.plan.exposure.blocks,
            "percent_in_range": lambda: 100 * self.blocks_meeting(_in_range) / self.plan.exposure.blocks,
        }
        kind, _, of = name.partition(".")
        # Another free-days column, as a time to an event.
        if of and self.layout.scores_free_days and kind in ("days_not_free", "any_free"):
            free = self.numbers(of).mask(patients.died, 0.0)
            return horizon - free if kind == "days_not_free" else (free > 0).astype(float).where(free.notna())
        return makers[name]() if name in makers else None

    def _of_outcome(self) -> dict[str, Any]:
        """The primary outcome as it was analysed, whatever its columns are called."""
        outcome = self.patients.outcome
        if self.design.endpoint.level_names():
            numbers = self._level_numbers()
            in_order = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
            return {"outcome": lambda: outcome.map(numbers) if in_order else outcome, POSITION: lambda: outcome}
        if self.design.endpoint.READ_AS != "time":
            return {"outcome": lambda: outcome}
        return {"time": outcome.abs, "event": lambda: (outcome > 0).astype(float).where(outcome.notna())}

    def _level_numbers(self) -> pd.Series:
        """Each level's own value, by its position; NaN for a word."""
        levels = self.design.endpoint.level_names()
        return pd.Series([cells.number(cells.fold(level), "point") for level in levels], dtype=float)

    def is_ordinal(self, name: str) -> bool:
        """Whether a variable is the primary outcome, and that has levels."""
        return name == "outcome" and "level" in self.patients

    def deaths(self) -> Deaths:
        """For any endpoint, as far as the roles for death give them."""
        patients, reader = self.patients, self.cohort.reader
        if self.layout.scores_free_days:
            died = self.variable("died").mask(patients.died_after.notna(), 1.0)
            return Deaths(died.to_numpy(), patients.died_after.to_numpy())
        assert reader is not None
        with self._reading(self.cohort.table):
            return read_deaths(reader)

    def variable(self, name: str) -> pd.Series:
        """Numbers (yes and no as 1 and 0) or categories, for every row of the patient file."""
        if name not in self._read:
            self._read[name] = pd.Series(np.nan, self.patients.index)  # what a flag that names itself would see
            try:
                flag = next((each for each in self.plan.flags if each.name == name), None)
                derived = self._flag(flag.any_of) if flag else self._derived(name)
                if derived is not None and name not in _AS_READ and self.cohort.table.has(name):
                    raise Problem(f"'{name}' is both a column and a derived variable; rename the column")
                self._read[name] = self._column(name) if derived is None else derived
            except Problem:
                del self._read[name]
                raise
        return self._read[name]

    def look_over(self) -> None:
        """Note what is doubtful in the plan's columns, even those that only the report's tables and plots read."""
        for name in filter(self.cohort.table.has, variables_of(self.plan)):
            try:
                self.variable(name)
            except Problem as problem:
                self.notes.append(f"The plan cannot use '{name}': {problem}.")

    def _column(self, name: str) -> pd.Series:
        with self._reading(self.cohort.table):
            return plan_column(self.design, self.cohort.table, name)

    @contextmanager
    def _reading(self, table: Table) -> Iterator[None]:
        """Bad cells stop only the analysis that reads them. The first few are said, without the file's path."""
        before = table.notes(named := table is not self.cohort.table)
        yield
        self.notes += [note for note in table.notes(named) if note not in before]
        bad = [each for each in table.findings.values() if each.refuses]
        table.forget()
        lines = [line("", row, each.column, cell, each.rule)[2:] for each in bad for row, cell in each.each()]
        if len(lines) > 3:
            lines[3:] = [f"and {len(lines) - 3} more"]
        if lines:
            cures = dict.fromkeys(cure.rstrip(".") for each in bad for cure in each.cure.splitlines())
            raise Problem(". ".join(["; ".join(lines), *cures]))

    def numbers(self, name: str) -> pd.Series:
        if is_categorical(self.variable(name)):
            raise Problem(f"'{name}' holds categories, and numbers are needed (data.values can give them)")
        return self.variable(name)

    def _holds(self, rule: Rule) -> pd.Series:
        """1, 0, or NaN where the value is missing."""
        if self.is_ordinal(rule.column):
            return self.patients.outcome.map(self._levels_meeting(rule).astype(float))
        values = self.variable(rule.column)
        _refuse_other_spellings(rule, values)
        if rule.equals is None:
            holds = _within_limits(rule, self.numbers(rule.column))
        elif is_categorical(values):
            holds = values.astype(object).map(cells.fold) == cells.fold(rule.equals)
        elif cells.fold(rule.equals) in cells.YES_NO or cells.is_number(cells.fold(rule.equals)):
            holds = values == cells.YES_NO.get(cells.fold(rule.equals), cells.number(cells.fold(rule.equals), "point"))
        else:
            raise Problem(f"'{rule.column}' holds numbers, so it cannot equal '{rule.equals}'")
        return holds.astype(float).where(values.notna())

    def _levels_meeting(self, rule: Rule) -> pd.Series:
        """By each level's own name or value. A number is never taken for a position unasked."""
        levels = self.design.endpoint.level_names()
        by_position = f"or write the rule on {POSITION}, which counts from 0 for {levels[0]}"
        if rule.equals is not None:
            named = pd.Series([cells.fold(level) == cells.fold(rule.equals) for level in levels])
            if not named.any():
                raise Problem(f"'{rule.equals}' is no level; give one of {', '.join(levels)}, {by_position}")
            return named
        numbers = self._level_numbers()
        if numbers.isna().any():
            raise Problem(f"the outcome's levels are not all numbers; name each with equals in a flag, {by_position}")
        return _within_limits(rule, numbers)

    def _arms(self, rule: Rule) -> list[int]:
        """Those that a rule applies to: all, one, or the two at a level of a factor."""
        named = self.layout.arms_called
        if rule.arm and rule.arm not in named:
            raise Problem(f"no arm is called '{rule.arm}'; {suggest(rule.arm, named)}")
        return named[rule.arm] if rule.arm else list(range(len(self.layout.arms)))

    def _flag(self, rules: Sequence[Rule]) -> pd.Series:
        each = pd.concat(
            [self._holds(rule).where(self.patients.arm.isin(self._arms(rule)), 0) for rule in rules], axis=1
        )
        return each.max(axis=1).where((each == 1).any(axis=1) | each.notna().all(axis=1))

    def narrowed(self, patients: pd.DataFrame, rules: Sequence[Rule]) -> pd.DataFrame:
        for rule in rules:
            holds = self._holds(rule)[patients.index].where(patients.arm.isin(self._arms(rule)), 1)
            if lacking := holds.isna().sum():
                self.notes.append(
                    f"Patients left out by the rule on '{rule.column}' because it is missing: {lacking:,}."
                )
            patients = patients[holds == 1]
        return patients

    @cached_property
    def received(self) -> pd.Series:
        table = self.cohort.table
        if not self.plan.received:
            raise Problem("plan.received does not name a column")
        with self._reading(table):
            return pd.Series(arm_codes(self.design, table, self.plan.received, self.layout.arms))

    def population_names(self) -> list[str]:
        listed = [population.name for population in self.plan.populations]
        if not listed and self.cohort.table.has(PER_PROTOCOL):
            return [EVERYONE, "Per protocol"]
        return [EVERYONE, *listed]

    def population(self, name: str) -> pd.DataFrame:
        """Its patients with a primary outcome, each under the arm that it is analysed in."""
        members = self.members(name)
        return members[members.status == KNOWN]

    def patients_of(self, spec: Analysis) -> pd.DataFrame:
        """Those whom an analysis of the plan is about, whether or not they have a primary outcome."""
        patients = self.narrowed(self.members(spec.population), spec.among)
        return patients[patients.arm.isin(self.arms) & self._compared[patients.index]]

    def members(self, name: str) -> pd.DataFrame:
        """All of a population's patients, each under the arm that it is analysed in."""
        patients = self.patients[self.patients.status.isin([KNOWN, LEFT_OUT])]
        if name == EVERYONE:
            return patients
        spec = next((each for each in self.plan.populations if each.name == name), None)
        if spec is None:
            return self.narrowed(patients, [Rule(column=PER_PROTOCOL, equals="yes")])
        return self.narrowed(patients.assign(arm=self.received) if spec.as_treated else patients, spec.rules)

    def measure(self, name: str) -> pd.DataFrame:
        """A repeated measure's readings: patient (a row of the patient file), hours and value."""
        if self._visits is None:
            raise Problem(f"'{name}' needs the file of visits (--visits)")
        with self._reading(self._visits.table):
            return self._visits.readings(name)

    def exposure_blocks(self) -> pd.DataFrame:
        """Each patient's highest and lowest reading in each block. A block runs from its start up to its end."""
        spec = self.plan.exposure
        if spec is None:
            raise Problem("plan.exposure is not given")
        readings = self.measure(spec.measure)
        block = np.floor(readings.hours / spec.block_hours).astype(int).clip(lower=-1).rename("block")  # -1 is baseline
        return readings.groupby(["patient", block]).value.agg(["max", "min"]).reset_index()

    def blocks_meeting(self, condition: Any) -> pd.Series:
        """Among the blocks from the first on target, those whose highest reading meets a condition."""
        blocks, spec = self.exposure_blocks().query("block >= 0"), self.plan.exposure
        first = blocks.block.where(blocks["max"] < spec.high).groupby(blocks.patient).transform("min")
        counted = blocks.block.between(first, first + spec.blocks - 1) & condition(blocks["max"], spec)
        return counted.groupby(blocks.patient).sum().reindex(self.patients.index).astype(float)


def _refuse_other_spellings(rule: Rule, values: pd.Series) -> None:
    """A rule that asks for yes must not take code 1 of a scale for it, nor pass over a category spelt Y."""
    word = cells.fold(rule.equals)
    if word not in cells.YES_NO or word.isdigit():
        return
    held = sorted(set(map(cells.fold, values.dropna().unique())))
    if is_categorical(values):
        unclear = word not in held and len(word) > 1 and cells.YES_NO[word] in map(cells.YES_NO.get, held)
    else:
        unclear = not set(held) <= {"0", "1"}
    if unclear:
        raise Problem(
            f"'{rule.column}' holds {', '.join(held[:8])}, so data.values or data.missing must say which is '{word}'"
        )


def _within_limits(rule: Rule, values: pd.Series) -> pd.Series:
    low = -np.inf if rule.at_least is None else rule.at_least
    high = np.inf if rule.at_most is None else rule.at_most
    return values.between(low, high)


def _in_range(readings: pd.Series, spec: Any) -> pd.Series:
    return readings.between(spec.low, spec.high)


def is_categorical(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)
