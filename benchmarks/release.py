"""This checkout beside the last release, in one run. It needs the repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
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


def cost_of_a_trial() -> None:
    """The two take turns, and each keeps its best, since a shared machine only ever adds time."""
    names = [*PRESETS, *starting_names()]
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        rounds = [[_microseconds(tree, names) for tree in (Path(released), _ROOT)] for _ in range(ROUNDS)]
    for name in names:
        then, now = (min(each[side][name] for each in rounds) for side in (0, 1))
        print(f"  {name}: {now:.1f} microseconds a trial, against {then:.1f}; {now / then:.2f} times")
