"""Per-trial results on disk, a file per chunk. Anything here can be simulated again."""

import io
import os
import shutil
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from trialcore.designs.base import Job, digest
from trialcore.files import replace_whole
from trialcore.locations import cache_folder, code_version
from trialcore.stats.arrays import Array

_FORMAT = 1


def folder_for(job: Job, key: int) -> Path:
    """Filed under exactly what the kernel is given, so rewording a design reuses its trials and nothing else can."""
    kinds = [type(each).__name__ for each in job.inputs]  # a part's class picks its code
    name = digest([_FORMAT, job.kernel.__module__, job.kernel.__name__, kinds, job.inputs, key])[:32]
    return cache_folder() / "results" / code_version() / name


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
    archive = io.BytesIO()
    np.savez(archive, trials=trials)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(file, archive.getvalue())
    except OSError as error:
        warnings.warn(f"results are not being cached in {cache_folder()}: {error.strerror}", stacklevel=1)


def cache(clear: bool = False) -> dict[str, Any]:
    """Where the cache is, and the files and bytes of its simulated ``results`` and ``compiled`` code.

    With ``clear``, empty it first. It never holds patient data.
    """
    summary: dict[str, Any] = {"folder": str(cache_folder())}
    for kind in ("results", "compiled"):
        # Only folders named as trialcore names them, in case TRIALCORE_CACHE points somewhere with other things in it.
        folders = list((cache_folder() / kind).glob("[0-9a-f]" * 12))
        for folder in folders if clear else ():
            shutil.rmtree(folder, ignore_errors=True)
        sizes = []
        for file in (Path(top, name) for folder in folders for top, _, names in os.walk(folder) for name in names):
            with suppress(OSError):  # another run may have just renamed it
                sizes.append(file.stat().st_size)
        summary[kind] = {"files": len(sizes), "bytes": sum(sizes)}
    return summary
