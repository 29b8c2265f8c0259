"""What every kind of question provides to the analyses of real patients."""

import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.designs.monitoring_plan import MonitoringPlan


class RealQuestions:
    """``known`` is always the patients who have an outcome. Each kind also gathers the engine's `Evidence`."""

    def __init__(self, plan: MonitoringPlan) -> None:
        self.plan = plan

    def comparisons(self, known: pd.DataFrame) -> list[Comparison]:
        """By ranks: one for each contrast, or none."""
        raise NotImplementedError

    def efficiency(self, known: pd.DataFrame, arms: list[int]) -> float:
        """The share of these arms' information that is left after adjusting or stratifying, on average."""
        return 1.0

    def recomputed_z(self, known: pd.DataFrame, arm: int) -> float | None:
        """For checking a record against today's file. None if these patients alone do not give it."""
        return None

    def decisive_methods(self, known: pd.DataFrame) -> list[str]:
        """The fields that a design file may leave unsaid, and that would change a test of these patients."""
        return []
