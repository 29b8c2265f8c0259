"""`interim` and `analyze`: the analyses of real patients, and their reports."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from trialcore.analysis.looks import DRAWS, analysis_of, interim_of
from trialcore.analysis.record import RecordSource, read_record
from trialcore.analysis.results import Analysis, Interim
from trialcore.analysis.study import Study
from trialcore.designs.base import Design
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.errors import InputError
from trialcore.patients.cohort import read_cohort
from trialcore.patients.table import DataSource
from trialcore.publishing.formats import check_formats

RECORD = "closed/record.json"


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
        A folder for the reports, ``open`` and ``closed``, and for ``closed/record.json``; and as for `report`.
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
    cohort = read_cohort(loaded, data, episodes, cutoff, interim=True)
    result = interim_of(loaded, cohort, previous, look, draws, overruled, looks_held, amended)
    if output is not None:
        _refuse_other_look(loaded, Path(output) / RECORD, result.look)
        files = _paths(data=data, episodes=episodes) | {"cutoff": None if cutoff is None else str(cutoff)}
        closed = files | {"draws": draws, "result": json.dumps(result.to_dict())}
        reports = {
            "open": ("interim_open", "Interim analysis: open report", "", files),
            "closed": ("interim_closed", "Interim analysis: closed report", "For the monitoring board only.", closed),
        }
        _write(loaded, cohort.table.simulated, reports, formats, Path(output), {RECORD: result.record})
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
    formats: str | Sequence[str] = "html",
    overrides: Overrides = (),
) -> Analysis:
    """The final analysis, with whatever the design's plan adds.

    ``output`` is a folder for the report, and ``visits`` a table of repeated measures. The rest is as for `interim`.
    """
    loaded = load_design(design, overrides)
    cohort = read_cohort(loaded, data, episodes, visits=visits)
    result = analysis_of(Study(loaded, cohort, visits), previous, overruled, looks_held, amended)
    if output is not None:
        files = _paths(data=data, episodes=episodes, visits=visits) | {"result": json.dumps(result.to_dict())}
        _write(loaded, cohort.table.simulated, {"": ("final", "Final analysis", "", files)}, formats, Path(output), {})
    return result


def _refuse_other_look(design: Design, record: Path, look: int) -> None:
    if record.exists() and (held := read_record(design, record).looks[-1].look) != look:
        raise InputError(
            f"{record}: belongs to the look at {held:,}, whose reports must be kept; choose another folder"
        )


def _paths(**sources: Any) -> dict[str, Any]:
    for name, source in sources.items():
        if not isinstance(source, str | os.PathLike | None):
            raise InputError(f"{name}: a report needs a file, not a data frame")
    return {name: source and str(Path(source).absolute()) for name, source in sources.items()}


def _write(
    design: Design,
    simulated: bool,
    reports: dict[str, Any],
    formats: str | Sequence[str],
    output: Path,
    extras: dict[str, Any],
) -> None:
    """``reports`` gives, by subfolder: the notebook, the title, a notice and the parameters."""
    # Only here are papermill and the rest of the book's machinery needed.
    from trialcore.publishing import chapters, contents, manifest, output_folder, rendering
    from trialcore.publishing.blocks import Cover
    from trialcore.reporting.real.monitoring import SIMULATED

    kinds, volumes = check_formats(formats), []
    for notebook, _, _, given in reports.values():
        parameters = {name: value for name, value in given.items() if value is not None} | {"design": design}
        section = contents.Section(notebook, contents.shared(notebook), parameters)
        volumes.append(contents.Volume(design, contents.slugs([design])[0], design.trial.name, [section]))
    with output_folder.workspace(output) as scratch, ExitStack() as stack:
        built = scratch / "built"
        writers = [
            stack.enter_context(rendering.writer(kinds, scratch / f"work-{each}", built / each)) for each in reports
        ]
        parts, _ = chapters.run_volumes(volumes, scratch, progress=True)
        for part, write, (folder, (_, title, notice, _)) in zip(parts, writers, reports.items(), strict=True):
            write([part], Cover(title, f"{notice} {SIMULATED * simulated}".strip()), "")
            manifest.write_tables([part], built / folder)
        for name, content in extras.items():
            (built / name).write_text(json.dumps(content, indent=1), encoding="utf-8")
        output_folder.publish(built, output)
