"""The command line: arguments in, one call, exit code out."""

import gc
import io
import json
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import trialcore
from trialcore.errors import BuildError, InputError, typed

app = typer.Typer(
    help="Living design reports for adaptive critical-care trials.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

DesignArgument = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A design file, a trial's folder, or a preset's name.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY.PATH=VALUE", help="Override a field. May repeat.")
]
FormatOption = Annotated[str, typer.Option("--format", metavar="html,pdf,docx", help="What to write.")]
NewFileOption = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="A new file to write.")]
DataArgument = Annotated[Path, typer.Argument(metavar="DATA", help="A table with a row per patient.")]
ReportOption = Annotated[Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write the report here.")]
EpisodesOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Spells or days of support, to derive free days.")
]
VisitsOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Repeated measures.")]
CutoffOption = Annotated[str | None, typer.Option(metavar="DATE", help="The data cut-off.")]
PreviousOption = Annotated[Path | None, typer.Option(metavar="RECORD", help="The last interim's record.json.")]
OverruledOption = Annotated[
    bool | None,
    typer.Option("--overruled/--obeyed", help="What became of the last look's call to stop, or to close arms."),
]
OverruledForOption = Annotated[
    list[str] | None,
    typer.Option(metavar="ARM", help="This arm went on, and any other that was to close did. May repeat."),
]
LooksHeldOption = Annotated[
    str | None,
    typer.Option(metavar="N,...|none", help="The count at each look that continued and left no record."),
]
AmendedOption = Annotated[
    bool, typer.Option("--amended", help="The primary analysis was changed after a look. The report will say so.")
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")]
WorkersOption = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def _show(result: Any, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), indent=2) if as_json else result)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _overruled(for_all: bool | None, arms: list[str] | None) -> bool | list[str] | None:
    if arms and for_all is not None:
        raise InputError("give just one of --obeyed, --overruled and --overruled-for")
    return arms or for_all


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trialcore {trialcore.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def new(
    preset: Annotated[str | None, typer.Argument(metavar="[NAME]", help="An endpoint or a preset.")] = None,
    output: NewFileOption = None,
    overrides: SetOption = None,
) -> None:
    """Write a commented design file to start from or, given no name, list them."""
    from trialcore.designs.loading import starting_files

    if preset is None and (overrides or output):
        raise InputError("name the design to start from; `trialcore new` lists them")
    if preset is None:
        print(starting_files())
    else:
        text = trialcore.new(preset, overrides or (), output=output)
        print(output or text.removesuffix("\n"))


@app.command()
def init(
    design: DesignArgument,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make. Nothing in it is overwritten.")],
    pages: Annotated[bool, typer.Option("--pages", help="Add a workflow that publishes it on GitHub Pages.")] = False,
    overrides: SetOption = None,
) -> None:
    """Make a folder for a trial's own report."""
    written = trialcore.init(design, folder, pages=pages, overrides=overrides or ())
    print("\n".join(map(str, written)) or f"{folder} already has every file")
    print(f"Next: trialcore lab {_typed(folder)}, and trialcore report {_typed(folder)}", file=sys.stderr)


def _typed(folder: Path) -> str:
    """So that it cannot be taken for a preset."""
    return typed(folder if len(folder.parts) != 1 else f"./{folder}")


@app.command()
def report(
    designs: Annotated[
        list[str] | None, typer.Argument(metavar="[DESIGN]...", help="Or a trial's folder. Default: all presets.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Default: _build, in a trial's folder if any.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A draft from few trials.")] = False,
    formats: FormatOption = "html",
    since: Annotated[
        str | None,
        typer.Option(metavar="OLD", help="Add an amendment chapter: a design, a report's folder or a manifest."),
    ] = None,
    from_manifest: Annotated[Path | None, typer.Option(metavar="FILE", help="Rebuild an earlier report.")] = None,
    trust: Annotated[bool, typer.Option("--trust", help="Run the code that the manifest holds.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
) -> None:
    """Run the notebooks and build the book."""
    print(
        trialcore.report(
            designs or (),
            output,
            quick=quick,
            formats=formats,
            since=since,
            from_manifest=from_manifest,
            trust=trust,
            workers=workers,
            scheduler=scheduler,
            overrides=overrides or (),
        )
    )


@app.command()
def lab(
    design: DesignArgument = "victas",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Folder for your copy of the notebooks.")
    ] = None,
    overrides: SetOption = None,
) -> None:
    """Open the workbench and the notebooks in JupyterLab."""
    raise typer.Exit(trialcore.lab(design, output, overrides=overrides or ()))


@app.command()
def simulate(
    design: DesignArgument,
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="MAPPING", help="A YAML mapping or a name. May repeat. Default: the design's."),
    ] = None,
    trials: Annotated[int | None, typer.Option(help="Trials per scenario. Default: the design's.")] = None,
    seed: Annotated[int | None, typer.Option(help="Default: the design's.")] = None,
    workers: WorkersOption = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Neither read nor write cached trials.")] = False,
    as_json: JsonOption = False,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
) -> None:
    """Estimate operating characteristics."""
    results = trialcore.simulate(
        design,
        scenario,
        scheduler=scheduler,
        overrides=overrides or (),
        trials=trials,
        seed=seed,
        workers=workers,
        cache=not no_cache,
    )
    print(json.dumps([result.to_dict() for result in results], indent=2) if as_json else "\n\n".join(map(str, results)))


