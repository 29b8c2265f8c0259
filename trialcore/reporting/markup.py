"""The HTML of tables, figures and result cards. Every string given here is plain text."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from trialcore.display.text import escape, with_error

if TYPE_CHECKING:  # a change of prose should not wait for these
    import pandas as pd
    from matplotlib.figure import Figure

    from trialcore.stats.estimates import Estimate

NUMBER = '<span class="caption-number"></span>'  # filled in when the book is put together
_PROSE = 24  # a column with longer entries is set as running text
_PAGE = 90  # characters that fit across a page


class Bar(NamedTuple):
    label: str
    value: Estimate
    full: float = 1.0  # the value that fills the bar
    digits: int = 3


Card = Mapping[str, Sequence[Bar]]


def table_rows(table: pd.DataFrame) -> list[list[str]]:
    """The header and the body, as text."""
    return [[str(cell) for cell in row] for row in [table.columns, *table.itertuples(index=False)]]


def split_error(text: str) -> tuple[str, str]:
    """A figure, and its bracketed error if it has one."""
    match = re.fullmatch(r"(\S+) (\([^a-z ]+\))", text)
    return (match[1], match[2]) if match else (text, "")


def prose_columns(rows: Sequence[Sequence[str]]) -> list[bool]:
    """Which columns are words, set to the left."""
    columns = list(zip(*rows, strict=True))
    return [
        index == 0 or any(len(cell) > _PROSE for cell in body) or not any(re.match(r"[\d<>+−-]", cell) for cell in body)
        for index, (_, *body) in enumerate(columns)
    ]


def is_wide(rows: Sequence[Sequence[str]]) -> bool:
    """Whether errors must go beneath their figures for the table to fit a page."""
    return sum(min(max(map(len, column[1:] or column)), _PROSE + 6) for column in zip(*rows, strict=True)) > _PAGE


def _cell(text: str, stacked: bool) -> str:
    value, error = split_error(text)
    return f"{escape(value)}{' <br>' if stacked else ' '}<small>{escape(error)}</small>" if error else escape(text)


def table_html(rows: Sequence[Sequence[str]], caption: str, folded: bool = False) -> str:
    """A table that is ``folded`` shows only its caption until that is clicked."""
    header, *body = rows
    prose, stacked = prose_columns(rows), is_wide(rows)

    def line(row: Sequence[str], tag: str) -> str:
        cells = (
            f'<{tag} class="{"words" if wordy else "figures"}">{_cell(cell, stacked)}</{tag}>'
            for cell, wordy in zip(row, prose, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    words = NUMBER + escape(caption)
    table = (
        f'<div tabindex="0"><table><thead>{line(header, "th")}</thead>'
        f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table></div>"
    )
    inside = (
        f"<details><summary>{words}</summary>{table}</details>"
        if folded
        else f"<figcaption>{words}</figcaption>{table}"
    )
    return f'<figure class="report-table">{inside}</figure>'


def figure_html(figure: Figure, caption: str, described: str = "") -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
    return picture_html("data:image/png;base64," + base64.b64encode(png.getvalue()).decode(), caption, described)


def picture_html(source: str, caption: str, described: str = "") -> str:
    """``described`` is for a reader who cannot see it, where the caption does not say what it shows."""
    alt = escape(described or caption).replace("<span>", "").replace("</span>", "")
    return (
        f'<figure class="report-figure"><div tabindex="0"><img src="{source}" alt="{alt}"></div>'
        f"<figcaption>{NUMBER}{escape(caption)}</figcaption></figure>"
    )


def card_html(card: Card, trials: int) -> str:
    """One scenario's results as labelled bars."""
    parts = []
    for heading, bars in card.items():
        parts.append(f'<div class="heading">{escape(heading)}</div>')
        parts += [
            f'<div class="bar"><span>{escape(bar.label)}</span>'
            f'<span class="track"><i style="width:{100 * bar.value.estimate / bar.full:.1f}%"></i></span>'
            f"<span>{escape(with_error(bar.value, bar.digits))}</span></div>"
            for bar in bars
        ]
    note = f"<small>{trials:,} simulated trials; Monte Carlo errors in brackets.</small>"
    return f'<div class="report-card">{"".join(parts)}{note}</div>'
