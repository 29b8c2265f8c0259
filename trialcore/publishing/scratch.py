"""The folders in which builds are made. Each is locked by its build, and the system frees a dead process's lock."""

import os
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from trialcore.files import PRIVATE_FILE

RETIRED = "retired"  # made once the new report is whole; all that it replaces moves here before any of it moves in
_BUILT = "built"  # where builds put the new report
_PREFIX = ".building-"
SCRATCH_FOLDERS = f"{_PREFIX}*"
_LOCK = "lock"
_MARK = "trialcore-scratch"  # made once the lock is held, so a folder that has it and is not locked is abandoned


@contextmanager
def new_scratch(output: Path) -> Iterator[Path]:
    folder = output.absolute() / f"{_PREFIX}{secrets.token_hex(4)}"
    folder.mkdir()  # not mkdtemp: on Windows, what is made in its folder stays owner-only wherever it is moved
    lock = FileLock(folder / _LOCK)
    try:
        if _taken(lock):  # on a disk that has no locks, the build goes on and its folder is never thought abandoned
            (folder / _MARK).touch()
        yield folder
    finally:
        _remove(folder, lock)


def clear_abandoned(output: Path) -> None:
    """Remove the folder of each build that was killed, and leave one whole report."""
    for folder in [mark.parent for mark in output.glob(f"{SCRATCH_FOLDERS}/{_MARK}")]:
        if not folder.is_symlink() and _taken(lock := FileLock(folder / _LOCK)):
            _remove(folder, lock)


@contextmanager
def one_at_a_time(file: Path) -> Iterator[None]:
    """Wait until no other process is within a block that names this file. A disk that has no locks does not wait."""
    lock = FileLock(file, mode=PRIVATE_FILE)
    _taken(lock, timeout=-1)
    try:
        yield
    finally:
        lock.release()


def _taken(lock: FileLock, timeout: float = 0) -> bool:
    try:
        lock.acquire(timeout=timeout)
    except (OSError, NotImplementedError):  # filelock's Timeout is an OSError
        return False
    return True


def _settle(folder: Path) -> None:
    """End moves that were cut short: forwards if the old report is out of the way, and otherwise backwards."""
    if not (folder / RETIRED).exists():
        return
    undo = any(os.path.lexists(folder.parent / entry.name) for entry in (folder / _BUILT).glob("*"))
    moves = {entry: folder.parent / entry.name for entry in (folder / (RETIRED if undo else _BUILT)).glob("*")}
    for target in filter(os.path.lexists, moves.values()):
        raise FileExistsError(f"{target} is in the way")
    for entry, target in moves.items():
        entry.rename(target)
    if undo:
        (folder / RETIRED).rmdir()


def _remove(folder: Path, lock: FileLock) -> None:
    try:
        _settle(folder)
        with suppress(OSError):  # the bulk goes before the mark, in case this process is killed too
            for entry in list(folder.iterdir()):
                shutil.rmtree(entry, ignore_errors=True)
    except OSError as error:
        advice = "take what you need from it, and delete it"
        warnings.warn(f"{folder} holds part of a report that could not be put back ({error}); {advice}", stacklevel=1)
        return
    finally:
        lock.release()  # before the rest goes, since Windows cannot delete an open file
    shutil.rmtree(folder, ignore_errors=True)
