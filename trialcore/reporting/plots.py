"""The look of every figure, and the kinds of figure that several chapters draw."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from trialcore.display.charts import ARMS, WIDTH, Style
from trialcore.display.charts import BENEFIT as BENEFIT
from trialcore.display.charts import BLUE as BLUE
from trialcore.display.charts import EQUIVALENCE as EQUIVALENCE
from trialcore.display.charts import FUTILITY as FUTILITY
from trialcore.display.charts import GREY as GREY
from trialcore.display.charts import HARM as HARM
from trialcore.display.charts import SERIES as SERIES
from trialcore.display.charts import UNDECIDED as UNDECIDED
from trialcore.stats.arrays import Array

RESULTS = {"success": BENEFIT, "harm": HARM, "equivalence": EQUIVALENCE, "futility": FUTILITY}  # by metric
DEATH: dict[str, Any] = {"facecolor": "white", "edgecolor": "black", "hatch": "xxxx", "linewidth": 0.6}

mpl.rcParams.update(
    {
        "text.parse_math": False,  # a name may hold dollar signs
        "font.size": 10.5,
        "axes.titlesize": 10.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=[each.colour for each in SERIES]),
        "hatch.linewidth": 0.6,
        "legend.frameon": False,
        "legend.fontsize": 10,
    }
)


def canvas(height: float = 3.6, columns: int = 1, rows: int = 1, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def given_or_new(axes: Axes | None, height: float = 3.3) -> Axes:
    """For a result's ``plot``. pyplot makes the new ones, so that a notebook shows them."""
    return axes or pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]


def wrap(text: str, width: int = 36) -> str:
    """Break lines, but not within a comparison."""
    return textwrap.fill(re.sub(r" ([<>≥≤]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text), width)


def clipped(text: str, width: int) -> str:
    """Without its middle, since names that are alike tend to differ at their ends."""
    return text if len(text) <= width else f"{text[: width // 3]}…{text[width // 3 + 1 - width :]}"


def arm(number: int) -> Style:
    return ARMS[number % len(ARMS)]


def label(name: str) -> str:
    """A user's name for a legend, from which matplotlib would drop one that starts with an underscore."""
    return f" {name}"


def legend_below(figure: Figure, axes: Axes, columns: int = 3) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def label_bars(axes: Axes, bars: BarContainer, texts: Sequence[str]) -> None:
    """On a pale ground, so that they can be read on any fill."""
    ground = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    for bar, text in zip(bars, texts, strict=True):
        if text:
            axes.annotate(text, tuple(bar.get_center()), ha="center", va="center", size=9.5, bbox=ground)


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def as_count(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def threshold(axes: Axes, level: float, label: str, colour: str = GREY) -> None:
    axes.axhline(level, color=colour, linewidth=1, linestyle=":", label=label)


def band(axes: Axes, x: Sequence[float], values: Sequence[tuple[float, float]], style: Style, name: str = "") -> None:
    """A curve through simulated figures, within two Monte Carlo errors."""
    value, se = np.transpose(values)
    axes.fill_between(x, value - 2 * se, value + 2 * se, color=style.colour, alpha=0.25, linewidth=0)
    axes.plot(x, value, label=name, **style.line())


def heatmap(
    values: Array, columns: Sequence[str], rows: Sequence[str], labels: tuple[str, str], digits: int = 2
) -> Figure:
    """A grid of values, printed in their cells, with the first row at the bottom. Probabilities share one scale."""
    figure, axes = canvas(1.1 + 0.42 * len(rows))
    low, high = (0, 1) if values.min() >= 0 and values.max() <= 1 else (values.min(), values.max())
    axes.imshow(values, origin="lower", aspect="auto", cmap="Blues", vmin=low, vmax=high)
    size = min(10, 100 / len(columns))
    for (row, column), value in np.ndenumerate(values):
        ink = "white" if value > low + 0.6 * (high - low) else "black"
        axes.text(column, row, f"{value:,.{digits}f}", ha="center", va="center", color=ink, size=size)
    axes.set_xticks(range(len(columns)), columns, size=size)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(xlabel=labels[0], ylabel=wrap(labels[1], 12 + 5 * len(rows)))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def grid_heatmap(axes: Mapping[str, Sequence[str]], values: Array, digits: int) -> Figure:
    """Of a value for each combination of two settings, the first varying slowest."""
    (up, rows), (across, columns) = axes.items()
    return heatmap(values.reshape(len(rows), len(columns)), columns, rows, (across, up), digits)


def agreement(axes: Axes, published: Array, ours: Array, error: Array, title: str) -> None:
    """Our figures against published ones, on the line of equality."""
    ends = [min(published.min(), ours.min()), max(published.max(), ours.max())]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    axes.errorbar(published, ours, yerr=2 * error, fmt="o", markersize=3, linewidth=0.8)
    axes.set(xlabel="Published", ylabel="Simulated here", title=title)
