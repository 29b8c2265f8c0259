"""The design-file block for stratified permuted blocks."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.sections import Name, Section, check_distinct
from trialcore.stats.outcomes import Distribution


class Randomization(Section):
    strata: tuple[Name, ...] = Field(
        ("All",), min_length=1, max_length=200, description="The names of the randomization strata."
    )
    stratum_sizes: tuple[Annotated[float, Field(gt=0, le=1e9)], ...] | None = Field(
        None,
        description="The relative number of simulated patients in each stratum. Leave out for strata of equal size.",
    )
    block_sizes: tuple[Annotated[int, Field(ge=2, le=100)], ...] = Field(
        min_length=1, max_length=20, description="The sizes of the permuted blocks. Each size is equally likely."
    )

    @model_validator(mode="after")
    def _one_size_each(self) -> Self:
        check_distinct("strata", self.strata)
        if self.stratum_sizes is not None and len(self.stratum_sizes) != len(self.strata):
            raise ValueError(f"stratum_sizes needs one value for each of the {len(self.strata)} strata")
        return self

    def check_blocks(self, ratios: Sequence[int]) -> None:
        if any(size % sum(ratios) for size in self.block_sizes):
            unit = f"{sum(ratios)}, to hold the ratio {':'.join(map(str, ratios))}"
            unit = unit if max(ratios) > 1 else f"the {len(ratios)} arms"
            raise ValueError(f"randomization.block_sizes: each must be a multiple of {unit}")

    def shares(self) -> Distribution:
        sizes = np.array(self.stratum_sizes or [1.0] * len(self.strata))
        return sizes / sizes.sum()
