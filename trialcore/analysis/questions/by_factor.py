"""Free time in the four arms of two factors, each level compared with its rival."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.questions.real_questions import RealQuestions
from trialcore.analysis.questions.scoring import compare_free_days
from trialcore.designs.monitoring_plan import MonitoringPlan, ProspectPlan
from trialcore.engine.evidence import Evidence
from trialcore.engine.one_look import evidence_of_cells
from trialcore.engine.rules.prospect.data import DIED, MINUTES, Data, Scale, gather
from trialcore.engine.rules.prospect.questions import MainEffects, known_scores
from trialcore.patients.status import KNOWN, PENDING
from trialcore.stats.arrays import Array


class Resolution(NamedTuple):
    scale: Scale  # with the ticks in a day that the model takes time to have been recorded in
    notes: list[str]


class ByFactor(RealQuestions):
    def __init__(self, plan: MonitoringPlan, prospect: ProspectPlan) -> None:
        super().__init__(plan)
        self.stated_resolution = prospect.resolution
        self.in_minutes = prospect.rule.method.scale._replace(ticks=MINUTES)

    def resolution(self, known: pd.DataFrame) -> Resolution:
        """As the design states it, or else as most scores show."""
        scores = known.free_days
        timed = scores[(scores > 0) & (scores < self.in_minutes.horizon)]  # the others are whole however time is kept
        fractional = int((timed % 1 > 0).sum())
        shown = "minutes" if 2 * fractional > len(timed) else "days"
        if (self.stated_resolution or shown) == "minutes":
            scale = self.in_minutes
            beyond_doubt = self.stated_resolution == shown
            taken = "recorded to the minute"
        else:
            scale = self.in_minutes._replace(ticks=1)
            beyond_doubt = not fractional
            taken = "recorded in whole days, and rounds those scores up"
        if beyond_doubt:
            return Resolution(scale, [])

        note = f"Scores with a fraction of a day: {fractional:,} of {len(timed):,}. The model takes time as {taken}"
        if self.stated_resolution:
            return Resolution(scale, [f"{note}, as data.resolution says."])
        return Resolution(scale, [f"{note}. Set data.resolution to days or minutes to settle it."])

    def counted(self, patients: pd.DataFrame, scale: Scale) -> tuple[MainEffects, Evidence]:
        known = patients[patients.status == KNOWN]
        score = np.where(known.died, DIED, np.ceil(np.round(known.free_days * scale.ticks, 6))).astype(np.int64)
        order = np.argsort(score)  # so that the file's row order cannot matter
        pending = np.bincount(patients.arm[patients.status == PENDING], minlength=4)
        questions = MainEffects(scale)
        return questions, evidence_of_cells(questions, (4, 1), known.arm.to_numpy()[order], score[order], pending)

    def model_data(self, patients: pd.DataFrame, scale: Scale) -> Data:
        """As the rule gives them to its model."""
        _, evidence = self.counted(patients, scale)
        return gather(scale, *known_scores(evidence), evidence.pending.astype(float))

    def comparisons(self, known: pd.DataFrame) -> list[Comparison]:
        arm = known.arm.to_numpy()
        level_of = arm % 2, arm // 2
        comparisons = []
        for factor in range(2):
            comparison = compare_free_days(self.plan.endpoint, known, level_of[factor] == 1, level_of[1 - factor])
            if (mortality := _weighted_mortality(known, factor)) is not None:
                comparison.arms["control"]["weighted_mortality"] = float(mortality[0])
                comparison.arms["treated"]["weighted_mortality"] = float(mortality[1])
            comparisons.append(comparison)
        return comparisons


def _weighted_mortality(known: pd.DataFrame, factor: int) -> Array | None:
    """At a factor's two levels, each weighted alike over the other factor's. Adaptive allocation ties the factors
    together, so crude mortality can show one's effect as the other's."""
    patients = np.bincount(known.arm, minlength=4).reshape(2, 2)
    deaths = np.bincount(known.arm, known.died, minlength=4).reshape(2, 2)
    if factor:
        patients = patients.T
        deaths = deaths.T
    if not patients.all():
        return None
    weights = patients.prod(axis=1) / patients.sum(axis=1)
    return weights @ (deaths / patients) / weights.sum()
