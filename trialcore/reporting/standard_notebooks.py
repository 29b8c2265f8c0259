"""The standard notebooks, and which of their cells apply to a design. Reading them loads no heavy library.

A cell that is tagged ``if:a|b`` applies only to a design that has the topic a or b, and one tagged ``unless:a`` only to
a design that lacks it. All of a cell's tags must hold, and those of a notebook's first cell hold for the whole
notebook.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from trialcore.designs.base import Design
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import preset_of
from trialcore.locations import sources

Cell = dict[str, Any]


def notebook_path(name: str) -> Path:
    return sources() / "notebooks" / f"{name}.ipynb"


def report_notebooks() -> list[Path]:
    """Those that make up a design report, in order. They are the first part of the checkout's ``_toc.yml``."""
    contents = yaml.safe_load((sources() / "_toc.yml").read_text(encoding="utf-8"))
    return [sources() / f"{chapter['file']}.ipynb" for chapter in contents["parts"][0]["chapters"]]


def cells_of(notebook: Path) -> list[Cell]:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return [cell | {"source": "".join(cell["source"])} for cell in cells]


def topics_of(design: Design) -> frozenset[str]:
    topics = layout_of(design).topics
    return topics | {"published"} if preset_of(design) else topics


def tags(cell: Cell) -> list[str]:
    return list(cell["metadata"].get("tags", ()))


def applies(cell: Cell, topics: Collection[str]) -> bool:
    for kind, _, named in (tag.partition(":") for tag in tags(cell)):
        has_one = any(topic in topics for topic in named.split("|"))
        if (kind == "if" and not has_one) or (kind == "unless" and has_one):
            return False
    return True


def parts_of(design: Design) -> dict[str, list[Cell]]:
    """By name, the cells that are tagged ``part:NAME`` and apply. A part with no such cell is there too, and empty."""
    topics, parts = topics_of(design), dict[str, list[Cell]]()
    for notebook in [*report_notebooks(), notebook_path("gallery")]:
        title, *cells = cells_of(notebook)
        for cell in cells:
            for name in (tag.removeprefix("part:") for tag in tags(cell) if tag.startswith("part:")):
                parts.setdefault(name, [])
                if applies(title, topics) and applies(cell, topics):
                    parts[name].append(cell)
    return parts
