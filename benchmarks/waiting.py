"""How long a user waits, and in how much memory. Each task is a new process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from trialcore.designs.catalogue import starting_names
from trialcore.designs.loading import PRESETS, load_design
from trialcore.locations import cache_folder, sources

_DESIGN = Path(__file__).parent.parent / "tests/designs/other_goldilocks.yml"
_SCALE = """
import sys, time, trialcore
trialcore.simulate(sys.argv[1], [{}], trials=1, cache=False)
start = time.perf_counter()
trialcore.simulate(sys.argv[1], [{}], trials=int(sys.argv[2]), progress=False)
print(time.perf_counter() - start)
"""
# A process starts with its parent's peak memory on its record, so a small one stands between.
_MEASURED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _python(cache: Path, *arguments: object) -> tuple[list[str], float, float]:
    """The words that it printed, its seconds, and the most megabytes that any one of its processes held."""
    command, env = [sys.executable, "-c", _MEASURED, *map(str, arguments)], os.environ | {"TRIALCORE_CACHE": str(cache)}
    *printed, seconds, memory = subprocess.check_output(command, env=env, text=True).split()
    return printed, float(seconds), int(memory) * (1 if sys.platform == "darwin" else 1024) / 1e6


def _timed(preset: str, trials: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        Path(cache, "compiled").symlink_to(cache_folder() / "compiled")
        printed, _, megabytes = _python(Path(cache), "-c", _SCALE, preset, trials)
    return float(printed[0]), megabytes


def scale() -> None:
    """The shorter run is made before and after the longer, to show how much the machine's speed varies."""
    (cache_folder() / "compiled").mkdir(parents=True, exist_ok=True)
    for preset in (*PRESETS, *starting_names()):
        (before, _), (many, megabytes), (after, _) = (_timed(preset, n) for n in (100_000, 1_000_000, 100_000))
        print(f"  {preset}: 100,000 trials in {before:.2f} s and {after:.2f} s; a million in {many:.1f} s", end="")
        print(f", {2 * many / (before + after):.1f} times as long, and {megabytes:.0f} MB")


def _write_patients(folder: Path) -> None:
    """A million rows to compare, and 100,000 patients with episodes, as copies of the simulated examples."""
    rng, rows = np.random.default_rng(0), 1_000_000
    columns = {name: rng.integers(levels, size=rows) for name, levels in (("arm", 2), ("site", 14), ("days", 29))}
    pd.DataFrame(columns).to_csv(folder / "big.csv", index=False)
    for name in ("patients", "episodes"):
        table = pd.read_csv(sources() / f"book/examples/victas/{name}.csv", skiprows=1, dtype=str)
        times = table.filter(["randomized", "death", "start", "end"]).apply(pd.to_datetime)
        copies = (  # each a minute later, since a repeated cell is read only once
            table.assign(id=table.id + f"-{copy}", **times + pd.Timedelta(minutes=copy)) for copy in range(100)
        )
        with (folder / f"{name}.csv").open("w", encoding="utf-8") as file:
            file.write("Simulated\n")
            pd.concat(copies).to_csv(file, index=False)


def _write_days(folder: Path, patients: int) -> tuple[object, ...]:
    """Simulated survivors with a row for each of 28 days, and the arguments that read them."""
    rng, ids = np.random.default_rng(0), np.char.add("P-", np.arange(patients).astype(str))
    files = folder / f"patients-{patients}.csv", folder / f"days-{patients}.csv"
    arms = rng.choice(load_design("avf")._arms(), patients)
    pd.DataFrame({"id": ids, "arm": arms, "died": "no"}).to_csv(files[0], index=False)
    days = {
        "id": ids.repeat(28),
        "day": np.tile(np.arange(1, 29), patients),
        "vent": rng.integers(2, size=28 * patients),
    }
    pd.DataFrame(days).to_csv(files[1], index=False)
    return "avf", files[0], "--episodes", files[1], "--set=data.columns.status=vent"


def waiting() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_patients(folder)
        report = "report", _DESIGN, "-o", folder / "report"
        comparison = "--arm=arm", "--treated=1", "--outcome=days", "--strata=site"
        daily = _write_days(folder, 100_000)
        tasks = {
            "--help": ("--help",),
            "a report from an empty cache": report,
            "again, with nothing changed": report,
            "again, with a new title": (*report, "--set", "trial.title=Reworded"),
            "again, with a new alpha": (*report, "--set", "alpha.primary=0.02"),
            "derive 100,000 patients": (
                "derive",
                "victas",
                folder / "patients.csv",
                "--episodes",
                folder / "episodes.csv",
            ),
            "derive 25,000 patients from daily rows": ("derive", *_write_days(folder, 25_000)),
            "derive 100,000 patients from daily rows": ("derive", *daily),
            "check them": ("check", *daily),
            "compare a million rows": ("compare", folder / "big.csv", *comparison),
        }
        for task, arguments in tasks.items():
            _, seconds, megabytes = _python(folder / "cache", "-m", "trialcore", *arguments)
            print(f"  {task}: {seconds:.1f} s, {megabytes:.0f} MB")
        _rewording(folder)


def _rewording(folder: Path) -> None:
    """On the trials that the first report has cached."""
    trial = folder / "trial"
    _python(folder / "cache", "-m", "trialcore", "init", _DESIGN, trial)
    for task in ("a trial's folder, on cached trials", "again, after a change of prose"):
        _, seconds, megabytes = _python(folder / "cache", "-m", "trialcore", "report", trial)
        print(f"  {task}: {seconds:.1f} s, {megabytes:.0f} MB")
        with (trial / "book/background.md").open("a", encoding="utf-8") as page:
            page.write("More words.\n")
