"""How a result shows itself in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple


class Table(NamedTuple):
    """All plain text."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag} style={_LEFT}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        caption = f'<caption style="caption-side:top;text-align:left;color:inherit">{escape(self.caption)}</caption>'
        return f"<table>{caption}<thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


_LEFT = '"text-align:left"'


class Shown:
    """Gives a class with `_tables` its display in Jupyter."""

    def _tables(self) -> list[Table]:
        raise NotImplementedError

    def _remarks(self) -> Sequence[str]:
        return ()

    def _repr_html_(self) -> str:
        parts = [*(table.html() for table in self._tables()), *(f"<p>{escape(note)}</p>" for note in self._remarks())]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'  # a name may hold dollar signs
