"""The design-file block that gives survivors' free days."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.sections import Probability, Section
from trialcore.stats.outcomes import Distribution, fit_floored_gamma, floored_gamma


class Survivors(Section):
    mean: float | None = Field(
        None,
        gt=0,
        description="The mean of survivors' free days. Their time on support is simulated from a gamma distribution, "
        "and rounded down.",
    )
    sd: float | None = Field(None, gt=0, description="The standard deviation of survivors' free days.")
    probabilities: tuple[Probability, ...] | None = Field(
        None,
        description="The probability that a survivor has each number of free days, from 0 to the horizon. Use this in "
        "place of mean and sd.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = (self.mean is not None, self.sd is not None, self.probabilities is not None)
        if given not in ((True, True, False), (False, False, True)):
            raise ValueError("give mean and sd, or else probabilities")
        if self.probabilities is not None and abs(sum(self.probabilities) - 1) > 0.005:
            raise ValueError(f"probabilities must sum to 1, not {sum(self.probabilities):g}")
        return self

    def distribution(self, horizon: int) -> Distribution:
        if self.probabilities is None:
            return floored_gamma(*fit_floored_gamma(self.mean, self.sd, horizon), horizon)
        if len(self.probabilities) != horizon + 1:
            raise ValueError(
                f"probabilities needs {horizon + 1} values, for 0 to {horizon} days, not {len(self.probabilities)}"
            )
        return np.array(self.probabilities) / sum(self.probabilities)
