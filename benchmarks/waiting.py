"""How long a user waits, and in how much memory. Each task is a new process."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from trialcore.designs.loading import PRESETS
from trialcore.locations import cache_folder, sources

_SCALE = """
import sys, time, trialcore
trialcore.simulate(sys.argv[1], [{}], trials=1, cache=False)
start = time.perf_counter()
trialcore.simulate(sys.argv[1], [{}], trials=int(sys.argv[2]), progress=False)
print(time.perf_counter() - start)
"""


def _python(cache: Path, *arguments: object) -> tuple[str, float, float]:
    """What it printed, its seconds, and the most megabytes that any one of its processes held."""
    env, start = os.environ | {"TRIALCORE_CACHE": str(cache)}, time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], env=env, stdout=subprocess.PIPE, text=True) as child:
        printed, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    return printed, time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def scale() -> None:
    for preset in PRESETS:
        seconds = []
        for trials in (100_000, 1_000_000):
            with tempfile.TemporaryDirectory() as cache:
                Path(cache, "compiled").symlink_to(cache_folder() / "compiled")
                printed, _, megabytes = _python(Path(cache), "-c", _SCALE, preset, trials)
            seconds.append(float(printed))
        few, many = seconds
        print(f"  {preset}: {few:.2f} s and {many:.1f} s, {many / few:.1f} times as long, in {megabytes:.0f} MB")


def _write_patients(folder: Path) -> None:
    """A million rows to compare, and 100,000 patients with episodes, as copies of the simulated examples."""
    rng, rows = np.random.default_rng(0), 1_000_000
    columns = {name: rng.integers(levels, size=rows) for name, levels in (("arm", 2), ("site", 14), ("days", 29))}
    pd.DataFrame(columns).to_csv(folder / "big.csv", index=False)
    for name in ("patients", "episodes"):
        table = pd.read_csv(sources() / f"book/examples/victas/{name}.csv", skiprows=1, dtype=str)
        with (folder / f"{name}.csv").open("w", encoding="utf-8") as file:
            file.write("Simulated\n")
            pd.concat(table.assign(id=table.id + f"-{copy}") for copy in range(100)).to_csv(file, index=False)


def waiting() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_patients(folder)
        report = "report", "victas", "-o", folder / "report"
        comparison = "--arm=arm", "--treated=1", "--outcome=days", "--strata=site"
        tasks = {
            "--help": ("--help",),
            "the victas report from an empty cache": report,
            "again, with nothing changed": report,
            "again, with a new title": (*report, "--set", "trial.title=Reworded"),
            "derive 100,000 patients": (
                "derive",
                "victas",
                folder / "patients.csv",
                "--episodes",
                folder / "episodes.csv",
            ),
            "compare a million rows": ("compare", folder / "big.csv", *comparison),
        }
        for task, arguments in tasks.items():
            _, seconds, megabytes = _python(folder / "cache", "-m", "trialcore", *arguments)
            print(f"  {task}: {seconds:.1f} s, {megabytes:.0f} MB")
