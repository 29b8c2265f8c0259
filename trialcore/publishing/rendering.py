"""From volumes of notebooks to a folder of finished files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from trialcore.designs.base import Design, design_hash
from trialcore.designs.writing import design_text
from trialcore.publishing import documents, website
from trialcore.publishing.blocks import Block, Cover, Part, blocks_of
from trialcore.publishing.contents import Volume
from trialcore.publishing.execution import Task, execute
from trialcore.publishing.formats import FILES


def run_volumes(volumes: Sequence[Volume], scratch: Path, progress: bool) -> list[Part]:
    def passed(value: object) -> object:
        if not isinstance(value, Design):
            return value
        file = scratch / f"{design_hash(value)}.yml"
        file.write_text(design_text(value), encoding="utf-8")
        return str(file)

    sections = [section for volume in volumes for section in volume.sections]
    tasks = [Task(each.notebook, {name: passed(value) for name, value in each.parameters.items()}) for each in sections]
    notebooks, parts = iter(execute(tasks, progress)), []
    for volume in volumes:
        numbers: Counter[str] = Counter()
        pages = {section.name: blocks_of(next(notebooks), numbers) for section in volume.sections}
        _repeat_warnings(pages)
        parts.append(Part(volume.design, volume.slug, volume.caption, pages))
    return parts


def _repeat_warnings(pages: dict[str, list[Block]]) -> None:
    """Many readers stop at the summary, so it ends with what the robustness chapter warns of."""
    if warnings := [block for block in pages.get("robustness", ()) if block.about.get("warning")]:
        heading = "## Cautions\n\nThe chapter [Robustness](robustness.ipynb) moves the assumptions, and found this."
        next(iter(pages.values())).extend([Block("markdown", heading, {}), *warnings])


def write_formats(parts: Sequence[Part], cover: Cover, formats: Sequence[str], scratch: Path, built: Path) -> None:
    built.mkdir(parents=True, exist_ok=True)
    scratch.mkdir(parents=True, exist_ok=True)
    if "html" in formats:
        website.render(parts, cover, scratch).rename(built / "html")
    for name in {"pdf", "docx"} & set(formats):
        documents.write(parts, cover, scratch, built / FILES[name])
