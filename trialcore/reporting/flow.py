"""Flow diagrams: a ladder of steps, each of which may lead off to the side."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from trialcore.designs.decisions import Step
from trialcore.display.charts import GREY, WIDTH
from trialcore.reporting.plots import arm, wrap

_LINE, _PAD, _GAP = 0.17, 0.16, 0.3  # inches
_ARROW = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}


def _sheet(height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.axis("off")
    return figure, axes


def _box(axes: Axes, text: str, left: float, width: float, top: float, height: float, colour: str, tint: float) -> None:
    shape, fill = "round,pad=0,rounding_size=0.06", to_rgba(colour, tint)
    axes.add_patch(FancyBboxPatch((left, top), width, height, boxstyle=shape, fc=fill, ec=colour, lw=1))
    axes.text(left + width / 2, top + height / 2, text, ha="center", va="center", size=10)


def branching_diagram(trunk: Sequence[str], columns: Sequence[Sequence[str]], end: Sequence[str] = ()) -> Figure:
    """Stages that everyone passes, a column of stages for each arm, and then any that the arms share again."""
    width, letters = min(WIDTH / len(columns) - 0.12, 3.2), min(80 // len(columns) - 2, 36)
    by_arm = [
        ["\n".join(wrap(line, letters) for line in text.split("\n")) for text in row]
        for row in zip(*columns, strict=True)
    ]
    rows = [*([wrap(text, 60)] for text in trunk), *by_arm, *([wrap(text, 60)] for text in end)]
    heights = [_PAD + _LINE * (1 + max(text.count("\n") for text in row)) for row in rows]
    figure, axes = _sheet(sum(heights) + _GAP * (len(rows) - 1) + 0.2)
    top, above = 0.1, list[float]()
    for row, height in zip(rows, heights, strict=True):
        centres = [WIDTH * (k + 0.5) / len(row) for k in range(len(row))]
        forks = bool(above) and len(above) != len(centres)
        if forks:
            axes.vlines(above, top - _GAP, top - _GAP / 2, GREY, linewidth=1)
            axes.hlines(top - _GAP / 2, min(above + centres), max(above + centres), GREY, linewidth=1)
        for k, (text, centre) in enumerate(zip(row, centres, strict=True)):
            wide, colour = (width, arm(k).colour) if len(row) > 1 else (5.2, GREY)
            _box(axes, text, centre - wide / 2, wide, top, height, colour, 0.14 if len(row) > 1 else 0)
            if above:
                axes.annotate("", (centre, top), (centre, top - _GAP / (1 + forks)), arrowprops=_ARROW)
        top, above = top + height + _GAP, centres
    return figure


def flow_diagram(steps: Sequence[Step]) -> Figure:
    texts = [(wrap(step.text, 48), wrap(step.then, 29)) for step in steps]
    heights = [_PAD + _LINE * (1 + max(text.count("\n") for text in pair)) for pair in texts]
    total = sum(heights) + _GAP * (len(steps) - 1) + 0.2
    figure, axes = _sheet(total)
    top = 0.1
    for index, (step, (text, then), height) in enumerate(zip(steps, texts, heights, strict=True)):
        _box(axes, text, 0.05, 4.0, top, height, GREY, 0 if then else 0.12)
        if then:
            _box(axes, then, 4.6, 2.55, top, height, step.style.colour, 0.25)
            axes.annotate("", (4.6, top + height / 2), (4.05, top + height / 2), arrowprops=_ARROW)
            axes.text(4.3, top + height / 2 - 0.06, "yes", ha="center", color=GREY, size=9)
        top += height
        if index < len(steps) - 1:
            axes.annotate("", (2.05, top + _GAP), (2.05, top), arrowprops=_ARROW)
            axes.text(2.15, top + _GAP / 2, "no" if then else "", va="center", color=GREY, size=9)
        top += _GAP
    return figure


def rule_table(steps: Sequence[Step]) -> pd.DataFrame:
    """What `flow_diagram` draws, as text."""
    rows = [[str(number), step.text, step.then] for number, step in enumerate(steps, start=1)]
    return pd.DataFrame(rows, columns=["Step", "Action or question", "If yes"])