@app.command()
def sweep(
    design: DesignArgument,
    vary: Annotated[list[str], typer.Option(metavar="FIELD=A,B,...", help="A field and its values. May repeat.")],
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MAPPING", help="A YAML mapping or a name. May repeat. Default: no effect, and the leading one."
        ),
    ] = None,
    trials: Annotated[int | None, typer.Option(help="Trials per scenario. Default: the design's.")] = None,
    move_looks: Annotated[bool, typer.Option("--move-looks", help="Looks keep their share of max_n.")] = False,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
) -> None:
    """Simulate every combination of some fields' values, on the same patients."""
    result = trialcore.sweep(
        design,
        vary,
        scenario,
        trials=trials,
        move_looks=move_looks,
        workers=workers,
        scheduler=scheduler,
        overrides=overrides or (),
    )
    _show(result, as_json)


@app.command()
def calibrate(
    design: DesignArgument,
    output: NewFileOption = None,
    vary: Annotated[
        str | None, typer.Option(metavar="FIELD", help="Default: the final alpha; with --power, max_n.")
    ] = None,
    type_one: Annotated[
        float | None, typer.Option(help="The type I error to hold. Default: the design's target.")
    ] = None,
    sides: Annotated[
        int | None, typer.Option(metavar="1|2", help="Whether --type-one is of one side, or of both together.")
    ] = None,
    power: Annotated[float | None, typer.Option(help="The power to reach instead.")] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MAPPING", help="Where it must hold. For type I error, some claim must be false there. May repeat."
        ),
    ] = None,
    between: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="The range to search.")
    ] = None,
    trials: Annotated[int | None, typer.Option(help="Trials per scenario and value. Default: the design's.")] = None,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
    scheduler: SchedulerOption = None,
    overrides: SetOption = None,
) -> None:
    """Find the level, threshold or size that meets a target."""
    result = trialcore.calibrate(
        design,
        output,
        vary=vary,
        type_one=type_one,
        sides=sides,
        power=power,
        scenarios=scenario,
        between=between,
        trials=trials,
        workers=workers,
        scheduler=scheduler,
        overrides=overrides or (),
    )
    _show(result, as_json)


