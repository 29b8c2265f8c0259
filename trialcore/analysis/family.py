"""What a family provides to the analyses of real patients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.results import Findings, Test
from trialcore.designs.family import D
from trialcore.patients.cohort import Cohort
from trialcore.stats.arrays import Array


@dataclass(frozen=True)
class Analyses(Generic[D]):
    """``final`` and ``comparisons`` take the patients who have an outcome."""

    final: Callable[[D, pd.DataFrame, Course], tuple[list[Test], list[str]]]  # the primary tests, and notes
    comparisons: Callable[[D, pd.DataFrame], list[Comparison]]  # one for each of the design's contrasts
    interim: Callable[[D, Cohort, Course, int, Array, int], Findings] | None = None  # given the look, a stream, draws
    timed_by: Literal["enrolled", "known"] = "known"  # the patients that a look's size counts
    gated: bool = False  # whether a test is made only when the one before it is significant
    whole_days: Callable[[Array], Array] = lambda days: np.floor(days + 0.5)  # as its analyses round them
