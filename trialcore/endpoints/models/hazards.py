"""Each arm has a constant hazard, with a gamma prior."""

import math
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from trialcore.endpoints.followed import tally
from trialcore.endpoints.models.log_rank_forecast import Exponentials
from trialcore.endpoints.models.model import EFFECT_SD, FollowUpPlan, Patient, Prior, Workspace, other_effect_sds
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


DEFAULT_GAMMA = (0.5, 0.1)


class HazardPrior(Prior):
    gamma: tuple[Shape, Annotated[float, Field(ge=1e-4, le=1e6)]] | None = Field(
        None,
        description="A gamma prior on each arm's hazard, as [events, months at risk]. To state one is to choose a "
        "constant hazard, with no adjustment. Such a model has [0.5, 0.1] by default.",
    )
    log_hazard_sd: float | None = Field(
        None,
        ge=0.01,
        le=10,
        description="Under posterior rules, the standard deviation of a normal prior on the log hazard ratio between "
        "any two arms, in Cox's model. Its mean is 0. That model has 2.5 by default.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.gamma and self.log_hazard_sd:
            raise ValueError("give gamma or log_hazard_sd, not both")
        return self

    def _conjugate(self) -> tuple[float, float]:
        return self.gamma or DEFAULT_GAMMA

    def is_conjugate(self) -> bool:
        return self.gamma is not None

    def in_force(self, has_a_model: bool) -> Self:
        default = {"log_hazard_sd": self.effect_sd()} if has_a_model else {"gamma": self._conjugate()}
        return self.model_copy(update=default)

    def effect_sd(self) -> float:
        return self.log_hazard_sd or EFFECT_SD

    def belief(self, better: int) -> Gammas:
        return Gammas(self._conjugate()[0], self._conjugate()[1] * DAYS_PER_MONTH, float(better))

    def forecast(self, better: int, plan: FollowUpPlan) -> Exponentials:
        return Exponentials(*self.belief(better), *plan)

    def model(self) -> str:
        events, months = self._conjugate()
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
        if self.log_hazard_sd:
            return 2 / self.log_hazard_sd**2 / max(patient.information, 1e-6)
        return max(
            self._conjugate()[0] / max(patient.information, 1e-6), self._conjugate()[1] / max(patient.months, 1e-6)
        )

    def others(self) -> dict[str, Changes]:
        if self.log_hazard_sd:
            return other_effect_sds("log_hazard_sd", "Log hazard ratio's SD", self.log_hazard_sd)
        events, months = self._conjugate()
        scaled = ((min(max(times * events, 0.05), 1e4), min(max(times * months, 1e-4), 1e6)) for times in (0.5, 5))
        return {f"Gamma({shape:g}, {rate:g})": {"gamma": [shape, rate]} for shape, rate in scaled}
