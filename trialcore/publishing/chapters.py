"""From a volume's sections to its pages: running what has changed, and putting text and outputs in order."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from trialcore.designs.base import ANY_TITLE, Design, design_hash, untitled
from trialcore.designs.loading import preset_of
from trialcore.designs.writing import design_text
from trialcore.display.text import count, escape
from trialcore.errors import InputError
from trialcore.publishing import outputs
from trialcore.publishing.blocks import Block, Part, heading, split_at_headings, title_of
from trialcore.publishing.contents import Section, Volume
from trialcore.publishing.cross_references import link, number
from trialcore.publishing.kept import Kept
from trialcore.publishing.marks import slug
from trialcore.publishing.notebook_files import LIVE, Cell, read_notebook, tags, without_pointer
from trialcore.publishing.prose import Prose
from trialcore.reporting.standard_notebooks import applies, topics_of
from trialcore.reporting.values import with_design_values

_MOST_COLUMNS = 20
_UNSEEN = {LIVE, "injected-parameters"}


def _hidden(cell: Cell, part: str) -> bool:
    """By Jupyter Book's tags. Code is folded away in any case, and a document can fold nothing else."""
    own = {tag.replace("_", "-") for tag in tags(cell)}
    hiding = {"parameters", "remove-cell", "hide-cell", f"remove-{part}"}
    if part == "output":
        hiding.add("hide-output")
    return bool(own & hiding)


class Code(NamedTuple):
    """Cells to run."""

    name: str
    cells: list[Cell]
    parameters: dict[str, Any]
    home: Path | None = None  # for an author's own
    files: Any = None  # what else its outputs may depend on

    def steps(self) -> list[tuple[str, bool]]:
        return [(without_pointer(cell), "parameters" in tags(cell)) for cell in self.cells]

    def inputs(self) -> list[Any]:
        return [self.steps(), self.parameters, bool(self.home), self.files]

    def titled(self) -> Design | None:
        """Its design, if the code only prints that one's title, which can then be put in afterwards."""
        design = self.parameters.get("design")
        plain = not self.home and set(self.parameters) == {"design", "quick"}
        return design if plain and isinstance(design, Design) and preset_of(design) is None else None


def _retitled(block: Block, swaps: dict[str, str]) -> Block:
    def swapped(text: str, shown: Callable[[str], str] = str) -> str:
        return re.sub("|".join(swaps), lambda found: shown(swaps[found[0]]), text)

    rows = {"rows": [list(map(swapped, row)) for row in block.about["rows"]]} if "rows" in block.about else {}
    return block if block.kind == "figure" else Block(block.kind, swapped(block.text, escape), block.about | rows)


def run_code(
    codes: Sequence[Code], kept: Kept, scratch: Path, progress: bool, prepare: Callable[[], object]
) -> list[list[list[Block]]]:
    """The blocks of each cell of each. No kernel starts, and ``prepare`` is not called, if all of them were kept."""

    def passed(value: object) -> object:
        if not isinstance(value, Design):
            return value
        file = scratch / f"{design_hash(value)}.yml"
        file.write_text(design_text(value), encoding="utf-8")
        return str(file)

    titled = [code.titled() for code in codes]
    codes = [
        code._replace(parameters=code.parameters | {"design": untitled(design)}) if design else code
        for code, design in zip(codes, titled, strict=True)
    ]
    if stale := [code for code in codes if code.cells and kept.get(code.inputs()) is None]:
        from trialcore.publishing.execution import Task, execute  # late, since papermill takes seconds to import

        given = [{name: passed(value) for name, value in code.parameters.items()} for code in stale]
        tasks = [Task(code.name, code.cells, own, code.home) for code, own in zip(stale, given, strict=True)]
        meanwhile = (lambda: None) if all(code.home for code in stale) else prepare
        for code, cells in zip(stale, execute(tasks, progress, meanwhile), strict=True):
            kept.put(code.inputs(), [outputs.blocks_of(cell, bool(code.home)) for cell in cells])
    found = []
    for code, design in zip(codes, titled, strict=True):
        shown = [
            [Block(kind, text, dict(about)) for kind, text, about in cell] for cell in kept.get(code.inputs()) or ()
        ]
        if design:
            swaps = {ANY_TITLE: design.trial.title, design_hash(untitled(design)): design_hash(design)}
            shown = [[_retitled(block, swaps) for block in cell] for cell in shown]
        found.append(shown)
    return found


