"""Building the book: simulate, run the notebooks, render, publish."""

from collections.abc import Sequence
from pathlib import Path

from trialcore.designs.loading import PRESETS, preset_of
from trialcore.publishing import contents, manifest
from trialcore.publishing.blocks import Cover
from trialcore.publishing.output_folder import publish, workspace
from trialcore.publishing.rendering import run_volumes, write_formats
from trialcore.reporting.amendment import check_comparable
from trialcore.reporting.draft import NOTICE, drafted
from trialcore.simulation import cluster
from trialcore.simulation.run import run_trials


def write_book(
    recipe: manifest.Recipe, kinds: Sequence[str], folder: Path, key: str, scheduler: str | None, progress: bool
) -> list[dict[str, str]]:
    """Returns the manifest's entries for the tables."""
    if recipe.since:
        check_comparable(recipe.designs[0], recipe.since)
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
    return tables
