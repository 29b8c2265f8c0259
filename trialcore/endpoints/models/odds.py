"""The proportional-odds model of ordered cells."""

import math
from typing import NamedTuple

from pydantic import Field

from trialcore.endpoints.models.model import EFFECT_SD, Patient, Prior, Workspace, other_effect_sds
from trialcore.sections import Changes
from trialcore.stats import independent, odds_posterior, odds_sampling
from trialcore.stats.arrays import Array
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount
from trialcore.stats.odds_posterior import Fit, covariance_of, z_above
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.spending import rough_quantile


@no_refcount
def _own_variance(fit: Fit, arm: int, among: int) -> float:
    """The part of its differences from the others that they share: a quasi-variance, and exact for three arms."""
    total, pairs, least = 0.0, 0, math.inf
    for one in range(fit.by_arm.shape[1]):
        if has(among, one) and one != arm:
            least = min(least, covariance_of(fit, arm, one, one))
            for other in range(one):
                if has(among, other) and other != arm:
                    total, pairs = total + covariance_of(fit, arm, one, other), pairs + 1
    return min(max(total / pairs, 0.005 * least), 0.995 * least)


@no_refcount
def _put_apart(work: Workspace, among: int, target: int) -> None:
    """The arms as independent variables, each with its own skewness, and moved by any target's row of the table."""
    for arm in range(len(work.sample)):
        if has(among, arm):
            mode, skew = odds_posterior.shape_of(work.fit, arm)
            mode += work.table[target, arm] if target >= 0 else 0.0
            independent.put_skewed(
                work.grid, arm, mode, _own_variance(work.fit, arm, among), min(max(skew, -0.99), 0.99)
            )


class Odds(NamedTuple):
    precision: float  # of each arm's prior

    @no_refcount
    def learn_from(self, totals: Array, work: Workspace) -> tuple[float, float]:
        """The doubts enclose the errors that were found on random data, which grow with the widest variance."""
        odds_posterior.find_mode(work.fit, totals, self.precision)
        widest = 0.0
        for arm in range(len(totals)):
            for other in range(arm):
                if odds_posterior.patients_in(work.fit, arm) and odds_posterior.patients_in(work.fit, other):
                    widest = max(widest, covariance_of(work.fit, arm, other, other))
        return 0.035 * widest, min(0.035 * widest + 0.3 * max(widest - 0.3, 0), 0.7)

    @no_refcount
    def chance_ahead(self, work: Workspace, arm: int, other: int, margin: float) -> float:
        return normal_cdf(z_above(work.fit, arm, other, margin))

    @no_refcount
    def chances_best(self, work: Workspace, among: int, out: Array) -> None:
        """For each arm, the others are moved until its chance against each alone is that of r*."""
        fit, moves, total = work.fit, work.table, 0.0
        _put_apart(work, among, -1)
        for arm in range(len(out)):
            for other in range(arm):
                if has(among, arm) and has(among, other):
                    rough, z = (
                        independent.chance_above(work.grid, arm, other, 0.0, among),
                        z_above(fit, arm, other, 0.0),
                    )
                    gap = z - rough_quantile(rough) if 1e-4 < rough < 1 - 1e-4 else 0.0
                    moves[other, arm] = gap * math.sqrt(covariance_of(fit, arm, other, other))
                    moves[arm, other] = -moves[other, arm]
        for arm in range(len(out)):
            if has(among, arm):
                moves[arm, arm] = 0
                _put_apart(work, among, arm)
                out[arm] = independent.chance_extreme(work.grid, arm, among, True)
                total += out[arm]
        for arm in range(len(out)):
            out[arm] /= total if has(among, arm) else 1.0

    @no_refcount
    def chance_alike(self, work: Workspace, among: int, margin: float) -> float:
        """The chance of failing is scaled by how far r* shows the pairs' own to be out."""
        rough = corrected = 0.0
        _put_apart(work, among, -1)
        chance = independent.chance_close(work.grid, among, margin)
        if chance <= 0.25:  # which no threshold is near
            return chance
        for arm in range(len(work.sample)):
            for other in range(len(work.sample)):
                if has(among, arm) and has(among, other) and other != arm:
                    rough += independent.chance_above(work.grid, arm, other, margin, among)
                    corrected += normal_cdf(z_above(work.fit, arm, other, margin))
        return float(chance ** ((corrected + 1e-4) / (rough + 1e-4)))

    @no_refcount
    def draw_sample(self, rng: Array, work: Workspace, tuned: bool) -> None:
        if tuned:
            odds_sampling.sample_evenly(rng, work.fit, work.sample)
        else:
            odds_sampling.sample(rng, work.fit, work.sample)


class OddsPrior(Prior):
    log_odds_sd: float = Field(
        EFFECT_SD,
        ge=0.01,
        le=10,
        description="The standard deviation of the normal prior on the log odds ratio between any two arms. The prior "
        "has a mean of 0.",
    )

    def effect_sd(self) -> float:
        return self.log_odds_sd

    def belief(self, better: int) -> Odds:
        return Odds(2 / self.log_odds_sd**2)

    def model(self) -> str:
        return (
            "The odds are proportional: an arm multiplies the odds of a better outcome alike at every cut. The log "
            f"odds ratio of any two arms has a normal prior with mean 0 and standard deviation {self.log_odds_sd:g}. "
            "The shares at each value have Haldane's prior, a Dirichlet of no weight."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        return (
            "takes Laplace's approximation, corrected for skewness by a modified signed root, and takes three or more "
            "arms as independent, with their own skewness",
            "draws from the posterior by Metropolis-Hastings",
        )

    def worth(self, patient: Patient) -> float:
        return 2 / self.log_odds_sd**2 / max(patient.information, 1e-6)

    def others(self) -> dict[str, Changes]:
        return other_effect_sds("log_odds_sd", "Log odds ratio's SD", self.log_odds_sd)
