"""Flow diagrams: a ladder of steps, each of which may lead off to the side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from trialcore.reporting.plots import GREY, WIDTH, wrap

GOOD, BAD, NEUTRAL = "#d5efe4", "#fbe0d0", "#fdf0cf"
_LINE, _PAD, _GAP = 0.17, 0.16, 0.3  # inches


class Step(NamedTuple):
    """A stage; or, with ``then``, a question and what follows a yes."""

    text: str
    then: str = ""
    colour: str = NEUTRAL


def flow_diagram(steps: Sequence[Step], yes: str = "yes", no: str = "no") -> Figure:
    texts = [(wrap(step.text, 48), wrap(step.then, 29)) for step in steps]
    heights = [_PAD + _LINE * (1 + max(text.count("\n") for text in pair)) for pair in texts]
    total = sum(heights) + _GAP * (len(steps) - 1) + 0.2
    figure = Figure(figsize=(WIDTH, total))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(total, 0))
    axes.axis("off")
    arrow: dict[str, Any] = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}

    def box(text: str, left: float, width: float, top: float, height: float, colour: str) -> None:
        style = "round,pad=0,rounding_size=0.06"
        axes.add_patch(FancyBboxPatch((left, top), width, height, boxstyle=style, fc=colour, ec=GREY, lw=0.8))
        axes.text(left + width / 2, top + height / 2, text, ha="center", va="center")

    top = 0.1
    for index, (step, (text, then), height) in enumerate(zip(steps, texts, heights, strict=True)):
        box(text, 0.05, 4.0, top, height, "white" if then else "#dcebf7")
        if then:
            box(then, 4.6, 2.55, top, height, step.colour)
            axes.annotate("", (4.6, top + height / 2), (4.05, top + height / 2), arrowprops=arrow)
            axes.text(4.3, top + height / 2 - 0.06, yes, ha="center", color=GREY, size=9)
        top += height
        if index < len(steps) - 1:
            axes.annotate("", (2.05, top + _GAP), (2.05, top), arrowprops=arrow)
            axes.text(2.15, top + _GAP / 2, no if then else "", va="center", color=GREY, size=9)
        top += _GAP
    return figure
