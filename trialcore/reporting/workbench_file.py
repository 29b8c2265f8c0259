"""The design file that a workbench reads and saves, and the copies that it makes under other names."""

import os
from pathlib import Path

from trialcore.designs.base import Design
from trialcore.designs.editing import edited, save_in_place
from trialcore.designs.loading import DesignSource, Overrides, file_of, load_design, new
from trialcore.designs.writing import design_text
from trialcore.errors import InputError
from trialcore.files import read_text, write_new

_FIRST_NAME = "my-design.yml"


class WorkbenchFile:
    """A preset, a `Design` or a file with overrides has no file of its own until it is first saved."""

    def __init__(self, source: DesignSource, overrides: Overrides) -> None:
        self._source, self._overrides = source, overrides
        self._own = None if overrides or (file := file_of(source)) is None else file.absolute()
        self._copies: dict[Path, Design] = {}  # as each was last written

    def name(self) -> str:
        return self._own.name if self._own else _FIRST_NAME

    def read(self) -> Design:
        return load_design(self._own) if self._own else load_design(self._source, self._overrides)

    def path_of(self, name: str) -> Path:
        """Where a typed name leads."""
        if not name.strip():
            raise InputError("give the file a name")
        path = (self._own.parent if self._own else Path.cwd()) / os.path.expanduser(name.strip())
        if not self.is_own(path) and path.suffix.lower() not in (".yml", ".yaml"):
            path = Path(f"{path}.yml")
        return self._own if self._own and self.is_own(path) else path

    def is_own(self, path: Path) -> bool:
        """However it is spelt: on Windows and macOS, Design.yml is design.yml."""
        if self._own is None:
            return False
        try:
            return path.samefile(self._own)
        except OSError:
            return path == self._own

    def save(self, path: Path, opened: Design, design: Design) -> None:
        """Only its own file and its own copies are ever replaced, and only if nobody has changed their design."""
        if self.is_own(path) and os.path.exists(path):
            save_in_place(path, opened, design)
        elif path in self._copies and os.path.exists(path):
            if load_design(path) != self._copies[path]:
                raise InputError(f"{path.name}: has been changed since it was saved here; choose another name")
            save_in_place(path, self._copies[path], design)
        else:
            write_new(path, self._text_of(design))
        if self._own is None:
            self._own = path
        elif not self.is_own(path):
            self._copies[path] = design

    def _text_of(self, design: Design) -> str:
        """With the original's comments, where its layout can hold these values."""
        try:
            return edited(read_text(self._own) if self._own else new(self._source, self._overrides), design, "")
        except InputError:
            return design_text(design)
