"""`replay`: one simulated trial, patient by patient and look by look."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialcore.designs.base import MAX_TRIALS, Design
from trialcore.designs.decisions import ANY_QUESTION, Series, Statistic
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.designs.replays import ReplayedTrial
from trialcore.display.text import escape, listing, probability, sentence_case
from trialcore.engine.log import Z
from trialcore.errors import check_whole
from trialcore.reporting import plots
from trialcore.reporting.boundary_tables import powers_at
from trialcore.reporting.decision_rules import plot_gauge
from trialcore.reporting.exhibit import Exhibit, Result
from trialcore.reporting.gauges import Gauge, Path, gauge_figure
from trialcore.reporting.scenarios import ScenarioSource, or_planned
from trialcore.reporting.timeline import analysis_names
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.estimates import Estimate

DRAWS = 10_000
_ACROSS = 4  # analyses in one table
_MOST_IN_FULL = 8  # analyses; a trial with more gets a row for each, with its first statistic alone
_MOST_READINGS = 4  # at an analysis; with more, only the statistics that cross a threshold are told
_SIDES = {">": "above", "≥": "at or above", "<": "below", "≤": "at or below"}


class _Reading(NamedTuple):
    statistic: str
    value: str  # and whose it is
    against: str  # its thresholds
    crossed: bool


def _sentences(readings: list[_Reading]) -> Iterator[str]:
    """Values of one statistic that stand alike against its thresholds share a sentence."""
    alike = defaultdict(list)
    for reading in readings:
        alike[reading.statistic, reading.against].append(reading.value)
    for (statistic, against), values in alike.items():
        if len(values) == 1:
            yield f"{statistic} is {values[0]}, {against}."
        else:
            yield f"{statistic} is {listing(values)}. Each is {against}."


def replay(
    design: DesignSource, scenario: ScenarioSource | None = None, trial: int = 1, *, draws: int | None = DRAWS
) -> "Replay":
    """One simulated trial, with everything that a monitoring board would see at each analysis.

    Parameters
    ----------
    scenario
        As for `simulate`; by default the leading one.
    trial
        Its number, from 1. It has the patients of that trial in `simulate`, which is row ``trial - 1`` of
        ``per_trial``.
    draws
        A Bayesian rule takes its exact path with so many draws, so a close call may go another way than it did in
        `simulate`. With None, the trial is just as `simulate` ran it, and only the deciding figures are worked out.
    """
    check_whole("trial", trial, 1, MAX_TRIALS)
    check_whole("draws", draws, 100, 1_000_000)
    loaded = load_design(design)
    return Replay(loaded, description_of(loaded).replay(or_planned(loaded, scenario), trial - 1, draws), draws)


class Replay(Result):
    """What `replay` returns. It shows as a story, a picture and a table."""

    def __init__(self, design: Design, trial: ReplayedTrial, draws: int | None, title: str = "") -> None:
        self.design, self._description, self._trial, self._draws = design, description_of(design), trial, draws
        self._layout, self._log = self._description.layout, trial.log
        self._title = title or f"Simulated trial {trial.number + 1:,}"
        self._rows = range(len(trial.log.look))
        self._names = [analysis_names(design)[look] for look in trial.log.look]

    @property
    def patients(self) -> pd.DataFrame:
        """A row for each simulated patient: the ``day`` of arrival, ``arm``, ``stratum``, any baseline variables,
        and the eventual outcome."""
        patients, blocks = self._trial.patients, self._layout.randomization
        columns = {"day": patients.arrival, "arm": np.array(self._layout.arms)[patients.arm]}
        if blocks:
            columns["stratum"] = np.array(blocks.strata)[patients.stratum]
        outcomes = self._description.outcome_columns(patients.outcome)
        return pd.DataFrame(columns | self._description.baseline_columns(self._trial) | outcomes)

    def to_frame(self) -> pd.DataFrame:
        """A row for each analysis: its ``month``, its patients, each statistic, and the ``decision``."""
        rows = []
        for row in self._rows:
            cells: dict[str, Any] = {"analysis": self._names[row], "month": self._log.day[row] / DAYS_PER_MONTH}
            cells |= {"enrolled": self._log.enrolled[row].sum(), "known": self._log.known[row].sum()}
            for statistic in self._statistics:
                for series in statistic.series:
                    value = self._value(statistic, series, row)
                    cells[_label(statistic, series)] = value.estimate if value else math.nan
            rows.append(cells | {"decision": self._description.decision(self._trial, row)})
        return pd.DataFrame(rows)

    def plot(self, statistic: str | None = None, ax: Axes | None = None) -> Axes:
        """The path of one statistic against its thresholds; by default the first."""
        return plot_gauge(self.design, [each for each in self._gauges if each.thresholds], statistic, ax)

    @cached_property
    def _statistics(self) -> list[Statistic]:
        return self._description.statistics(self._trial)

    def _size(self, row: int) -> int:
        return self._layout.sizes[self._log.look[row]]

    def _value(self, statistic: Statistic, series: Series, row: int) -> Estimate | None:
        figures = self._log.figures[row]
        noted = np.flatnonzero(self._log.judged[row] & ~np.isnan(figures[statistic.figure]))
        for question in noted:
            if series.question in (question, ANY_QUESTION):
                error = 0.0 if statistic.error is None else np.nan_to_num(figures[statistic.error, question])
                return Estimate(float(figures[statistic.figure, question]), float(error))
        return None

    @cached_property
    def _gauges(self) -> list[Gauge]:
        def path(statistic: Statistic, series: Series) -> Path:
            values = {self._size(row): value for row in self._rows if (value := self._value(statistic, series, row))}
            return Path(series.name, series.style, values)

        return [
            Gauge(each.name, each.kind, [path(each, series) for series in each.series], each.thresholds)
            for each in self._statistics
        ]

    def exhibit(self) -> Exhibit:
        exhibit, layout = Exhibit(self.design).bullets(self._story()), self._layout
        deciding = zip(self._gauges, self._statistics, strict=True)
        if drawn := [gauge for gauge, statistic in deciding if statistic.decides_at(layout.looks)]:
            figure = gauge_figure(drawn, layout.final_size, layout.look_unit)
            exhibit.figure(figure, f"{self._title}: its path. A point in a shaded part has crossed a threshold.")
        if layout.looks and (layout.adapts_allocation or "platform" in layout.topics):
            exhibit.figure(self._allocation_figure(), f"{self._title}: how its patients were allocated.")
        caption = f"{self._title}, analysis by analysis.{self._on_errors()}"
        if len(self._rows) > _MOST_IN_FULL:
            return exhibit.table(self._brief_table(), caption)
        table = self.table_until(len(self._rows))
        for columns in np.array_split(np.arange(1, len(table.columns)), math.ceil(len(self._rows) / _ACROSS)):
            part = table.iloc[:, [0, *columns]]
            exhibit.table(part[part.iloc[:, 1:].ne("").any(axis=1)], caption)
            caption = f"{self._title}, continued."
        return exhibit

    def statistics(self) -> Exhibit:
        """Only the figures that the rule works out, at the trial's last few analyses."""
        rows, table = self._rows[-_ACROSS:], []
        table.append(["Patients enrolled", *(f"{self._log.enrolled[row].sum():,}" for row in rows)])
        table.append(["Patients analysed", *(f"{self._log.known[row].sum():,}" for row in rows)])
        for statistic, gauge in zip(self._statistics, self._gauges, strict=True):
            for series in statistic.series:
                values = [self._value(statistic, series, row) for row in rows]
                if any(values):
                    table.append([_label(statistic, series), *(gauge.value_text(x) if x else "" for x in values)])
        table.append(["Decision", *(self._description.decision(self._trial, row) for row in rows)])
        frame = pd.DataFrame(table, columns=["", *(self._names[row] for row in rows)])
        return Exhibit(self.design).table(frame, f"{self._title}: what its last analyses found.{self._on_errors()}")

    def _on_errors(self) -> str:
        if self._draws and any(statistic.error for statistic in self._statistics):
            return f" After a probability, brackets hold its Monte Carlo error from {self._draws:,} draws."
        if self._draws and self._description.paths():
            return (
                f" The probabilities are from {self._draws:,} draws, so a Monte Carlo error is at most about "
                f"{0.6 / math.sqrt(self._draws):.3f}, and much less near 0 or 1."
            )
        return ""

    def _readings(self, row: int) -> list[_Reading]:
        """Each statistic that met a threshold at this analysis."""
        size, found = self._size(row), []
        for statistic, gauge in zip(self._statistics, self._gauges, strict=True):
            thresholds = [each for each in statistic.thresholds if size in each.in_force()]
            name = statistic.name if statistic.kind == "z" else f"The {statistic.name[0].lower()}{statistic.name[1:]}"
            for series in statistic.series if thresholds else ():
                if not (value := self._value(statistic, series, row)):
                    continue
                crossed = [each for each in thresholds if each.is_crossed(value.estimate, size)][:1]
                against = " and ".join(
                    f"{'' if crossed else 'not '}{_SIDES[each.side]} {gauge.threshold_text(each.in_force()[size], 2)}"
                    for each in crossed or thresholds
                )
                if not crossed and len(thresholds) > 1:
                    against = "past no threshold"
                shown = gauge.value_text(Estimate(value.estimate, 0), z_digits=2)
                found.append(
                    _Reading(name, f"{shown} for {series.name}" if series.name else shown, against, bool(crossed))
                )
        return found

    def _story(self) -> list[str]:
        """As Markdown. Looks in a row at which nothing happens share a sentence, if there are many."""
        items, uneventful = [], list[int]()

        def tell(row: int) -> str:
            readings = self._readings(row)
            if len(readings) > _MOST_READINGS:  # then a statistic is told whole, or not at all
                crossing = {each.statistic for each in readings if each.crossed}
                readings = [each for each in readings if each.statistic in crossing]
            when = self._names[row].lower()
            if self._log.final[row]:
                when = "a final analysis" if "platform" in self._layout.topics else "the final analysis"
            decision = escape(self._description.decision(self._trial, row))
            heading = f"**At {when}, with {self._log.enrolled[row].sum():,} patients enrolled.** *{decision}.*"
            return " ".join([heading, *map(escape, _sentences(readings))])

        for row in self._rows:
            is_last = row == self._rows[-1]
            if not is_last and self._description.decision(self._trial, row) == "Continue":
                uneventful.append(row)
                continue
            if len(uneventful) > 2:
                first, last = (self._log.look[each] + 1 for each in (uneventful[0], uneventful[-1]))
                items.append(f"**At looks {first} to {last}**, no rule is met, and the trial goes on.")
            else:
                items += map(tell, uneventful)
            items.append(tell(row))
            uneventful = []
        record = self._trial.record
        sizes = listing(f"{n:,} to {escape(arm)}" for arm, n in zip(self._layout.arms, record["enrolled"], strict=True))
        return [*items, f"The trial took {record['months']:.1f} months. Of its patients, it gave {sizes}."]

    def table_until(self, analyses: int) -> pd.DataFrame:
        """The printed table of its first so many analyses, with a column for each."""
        columns = [self._column(row) for row in self._rows[:analyses]]
        labels = list(dict.fromkeys(label for column in columns for label in column))
        labels.sort(key=lambda label: label[0])
        rows = [[label[1], *(column.get(label, "") for column in columns)] for label in labels]
        return pd.DataFrame(rows, columns=["", *self._names[:analyses]])

    def _column(self, row: int) -> dict[tuple[int, str], str]:
        """By the number of a group of rows, and a label. The groups keep their order when an analysis lacks a row."""
        description, trial, log = self._description, self._trial, self._log
        counts = {"Month": f"{log.day[row] / DAYS_PER_MONTH:.1f}", "Enrolled": f"{log.enrolled[row].sum():,}"}
        if description.boundary_plans() and "platform" not in self._layout.topics:
            counts["Information"] = f"{log.fraction[row]:.1%}"
        groups = [counts]
        outcomes = description.known_by(trial, log.day[row])
        for arm, name in enumerate(self._layout.arms):
            known = outcomes[~np.isnan(outcomes) & (trial.patients.arm == arm)]
            facts = {"Patients analysed": f"{len(known):,}"} | (
                description.outcomes_in_words(known) if len(known) else {}
            )
            most = 5 if len(self._layout.arms) < 4 else 2
            groups.append({f"{name}: {label}": fact for label, fact in list(facts.items())[:most]})
        groups.append(description.observed_effects(trial, row))
        for statistic, gauge in zip(self._statistics, self._gauges, strict=True):
            values = ((series, self._value(statistic, series, row)) for series in statistic.series)
            groups.append(
                cells := {_label(statistic, each): gauge.value_text(value) for each, value in values if value}
            )
            for threshold in statistic.thresholds if cells and statistic.kind == "z" else ():
                if (limit := threshold.in_force().get(self._size(row))) is not None:
                    cells[f"{threshold.reason} if {statistic.name} {threshold.side}"] = gauge.threshold_text(limit)
        groups += [self._conditional_powers(row), {"Decision": description.decision(trial, row)}]
        shares = None if log.final[row] or log.ends_enrolment[row] else description.next_shares(trial, row)
        if shares is not None and row < self._rows[-1]:
            groups.append(
                {f"Next allocation, {arm}": f"{x:.0%}" for arm, x in zip(self._layout.arms, shares, strict=True)}
            )
        return {(number, label): cell for number, group in enumerate(groups) for label, cell in group.items()}

    def _conditional_powers(self, row: int) -> dict[str, str]:
        plans = self._description.boundary_plans()
        if not plans or self._log.final[row] or {"several-arms", "platform"} & self._layout.topics:
            return {}
        if self._log.look[row] != row:  # a look was not held, so the rest have other places in the plan
            return {}
        powers = powers_at(plans[0].after(self._log.fraction[: row + 1]), row, self._log.figures[row, Z, 1])
        nominal, of_benefit = powers.values()
        cells = {f"Nominal conditional power, {drift}": probability(power) for drift, power in nominal.items()}
        return cells | {"Chance of benefit, current trend": probability(of_benefit["current trend"])}

    def _brief_table(self) -> pd.DataFrame:
        statistic, gauge, rows = self._statistics[0], self._gauges[0], []
        for row in self._rows:
            cells = {"Analysis": self._names[row], "Month": f"{self._log.day[row] / DAYS_PER_MONTH:.1f}"}
            cells["Enrolled"] = f"{self._log.enrolled[row].sum():,}"
            for series in statistic.series[:5]:
                value = self._value(statistic, series, row)
                cells[_label(statistic, series)] = gauge.value_text(value) if value else ""
            rows.append(cells | {"Decision": self._description.decision(self._trial, row)})
        return pd.DataFrame(rows)

    def _allocation_figure(self) -> Figure:
        description, trial, arms = self._description, self._trial, self._layout.arms
        enrolled = int(trial.record["n"])
        looks = [row for row in self._rows if not self._log.final[row] and self._log.enrolled[row].sum() < enrolled]
        shares = [description.next_shares(trial, row) for row in (None, *looks)]
        # A platform's shares also move between its looks.
        has_steps = shares[0] is not None and "platform" not in self._layout.topics
        figure, (panels,) = plots.canvas(3, 2 if has_steps else 1, squeeze=False)
        for arm, name in enumerate(arms):
            panels[-1].plot(np.cumsum(trial.patients.arm == arm), label=plots.label(name), **plots.arm(arm).curve())
        panels[-1].set(xlabel="Patients enrolled", ylabel="Patients in each arm")
        if has_steps:
            edges, steps = [0, *self._log.enrolled[looks].sum(axis=1), enrolled], np.array(shares)
            for arm in range(len(arms)):
                below = steps[:, :arm].sum(axis=1)
                panels[0].stairs(below + steps[:, arm], edges, baseline=below, fill=True, **plots.arm(arm).fill())
            panels[0].set(xlabel="Patients enrolled", ylabel="Allocation probability", xlim=(0, enrolled), ylim=(0, 1))
            plots.as_percent(panels[0].yaxis)
        plots.legend_below(figure, panels[-1], min(len(arms), 4))
        return figure


def _label(statistic: Statistic, series: Series) -> str:
    name = statistic.name if statistic.kind == "z" else sentence_case(statistic.name)
    return f"{name}: {series.name}" if series.name else name
