"""A design's boundaries at its planned information, and what normal theory says of them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from trialcore.designs.aiming import chance_of_benefit
from trialcore.designs.decisions import Threshold
from trialcore.designs.general.planning import chance_to_win, drift_for_power
from trialcore.designs.limits import limits_at
from trialcore.display.charts import BENEFIT, FUTILITY, HARM
from trialcore.engine.rules.boundaries import GroupSequential, Limits, floor_at
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.stats.arrays import Array
from trialcore.stats.spending import conditional_power


class BoundaryPlan(NamedTuple):
    """For the arms that share their boundaries. In a platform, each arm has its own."""

    arms: Sequence[int]
    tests: GroupSequential
    looks: Array  # the numbers of the analyses that judge these arms
    fractions: Array  # of the information, at each of those
    limits: Limits
    benefit: str  # what a win is called
    has_futility: bool
    aims_at_boundaries: bool  # whether conditional power does, and not at the critical value of a trial with no looks
    drift: float  # the mean of z with all the planned information, under the planned effect; NaN if no formula fits
    least_power: Sequence[float | None] = ()  # by look: the conditional power at which the futility rule stops

    @classmethod
    def at_planned_information(cls, tests: GroupSequential, **others: Any) -> Self:
        looks = np.arange(len(tests.expected))
        limits = limits_at(tests, looks, tests.expected, exact=False)
        return cls(tests=tests, looks=looks, fractions=tests.expected, limits=limits, **others)

    def lines(self, limits: Limits | None = None) -> dict[str, Array]:
        """Each boundary's z by analysis, as planned or in a trial with these limits. It is infinite where none."""
        limits = limits or self.limits
        lines = {self.benefit: limits.uppers}
        if self.tests.two_sided:
            lines["Harm"] = limits.lowers
        if self.has_futility:
            lines["Futility"] = limits.floors
        return lines

    def thresholds(
        self, sizes: Sequence[int], looks: Array | None = None, limits: Limits | None = None
    ) -> list[Threshold]:
        """As planned, but for the ``looks`` that a trial held, which had these ``limits``."""
        thresholds = []
        for name, planned in self.lines().items():
            values = {sizes[look]: float(z) for look, z in zip(self.looks, planned, strict=True)}
            if looks is not None:
                values |= {sizes[look]: float(z) for look, z in zip(looks, self.lines(limits)[name], strict=True)}
            style = {"Harm": HARM, "Futility": FUTILITY}.get(name, BENEFIT)
            thresholds.append(Threshold(name, style, "≥" if style == BENEFIT else "≤", values))
        return thresholds

    def limits_with(self, fractions: Array, exact: bool = True) -> Limits:
        """If the first analyses had this information. Unless ``exact``, Dunnett's shares of alpha stay as planned."""
        return limits_at(self.tests, np.arange(len(fractions)), fractions, exact)

    def drifts(self, z: float, fraction: float) -> dict[str, float]:
        """The means of the final z under which conditional power is given."""
        drifts = {"current trend": z / math.sqrt(fraction), "planned effect": self.drift, "null": 0.0}
        return {name: drift for name, drift in drifts.items() if math.isfinite(drift)}

    def nominal_power(self, z: float, fraction: float, drift: float) -> float:
        """The chance that the final z passes the critical value of a trial with no looks."""
        return conditional_power(z, fraction, drift, self.tests.z_nominal)

    def chance_of_benefit(self, look: int, z: float, drift: float) -> float:
        """That z crosses the boundary for benefit at some later analysis, if all come at their planned information."""
        return chance_of_benefit(self.fractions, self.limits, look, z, drift)

    def after(self, held: Array) -> Self:
        """For a trial whose first looks had this information. The analyses to come keep their order."""
        fractions = np.r_[held, self.fractions[len(held) :]]
        for later in range(len(held), len(fractions)):
            fractions[later] = max(fractions[later], fractions[later - 1] + LEAST_STEP)
        return self._replace(fractions=fractions, limits=self.limits_with(fractions, exact=False))

    def futility_error(self, held: Array) -> float:
        """How far the chance of benefit is from its threshold, at most, at a simulated trial's futility boundaries."""
        errors = [0.0]
        for look, (fraction, least) in enumerate(zip(held, self.least_power, strict=False)):
            if least is not None:
                floor = floor_at(self.tests, self.tests.aims, look, fraction)
                exact = self.after(held[: look + 1]).chance_of_benefit(look, floor, floor / math.sqrt(fraction))
                errors.append(abs(exact - least))
        return max(errors)

    def power(self, drift: float) -> float:
        """Of one arm, with the futility rule obeyed."""
        return chance_to_win(self.tests, self.limits, drift)

    def drift_for(self, power: float) -> float:
        return drift_for_power(self.tests, self.limits, power)


def spending_in_words(spending: str, parameter: float) -> str:
    value = f"{parameter:g}".replace("-", "−")
    return {
        "obrien_fleming": "Lan and DeMets's O'Brien-Fleming-like function",
        "pocock": "Lan and DeMets's Pocock-like function",
        "hwang_shih_decani": f"Hwang, Shih and DeCani's function, with γ = {value}",
        "kim_demets": f"Kim and DeMets's power function, with ρ = {value}",
    }[spending]


def binding_in_words(binding: bool) -> str:
    if binding:
        return "The rule is binding: the boundaries count on it, so it must be obeyed."
    return "The rule is non-binding: a monitoring board may overrule it, and the level still holds."


def level_in_words(alpha: float, sides: int) -> str:
    """To follow "is"."""
    return (
        f"{alpha:g}, two-sided, so {alpha / 2:g} for each of benefit and harm"
        if sides == 2
        else f"{alpha:g}, one-sided"
    )
