"""What goes beside the book: every table as CSV, and a manifest from which they can be rebuilt."""

import base64
import hashlib
import json
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from trialcore.designs.base import Design, design_hash
from trialcore.designs.loading import DESIGN_FILE, design_of_a_report
from trialcore.designs.writing import design_text
from trialcore.errors import InputError
from trialcore.locations import code_version, versions
from trialcore.publishing.contents import Section
from trialcore.publishing.file_names import on_disk
from trialcore.publishing.trial_folder import TrialFolder, checksum
from trialcore.stored import csv_text, read_json

if TYPE_CHECKING:
    from trialcore.publishing.blocks import Part

NAME = "manifest.json"
_PLAIN, _WITH_FOLDER = 1, 2  # formats: an earlier release must refuse a folder's, and not build it without the prose
_MOST_BYTES = 500_000_000


class Recipe(NamedTuple):
    """All that decides a design report."""

    designs: list[Design]
    since: Design | None
    quick: bool
    folder: TrialFolder | None = None
    sections: Sequence[Section] = ()  # the folder's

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


def _files_of(folder: TrialFolder) -> dict[str, Any]:
    """The author's text, pictures and code in full. Other files could hold patients, so are only named."""
    others = {}
    if any(name.endswith(".ipynb") for name in folder.used):
        for name in folder.inputs:
            if name.endswith(".py"):
                folder.data(name)
        others = {name: value for name, value in folder.inputs.items() if name not in (DESIGN_FILE, *folder.used)}
    files = {
        name: {"text": held} if isinstance(held, str) else {"base64": base64.b64encode(held).decode()}
        for name, held in sorted(folder.used.items())
    }
    return {"files": files, "checksums": others}


def write_manifest(recipe: Recipe, tables: list[dict[str, str]], built: Path) -> None:
    manifest = {"format": _PLAIN, "versions": versions(), "code": code_version(), **recipe.plain(), "tables": tables}
    if recipe.folder:
        manifest |= {"format": _WITH_FOLDER, "folder": _files_of(recipe.folder)}
    (built / NAME).write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def is_manifest(path: Path) -> bool:
    """Whatever it is called. A design file may be JSON too, but has no versions."""
    try:
        with path.open("rb") as file:
            start = file.read(200).replace(b"\0", b"")
    except OSError:
        return False
    return b'"versions"' in start or path.name == NAME


def read_manifest(path: Path, restore_in: Path | None = None, trust: bool = False) -> tuple[Recipe, dict[str, str]]:
    """The recipe, and each table's checksum.

    An author's files are written to the empty folder ``restore_in``. Code among them needs ``trust``.
    """
    manifest = read_json(path, "manifest", _PLAIN, _WITH_FOLDER, most=_MOST_BYTES)
    try:
        designs = [design_of_a_report(entry["file"], str(path)) for entry in manifest["designs"]]
        since = manifest["since"] and design_of_a_report(manifest["since"]["file"], str(path))
        recipe = Recipe(designs, since, bool(manifest["quick"]))
        tables = {each["file"]: each["sha256"] for each in manifest["tables"]}
        if restore_in is None or manifest["format"] == _PLAIN:
            return recipe, tables
        absent = _restore(manifest["folder"], path, restore_in)
        (restore_in / DESIGN_FILE).write_text(design_text(designs[0]), encoding="utf-8")
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, OSError) as error:
        raise InputError(f"{path}: is not a whole manifest: {error}") from None
    if not trust:
        _refuse_code(path, restore_in)
    if absent:
        warnings.warn(
            f"the author's notebooks may read files that a manifest does not hold: {', '.join(absent)}. They are "
            "missing or changed; if they are needed, run this in the trial's folder as it was",
            stacklevel=1,
        )
    folder = TrialFolder(restore_in, designs[0])
    return recipe._replace(folder=folder, sections=folder.sections(recipe.quick, recipe.since)), tables


def _refuse_code(manifest: Path, restored: Path) -> None:
    """Judged by the files as they lie restored, since those that a manifest only names can be run too."""
    files = sorted(file for file in restored.rglob("*") if file.name.lower().endswith((".ipynb", ".py")))
    if files:
        names = ", ".join(file.relative_to(restored).as_posix() for file in files)
        raise InputError(
            f"{manifest}: holds its author's code, which a rebuild would run with your permissions: {names}. "
            "If you trust whoever made the manifest, give --trust (in Python, trust=True)"
        )


def _restore(stored: dict[str, Any], manifest: Path, root: Path) -> list[str]:
    """Returns the files that the manifest names by their checksums, and that were not found."""

    def place(name: str) -> Path:
        if root.resolve() not in (root / name).resolve().parents:
            raise InputError(f"{manifest}: names a file outside its folder, {name}")
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        return root / name

    for name, held in stored["files"].items():
        place(name).write_bytes(held["text"].encode() if "text" in held else base64.b64decode(held["base64"]))
    absent = []
    for name, expected in stored["checksums"].items():
        target, near = place(name), (Path.cwd(), manifest.absolute().parent.parent)
        sources = (on_disk(folder, name) for folder in near)
        if source := next((each for each in sources if checksum(each) == expected), None):
            shutil.copyfile(source, target.with_name(source.name))  # a notebook opens it by that spelling
        else:
            absent.append(name)
    return absent
