"""Laying out the book's sources and rendering them with Jupyter Book."""

import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import nbformat
import yaml

from trialcore.designs.base import Design, design_hash
from trialcore.designs.loading import PRESETS, preset_of
from trialcore.errors import BuildError
from trialcore.locations import sources
from trialcore.reporting.chapter import Block, book_page, title_of
from trialcore.reporting.contents import manual_parts, settings
from trialcore.reporting.reference import design_reference
from trialcore.reporting.text import escape

DRAFT = "Draft from a quick run: few trials were simulated, so Monte Carlo errors are large."


class Part(NamedTuple):
    """One design's pages, by file name."""

    design: Design
    slug: str
    pages: dict[str, list[Block]]


def slugs(designs: Sequence[Design]) -> list[str]:
    """A distinct, plain folder name for each design."""
    names: list[str] = []
    for design in designs:
        name = preset_of(design) or re.sub(r"[^a-z0-9]+", "-", design.trial.name.lower()).strip("-") or "design"
        while name in names:
            name += f"-{len(names) + 1}"
        names.append(name)
    return names


def _front_page(parts: Sequence[Part]) -> str:
    lines = [f"# Design report{'s' if len(parts) > 1 else ''}"]
    for design, slug, pages in parts:
        lines += [
            f"## {escape(design.trial.name)}",
            escape(design.trial.title),
            f"Design hash `{design_hash(design)}`.",
        ]
        lines.append("\n".join(f"1. [{title_of(page)}](reports/{slug}/{name}.ipynb)" for name, page in pages.items()))
    return "\n\n".join(lines) + "\n"


def _lay_out(parts: Sequence[Part], quick: bool, folder: Path) -> None:
    presets = [preset_of(part.design) for part in parts]
    shutil.copytree(sources() / "book", folder / "book", copy_function=shutil.copyfile)
    for copied in [folder / "book", *(folder / "book").rglob("*/")]:
        copied.chmod(0o755)  # the install may be read-only
    whole = set(presets) == set(PRESETS)
    front = (folder / "book/index.md").read_text(encoding="utf-8") if whole else _front_page(parts)
    (folder / "index.md").write_text(front, encoding="utf-8")
    contents = []
    for design, slug, pages in parts:
        (folder / "reports" / slug).mkdir(parents=True)
        for name, blocks in pages.items():
            nbformat.write(book_page(blocks), folder / "reports" / slug / f"{name}.ipynb")
        contents.append({"caption": design.trial.name, "chapters": [{"file": f"reports/{slug}/{n}"} for n in pages]})
    if all(presets):  # a user's own report goes to readers who have no use for the manual or its examples
        contents += manual_parts()
        with (folder / "book/design-file.md").open("a", encoding="utf-8") as page:
            page.write(design_reference())
    config = settings("_config.yml")
    if not all(presets):
        config["title"] = "Design report"
    if quick:
        config["html"]["announcement"] = DRAFT
    for name, value in (
        ("_config.yml", config),
        ("_toc.yml", {"format": "jb-book", "root": "index", "parts": contents}),
    ):
        (folder / name).write_text(yaml.safe_dump(value, sort_keys=False), encoding="utf-8")


def render(parts: Sequence[Part], quick: bool, folder: Path) -> Path:
    """Build the site in the scratch ``folder`` and return where its pages are."""
    source = folder / "source"
    _lay_out(parts, quick, source)
    program = "from jupyter_book.cli.main import main; main()"  # it has no __main__, and may not be on the PATH
    command = [sys.executable, "-P", "-c", program, "build", str(source), "--path-output", str(folder), "-W", "-q"]
    done = subprocess.run([*command, "--keep-going"], capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        said = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).split("Traceback")[0].strip() or done.stderr.strip()
        raise BuildError(f"Jupyter Book failed:\n{said[-2000:].replace(str(source), '')}")
    pages = folder / "_build" / "html"
    shutil.rmtree(pages / "_sources", ignore_errors=True)
    (pages / ".nojekyll").touch()  # or GitHub Pages would drop _static
    return pages
