"""Building the book: simulate, run the notebooks, render, publish."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from trialcore.designs.base import Design, digest
from trialcore.designs.loading import PRESETS, DesignSource, Overrides, load_design, preset_of
from trialcore.errors import InputError
from trialcore.locations import install_hash, versions
from trialcore.reporting import contents, manifest
from trialcore.reporting.amendment import check_comparable
from trialcore.reporting.assemble import FILES, check_formats, run_volumes, write_formats
from trialcore.reporting.chapter import Cover
from trialcore.reporting.draft import NOTICE, drafted
from trialcore.reporting.publish import is_current, publish, refuse_to_overwrite, workspace
from trialcore.simulation import cluster
from trialcore.simulation.run import run_trials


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
    presets = list(map(preset_of, recipe.designs))
    whole = presets == list(PRESETS)
    volumes = [
        contents.design_report(design, slug, recipe.since, recipe.quick)
        for design, slug in zip(recipe.designs, contents.slugs(recipe.designs), strict=True)
    ]
    volumes += contents.worked_examples(recipe.quick) if whole else []
    # A user's own report goes to readers who have no use for the manual or its examples.
    cover = Cover("Design report" + "s" * (len(presets) > 1), NOTICE * recipe.quick, manual=all(presets), whole=whole)
    with cluster.using(scheduler), workspace(folder) as scratch:
        for design in map(drafted, recipe.designs) if recipe.quick else recipe.designs:
            run_trials(design, design._scenarios(), progress=progress)  # here, where the progress bar can be seen
        parts, built = run_volumes(volumes, scratch, progress), scratch / "built"
        write_formats(parts, cover, kinds, scratch, built)
        tables = manifest.write_tables(parts, built)
        manifest.write_manifest(recipe, tables, built)
        publish(built, folder, key)
    found = {table["file"]: table["sha256"] for table in tables}
    if differing := [name for name, checksum in expected.items() if found.get(name) != checksum]:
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
    if old:
        check_comparable(loaded[0], old)
    return manifest.Recipe(loaded, old, quick)
