"""Time each family beside its peer in R, in one run. Usage: python benchmarks/run.py [FAMILY ...]"""

import json
import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import parts

import trialcore
from trialcore.designs import part
from trialcore.designs.loading import load_scenario
from trialcore.simulation.chunks import all_cores
from trialcore.simulation.run import run_trials

HERE = Path(__file__).parent


def in_r(script: str | None, code: str, **inputs: Any) -> dict[str, float]:
    """Source a script and run ``code`` on one core, with ``inputs`` as x. The code's value comes back."""
    program = (
        (f'source("{script}"); ' if script else "") + 'x <- jsonlite::fromJSON(file("stdin")); set.seed(1); '
        f"cat(jsonlite::toJSON({code}, auto_unbox = TRUE, digits = NA))"
    )
    single = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        ["Rscript", "-e", program], input=json.dumps(inputs), stdout=subprocess.PIPE, text=True, cwd=HERE, env=single
    )
    done.check_returncode()
    return json.loads(done.stdout)


def peer_trials(script: str, trials: int, **inputs: Any) -> float:
    """Trials per second of a script's ``simulate_trial``."""
    code = (
        f"{{t <- system.time(r <- replicate({trials}, simulate_trial(x$design, x$truth))); "
        'list(seconds = t[["elapsed"]], n = mean(r["n", ]), success = mean(r["success", ]))}'
    )
    result = in_r(script, code, **inputs)
    print(f"  R and JAGS: {trials} trials, mean size {result['n']:.0f}, success {result['success']:.2f}")
    return trials / result["seconds"]


def seconds(work: Callable[[], object]) -> float:
    """The best of three, since a shared machine only ever adds time."""
    return min(timeit.repeat(work, number=1, repeat=3))


def compare(preset: str, scenario: dict[str, Any], trials: int, peer: float) -> None:
    def rate(count: int, workers: int) -> float:
        options = {"trials": count, "workers": workers, "cache": False, "progress": False}
        return count / seconds(lambda: trialcore.simulate(preset, [scenario], **options))

    rate(10, 1)  # compile, or load the compiled code
    one, every = rate(trials, 1), rate(trials, all_cores())
    print(f"  peer, one core: {peer:,.2f} trials a second")
    print(f"  trialcore, one core: {one:,.0f} trials a second, {one / peer:,.1f} times the peer")
    print(f"  trialcore, {all_cores()} cores: {every:,.0f} trials a second, {every / peer:,.1f} times the peer")
    print(f"  1,000 trials, as for a slider: {1000 / rate(1000, all_cores()):.2f} s")
    design = trialcore.load_design(preset)
    (run,) = run_trials(design, [load_scenario(design, scenario)], 2000, cache=False)
    steps = ", ".join(f"{name} {cost:.1f}" for name, cost in getattr(parts, design.family)(run, design).items())
    print(f"  microseconds a trial: {1e6 / one:.1f}, of which {steps}")


def against_jags(preset: str, scenario: dict[str, Any], trials: int, peer_count: int) -> None:
    design = trialcore.load_design(preset)
    truth = part(design.family, "spec").cell_probabilities(design, load_scenario(design, scenario)).tolist()
    peer = peer_trials(
        f"{design.family}_jags.R", peer_count, design=design.model_dump(mode="json", exclude={"plan"}), truth=truth
    )
    compare(preset, scenario, trials, peer)


def against_rpact() -> None:
    code = """{
      suppressMessages(library(rpact))
      best <- function(work) min(replicate(3, system.time(work())[["elapsed"]]))
      design <- function(sides)
        getDesignGroupSequential(kMax = 4, typeOfDesign = "asOF", alpha = 0.025 * sides, sided = sides)
      simulate <- function() getSimulationMeans(design(1), alternative = 4, stDev = 10, plannedSubjects = 1:4 * 81,
                                                maxNumberOfIterations = 2e5)
      list(bounds = best(function() replicate(20, design(2))) / 20, trials = best(simulate) / 2e5)
    }"""  # rpact simulates one side only
    peer = in_r(None, code)
    trialcore.boundaries([0.25, 0.5, 0.75, 1])
    ours = seconds(lambda: [trialcore.boundaries([0.25, 0.5, 0.75, 1]) for _ in range(200)]) / 200
    print(f"  boundaries: rpact {1e3 * peer['bounds']:.1f} ms, trialcore {1e3 * ours:.2f} ms")
    print(f"  boundaries: {peer['bounds'] / ours:.0f} times as fast")
    compare(
        "chill", {"mortality_effect": 0.09, "zero_effect": 0.09, "survivor_effect": 2.4}, 200_000, 1 / peer["trials"]
    )


BENCHMARKS = {
    "goldilocks": lambda: against_jags("victas", {"mortality_effect": 0.05, "survivor_effect": 0.6}, 50_000, 20),
    "factorial": lambda: against_jags("prospect", {"effects": [0, 2, 0, 2]}, 5000, 3),
    "sequential": against_rpact,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(name)
        BENCHMARKS[name]()
