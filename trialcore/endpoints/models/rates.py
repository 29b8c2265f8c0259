"""Each arm's rate has a beta prior. The totals hold each arm's patients without the event, and then those with it."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from trialcore.endpoints.models.model import (
    EFFECT_SD,
    Bar,
    FollowUpPlan,
    Outlook,
    Patient,
    Prior,
    Workspace,
    other_effect_sds,
)
from trialcore.sections import Changes
from trialcore.stats import draws, independent
from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.predictive_rates import predictive_success

Shape = Annotated[float, Field(ge=0.05, le=10_000)]


@compiled
def _chance_of_fewer(
    totals: Array, unknown: tuple[int, int], prior: tuple[float, float], column: int, z: float, corrected: bool
) -> float:
    """That the new arm will have significantly fewer patients in this column."""
    counted, known, more = np.empty(2), np.empty(2), np.empty(2)
    for arm in range(2):
        counted[arm], known[arm], more[arm] = totals[arm, column], totals[arm].sum(), unknown[arm]
    return predictive_success(counted, known, more, (prior[column], prior[1 - column]), z, corrected)


class Betas(NamedTuple):
    prior: tuple[float, float]  # in the order of the totals
    good: int  # the column
    corrected: bool = False  # whether the final test allows for sparse counts

    @no_refcount
    def learn_from(self, totals: Array, work: Workspace) -> tuple[float, float]:
        for arm in range(len(totals)):
            good = work.table[0, arm] = self.prior[self.good] + totals[arm, self.good]
            bad = work.table[1, arm] = self.prior[1 - self.good] + totals[arm, 1 - self.good]
            independent.put(work.grid, independent.BETA, arm, good, bad)
        return 0.0, 0.0

    @no_refcount
    def chance_ahead(self, work: Workspace, arm: int, other: int, margin: float) -> float:
        return independent.chance_above(work.grid, arm, other, margin, 0)

    @no_refcount
    def chances_best(self, work: Workspace, among: int, out: Array) -> None:
        independent.chances_extreme(work.grid, among, True, out)

    @no_refcount
    def chance_alike(self, work: Workspace, among: int, margin: float) -> float:
        return independent.chance_close(work.grid, among, margin)

    @no_refcount
    def draw_sample(self, rng: Array, work: Workspace, tuned: bool) -> None:
        """The rates, negated if they are of a bad event. That keeps the digits of a rare one."""
        for arm in range(len(work.sample)):
            yes, no = work.table[1 - self.good, arm], work.table[self.good, arm]
            for draw in range(work.sample.shape[1]):
                work.sample[arm, draw] = (2 * self.good - 1) * draws.beta(rng, yes, no)

    @no_refcount
    def can_forecast(self, totals: Array) -> bool:
        return True

    @no_refcount
    def chance_to_clear(self, outlook: Outlook, bar: Bar, spare: Array, work: Workspace) -> tuple[float, float]:
        unknown = outlook.pending[0] + outlook.new[0], outlook.pending[1] + outlook.new[1]
        chance = _chance_of_fewer(outlook.totals, unknown, self.prior, 1 - self.good, bar.critical, self.corrected)
        if bar.two_sided:
            chance += _chance_of_fewer(outlook.totals, unknown, self.prior, self.good, bar.critical, self.corrected)
        return chance, 0.0

    @no_refcount
    def draw_rest(self, rng: Array, outlook: Outlook, totals: Array, work: Workspace) -> None:
        for arm in range(2):
            no, yes, unknown = outlook.totals[arm, 0], outlook.totals[arm, 1], outlook.pending[arm] + outlook.new[arm]
            more = draws.binomial(rng, unknown, draws.beta(rng, self.prior[1] + yes, self.prior[0] + no))
            totals[arm, 0], totals[arm, 1] = no + unknown - more, yes + more


DEFAULT_BETA = (1.0, 1.0)


class RatePrior(Prior):
    beta: tuple[Shape, Shape] | None = Field(
        None,
        description="A beta prior on each arm's event rate, as [patients with the event, patients without it]. To "
        "state one is to choose a model that is not adjusted. Such a model has [1, 1] by default.",
    )
    log_odds_sd: float | None = Field(
        None,
        ge=0.01,
        le=10,
        description="Under posterior rules, the standard deviation of a normal prior on the log odds ratio between "
        "any two arms, in a logistic regression. Its mean is 0. That model has 2.5 by default.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.beta and self.log_odds_sd:
            raise ValueError("give beta or log_odds_sd, not both")
        return self

    def _conjugate(self) -> tuple[float, float]:
        return self.beta or DEFAULT_BETA

    def is_conjugate(self) -> bool:
        return self.beta is not None

    def in_force(self, has_a_model: bool) -> Self:
        default = {"log_odds_sd": self.effect_sd()} if has_a_model else {"beta": self._conjugate()}
        return self.model_copy(update=default)

    def effect_sd(self) -> float:
        return self.log_odds_sd or EFFECT_SD

    def belief(self, better: int) -> Betas:
        return Betas((self._conjugate()[1], self._conjugate()[0]), int(better > 0))

    def forecast(self, better: int, plan: FollowUpPlan) -> Betas:
        return self.belief(better)

    def model(self) -> str:
        yes, no = self._conjugate()
        return (
            f"Each arm has its own rate of the event, with a Beta({yes:g}, {no:g}) prior, whose mean is "
            f"{yes / (yes + no):.0%}."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        if forecasting:
            return "sums over every way in which the outcomes could fall", "draws the rates, and then the outcomes"
        return "integrates the beta posteriors by quadrature", "draws from them"

    def worth(self, patient: Patient) -> float:
        if self.log_odds_sd:
            return 2 / self.log_odds_sd**2 / max(patient.information, 1e-6)
        return sum(self._conjugate())

    def others(self) -> dict[str, Changes]:
        if self.log_odds_sd:
            return other_effect_sds("log_odds_sd", "Log odds ratio's SD", self.log_odds_sd)
        scaled = ([min(max(round(times * each, 6), 0.05), 10_000) for each in self._conjugate()] for times in (0.5, 5))
        return {f"Beta({yes:g}, {no:g})": {"beta": [yes, no]} for yes, no in scaled}
