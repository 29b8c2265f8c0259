"""The interim decision and the final analysis: one set of rules for simulated and real patients."""

from enum import IntEnum
from typing import NamedTuple

from trialcore.stats.jit import compiled


class Decision(IntEnum):
    CONTINUE = 0
    BYPASS = 1
    FUTILITY = 2
    EXPECT_MORTALITY = 3
    EXPECT_BOTH = 4
    EXPECT_PRIMARY = 5
    MAXIMUM = 6


class Predictions(NamedTuple):
    """Predictive probabilities of success, at the current size and at the maximum."""

    primary_now: float
    primary_max: float
    mortality_now: float
    mortality_max: float


class Rules(NamedTuple):
    max_n: int
    death_is_zero: bool
    z_primary: float
    z_mortality: float
    z_early: float
    early_success: float
    futility: float
    success: float
    mortality_success: float
    bypass: float


@compiled
def decide(rules: Rules, early: bool, chance: Predictions) -> Decision:
    """The conditions overlap, so their order is part of the design."""
    if early:
        return Decision.EXPECT_MORTALITY if chance.mortality_now > rules.early_success else Decision.CONTINUE
    if chance.primary_max < rules.futility:
        return Decision.FUTILITY
    if chance.primary_now <= rules.success:
        return Decision.CONTINUE
    if chance.mortality_now > rules.mortality_success:
        return Decision.EXPECT_BOTH
    if chance.mortality_max < rules.bypass:
        return Decision.EXPECT_PRIMARY
    return Decision.BYPASS


@compiled
def stops(decision: Decision) -> bool:
    return decision != Decision.CONTINUE and decision != Decision.BYPASS


@compiled
def gatekeeping(rules: Rules, stop: Decision, primary: float, mortality: float) -> tuple[bool, bool]:
    """Whether free days and mortality succeed with these z, in their order. A futility stop wins nothing."""
    if stop == Decision.FUTILITY:
        return False, False
    if stop == Decision.EXPECT_MORTALITY:
        gate = mortality > rules.z_early
        return gate and primary > rules.z_primary, gate
    gate = primary > rules.z_primary
    return gate, gate and mortality > rules.z_mortality
