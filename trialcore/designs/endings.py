"""Ways to sort simulated trials by how they ended."""

from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from trialcore.stats.arrays import Array


class Ending(NamedTuple):
    happened: Array  # in each trial
    sizes: Container[int]  # of the analyses at which the rules allow it


class Breakdown(NamedTuple):
    """Trials counted in two ways at once. Each trial is in one row and one column."""

    caption: str
    corner: str
    rows: Mapping[str, Array]
    columns: Mapping[str, Array]


class Story(NamedTuple):
    """A way of ending that is worth an example."""

    title: str
    fits: Callable[[Array], Array]  # of the trials' records
    told: str = "end this way"


class EstimateCheck(NamedTuple):
    """How the estimate of the effect fared, in those trials of a scenario that gave one."""

    truth: str
    usable: Array  # in each trial; the rest are for the usable trials alone
    errors: Array
    covered: Array
    digits: int = 4  # worth showing of the bias
    # Under the true effect, the chance of a result as strong as each trial's. It is uniform if the adjustment is right.
    as_strong: Array | None = None


class Estimand(NamedTuple):
    name: str  # as it reads after "The"
    tail: float = 0.025  # of its interval
    note: str = ""
