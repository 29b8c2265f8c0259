"""Per-trial results on disk, a file per chunk. Anything here can be simulated again."""

import io
import os
import shutil
import time
import warnings
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from trialcore.designs.base import Job, digest
from trialcore.errors import InputError
from trialcore.files import replace_whole
from trialcore.locations import cache_folder, code_version
from trialcore.stats.arrays import Array

_FORMAT = 1
_VARIABLE, _USUAL_MB = "TRIALCORE_CACHE_MB", 500
_IDLE_SECONDS = 30 * 86_400  # after which compiled code is taken to be another release's
_OURS = "[0-9a-f]" * 12  # only folders named as trialcore names them, in case TRIALCORE_CACHE holds other things too
_room = 0  # bytes that this process may store before it measures the cache again


def folder_for(job: Job, key: int) -> Path:
    """Filed under exactly what the kernel is given, so rewording a design reuses its trials and nothing else can."""
    name = digest([_FORMAT, job.kernel.__module__, job.kernel.__name__, _classes_in(job.inputs), job.inputs, key])[:32]
    return cache_folder() / "results" / code_version() / name


def _classes_in(part: Any) -> list[Any]:
    """A part's class picks its code, so two parts with the same numbers can give different trials."""
    return [type(part).__name__, *(_classes_in(each) for each in part if isinstance(each, tuple))]


def load(file: Path, record: np.dtype) -> Array:
    """The trials in a file; none if it is missing or damaged, which the archive's checksum tells."""
    try:
        with file.open("rb") as stream, np.load(stream) as archive:
            trials: Array = archive["trials"]
            if trials.dtype == record:
                return trials
    except Exception:  # zipfile and NumPy raise many kinds of error on a damaged file
        pass
    return np.empty(0, record)


def store(file: Path, trials: Array) -> None:
    global _room
    archive = io.BytesIO()
    np.savez(archive, trials=trials)
    _room -= archive.tell()
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(file, archive.getvalue())
    except OSError as error:
        warnings.warn(f"results are not being cached in {cache_folder()}: {error.strerror}", stacklevel=1)


def most_bytes() -> int:
    given = os.environ.get(_VARIABLE) or str(_USUAL_MB)
    if not given.strip().isdecimal():
        raise InputError(f"{_VARIABLE}: must be a whole number of megabytes, such as {_USUAL_MB}; got '{given}'")
    return int(given) * 1_000_000


def _sizes(folder: Path) -> list[int]:
    sizes = []
    for file in (os.path.join(top, name) for top, _, names in os.walk(folder) for name in names):
        with suppress(OSError):  # another run may have just renamed it
            sizes.append(os.path.getsize(file))
    return sizes


def _last_used(folder: Path) -> float:
    try:
        return folder.stat().st_mtime
    except OSError:
        return 0


def trim(used: Collection[Path]) -> None:
    """Drop the results that were used longest ago, until the rest fit. Those just ``used`` stay, so that a long run
    can be extended."""
    global _room
    for folder in used:
        with suppress(OSError):
            os.utime(folder)
    if _room >= 0:
        return
    _room, room = most_bytes() // 20, most_bytes() * 19 // 20
    for folder in sorted(cache_folder().glob(f"results/{_OURS}/{_OURS}*"), key=_last_used, reverse=True):
        if (room := room - sum(_sizes(folder))) < 0 and folder not in used:
            shutil.rmtree(folder, ignore_errors=True)
    for folder in cache_folder().glob(f"compiled/{_OURS}"):
        if _last_used(folder) < time.time() - _IDLE_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)


def cache(clear: bool = False) -> dict[str, Any]:
    """Where the cache is, and the files and bytes of its simulated ``results`` and ``compiled`` code.

    With ``clear``, empty it first. It never holds patient data.
    """
    summary: dict[str, Any] = {"folder": str(cache_folder())}
    for kind in ("results", "compiled"):
        folders = list((cache_folder() / kind).glob(_OURS))
        for folder in folders if clear else ():
            shutil.rmtree(folder, ignore_errors=True)
        sizes = [size for folder in folders for size in _sizes(folder)]
        summary[kind] = {"files": len(sizes), "bytes": sum(sizes)}
    return summary
