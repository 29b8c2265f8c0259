"""The colours of all figures, and the plots that results draw of themselves. matplotlib is loaded only for those."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Style(NamedTuple):
    """How an arm or a decision looks in every figure. All but the colour is there for grey print."""

    colour: str
    marker: str
    dashes: str
    hatch: str

    def line(self, **others: object) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dashes, "markersize": 5, **others}

    def curve(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes}

    def fill(self) -> dict[str, Any]:
        return {"facecolor": self.colour, "hatch": self.hatch, "edgecolor": "white", "linewidth": 0}


# Mostly from Okabe and Ito's palette and Paul Tol's, for colour-blind readers. No arm has a decision's colour.
BLUE, GREY = "#0072B2", "#6b7280"
ARMS = (
    Style("#4b5563", "o", "-", ""),
    Style(BLUE, "s", "--", "//"),
    Style("#CC79A7", "P", "-.", ".."),
    Style("#56B4E9", "X", ":", "\\\\"),
    Style("#882255", "*", "-", "xx"),
    Style("#8c6d31", "p", "--", "--"),
    Style("#AA4499", "h", "-.", "||"),
    Style("#a3a3a3", "<", ":", "++"),
    Style("#000000", ">", "--", "oo"),
    Style("#c9b458", "d", "-", "**"),
)
BENEFIT = Style("#009E73", "^", "-", "")
HARM = Style("#D55E00", "v", "-", "xx")
FUTILITY = Style("#E69F00", "D", "--", "//")
EQUIVALENCE = Style("#332288", "d", "-.", "..")
UNDECIDED = Style("#c4c8ce", "_", ":", "")
SERIES = (ARMS[1], ARMS[0], *ARMS[2:])  # for curves that are neither
WIDTH = 7.2
ERROR_BARS = "bars are two Monte Carlo errors"

Span = tuple[float, float, float]  # a value, and the low and high ends of its bar


def two_errors(value: tuple[float, float]) -> Span:
    estimate, se = value
    return estimate, estimate - 2 * se, estimate + 2 * se


def _axes(ax: "Axes | None", height: float) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _bars(spans: Sequence[Span]) -> list[list[float]]:
    return [[max(value - low, 0) for value, low, _ in spans], [max(high - value, 0) for value, _, high in spans]]


def intervals(ax: "Axes | None", rows: Sequence[tuple[str, Span]], label: str, mark: float | None = None) -> "Axes":
    """A labelled row for each value, the first on top. ``mark`` is a dotted line."""
    ax, spans = _axes(ax, 1 + 0.34 * len(rows)), [span for _, span in rows]
    ax.errorbar([span[0] for span in spans], range(len(rows)), xerr=_bars(spans), fmt="o", color=BLUE)
    ax.set_yticks(range(len(rows)), [textwrap.fill(name, 48) for name, _ in rows], parse_math=False)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlabel(label, parse_math=False)
    ax.grid(axis="x", alpha=0.3)
    if mark is not None:
        ax.axvline(mark, color=GREY, linestyle=":")
    return ax


def curves(
    ax: "Axes | None",
    lines: Mapping[str, Sequence[tuple[float | str, Span]]],
    labels: tuple[str, str],
    mark: float | None = None,
    styles: Mapping[str, Style] | None = None,
) -> "Axes":
    """A line for each name, through its values at each x. ``mark`` is a dotted line."""
    ax = _axes(ax, 3.6)
    for index, (name, points) in enumerate(lines.items()):
        places, spans = zip(*points, strict=True)
        style = (styles or {}).get(name, SERIES[index % len(SERIES)]).line()
        ax.errorbar(places, [span[0] for span in spans], _bars(spans), label=f" {name}", **style)
    ax.set_xlabel(labels[0], parse_math=False)
    ax.set_ylabel(labels[1].replace("; ", ";\n"), parse_math=False)
    ax.grid(alpha=0.3)
    if mark is not None:
        ax.axhline(mark, color=GREY, linestyle=":")
    for words in [*ax.get_xticklabels(), *(ax.legend(frameon=False, fontsize=9).get_texts() if any(lines) else ())]:
        words.set_parse_math(False)
    return ax
