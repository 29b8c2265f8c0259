"""The true chance, at an interim look, that the trial goes on to show benefit."""

from collections.abc import Sequence

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.sequential import rules as design_rules
from trialcore.designs.sequential.rules import Rules, Schedule, futility_looks, rules_of
from trialcore.designs.sequential.spec import Sequential
from trialcore.stats.arrays import Array


def with_later_looks(design: Sequential, rules: Rules, held: Schedule, look: int) -> Schedule:
    """``held`` ends with the look that was planned at ``look`` patients."""
    planned = np.array(sizes(design))
    later = planned > look
    return design_rules.completed(rules, held, planned[later] / design.max_n, futility_looks(design)[later])


def chances_of_benefit(design: Sequential, rules: Rules, held: Schedule, look: int, z: float) -> dict[str, float]:
    """That z crosses the design's own boundary at some later look, under each of the `drifts`."""
    looks, now = with_later_looks(design, rules, held, look), len(held.fractions) - 1
    drifts = design_rules.drifts(design, z, held.fractions[now])
    return {name: design_rules.chance_of_benefit(rules, looks, now, z, drift) for name, drift in drifts.items()}


def chances_after(design: Sequential, fractions: Sequence[float] | Array, z: float) -> dict[str, float]:
    """The same for a trial that has held each look so far, with these fractions of the information."""
    rules = rules_of(design)
    held = design_rules.schedule_of(rules, np.array(fractions, float), futility_looks(design), False)
    return chances_of_benefit(design, rules, held, design.looks[len(fractions) - 1], z)
