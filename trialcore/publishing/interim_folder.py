"""An interim analysis's output folder: ``open``, which anyone may read, and ``closed``, which only its owner may.

Each is an output folder of its own, with its own file list and scratch folder. So not even the name or the checksum of
a closed file lies outside ``closed``, while it is built or afterwards.
"""

import itertools
import json
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from trialcore.errors import InputError
from trialcore.files import PRIVATE_FOLDER, keep_from_git
from trialcore.publishing import output_folder
from trialcore.publishing.scratch import clear_abandoned, one_at_a_time

OPEN = "open"
CLOSED = "closed"
RECORD = "record.json"
RESULT = "result.json"
_SUPERSEDED = "superseded"
_LOCK = ".trialcore-lock"


def paths_in(output: Path) -> dict[str, Path]:
    """What `trialcore interim -o` prints."""
    closed = output / CLOSED
    return {"open": output / OPEN, "closed": closed, "record": closed / RECORD, "result": closed / RESULT}


def refuse_an_interims_own(output: Path) -> None:
    """Another report would replace the look's, and in ``open`` it could unblind those who read it."""
    place = Path(os.path.realpath(output))
    if place.name in (OPEN, CLOSED) and os.path.exists(place.parent / CLOSED / RECORD):
        raise InputError(f"{output}: holds an interim analysis's report, which must be kept; choose another folder")


class InterimFolder:
    """Make it before the analysis starts, so that it can tell whether another one wrote a record meanwhile."""

    def __init__(self, output: Path) -> None:
        refuse_an_interims_own(output)
        self.output = output
        self.open = output / OPEN
        self.closed = output / CLOSED
        self.record = self.closed / RECORD
        try:
            for side in (self.open, self.closed):
                if side.is_symlink() or side.is_file():
                    raise InputError(f"{side}: is in the way of the report; move it, or choose another folder")
            self.earlier_record = self._read_record()
        except OSError as error:
            raise InputError(f"{output}: cannot be used as the output folder: {error.strerror}") from None

    def _read_record(self) -> bytes | None:
        for folder in (self.output, self.closed):  # a build that was killed may have left the record moved aside
            clear_abandoned(folder)
        return self.record.read_bytes() if self.record.exists() else None

    def place_for_superseded(self, record: dict[str, Any]) -> Path | None:
        """Where the earlier run of this look is to be kept, if its record differs from this one."""
        if self.earlier_record is None or json.loads(self.earlier_record) == record:
            return None
        places = (self.closed / _SUPERSEDED / str(number) for number in itertools.count(1))
        return next(place for place in places if not place.exists())

    @contextmanager
    def workspaces(self) -> Iterator[tuple[Path, Path]]:
        """The scratch folders of the open and of the closed report."""
        try:
            self.closed.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            self.closed.chmod(PRIVATE_FOLDER)
        except OSError as error:
            raise InputError(f"{self.closed}: cannot be made a private folder: {error.strerror}") from None
        with output_folder.workspace(self.open) as for_open, output_folder.workspace(self.closed) as for_closed:
            for side in (self.open, self.closed):
                keep_from_git(side, ["*"])
            yield for_open, for_closed

    def publish(self, built_open: Path, built_closed: Path, superseded: Path | None) -> None:
        """Move both reports into place, having first copied the earlier closed one to ``superseded``."""
        sides = {self.open: built_open, self.closed: built_closed}
        with one_at_a_time(self.closed / _LOCK), output_folder.uninterrupted():
            if self._read_record() != self.earlier_record:
                raise InputError(
                    f"{self.record}: another interim analysis wrote it while this one ran; choose another folder"
                )
            for side in sides:
                output_folder.hand_down(self.output, side.name)  # release 0.1.0 kept one list, above both
            for side, built in sides.items():
                output_folder.refuse_to_overwrite(side, output_folder.names_in(built))
            if superseded:
                self._copy_closed_report(superseded)
            for side, built in sides.items():
                output_folder.publish(built, side, keep_other_formats=False)  # they could show another decision
            _make_private(self.closed)

    def _copy_closed_report(self, target: Path) -> None:
        try:
            for name in output_folder.written_in(self.closed):
                if (self.closed / name).is_file():
                    (target / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(self.closed / name, target / name)
        except OSError:
            shutil.rmtree(target, ignore_errors=True)
            raise


def _make_private(folder: Path) -> None:
    """The folder's own mode hides all that is in it. This is for a file that is later moved or copied out."""
    for top, folders, files in os.walk(folder):
        for path in (Path(top, name) for name in (*folders, *files)):
            with suppress(OSError):  # another user's file, or another build's that has just gone
                if not path.is_symlink():
                    path.chmod(path.stat().st_mode & stat.S_IRWXU)
