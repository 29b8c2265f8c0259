"""Where a simulated trial's time goes: each main step is timed alone, on one typical trial's data."""

import timeit
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from trialcore.designs.factorial import kernel as factorial_kernel
from trialcore.designs.factorial import look as factorial_look
from trialcore.designs.factorial import model as factorial_model
from trialcore.designs.factorial.replay import replay as factorial_replay
from trialcore.designs.goldilocks import kernel as goldilocks_kernel
from trialcore.designs.goldilocks.replay import Cohort
from trialcore.designs.sequential import kernel as sequential_kernel
from trialcore.designs.sequential.rules import z_statistic
from trialcore.simulation.run import Run
from trialcore.stats.blocks import no_open_blocks
from trialcore.stats.draws import stream


def microseconds(kernel: Callable[..., Any], *arguments: Any, repeats: int = 3000) -> float:
    @numba.njit
    def loop(count: int, given: tuple[Any, ...]) -> None:
        for _ in range(count):
            kernel(*given)

    loop(1, arguments)
    return 1e6 * min(timeit.repeat(lambda: loop(repeats, arguments), number=1, repeat=5)) / repeats


def _looks_held(looks: tuple[int, ...], ended: np.ndarray) -> float:
    return float(np.searchsorted(looks, ended, side="right").mean())


def goldilocks(run: Run, design: Any) -> dict[str, float]:
    plan, truth = goldilocks_kernel.plan_of(design), goldilocks_kernel.truth_of(design, run.scenario)
    rng, n, cohort = stream(np.uint64(1), 0, 0), int(run.trials["n"].mean()), Cohort(design, run.scenario, 0)
    parts = {}
    for name, early, looks in (
        ("early looks", True, design.early_mortality.looks),
        ("main looks", False, design.looks),
    ):
        cohorts = (Cohort(design, run.scenario, trial).interim(looks[trial % len(looks)]) for trial in range(6))
        each = [microseconds(goldilocks_kernel._predict, rng, plan, early, d.counts, d.pending) for d in cohorts]
        parts[name] = float(np.mean(each)) * _looks_held(looks, run.trials["n"])
    drawing = microseconds(goldilocks_kernel.enrol, rng, truth, 0, n, cohort.arrival, cohort.outcome)
    return {"drawing patients": drawing, **parts}


def factorial(run: Run, design: Any) -> dict[str, float]:
    method, rng = factorial_look.method_of(design), stream(np.uint64(1), 0, 0)
    data, held = factorial_replay(design, run.scenario, 0).looks[0][0], _looks_held(design.looks, run.trials["stop_at"])
    mode = microseconds(factorial_model.laplace, method.scale, method.priors, data)
    look = microseconds(factorial_look.analyse, rng, method, data, np.zeros(4, bool))
    truth = factorial_kernel.truth_of(design, run.scenario)
    drawing = microseconds(factorial_kernel.draw_cohort, rng, truth, design.max_n)
    return {"drawing patients": drawing, "posterior modes": held * mode, "the rest of the looks": held * (look - mode)}


def sequential(run: Run, design: Any) -> dict[str, float]:
    plan, truth = sequential_kernel.plan_of(design), sequential_kernel.truth_of(design, run.scenario)
    strata, cohort = len(design.randomization.strata), sequential_kernel.new_cohort(design.max_n)
    inputs = (
        stream(np.uint64(1), 0, 0),
        plan,
        truth,
        no_open_blocks(strata, 2),
        cohort,
        0,
        int(run.trials["stop_at"].mean()),
    )
    test = microseconds(z_statistic, plan.rules, np.ones((strata, 2, plan.rank[-1] + 1), np.int32))
    held = _looks_held((*design.looks, design.max_n), run.trials["stop_at"])
    return {
        "drawing patients": microseconds(sequential_kernel._enrol, *inputs, np.empty((design.max_n, 6))),
        "rank tests": held * test,
    }
