"""Forest plots, with each row's figures beside it."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from trialcore.analysis import effects
from trialcore.reporting import plots


class Row(NamedTuple):
    name: str
    estimate: float | None
    ci: tuple[float, float] | None
    arm: int = 1  # whose colour it has


def forest(rows: Sequence[Row], scale: str, no_effect: float, sides: tuple[str, str] = ("", "")) -> Figure:
    """A ratio's axis is logarithmic. ``sides`` say what lies to the left of no effect, and to its right."""
    names = [plots.wrap(plots.clipped(row.name, 76), 38) for row in rows]
    step = 0.4 if any("\n" in name for name in names) else 0.24
    margin = 1.2 if any(sides) else 0.9
    figure, axes = plots.canvas(margin + step * len(rows))
    for at, (_, estimate, ci, arm) in enumerate(rows):
        style = plots.arm(arm)
        if ci:
            axes.plot(effects.drawn(estimate, ci), [at, at], color=style.colour)
        if estimate is not None:
            axes.plot(estimate, at, color=style.colour, marker=style.marker, markersize=7)
    axes.axvline(no_effect, color="black", linewidth=0.8)
    if no_effect == 1:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high / low < 12 else (1, 3) if high / low < 300 else (1,))
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params(axis="x", nbins=5)
    if any(sides):  # each needs room
        low, high = axes.get_xlim()
        reach = max(high, 1 / low) if no_effect == 1 else max(high - no_effect, no_effect - low)
        axes.set_xlim((1 / reach, reach) if no_effect == 1 else (no_effect - reach, no_effect + reach))
        for words, x, align in zip((f"← {sides[0]}", f"{sides[1]} →"), (0.48, 0.52), ("right", "left"), strict=True):
            axes.text(x, 1.02, plots.wrap(words, 20), transform=axes.transAxes, ha=align, va="bottom", size=9)
    axes.set_yticks(range(len(rows)), names, size=9.5)
    axes.set(xlabel=plots.wrap(scale, 50), ylim=(len(rows) - 0.4, -0.6))
    beside, digits = axes.secondary_yaxis("right"), max(effects.decimals(row.ci) for row in rows)
    digits = 3 if no_effect == 0.5 else digits  # as the tables have an index
    beside.set_yticks(range(len(rows)), [effects.figure(row.estimate, row.ci, digits) for row in rows], size=9.5)
    for each in (axes, beside):
        each.tick_params(axis="y", length=0)
        each.spines[["left", "right"]].set_visible(False)
    return figure
