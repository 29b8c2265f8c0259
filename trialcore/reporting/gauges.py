"""A real trial's evidence against its rules: the path so far, and this look's readings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialcore.analysis.results import Interim
from trialcore.display.charts import Style
from trialcore.display.text import probability, z_text
from trialcore.reporting import plots
from trialcore.stats.estimates import Estimate

Z = "z"
Boundary = Mapping[int, float | None]  # by look


class Path(NamedTuple):
    name: str  # none, if it is a gauge's only one
    style: Style
    values: Mapping[int, Estimate]  # by look


class Limit(NamedTuple):
    reason: str  # what crossing it leads to
    style: Style
    side: str  # one of > ≥ < ≤
    values: Boundary  # with the looks to come


class Gauge(NamedTuple):
    """A quantity that the rules read. Unless it is a z, it is a probability."""

    measure: str
    paths: Sequence[Path]
    limits: Sequence[Limit]


class Standing(NamedTuple):
    drawn: Sequence[Gauge]
    read: Sequence[Gauge]  # those that decide at this look


def recorded(result: Interim, key: str) -> dict[int, Estimate]:
    """A probability at each look whose record has it. Those of earlier releases have none."""
    found = ((look["look"], look.get("probabilities") or {}) for look in result.record["looks"])
    return {n: Estimate(*chances[key]) for n, chances in found if key in chances}


def exact(values: Iterable[tuple[int, float | None]]) -> dict[int, Estimate]:
    return {n: Estimate(value, 0.0) for n, value in values if value is not None}


def as_held(planned: Boundary, result: Interim, held: Boundary) -> dict[int, float | None]:
    """A boundary as it was at the looks that were held, and as it is planned for those to come."""
    return {**held, **{n: z for n, z in planned.items() if n > result.look}}


def _finite(values: Boundary) -> dict[int, float]:
    return {n: x for n, x in sorted(values.items()) if x is not None and math.isfinite(x)}


def readings(gauges: Sequence[Gauge], look: int) -> pd.DataFrame:
    rows = []
    for measure, paths, limits in gauges:
        for name, _, values in (path for path in paths if look in path.values):
            (value, se), is_z = values[look], measure.startswith(Z)
            lead = [f"{measure}: {name}" if name else measure, z_text(value, 3) if is_z else probability(value, se)]
            for reason, _, side, own in limits:
                if (limit := _finite(own).get(look)) is not None:
                    crossed = {">": value > limit, "≥": value >= limit, "<": value < limit, "≤": value <= limit}[side]
                    shown = z_text(limit, 3) if is_z else f"{limit:.10g}"
                    rows.append([*lead, reason, f"{side} {shown}", "YES" if crossed else "no"])
                    lead = ["", ""]
    return pd.DataFrame(rows, columns=["Evidence", "Now", "Rule", "Threshold", "Crossed"])


def _reach(gauge: Gauge) -> tuple[float, float]:
    """The ends of its axis. A probability's is stretched near 0 and 1, where thresholds lie."""
    limits = [x for limit in gauge.limits for x in _finite(limit.values).values()]
    if not gauge.measure.startswith(Z):
        edge = min([0.001, *(min(x, 1 - x) / 4 for x in limits if 0 < x < 1)])
        return edge, 1 - edge
    levels = [0, *(x for x in limits if abs(x) < 6), *(x for path in gauge.paths for x, _ in path.values.values())]
    return min(levels) - 0.7, max(levels) + 0.7


def _draw(axes: Axes, gauge: Gauge, look: int, end: int) -> None:
    is_z, (low, high) = gauge.measure.startswith(Z), _reach(gauge)
    if is_z:
        axes.axhline(0, color=plots.GREY, linewidth=0.5)
    else:
        axes.set_yscale("logit")
        axes.set_yticks(ticks := [0.01, 0.1, 0.5, 0.9, 0.99], [f"{x:g}" for x in ticks])
        axes.minorticks_off()
    for reason, style, side, own in gauge.limits:
        if values := _finite(own):
            x, y = list(values), np.clip(list(values.values()), *((-np.inf, np.inf) if is_z else (low, high)))
            axes.plot(x, y, label=reason, **style.line(markersize=4, linewidth=1))
            axes.fill_between(x, y, high if side in ">≥" else low, color=style.colour, alpha=0.15, linewidth=0)
    for name, style, found in gauge.paths:
        points = {**({0: 0.0} if is_z and found else {}), **{n: each.estimate for n, each in found.items()}}
        bold = style.line(markersize=8, linewidth=2, markevery=slice(int(is_z), None), zorder=3, clip_on=False)
        axes.plot(
            list(points), np.clip(list(points.values()), low, high), label=plots.label(name or "This trial"), **bold
        )
    if look:
        axes.axvline(look, color=plots.GREY, linewidth=0.8)
        place: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "xycoords": ("data", "axes fraction")}
        axes.annotate("this look", (look, 1), ha="center", va="bottom", size=9, **place)
    axes.set(xlim=(0, 1.03 * max(end, look)), ylim=(low, high))
    plots.as_count(axes.xaxis)


def gauge_figure(gauges: Sequence[Gauge], look: int, end: int, counted: str) -> Figure:
    """A panel for each, over the looks' scale up to ``end``. With a ``look`` of 0, none is marked."""
    columns = 1 + (len(gauges) > 3)
    rows = -(-len(gauges) // columns)
    figure, panels = plots.canvas(1.3 + rows * (2.3 if rows == 1 else 1.9), columns, rows, squeeze=False)
    for axes, gauge in zip(panels.flat, gauges, strict=False):
        _draw(axes, gauge, look, end)
        axes.set_title(plots.wrap(gauge.measure, 76 // columns), loc="left", pad=19 if look else 6)
    for axes in panels.flat[len(gauges) :]:
        axes.axis("off")
    for axes in panels[-1]:
        axes.set_xlabel(f"Look, by its planned {counted}")
    shown = {name: line for axes in panels.flat for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(shown.values(), shown, loc="outside lower center", ncols=2 + (max(map(len, shown), default=0) < 26))
    return figure
