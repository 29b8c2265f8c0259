"""One simulated trial, look by look."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.factorial.data import Data, level_z, tally
from trialcore.designs.factorial.kernel import RECORD, Cohort, data_at, plan_of, run_trial, truth_of
from trialcore.designs.factorial.look import Look
from trialcore.designs.factorial.spec import Factorial, Scenario
from trialcore.stats.arrays import Array


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    cohort: Cohort
    looks: list[tuple[Data, Look]]
    final: Data
    z: Array
    record: Any


def replay(design: Factorial, scenario: Scenario, trial: int, draws: int | None = None) -> Replay:
    """On the exact path with so many draws, or with none on the tuned path."""
    plan = plan_of(design)
    plan = plan._replace(method=plan.method._replace(exact=bool(draws), draws=draws or plan.method.draws))
    scale, record = plan.method.scale, np.zeros(1, RECORD)[0]
    key = np.uint64(stream_key(design.simulation.seed, scenario))
    cohort, history = run_trial(plan, truth_of(design, scenario), key, trial, record)
    looks = [(data_at(scale, cohort, known, n), look) for known, (n, look) in zip(design.looks, history, strict=False)]
    final = data_at(scale, cohort, int(record["n"]), int(record["n"]))
    return Replay(scenario, trial, cohort, looks, final, level_z(tally(scale, final.arm, final.score)), record)
