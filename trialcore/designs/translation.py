"""The steps that all families share, in translating a design into the trial that the engine runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.strata import Randomization
from trialcore.engine.allocation.blocks import PermutedBlocks
from trialcore.engine.arrivals import Accrual
from trialcore.engine.enrolment import NO_LIMIT, Enrolment
from trialcore.engine.loop import simulate_trials
from trialcore.engine.trial import Trial
from trialcore.sections import Monthly
from trialcore.stats import draws
from trialcore.stats.arrays import Array


def enrolment_of(
    max_n: int, ratios: Sequence[int], randomization: Randomization | None, accrual_per_month: Monthly
) -> Enrolment:
    """In permuted blocks, with every arm open throughout. With no ``randomization``, the blocks are the smallest."""
    block_sizes = randomization.block_sizes if randomization else [sum(ratios)]
    strata = randomization.shares() if randomization else np.ones(1)
    stratum_cumulative, stratum_guide = draws.lookup_tables(strata[None])
    return Enrolment(
        max_n=max_n,
        accrual=Accrual.of(accrual_per_month),
        allocation=PermutedBlocks(),
        ratios=np.array(ratios, np.int64),
        block_multiples=np.array(block_sizes, np.int64) // sum(ratios),
        stratum_cumulative=stratum_cumulative,
        stratum_guide=stratum_guide,
        lost=0.0,
        opens_at=np.zeros(len(ratios), np.int64),
        caps=np.full(len(ratios), NO_LIMIT),
        platform=False,
        reuses_places=False,
        one_by_one=len(strata) > 1,
    )


def job_of(trial: Trial, chunk: int) -> Job:
    return Job(simulate_trials, (trial,), trial.record_type(), chunk)


def days_of(per_month: Monthly, patients: Any) -> Array:
    """When so many are expected to have come."""
    days = np.array(patients, float, ndmin=1)
    draws.stretch(*Accrual.of(per_month), days)
    return days
