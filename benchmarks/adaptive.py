"""Bayesian and platform designs: beside adaptr, beside their exact paths, and the tuned path's accuracy."""

import sys
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np
import peers

import trialcore
from trialcore.stats.doubt import tolerance

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from general_designs import KINDS, small_design, with_effect
from interim_data import gaps_near_thresholds

DESIGNS = Path(__file__).parent.parent / "tests/designs/general"
_ROUNDS = 3
_ADAPTR = """setup_trial_binom(
    c("A", "B", "C"), c(0.25, 0.2, 0.3), min_probs = rep(0.2, 3), data_looks = seq(300, 2000, 100),
    randomised_at_looks = c(seq(400, 2000, 100), 2000), superiority = 0.9814318, inferiority = 0.0185682,
    equivalence_prob = 0.9, equivalence_diff = 0.05)"""


def _seconds(design: Any, trials: int, workers: int = 1, scenario: Any = None, **changes: Any) -> float:
    """For a trial, once the code is compiled."""
    own = trialcore.load_design(design, changes)

    def run(count: int) -> None:
        trialcore.simulate(own, [scenario or own._lead()], trials=count, workers=workers, cache=False, progress=False)

    run(1)
    return timeit.timeit(lambda: run(trials), number=1) / trials


def speed() -> None:
    file = DESIGNS / "three-arms.yml"
    rounds = [(_seconds(file, 50_000), peers.adaptr(_ADAPTR, 200)) for _ in range(_ROUNDS)]
    ours, theirs = np.min(rounds, axis=0)
    print(
        f"  three-arms: adaptr {1e3 * theirs:.1f} ms a trial, trialcore {1e6 * ours:.1f} µs, {theirs / ours:.0f} times"
    )
    for scenarios in (["{}"], None):
        start, seed = time.perf_counter(), {"simulation.seed": time.time_ns()}  # so that nothing is cached
        found = trialcore.calibrate(
            file, type_one=0.05, trials=100_000, scenarios=scenarios, overrides=seed, progress=False
        )
        print(
            f"  calibrating over {len(found.scenarios)}: {time.perf_counter() - start:.0f} s; {found.value}",
            found.confirmed,
        )
    for name in ("three-arms", "two-arm-adaptive", "free-days-odds", "predictive-survival", "platform"):
        file = DESIGNS / f"{name}.yml"
        tuned, live = (min(_seconds(file, *work) for _ in range(_ROUNDS)) for work in ((10_000, 1), (1000, 2)))
        exact = _seconds(file, 100, **{"simulation.method": "exact"})
        print(
            f"  {name}: tuned {1e6 * tuned:.0f} µs, exact {1e6 * exact:,.0f}; 1,000 trials on two cores "
            f"{1000 * live:.2f} s"
        )


def sparse() -> None:
    """The dearest corner: few patients, and few events among them."""
    rare = {
        "binary": {"rate": 0.03},
        "ordinal": {"probabilities": [0.94, 0.02, 0.02, 0.02]},
        "time_to_event": {"risk": 0.05},
    }
    for rule in ("best arm", "predictive"):
        for kind, scenario in rare.items():
            design = small_design(kind, rule)
            usual, few = _seconds(design, 2000, 1, with_effect(design)), _seconds(design, 2000, 1, scenario)
            exact = _seconds(design, 50, 1, scenario, **{"simulation.method": "exact"})
            print(
                f"  {rule}, {kind}: {1e6 * usual:,.0f} µs as assumed, {1e6 * few:,.0f} if rare, exact "
                f"{1e6 * exact:,.0f}"
            )


def accuracy() -> None:
    for rule in ("posterior", "predictive"):
        for kind in KINDS:
            exact, se, tuned = gaps_near_thresholds(kind, rule, 200, 100_000)
            gaps, allowed = np.abs(tuned - exact), np.vectorize(tolerance)(exact)
            tails, missed = allowed < 0.01, (~(gaps <= allowed + 3 * se)).sum()
            print(
                f"  {rule}, {kind}: largest gap {gaps[~tails].max():.4f}; {gaps[tails].max():.4f} among the "
                f"{tails.sum()} in the tails; {missed} out of tolerance",
                flush=True,
            )
