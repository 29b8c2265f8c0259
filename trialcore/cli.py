"""The command line: arguments in, one call, exit code out."""

import io
import json
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

import trialcore
from trialcore.errors import BuildError, InputError

app = typer.Typer(
    help="Living design reports for adaptive critical-care trials.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

DesignArgument = Annotated[str, typer.Argument(metavar="DESIGN", help="A design file, or a preset's name.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY.PATH=VALUE", help="Override a field. May repeat.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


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
def new(preset: Annotated[str, typer.Argument(metavar="PRESET")], overrides: SetOption = None) -> None:
    """Print a commented design file to start from."""
    print(trialcore.new(preset, overrides or ()), end="")


@app.command()
def report(
    designs: Annotated[list[str] | None, typer.Argument(metavar="[DESIGN]...", help="Default: all presets.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")] = Path("_build"),
    quick: Annotated[bool, typer.Option("--quick", help="A draft from few trials.")] = False,
    overrides: SetOption = None,
) -> None:
    """Run the notebooks and build the book."""
    print(trialcore.report(designs or (), output, quick=quick, overrides=overrides or ()))


@app.command()
def lab(
    design: DesignArgument = "victas",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Folder for your copy of the notebooks.")
    ] = None,
    overrides: SetOption = None,
) -> None:
    """Open the notebooks, with live widgets, in JupyterLab."""
    raise typer.Exit(trialcore.lab(design, output, overrides=overrides or ()))


@app.command()
def simulate(
    design: DesignArgument,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="MAPPING", help="A YAML mapping. May repeat. Default: the design's.")
    ] = None,
    trials: Annotated[int | None, typer.Option(help="Trials per scenario. Default: the design's.")] = None,
    seed: Annotated[int | None, typer.Option(help="Default: the design's.")] = None,
    workers: Annotated[int | None, typer.Option(help="Threads. Default: all cores.")] = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Neither read nor write cached trials.")] = False,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """Estimate operating characteristics."""
    results = trialcore.simulate(
        design, scenario, overrides=overrides or (), trials=trials, seed=seed, workers=workers, cache=not no_cache
    )
    print(json.dumps([result.to_dict() for result in results], indent=2) if as_json else "\n\n".join(map(str, results)))


@app.command()
def compare(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A table with a row per patient.")],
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
    as_json: JsonOption = False,
) -> None:
    """Compare two groups by ranks."""
    result = trialcore.compare(
        data,
        arm,
        treated,
        outcome or (),
        list(filter(str.strip, strata.split(","))),
        control=control,
        died=died,
        day=day,
        lower_is_better=lower_is_better or (),
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    print(json.dumps(result.to_dict(), indent=2) if as_json else result)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would write a redirected design file in a code page
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up after `kill` as after Ctrl-C
    try:
        app(prog_name="trialcore")
    except (InputError, BuildError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
