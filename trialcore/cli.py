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


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would write a redirected design file in a code page
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up after `kill` as after Ctrl-C
    try:
        app(prog_name="trialcore")
    except (InputError, BuildError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
