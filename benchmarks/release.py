"""This checkout beside the last release, in one run. It needs the repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trialcore.designs.catalogue import starting_names
from trialcore.designs.loading import PRESETS

RELEASE = "9c2438b"
ROUNDS = 3
_ROOT = Path(__file__).parent.parent
# On the exports alone, so that both can run it. It takes the design's first scenario with an effect.
_TIMER = """
import json, sys, time, warnings, trialcore
warnings.simplefilter("ignore")
options = {"workers": 1, "cache": False, "progress": False}
found = {}
for name in sys.argv[1:]:
    scenario = trialcore.simulate(name, trials=1, **options)[1].scenario

    def seconds(trials):
        start = time.process_time()
        trialcore.simulate(name, [scenario], trials=trials, **options)
        return time.process_time() - start

    trials = 500
    while (taken := seconds(trials)) < 0.5:
        trials *= 2
    found[name] = 1e6 * (min(taken, seconds(trials)) - seconds(1)) / trials
print(json.dumps(found))
"""


def _microseconds(tree: Path, names: list[str]) -> dict[str, float]:
    environment = os.environ | {"PYTHONPATH": str(tree)}
    printed = subprocess.check_output([sys.executable, "-c", _TIMER, *names], cwd=tree, env=environment)
    return dict(json.loads(printed))


@contextmanager
def _released() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def cost_of_a_trial() -> None:
    """The two take turns, and each keeps its best, since a shared machine only ever adds time."""
    names = [*PRESETS, *starting_names()]
    with _released() as released:
        rounds = [[_microseconds(tree, names) for tree in (released, _ROOT)] for _ in range(ROUNDS)]
    for name in names:
        then, now = (min(each[side][name] for each in rounds) for side in (0, 1))
        print(f"  {name}: {now:.1f} microseconds a trial, against {then:.1f}; {now / then:.2f} times")


def _seconds_to_report(tree: Path, designs: list[str]) -> float:
    """From an empty cache. Python's own files are compiled first, as an installation does."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "trialcore"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree), "TRIALCORE_CACHE": f"{folder}/cache"}
        command = [sys.executable, "-m", "trialcore", "report", *designs, "-o", f"{folder}/report"]
        start = time.perf_counter()
        subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def _time_reports(label: str, designs: list[str], released: Path) -> None:
    then, now = (_seconds_to_report(tree, designs) for tree in (released, _ROOT))
    print(f"  {label}: {now:.0f} s, against {then:.0f}; {now / then:.2f} times", flush=True)


def first_reports() -> None:
    with _released() as released:
        for design in ("binary", "tests/designs/other_goldilocks.yml", "chill"):
            _time_reports(design, [design], released)


def whole_book() -> None:
    with _released() as released:
        _time_reports("the book", [], released)
