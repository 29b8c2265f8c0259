"""Reading a trial's folder: its chapters in order, and the files that they are made from."""

import hashlib
import os
import posixpath
import re
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from trialcore.designs.base import Design
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import DesignSource, file_of
from trialcore.designs.yaml_text import parse
from trialcore.errors import InputError, suggest, typed
from trialcore.files import read_text
from trialcore.publishing import contents, title_page
from trialcore.publishing.contents import Section
from trialcore.publishing.file_names import composed, on_disk
from trialcore.publishing.notebook_files import (
    is_edited,
    notebook_text,
    outdated,
    read_notebook,
    refuse_if_it_cannot_run,
    standard_notebook,
    without_outputs,
)
from trialcore.publishing.output_folder import RECORD, written_in
from trialcore.reporting.standard_notebooks import applies, cells_of, topics_of

CONTENTS, REFERENCES, CONFIG = "_toc.yml", "references.bib", "_config.yml"
PROSE, NOTEBOOKS, WORKBENCH = "book", "notebooks", "workbench.ipynb"
FRONT = "index"  # the title page, as the table of contents names it
NAME_SINCE = f"name the earlier version with --since or, for every build, as `since` in {title_page.NAME}"
_MOST_TEXT = 20_000_000


def folder_of(design: DesignSource) -> Path | None:
    """The trial's folder that this names, if it names one."""
    return Path(design) if not isinstance(design, Design) and file_of(design) and Path(design).is_dir() else None


