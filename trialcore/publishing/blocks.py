"""The pieces that a report is made of, from which every format is written."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

from markdown_it import MarkdownIt

from trialcore.designs.base import Design, design_hash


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
    """All plain text."""

    title: str
    notice: str = ""  # shown on every page of the site, and on a document's title page
    manual: bool = False
    whole: bool = False  # the book of all presets, which has its own front page
    authors: str = ""
    affiliations: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()  # the sponsor and the registry number
    history: tuple[tuple[str, ...], ...] = ()  # a table, its header first


def identity(design: Design) -> str:
    version, date = design.protocol.version, design.protocol.date
    facts = {"Protocol version": version, "Date": date, "Design hash": design_hash(design)}
    return " ".join(f"{name}: {value}." for name, value in facts.items() if value)


def fenced(text: str, info: str = "") -> str:
    """Markdown for text that is shown as it is."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{info}\n{text.rstrip()}\n{fence}"


def heading(block: Block) -> tuple[int, str]:
    """The level and the Markdown of a block that is a heading, and otherwise 0 and nothing."""
    found = re.fullmatch(r"(#{1,6}) +(.*?)(?: +#+)? *", block.text) if block.kind == "markdown" else None
    return (len(found[1]), found[2]) if found else (0, "")


def title_of(blocks: list[Block]) -> str:
    return next((words for level, words in map(heading, blocks) if level == 1), "")


def split_at_headings(blocks: list[Block]) -> list[Block]:
    """The same page, with each heading as a block of its own."""
    parser, pieces = MarkdownIt().disable("inline"), []
    for block in blocks:
        if block.kind != "markdown" or not re.search("(?m)^#", block.text):
            pieces.append(block)
            continue
        spans = [token.map for token in parser.parse(block.text) if token.type == "heading_open" and not token.level]
        lines = block.text.split("\n")
        cuts = [0, *(line for span in spans for line in span or ()), len(lines)]
        texts = ("\n".join(lines[start:end]).strip("\n") for start, end in pairwise(cuts))
        pieces += [block._replace(text=text) for text in texts if text.strip()]
    return pieces
