"""The design-file blocks that give an arm's deaths, by day, and its free days."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import softmax

from trialcore.sections import Probability, Section, blame
from trialcore.stats.outcomes import Distribution, tilt


class FreeDays(Section):
    uniform: tuple[float, float] | None = Field(
        None,
        description="The lower and upper limits of a uniform distribution of free days. Use only one of uniform, "
        "normal and probabilities.",
    )
    normal: tuple[float, Annotated[float, Field(ge=0.1)]] | None = Field(
        None,
        description="The mean and standard deviation of a normal distribution of free days, which is truncated at 1 "
        "and at the horizon.",
    )
    probabilities: tuple[Probability, ...] | None = Field(
        None, description="The probability of each number of free days, from 1 to the horizon."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.uniform, self.normal, self.probabilities].count(None) != 2:
            raise ValueError("give one of uniform, normal and probabilities")
        return self

    def distribution(self, horizon: int, gain: float = 0.0) -> Distribution:
        """Over 1 ... horizon. A gain shifts a uniform, narrowing it at either limit, and tilts the other forms."""
        days = np.arange(1.0, horizon + 1)
        if self.uniform:
            low, high = self.uniform
            if not 1 <= low <= high <= horizon:
                raise ValueError(f"uniform must run upwards, within 1 to {horizon} days")
            mean = (low + high) / 2 + gain
            half = min((high - low) / 2, horizon - mean, mean - 1)
            if half < -1e-9:
                raise ValueError(f"a gain of {gain:g} days puts the mean at {mean:g}, outside 1 to {horizon}")
            return np.diff(np.clip((np.r_[0, days] + 1 - mean + half) / (2 * half + 1), 0, 1))
        if self.normal:
            return tilt(softmax(-(((days - self.normal[0]) / self.normal[1]) ** 2) / 2), gain, days)
        given = np.array(self.probabilities)
        if len(given) != horizon or abs(given.sum() - 1) > 0.005:
            raise ValueError(f"probabilities needs {horizon} values that sum to 1")
        return tilt(given / given.sum(), gain, days)


class Effects(Section):
    mortality_effect: float = Field(
        0.0, description="The absolute reduction in mortality. 0.05 is five percentage points."
    )
    zero_effect: float = Field(
        0.0, description="The absolute reduction in the proportion of patients who survive with no free day."
    )
    survivor_effect: float = Field(0.0, description="The gain in mean free days among survivors who have any free day.")

    def gains(self) -> tuple[float, ...]:
        return self.mortality_effect, self.zero_effect, self.survivor_effect


class Arm(Section):
    mortality: Probability = Field(description="The proportion of the arm's patients who die by the horizon.")
    no_free_day: Probability = Field(
        description="The proportion of the arm's patients who are alive at the horizon with no free day."
    )
    free_days: FreeDays = Field(description="The distribution of free days among survivors who have any free day.")
    mean_death_day: float | None = Field(
        None,
        description="The mean day of death among patients who die by the horizon. Leave out to spread the deaths "
        "evenly.",
    )

    def outcomes(self, horizon: int, effects: Effects | None = None) -> Distribution:
        """Probabilities of death on day 1 ... horizon, then of 0 ... horizon free days."""
        fewer_dead, fewer_zero, gain = (effects or Effects()).gains()
        for name, share, effect in (("mortality", self.mortality, fewer_dead), ("zero", self.no_free_day, fewer_zero)):
            if effect > share + 1e-12:
                raise ValueError(f"{name}_effect: a reduction of {effect:g} is more than the share of {share:g}")
        dead, zero = max(self.mortality - fewer_dead, 0.0), max(self.no_free_day - fewer_zero, 0.0)
        if dead + zero > 1 + 1e-12:
            raise ValueError(f"mortality and no_free_day come to {dead + zero:g}, which is more than 1")
        with blame("mean_death_day"):
            later = 0.0 if self.mean_death_day is None else self.mean_death_day - (horizon + 1) / 2
            deaths = tilt(np.full(horizon, 1 / horizon), later, np.arange(1.0, horizon + 1))
        with blame("survivor_effect" if gain else "free_days"):
            free = self.free_days.distribution(horizon, gain)
        return np.r_[dead * deaths, zero, max(1 - dead - zero, 0.0) * free]
