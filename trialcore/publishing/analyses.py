"""`interim` and `analyze`: the analyses of real patients, and their reports."""

import json
import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from trialcore.analysis.looks import DRAWS, analysis_of, interim_of
from trialcore.analysis.record import RecordSource, read_record, with_its_design
from trialcore.analysis.results import Analysis, Interim
from trialcore.analysis.study import Study
from trialcore.designs.base import Design
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.errors import InputError
from trialcore.files import keep_from_git
from trialcore.patients.cohort import Cohort, read_cohort
from trialcore.patients.table import DataSource
from trialcore.publishing import output_folder
from trialcore.publishing.formats import FILES, check_formats
from trialcore.publishing.interim_folder import RECORD, RESULT, InterimFolder, refuse_an_interims_own
from trialcore.publishing.scratch import SCRATCH_FOLDERS
from trialcore.reporting.standard_notebooks import notebook_path


class _Report(NamedTuple):
    notebook: str
    title: str
    notice: str
    parameters: dict[str, Any]
    scratch: Path


def interim(
    design: DesignSource,
    data: DataSource,
    output: str | os.PathLike[str] | None = None,
    *,
    episodes: DataSource | None = None,
    cutoff: object = None,
    previous: RecordSource = None,
    overruled: bool | Sequence[str] | None = None,
    looks_held: str | Sequence[int] | None = None,
    amended: bool = False,
    look: int | None = None,
    draws: int = DRAWS,
    formats: str | Sequence[str] = "html",
    overrides: Overrides = (),
) -> Interim:
    """Apply the design's rules to real patients.

    Parameters
    ----------
    design, overrides
        As for `load_design`.
    data, episodes
        The patients and, to derive the endpoint, their episodes of support: files or, with no output, data frames.
    output, formats
        A folder for the reports, ``open`` and ``closed``; and as for `report`. Only its owner can read ``closed``,
        which also holds ``record.json`` and this result, as ``result.json``. Nothing outside it depends on the arms.
    cutoff
        The data cut-off; by default the time of the last randomization.
    previous
        The last look's record: its file, or ``Interim.record``.
    overruled
        What became of the last look's call to stop, or to close arms: True if the trial went on, False if it obeyed,
        or the names of the arms that went on. It is never inferred, and is required wherever it bears on the result.
    looks_held
        The count at each look that said to continue and left no record; ``[]`` or "none" if there was no such look.
    amended
        True to confirm that the primary analysis was changed after a look. The report then says so.
    look
        The scheduled look that this is; by default the next.
    draws
        Posterior draws.
    """
    loaded = load_design(design, overrides)
    previous = _record_for(design, overrides, previous)

    def analyse() -> tuple[Cohort, Interim]:
        cohort = read_cohort(loaded, data, episodes, cutoff, interim=True)
        return cohort, interim_of(loaded, cohort, previous, look, draws, overruled, looks_held, amended)

    if output is None:
        return analyse()[1]
    kinds = check_formats(formats)
    files = _paths(data=data, episodes=episodes) | {"cutoff": None if cutoff is None else str(cutoff)}
    folder = InterimFolder(Path(output))
    with warnings.catch_warnings(record=True) as caught:  # a warning can depend on the arms, so it is never printed
        cohort, result = analyse()
    notes = [*result.notes, *dict.fromkeys(str(warning.message) for warning in caught)]
    _refuse_other_look(loaded, folder, result.look)
    if superseded := folder.place_for_superseded(result.record):
        notes.append(
            "An earlier run of this look gave another record. It is kept, with its closed report, in "
            f"{superseded.relative_to(folder.output).as_posix()}."
        )
    result = replace(result, notes=notes)
    closed = files | {"draws": draws, "result": json.dumps(result.to_dict())}
    with folder.workspaces() as (for_open, for_closed):
        reports = [
            _Report("interim_open", "Interim analysis: open report", "", files, for_open),
            _Report(
                "interim_closed",
                "Interim analysis: closed report",
                "For the monitoring board only.",
                closed,
                for_closed,
            ),
        ]
        built_open, built_closed = _build(loaded, cohort.table.simulated, reports, kinds, progress=False)
        (built_closed / RECORD).write_text(json.dumps(result.record, indent=1), encoding="utf-8")
        (built_closed / RESULT).write_text(json.dumps(result.to_dict(), indent=2), encoding="utf-8")
        folder.publish(built_open, built_closed, superseded)
    return result


