"""Each arm has a constant hazard, with a gamma prior."""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from trialcore.endpoints.followed import tally
from trialcore.endpoints.models.log_rank_forecast import Exponentials
from trialcore.endpoints.models.model import FollowUpPlan, Patient, Prior, Workspace
from trialcore.endpoints.models.rates import Shape
from trialcore.sections import DAYS_PER_MONTH, Changes
from trialcore.stats import draws, independent
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount


class Gammas(NamedTuple):
    events: float
    days: float
    better: float

    @no_refcount
    def learn_from(self, totals: Array, work: Workspace) -> tuple[float, float]:
        shapes, rates = work.table[0], work.table[1]
        shapes.fill(self.events)
        rates.fill(self.days)
        tally(totals, shapes, rates)
        for arm in range(len(work.sample)):
            independent.put(work.grid, independent.GAMMA, arm, shapes[arm], rates[arm])
        return 0.0, 0.0

    @no_refcount
    def chance_ahead(self, work: Workspace, arm: int, other: int, margin: float) -> float:
        higher, lower = (arm, other) if self.better > 0 else (other, arm)
        return independent.chance_above(work.grid, higher, lower, margin, 0)

    @no_refcount
    def chances_best(self, work: Workspace, among: int, out: Array) -> None:
        independent.chances_extreme(work.grid, among, self.better > 0, out)

    @no_refcount
    def chance_alike(self, work: Workspace, among: int, margin: float) -> float:
        return independent.chance_close(work.grid, among, margin)

    @no_refcount
    def draw_sample(self, rng: Array, work: Workspace, tuned: bool) -> None:
        for arm in range(len(work.sample)):
            for draw in range(work.sample.shape[1]):
                hazard = max(draws.gamma(rng, work.table[0, arm]) / work.table[1, arm], 1e-300)
                work.sample[arm, draw] = self.better * math.log(hazard)


class HazardPrior(Prior):
    gamma: tuple[Shape, Annotated[float, Field(ge=1e-4, le=1e6)]] = Field(
        (0.5, 0.1), description="The gamma prior on each arm's hazard, as [events, months at risk]."
    )

    def belief(self, better: int) -> Gammas:
        return Gammas(self.gamma[0], self.gamma[1] * DAYS_PER_MONTH, float(better))

    def forecast(self, better: int, plan: FollowUpPlan) -> Exponentials:
        return Exponentials(*self.belief(better), *plan)

    def model(self) -> str:
        events, months = self.gamma
        return (
            f"Each arm has its own hazard, constant over follow-up, with a Gamma({events:g}, {months:g}) prior: as if "
            f"{events:g} events had been seen in {months:g} patient-months."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        if forecasting:
            return (
                "takes four cumulants of the final log-rank z, over a grid of times and of both hazards",
                "draws the hazards, and then each patient's event",
            )
        return "integrates the gamma posteriors by quadrature", "draws from them"

    def worth(self, patient: Patient) -> float:
        """By its events or by its follow-up, whichever would take more patients."""
        return max(self.gamma[0] / max(patient.information, 1e-6), self.gamma[1] / max(patient.months, 1e-6))

    def others(self) -> dict[str, Changes]:
        events, months = self.gamma
        scaled = ((min(max(times * events, 0.05), 1e4), min(max(times * months, 1e-4), 1e6)) for times in (0.5, 5))
        return {f"Gamma({shape:g}, {rate:g})": {"gamma": [shape, rate]} for shape, rate in scaled}
