"""Numbering a report's tables, figures, equations and citations, and joining its references to them."""

import posixpath
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from trialcore.errors import InputError, suggest
from trialcore.publishing.blocks import Block, heading
from trialcore.publishing.contents import Section, free_name
from trialcore.publishing.marks import MARK, Mark, slug
from trialcore.publishing.mathematics import with_number
from trialcore.publishing.outputs import table_block
from trialcore.publishing.prose import Prose
from trialcore.publishing.references.vancouver import References
from trialcore.publishing.trial_folder import REFERENCES, without_suffix
from trialcore.reporting.markup import NUMBER

Pages = dict[str, list[Block]]
_QUOTED = (
    "Each simulated result that the authors' text quotes, with its Monte Carlo standard error in brackets. A type I "
    "error is one-sided, and the largest of the design's tests'."
)


class _Target(NamedTuple):
    page: str
    anchor: str
    words: str  # what a reference to it says: its heading, or "Figure 3"
    number: str = ""


def _numbered(block: Block, numbers: Counter[str]) -> Block:
    if block.kind not in ("table", "figure"):
        return block
    numbers[kind := block.kind.title()] += 1
    text = block.text.replace(NUMBER, NUMBER.replace("><", f">{kind} {numbers[kind]}. <"))
    return Block(block.kind, text, block.about | {"number": str(numbers[kind])})


def number(pages: Pages) -> Pages:
    """For a report with no prose of its author's."""
    numbers: Counter[str] = Counter()
    return {name: [_numbered(block, numbers) for block in blocks] for name, blocks in pages.items()}


def link(pages: Pages, sections: Sequence[Section], prose: Prose) -> Pages:
    """The pages with every mark resolved, and then the results that were quoted and the references, if any."""
    if quoted := list(prose.values.quoted.values()):
        table = table_block([["Scenario", "Metric", "Estimate", "Trials"], *quoted], _QUOTED)
        pages[free_name("quoted-results", pages)] = [Block("markdown", "# Results quoted in the text", {}), table]
    linker = _Linker(sections, prose)
    placed = {name: [each for block in blocks for each in linker.place(name, block)] for name, blocks in pages.items()}
    linker.place_references(placed)
    resolved = {name: [linker.resolve(name, block) for block in blocks] for name, blocks in placed.items()}
    return {
        name: [block for block in blocks if block.about.get("anchor") in (None, *linker.wanted)]
        for name, blocks in resolved.items()
    }


def _anchor(name: str) -> str:
    return f'<div id="{name}"></div>'


