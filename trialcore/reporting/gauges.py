"""A trial's evidence against its rules: the path so far, and one analysis's readings."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialcore.designs.decisions import Threshold
from trialcore.display.charts import Style
from trialcore.display.text import probability, z_text
from trialcore.reporting import plots
from trialcore.stats.estimates import Estimate


class Path(NamedTuple):
    name: str  # none, if it is a gauge's only one
    style: Style
    values: Mapping[int, Estimate]  # by the planned size of each analysis


class Gauge(NamedTuple):
    """A statistic that the rules read, with its values in one trial."""

    measure: str
    kind: str  # as a `Statistic` has it
    paths: Sequence[Path]
    thresholds: Sequence[Threshold]

    def value_text(self, value: Estimate, z_digits: int = 3) -> str:
        if self.kind == "probability":
            return probability(*value)
        return z_text(value.estimate, z_digits if self.kind == "z" else 1)

    def threshold_text(self, value: float, z_digits: int = 3) -> str:
        return z_text(value, z_digits) if self.kind == "z" else f"{value:.10g}"


def readings(gauges: Sequence[Gauge], look: int) -> pd.DataFrame:
    rows = []
    for gauge in gauges:
        for name, _, values in gauge.paths:
            if look not in values:
                continue
            reading = [f"{gauge.measure}: {name}" if name else gauge.measure, gauge.value_text(values[look])]
            for threshold in gauge.thresholds:
                if look in threshold.in_force():
                    shown = f"{threshold.side} {gauge.threshold_text(threshold.in_force()[look])}"
                    crossed = threshold.is_crossed(values[look].estimate, look)
                    rows.append([*reading, threshold.reason, shown, "YES" if crossed else "no"])
                    reading = ["", ""]
    return pd.DataFrame(rows, columns=["Evidence", "Now", "Rule", "Threshold", "Crossed"])


def _reach(gauge: Gauge) -> tuple[float, float]:
    """The ends of its axis. A probability's is stretched near 0 and 1, where thresholds lie."""
    limits = [x for threshold in gauge.thresholds for x in threshold.in_force().values()]
    if gauge.kind == "probability":
        edge = min([0.001, *(min(x, 1 - x) / 4 for x in limits if 0 < x < 1)])
        return edge, 1 - edge
    levels = [0, *(x for x in limits if abs(x) < 6), *(x for path in gauge.paths for x, _ in path.values.values())]
    return min(levels) - 0.7, max(levels) + 0.7


def draw_gauge(axes: Axes, gauge: Gauge, end: int) -> None:
    """Over the looks' scale, up to ``end``."""
    is_z, (low, high) = gauge.kind == "z", _reach(gauge)
    if is_z:
        axes.axhline(0, color=plots.GREY, linewidth=0.5)
    else:
        axes.set_yscale("logit")
        axes.set_yticks(ticks := [0.01, 0.1, 0.5, 0.9, 0.99], [f"{x:g}" for x in ticks])
        axes.minorticks_off()
    for threshold in gauge.thresholds:
        if values := threshold.in_force():
            sizes, levels = list(values), np.array(list(values.values()))
            if not is_z:
                levels = levels.clip(low, high)
            axes.plot(sizes, levels, label=threshold.reason, **threshold.style.line(markersize=4, linewidth=1))
            beyond = high if threshold.side in ">≥" else low
            axes.fill_between(sizes, levels, beyond, color=threshold.style.colour, alpha=0.15, linewidth=0)
    for name, style, found in gauge.paths:
        points = {size: each.estimate for size, each in found.items()}
        marked = slice(None)
        if is_z and points:  # z starts from nothing
            points, marked = {0: 0.0} | points, slice(1, None)
        bold = style.line(
            markersize=8 if len(found) < 12 else 3, linewidth=2, markevery=marked, zorder=3, clip_on=False
        )
        label = plots.label(name or "This trial")
        axes.plot(list(points), np.clip(list(points.values()), low, high), label=label, **bold)
    axes.set(xlim=(0, 1.03 * end), ylim=(low, high))
    plots.as_count(axes.xaxis)


def _mark_look(axes: Axes, look: int) -> None:
    axes.axvline(look, color=plots.GREY, linewidth=0.8)
    place: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "xycoords": ("data", "axes fraction")}
    axes.annotate("this look", (look, 1), ha="center", va="bottom", size=9, **place)


def gauge_figure(gauges: Sequence[Gauge], end: int, counted: str, look: int | None = None) -> Figure:
    """A panel for each, with any ``look`` marked."""
    columns = 2 if len(gauges) > 3 else 1
    rows = -(-len(gauges) // columns)
    figure, panels = plots.canvas(1.3 + rows * (2.3 if rows == 1 else 1.9), columns, rows, squeeze=False)
    for axes, gauge in zip(panels.flat, gauges, strict=False):
        draw_gauge(axes, gauge, max(end, look or 0))
        if look:
            _mark_look(axes, look)
        axes.set_title(plots.wrap(gauge.measure, 76 // columns), loc="left", pad=19 if look else 6)
    for axes in panels.flat[len(gauges) :]:
        axes.axis("off")
    for axes in panels[-1]:
        axes.set_xlabel(f"Look, by its planned {counted}")
    shown = {name: line for axes in panels.flat for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    short_names = max(map(len, shown), default=0) < 26
    figure.legend(shown.values(), shown, loc="outside lower center", ncols=3 if short_names else 2)
    return figure
