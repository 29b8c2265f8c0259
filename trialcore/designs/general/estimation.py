"""Between the z scale, on which the rules work, and the scale of the effect."""

import math
from typing import Any

from scipy.optimize import brentq

from trialcore.designs.general.adjustment import share_adjusted
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.planning import expected_z, sizes_at
from trialcore.designs.general.spec import General


def effect_per_z(design: General, z: float, estimate: float, se: float) -> float:
    """How far the effect moves for each unit of z's mean, given data with this z and estimate.

    It is the step that takes a mean of 0 to the null hypothesis itself, so that an interval agrees with its test.
    Where that is far from the standard error, or the margin is on another scale, the standard error is the step.
    """
    scale, margin = design.endpoint.scale(), design._margin()
    step = (scale.better * estimate + margin) / z if z else math.nan
    fits = 2 / 3 * se < step < 1.5 * se and not (margin and scale.ratio != design.endpoint.MARGIN_IS_RATIO)
    return scale.better * (step if fits else se)


def _with_gain(design: General, lead: Any, gain: float) -> Any:
    return lead.model_copy(update=design.endpoint.with_gains(lead, [0.0, gain]))


def gain_at(design: General, arm: int, amount: float, z: float) -> float:
    """That which would give this z with so many outcomes or events, if controls fare as planned. NaN if none would."""
    endpoint, lead = design.endpoint, design._truth(design._lead_scenario())
    sizes = sizes_at(design, arm, amount)

    def surplus(gain: float) -> float:
        return expected_z(design, _with_gain(design, lead, gain), 1, sizes) - z

    low, high = endpoint.possible_gains(lead)
    return brentq(surplus, low, high) if math.isfinite(z) and surplus(low) < 0 < surplus(high) else math.nan


def shown_effect(design: General, gain: float) -> float:
    """A gain as the trial would report it."""
    if math.isnan(gain):
        return math.nan
    truth = _with_gain(design, design._truth(design._lead_scenario()), gain)
    return design.endpoint.scale().shown(design.endpoint.effect_of(truth, 1))


def estimated_effect(design: General, scenario: Scenario, arm: int) -> float:
    """What the primary analysis's estimate aims at. NaN where that has no simple value.

    A ratio of odds or hazards depends on what is adjusted for, and crossover dilutes any effect.
    """
    endpoint, truth = design.endpoint, design._truth(scenario)
    among_alike = endpoint.effect_of(truth, arm)
    if not any(scenario.gains()):
        return among_alike
    if any(design._crossover(scenario)):
        return math.nan
    if not truth.case_mix().variance() or share_adjusted(design) == 1 or not endpoint.effect_is_conditional():
        return among_alike
    return math.nan if share_adjusted(design) else endpoint.effect_between_whole_arms(truth, arm)
