"""Forecasting a rank test. Each arm's shares of the ordered cells have a Dirichlet prior, so no odds are assumed."""

import math
from typing import NamedTuple

from pydantic import Field

from trialcore.endpoints.models.model import Bar, FollowUpPlan, Outlook, Patient, Prior, Workspace, copy_totals
from trialcore.sections import Changes
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.edgeworth import chance_positive
from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import margin_slopes, rank_sum


@no_refcount
def _urn(weight: float, n: float) -> tuple[float, float, float, float]:
    """For the sum of n draws from Pólya's urn of this weight, in terms of one draw's central moments μ.

    Its second and third moments are μ₂ and μ₃ times the first two results. Its fourth is μ₄ and 3μ₂² times the others.
    """
    two = n * (n - 1) / (weight + 1)
    three = two * (n - 2) / (weight + 2)
    four = three * (n - 3) / (weight + 3)
    return n + two, n + 3 * two + 2 * three, n + 7 * two + 12 * three + 6 * four, weight * (two + 2 * three + four)


@no_refcount
def _centre(shares: Array, scores: Array) -> tuple[float, float, float]:
    """Take the scores' mean from them. Returns their next three moments."""
    mean = second = third = fourth = 0.0
    for c in range(len(shares)):
        mean += shares[c] * scores[c]
    for c in range(len(shares)):
        scores[c] -= mean
        term = shares[c] * scores[c] ** 2
        second, third, fourth = second + term, third + term * scores[c], fourth + term * scores[c] ** 2
    return second, third, fourth


@no_refcount
def _between_arms(shares: Array, scores: Array) -> tuple[float, float]:
    """The statistic has a term in the product of both arms' luck. Its variance, and its moment with their scores."""
    below0 = below1 = scored = index = square0 = square1 = untied = mixed = 0.0
    for c in range(shares.shape[1]):
        p0, p1 = shares[0, c], shares[1, c]
        beats, beaten = below0 + p0 / 2 - 0.5, 0.5 - below1 - p1 / 2
        index, square0, square1 = index + p1 * beats, square0 + p0 * beaten**2, square1 + p1 * beats**2
        untied, mixed = untied + p1 * (1 - p0), mixed + p1 * scores[1, c] * (scored + p0 * scores[0, c] / 2)
        below0, below1, scored = below0 + p0, below1 + p1, scored + p0 * scores[0, c]
    return max(untied / 4 - square0 - square1 + index**2, 0.0), mixed


