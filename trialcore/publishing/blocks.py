"""From an executed notebook to a page of the book."""

import re
from collections import Counter
from typing import Any, NamedTuple

from nbformat import v4

from trialcore.designs.base import Design, design_hash
from trialcore.display.text import escape
from trialcore.reporting.markup import NUMBER


class Block(NamedTuple):
    """A piece of a page. ``kind`` is markdown, code, table, figure or explorer."""

    kind: str
    text: str
    about: dict[str, Any]


class Part(NamedTuple):
    """One design's pages, by file name."""

    design: Design
    slug: str
    caption: str
    pages: dict[str, list[Block]]


class Cover(NamedTuple):
    title: str
    notice: str = ""  # shown on every page of the site, and on a document's title page
    manual: bool = False
    whole: bool = False  # the book of all presets, which has its own front page


def identity(design: Design) -> str:
    version, date = design.protocol.version, design.protocol.date
    facts = {"Protocol version": version, "Date": date, "Design hash": design_hash(design)}
    return " ".join(f"{name}: {value}." for name, value in facts.items() if value)


def blocks_of(notebook: Any, numbers: Counter[str]) -> list[Block]:
    """The notebook's text, code and outputs in order. Tables and figures take their numbers from ``numbers``."""
    blocks = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(Block("markdown", cell.source, {}))
        elif not {"parameters", "injected-parameters"} & set(cell.metadata.get("tags", ())):
            blocks.append(Block("code", cell.source, {}))
            for output in cell.outputs:
                data, about = output.get("data", {}), dict(output.get("metadata", {}).get("trialcore", {}))
                kind = about.get("kind")
                if "text/markdown" in data:
                    blocks.append(Block("markdown", data["text/markdown"], about))
                elif kind in ("table", "figure"):
                    numbers[kind] += 1
                    about["number"] = str(numbers[kind])
                    label = NUMBER.replace("><", f">{kind.title()} {about['number']}. <")
                    blocks.append(Block(kind, data["text/html"].replace(NUMBER, label), about))
                elif kind == "screen":
                    blocks.append(Block("explorer", data["text/html"], about))
    return blocks


def title_of(blocks: list[Block]) -> str:
    return blocks[0].text.splitlines()[0].removeprefix("# ")


def book_page(blocks: list[Block], trial: str) -> Any:
    """A notebook with its code folded away and its outputs as ordinary text, so that computed headings count."""
    cells = []
    for kind, text, _ in [Block("html", f'<p class="report-trial">{escape(trial)}</p>', {}), *blocks]:
        if kind == "code":
            cells.append(v4.new_code_cell(text, metadata={"tags": ["hide-input"]}))
        elif kind == "markdown":
            cells.append(v4.new_markdown_cell(text))
        else:
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            cells.append(v4.new_markdown_cell(f"{fence}{{raw}} html\n{text}\n{fence}"))
    language = {"name": "python", "pygments_lexer": "ipython3", "file_extension": ".py"}
    return v4.new_notebook(cells=cells, metadata={"language_info": language})
