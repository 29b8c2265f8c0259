"""The one description of a trial that the loop runs. Every design file is translated into one, for each scenario."""

from typing import NamedTuple

import numpy as np

from trialcore.engine.cuts.cut import Cuts
from trialcore.engine.enrolment import Enrolment
from trialcore.engine.evidence import Questions
from trialcore.engine.population import Population
from trialcore.engine.results import Aftermath, record_for
from trialcore.engine.rules.rule import Rule
from trialcore.stats.arrays import Array


class Trial(NamedTuple):
    # Its parts. The loop is compiled for the classes that these have, and knows none of them by name.
    enrolment: Enrolment
    population: Population
    cuts: Cuts
    questions: Questions
    rule: Rule
    aftermath: Aftermath
    # Its questions.
    asked: Array  # the numbers of those that must have a verdict before the trial ends
    arm_of: Array  # by question: the arm that it is about. In a platform, it is judged only while that arm is open
    null: Array  # by question: whether a verdict of benefit would be false in this scenario
    # What its arrays must hold.
    totals_shape: tuple[int, int]
    posterior_draws: int
    columns: int = 0  # that each patient has

    def record_type(self) -> np.dtype:
        """That of what is kept of each simulated trial."""
        return record_for(len(self.enrolment.ratios), len(self.cuts.looks), len(self.asked))