class Dirichlets(NamedTuple):
    patients: float  # in each arm's prior, spread evenly

    @no_refcount
    def can_forecast(self, totals: Array) -> bool:
        return True

    @no_refcount
    def chance_to_clear(self, outlook: Outlook, bar: Bar, spare: Array, work: Workspace) -> tuple[float, float]:
        """From four cumulants of the rank sum less its critical value, which is nearly linear in the counts to come.

        The doubt encloses the errors that were found on random data.
        """
        now, cells = outlook.totals, outlook.totals.shape[1]
        shares, slopes, scores = (
            work.fit.by_arm[0, :, :cells],
            work.fit.by_arm[1, :, :cells],
            work.fit.by_arm[2, :, :cells],
        )
        unknown = outlook.pending[0] + outlook.new[0], outlook.pending[1] + outlook.new[1]
        weights = now[0].sum() + self.patients, now[1].sum() + self.patients
        urns, of_variance = (_urn(weights[0], unknown[0]), _urn(weights[1], unknown[1])), work.fit.rows[0, :cells]
        for arm in range(2):
            for c in range(cells):
                shares[arm, c] = (now[arm, c] + self.patients / cells) / weights[arm]
                spare[arm, c] = now[arm, c] + unknown[arm] * shares[arm, c]
        excess, null_variance, _ = rank_sum(spare[0], spare[1])
        margin_slopes(spare[0], spare[1], slopes, of_variance)
        null_sd, chance, doubt = math.sqrt(null_variance), 0.0, 0.0
        for side in range(1 + bar.two_sided):
            sign, variance, third, fourth, wobble = 1 - 2 * side, 0.0, 0.0, 0.0, 0.0
            for arm in range(2):
                wobble += urns[arm][0] * _centre(shares[arm], of_variance)[0] / null_variance**2
                for c in range(cells):
                    scores[arm, c] = sign * slopes[arm, c] - bar.critical * of_variance[c] / (2 * null_sd)
                (m2, m3, m4), (k2, k3, k4, k22) = _centre(shares[arm], scores[arm]), urns[arm]
                variance, third = variance + k2 * m2, third + k3 * m3
                fourth += k4 * m4 + 3 * (k22 - k2 * k2) * m2 * m2
            product, mixed = _between_arms(shares, scores)
            variance, third = (
                variance + urns[0][0] * urns[1][0] * product,
                third + 6 * sign * urns[0][0] * urns[1][0] * mixed,
            )
            skewness, kurtosis = third / variance**1.5, fourth / variance**2
            mean = sign * excess - bar.critical * null_sd * (1 - wobble / 8)
            chance += chance_positive(mean, variance, skewness, kurtosis)
            doubt = max(doubt, 0.02 + 1.4 * abs(skewness) ** 3 + 0.5 * kurtosis**2 + 8 * wobble**2)
        atom, most = 1.0, 1.0  # about the chance of the likeliest counts
        for c in range(cells):
            spread = 1 + 2 * math.pi * (unknown[0] * shares[0, c] + unknown[1] * shares[1, c]) * (
                1 - (shares[0, c] + shares[1, c]) / 2
            )
            atom, most = max(atom / spread, 1e-100), max(most, spread)
        few = 10 / min(weights) ** 2 + 20 / (unknown[0] + unknown[1]) ** 2
        return chance, doubt + 0.7 * math.sqrt(atom * most) + few

    @no_refcount
    def draw_rest(self, rng: Array, outlook: Outlook, totals: Array, work: Workspace) -> None:
        cells = totals.shape[1]
        gammas = work.fit.rows[0, :cells]
        copy_totals(outlook.totals, totals)
        for arm in range(2):
            # A Dirichlet is a mixture of the patients' own and the prior's, and few of those to come follow the prior.
            for c in range(cells):
                gammas[c] = draws.gamma(rng, totals[arm, c]) if totals[arm, c] else 0.0
            left, own = outlook.pending[arm] + outlook.new[arm], gammas.sum()
            fresh = draws.binomial(rng, left, 1 - own / (own + draws.gamma(rng, self.patients)))
            draws.add_multinomial(rng, left - fresh, gammas, totals[arm])
            while fresh:  # by breaking a stick
                alike = 1 + draws.binomial(rng, fresh - 1, 1 - draws.uniform(rng) ** (1 / self.patients))
                totals[arm, int(draws.uniform(rng) * cells)] += alike
                fresh -= alike


class CellPrior(Prior):
    dirichlet: float = Field(
        1.0,
        ge=0.05,
        le=10_000,
        description="The number of patients that each arm's Dirichlet prior is worth. They are spread evenly over the "
        "possible outcomes.",
    )

    def forecast(self, better: int, plan: FollowUpPlan) -> Dirichlets:
        return Dirichlets(self.dirichlet)

    def model(self) -> str:
        return (
            "Each arm has its own share of patients at each value, so the odds need not be proportional. The shares "
            f"have a Dirichlet prior whose weight, {self.dirichlet:g} in all, is spread evenly over the values."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        return "takes four cumulants of the final rank sum", "draws the shares, and then the outcomes"

    def worth(self, patient: Patient) -> float:
        return self.dirichlet

    def others(self) -> dict[str, Changes]:
        scaled = (min(max(round(times * self.dirichlet, 6), 0.05), 10_000) for times in (0.25, 5))
        return {f"Dirichlet weight {weight:g}": {"dirichlet": weight} for weight in scaled}
