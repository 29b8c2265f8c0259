"""An adjusted primary analysis beside a loop in R, each on one core."""

import subprocess
import time
from pathlib import Path

import trialcore

_HERE = Path(__file__).parent
_ROUNDS = 5
_TRIALS = 5000
_AS_ORDINAL = {
    "endpoint": {"kind": "ordinal", "name": "state", "short": "State", "horizon": 28, "levels": list("ABCD")},
    "assumptions": {"probabilities": [0.2, 0.15, 0.35, 0.3], "accrual_per_month": 40},
    "scenarios": [],
}


def _ours(design: trialcore.Design) -> float:
    start = time.process_time()
    trialcore.simulate(design, [{}], trials=_TRIALS, workers=1, cache=False, progress=False)
    return (time.process_time() - start) / _TRIALS


def _theirs(kind: str, trials: int) -> float:
    return float(subprocess.check_output(["Rscript", _HERE / "adjusted.R", kind, str(trials)]))


def beside_r() -> None:
    """The two take turns, and each keeps its best."""
    for kind, changes, trials in (("binary", {}, 500), ("ordinal", _AS_ORDINAL, 40)):
        design = trialcore.load_design(_HERE.parent / "tests/protocols/adjusted.yml", changes)
        rounds = [(_ours(design), _theirs(kind, trials)) for _ in range(_ROUNDS)]
        ours, theirs = map(min, zip(*rounds, strict=True))
        print(f"  {kind}: {1e6 * ours:.0f} µs a trial, against {1e6 * theirs:,.0f}; {theirs / ours:.0f} times")