class _Manuscript:
    """A section whose text has been read, so that a mistake in it stops the build before any notebook runs."""

    def __init__(self, section: Section, prose: Prose | None) -> None:
        self.section, self._prose = section, prose
        self._pieces: list[tuple[Block | Cell, str]] = []
        if prose and section.own.endswith(".md"):
            self._pieces.append((prose.page(section.own), ""))
        else:
            topics = topics_of(section.parameters["design"])
            for place, cell in enumerate(read_notebook(section.file)["cells"], start=1):
                if cell["source"].strip() and not _UNSEEN & set(tags(cell)) and applies(cell, topics):
                    self._add(cell, f"cell {place}")
        self._added = [prose.page(section.addition)] if prose and section.addition else []

    def _add(self, cell: Cell, place: str) -> None:
        if cell["cell_type"] == "code":
            self._pieces.append((cell, place))
        elif _hidden(cell, "cell"):
            pass
        elif cell["cell_type"] == "raw":
            warnings.warn(f"{self.section.file}, {place}: a raw cell is left out of the report", stacklevel=1)
        elif self._prose and self.section.own:
            self._pieces.append(
                (self._prose.read(cell["source"], self.section.own, place, cell.get("attachments")), "")
            )
        else:
            text = with_design_values(cell["source"], self.section.parameters["design"])
            self._pieces.append((Block("markdown", text, {}), ""))

    def code(self) -> Code:
        file, cells = self.section.file, [piece for piece, _ in self._pieces if not isinstance(piece, Block)]
        if not (self._prose and self.section.own):
            return Code(file.name, cells, self.section.parameters)
        if shipped := self._prose.folder.standard.get(self.section.standard):
            standard = _Manuscript(Section("", shipped, self.section.parameters), None).code()
            if standard.steps() == standard._replace(cells=cells).steps():  # only its text is edited
                return standard
        if any(re.search(r"(?m)^design\s*=", cell["source"]) for cell in cells) and not any(
            "parameters" in tags(cell) for cell in cells
        ):
            warnings.warn(
                f"{file}: sets `design` itself, so it ignores --set and --quick; tag that cell 'parameters'",
                stacklevel=1,
            )
        files = [self.section.own, self._prose.folder.inputs]
        return Code(str(file), cells, self.section.parameters, file.parent.absolute(), files)

    def blocks(self, results: list[list[Block]]) -> list[Block]:
        blocks, ran = [], iter(results)
        for piece, place in self._pieces:
            if isinstance(piece, Block):
                blocks.append(piece)
                continue
            shown = next(ran)
            if not _hidden(piece, "input"):
                blocks.append(Block("code", piece["source"], {}))
            if not _hidden(piece, "output"):
                blocks += [each for block in shown for each in self._output(block, place)]
        blocks = split_at_headings(blocks)
        if not title_of(blocks):
            raise InputError(f"{self.section.file}: needs a title: a first line such as '# Background'")
        return _with_addition(blocks, split_at_headings(self._added)) if self._added else blocks

    def _output(self, block: Block, place: str) -> list[Block]:
        if block.kind == "unprintable":
            warnings.warn(
                f"{self.section.file}, {place}: {block.text} cannot be printed, and is left out", stacklevel=1
            )
            return []
        if (
            self.section.own
            and (rows := block.about.get("rows"))
            and (len(rows[0]) > _MOST_COLUMNS or ["..."] * 2 in (row[:2] for row in rows))
        ):
            warnings.warn(
                f"{self.section.file}, {place}: a table is too large to print well; choose from it", stacklevel=1
            )
        if self._prose and "tex" in block.about:
            self._prose.note_formula(block.about["tex"], f"{self.section.file}, the output of {place}")
        if self._prose and "prose" in block.about:
            return [self._prose.read(block.about["prose"], self.section.own, f"the text of {place}")]
        return [block]


def _with_addition(page: list[Block], added: list[Block]) -> list[Block]:
    """Opening text follows the title. Text under a heading of the chapter ends that section. New sections go last."""
    groups: list[list[Block]] = [[]]
    for block in added:
        if heading(block)[0] in (1, 2):
            groups.append([])
        groups[-1].append(block)
    at = 1 + next(index for index, block in enumerate(page) if heading(block)[0] == 1)
    page[at:at] = groups[0]
    at += len(groups[0])
    for head, *body in groups[1:]:
        level, words = heading(head)
        headings = [(index, *heading(block)) for index, block in enumerate(page) if heading(block)[0]]
        same = [index for index, own, name in headings if own == level and slug(name) == slug(words)]
        if level == 1:  # the author's own title
            page[headings[0][0]], page[at:at] = head, body
        elif same:
            end = next((index for index, own, _ in headings if index > same[0] and own <= level), len(page))
            page[end:end] = body
        else:
            page += [head, *body]
    return page


def _repeat_warnings(pages: dict[str, list[Block]], sections: Sequence[Section]) -> None:
    """Many readers stop at the summary, so it ends with the robustness chapter's warnings, and opens by saying so."""
    names = {section.standard or section.name: section.name for section in reversed(sections)}
    if found := [block for block in pages.get(names.get("robustness", ""), ()) if block.about.get("warning")]:
        lead = f"The chapter [Robustness]({names['robustness']}.ipynb) moves the assumptions, and found this."
        summary = names.get("summary", sections[0].name)
        if summary != names["robustness"]:
            pages[summary] += [Block("markdown", "## Cautions", {}), Block("markdown", lead, {}), *found]
            pointer = f"**Read on: this summary ends with {count(len(found), 'caution')} from the robustness chapter.**"
            for at in [at for at, block in enumerate(pages[summary]) if block.about.get("answer")][:1]:
                pages[summary].insert(at + 1, Block("markdown", pointer, {}))


def part_of(volume: Volume, pages: dict[str, list[Block]], prose: Prose | None) -> Part:
    _repeat_warnings(pages, volume.sections)
    return Part(
        volume.design, volume.slug, volume.caption, link(pages, volume.sections, prose) if prose else number(pages)
    )


def run_volumes(
    volumes: Sequence[Volume],
    scratch: Path,
    progress: bool,
    kept: Kept | None = None,
    prose: Prose | None = None,
    prepare: Callable[[], object] = lambda: None,
    others: Sequence[Code] = (),
) -> tuple[list[Part], list[list[list[Block]]]]:
    """The volumes' parts, and the outputs of ``others``, which run beside them."""
    chapters = [[_Manuscript(section, prose) for section in volume.sections] for volume in volumes]
    codes = [*(chapter.code() for own in chapters for chapter in own), *others]
    results = iter(run_code(codes, kept or Kept(), scratch, progress, prepare))
    parts = [
        part_of(volume, {chapter.section.name: chapter.blocks(next(results)) for chapter in own}, prose)
        for volume, own in zip(volumes, chapters, strict=True)
    ]
    return parts, list(results)