def checksum(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        return f"unreadable: {error.strerror}"


class TrialFolder:
    """Names within it are relative and `composed`, with forward slashes. It is only ever read."""

    def __init__(self, root: Path, design: Design, output: Path | None = None) -> None:
        self.root, self.design = root, design
        self.files: dict[str, str] = {}
        for name in self._names(output):
            if composed(name) in self.files:
                raise InputError(f"{root / name}: two files have this name, with accents stored two ways; remove one")
            self.files[composed(name)] = checksum(root / name)
        self.used: dict[str, str | bytes] = {}  # what the report was made from, for the manifest
        self.standard = contents.standard_chapters(design)
        own = self.text(title_page.NAME) if title_page.NAME in self.files else ""
        self.settings = title_page.read_settings(own, root / title_page.NAME, design)
        self._copies = {name for name in self.files if name.endswith(".ipynb") and _stem(name) in self.standard}

    def _names(self, output: Path | None) -> Iterator[str]:
        """Every file but hidden ones, environments and built reports."""
        built, seen = written_in(self.root), set()
        for top, folders, names in os.walk(self.root, followlinks=True):
            here = Path(top)
            aside = {RECORD, "pyvenv.cfg"} & set(names) or (output and here.resolve() == output.resolve())
            if here.resolve() in seen or (aside and here != self.root):
                folders.clear()
                continue
            seen.add(here.resolve())
            folders[:] = sorted(name for name in folders if name[0] != "." and name not in ("_build", "__pycache__"))
            for name in sorted(names):
                relative = (here / name).relative_to(self.root).as_posix()
                is_ours = composed(relative) in built or relative == WORKBENCH
                if name[0] != "." and not is_ours and (here / name).is_file():
                    yield relative

    def path(self, name: str) -> Path:
        return on_disk(self.root, name)

    def text(self, name: str, errors: str = "strict") -> str:
        self.used[name] = text = read_text(self.path(name), _MOST_TEXT, errors)
        return text

    def data(self, name: str) -> bytes:
        try:
            self.used[name] = data = self.path(name).read_bytes()
        except OSError as error:
            raise InputError(f"{self.root / name}: cannot be read: {error.strerror}") from None
        return data

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The checksum of each file that the author's notebooks might read. Ask once the prose has been read."""
        prose = {*self.used, *self._copies, CONFIG, REFERENCES}
        return {name: value for name, value in self.files.items() if name not in prose}

    def needed(self) -> list[str]:
        """The files read so far, and the earlier version that the report amends, as the disk spells them."""
        since = composed(posixpath.normpath(self.settings.since or "."))
        names = [*self.used, since] if since in self.files else list(self.used)
        return [self.path(name).relative_to(self.root).as_posix() for name in names]

    def pictures_changed(self) -> bool:
        """Since they were read, as when a notebook draws one."""
        pictures = ((name, held) for name, held in self.used.items() if isinstance(held, bytes))
        return any(checksum(self.path(name)) != hashlib.sha256(held).hexdigest() for name, held in pictures)

    def sections(self, quick: bool, since: Design | None) -> list[Section]:
        """The chapters that the table of contents lists. An amendment's goes second, unless that places it."""
        entries, parameters = self._entries(), {"design": self.design, "quick": quick}
        if since and "amendment" not in map(_stem, entries):
            entries.insert(1, f"{NOTEBOOKS}/amendment")
        sections: list[Section] = []
        for entry in entries:
            section = self._section(entry, entries, [each.name for each in sections])
            if section.standard == "amendment":
                if since:
                    sections.append(section._replace(parameters=parameters | {"since": since}))
            elif section.standard and not self._applies(section.standard):
                warnings.warn(
                    f"{self.root / CONTENTS}: {entry} does not apply to this design, and is left out", stacklevel=1
                )
            else:
                sections.append(section._replace(parameters=parameters))
                for name in self._cut_from(section, entries):
                    further = self._section(f"{NOTEBOOKS}/{name}", entries, [each.name for each in sections])
                    sections.append(further._replace(parameters=parameters))
        self._warn_of_unused(sections)
        expected = "amendment" in map(_stem, entries) or f"{PROSE}/amendment.md" in self.files
        if expected and "amendment" not in (_stem(each.entry) for each in sections):
            warnings.warn(f"the amendment chapter is left out; {NAME_SINCE}", stacklevel=1)
        if not sections:
            raise InputError(f"{self.root / CONTENTS}: lists no chapter")
        return sections

    def listed_chapters(self) -> list[str]:
        """By their bare names."""
        return list(map(_stem, self._entries())) if CONTENTS in self.files else []

    def _applies(self, chapter: str) -> bool:
        return applies(cells_of(self.standard[chapter])[0], topics_of(self.design))

    def _cut_from(self, section: Section, entries: list[str]) -> list[str]:
        """The chapters that follow a numbered one, so that its report keeps all that that chapter held."""
        _, *others = layout_of(self.design).numbered_chapters.get(_stem(section.entry), ("",))
        if not section.standard or section.own:  # an edited copy holds them itself
            return []
        return [name for name in others if name not in map(_stem, entries) and self._applies(name)]

    def _entries(self) -> list[str]:
        where = self.root / CONTENTS
        if CONTENTS not in self.files:
            raise InputError(f"{where}: is missing; `trialcore init {typed(self.root)} {typed(self.root)}` writes it")
        toc = parse(self.text(CONTENTS), str(where))
        _check_keys(toc, ("format", "root", "chapters"), where)
        chapters = toc.get("chapters") or []
        if not isinstance(chapters, list):
            raise InputError(f"{where}: chapters: must be a list, with a line such as '- file: book/background' each")
        root = toc.get("root") or FRONT
        listed = [root] if root != FRONT or f"{FRONT}.md" in self.files else []
        for entry in chapters:
            if not isinstance(entry, str):
                _check_keys(entry, ("file",), where)
            listed.append(entry if isinstance(entry, str) else entry.get("file"))
        if not all(isinstance(entry, str) for entry in listed):
            raise InputError(f"{where}: each chapter needs a file's name, such as '- file: book/background'")
        names = [composed(posixpath.normpath(entry.replace("\\", "/"))) for entry in listed]
        bare = list(map(without_suffix, names))
        for name in (name for name in bare if bare.count(name) > 1):
            raise InputError(f"{where}: {name} is listed twice")
        return names

    def _section(self, entry: str, entries: list[str], taken: list[str]) -> Section:
        bare, stem, where = without_suffix(entry), _stem(entry), self.root / CONTENTS
        found = [name for name in ([entry] if entry != bare else [f"{bare}.md", f"{bare}.ipynb"]) if name in self.files]
        if len(found) > 1:
            raise InputError(f"{where}: {entry} could be {' or '.join(found)}; write its ending too")
        own = found[0] if found else ""
        in_place = posixpath.dirname(bare) in (NOTEBOOKS, "")  # `lab DESIGN` leaves its copies at the top
        shipped = self.standard.get(stem) if in_place and not (own or entry).endswith(".md") else None
        if not own and not shipped:
            pages = [without_suffix(name) for name in self.files if name.endswith((".md", ".ipynb"))]
            known = dict.fromkeys([*pages, *(f"{NOTEBOOKS}/{path.stem}" for path in self.standard.values())])
            raise InputError(f"{where}: {entry} is neither a page here nor a standard chapter; {suggest(bare, known)}")
        if own.endswith(".ipynb"):
            copy, original = read_notebook(self.path(own)), standard_notebook(shipped, self.design) if shipped else None
            if original:
                refuse_if_it_cannot_run(self.path(own), copy, original)
            if original and (note := outdated(self.path(own), copy, original)):
                warnings.warn(note, stacklevel=1)
            if original and not is_edited(copy, original):
                own = ""
            else:
                self.used[own] = notebook_text(without_outputs(copy))
        name = contents.free_name(re.sub(r"[^\w-]+", "-", stem).strip("-") or "chapter", taken)
        addition = f"{PROSE}/{stem}.md"
        adds = bool(shipped) and addition in self.files and f"{PROSE}/{stem}" not in map(without_suffix, entries)
        file = self.path(own) if own or not shipped else shipped
        return Section(name, file, {}, bare, own, shipped.stem if shipped else "", addition if adds else "")

    def _warn_of_unused(self, sections: list[Section]) -> None:
        """Work that a report leaves out must not be left out in silence."""
        read = {name for each in sections for name in (each.own, each.addition)}
        unread = [name for name in self.files if name not in read and _stem(name) != "amendment"]
        pages = [
            name for name in unread if name.startswith((f"{PROSE}/", f"{NOTEBOOKS}/")) and name != without_suffix(name)
        ]
        unlisted = [name for name in pages if name not in self._copies]
        for name in sorted(self._copies.intersection(unread)):
            if is_edited(read_notebook(self.path(name)), standard_notebook(self.standard[_stem(name)], self.design)):
                unlisted.append(name)
        if unlisted:
            warnings.warn(
                f"{self.root / CONTENTS} does not list, so the report omits: {', '.join(unlisted)}", stacklevel=1
            )
        config = parse(read_text(self.root / CONFIG), str(self.root / CONFIG)) if CONFIG in self.files else None
        if isinstance(config, dict) and set(config) - {"sphinx"}:
            warnings.warn(f"{self.root / CONFIG} is not read; the title page is in {title_page.NAME}", stacklevel=1)


def without_suffix(name: str) -> str:
    return re.sub(r"\.(md|ipynb)$", "", name)


def _stem(name: str) -> str:
    return posixpath.basename(without_suffix(name))


def _check_keys(block: Any, known: tuple[str, ...], where: Path) -> None:
    if not isinstance(block, dict):
        raise InputError(f"{where}: must hold 'chapters:', with a line such as '- file: book/background' for each")
    for key in (key for key in block if key not in known):
        flat = key in ("parts", "sections", "glob", "url", "title")
        advice = "list every chapter's file under 'chapters', in one list" if flat else suggest(str(key), known)
        raise InputError(f"{where}: '{key}' is not read here; {advice}")
