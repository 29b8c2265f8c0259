"""Every benchmark, each family beside its peer in R. Usage: python benchmarks/run.py [NAME ...]"""

import sys
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import adaptive
import adjusted
import general
import off_preset
import peers
import release
import waiting

import trialcore
from trialcore.designs.describing import stress_of
from trialcore.designs.loading import load_scenario
from trialcore.simulation import cores

ROUNDS = 7


def family(preset: str, trials: int, peer: Callable[[Any, Any], float] | None, scenario: Any = None) -> None:
    """``peer`` gives its seconds a trial. The scenario is by default the leading one."""
    design = trialcore.load_design(preset)
    scenario = load_scenario(design, scenario or stress_of(design).lead)

    def microseconds(count: int, workers: int) -> float:
        options = {"trials": count, "workers": workers, "cache": False, "progress": False}
        return 1e6 * timeit.timeit(lambda: trialcore.simulate(design, [scenario], **options), number=1) / count

    microseconds(1, 1)  # to compile it
    timers = {
        "one": partial(microseconds, trials, 1),
        "all": partial(microseconds, trials, cores.usable()),
        "slider": partial(microseconds, 1000, cores.usable()),
    }
    theirs = 1e6 * peer(design, scenario) if peer else None
    # The timers take turns and each keeps its best, since a shared machine only ever adds time.
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in timers}
    one, every, slider = best["one"], best["all"], best["slider"]
    if theirs:
        print(f"  peer, one core: {1e6 / theirs:,.3f} trials a second")
    for label, ours in (("one core", one), (f"{cores.usable()} cores", every)):
        beside = f", {theirs / ours:,.1f} times the peer" if theirs else ""
        print(f"  trialcore, {label}: {1e6 / ours:,.0f} trials a second{beside}")
    print(f"  1,000 trials, as for a slider: {slider / 1000:.2f} s")
    print(f"  microseconds a trial: {one:.1f}")


BENCHMARKS = {
    "goldilocks": partial(family, "victas", 20_000, partial(peers.jags, trials=20)),
    "factorial": partial(family, "prospect", 2000, partial(peers.jags, trials=5), {"effects": [0, 2, 0, 2]}),
    "sequential": partial(family, "chill", 100_000, None),
    "general": general.beside_rpact,
    "adjusted": adjusted.beside_r,
    "adaptive": adaptive.speed,
    "sparse": adaptive.sparse,
    "accuracy": adaptive.accuracy,
    "cost": off_preset.cost,
    "agreement": off_preset.agreement,
    "bound": off_preset.bound,
    "scale": waiting.scale,
    "waiting": waiting.waiting,
    "release": release.cost_of_a_trial,
    "release-reports": release.first_reports,
    "release-book": release.whole_book,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"no benchmark is called {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(name, flush=True)
        BENCHMARKS[name]()
