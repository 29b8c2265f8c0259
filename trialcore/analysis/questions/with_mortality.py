"""Whole free days in two arms, and mortality beside them."""

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.primary import unheeded_harm
from trialcore.analysis.questions.real_questions import RealQuestions
from trialcore.analysis.questions.scoring import compare_free_days, to_nearest_day
from trialcore.analysis.trial_state import TrialState
from trialcore.engine.evidence import Evidence
from trialcore.engine.one_look import evidence_of_cells
from trialcore.engine.rules.victas.questions import FREE_DAYS, MORTALITY, FreeDaysAndMortality, free_days_and_mortality
from trialcore.patients.status import LEFT_OUT, PENDING
from trialcore.stats.arrays import Array


class WithMortality(RealQuestions):
    def for_model(self, trial: TrialState) -> tuple[FreeDaysAndMortality, Evidence]:
        """The model reads only the patients who have a score, and forecasts those who are pending."""
        known = trial.known()
        pending = trial.count_by_arm(trial.patients[trial.patients.status == PENDING])
        return self._counted(known.arm.to_numpy(), _cells(known), pending, unscored=False)

    def for_tests(self, trial: TrialState, known: pd.DataFrame) -> tuple[FreeDaysAndMortality, Evidence]:
        """A survivor who has no score is still known to have lived, and by intention to treat counts for mortality."""
        arm = known.arm.to_numpy()
        cell = _cells(known)
        if trial.primary is None:
            unscored = trial.patients[(trial.patients.status == LEFT_OUT) & trial.patients.vital]
            arm = np.r_[arm, unscored.arm]
            cell = np.r_[cell, np.full(len(unscored), self.plan.endpoint.horizon + 2)]
        return self._counted(arm, cell, np.zeros(2, int), unscored=True)

    def _counted(
        self, arm: Array, cell: Array, pending: Array, unscored: bool
    ) -> tuple[FreeDaysAndMortality, Evidence]:
        endpoint = self.plan.endpoint
        questions = free_days_and_mortality(endpoint.horizon, endpoint.scoring == "free_days", unscored)
        cells = questions.scorings.rank_of.shape[1]
        return questions, evidence_of_cells(questions, (2, cells), arm, cell, pending)

    def notes(self, trial: TrialState, known: pd.DataFrame) -> list[str]:
        questions, evidence = self.for_tests(trial, known)
        notes = unheeded_harm(self.plan.endpoint.short, questions.z_for(evidence, FREE_DAYS))
        notes += unheeded_harm("Mortality", questions.z_for(evidence, MORTALITY))
        if rounded := (known.free_days % 1 > 0).sum():
            notes.append(f"This design counts whole days. Scores rounded to the nearest: {rounded:,}.")
        return notes

    def comparisons(self, known: pd.DataFrame) -> list[Comparison]:
        in_whole_days = known.assign(free_days=to_nearest_day(known.free_days.to_numpy()))
        return [compare_free_days(self.plan.endpoint, in_whole_days, known.arm == 1)]


def _cells(known: pd.DataFrame) -> Array:
    """0 for a death, and then one for each number of free days."""
    return np.where(known.died, 0, to_nearest_day(known.free_days.to_numpy()) + 1).astype(int)
