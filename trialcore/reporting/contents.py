"""Which notebooks and pages make up a book. The checkout's ``_toc.yml`` is the one list of them."""

from pathlib import Path
from typing import Any

import yaml

from trialcore.designs.base import Design
from trialcore.designs.loading import preset_of
from trialcore.locations import sources


def settings(name: str) -> Any:
    return yaml.safe_load((sources() / name).read_text(encoding="utf-8"))


def notebooks_of(design: Design) -> list[Path]:
    """A design's sections in order. Only a published design has a reproduction."""
    files = [chapter["file"] for part in settings("_toc.yml")["parts"] for chapter in part["chapters"]]
    published = preset_of(design) is not None
    return [
        sources() / f"{file}.ipynb"
        for file in files
        if file.startswith(f"notebooks/{design.family}/") and (published or not file.endswith("reproduction"))
    ]


def manual_parts() -> list[dict[str, Any]]:
    return [part for part in settings("_toc.yml")["parts"] if part["chapters"][0]["file"].startswith("book/")]
