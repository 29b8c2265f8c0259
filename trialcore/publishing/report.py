"""`report`: settling what to build, and whether it is built already."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from trialcore.designs.base import Design, digest
from trialcore.designs.loading import PRESETS, DesignSource, Overrides, load_design
from trialcore.errors import InputError
from trialcore.locations import install_hash, versions
from trialcore.publishing import manifest
from trialcore.publishing.formats import FILES, check_formats
from trialcore.publishing.output_folder import is_current, refuse_to_overwrite


def report(
    designs: DesignSource | Sequence[DesignSource] = (),
    output: str | os.PathLike[str] = "_build",
    *,
    quick: bool = False,
    formats: str | Sequence[str] = "html",
    since: DesignSource | None = None,
    from_manifest: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    overrides: Overrides = (),
    progress: bool = True,
) -> Path:
    """Build the report. Returns ``output/html/index.html`` or, without HTML, the first document.

    Parameters
    ----------
    designs, overrides
        As for `load_design`. With no design, all presets.
    output
        The folder to write in. A failed build leaves it as it was.
    quick
        Build a draft from few trials.
    formats
        Any of "html", "pdf" and "docx".
    since
        An earlier version of the one design, for an amendment chapter.
    from_manifest
        Rebuild the report that wrote this manifest, in place of ``designs``. Warns of any table that differs.
    scheduler
        The address of a Dask scheduler to simulate on. The results do not depend on it.
    progress
        Whether to show progress on standard error.
    """
    kinds, folder = check_formats(formats), Path(output)
    expected: dict[str, str] = {}
    if from_manifest is None:
        recipe = _recipe(designs, since, quick, overrides)
    elif designs or since or quick or overrides:
        raise InputError("a manifest names its own designs and settings; give none beside it")
    else:
        recipe, expected = manifest.read_manifest(Path(from_manifest))
    key = digest([recipe.plain(), kinds, install_hash(), versions()])
    if not expected and is_current(folder, key):
        return folder / FILES[kinds[0]]

    refuse_to_overwrite(folder, [manifest.NAME, *(FILES[kind] for kind in kinds)])
    from trialcore.publishing.pipeline import write_book  # late, since it takes longer to import than all of the above

    tables = write_book(recipe, kinds, folder, key, scheduler, progress)
    found = {table["sha256"] for table in tables}  # whatever its number, since a release may add a table before it
    if differing := [name for name, checksum in expected.items() if checksum not in found]:
        warnings.warn(
            f"tables that differ from the manifest's (compare its versions): {', '.join(differing)}", stacklevel=2
        )
    return folder / FILES[kinds[0]]


def _recipe(
    designs: DesignSource | Sequence[DesignSource], since: DesignSource | None, quick: bool, overrides: Overrides
) -> manifest.Recipe:
    named = [designs] if isinstance(designs, str | os.PathLike | Design) else designs or PRESETS
    loaded, old = [load_design(design, overrides) for design in named], None if since is None else load_design(since)
    if old and len(loaded) != 1:
        raise InputError("since: name the one design that amends it")
    return manifest.Recipe(loaded, old, quick)
