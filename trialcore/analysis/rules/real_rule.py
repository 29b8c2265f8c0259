"""What the driver asks of every rule.

The engine's rule gives the verdicts. These classes prepare what it is shown, which for boundaries includes the critical
values, and put the row that it writes into words.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.analysis.effects import Effect
from trialcore.analysis.questions.real_questions import RealQuestions
from trialcore.analysis.record import Entry
from trialcore.analysis.results import ArmVerdict, Test
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.engine.one_look import Judgement, Query
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import Estimate

Allocation = dict[str, dict[str, float]]  # the arms' probabilities: under "all", and perhaps by stratum


class Findings(NamedTuple):
    """Of an interim analysis. The fields are those of `Interim`."""

    decision: str
    stop: bool
    rule: str
    probabilities: dict[str, Estimate]
    statistics: dict[str, float | None]
    allocation: Allocation
    notes: list[str]
    for_record: dict[str, Any]  # the fields of its `Entry` that only this rule has


class Conclusions(NamedTuple):
    """Of one population's final analysis. A rule gives either tests or verdicts."""

    tests: list[Test]
    verdicts: list[ArmVerdict]
    notes: list[str]
    harm_tests: Sequence[Test] = ()  # those among the tests whose significance is no success


class RealLook:
    """An interim analysis, with its evidence gathered and what its rule reads of earlier looks restored to the log."""

    queries: list[Query]  # one, unless a platform's arms must be judged apart

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        """``rng`` goes on from the rule's last draw, for a sensitivity analysis."""
        raise NotImplementedError


class RealFinal:
    """The same for one population's final analysis."""

    queries: list[Query]  # none, if every verdict is already on record

    def conclusions(self, judgements: list[Judgement]) -> Conclusions:
        raise NotImplementedError

    def effects(self) -> dict[str, Effect]:
        """By contrast, if the endpoint has a scale of its own."""
        return {}


class RealRule:
    questions: RealQuestions
    gated = False  # whether a test is made only when the one before it is significant
    stops_tested_anyway: tuple[str, ...] = ()  # after which the final tests are the same, obeyed or not
    final_reads_looks = True  # whether what a look said can change the final tests
    reads_earlier_looks = False  # whether a look's verdict can depend on them
    boundaries_by_look = False  # whether each belongs to its look, whatever the information
    look_can_be_final = False  # outside a platform, where any can

    def __init__(self, plan: MonitoringPlan) -> None:
        self.plan = plan

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        """``look`` is the count at which it was planned or, between a platform's looks, today's."""
        raise NotImplementedError

    def begin_final(self, trial: TrialState, known: pd.DataFrame) -> RealFinal:
        """``known`` are the population's patients who have an outcome."""
        raise NotImplementedError

    def contradiction(self, entry: Entry) -> str | None:
        """How a recorded decision contradicts figures whose thresholds only the design has, if it does."""
        return None

    def alpha_due(self, entry: Entry) -> float | None:
        """What a spending function gives a recorded look, where that can be told."""
        return None

    def decisive_methods(self, known: pd.DataFrame) -> list[str]:
        return self.questions.decisive_methods(known)


def analysis_stream(plan: MonitoringPlan, look: int) -> Array:
    """The random numbers of the analysis at this count. The final one has those of ``max_n``."""
    return stream(np.uint64(plan.seed), look, ANALYSIS)
