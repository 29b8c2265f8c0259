"""What a notebook holds in its hand: the design, its simulations, and ways to put things on the page."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from trialcore.designs.base import Design, Scenario
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.errors import InputError, suggest
from trialcore.locations import sources
from trialcore.reporting import markup
from trialcore.reporting.draft import drafted
from trialcore.simulation.run import Run, run_trials

Value = TypeVar("Value")
Output = tuple[dict[str, str], Mapping[str, object]]
show: Callable[..., Any] = display
_MOST_ROWS = 14


class Page:
    """One section of a design's report."""

    def __init__(self, family: str | None, design: DesignSource, quick: bool = False, **others: object) -> None:
        """``others`` are the notebook's further parameters, so that they are not taken for misspellings."""
        _refuse_unknown_parameters(["design", "quick", *others])
        if not isinstance(quick, bool):
            raise InputError(f"quick: must be True or False; got {quick!r}")
        self.given: Any = load_design(design)
        if family not in (None, self.given.family):
            raise InputError(f"design: this notebook is for the {family} family, not {self.given.family}")
        self.quick = quick
        self._held: list[Output] | None = None
        self.design: Any = drafted(self.given) if quick else self.given
        style = (sources() / "book" / "_static" / "report.css").read_text(encoding="utf-8")
        self.html(f"<style>{style}</style>", kind="style")

    def either(self, full: Value, quick: Value) -> Value:
        return quick if self.quick else full

    def runs(
        self, scenarios: Iterable[Scenario | Mapping[str, Any]], trials: int | None = None, design: Design | None = None
    ) -> list[Run]:
        design = design or self.design
        return run_trials(design, [load_scenario(design, scenario) for scenario in scenarios], trials, progress=True)

    def run(self, scenario: Scenario | Mapping[str, Any], trials: int | None = None) -> Run:
        return self.runs([scenario], trials)[0]

    def say(self, *paragraphs: str, **about: object) -> None:
        """Markdown. Users' text must have gone through `escape`."""
        text = "\n\n".join(inspect.cleandoc(paragraph) for paragraph in paragraphs if paragraph)
        if text:
            self._show({"text/markdown": text}, about)

    def bullets(self, items: Iterable[str]) -> None:
        self.say("\n".join(f"- {' '.join(item.split())}" for item in items if item))

    def warn(self, text: str) -> None:
        self.say(textwrap.indent(f"**Warning.** {' '.join(text.split())}", "> "), warning=True)

    def table(self, table: pd.DataFrame, caption: str, folded: bool | None = None) -> None:
        """On the site, a long one is folded away unless ``folded`` says otherwise. Documents print it whole."""
        rows = markup.table_rows(table)
        html = markup.table_html(rows, caption, len(table) > _MOST_ROWS if folded is None else folded)
        self.html(html, kind="table", caption=caption, rows=rows)

    def figure(self, figure: Figure, caption: str, described: str = "") -> None:
        self.html(markup.figure_html(figure, caption, described), kind="figure", caption=caption)

    def html(self, html: str, **about: object) -> None:
        self._show({"text/html": html}, about)

    def _show(self, content: dict[str, str], about: Mapping[str, object]) -> None:
        if self._held is None:
            show(content, raw=True, metadata={"trialcore": about})
        else:
            self._held.append((content, about))

    @contextmanager
    def withheld(self) -> Iterator[list[Output]]:
        """What is written within is kept off the page."""
        self._held = held = list[Output]()
        try:
            yield held
        finally:
            self._held = None

    @contextmanager
    def opened_by(self, opening: Callable[[], None]) -> Iterator[None]:
        """What is written within follows ``opening``, which is called last, and so can sum it up."""
        with self.withheld() as held:
            yield
        opening()
        for each in held:
            self._show(*each)


def _refuse_unknown_parameters(known: Sequence[str]) -> None:
    """papermill only warns of a parameter that a notebook lacks, and would report on the default design."""
    shell = get_ipython()
    injected = [cell for cell in (shell.user_ns.get("In", ()) if shell else ()) if cell.startswith("# Parameters\n")]
    for node in ast.walk(ast.parse(injected[-1] if injected else "")):  # earlier ones were other notebooks'
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id not in known:
            raise InputError(f"{node.id}: unknown parameter; {suggest(node.id, known)}")
