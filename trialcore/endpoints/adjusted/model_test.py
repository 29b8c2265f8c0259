"""What every adjusted or stratified test provides."""

from typing import NamedTuple, Protocol

from trialcore.stats.arrays import Array
from trialcore.stats.jit import pluggable
from trialcore.stats.regression.model import Family, Model


@pluggable
class ModelTest(Protocol):
    """An arm against the control, on the model's rows. A test fits the model only if it needs to.

    ``table`` is room to count in: (strata, 2, levels of the outcome).
    """

    def model_z(self, model: Model, table: Array, arm: int) -> float:
        """Positive when the arm does better than the null hypothesis says, and NaN when the data say nothing."""

    def model_estimate(self, model: Model, table: Array, arm: int) -> tuple[float, float, float]:
        """The effect, a ratio by its logarithm; its standard error; and the degrees of freedom. NaN if it has none."""

    def model_efficiency(self, model: Model, table: Array, arm: int) -> float:
        """The comparison's information, over what it would be if the arms were balanced in every term."""


SPARSE_WORDS = "; or, where data are sparse, its score test, allowing for skewness and for the number of terms"


class Asked(NamedTuple):
    """What a design asks of an endpoint's `Method`."""

    margin: float  # as a gain
    strata: int
    only_strata: bool  # whether a classical test within strata will do
    two_equal_arms: bool
    levels: int  # that the outcomes are coded in


class Method(NamedTuple):
    """An endpoint's way to adjust or stratify."""

    family: Family
    test: ModelTest
    levels: int  # of an outcome that is the number of a level; otherwise 0
    has_intercept: bool
    has_cut_points: bool = False
    strata_are_terms: bool = True  # or else the family takes care of them
