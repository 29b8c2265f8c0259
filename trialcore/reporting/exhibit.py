"""`Exhibit`: sentences, tables and figures that answer one question, ready for a page."""

import html
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from trialcore.designs.base import Design
from trialcore.display.tables import Shown, Table
from trialcore.display.text import escape
from trialcore.errors import InputError
from trialcore.locations import sources
from trialcore.reporting import markup

ERRORS = "Monte Carlo errors in brackets."
_MOST_ROWS = 14  # of a table that the site shows unfolded
_display: Callable[..., Any] = display


def put_on_page(content: Mapping[str, str], **about: object) -> None:
    """``about`` tells the build what kind of output this is, so that it can number it and print it in any format."""
    _display(content, raw=True, metadata={"trialcore": about})


def put_style_on_page() -> None:
    style = (sources() / "book" / "_static" / "report.css").read_text(encoding="utf-8")
    put_on_page({"text/html": f"<style>{style}</style>"}, kind="style")


class Paragraphs(NamedTuple):
    markdown: str
    about: Mapping[str, object]

    def show(self) -> None:
        put_on_page({"text/markdown": self.markdown}, **self.about)

    def __str__(self) -> str:
        unmarked = re.sub(r"</?span>|\*\*|(?m:^> |^#+ )", "", self.markdown)
        return html.unescape(re.sub(r"\n(?![\n-])(?<!\n\n)", " ", unmarked))


class CaptionedTable(NamedTuple):
    table: pd.DataFrame
    caption: str
    folded: bool

    def show(self) -> None:
        rows = markup.table_rows(self.table)
        content = {"text/html": markup.table_html(rows, self.caption, self.folded)}
        put_on_page(content, kind="table", caption=self.caption, rows=rows)

    def __str__(self) -> str:
        return f"{self.caption}\n{self.table.to_string(index=False)}"


class CaptionedFigure(NamedTuple):
    figure: Figure
    caption: str
    described: str  # for a reader who cannot see it

    def show(self) -> None:
        content = {"text/html": markup.figure_html(self.figure, self.caption, self.described)}
        put_on_page(content, kind="figure", caption=self.caption)

    def __str__(self) -> str:
        return f"[Figure: {self.caption}]"


class OnScreen(NamedTuple):
    """HTML for the site, which a PDF and a Word file leave out."""

    html: str

    def show(self) -> None:
        put_on_page({"text/html": self.html}, kind="screen")

    def __str__(self) -> str:
        return "[Sliders, which need a browser]"


class Result(Shown):
    """Gives a class with `exhibit` its display in Jupyter, its place in a report, and its plain text."""

    def exhibit(self) -> "Exhibit":
        raise NotImplementedError

    def _ipython_display_(self) -> None:
        put_style_on_page()
        for item in self.exhibit().items:
            item.show()

    def _tables(self) -> list[Table]:
        tables = ((caption, markup.table_rows(table)) for caption, table in self.exhibit().tables.items())
        return [Table(caption, rows[0], rows[1:]) for caption, rows in tables]

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.exhibit().items))


class Exhibit(Result):
    """Sentences, tables and figures that answer one question about a design.

    It shows itself in a notebook, `print` gives it as plain text, and `Chapter.show` puts it in a report.
    """

    def __init__(self, design: Design) -> None:
        self.design: Any = design
        self.items: list[Paragraphs | CaptionedTable | CaptionedFigure | OnScreen] = []

    def exhibit(self) -> "Exhibit":
        return self

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By caption, with each cell as it is printed."""
        return {item.caption: item.table for item in self.items if isinstance(item, CaptionedTable)}

    @property
    def figures(self) -> dict[str, Figure]:
        """By caption, as matplotlib figures."""
        return {item.caption: item.figure for item in self.items if isinstance(item, CaptionedFigure)}

    @property
    def warnings(self) -> list[str]:
        """As plain text."""
        return [str(item) for item in self.items if isinstance(item, Paragraphs) and item.about.get("warning")]

    def to_frame(self) -> pd.DataFrame:
        """Its first table."""
        if not self.tables:
            raise InputError("this exhibit has no table; print it to see what it has")
        return next(iter(self.tables.values()))

    # The package fills it with these. Text is Markdown, in which a user's words must have gone through `escape`.

    def say(self, *paragraphs: str, **about: object) -> "Exhibit":
        if text := "\n\n".join(inspect.cleandoc(paragraph) for paragraph in paragraphs if paragraph):
            self.items.append(Paragraphs(text, about))
        return self

    def bullets(self, items: Iterable[str]) -> "Exhibit":
        return self.say("\n".join(f"- {' '.join(item.split())}" for item in items if item))

    def labelled(self, facts: Mapping[str, str]) -> "Exhibit":
        return self.bullets(f"**{escape(label)}:** {escape(fact)}" for label, fact in facts.items())

    def warn(self, text: str) -> "Exhibit":
        return self.say(textwrap.indent(f"**Warning.** {' '.join(text.split())}", "> "), warning=True)

    def table(self, table: pd.DataFrame, caption: str, folded: bool | None = None) -> "Exhibit":
        self.items.append(CaptionedTable(table, caption, len(table) > _MOST_ROWS if folded is None else folded))
        return self

    def figure(self, figure: Figure, caption: str, described: str = "") -> "Exhibit":
        self.items.append(CaptionedFigure(figure, caption, described))
        return self

    def include(self, *others: Result) -> "Exhibit":
        for other in others:
            self.items += other.exhibit().items
        return self
