"""A design report's build from end to end: simulate, run the notebooks, render, and move it into place."""

from collections.abc import Sequence
from pathlib import Path

from trialcore.designs.loading import PRESETS, preset_of
from trialcore.display.progress import announce
from trialcore.display.text import listing
from trialcore.errors import EquationError
from trialcore.publishing import contents, manifest, manual
from trialcore.publishing.blocks import Cover
from trialcore.publishing.chapters import run_volumes
from trialcore.publishing.contents import Volume
from trialcore.publishing.kept import Kept
from trialcore.publishing.output_folder import publish, workspace
from trialcore.publishing.prose import Prose
from trialcore.publishing.rendering import writer
from trialcore.publishing.title_page import cover_of
from trialcore.reporting.draft import NOTICE, drafted
from trialcore.reporting.values import Values
from trialcore.simulation import cluster


def _plan(recipe: manifest.Recipe) -> tuple[list[Volume], Cover]:
    designs = recipe.designs
    notice = NOTICE if recipe.quick else ""
    slugs = contents.slugs(designs)
    if recipe.folder:
        volume = Volume(designs[0], slugs[0], designs[0].trial.name, list(recipe.sections))
        return [volume], cover_of(recipe.folder.settings, designs[0], notice)
    presets = list(map(preset_of, designs))
    whole = presets == list(PRESETS)
    volumes = [contents.design_report(*each, recipe.since, recipe.quick) for each in zip(designs, slugs, strict=True)]
    if whole:
        volumes = [*contents.general_examples(recipe.quick), *volumes, *contents.worked_examples(recipe.quick)]
    title = "Design reports" if len(presets) > 1 else "Design report"
    # A user's own report goes to readers who have no use for the manual or its examples.
    return volumes, Cover(title, notice, manual=all(presets), whole=whole)


def write_book(
    recipe: manifest.Recipe,
    kinds: Sequence[str],
    output: Path,
    key: str,
    kept: Kept,
    scheduler: str | None,
    progress: bool,
) -> list[dict[str, str]]:
    """Returns the manifest's entries for the tables."""
    (volumes, cover), folder = _plan(recipe), recipe.folder

    def reader() -> Prose | None:
        return (
            Prose(folder, Values(folder.design, recipe.quick, folder.settings.scenarios, kept.made)) if folder else None
        )

    def simulate() -> None:
        """One design here, or each kernel would compile it. Several are shared out among the kernels."""
        announce("Preparing the simulations; a kind of design is compiled on first use, for up to a minute", progress)
        if len(recipe.designs) > 1:
            return
        from trialcore.designs.describing import description_of
        from trialcore.simulation.run import run_trials

        design = drafted(recipe.designs[0]) if recipe.quick else recipe.designs[0]
        run_trials(design, description_of(design).scenarios(), progress=progress)

    with (
        cluster.using(scheduler),
        workspace(output) as scratch,
        writer(kinds, scratch, built := scratch / "built") as write,
    ):
        lessons = [manual.tutorial_code(scratch)] if cover.manual and "html" in kinds else []
        parts, shown = run_volumes(volumes, scratch, progress, kept, prose := reader(), simulate, lessons)
        if folder and folder.pictures_changed():
            parts, _ = run_volumes(volumes, scratch, progress, kept, prose := reader())
        announce(f"Writing the report as {listing(kinds)}", progress)
        try:
            write(parts, cover, "".join(map(manual.tutorial_page, shown)))
        except EquationError as error:
            raise (prose and prose.to_blame(error)) or error from None
        tables = manifest.write_tables(parts, built)
        manifest.write_manifest(recipe, tables, built)
        kept.write(built)
        publish(built, output, key)
    return tables
