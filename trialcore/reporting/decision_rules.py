"""`decision_rules`: a design's boundaries or thresholds at each analysis."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.errors import InputError, as_numbers, suggest
from trialcore.reporting import boundary_tables, plots
from trialcore.reporting.exhibit import Exhibit, Result
from trialcore.reporting.flow import flow_diagram, rule_table
from trialcore.reporting.gauges import Gauge, draw_gauge, gauge_figure
from trialcore.reporting.timeline import analysis_names


def decision_rules(design: DesignSource) -> "DecisionRules":
    """A design's boundaries on z, or its thresholds on probabilities, at each of its analyses as they are planned."""
    return DecisionRules(load_design(design))


class DecisionRules(Result):
    """What `decision_rules` returns. It shows as a picture and a table, and each other method gives an `Exhibit`."""

    def __init__(self, design: Design) -> None:
        self.design, self._description = design, description_of(design)
        self._layout, self._plans = self._description.layout, self._description.boundary_plans()
        self._gauges = [
            Gauge(each.name, each.kind, [], each.thresholds)
            for each in self._description.statistics()
            if each.decides_at(self._layout.sizes)
        ]

    def to_frame(self) -> pd.DataFrame:
        """A row for each threshold at each analysis: its ``size``, ``statistic``, ``side`` and ``value``."""
        names = dict(zip(self._layout.sizes, analysis_names(self.design), strict=True))
        rows = [
            (names[size], size, gauge.measure, threshold.reason, threshold.side, value)
            for gauge in self._gauges
            for threshold in gauge.thresholds
            for size, value in threshold.in_force().items()
        ]
        table = pd.DataFrame(rows, columns=["analysis", "size", "statistic", "reason", "side", "value"])
        return table.sort_values("size", kind="stable", ignore_index=True)

    def plot(self, statistic: str | None = None, ax: Axes | None = None) -> Axes:
        """The thresholds of one statistic; by default the first."""
        return plot_gauge(self.design, self._gauges, statistic, ax)

    def exhibit(self) -> Exhibit:
        exhibit, layout = Exhibit(self.design), self._layout
        if len(self._plans) == 1:
            exhibit.say(boundary_tables.final_boundary_in_words(self._description))
        if drawn := [gauge for gauge in self._gauges if gauge.kind != "z" or self._plans] if layout.looks else []:
            figure = gauge_figure(drawn, layout.final_size, layout.look_unit)
            exhibit.figure(figure, "The thresholds at each analysis. A trial that is in a shaded part has crossed one.")
        exhibit.labelled(self._description.rule_facts())
        if self._plans:
            return exhibit.include(boundary_tables.on_the_z_scale(self._description))
        caption = "The thresholds at each analysis."
        if layout.looks:
            caption += " They hold no error rate by themselves; simulation gives that."
        return exhibit.table(self._threshold_table(), caption)

    def _threshold_table(self) -> pd.DataFrame:
        """Analyses in a row that have the same value share a line."""
        rows, sizes, names = [], self._layout.sizes, analysis_names(self.design)
        for gauge in self._gauges:
            for threshold in gauge.thresholds:
                values = threshold.in_force()
                for value, group in groupby(range(len(sizes)), key=lambda at: values.get(sizes[at])):
                    if value is not None:
                        first, *others = group
                        when = f"{names[first]} to {names[others[-1]].lower()}" if others else names[first]
                        shown = f"{threshold.side} {gauge.threshold_text(value)}"
                        rows.append([gauge.measure, when, shown, threshold.reason])
        return pd.DataFrame(rows, columns=["Statistic", "Analyses", "Threshold", "For"])

    def steps(self) -> Exhibit:
        """What a look does, in order, as a diagram and a table."""
        exhibit = Exhibit(self.design)
        if not self._layout.looks:
            return exhibit.say("This design has no interim look.")
        steps = self._description.steps()
        exhibit.figure(
            flow_diagram(steps), "The path of a trial through its looks.", "The next table has the same steps."
        )
        return exhibit.table(rule_table(steps), "The rules at each look, in order.", folded=True)

    def allocation_weight(self) -> Exhibit:
        """The formula for an arm's weight, if the design chooses among several."""
        formula = self._description.allocation_formula()
        return Exhibit(self.design).say(f"$$r_j = {formula}.$$" if formula else "")

    def p_values(self) -> Exhibit:
        """The boundaries as one-sided p-values."""
        return boundary_tables.as_p_values(self._description) if self._plans else self._no_boundaries()

    def effects(self) -> Exhibit:
        """The boundaries as observed effects."""
        return boundary_tables.as_effects(self._description) if self._plans else self._no_boundaries()

    def off_schedule(self, shift: float = 0.2) -> Exhibit:
        """The boundary for benefit if the last look, or the final analysis, is early or late.

        ``shift`` is by how much, as a share of the smallest gap between two analyses.
        """
        if not 0 < shift < 1:
            raise InputError(f"shift: must be above 0 and below 1; got {shift!r}")
        return boundary_tables.off_schedule(self._description, shift) if self._shared() else self._no_boundaries()

    def conditional_power(self, z: Sequence[float] = (-1.5, 3.5)) -> Exhibit:
        """The chance of going on to show benefit, for interim values of ``z`` between two ends."""
        if len(set(z := as_numbers("z", z))) < 2:
            raise InputError("z: give two ends, such as (-1.5, 3.5)")
        if not self._shared():
            return self._no_boundaries()
        return boundary_tables.conditional_power(self._description, np.linspace(min(z), max(z), 41))

    def _shared(self) -> bool:
        return bool(self._plans and self._layout.looks) and "platform" not in self._layout.topics

    def _no_boundaries(self) -> Exhibit:
        return Exhibit(self.design).say("That needs boundaries on z which all arms share, and this design has none.")


def plot_gauge(design: Design, gauges: Sequence[Gauge], statistic: str | None, ax: Axes | None) -> Axes:
    by_name, layout = {gauge.measure: gauge for gauge in gauges}, description_of(design).layout
    if statistic is not None and statistic not in by_name:
        raise InputError(f"statistic: there is none called '{statistic}'; {suggest(statistic, by_name)}")
    gauge, axes = by_name[statistic] if statistic else gauges[0], plots.given_or_new(ax)
    draw_gauge(axes, gauge, layout.final_size)
    axes.set(xlabel=f"Analysis, by its planned {layout.look_unit}", ylabel=plots.wrap(gauge.measure))
    axes.legend()
    return axes
