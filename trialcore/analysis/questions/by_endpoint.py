"""Each arm against the control, by the endpoint's own test."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.concurrent import Spans, days_elapsed
from trialcore.analysis.effects import Effect
from trialcore.analysis.questions.intervals import effect_at
from trialcore.analysis.questions.real_questions import RealQuestions
from trialcore.analysis.questions.scoring import compare_free_days, endpoint_order
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.engine.evidence import Evidence
from trialcore.engine.one_look import PatientsAtCut, gather
from trialcore.patients.baseline import column_of
from trialcore.patients.free_days import TINY
from trialcore.patients.status import PENDING
from trialcore.stats.arrays import Array


class ByEndpoint(RealQuestions):
    def __init__(self, plan: MonitoringPlan) -> None:
        super().__init__(plan)
        self.endpoint = plan.endpoint
        self.test = plan.endpoint.test(plan.margin_gain)

    # The evidence.

    def values(self, known: pd.DataFrame) -> Array:
        return np.array(known.outcome if "outcome" in known else endpoint_order(self.endpoint, known), float)

    def for_tests(self, known: pd.DataFrame, platform_arm: int | None = None) -> tuple[Any, Evidence]:
        """A test needs only the outcomes. For a platform's arm, all these patients are concurrent with it."""
        values = self.values(known)
        order = np.arange(len(values))
        if self.plan.follows_events:  # the test would be slow to put many tied times in order
            order = np.lexsort([values <= 0, np.abs(values)])
        patients = PatientsAtCut(
            arm=known.arm.to_numpy(int)[order],
            outcome=values[order],
            pending=np.zeros(len(values), bool),
            elapsed=np.full(len(values), np.nan),
            spans={} if platform_arm is None else {platform_arm: (0, len(values))},
            columns=self.columns(known)[:, order],
        )
        return self.gather(patients)

    def columns(self, patients: pd.DataFrame) -> Array:
        """Those of the engine's patients. A variable that the analysis does not read is left at 0."""
        names = self.plan.adjustment.columns if self.plan.adjustment else []
        return np.array(patients.reindex(columns=list(map(column_of, names)), fill_value=0.0), float).T

    def at_cut(
        self, enrolled: pd.DataFrame, known: pd.DataFrame, spans: Spans, forecasting: bool = False
    ) -> PatientsAtCut:
        """All who are enrolled, with the outcomes of ``known``, each under the arm that it is analysed in."""
        enrolled = enrolled.sort_values("randomized", kind="stable")
        outcome = np.array(pd.Series(self.values(known), known.index).reindex(enrolled.index), float)
        pending = np.array(enrolled.status == PENDING)
        elapsed = np.full(len(enrolled), np.nan)
        if self.plan.follows_events:
            horizon = self.endpoint.horizon or math.inf
            elapsed = days_elapsed(enrolled)
            gone = enrolled.gone_after <= np.fmax(elapsed, np.abs(outcome)) + TINY
            pending = np.array((outcome < 0) & (-outcome < horizon - TINY) & ~gone)
            if forecasting and self.endpoint.horizon:  # the final test will keep the dead at risk to the horizon
                outcome[np.array((enrolled.gone_after == 0) & (outcome < 0))] = -horizon

        times = enrolled.randomized.to_numpy()
        places = {}
        for arm, (opened, closed) in spans.items():
            end = int(np.searchsorted(times, closed, side="right"))
            places[arm] = min(int(np.searchsorted(times, opened)), end), end
        arms = known.arm.reindex(enrolled.index).fillna(enrolled.arm).to_numpy(int)
        return PatientsAtCut(arms, outcome, pending, elapsed, places, self.columns(enrolled))

    def gather(self, patients: PatientsAtCut, posterior_draws: int = 0) -> tuple[Any, Evidence]:
        """The engine's questions, and their evidence."""
        plan = self.plan
        return gather(
            self.endpoint, plan.margin_gain, plan.adjustment, patients, plan.caps, plan.max_n, posterior_draws
        )

    def belief_for_effects(self, belief: Any) -> Any:
        """The one whose sample `contrasts` reads."""
        return belief

    def contrasts(self, own: Array, control: Array) -> Array:
        """From two rows of a posterior sample, the effect on the scale of the estimate."""
        return np.array(self.endpoint.contrasts(own, control))

    # One arm against the control.

    def _totals(self, known: pd.DataFrame, arm: int) -> Array:
        """Of the control, and then of this arm."""
        pair = known[known.arm.isin([0, arm])]
        return self.endpoint.real_totals(self.values(pair), (pair.arm == arm).to_numpy(int), 2)

    def z(self, known: pd.DataFrame, arm: int) -> float:
        return self.test.z_of(self._totals(known, arm), 1)

    def says_anything(self, known: pd.DataFrame, arm: int) -> bool:
        if not (known.arm == arm).any():
            return False
        totals = self._totals(known, arm)
        return bool(self.test.z_of(totals, 1) != 0 or self.test.is_informative(totals, 1))

    def estimate(self, known: pd.DataFrame, arm: int) -> float:
        """As it is reported; NaN if there is none."""
        return self.endpoint.scale().shown(self._estimate(known, arm))

    def _estimate(self, known: pd.DataFrame, arm: int) -> float:
        """A ratio by its logarithm."""
        return self.test.estimate_of(self._totals(known, arm), 1)[0]

    def effects_at(self, known: pd.DataFrame, arm: int, *critical_values: float) -> Any:
        """Those under which the data would have each z, in order and as they are reported. None if any is undefined."""
        totals = self._totals(known, arm)
        return self._shown([effect_at(self.endpoint, self.plan.margin_gain, totals, z) for z in critical_values])

    def _shown(self, effects: list[float]) -> Any:
        if np.isnan(effects).any() or min(effects) == math.inf:
            return None
        return tuple(sorted(x if x == math.inf else self.endpoint.scale().shown(float(x)) for x in effects))

    def plain_interval(self, known: pd.DataFrame, arm: int, tail: float) -> Any:
        return self.effects_at(known, arm, float(ndtri(tail)), float(-ndtri(tail)))

    def plain_effect(self, known: pd.DataFrame, arm: int, tail: float, sides: int) -> Effect:
        """With no allowance for the design."""
        described = {}
        for each in (arm, 0):
            values = self.values(known[known.arm == each])
            described[self.plan.arms[each]] = {"Patients": f"{len(values):,}"}
            if len(values):
                described[self.plan.arms[each]] |= self.endpoint.described(values)
        scale = self.endpoint.scale()
        z = self.z(known, arm)
        estimates = self._shown([self._estimate(known, arm)])
        return Effect(
            scale=scale.name,
            no_effect=scale.shown(0),
            estimate=estimates[0] if estimates else None,
            ci=self.plain_interval(known, arm, tail),
            confidence=1 - 2 * tail,
            z=z,
            p_value=float(ndtr(-z) if sides == 1 else 2 * ndtr(-abs(z))),
            sides=sides,
            arms=described,
            margin=self.plan.margin,
        )

    def subject(self, arm: int) -> str:
        """What a note on this comparison speaks of."""
        return self.plan.arms[arm]

    # What every kind of question provides.

    def comparisons(self, known: pd.DataFrame) -> list[Comparison]:
        """Only of free days, and with one new arm."""
        if self.endpoint.READ_AS != "support" or len(self.plan.arms) > 2 or self.plan.is_platform:
            return []
        return [compare_free_days(self.endpoint, known, known.arm == 1)]

    def recomputed_z(self, known: pd.DataFrame, arm: int) -> float | None:
        """A platform's arm had controls of its own."""
        return None if self.plan.is_platform else self.z(known, arm)

    def decisive_methods(self, known: pd.DataFrame) -> list[str]:
        """The allowance for sparse data decides nothing where it leaves every z as it is."""
        if "sparse_data" not in self.endpoint.former_methods():
            return []
        uncorrected = self.endpoint.model_copy(update={"sparse_data": "uncorrected"}).test(self.plan.margin_gain)
        for arm in self.plan.contenders:
            totals = self._totals(known, arm)
            if self.test.z_of(totals, 1) != uncorrected.z_of(totals, 1):
                return ["endpoint.sparse_data"]
        return []
