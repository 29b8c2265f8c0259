"""`Chapter`: the public way for a notebook to write a page of the report."""

import ast
import inspect
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import pandas as pd
from IPython.core.getipython import get_ipython
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import trialcore
from trialcore.designs.base import Design
from trialcore.designs.loading import DesignSource, load_design
from trialcore.display.tables import Shown
from trialcore.display.text import escape, with_error
from trialcore.errors import InputError, suggest
from trialcore.reporting import markup
from trialcore.reporting.draft import drafted
from trialcore.reporting.exhibit import Exhibit, Result, put_on_page, put_style_on_page
from trialcore.reporting.standard_notebooks import parts_of
from trialcore.reporting.trial import TrialDescription
from trialcore.reporting.values import LIVE_VALUE, Values, with_design_values
from trialcore.simulation.results import Simulations, simulate
from trialcore.stats.estimates import Estimate


class Chapter:
    """Puts text, tables and figures on a notebook's page, in JupyterLab and in all of the report's formats.

    Parameters
    ----------
    design, quick
        The notebook's own two parameters.

    Attributes
    ----------
    design
        The `Design`; in a draft, with few trials.
    trial
        What `describe` gives for it.
    """

    def __init__(self, design: DesignSource, quick: bool = False) -> None:
        _refuse_unknown_parameters()
        if not isinstance(quick, bool):
            raise InputError(f"quick: must be True or False; got {quick!r}")
        self._given, self._quick = load_design(design), quick
        self._values = Values(self._given, quick, {})
        self.design: Design = drafted(self._given) if quick else self._given
        self.trial = TrialDescription(self.design)
        put_style_on_page()

    def show(self, *results: Result) -> None:
        """An `Exhibit`, or any result that shows as one, with its own captions."""
        for result in results:
            if not isinstance(result, Result):
                raise InputError(f"show: a {type(result).__name__} has no captions of its own; use table or figure")
            for item in result.exhibit().items:
                item.show()

    def results(self, scenarios: Sequence[Mapping[str, Any] | str] | None = None) -> Simulations:
        """As `simulate` gives them, from the same trials as the standard chapters."""
        return simulate(self.design, scenarios)

    def standard(self, part: str) -> None:
        """The text and results of some cells of the standard notebooks: those that are tagged ``part:NAME``."""
        parts = parts_of(self._given)
        if part not in parts:
            raise InputError(f"part: none is called '{part}'; {suggest(str(part), parts)}")
        names = {
            "trialcore": trialcore,
            "chapter": self,
            "design": self._given,
            "quick": self._quick,
        }
        for cell in parts[part]:
            if cell["cell_type"] == "code":
                exec(cell["source"], names)
            else:
                put_on_page({"text/markdown": with_design_values(cell["source"], self._given)})

    def text(self, markdown: str, /, **values: object) -> None:
        """Markdown, as on a prose page. ``{{ name }}`` may also be one of ``values``, which is put in as plain text."""

        def given(found: re.Match[str]) -> str:
            return escape(_printed(values[name])) if (name := found[1].strip()) in values else found[0]

        def live(found: re.Match[str]) -> str:
            try:
                return escape(self._values.text(found[1]))
            except InputError:  # the build knows the folder's own scenarios too, and stops on a name that is wrong
                return found[0]

        source = LIVE_VALUE.sub(given, inspect.cleandoc(markdown))
        put_on_page({"text/markdown": LIVE_VALUE.sub(live, source)}, prose=source)

    def table(self, table: pd.DataFrame | Shown, caption: str, label: str | None = None) -> None:
        """A numbered table of a DataFrame or a result, with a plain caption. ``{numref}`` calls it ``label``."""
        if isinstance(table, Shown):
            for own in table._tables():
                self._put([list(own.header), *map(list, own.rows)], f"{caption} {own.caption}", label)
                label = None
            self.show(Exhibit(self.design).say(*map(escape, table._remarks())))
        elif isinstance(table, pd.DataFrame | pd.Series):
            frame = pd.DataFrame(table)
            if frame.index.names != [None] or not frame.index.equals(pd.RangeIndex(len(frame))):
                frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
            header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame]
            columns = [_column(column) for _, column in frame.items()]
            self._put([header, *map(list, zip(*columns, strict=True))], caption, label)
        else:
            raise InputError(f"table: must be a DataFrame or a result; got {type(table).__name__}")

    def _put(self, rows: list[list[str]], caption: str, label: str | None) -> None:
        put_on_page(
            {"text/html": markup.table_html(rows, caption)}, kind="table", caption=caption, rows=rows, label=label
        )

    def figure(self, figure: Figure | Axes, caption: str, label: str | None = None) -> None:
        """A numbered figure, from matplotlib or a result's ``plot()``. ``label`` is what ``{numref}`` calls it."""
        whole = figure.figure if isinstance(figure, Axes) else figure
        if not isinstance(whole, Figure):
            raise InputError(f"figure: must be a matplotlib Figure or Axes; got {type(figure).__name__}")
        put_on_page({"text/html": markup.figure_html(whole, caption)}, kind="figure", caption=caption, label=label)
        pyplot.close(whole)  # or Jupyter would show it again


def _refuse_unknown_parameters() -> None:
    """papermill only warns of a parameter that a notebook lacks, and would report on the default design."""
    shell = get_ipython()
    cells: list[str] = shell.user_ns.get("In", []) if shell else []
    injected = [at for at, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    if not injected:
        return
    # Earlier ones were other notebooks'.
    declared, given = map(_assigned_names, cells[injected[-1] - 1 : injected[-1] + 1])
    known = ["design", "quick", *declared]
    for name in given:
        if name not in known:
            raise InputError(f"{name}: unknown parameter; {suggest(name, known)}")


def _assigned_names(source: str) -> list[str]:
    nodes = ast.walk(ast.parse(source))
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _printed(value: Any) -> str:
    if isinstance(value, Estimate):
        return with_error(value, 3 if abs(value.estimate) <= 1 else 1)
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None or value is pd.NA or value is pd.NaT else str(value)
    if isinstance(value, Integral):
        return f"{value:,}".replace("-", "−") if abs(int(value)) >= 10_000 else str(value).replace("-", "−")
    size = float(value)
    return "" if size != size else f"{size:.2g}" if 0 < abs(size) < 0.001 else _decimal(size, _needed(size))


def _decimal(value: float, digits: int) -> str:
    return f"{value:,.{digits}f}".replace("-", "−")


def _needed(value: float) -> int:
    """The decimals for three significant figures, or fewer if they hold it all, or more if it would round to 1."""
    if not math.isfinite(value) or not value:
        return 0
    most = max(2 - math.floor(math.log10(abs(value))), 0)
    while most < 8 and round(abs(value), most) == 1 > abs(value):
        most += 1
    return next((n for n in range(most) if abs(round(value, n) - value) < 1e-12), most)


def _column(values: pd.Series) -> list[str]:
    """Numbers of a like size get the same decimals, and none gets fewer than it needs."""
    known = values.dropna()
    if not pd.api.types.is_float_dtype(values) or known.empty:
        return list(map(_printed, values))
    common = max(map(_needed, known[known.abs() >= known.abs().max() / 10]))
    return [_printed(x) if pd.isna(x) or _needed(x) > common else _decimal(x, common) for x in values]
