"""From volumes of notebooks to a folder of finished files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from trialcore.designs.base import Design, design_hash
from trialcore.designs.writing import design_text
from trialcore.errors import InputError, extra, suggest
from trialcore.reporting import documents, site
from trialcore.reporting.chapter import Cover, Part, blocks_of
from trialcore.reporting.contents import Volume
from trialcore.reporting.execute import Task, execute

FILES = {"html": "html/index.html", "pdf": "report.pdf", "docx": "report.docx"}


def check_formats(formats: str | Sequence[str]) -> list[str]:
    """Refuse at once a format that is unknown or cannot be made, rather than after the simulations."""
    names = [name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
    for name in names or [""]:
        if name not in FILES:
            raise InputError(f"format: '{name}' is not a format; {suggest(name, FILES)}")
        for module in {"pdf": ("pypandoc", "typst"), "docx": ("pypandoc", "docx")}.get(name, ()):
            extra(module, "documents", f"Writing {name}")
    return [name for name in FILES if name in names]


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
        parts.append(Part(volume.design, volume.slug, volume.caption, pages))
    return parts


def write_formats(parts: Sequence[Part], cover: Cover, formats: Sequence[str], scratch: Path, built: Path) -> None:
    built.mkdir(parents=True, exist_ok=True)
    scratch.mkdir(parents=True, exist_ok=True)
    if "html" in formats:
        site.render(parts, cover, scratch).rename(built / "html")
    for name in {"pdf", "docx"} & set(formats):
        documents.write(parts, cover, scratch, built / FILES[name])
