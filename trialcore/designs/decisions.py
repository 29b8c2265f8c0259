"""A design's rules as a reader meets them: steps, and the statistics that are set against thresholds."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from trialcore.display.charts import UNDECIDED, Style

ANY_QUESTION = -1  # for a figure that is about all the arms, and is noted under each that is judged
_CROSSES = {">": operator.gt, "≥": operator.ge, "<": operator.lt, "≤": operator.le}


class Step(NamedTuple):
    """A stage; or, with ``then``, a question and what follows a yes."""

    text: str
    then: str = ""
    style: Style = UNDECIDED


class Threshold(NamedTuple):
    reason: str  # what crossing it leads to
    style: Style
    side: str  # one of > ≥ < ≤
    values: Mapping[int, float | None]  # by the planned size of each analysis

    def in_force(self) -> dict[int, float]:
        """Its values at the analyses where it can be crossed."""
        return {size: x for size, x in sorted(self.values.items()) if x is not None and math.isfinite(x)}

    def is_crossed(self, value: float, size: int) -> bool:
        return bool(_CROSSES[self.side](value, self.in_force()[size]))


class Series(NamedTuple):
    """A statistic for one question, through the looks."""

    name: str  # none, if it is the statistic's only one
    question: int  # as the log numbers them
    style: Style
    key: str = ""  # among the probabilities of an interim record


class Statistic(NamedTuple):
    """A quantity that an analysis works out, and the thresholds that it meets."""

    name: str
    kind: Literal["z", "probability", "days"]
    figure: int  # of the log
    series: Sequence[Series]
    thresholds: Sequence[Threshold] = ()
    error: int | None = None  # the figure of the log that holds its Monte Carlo error

    def decides_at(self, sizes: Sequence[int]) -> bool:
        return any(size in threshold.in_force() for threshold in self.thresholds for size in sizes)