@app.command()
def compare(
    data: DataArgument,
    arm: Annotated[str, typer.Option(metavar="COLUMN", help="The column of groups.")],
    treated: Annotated[str, typer.Option(metavar="VALUE", help="The treated group's value.")],
    outcome: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Higher is better. Repeat for a hierarchy.")
    ] = None,
    strata: Annotated[str, typer.Option(metavar="COLUMN,...", help="Compare within these.")] = "",
    control: Annotated[str | None, typer.Option(metavar="VALUE", help="Needed among more than two groups.")] = None,
    died: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Yes/no; a death ranks below all outcomes.")
    ] = None,
    day: Annotated[str | None, typer.Option(metavar="COLUMN", help="Day of death, or of last contact.")] = None,
    lower_is_better: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Reverse an outcome.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="If the file is ambiguous.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="A code page, such as cp1251.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
    levels: Annotated[str, typer.Option(metavar="WORST,...,BEST", help="The order of an outcome in words.")] = "",
    missing: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="A code for an unknown value. May repeat.")
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(metavar="MAPPING", help="What values mean, as 'CNSR: {0: yes, 1: no}'. May repeat."),
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="MAPPING", help="Which rows to read, as 'PARAMCD: OS'. May repeat.")
    ] = None,
    patient: Annotated[
        str | None, typer.Option("--id", metavar="COLUMN", help="The identifier, to hold patients to a row each.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column that names no patient or visit. May repeat.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare two groups by ranks."""
    result = trialcore.compare(
        data,
        arm,
        treated,
        outcome or (),
        _items(strata),
        control=control,
        died=died,
        day=day,
        lower_is_better=lower_is_better or (),
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        levels=levels,
        missing=missing or (),
        values=values or (),
        where=where or (),
        id=patient,
        ignore=ignore or (),
    )
    _show(result, as_json)


@app.command()
def check(
    design: DesignArgument,
    data: DataArgument,
    episodes: EpisodesOption = None,
    visits: VisitsOption = None,
    cutoff: CutoffOption = None,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """Say how patient files are read, and list every problem in them."""
    result = trialcore.check(design, data, episodes=episodes, visits=visits, cutoff=cutoff, overrides=overrides or ())
    _show(result, as_json)
    if not result.ok:
        raise InputError(f"an analysis would refuse these files, first for {result.problems[0]}")


@app.command()
def interim(
    design: DesignArgument,
    data: DataArgument,
    output: ReportOption = None,
    episodes: EpisodesOption = None,
    cutoff: CutoffOption = None,
    previous: PreviousOption = None,
    overruled: OverruledOption = None,
    overruled_for: OverruledForOption = None,
    looks_held: LooksHeldOption = None,
    amended: AmendedOption = False,
    look: Annotated[int | None, typer.Option(metavar="N", help="The scheduled look. Default: the next.")] = None,
    draws: Annotated[int, typer.Option(help="Posterior draws.")] = 100_000,
    formats: FormatOption = "html",
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """Apply the design's rules to real patients. With -o it prints only paths, and the result is in closed/."""
    from trialcore.publishing.interim_folder import paths_in

    result = trialcore.interim(
        design,
        data,
        output,
        episodes=episodes,
        cutoff=cutoff,
        previous=previous,
        overruled=_overruled(overruled, overruled_for),
        looks_held=looks_held,
        amended=amended,
        look=look,
        draws=draws,
        formats=formats,
        overrides=overrides or (),
    )
    if output is None:
        _show(result, as_json)
        print("No report or record was written; -o DIR writes them.", file=sys.stderr)
    else:
        paths = {name: str(path) for name, path in paths_in(output).items()}
        print(json.dumps(paths, indent=2) if as_json else "\n".join(paths.values()))


@app.command()
def analyze(
    design: DesignArgument,
    data: DataArgument,
    output: ReportOption = None,
    episodes: EpisodesOption = None,
    visits: VisitsOption = None,
    previous: PreviousOption = None,
    overruled: OverruledOption = None,
    overruled_for: OverruledForOption = None,
    looks_held: LooksHeldOption = None,
    amended: AmendedOption = False,
    ended_early: Annotated[
        bool, typer.Option("--ended-early", help="The trial was cut short, for reasons unrelated to its results.")
    ] = False,
    formats: FormatOption = "html",
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """Run the final analysis."""
    result = trialcore.analyze(
        design,
        data,
        output,
        episodes=episodes,
        visits=visits,
        previous=previous,
        overruled=_overruled(overruled, overruled_for),
        looks_held=looks_held,
        amended=amended,
        ended_early=ended_early,
        formats=formats,
        overrides=overrides or (),
    )
    _show(result, as_json)
    if output is not None and not as_json:
        print(f"The report is in {output}.", file=sys.stderr)


@app.command()
def derive(
    design: DesignArgument,
    data: DataArgument,
    output: NewFileOption = None,
    episodes: EpisodesOption = None,
    cutoff: CutoffOption = None,
    overrides: SetOption = None,
) -> None:
    """List each patient's score and the reason for it, as CSV."""
    from trialcore.stored import frame_csv

    listing = trialcore.derive(design, data, output, episodes=episodes, cutoff=cutoff, overrides=overrides or ())
    print(output or frame_csv(listing).rstrip())


@app.command()
def fit(
    design: DesignArgument,
    data: DataArgument,
    output: NewFileOption = None,
    episodes: EpisodesOption = None,
    overrides: SetOption = None,
) -> None:
    """Give a design the control distribution of a pilot's patients."""
    from trialcore.designs.writing import design_text

    fitted = trialcore.fit(design, data, output, episodes=episodes, overrides=overrides or ())
    print(output or design_text(fitted).rstrip())


@app.command()
def randomize(
    design: DesignArgument,
    output: NewFileOption = None,
    seed: Annotated[int | None, typer.Option(help="Keep it secret. Default: a fresh one, which is printed.")] = None,
    patients: Annotated[int | None, typer.Option(help="Length of each stratum's list. Default: enough.")] = None,
    strata: Annotated[str, typer.Option(metavar="NAME,...", help="In place of the design's.")] = "",
    block_sizes: Annotated[str, typer.Option(metavar="N,...", help="In place of the design's.")] = "",
    previous: PreviousOption = None,
    overruled: Annotated[bool, typer.Option("--overruled", help="Keep the arms that the last look closed.")] = False,
    overrides: SetOption = None,
) -> None:
    """Write allocation lists, as CSV."""
    from trialcore.stored import frame_csv

    sizes: list[Any] = _items(block_sizes)  # checked as the design file's are
    lists = trialcore.randomize(
        design,
        output,
        seed=seed,
        patients=patients,
        strata=_items(strata),
        block_sizes=sizes,
        previous=previous,
        overruled=overruled,
        overrides=overrides or (),
    )
    print(f"seed: {lists.attrs['seed']}", file=sys.stderr)
    print(output or frame_csv(lists).rstrip())


@app.command()
def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Empty it.")] = False, as_json: JsonOption = False
) -> None:
    """Show or clear the cache of simulated trials and compiled code."""
    found = trialcore.cache(clear)
    sizes = (
        f"{kind}: {found[kind]['files']:,} files, {found[kind]['bytes'] / 1e6:,.1f} MB"
        for kind in ("results", "compiled")
    )
    print(json.dumps(found, indent=2) if as_json else "\n".join([found["folder"], *sizes]))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would write a redirected design file in a code page
    gc.set_threshold(100_000)  # importing and compiling make millions of objects, and would wait on collections
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]  # jsonschema would spend a second on it
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up after `kill` as after Ctrl-C
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        try:
            app(prog_name="trialcore")
        finally:
            sys.stdout.flush()  # a full disk may say so only now
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # the reader, such as `head`, has had enough
            where = f"{error.filename}: " if error.filename else ""
            print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try to flush again at exit
        sys.exit(1)
    except (InputError, BuildError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
