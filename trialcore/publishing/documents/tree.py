"""A report in pandoc's terms. Tables and figures bypass Markdown, so that their text stays text."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from trialcore.display.text import escape
from trialcore.publishing.blocks import Block, Cover, Part, heading
from trialcore.publishing.documents.pandoc import pandoc

Node = dict[str, Any]
PLAIN: list[Any] = ["", [], []]  # no identifier, class or attribute
_IMAGE = re.compile(r'<img src="data:image/(\w+)[^,]*,([^"]*)" alt="([^"]*)"(?: style="width:(\d+%)")?')
_OPENING = re.compile(r'<(div) class="report-(\w+)">|<(a) href="[^"#]*(#[^"]*)">|<(sub|sup)>')


class Writer(Protocol):
    """What a format's module provides."""

    def exhibit(self, block: Block, picture: Path) -> list[Node]:
        """A computed table or figure."""

    def box(self, kind: str, blocks: list[Node]) -> list[Node]:
        """A note, a warning, a caption, or an author's drawing or listing with its caption."""

    def anchor(self, name: str, inline: bool) -> Node: ...

    def picture(self, file: Path) -> str:
        """How the document names it."""

    def write(self, tree: Node, parts: Sequence[Part], cover: Cover, scratch: Path, file: Path) -> None: ...


def words(text: str) -> list[Node]:
    return [{"t": "Str", "c": text}]


def tree_of(parts: Sequence[Part], scratch: Path, writer: Writer) -> Node:
    texts: list[str] = []
    folder, several = _Folder(scratch, writer), len(parts) > 1
    for part in parts:
        if several:
            texts.append(f"# {escape(part.caption)}")
        for block in (block for page in part.pages.values() for block in page):
            if block.kind == "markdown" and block.about.get("kind") != "screen":
                text = f"#{block.text}" if several and heading(block)[0] else block.text
                if not block.about.get("authored"):
                    text = re.sub(r"\[([^]]+)\]\([^)]*\.(?:ipynb|md)\)", r"*\1*", text)  # links to other pages
                texts += ['<div class="report-warning">', text, "</div>"] if block.about.get("warning") else [text]
            elif block.kind in ("table", "figure"):
                found = _IMAGE.search(block.text)
                texts.append(f"<!-- {len(folder.exhibits)} -->")
                folder.exhibits[texts[-1]] = writer.exhibit(block, folder.saved(found) if found else scratch)
    tree: Node = json.loads(pandoc("\n\n".join(texts), "commonmark+tex_math_dollars+pipe_tables+footnotes", "json"))
    return tree | {"blocks": folder.folded(tree["blocks"])}


class _Folder:
    """Turns the few pieces of HTML that pages hold into nodes, which pandoc would otherwise drop."""

    def __init__(self, scratch: Path, writer: Writer) -> None:
        self.scratch, self.writer, self.exhibits = scratch, writer, dict[str, list[Node]]()

    def saved(self, image: re.Match[str]) -> Path:
        file = self.scratch / f"{hashlib.sha256(image[2].encode()).hexdigest()[:16]}.{image[1]}"
        file.write_bytes(base64.b64decode(image[2]))
        return file

    def folded(self, value: Any) -> Any:
        if isinstance(value, dict):
            return value | {"c": self.folded(value["c"])} if "c" in value else value
        if not isinstance(value, list):
            return value
        nodes: list[Any] = []
        opened: list[tuple[int, str, str]] = []
        for node in value:
            if not isinstance(node, dict) or node["t"] not in ("RawBlock", "RawInline"):
                nodes.append(self.folded(node))
            elif found := _OPENING.fullmatch(text := node["c"][1].strip()):
                tag, detail, *_ = *filter(None, found.groups()), ""
                opened.append((len(nodes), tag, detail))
            elif opened and text == f"</{opened[-1][1]}>":
                start, tag, detail = opened.pop()
                nodes[start:] = self._around(tag, detail, nodes[start:])
            else:
                nodes += self._alone(text, node["t"] == "RawInline")
        return nodes

    def _around(self, tag: str, detail: str, inside: list[Node]) -> list[Node]:
        if tag == "div":
            return self.writer.box(detail, inside)
        if tag == "a":
            return [{"t": "Link", "c": [PLAIN, inside, [detail, ""]]}]
        return [{"t": "Subscript" if tag == "sub" else "Superscript", "c": inside}]

    def _alone(self, text: str, inline: bool) -> list[Node]:
        if found := re.match(r'<(?:div|span) id="([\w-]+)">', text):
            return [self.writer.anchor(found[1], inline)]
        if found := _IMAGE.match(text):
            size = ["", [], [["width", found[4]]] if found[4] else []]
            return [
                {
                    "t": "Image",
                    "c": [size, words(html.unescape(found[3])), [self.writer.picture(self.saved(found)), ""]],
                }
            ]
        if inline:
            return [{"t": "LineBreak"}] if text.startswith("<br") else []
        return self.exhibits.get(text, [])
