"""Random designs far from the presets: what the dearest costs, and how the two paths agree on the sparsest."""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from trialcore import load_design
from trialcore.designs.describing import description_of, stress_of
from trialcore.designs.loading import load_scenario
from trialcore.simulation.run import run_trials
from trialcore.stats.doubt import tolerance
from trialcore.stats.estimates import mean_of

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from random_designs import PRESETS, known_at_looks, random_design
from random_looks import compare_factorial, compare_goldilocks

DESIGNS, SPARSEST = 250, 20
TRIALS = {"goldilocks": 1000, "factorial": 1000}  # on each path
FIRST_LOOK = 100_000  # the bound was fitted to looks with lower numbers


def _seconds(design: Any, scenario: Any, trials: int) -> float:
    job = description_of(design).job(scenario)
    out, start = np.zeros(trials, job.record), time.thread_time()
    job.kernel(*job.inputs, np.uint64(1), 0, out)
    return (time.thread_time() - start) / trials


def _describe(design: Any) -> str:
    return f"{design.max_n:,} patients, looks at {list(design._looks())}, horizon {design.endpoint.horizon}"


def cost() -> None:
    for family, name in PRESETS.items():
        preset, trials = load_design(name), 20 if family == "factorial" else 300
        lead, cases = load_scenario(preset, stress_of(preset).lead), [random_design(family, k) for k in range(DESIGNS)]
        _seconds(preset, lead, 1)
        # The preset is timed beside each design, since the machine's speed wanders.
        rounds = [[(_seconds(*case, trials), _seconds(preset, lead, trials)) for case in cases] for _ in range(3)]
        ratios = np.divide(*np.min(rounds, axis=0).T)
        print(f"  {family}: median {np.median(ratios):.1f} and worst {ratios.max():.1f} times the preset")
        print(f"    {_describe(cases[ratios.argmax()][0])}", flush=True)


def agreement() -> None:
    for family, trials in TRIALS.items():
        cases = [random_design(family, k) for k in range(DESIGNS)]
        cases = sorted((case for case in cases if known_at_looks(case[0]) > 0), key=lambda c: known_at_looks(c[0]))
        gaps, sizes = [], []
        for design, scenario in cases[:SPARSEST]:
            tuned, exact = (
                run_trials(load_design(design, {"simulation.method": path}), [scenario], trials)[0].measures()
                for path in ("tuned", "exact")
            )
            for name in (name for name, values in exact.items() if values.dtype == bool):
                gaps.append((*mean_of(1.0 * tuned[name] - exact[name]), f"{name}; {_describe(design)}"))
            sizes.append(tuned["mean_n"].mean() / exact["mean_n"].mean() - 1)
        gap, se, where = max(gaps, key=lambda each: abs(each[0]))
        clear = sum(abs(gap) > -ndtri(0.025 / len(gaps)) * se for gap, se, _ in gaps)
        print(f"  {family}: {len(gaps)} probabilities, from {trials:,} trials; {clear} differ by more than noise")
        print(f"    mean gap {np.mean([abs(each[0]) for each in gaps]):.4f}; largest {gap:.4f} ({se:.4f}): {where}")
        power, se, _ = max((each for each in gaps if each[2].startswith("success;")), key=lambda each: abs(each[0]))
        print(f"    largest gap in success {power:.4f} ({se:.4f})")
        print(f"    largest gap in mean size {np.abs(sizes).max():.1%}", flush=True)


def bound() -> None:
    """The Goldilocks and factorial probabilities on random looks, each with a threshold put at its exact value."""
    for compare, looks in ((compare_goldilocks, 600), (compare_factorial, 300)):
        found = [each for number in range(looks) for each in compare(FIRST_LOOK + number, 40_000)]
        central = [each.gap() for each in found if tolerance(each.exact) == tolerance(0.5)]
        tails = [each.gap() for each in found if tolerance(each.exact) < tolerance(0.5)]
        missed = [each for each in found if not each.is_within_tolerance()]
        print(f"  {compare.__name__}: {len(found)} probabilities from {looks} looks; {len(missed)} out of tolerance")
        print(f"    mean gap {np.mean(central):.4f}, largest {max(central):.4f}")
        print(f"    among the {len(tails)} in the tails, mean gap {np.mean(tails):.4f}, largest {max(tails):.4f}")
        for each in missed:
            print(f"    {each}", flush=True)
