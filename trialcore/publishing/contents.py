"""Which notebooks and pages make up a book. The checkout's ``_toc.yml`` is the one list of them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from trialcore.designs.base import Design
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import PRESETS, load_design, load_preset, preset_of
from trialcore.locations import sources
from trialcore.reporting.standard_notebooks import applies, cells_of, notebook_path, report_notebooks, topics_of

# The whole book's worked examples: amendments, old then new; the designs to calibrate; general designs to report.
AMENDMENTS = {"chill": ("chill-2020", "chill"), "victas": ("victas", "victas-1500")}
CALIBRATIONS = ("victas", "prospect")
WORKED = {"binary": "A mortality trial", "free-days-odds": "A trial on free days"}


class Section(NamedTuple):
    """A page's name, its notebook or Markdown file, and its parameters. Designs among them are passed as files."""

    name: str
    file: Path
    parameters: dict[str, Any]
    # In a trial's folder:
    entry: str = ""  # its line in the table of contents, without an ending
    own: str = ""  # the author's file, if that is what is built
    standard: str = ""  # the standard chapter that it is, edited or not
    addition: str = ""  # the author's paragraphs for that chapter


class Volume(NamedTuple):
    """A part of the book, about one design."""

    design: Design
    slug: str
    caption: str
    sections: list[Section]


def settings(name: str) -> Any:
    return yaml.safe_load((sources() / name).read_text(encoding="utf-8"))


def notebooks_of(design: Design) -> list[Path]:
    """The sections of a design's report, in order."""
    topics = topics_of(design)
    return [notebook for notebook in report_notebooks() if applies(cells_of(notebook)[0], topics)]


def standard_chapters(design: Design) -> dict[str, Path]:
    """The notebook for each name that a trial's table of contents may list."""
    chapters = {
        path.stem: path for path in (*report_notebooks(), notebook_path("calibration"), notebook_path("amendment"))
    }
    return chapters | {name: chapters[first] for name, (first, *_) in layout_of(design).numbered_chapters.items()}


def manual_parts() -> list[dict[str, Any]]:
    return [part for part in settings("_toc.yml")["parts"] if part["chapters"][0]["file"].startswith("book/")]


def slugs(designs: Sequence[Design]) -> list[str]:
    """A distinct, plain folder name for each design."""
    names: list[str] = []
    for design in designs:
        name = preset_of(design) or re.sub(r"[^a-z0-9]+", "-", design.trial.name.lower()).strip("-") or "design"
        while name in names:
            name += f"-{len(names) + 1}"
        names.append(name)
    return names


def free_name(name: str, taken: Iterable[str]) -> str:
    """A page's name that no other has, even on a disk that ignores case."""
    folded = set(map(str.casefold, taken))
    while name.casefold() in folded:
        name += "-2"
    return name


def design_report(design: Design, slug: str, since: Design | None, quick: bool) -> Volume:
    parameters = {"design": design, "quick": quick}
    sections = [Section(path.stem, path, parameters) for path in notebooks_of(design)]
    if since:
        sections.insert(1, Section("amendment", notebook_path("amendment"), parameters | {"since": since}))
    return Volume(design, slug, design.trial.name, sections)


def general_examples(quick: bool) -> list[Volume]:
    """The gallery, and the reports of two starting files."""
    reports = [
        design_report(load_design(load_preset(name), {"trial.name": title}), name, None, quick)
        for name, title in WORKED.items()
    ]
    gallery = Section("gallery", notebook_path("gallery"), {"design": reports[0].design, "quick": quick})
    return [Volume(reports[0].design, "starting-files", "Starting files", [gallery]), *reports]


def worked_examples(quick: bool) -> list[Volume]:
    """For each preset: its calibration and amendment where it has them, and its analyses of simulated patients."""
    volumes = []
    for preset in PRESETS:
        design = load_preset(preset)
        pages: dict[str, dict[str, Any]] = {"calibration": {}} if preset in CALIBRATIONS else {}
        if preset in AMENDMENTS:
            pages["amendment"] = dict(zip(("since", "design"), map(load_preset, AMENDMENTS[preset]), strict=True))
        if layout_of(design).looks:
            pages |= {"interim_open": {}, "interim_closed": {}}
        pages["final"] = {}
        sections = [
            Section(name, notebook_path(name), {"design": design, "quick": quick, **own}) for name, own in pages.items()
        ]
        volumes.append(Volume(design, f"{preset}-worked", f"{design.trial.name}, worked examples", sections))
    return volumes