def analyze(
    design: DesignSource,
    data: DataSource,
    output: str | os.PathLike[str] | None = None,
    *,
    episodes: DataSource | None = None,
    visits: DataSource | None = None,
    previous: RecordSource = None,
    overruled: bool | Sequence[str] | None = None,
    looks_held: str | Sequence[int] | None = None,
    amended: bool = False,
    ended_early: bool = False,
    formats: str | Sequence[str] = "html",
    overrides: Overrides = (),
) -> Analysis:
    """The final analysis, with whatever the design's plan adds.

    ``output`` is a folder for the report, which git is told to ignore. ``visits`` is a table of repeated measures.
    ``ended_early`` confirms that a trial which no look ended was cut short for reasons that had nothing to do
    with its results. The rest is as for `interim`.
    """
    loaded = load_design(design, overrides)
    previous = _record_for(design, overrides, previous)
    cohort = read_cohort(loaded, data, episodes, visits=visits)
    result = analysis_of(Study(loaded, cohort, visits), previous, overruled, looks_held, amended, ended_early)
    if output is not None:
        files = _paths(data=data, episodes=episodes, visits=visits) | {"result": json.dumps(result.to_dict())}
        _write_final(loaded, cohort.table.simulated, files, check_formats(formats), Path(output))
    return result


def _record_for(design: DesignSource, overrides: Overrides, previous: RecordSource) -> RecordSource:
    """The design without its overrides may be the one that an older record was made under."""
    if overrides:
        with suppress(InputError):  # the overrides may be what makes it valid, or makes it the record's trial
            return with_its_design(previous, load_design(design))
    return previous


def _write_final(design: Design, simulated: bool, parameters: dict[str, Any], kinds: list[str], output: Path) -> None:
    refuse_an_interims_own(output)
    with output_folder.workspace(output) as scratch:
        # Each is named, since the folder may hold the user's own work too.
        entries = ["tables", *(file.split("/")[0] for file in FILES.values()), output_folder.RECORD, SCRATCH_FOLDERS]
        keep_from_git(output, [f"/{entry}" for entry in entries])
        report = _Report("final", "Final analysis", "", parameters, scratch)
        (built,) = _build(design, simulated, [report], kinds, progress=True)
        output_folder.publish(built, output)


def _refuse_other_look(design: Design, folder: InterimFolder, look: int) -> None:
    if folder.earlier_record is None:
        return
    held = read_record(design, folder.record).looks[-1].look
    if held != look:
        raise InputError(
            f"{folder.record}: belongs to the look at {held:,}, whose reports must be kept; choose another folder"
        )


def _paths(**sources: Any) -> dict[str, Any]:
    for name, source in sources.items():
        if not isinstance(source, str | os.PathLike | None):
            raise InputError(f"{name}: a report needs a file, not a data frame")
    return {name: source and str(Path(source).absolute()) for name, source in sources.items()}


def _build(design: Design, simulated: bool, reports: list[_Report], kinds: list[str], progress: bool) -> list[Path]:
    """Build each report within its scratch folder, and return where each is."""
    # Only here are papermill and the rest of the book's machinery needed.
    from trialcore.publishing import chapters, contents, manifest, rendering
    from trialcore.publishing.blocks import Cover
    from trialcore.reporting.real.monitoring import SIMULATED

    volumes = []
    for report in reports:
        parameters = {name: value for name, value in report.parameters.items() if value is not None}
        section = contents.Section(report.notebook, notebook_path(report.notebook), parameters | {"design": design})
        volumes.append(contents.Volume(design, contents.slugs([design])[0], design.trial.name, [section]))
    folders = [report.scratch / "built" for report in reports]
    with ExitStack() as stack:
        writers = [stack.enter_context(rendering.writer(kinds, built.parent, built)) for built in folders]
        parts, _ = chapters.run_volumes(volumes, reports[-1].scratch, progress)
        for report, part, write, built in zip(reports, parts, writers, folders, strict=True):
            notice = f"{report.notice} {SIMULATED}".strip() if simulated else report.notice
            write([part], Cover(report.title, notice), "")
            manifest.write_tables([part], built)
    return folders
