"""Laying out the book's sources and rendering them with Jupyter Book."""

import html
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import yaml

from trialcore.display.text import escape
from trialcore.locations import sources
from trialcore.publishing.blocks import Block, Cover, Part, fenced, identity, title_of
from trialcore.publishing.contents import manual_parts, settings
from trialcore.publishing.jupyter_book import Builder
from trialcore.publishing.manual import TUTORIAL, design_reference, python_reference
from trialcore.publishing.notebook_files import Notebook, new_cell, new_notebook, notebook_text
from trialcore.reporting.markup import table_html

_GUARD = "trialcore.publishing.guard"
_MATHJAX = b"_static/mathjax/tex-chtml.js"  # Sphinx puts it on a page only if that has an equation
_NEVER_LOADED = (
    "_sources",
    "_static/**/*.map",  # for debugging the theme
    "_static/locales",  # translations, which are used while building
    "_static/vendor/fontawesome/webfonts/*.ttf",  # each is there as WOFF2 too
    # MathJax's other builds. What ours can load on demand, such as speech for a screen reader, lies in subfolders.
    "_static/mathjax/*mml-*.js",
    "_static/mathjax/tex-svg*.js",
    "_static/mathjax/tex-chtml-full*.js",
)


def _front_page(parts: Sequence[Part], cover: Cover) -> str:
    lines = [f"# {escape(cover.title)}"]
    for design, slug, caption, pages in parts:
        lines += [f"## {escape(caption)}", escape(design.trial.title)]
        if cover.authors:
            lines.append(f"**{escape(cover.authors)}**")
        lines += ["<br>".join(map(escape, each)) for each in (cover.affiliations, cover.facts)]
        lines.append(escape(identity(design)))
        if cover.history:
            lines += ["### Version history", fenced(table_html(cover.history, ""), "{raw} html"), "### Contents"]
        titles = {name: re.sub("</?a\\b[^>]*>", "", title_of(page)) for name, page in pages.items()}
        lines.append("\n".join(f"1. [{title}](reports/{slug}/{name}.ipynb)" for name, title in titles.items()))
    return "\n\n".join(lines) + "\n"


def _page(blocks: list[Block], trial: str) -> Notebook:
    """A notebook with its code folded away and its outputs as ordinary text, so that computed headings count."""
    cells = []
    for kind, text, _ in [Block("html", f'<p class="report-trial">{escape(trial)}</p>', {}), *blocks]:
        if kind == "code":
            cells.append(new_cell("code", text, "hide-input"))
        else:
            cells.append(new_cell("markdown", text if kind == "markdown" else fenced(text, "{raw} html")))
    return new_notebook(cells)


def _lay_out(parts: Sequence[Part], cover: Cover, folder: Path, tutorial: str) -> None:
    shutil.copytree(
        sources() / "book",
        folder / "book",
        copy_function=shutil.copyfile,
        ignore=shutil.ignore_patterns("examples", *(["index.md"] if cover.manual else ["*.md", "*.png"])),
    )
    for copied in [folder / "book", *(folder / "book").rglob("*/")]:
        copied.chmod(0o755)  # the install may be read-only
    front = (sources() / "book/index.md").read_text(encoding="utf-8") if cover.whole else _front_page(parts, cover)
    (folder / "index.md").write_text(front, encoding="utf-8")
    contents = []
    for _, slug, caption, pages in parts:
        (folder / "reports" / slug).mkdir(parents=True)
        for name, blocks in pages.items():
            (folder / "reports" / slug / f"{name}.ipynb").write_text(notebook_text(_page(blocks, caption)), "utf-8")
        contents.append({"caption": caption, "chapters": [{"file": f"reports/{slug}/{n}"} for n in pages]})
    if cover.manual:
        contents = [*manual_parts(), *contents] if cover.whole else [*contents, *manual_parts()]
        (folder / TUTORIAL).write_text(tutorial, encoding="utf-8")
        for name, reference in (("design-file", design_reference), ("python-reference", python_reference)):
            with (folder / "book" / f"{name}.md").open("a", encoding="utf-8") as page:
                page.write(reference())
    config = settings("_config.yml")
    config["sphinx"]["extra_extensions"].remove(_GUARD)
    if not cover.manual:
        config["title"] = html.escape(cover.title)  # the theme takes it for HTML
    if cover.notice:
        # Not under html, whose settings Jupyter Book drops once any of the theme's options is given.
        config["sphinx"]["config"]["html_theme_options"]["announcement"] = cover.notice
    for name, value in (
        ("_config.yml", config),
        ("_toc.yml", {"format": "jb-book", "root": "index", "parts": contents}),
    ):
        (folder / name).write_text(yaml.safe_dump(value, sort_keys=False), encoding="utf-8")


def _remove_unused(pages: Path) -> None:
    """The theme and MathJax copy in all that they have, which is some 30 MB."""
    patterns = list(_NEVER_LOADED)
    if not any(_MATHJAX in page.read_bytes() for page in pages.rglob("*.html")):
        patterns.append("_static/mathjax")
    for unused in [path for pattern in patterns for path in pages.glob(pattern)]:
        if unused.is_dir():
            shutil.rmtree(unused)
        else:
            unused.unlink()


def render(parts: Sequence[Part], cover: Cover, folder: Path, tutorial: str, build: Builder) -> Path:
    """Build the site in the scratch ``folder`` and return where its pages are."""
    source = folder / "source"
    _lay_out(parts, cover, source, tutorial)
    build(source, folder)
    pages = folder / "_build" / "html"
    _remove_unused(pages)
    (pages / ".nojekyll").touch()  # or GitHub Pages would drop _static
    return pages
