"""One simulated trial, look by look, with its boundaries integrated exactly."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.sequential.kernel import (
    RECORD,
    Cohort,
    new_cohort,
    new_scratch,
    plan_of,
    run_trials,
    truth_of,
)
from trialcore.designs.sequential.spec import Scenario, Sequential
from trialcore.stats.arrays import Array


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    cohort: Cohort  # those enrolled
    looks: Array
    record: Any


def replay(design: Sequential, scenario: Scenario, trial: int, exact: bool = True) -> Replay:
    plan, truth = plan_of(design)._replace(exact=exact), truth_of(design, scenario)
    cohort, scratch, out = new_cohort(design.max_n), new_scratch(plan, truth), np.zeros(1, RECORD)
    run_trials(plan, truth, np.uint64(stream_key(design.simulation.seed, scenario)), trial, cohort, scratch, out)
    record = out[0]
    enrolled = Cohort(*(column[: record["n"]] for column in cohort))
    return Replay(scenario, trial, enrolled, scratch.looks[plan.looks <= record["stop_at"]], record)
