"""`report`: settling what to build, and whether it is built already."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from trialcore.designs.base import Design, digest
from trialcore.designs.loading import (
    DESIGN_FILE,
    PRESETS,
    SHIPPED,
    DesignSource,
    Overrides,
    file_of,
    load_design,
    load_preset,
)
from trialcore.designs.variants import check_comparable
from trialcore.errors import InputError
from trialcore.locations import install_hash, versions
from trialcore.publishing import manifest, title_page
from trialcore.publishing.formats import FILES, check_formats
from trialcore.publishing.interim_folder import refuse_an_interims_own
from trialcore.publishing.kept import Kept
from trialcore.publishing.output_folder import is_current, refuse_to_overwrite
from trialcore.publishing.trial_folder import CONTENTS, NAME_SINCE, TrialFolder, folder_of
from trialcore.publishing.version_control import warn_of_repository
from trialcore.simulation import cores

_OUTPUT = "_build"


def report(
    designs: DesignSource | Sequence[DesignSource] = (),
    output: str | os.PathLike[str] | None = None,
    *,
    quick: bool = False,
    formats: str | Sequence[str] = "html",
    since: DesignSource | None = None,
    from_manifest: str | os.PathLike[str] | None = None,
    trust: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = (),
    progress: bool = True,
) -> Path:
    """Build the report. Returns ``output/html/index.html`` or, without HTML, the first document.

    Parameters
    ----------
    designs, overrides
        As for `load_design`. A trial's folder gives its own chapters and prose. With no design, all presets.
    output
        The folder to write in: by default ``_build``, within a trial's folder if there is one. A failed
        build leaves it as it was.
    quick
        Build a draft from few trials.
    formats
        Any of "html", "pdf" and "docx".
    since
        For an amendment chapter: an earlier version of the one design, or its report's folder or manifest.
    from_manifest
        Rebuild the report that wrote this manifest, in place of ``designs``. Warns of any table that differs.
    trust
        True to run the notebooks and Python files that the manifest holds. Without it, such a manifest is refused.
    workers
        The cores to use; by default all. The results do not depend on it.
    scheduler
        The address of a Dask scheduler to simulate on. The results do not depend on it.
    progress
        Whether to show progress on standard error.
    """
    kinds = check_formats(formats)
    if from_manifest is None:
        recipe, folder = _recipe(designs, output, since, quick, overrides)
        with cores.using(workers):
            first_page = _build(recipe, kinds, folder, None, scheduler, progress)
        if recipe.folder:
            warn_of_repository(recipe.folder.root, recipe.folder.needed())
        return first_page
    if designs or since or quick or overrides:
        raise InputError("a manifest names its own designs and settings; give none beside it")
    with cores.using(workers), tempfile.TemporaryDirectory() as restored:
        recipe, expected = manifest.read_manifest(Path(from_manifest), Path(restored), trust)
        return _build(recipe, kinds, Path(_OUTPUT if output is None else output), expected, scheduler, progress)


def _build(
    recipe: manifest.Recipe,
    kinds: list[str],
    output: Path,
    expected: dict[str, str] | None,
    scheduler: str | None,
    progress: bool,
) -> Path:
    """With tables to be ``expected``, everything is computed afresh."""
    refuse_an_interims_own(output)
    if recipe.since:
        check_comparable(recipe.designs[0], recipe.since)
    release = digest([install_hash(), versions()])
    key = digest([recipe.plain(), kinds, release, recipe.folder and recipe.folder.files])
    if expected is None and is_current(output, key):
        return output / FILES[kinds[0]]

    refuse_to_overwrite(output, [manifest.NAME, *(FILES[kind] for kind in kinds)])
    from trialcore.publishing.pipeline import write_book  # late, since it takes longer to import than all of the above

    kept = Kept(output if expected is None else None, release)
    tables = write_book(recipe, kinds, output, key, kept, scheduler, progress)
    found = {table["sha256"] for table in tables}  # whatever its number, since a release may add a table before it
    if differing := [name for name, checksum in (expected or {}).items() if checksum not in found]:
        warnings.warn(
            f"tables that differ from the manifest's (compare its versions): {', '.join(differing)}", stacklevel=3
        )
    return output / FILES[kinds[0]]


def _recipe(
    designs: DesignSource | Sequence[DesignSource],
    output: str | os.PathLike[str] | None,
    since: DesignSource | None,
    quick: bool,
    overrides: Overrides,
) -> tuple[manifest.Recipe, Path]:
    named = [designs] if isinstance(designs, str | os.PathLike | Design) else designs or list(map(load_preset, PRESETS))
    loaded, roots = [load_design(design, overrides) for design in named], list(filter(None, map(folder_of, named)))
    if since is not None and len(loaded) != 1:
        raise InputError("since: name the one design that amends it")
    recipe = manifest.Recipe(loaded, None if since is None else _earlier(since, loaded[0]), quick)
    if not designs and Path(DESIGN_FILE).exists() and Path(CONTENTS).exists():
        warnings.warn("this builds the presets' book; for this folder's, run `trialcore report .`", stacklevel=3)
    for file in filter(None, map(file_of, () if roots else named)):
        if file.name == DESIGN_FILE and file.with_name(CONTENTS).exists():
            warnings.warn(f"only the design is used; for your own chapters too, name {file.parent}", stacklevel=3)
    if not roots:
        return recipe, Path(_OUTPUT if output is None else output)
    if len(loaded) > 1:
        raise InputError(f"{roots[0]}: a trial's folder is a report of its own; name nothing beside it")
    target = roots[0] / _OUTPUT if output is None else Path(output)
    folder = TrialFolder(roots[0], loaded[0], target)
    if since is None and folder.settings.since:
        try:
            recipe = recipe._replace(since=_earlier(folder.path(folder.settings.since), loaded[0]))
        except InputError as error:
            raise InputError(f"{roots[0] / title_page.NAME}: since: {str(error).removeprefix('since: ')}") from None
    if not recipe.since:
        _warn_of_lost_amendment(loaded[0], target)
    return recipe._replace(folder=folder, sections=folder.sections(quick, recipe.since)), target


def _warn_of_lost_amendment(design: Design, output: Path) -> None:
    with suppress(InputError):
        last, _ = manifest.read_manifest(output / manifest.NAME)
        if last.since and last.designs == [design]:
            warnings.warn(
                f"the report in {output} has an amendment chapter, and this one will not; {NAME_SINCE}", stacklevel=4
            )


def _earlier(since: DesignSource, new: Design) -> Design:
    """The design that a file, a trial's folder, a report's folder or a manifest holds."""
    if isinstance(since, Design) or (isinstance(since, str) and since in SHIPPED):
        return load_design(since)
    path = Path(since) / manifest.NAME if Path(since, manifest.NAME).is_file() else Path(since)
    if path.is_dir() and not (path / DESIGN_FILE).exists():
        raise InputError(f"since: {path} holds neither {manifest.NAME} nor {DESIGN_FILE}")
    if not manifest.is_manifest(path):
        if (old := load_design(path)) == new and path.is_dir():
            warnings.warn(f"since: {path} holds this same design; name the earlier report's folder", stacklevel=4)
        return old
    earlier, _ = manifest.read_manifest(path)
    found = [each for each in earlier.designs if len(earlier.designs) == 1 or each.trial.name == new.trial.name]
    if len(found) != 1:
        raise InputError(f"since: {path} is of several designs, and not just one of them is called {new.trial.name}")
    if found[0] == new and earlier.since:  # as when an amendment is built again over itself
        warnings.warn(f"since: {path} is already of this design, so the version that it amends is used", stacklevel=4)
        return earlier.since
    if found[0] == new:
        warnings.warn(f"since: {path} is of this same design; name an earlier report", stacklevel=4)
    return found[0]
