"""The peers in R, each on one core."""

import inspect
import json
import os
import subprocess
from pathlib import Path
from typing import Any


def _in_r(script: str | None, code: str, **inputs: Any) -> dict[str, float]:
    """Source a script and run ``code``, with ``inputs`` as x. The code's value comes back."""
    program = (
        (f'source("{script}"); ' if script else "") + 'x <- jsonlite::fromJSON(file("stdin")); set.seed(1); '
        f"cat(jsonlite::toJSON({code}, auto_unbox = TRUE, digits = NA))"
    )
    single = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command, here = ["Rscript", "-e", program], Path(__file__).parent
    return json.loads(subprocess.check_output(command, input=json.dumps(inputs), text=True, cwd=here, env=single))


def jags(design: Any, scenario: Any, trials: int) -> float:
    """Seconds a trial, of the family's script."""
    code = (
        f"{{t <- system.time(r <- replicate({trials}, simulate_trial(x$design, x$truth))); "
        'list(seconds = t[["elapsed"]], n = mean(r["n", ]), success = mean(r["success", ]))}'
    )
    truth = inspect.getmodule(design).cell_probabilities(design, scenario).tolist()
    fields = design.model_dump(mode="json", exclude={"plan"})
    result = _in_r(f"{design.family}_jags.R", code, design=fields, truth=truth)
    print(f"  R and JAGS: {trials} trials, mean size {result['n']:.0f}, success {result['success']:.2f}")
    return result["seconds"] / trials


def rpact(rules: str, simulation: str, trials: int) -> dict[str, float]:
    """The ``seconds`` that a simulation takes, and the ``power`` that it finds. Its call lacks only its trials."""
    code = f"""{{
      suppressMessages(library(rpact))
      design <- {rules}
      run <- function(trials) {simulation}, maxNumberOfIterations = trials)
      run(10)
      seconds <- system.time(found <- run({trials}))[["elapsed"]]
      several <- inherits(found, "SimulationResultsMultiArmMeans")
      list(seconds = seconds, power = if (several) found$rejectAtLeastOne else found$overallReject)
    }}"""
    return _in_r(None, code)


def rpact_bounds() -> float:
    """Seconds for two-sided boundaries at four looks."""
    solve = 'getDesignGroupSequential(kMax = 4, typeOfDesign = "asOF", alpha = 0.05, sided = 2)'
    best = f'min(replicate(5, system.time(replicate(20, {solve}))[["elapsed"]]))'
    return _in_r(None, f"{{suppressMessages(library(rpact)); list(seconds = {best} / 20)}}")["seconds"]


def adaptr(setup: str, trials: int) -> float:
    """Seconds a trial, at its default of 5,000 posterior draws."""
    timed = f'system.time(run_trials(spec, {trials}, base_seed = 1, cores = 1))[["elapsed"]]'
    code = f"{{suppressMessages(library(adaptr)); spec <- {setup}; list(seconds = {timed} / {trials})}}"
    return _in_r(None, code)["seconds"]
