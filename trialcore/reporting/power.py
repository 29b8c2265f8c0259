"""`power_curve`: power as the effect grows, or as the trial does."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from trialcore.designs.base import MAX_TRIALS, Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.display.text import chance, effect_text, escape, listing, with_error
from trialcore.errors import InputError, as_numbers, check_whole
from trialcore.reporting import plots
from trialcore.reporting.characteristics import NO_PLANNED_EFFECT
from trialcore.reporting.exhibit import ERRORS, Exhibit, Result
from trialcore.reporting.result_tables import result_table
from trialcore.reporting.sample_size import drift_by_theory
from trialcore.reporting.scenarios import name_of, or_planned, run_scenario, run_scenarios, trials_for_a_curve
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import is_possible


def power_curve(
    design: DesignSource,
    *,
    effects: Sequence[float] | None = None,
    sizes: Sequence[float] | None = None,
    trials: int | None = None,
) -> "PowerCurve":
    """Power as the effect grows or, given ``sizes``, as the trial does.

    Parameters
    ----------
    effects
        Multiples of the planned effect, such as ``[0, 0.5, 1, 1.5]``. A negative one is harm. With a non-inferiority
        margin, what is multiplied is the distance from the margin.
    sizes
        Maximum sample sizes, which are rounded. The looks keep their share of each, and the thresholds stay.
    trials
        For each point. By default the design's own number, or fewer if it is slow to simulate.

    A point that the design cannot take is left out, and the result says so.
    """
    loaded = load_design(design)
    description = description_of(loaded)
    if effects is not None and sizes is not None:
        raise InputError("power_curve: give effects or sizes, but not both")
    check_whole("trials", trials, 1, MAX_TRIALS)
    trials = trials or trials_for_a_curve(loaded, chunks=5)
    if sizes is None:
        multiples = None if effects is None else as_numbers("effects", effects)
        label, points = description.effect_curve(multiples)
        runs = dict(zip(points, run_scenarios(loaded, points.values(), trials), strict=True))
        left_out = [times for times in multiples or () if not description.effect_curve([times]).points]
        return PowerCurve(loaded, label, runs, {}, left_out)

    lead, null = description.stress.lead, description.stress.null
    wanted = sorted({round(size) for size in as_numbers("sizes", sizes)})
    resized = {
        size: load_design(loaded, description.resized(size))
        for size in wanted
        if is_possible(loaded, description.resized(size), lead)
    }
    if or_planned(loaded, None).is_null():
        resized = {}
    return PowerCurve(
        loaded,
        "Most patients",
        {size: run_scenario(each, lead, trials) for size, each in resized.items()},
        {size: run_scenario(each, null, trials) for size, each in resized.items()},
        left_out=[size for size in wanted if size not in resized],
    )


class PowerCurve(Result):
    """What `power_curve` returns. It shows as a picture and a table."""

    def __init__(
        self,
        design: Design,
        label: str,
        runs: Mapping[float, Run],
        nulls: Mapping[float, Run],
        left_out: Sequence[float],
    ) -> None:
        self.design, self._description = design, description_of(design)
        self._label, self._runs, self._left_out = label, runs, left_out
        self._nulls = nulls  # at each size; there are none along the effect
        self._metric = self._description.planned_power()[0] if nulls else self._description.stress.power

    def to_frame(self) -> pd.DataFrame:
        """A row for each ``effect`` or ``max_n``: its ``power``, every metric, and each one's error as NAME_se."""
        rows = []
        for place, run in self._runs.items():
            row, metrics = {"max_n" if self._nulls else "effect": place}, run.metrics()
            for name, (estimate, se) in {"power": metrics[self._metric], **metrics}.items():
                if not (self._nulls and name.startswith("stop_at.")):  # whose names change with the size
                    row |= {name: estimate, f"{name}_se": se}
            rows.append(row)
        return pd.DataFrame(rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Power, within two Monte Carlo errors."""
        if not self._runs:
            raise InputError("the design can take none of this curve's points, so there is nothing to plot")
        axes = plots.given_or_new(ax)
        plots.band(axes, list(self._runs), [run.metrics()[self._metric] for run in self._runs.values()], plots.BENEFIT)
        axes.set(xlabel=plots.wrap(self._label, 80), ylabel="Power", ylim=(0, 1.03))
        plots.as_percent(axes.yaxis)
        return axes

    def exhibit(self) -> Exhibit:
        if not self._runs:
            has_no_effect = or_planned(self.design, None).is_null()
            said = NO_PLANNED_EFFECT if has_no_effect else "The design can take none of this curve's points."
            return Exhibit(self.design).say(said)
        exhibit = self._along_the_size() if self._nulls else self._along_the_effect()
        if self._left_out:
            exhibit.say(
                f"The design cannot take {listing(f'{each:,g}' for each in self._left_out)}, so the curve omits that."
            )
        return exhibit

    def _along_the_effect(self) -> Exhibit:
        runs, places, stops = list(self._runs.values()), list(self._runs), bool(self._description.layout.looks)
        metrics, across = [run.metrics() for run in runs], plots.wrap(self._label)
        figure, (panels,) = plots.canvas(3.4, 2 if stops else 1, squeeze=False)
        for number, (metric, name) in enumerate(self._description.result_labels().items()):
            style = plots.RESULTS.get(metric, plots.SERIES[number])
            plots.band(panels[0], places, [each[metric] for each in metrics], style, plots.label(name))
        panels[0].set(xlabel=across, ylabel="Probability", ylim=(0, 1.03))
        plots.as_percent(panels[0].yaxis)
        if stops:
            plots.band(panels[1], places, [each["mean_n"] for each in metrics], plots.SERIES[0])
            panels[1].set(xlabel=across, ylabel="Mean patients enrolled", ylim=(0, 1.03 * self.design.max_n))
        plots.legend_below(figure, panels[0])
        exhibit = Exhibit(self.design).figure(figure, "Results as the effect grows. Bands are two Monte Carlo errors.")
        names = [
            effect_text(x) if self._description.layout.own_endpoint else f"{x:g}".replace("-", "−") for x in places
        ]
        caption = f"The same results as a table, from {len(runs[0].trials):,} trials a row. {ERRORS}"
        return exhibit.table(result_table(runs, names, self._label), caption)

    def _along_the_size(self) -> Exhibit:
        design, description, exhibit = self.design, self._description, Exhibit(self.design)
        lead, arm = run_scenario(design, description.stress.lead), description.planned_power()[1]
        exhibit.say(
            f"""**With at most {design.max_n:,} patients, the power{f" of {escape(arm)}" if arm else ""} in the scenario
            “{escape(name_of(design, lead.scenario))}” is {chance(lead.metrics()[self._metric])}.**"""
        )
        figure, axes = plots.canvas(3.2)
        power, se = np.transpose([run.metrics()[self._metric] for run in self._runs.values()])
        drift, plans = drift_by_theory(design), description.boundary_plans()
        if drift > 0:
            line = np.linspace(0, 1.08 * max(self._runs), 60)[1:]
            axes.plot(
                line, [plans[0].power(drift * math.sqrt(size / design.max_n)) for size in line], label="Normal theory"
            )
        marks = "o" if drift > 0 else "o-"
        axes.errorbar(list(self._runs), power, 2 * se, fmt=marks, color="black", markersize=4, label="Simulated")
        axes.axvline(design.max_n, color=plots.GREY, linestyle=":", linewidth=1, label="This design")
        axes.set(xlabel=self._label, ylabel="Power", xlim=(0, None), ylim=(0, 1.02))
        plots.as_percent(axes.yaxis)
        plots.as_count(axes.xaxis)
        plots.legend_below(figure, axes)
        exhibit.figure(figure, "Power as the size grows. Bars are two Monte Carlo errors.")
        rows = []
        for size, run in self._runs.items():
            planned, null = run.metrics(), self._nulls[size].metrics()
            rows.append(
                {
                    self._label: f"{size:,}",
                    "Power": with_error(planned[self._metric]),
                    "Mean size": with_error(planned["mean_n"], 0),
                    "Any false win": with_error(null["success"]),
                    "Mean size then": with_error(null["mean_n"], 0),
                }
            )
        caption = (
            f"From {len(run.trials):,} trials a cell. The last two columns are with {description.stress.null_name}."
        )
        return exhibit.table(pd.DataFrame(rows), f"{caption} {ERRORS}")
