"""PDF and Word: pandoc turns the pages' Markdown and mathematics into typst or docx."""

import base64
import json
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from trialcore.display.text import escape
from trialcore.errors import BuildError
from trialcore.publishing.blocks import Block, Cover, Part

Node = dict[str, Any]


def pandoc(text: str, source: str, target: str, *options: str, output: Path | None = None) -> str:
    convert = import_module("pypandoc").convert_text
    return str(
        convert(text, target, source, extra_args=options, outputfile=output and str(output), verify_format=False)
    )


def write(parts: Sequence[Part], cover: Cover, scratch: Path, file: Path) -> None:
    writer = import_module(f"{__name__}.{file.suffix[1:]}")
    try:
        writer.write(_tree(parts, scratch, writer.exhibit), parts, cover, scratch, file)
    except RuntimeError as error:
        raise BuildError(f"{file.name} could not be made: {error}") from None


def _tree(parts: Sequence[Part], scratch: Path, exhibit: Callable[[Block, Path], list[Node]]) -> Node:
    """The document in pandoc's terms. Tables and figures bypass Markdown, so that their text stays text."""
    texts: list[str] = []
    exhibits: dict[str, list[Node]] = {}
    for part in parts:
        several = len(parts) > 1
        texts += [f"# {escape(part.caption)}"] * several
        for block in (block for page in part.pages.values() for block in page):
            if block.kind == "markdown" and block.about.get("kind") != "screen":
                text = re.sub(r"\[([^]]+)\]\([^)]*\.(?:ipynb|md)\)", r"*\1*", block.text)  # links to other pages
                texts.append(re.sub("(?m)^#", "##", text) if several and not text.startswith("```") else text)
            elif block.kind in ("table", "figure"):
                picture = scratch / f"figure-{len(exhibits)}.png"
                if found := re.search(r'<img src="data:image/png;base64,([^"]*)', block.text):
                    picture.write_bytes(base64.b64decode(found[1]))
                texts.append(f"<!-- {len(exhibits)} -->")
                exhibits[texts[-1]] = exhibit(block, picture)
    tree: Node = json.loads(pandoc("\n\n".join(texts), "commonmark+tex_math_dollars", "json"))
    tree["blocks"] = [
        each
        for node in tree["blocks"]
        for each in (exhibits.get(node["c"][1].strip(), []) if node["t"] == "RawBlock" else [node])
    ]
    return tree