def _span(numbers: list[int]) -> list[list[int]]:
    """Runs of three or more as their ends, and other numbers alone."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0]))
    return [piece for run in runs for piece in ([[run[0], run[-1]]] if len(run) > 2 else [[n] for n in run])]


class _Linker:
    def __init__(self, sections: Sequence[Section], prose: Prose) -> None:
        self.marks, self.folder, self.numbers = prose.marks, prose.folder, Counter[str]()
        self.names = {section.entry: section.name for section in sections}
        self.standard = {section.standard: section.name for section in sections if section.standard}
        self.labels: dict[str, _Target] = {}
        self.headings: dict[tuple[str, str], _Target] = {}
        self.wanted: set[str] = set()
        self.listed_on = ""  # the page of the references
        self.references: References | None = None

    def _new(self, page: str, words: str, number: str = "") -> _Target:
        self.numbers["anchor"] += 1
        return _Target(page, f"at-{self.numbers['anchor']}", words, number)

    def _define(self, label: str, target: _Target, where: str) -> None:
        if label.casefold() in self.labels:
            raise InputError(f"{where}: the label '{label}' is already in use")
        if label:
            self.labels[label.casefold()] = target

    def place(self, page: str, block: Block) -> list[Block]:
        """The block, numbered, with an anchor if something could refer to it."""
        block = _numbered(block, self.numbers)
        if block.about.get("authored"):
            block = block._replace(text=MARK.sub(lambda found: self._placed(page, found), block.text))
        if words := heading(block)[1]:
            target = self._new(page, words)
            for name in ("", slug(words)):
                self.headings.setdefault((page, name), target)
            return [block, Block("markdown", _anchor(target.anchor), {"anchor": target.anchor})]
        if label := block.about.get("label"):
            target = self._new(page, f"{block.kind.title()} {block.about['number']}", block.about["number"])
            self._define(label, target, page)
            return [Block("markdown", _anchor(target.anchor), {"anchor": target.anchor}), block]
        return [block]

    def _placed(self, page: str, found: re.Match[str]) -> str:
        """What a mark that defines something becomes. The others stay, for when all are known."""
        mark = self.marks[int(found[1])]
        if mark.kind.startswith("cite"):
            self._cited(mark)
        elif mark.kind == "bibliography":
            if self.listed_on:
                raise InputError(f"{mark.where}: the references are listed once, and already have a place")
            self.listed_on = page
        elif mark.kind == "label":
            self._define(mark.name, target := self._new(page, mark.words), mark.where)
            return _anchor(target.anchor)
        elif mark.kind in ("Figure", "Table", "equation"):
            self.numbers[mark.kind] += 1
            count = str(self.numbers[mark.kind])
            words = f"({count})" if mark.kind == "equation" else f"{mark.kind} {count}"
            self._define(mark.name, target := self._new(page, words, count), mark.where)
            if mark.kind == "equation":  # the mark starts its line, after any indent
                indent = re.sub(r"[^\t>]", " ", found.string[: found.start()].rpartition("\n")[2])
                lines = [_anchor(target.anchor), "", "$$", with_number(mark.words, count), "$$"]
                return f"\n{indent}".join(lines)
            return f'<span id="{target.anchor}"></span>**{words}.**'
        return found[0]

    def _cited(self, mark: Mark) -> list[int]:
        if self.references is None:
            # A stray byte matters only in an entry that is cited.
            text = self.folder.text(REFERENCES, errors="replace") if REFERENCES in self.folder.files else ""
            self.references = References(text, self.folder.root / REFERENCES)
        return [self.references.number(key.strip(), mark.where) for key in re.split("[,;]", mark.name)]

    def place_references(self, pages: Pages) -> None:
        if self.references and not self.listed_on:
            self.listed_on = free_name("references", pages)
            pages[self.listed_on] = [Block("markdown", "# References", {}), Block("markdown", self._list(), {})]

    def _list(self) -> str:
        cited = enumerate(map(self.references.entry, self.references.cited) if self.references else (), start=1)
        return "\n".join(f'{n}. <span id="reference-{n}"></span>{entry}' for n, entry in cited)

    def resolve(self, page: str, block: Block) -> Block:
        if block.about.get("authored"):
            return block._replace(text=self._filled(page, block.text))
        if block.kind != "markdown":
            return block

        def kept(found: re.Match[str]) -> str:  # a standard chapter's link to another, which may have been removed
            name = self.standard.get(found[2])
            return self._to(self.headings[name, ""], found[1]) if name else f"*{found[1]}*"

        return block._replace(text=re.sub(r"\[([^]]+)\]\((\w+)\.ipynb\)", kept, block.text))

    def _filled(self, page: str, text: str) -> str:
        return MARK.sub(lambda found: self._reference(page, self.marks[int(found[1])]), text)

    def _to(self, target: _Target, words: str) -> str:
        self.wanted.add(target.anchor)
        return f'<a href="{target.page}.html#{target.anchor}">{MARK.sub("", words).strip()}</a>'

    def _reference(self, page: str, mark: Mark) -> str:
        if mark.kind == "bibliography":
            return self._list()
        if mark.kind.startswith("cite"):
            numbers = self._cited(mark)
            links = (
                "–".join(self._to(_Target(self.listed_on, f"reference-{n}", ""), str(n)) for n in run)
                for run in _span(numbers)
            )
            keys = re.split(r"\s*[,;]\s*", mark.name) if mark.kind == "cite:t" else []
            who = ", ".join(self.references.who(key) for key in keys) if self.references else ""
            return f"{who} &#91;{', '.join(links)}&#93;".lstrip()
        target = self._target(page, mark)
        if target is None:
            return f"*{mark.words}*"
        if mark.kind in ("numref", "eq") and not target.number:
            raise InputError(f"{mark.where}: '{mark.name}' has no number; refer to it with {{ref}}")
        words = re.sub(r"%s|\{number\}", target.number, mark.words) if mark.kind == "numref" else mark.words
        if not (words or target.words):
            raise InputError(f"{mark.where}: '{mark.name}' labels no heading, so write {{ref}}`words <{mark.name}>`")
        return self._to(target, words or target.words)

    def _target(self, page: str, mark: Mark) -> _Target | None:
        """None for a link to a standard chapter that the author has removed."""
        file, _, part = mark.name.partition("#")
        label = (part if mark.kind == "link" and not file else mark.name).casefold()
        if mark.kind != "doc" and label in self.labels:
            return self.labels[label]
        if mark.kind not in ("link", "doc"):
            advice = suggest(mark.name, self.labels) if self.labels else "the report has none"
            raise InputError(f"{mark.where}: nothing has the label '{mark.name}'; {advice}")
        entry = posixpath.normpath(posixpath.join(posixpath.dirname(mark.page), without_suffix(file))).lstrip("/")
        stem = posixpath.basename(entry)
        chapter = self.folder.standard[stem].stem if stem in self.folder.standard else stem
        name: str | None = page
        if file:
            name = self.names.get(entry) or self.names.get(without_suffix(file)) or self.standard.get(chapter)
        if name is None and stem in self.folder.standard and mark.words:
            return None
        if name is None:
            raise InputError(f"{mark.where}: {file} is not a chapter of this report; {suggest(entry, self.names)}")
        if target := self.headings.get((name, part.casefold())) or self.labels.get(part.casefold()):
            return target
        if chapter != stem:  # a numbered chapter, whose sections may have moved or have other names
            warnings.warn(
                f"{mark.where}: that chapter has no heading '{part}', so the link goes to its top", stacklevel=1
            )
            return self.headings[name, ""]
        known = [*(own for where, own in self.headings if where == name and own), *self.labels]
        raise InputError(f"{mark.where}: nothing has the heading or label '{part}'; {suggest(part, known)}")
