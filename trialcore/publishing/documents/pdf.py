"""The PDF, set by typst."""

import json
import shutil
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from trialcore.publishing.blocks import Block, Cover, Part, identity
from trialcore.publishing.documents import equations
from trialcore.publishing.documents.pandoc import pandoc
from trialcore.publishing.documents.tree import Node
from trialcore.publishing.pictures import widest
from trialcore.reporting.markup import is_wide, prose_columns, split_error


def _literal(value: Any) -> str:
    """A typst expression for plain data. Users' text is only ever inside its strings."""
    if isinstance(value, list | tuple):
        return f"({''.join(f'{_literal(each)},' for each in value)})"
    return json.dumps(value, ensure_ascii=False)


def exhibit(block: Block, picture: Path) -> list[Node]:
    label, caption = f"{block.kind.title()} {block.about['number']}.", block.about["caption"]
    if block.kind == "figure":
        call = f"#picture{_literal([label, caption, picture.name, min(widest(picture.read_bytes()), 92)])}"
    else:
        header, *body = rows = block.about["rows"]
        cells = [split_error(cell) for row in body for cell in row]
        call = f"#listing{_literal([label, caption, header, cells, prose_columns(rows), is_wide(rows)])}"
    return [_raw(call)]


def _raw(source: str, inline: bool = False) -> Node:
    return {"t": "RawInline" if inline else "RawBlock", "c": ["typst", source]}


def box(kind: str, blocks: list[Node]) -> list[Node]:
    return [_raw(f"#boxed({_literal(kind)})["), *blocks, _raw("]")]


def anchor(name: str, inline: bool) -> Node:
    return _raw(f"#metadata(none)<{name}>", inline)


def picture(file: Path) -> str:
    return file.name


def write(tree: Node, parts: Sequence[Part], cover: Cover, scratch: Path, file: Path) -> None:
    designs = dict.fromkeys(part.design for part in parts)
    facts = [[design.trial.name, design.trial.title, identity(design)] for design in designs]
    shutil.copyfile(Path(__file__).with_name("style.typ"), scratch / "style.typ")
    front = [cover.title, cover.notice, facts, cover.authors, cover.affiliations, cover.facts, cover.history]
    head = f'#import "style.typ": *\n#show: report.with{_literal(front)}\n'
    sources = equations.translate(tree)
    (scratch / "report.typ").write_text(
        head + pandoc(json.dumps(tree), "json", "typst", "--wrap=none"), encoding="utf-8"
    )
    try:
        import_module("typst").compile(str(scratch / "report.typ"), output=str(file))
    except RuntimeError:
        equations.blame(sources)
        raise
