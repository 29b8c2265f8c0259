"""Flow diagrams: a ladder of steps, each of which may lead off to the side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from trialcore.reporting.plots import GREY, WIDTH, wrap

GOOD, BAD, NEUTRAL = "#d5efe4", "#fbe0d0", "#fdf0cf"
_LINE, _PAD, _GAP = 0.17, 0.16, 0.3  # inches
_ARROW = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}


class Step(NamedTuple):
    """A stage; or, with ``then``, a question and what follows a yes."""

    text: str
    then: str = ""
    colour: str = NEUTRAL


def _sheet(height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.axis("off")
    return figure, axes


def _box(axes: Any, text: str, left: float, width: float, top: float, height: float, colour: str) -> None:
    style = "round,pad=0,rounding_size=0.06"
    axes.add_patch(FancyBboxPatch((left, top), width, height, boxstyle=style, fc=colour, ec=GREY, lw=0.8))
    axes.text(left + width / 2, top + height / 2, text, ha="center", va="center")


def consort_diagram(trunk: Sequence[str], columns: Sequence[Sequence[str]]) -> Figure:
    """Stages that everyone passes, and then a column of stages for each arm."""
    rows = [[text] for text in trunk] + [
        [wrap(text, 76 // len(row)) for text in row] for row in zip(*columns, strict=True)
    ]
    heights = [_PAD + _LINE * (1 + max(text.count("\n") for text in row)) for row in rows]
    figure, axes = _sheet(sum(heights) + _GAP * (len(rows) - 1) + 0.2)
    top, width, above = 0.1, WIDTH / len(columns) - 0.2, [WIDTH / 2]
    for index, (row, height) in enumerate(zip(rows, heights, strict=True)):
        centres = [WIDTH * (k + 0.5) / len(row) for k in range(len(row))]
        for k, (text, centre) in enumerate(zip(row, centres, strict=True)):
            _box(axes, text, centre - width / 2, width, top, height, "#dcebf7" if index <= len(trunk) else "white")
            if index:
                axes.annotate("", (centre, top), (above[k % len(above)], top - _GAP), arrowprops=_ARROW)
        top, above = top + height + _GAP, centres
    return figure


def flow_diagram(steps: Sequence[Step]) -> Figure:
    texts = [(wrap(step.text, 48), wrap(step.then, 29)) for step in steps]
    heights = [_PAD + _LINE * (1 + max(text.count("\n") for text in pair)) for pair in texts]
    total = sum(heights) + _GAP * (len(steps) - 1) + 0.2
    figure, axes = _sheet(total)
    top = 0.1
    for index, (step, (text, then), height) in enumerate(zip(steps, texts, heights, strict=True)):
        _box(axes, text, 0.05, 4.0, top, height, "white" if then else "#dcebf7")
        if then:
            _box(axes, then, 4.6, 2.55, top, height, step.colour)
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
