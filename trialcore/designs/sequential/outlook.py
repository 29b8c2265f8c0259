"""The chance, at an interim look, that the trial goes on to show benefit."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from trialcore.designs.aiming import chance_of_benefit
from trialcore.designs.sequential.outcomes import as_randomized
from trialcore.designs.sequential.rules import Rules, Schedule, futility_looks, rules_of, with_later_looks
from trialcore.designs.sequential.spec import Sequential, planned
from trialcore.engine.questions.within_strata import z_within_strata
from trialcore.stats.arrays import Array
from trialcore.stats.spending import conditional_power


def drifts(design: Sequential, z: float, t: float) -> dict[str, float]:
    """The z expected of a whole trial. The design effect's is that of the planned effect's expected counts."""
    return {"current trend": z / math.sqrt(t), "design effect": design_drift(design), "null": 0.0}


@lru_cache(maxsize=32)
def design_drift(design: Sequential) -> float:
    return z_within_strata(as_randomized(design, planned(design)) * design.max_n / 2, design.test == "means")


def conditional_powers(design: Sequential, z: float, t: float) -> dict[str, float]:
    """That the final z passes the critical value of a trial with no looks."""
    critical = rules_of(design).tests.z_nominal
    return {name: conditional_power(z, t, drift, critical) for name, drift in drifts(design, z, t).items()}


def chances_of_benefit(design: Sequential, rules: Rules, held: Schedule, look: int, z: float) -> dict[str, float]:
    """That z crosses the design's own boundary at some later look, under each of the `drifts`."""
    looks, now = with_later_looks(design, rules, held, look), len(held.fractions) - 1
    limits = rules.limits(looks)
    return {
        name: chance_of_benefit(looks.fractions, limits, now, z, drift)
        for name, drift in drifts(design, z, held.fractions[now]).items()
    }


def chances_after(design: Sequential, fractions: Sequence[float] | Array, z: float) -> dict[str, float]:
    """The same for a trial that has held each look so far, with these fractions of the information."""
    rules = rules_of(design)
    held = rules.schedule(np.array(fractions, float), futility_looks(design), ends=False)
    return chances_of_benefit(design, rules, held, design.looks[len(fractions) - 1], z)
