"""What goes beside the book: every table as CSV, and a manifest from which they can be rebuilt."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from trialcore.designs.base import Design, design_hash
from trialcore.designs.loading import design_from_text
from trialcore.designs.writing import design_text
from trialcore.errors import InputError
from trialcore.locations import code_version, versions
from trialcore.stored import csv_text, read_json

if TYPE_CHECKING:
    from trialcore.publishing.blocks import Part

FORMAT, NAME = 1, "manifest.json"


class Recipe(NamedTuple):
    """All that decides a design report's numbers."""

    designs: list[Design]
    since: Design | None
    quick: bool

    def plain(self) -> dict[str, Any]:
        def entry(design: Design) -> dict[str, Any]:
            return {"hash": design_hash(design), "seed": design.simulation.seed, "file": design_text(design)}

        return {
            "designs": list(map(entry, self.designs)),
            "since": self.since and entry(self.since),
            "quick": self.quick,
        }


def write_tables(parts: Sequence["Part"], built: Path) -> list[dict[str, str]]:
    entries = []
    for part in parts:
        for block in (block for page in part.pages.values() for block in page if block.kind == "table"):
            name = f"tables/{part.slug}/table-{int(block.about['number']):02}.csv"
            data = csv_text(block.about["rows"]).encode("utf-8-sig")  # the mark tells Excel the encoding
            (built / name).parent.mkdir(parents=True, exist_ok=True)
            (built / name).write_bytes(data)
            entries.append(
                {"file": name, "caption": block.about["caption"], "sha256": hashlib.sha256(data).hexdigest()}
            )
    return entries


def write_manifest(recipe: Recipe, tables: list[dict[str, str]], built: Path) -> None:
    manifest = {"format": FORMAT, "versions": versions(), "code": code_version(), **recipe.plain(), "tables": tables}
    (built / NAME).write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def read_manifest(path: Path) -> tuple[Recipe, dict[str, str]]:
    """The recipe, and each table's checksum."""
    manifest = read_json(path, "manifest", FORMAT)
    try:
        designs = [design_from_text(entry["file"], str(path)) for entry in manifest["designs"]]
        since = manifest["since"] and design_from_text(manifest["since"]["file"], str(path))
        return Recipe(designs, since, bool(manifest["quick"])), {
            each["file"]: each["sha256"] for each in manifest["tables"]
        }
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is not a whole manifest: {error}") from None
