"""The HTML of tables, figures and result cards. Every string given here is plain text."""

import base64
import io
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from trialcore.reporting.text import escape, with_error
from trialcore.stats.estimates import Estimate

NUMBER = '<span class="caption-number"></span>'  # filled in when the book is put together
_PROSE = 24  # a column with longer entries is set as running text
_PAGE = 105  # characters that fit across a page


class Bar(NamedTuple):
    label: str
    value: Estimate
    full: float = 1.0  # the value that fills the bar
    digits: int = 3


Card = Mapping[str, Sequence[Bar]]


def table_rows(table: pd.DataFrame) -> list[list[str]]:
    """The header and the body, as text."""
    return [[str(cell) for cell in row] for row in [table.columns, *table.itertuples(index=False)]]


def _cell(text: str, stacked: bool) -> str:
    """A figure's bracketed error is set small, and in a wide table beneath it."""
    if match := re.fullmatch(r"(\S+) (\([^a-z ]+\))", text):
        return f"{escape(match[1])}{' <br>' if stacked else ' '}<small>{escape(match[2])}</small>"
    return escape(text)


def table_html(rows: Sequence[Sequence[str]], caption: str) -> str:
    header, *body = rows
    prose = [column == 0 or any(len(row[column]) > _PROSE for row in body) for column in range(len(header))]
    stacked = sum(max(len(row[column]) for row in body or [header]) for column in range(len(header))) > _PAGE

    def line(row: Sequence[str], tag: str) -> str:
        cells = (
            f'<{tag} class="{"words" if wordy else "figures"}">{_cell(cell, stacked)}</{tag}>'
            for cell, wordy in zip(row, prose, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    return (
        f'<figure class="report-table"><figcaption>{NUMBER}{escape(caption)}</figcaption>'
        f'<div tabindex="0"><table><thead>{line(header, "th")}</thead>'
        f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table></div></figure>"
    )


def figure_html(figure: Figure, caption: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    described = escape(caption).replace("<span>", "").replace("</span>", "")
    return (
        f'<figure class="report-figure"><img src="{source}" alt="{described}">'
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
