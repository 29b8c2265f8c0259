"""Each arm's rate has a beta prior. The totals hold each arm's patients without the event, and then those with it."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from trialcore.endpoints.models.model import Bar, FollowUpPlan, Outlook, Patient, Prior, Workspace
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


class RatePrior(Prior):
    beta: tuple[Shape, Shape] = Field(
        (1.0, 1.0),
        description="The beta prior on each arm's event rate, as [patients with the event, patients without it].",
    )

    def belief(self, better: int) -> Betas:
        return Betas((self.beta[1], self.beta[0]), int(better > 0))

    def forecast(self, better: int, plan: FollowUpPlan) -> Betas:
        return self.belief(better)

    def model(self) -> str:
        yes, no = self.beta
        return (
            f"Each arm has its own rate of the event, with a Beta({yes:g}, {no:g}) prior, whose mean is "
            f"{yes / (yes + no):.0%}."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        if forecasting:
            return "sums over every way in which the outcomes could fall", "draws the rates, and then the outcomes"
        return "integrates the beta posteriors by quadrature", "draws from them"

    def worth(self, patient: Patient) -> float:
        return sum(self.beta)

    def others(self) -> dict[str, Changes]:
        scaled = ([min(max(round(times * each, 6), 0.05), 10_000) for each in self.beta] for times in (0.5, 5))
        return {f"Beta({yes:g}, {no:g})": {"beta": [yes, no]} for yes, no in scaled}
