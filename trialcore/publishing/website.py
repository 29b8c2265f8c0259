"""Laying out the book's sources and rendering them with Jupyter Book."""

import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import nbformat
import yaml

from trialcore.display.text import escape
from trialcore.errors import BuildError
from trialcore.locations import sources
from trialcore.publishing.blocks import Cover, Part, book_page, identity, title_of
from trialcore.publishing.contents import manual_parts, settings
from trialcore.publishing.manual import design_reference, python_reference


def _front_page(parts: Sequence[Part], cover: Cover) -> str:
    lines = [f"# {cover.title}"]
    for design, slug, caption, pages in parts:
        lines += [f"## {escape(caption)}", escape(design.trial.title), escape(identity(design))]
        lines.append("\n".join(f"1. [{title_of(page)}](reports/{slug}/{name}.ipynb)" for name, page in pages.items()))
    return "\n\n".join(lines) + "\n"


def _lay_out(parts: Sequence[Part], cover: Cover, folder: Path) -> None:
    shutil.copytree(
        sources() / "book",
        folder / "book",
        copy_function=shutil.copyfile,
        ignore=shutil.ignore_patterns("examples", "screenshot.png"),
    )
    for copied in [folder / "book", *(folder / "book").rglob("*/")]:
        copied.chmod(0o755)  # the install may be read-only
    front = (folder / "book/index.md").read_text(encoding="utf-8") if cover.whole else _front_page(parts, cover)
    (folder / "index.md").write_text(front, encoding="utf-8")
    contents = []
    for _, slug, caption, pages in parts:
        (folder / "reports" / slug).mkdir(parents=True)
        for name, blocks in pages.items():
            nbformat.write(book_page(blocks, caption), folder / "reports" / slug / f"{name}.ipynb")
        contents.append({"caption": caption, "chapters": [{"file": f"reports/{slug}/{n}"} for n in pages]})
    if cover.manual:
        contents += manual_parts()
        for name, reference in (("design-file", design_reference), ("python", python_reference)):
            with (folder / "book" / f"{name}.md").open("a", encoding="utf-8") as page:
                page.write(reference())
    config = settings("_config.yml")
    if not cover.manual:
        config["title"] = cover.title
    if cover.notice:
        config["html"]["announcement"] = cover.notice
    for name, value in (
        ("_config.yml", config),
        ("_toc.yml", {"format": "jb-book", "root": "index", "parts": contents}),
    ):
        (folder / name).write_text(yaml.safe_dump(value, sort_keys=False), encoding="utf-8")


def render(parts: Sequence[Part], cover: Cover, folder: Path) -> Path:
    """Build the site in the scratch ``folder`` and return where its pages are."""
    source = folder / "source"
    _lay_out(parts, cover, source)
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
