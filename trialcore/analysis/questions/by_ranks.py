"""Free days in two arms, compared within any strata by their ranks or their means."""

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.questions.real_questions import RealQuestions
from trialcore.analysis.questions.scoring import compare_free_days, endpoint_order
from trialcore.designs.monitoring_plan import MonitoringPlan, RankTest
from trialcore.engine.evidence import Evidence
from trialcore.engine.one_look import evidence_of_cells
from trialcore.engine.questions.within_strata import WithinStrata
from trialcore.patients.status import PENDING

_NOTABLE = 0.05  # a share of the outcomes


class ByRanks(RealQuestions):
    def __init__(self, plan: MonitoringPlan, test: RankTest) -> None:
        super().__init__(plan)
        self.compares_means = test == "means"

    def for_tests(self, known: pd.DataFrame) -> tuple[WithinStrata, Evidence]:
        """Ranks keep fractions of a day. Means are taken to the hour."""
        if self.compares_means:
            cell = np.round(24 * known.free_days.to_numpy()).astype(int)
        else:
            cell = np.unique(endpoint_order(self.plan.endpoint, known), return_inverse=True)[1]
        stratum = known.stratum.to_numpy(int)
        cells = int(cell.max(initial=0)) + 1
        strata = int(stratum.max(initial=0)) + 1
        questions = WithinStrata(np.arange(cells, dtype=np.int64), self.compares_means)
        nobody = np.zeros(2, int)
        return questions, evidence_of_cells(questions, (2 * strata, cells), known.arm.to_numpy(), cell, nobody, stratum)

    def z(self, known: pd.DataFrame, arm: int) -> float:
        questions, evidence = self.for_tests(known)
        return questions.z_for(evidence, arm)

    def says_anything(self, known: pd.DataFrame, arm: int) -> bool:
        questions, evidence = self.for_tests(known)
        return questions.says_anything(evidence, arm)

    def subject(self, arm: int) -> str:
        """What a note on this comparison speaks of."""
        return self.plan.endpoint.short

    def comparisons(self, known: pd.DataFrame) -> list[Comparison]:
        return [compare_free_days(self.plan.endpoint, known, known.arm == 1, known.stratum.to_numpy())]

    def recomputed_z(self, known: pd.DataFrame, arm: int) -> float:
        return self.z(known, arm)

    def lone_strata(self, known: pd.DataFrame) -> list[str]:
        alone = (known.groupby("stratum").arm.transform("nunique") < 2).sum()
        if alone <= _NOTABLE * len(known):
            return []
        return [
            f"Outcomes in strata that hold one arm only: {alone:,} of {len(known):,}. They count as information, and "
            "add nothing to z."
        ]

    def early_deaths(self, known: pd.DataFrame, enrolled: pd.DataFrame) -> list[str]:
        """A note on deaths of patients who came after the first who is still pending."""
        pending = enrolled[enrolled.status == PENDING]
        if known.randomized.isna().all() and len(pending) and known.died.any():
            return [
                f"Deaths count at once, and {len(pending):,} patients are pending, so deaths may weigh too much. Give "
                "the dates of randomization to see by how much."
            ]
        early = known.randomized >= pending.randomized.min()
        if early.sum() <= _NOTABLE * len(known):
            return []
        return [
            f"Deaths counted ahead of survivors randomized with them: {early.sum():,} of {len(known):,} outcomes. They "
            f"weigh too much; without them z is {self.z(known[~early], 1):.3f}."
        ]
