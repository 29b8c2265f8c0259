"""Where a simulated trial's time goes. Each main step gets a timer, which gives its microseconds a trial."""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.factorial import kernel as factorial_kernel
from trialcore.designs.factorial import look as factorial_look
from trialcore.designs.factorial import model as factorial_model
from trialcore.designs.factorial.replay import replay as factorial_replay
from trialcore.designs.goldilocks import kernel as goldilocks_kernel
from trialcore.designs.goldilocks.look import predictive_probabilities
from trialcore.designs.goldilocks.replay import Cohort
from trialcore.designs.sequential import kernel as sequential_kernel
from trialcore.designs.sequential.rules import z_statistic
from trialcore.simulation.run import Run
from trialcore.stats.draws import restart, stream

Timer = Callable[[], float]
DRAWING = "drawing patients"
_KEY = np.uint64(1)
_RNG = stream(_KEY, 0, 0)


def timer(kernel: Callable[..., Any], cases: list[tuple[Any, ...]], calls: float = 1.0, repeats: int = 3000) -> Timer:
    """For a step that a trial makes so many ``calls`` of, averaged over some cases of its arguments."""

    @numba.njit
    def loop(rng: np.ndarray, arguments: tuple[Any, ...]) -> list[Any]:
        kept = [(0, kernel(*arguments))]  # or a step that only returns a value would be optimized away
        for trial in range(repeats):
            restart(rng, _KEY, trial, 0)  # on the same patients, the processor would learn every branch
            kept[0] = trial, kernel(*arguments)
        return kept

    def microseconds() -> float:
        start = time.perf_counter()
        for case in cases:
            loop(_RNG, case)
        return 1e6 * (time.perf_counter() - start) * calls / (repeats * len(cases))

    microseconds()
    return microseconds


def _looks_held(looks: tuple[int, ...], ended: np.ndarray) -> float:
    return float(np.searchsorted(looks, ended, side="right").mean())


def goldilocks(run: Run, design: Any) -> dict[str, Timer]:
    plan, truth = goldilocks_kernel.plan_of(design), goldilocks_kernel.truth_of(design, run.scenario)
    n, cohort = int(run.trials["n"].mean()), Cohort(design, run.scenario, 0)
    parts = {DRAWING: timer(goldilocks_kernel.enrol, [(_RNG, truth, 0, n, cohort.arrival, cohort.outcome)])}
    for name, looks in (("early", design.early_mortality.looks), ("main", design.looks)):
        data = [Cohort(design, run.scenario, trial).interim(looks[trial % len(looks)]) for trial in range(6)]
        cases = [(_RNG, plan.method, each.early, each.counts, each.pending) for each in data]
        held = _looks_held(looks, run.trials["n"])
        parts[f"predictions at {name} looks"] = timer(predictive_probabilities, cases, held)
    return parts


def factorial(run: Run, design: Any) -> dict[str, Timer]:
    method, truth = factorial_look.method_of(design), factorial_kernel.truth_of(design, run.scenario)
    data = [each for trial in range(3) for each, _ in factorial_replay(design, run.scenario, trial).looks]
    held = _looks_held(design.looks, run.trials["stop_at"])
    looks = [(_RNG, method, each, np.zeros(4, bool)) for each in data]
    modes = [(method.scale, method.priors, each) for each in data]
    return {
        DRAWING: timer(factorial_kernel.draw_cohort, [(_RNG, truth, design.max_n)]),
        "looks": timer(factorial_look.analyse, looks, held, 200),
        "within them, posterior modes": timer(factorial_model.laplace, modes, held, 200),
    }


def sequential(run: Run, design: Any) -> dict[str, Timer]:
    plan, truth = sequential_kernel.plan_of(design), sequential_kernel.truth_of(design, run.scenario)
    cohort, scratch = sequential_kernel.new_cohort(design.max_n), sequential_kernel.new_scratch(plan, truth)
    n, held = int(run.trials["stop_at"].mean()), _looks_held(sizes(design), run.trials["stop_at"])
    drawing = _RNG, plan, truth, scratch.places, cohort, 0, n, scratch.uniforms
    counting = plan, cohort, 0, n, 0.0, np.inf, np.zeros_like(scratch.counts), np.zeros_like(scratch.pooled)
    return {
        DRAWING: timer(sequential_kernel._enrol, [drawing], repeats=20_000),
        "counting outcomes": timer(sequential_kernel._count, [counting], repeats=20_000),
        "rank tests": timer(z_statistic, [(plan.rules, np.ones_like(scratch.counts))], held, 20_000),
    }
