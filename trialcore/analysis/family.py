"""What a family provides to the analyses of real patients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.record import Entry
from trialcore.analysis.results import ArmVerdict, Findings, Test
from trialcore.designs.family import D
from trialcore.patients.cohort import Cohort
from trialcore.stats.arrays import Array


@dataclass(frozen=True)
class Analyses(Generic[D]):
    """``final`` and ``comparisons`` take the patients who have an outcome."""

    final: Callable[[D, pd.DataFrame, Course], tuple[list[Test], list[str]]]  # the primary tests, and notes
    comparisons: Callable[[D, pd.DataFrame], list[Comparison]]  # by ranks: one for each contrast, or none
    interim: Callable[[D, Cohort, Course, int, Array, int], Findings] | None = None  # given the look, a stream, draws
    timed_by: Literal["enrolled", "known"] = "known"  # the patients that a look's size counts
    gated: bool = False  # whether a test is made only when the one before it is significant
    whole_days: Callable[[Array], Array] = lambda days: np.floor(days + 0.5)  # as its analyses round them
    # In place of timed_by: the count on the scale of the looks, and the same with patients in follow-up included.
    counted: Callable[[D, Course], tuple[int, int]] | None = None
    # By contrast, on the endpoint's own scale. The last says whether to adjust them.
    effects: Callable[[D, pd.DataFrame, Course, bool], dict[str, Effect]] = lambda design, known, course, adjusted: {}
    # In place of tests, where posterior probabilities decide; and notes.
    verdicts: Callable[[D, pd.DataFrame, Course], tuple[list[ArmVerdict], list[str]]] = lambda *_: ([], [])
    # Whether an arm is due for its own final analysis while the trial goes on. None if arms have none.
    some_arm_ends: Callable[[D, Course], bool | None] = lambda design, course: None
    # By new arm: which patients were randomized while it was open. Empty if all arms ran together.
    concurrent: Callable[[D, Course], dict[int, pd.Series]] = lambda design, course: {}
    tested_anyway: tuple[str, ...] = ()  # the stops after which the final tests are the same, obeyed or not
    reads_earlier_looks: Callable[[D], bool] = lambda design: True  # whether a look's decision depends on them
    final_reads_looks: bool = True  # whether what a look said can change the final tests
    boundaries_are_by_look: Callable[[D], bool] = lambda design: False  # and so do not follow the information
    # Of the planned information, where that is not the count's share of the final one.
    share_of_plan: Callable[[D, Course], float | None] = lambda design, course: None
    ends_at_a_look: Callable[[D], bool] = lambda design: False  # whether a look can be a final analysis
    # For checking a record: how a look's decision contradicts its probabilities, if it does; the z of some outcomes;
    # the alpha that a spending function gives a look; and the unsaid methods that these patients make decisive.
    contradiction: Callable[[D, Entry], str | None] = lambda design, entry: None
    z_of: Callable[[D, pd.DataFrame, int], float | None] = lambda design, known, arm: None
    alpha_due: Callable[[D, Entry], float | None] = lambda design, entry: None
    decisive_methods: Callable[[D, pd.DataFrame], list[str]] = lambda design, patients: []
