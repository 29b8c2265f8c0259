"""Each arm against the control, adjusted for baseline variables or within strata."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from trialcore.analysis.effects import Effect
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.designs.baseline import PERIOD
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.engine.one_look import Comparison, compare
from trialcore.stats.arrays import Array
from trialcore.stats.student import z_of_t


def questions_of_arms(plan: MonitoringPlan) -> ByEndpoint:
    return ByModel(plan) if plan.adjustment else ByEndpoint(plan)


class ByModel(ByEndpoint):
    def __init__(self, plan: MonitoringPlan) -> None:
        super().__init__(plan)
        assert plan.adjustment
        self.adjustment = plan.adjustment
        self._compared: dict[tuple[int, bytes], Comparison] = {}

    def _compare(self, known: pd.DataFrame, arm: int) -> Comparison:
        """A Bayesian design's test and interval are those of the same model with no prior."""
        key = arm, np.c_[known.index, known.arm, self.values(known), self.columns(known).T].tobytes()
        if key not in self._compared:
            questions, evidence = self.for_tests(known, arm if self.plan.is_platform else None)
            without_prior = questions._replace(model=questions.model._replace(prior=np.zeros((0, 0))))
            self._compared[key] = compare(without_prior, evidence, arm)
        return self._compared[key]

    def z(self, known: pd.DataFrame, arm: int) -> float:
        return float(np.nan_to_num(self._compare(known, arm).z))

    def says_anything(self, known: pd.DataFrame, arm: int) -> bool:
        return not math.isnan(self._compare(known, arm).z)

    def _estimate(self, known: pd.DataFrame, arm: int) -> float:
        return self._compare(known, arm).estimate

    def efficiency(self, known: pd.DataFrame, arms: list[int]) -> float:
        return float(np.mean([self._compare(known, arm).efficiency for arm in arms])) if arms else 1.0

    def effects_at(self, known: pd.DataFrame, arm: int, *critical_values: float) -> Any:
        found = self._compare(known, arm)
        return self._shown([self._effect_at(found, z) for z in critical_values])

    def _effect_at(self, found: Comparison, critical: float) -> float:
        """Wald's limit. Where the test is another, and would lie on the other side of ``critical``, the limit is moved
        until the two agree at the null hypothesis."""
        if not found.se > 0:
            return math.nan
        scale, margin = self.endpoint.scale(), self.plan.margin_gain
        on_one_scale = not margin or scale.ratio == self.endpoint.MARGIN_IS_RATIO
        if on_one_scale and self.endpoint.interval_follows_test() and not math.isnan(found.z):
            of_interval = (scale.better * found.estimate + margin) / found.se
            if math.isfinite(found.df):
                of_interval = z_of_t(of_interval, found.df)
            if (found.z > critical) != (of_interval > critical):
                critical += of_interval - found.z
        if math.isfinite(found.df):
            critical = math.copysign(stdtrit(found.df, ndtr(-abs(critical))), critical)
        effect = found.estimate - scale.better * critical * found.se
        is_a_difference_in_risks = self.endpoint.READ_AS == "flag" and not scale.ratio
        return float(np.clip(effect, -1, 1) if is_a_difference_in_risks else effect)

    def plain_effect(self, known: pd.DataFrame, arm: int, tail: float, sides: int) -> Effect:
        names, choice = self.adjustment.columns, self.adjustment.choice
        effect = super().plain_effect(known, arm, tail, sides)
        return effect._replace(
            covariates=[names[column] for column in choice.adjust] or None,
            strata=[names[column] for column in choice.stratify] or None,
        )

    def _samples_risks(self) -> bool:
        return bool(self.endpoint.READ_AS == "flag" and self.endpoint.effect != "odds_ratio")

    def belief_for_effects(self, belief: Any) -> Any:
        return self.endpoint.model_belief(self.adjustment.asked(0.0), self._samples_risks())

    def contrasts(self, own: Array, control: Array) -> Array:
        if self._samples_risks():
            return super().contrasts(own, control)
        return np.array(self.endpoint.scale().better * (own - control))

    def recomputed_z(self, known: pd.DataFrame, arm: int) -> float | None:
        """Periods follow from the record, which is what is being checked."""
        return None if PERIOD in self.plan.columns_read else super().recomputed_z(known, arm)

    def decisive_methods(self, known: pd.DataFrame) -> list[str]:
        """No earlier release had such a test, so a design must first say whether it is to be used."""
        return []
