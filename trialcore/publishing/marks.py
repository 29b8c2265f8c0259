"""What stands in an author's text for whatever depends on the rest of the report: numbers, links, citations."""

import html
import re
from typing import NamedTuple

from trialcore.publishing.file_names import composed

MARK = re.compile("\ufdd0(\\d+)\ufdd1")  # between two characters that Unicode keeps for a program's own use


class Mark(NamedTuple):
    """``kind`` is label, Figure, Table, equation, bibliography, link, or a role."""

    kind: str
    name: str
    words: str  # Markdown
    where: str  # for messages
    page: str  # the author's file, without its ending


def as_text(words: str) -> str:
    """Markdown without its HTML tags and character references."""
    return html.unescape(re.sub("<[^>]*>", "", words))


def slug(words: str) -> str:
    """A heading as a link names it."""
    return re.sub(r"[^\w\- ]", "", composed(as_text(words)).strip().lower()).replace(" ", "-")
