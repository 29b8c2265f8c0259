"""Normal outcomes with a variance for each arm, under the flat prior on each mean and each log variance.

Each arm's mean then has a Student's distribution of its own, and a difference has Behrens and Fisher's.
"""

import math
from typing import NamedTuple

from trialcore.endpoints.models.means import COUNT, MEAN, SQUARES, FlatPrior, finish_arm, precision_node, t_below
from trialcore.endpoints.models.model import Bar, FollowUpPlan, Outlook, Workspace
from trialcore.stats import draws, independent
from trialcore.stats.arrays import Array
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.student import t_of_z

_ERROR = 2  # a row of the table, after the counts and the means: each mean's standard error
_FEW = 6  # degrees of freedom, below which no normal approximation is tried
# Over the fewest degrees of freedom, these bound the error of a normal approximation, as a normal quantile.
_DOUBT_OF_BEST = 4.0
_DOUBT_OF_FORECAST = 8.0


@no_refcount
def _varies(totals: Array, arm: int) -> bool:
    """Beyond rounding."""
    return totals[arm, COUNT] > 1 and totals[arm, SQUARES] > 1e-26 * totals[arm, COUNT] * totals[arm, MEAN] ** 2


@no_refcount
def _put_means(work: Workspace, among: int) -> float:
    """As normals of the same variance, from the first of them and in units of its error, which is returned."""
    table, origin, unit = work.table, math.nan, math.nan
    for arm in range(len(work.sample)):
        if has(among, arm):
            if math.isnan(origin):
                origin, unit = table[MEAN, arm], table[_ERROR, arm]
            df = max(table[COUNT, arm] - 1, 3.0)
            variance = (table[_ERROR, arm] / unit) ** 2 * df / (df - 2)
            independent.put(work.grid, independent.NORMAL, arm, (table[MEAN, arm] - origin) / unit, variance)
    return unit


class BehrensFisher(NamedTuple):
    better: float

    @no_refcount
    def learn_from(self, totals: Array, work: Workspace) -> tuple[float, float]:
        fewest = math.inf
        for arm in range(len(totals)):
            n = totals[arm, COUNT]
            work.table[COUNT, arm], work.table[MEAN, arm] = n, self.better * totals[arm, MEAN]
            if n > 0 and not _varies(totals, arm):
                return math.nan, math.nan
            if n > 0:
                work.table[_ERROR, arm] = math.sqrt(totals[arm, SQUARES] / (n - 1) / n)
                fewest = min(fewest, n - 1)
        return 0.0, _DOUBT_OF_BEST / fewest if fewest >= _FEW else math.inf

    @no_refcount
    def chance_ahead(self, work: Workspace, arm: int, other: int, margin: float) -> float:
        """Given the two precisions, the difference is normal."""
        table, chance, total = work.table, 0.0, 0.0
        lead = table[MEAN, arm] - table[MEAN, other] - margin
        for node in range(100):
            precision, weight = precision_node(table[COUNT, arm] - 1, node)
            if not weight:
                break
            for other_node in range(100):
                other_precision, other_weight = precision_node(table[COUNT, other] - 1, other_node)
                if not other_weight:
                    break
                variance = table[_ERROR, arm] ** 2 / precision + table[_ERROR, other] ** 2 / other_precision
                chance += weight * other_weight * normal_cdf(lead / math.sqrt(variance))
                total += weight * other_weight
        return chance / total

    @no_refcount
    def chances_best(self, work: Workspace, among: int, out: Array) -> None:
        _put_means(work, among)
        independent.chances_extreme(work.grid, among, True, out)

    @no_refcount
    def chance_alike(self, work: Workspace, among: int, margin: float) -> float:
        unit = _put_means(work, among)
        return independent.chance_close(work.grid, among, margin / unit)

    @no_refcount
    def draw_sample(self, rng: Array, work: Workspace, tuned: bool) -> None:
        table = work.table
        for arm in range(len(work.sample)):
            half = (table[COUNT, arm] - 1) / 2
            if half <= 0:
                work.sample[arm].fill(math.nan)
                continue
            for draw in range(work.sample.shape[1]):
                student = draws.normal(rng) * math.sqrt(half / draws.gamma(rng, half))
                work.sample[arm, draw] = table[MEAN, arm] + table[_ERROR, arm] * student

    @no_refcount
    def can_forecast(self, totals: Array) -> bool:
        return _varies(totals, 0) and _varies(totals, 1)

    @no_refcount
    def chance_to_clear(self, outlook: Outlook, bar: Bar, spare: Array, work: Workspace) -> tuple[float, float]:
        """The final difference, less what Welch's test will need, is taken as Student's with the same variance."""
        totals = outlook.totals
        fewest = min(totals[0, COUNT], totals[1, COUNT]) - 1
        if fewest < _FEW:
            return math.nan, math.inf
        of_difference = squared_error = of_squared_error = per_df = 0.0
        for arm in range(2):
            n, more = totals[arm, COUNT], outlook.pending[arm] + outlook.new[arm]
            variance, final = totals[arm, SQUARES] / (n - 3), n + more  # its posterior mean
            of_difference += variance * (1 / n - 1 / final)
            own = (totals[arm, SQUARES] + more * variance) / (final - 1) / final
            squared_error += own
            of_squared_error += 2 * (variance / (final - 1) / final) ** 2 * more * (1 + more / (n - 5))
            per_df += own**2 / (final - 1)
        critical = t_of_z(bar.critical, squared_error**2 / per_df)
        lead, needed = self.better * (totals[1, MEAN] - totals[0, MEAN]), critical * math.sqrt(squared_error)
        df = totals[0, COUNT] + totals[1, COUNT] - 2
        spread = math.sqrt((of_difference + critical**2 * of_squared_error / (4 * squared_error)) * (df - 2) / df)
        chance = t_below((lead - needed) / spread, df)
        if bar.two_sided:
            chance += t_below((-lead - needed) / spread, df)
        return chance, _DOUBT_OF_FORECAST / fewest

    @no_refcount
    def draw_rest(self, rng: Array, outlook: Outlook, totals: Array, work: Workspace) -> None:
        for arm in range(2):
            variance = outlook.totals[arm, SQUARES] / (2 * draws.gamma(rng, (outlook.totals[arm, COUNT] - 1) / 2))
            finish_arm(rng, outlook, arm, variance, totals)


class SeparateVariances(FlatPrior):
    def belief(self, better: int) -> BehrensFisher:
        return BehrensFisher(float(better))

    def forecast(self, better: int, plan: FollowUpPlan) -> BehrensFisher:
        return self.belief(better)

    def model(self) -> str:
        return (
            "Outcomes are normal, with a mean and a standard deviation for each arm. The priors on the means and on "
            "the logarithms of the standard deviations are flat."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        if forecasting:
            return (
                "matches a Student's distribution to the final test, and samples where that leaves a verdict in doubt",
                "draws the parameters, and then the outcomes",
            )
        return (
            "takes quadrature for two arms, and for more takes normal posteriors and samples where they leave a "
            "verdict in doubt",
            "draws from the posterior",
        )
