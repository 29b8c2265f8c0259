"""From a code cell's outputs to blocks of a page."""

import re
from html.parser import HTMLParser

from trialcore.display.text import escape
from trialcore.publishing.blocks import Block, fenced
from trialcore.publishing.notebook_files import Cell
from trialcore.reporting import markup

# What matplotlib and the like return, and Jupyter prints, when a cell ends with a call that draws.
_HANDLE = re.compile(r"[\[(]?\s*(array\(\[+)?(<[A-Za-z].*>|Text\(.*\)).*", re.S)
_BREAKS = ("table", "p", "div", "li", "br", "style", "script", "h1", "h2", "h3", "h4", "h5", "h6")


def blocks_of(cell: Cell, own: bool) -> list[Block]:
    """What a page's methods displayed and, in an author's own notebook, whatever else can be printed."""
    blocks = []
    for output in cell["outputs"]:
        data, about = output.get("data", {}), dict(output.get("metadata", {}).get("trialcore", {}))
        kind = about.get("kind")
        if "text/markdown" in data:
            typed = own and "trialcore" not in output["metadata"]  # by the author, and not escaped by a page
            blocks.append(
                Block("markdown", data["text/markdown"], {"prose": data["text/markdown"]} if typed else about)
            )
        elif kind in ("table", "figure"):
            blocks.append(Block(kind, data["text/html"], about))
        elif kind == "screen":
            blocks.append(Block("explorer", data["text/html"], about))
        elif own and not kind:
            blocks += _other(output["text"] if output.get("name") == "stdout" else "", data)
    return blocks


def _other(printed: str, data: dict[str, str]) -> list[Block]:
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            source = f"data:{kind};base64,{''.join(data[kind].split())}"
            return [
                Block("figure", markup.picture_html(source, "", "A plot that the code above drew."), {"caption": ""})
            ]
    if "<table" in data.get("text/html", ""):
        return _Tables.read(data["text/html"])
    if "text/latex" in data:
        tex = data["text/latex"].strip().strip("$")
        return [Block("markdown", f"$$\n{tex}\n$$", {"tex": tex})]
    if unprintable := sorted(set(data) - {"text/plain"}):
        return [Block("unprintable", unprintable[0], {})]
    text = re.sub(r"\x1b\[[\d;]*m", "", printed or data.get("text/plain", ""))
    shown = text.strip() and (printed or not _HANDLE.fullmatch(text))
    return [Block("markdown", fenced(text, "text"), {})] if shown else []


class _Tables(HTMLParser):
    """The tables and paragraphs in what pandas, or a result, shows."""

    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[Block] = []
        self._within = False  # a table
        self._rows: list[list[str]] = []
        self._spanned: set[tuple[int, int]] = set()
        self._text, self._caption, self._span, self._heads = "", "", (1, 1), 0

    @classmethod
    def read(cls, html: str) -> list[Block]:
        parser = cls()
        parser.feed(f"{html}<p>")
        return parser.blocks

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _BREAKS and not self._within:
            self._paragraph()
        if tag == "table":
            self._within = True
            self._rows, self._spanned, self._caption, self._heads = [], set(), "", 1
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th", "caption"):
            down, across = (dict(attrs).get(name) or "" for name in ("rowspan", "colspan"))
            self._text, self._span = (
                "",
                (int(down) if down.isdecimal() else 1, int(across) if across.isdecimal() else 1),
            )

    def handle_endtag(self, tag: str) -> None:
        text = " ".join(self._text.split())
        if tag in ("td", "th") and self._rows:
            row, at, (down, across) = self._rows[-1], len(self._rows), self._span
            while (at, len(row)) in self._spanned:
                row.append("")
            self._spanned |= {(at + y, len(row) + x) for y in range(1, down) for x in range(across)}
            row += [text] * across
        elif tag == "thead":
            self._heads = max(len(self._rows), 1)
        elif tag == "caption":
            self._caption = text
        elif tag in ("style", "script"):
            self._text = ""
        elif tag in _BREAKS and not self._within:
            self._paragraph()
        elif tag == "table" and (width := max(map(len, self._rows), default=0)):
            rows = [row + [""] * (width - len(row)) for row in self._rows]
            header = [" ".join(filter(None, names)) for names in zip(*rows[: self._heads], strict=True)]
            self.blocks.append(table_block([header, *rows[self._heads :]], self._caption))
        if tag == "table":
            self._within, self._text = False, ""

    def _paragraph(self) -> None:
        if text := " ".join(self._text.split()):
            self.blocks.append(Block("markdown", escape(text), {}))
        self._text = ""


def table_block(rows: list[list[str]], caption: str) -> Block:
    return Block("table", markup.table_html(rows, caption), {"caption": caption, "rows": rows})
