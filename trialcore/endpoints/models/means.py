"""Normal outcomes with one variance, under the flat prior on each mean and on the log variance."""

import math
from typing import NamedTuple

from trialcore.endpoints.models.model import Bar, Belief, FollowUpPlan, Forecast, Outlook, Patient, Prior, Workspace
from trialcore.stats import draws, independent
from trialcore.stats.arrays import Array
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.student import t_of_z, z_of_t

COUNT, MEAN, SQUARES = range(3)  # columns of the totals; the squares are about the mean
_POOLED, _SHARE = 2, 3  # rows of the table, after the counts and the means
_DF, _SD = range(2)
_MANY = 40  # degrees of freedom


@no_refcount
def _pooled(totals: Array) -> tuple[float, float]:
    """The degrees of freedom, and the sum of squares, which is 0 if it is only rounding."""
    df = squares = size = 0.0
    for arm in range(len(totals)):
        df, squares = df + max(totals[arm, COUNT] - 1, 0), squares + totals[arm, SQUARES]
        size += totals[arm, COUNT] * totals[arm, MEAN] ** 2
    return df, squares if df and squares > 1e-26 * size else 0.0


@no_refcount
def precision_node(df: float, node: int) -> tuple[float, float]:
    """A value of the precision over its estimate, and its weight before scaling. Weights of 0 follow the last."""
    shape = df / 2
    if df >= _MANY:  # Gauss and Laguerre's two points
        step = (2 * node - 1) * math.sqrt(shape + 1)
        return (shape + 1 + step) / shape, 1 - 1 / step if node < 2 else 0.0
    y = math.log(1 + math.sqrt(16 / shape) + 8 / shape) - node * min(1 / math.sqrt(shape), 0.8)
    weight = math.exp(shape * (y - math.exp(y) + 1))
    return math.exp(y), weight if y > 0 or weight > 1e-4 else 0.0


@no_refcount
def _put_means(work: Workspace, among: int, precision: float) -> None:
    """As they are known at this precision, in units of the estimated SD and from the first of them."""
    table, origin = work.table, math.nan
    for arm in range(len(work.sample)):
        if has(among, arm):
            origin = table[MEAN, arm] if math.isnan(origin) else origin
            mean = (table[MEAN, arm] - origin) / table[_POOLED, _SD]
            independent.put(work.grid, independent.NORMAL, arm, mean, 1 / (precision * table[COUNT, arm]))


@no_refcount
def t_below(t: float, df: float) -> float:
    return normal_cdf(z_of_t(min(max(t, -1e6), 1e6), df))


@no_refcount
def _chance_beyond(lead: float, spread: float, needed: float, df: float) -> float:
    """That lead + spread · T exceeds needed · √(1 + T²), where T · √df is Student's. T is the tangent of an angle."""
    reach = math.hypot(lead, spread)
    if reach <= needed:
        return 0.0
    middle, half = math.atan2(spread, lead), math.acos(needed / reach)
    low, high = min(max(middle - half, -math.pi / 2), math.pi / 2), min(middle + half, math.pi / 2)
    upper = 1.0 if high == math.pi / 2 else t_below(math.tan(high) * math.sqrt(df), df)
    return upper - t_below(math.tan(low) * math.sqrt(df), df)


@no_refcount
def finish_arm(rng: Array, outlook: Outlook, arm: int, variance: float, totals: Array) -> None:
    """Give an arm the totals that it might have at the end, if this is the variance of its outcomes."""
    now, more, gap = outlook.totals[arm], outlook.pending[arm] + outlook.new[arm], 0.0
    n = now[COUNT]
    if more:  # of their mean from the present one
        gap = draws.normal(rng) * math.sqrt(variance * (1 / n + 1 / more))
    within = 2 * variance * draws.gamma(rng, (more - 1) / 2) if more > 1 else 0.0
    totals[arm, COUNT], totals[arm, MEAN] = n + more, now[MEAN] + gap * more / (n + more)
    totals[arm, SQUARES] = now[SQUARES] + within + gap * gap * n * more / (n + more)


class Students(NamedTuple):
    better: float

    @no_refcount
    def learn_from(self, totals: Array, work: Workspace) -> tuple[float, float]:
        df, squares = _pooled(totals)
        for arm in range(len(totals)):
            work.table[COUNT, arm], work.table[MEAN, arm] = totals[arm, COUNT], self.better * totals[arm, MEAN]
        work.table[_POOLED, _DF], work.table[_POOLED, _SD] = df, math.sqrt(squares / df)
        return (0.0, 0.0) if squares > 0 else (math.nan, math.nan)

    @no_refcount
    def chance_ahead(self, work: Workspace, arm: int, other: int, margin: float) -> float:
        table = work.table
        se = table[_POOLED, _SD] * math.sqrt(1 / table[COUNT, arm] + 1 / table[COUNT, other])
        return t_below((table[MEAN, arm] - table[MEAN, other] - margin) / se, table[_POOLED, _DF])

    @no_refcount
    def chances_best(self, work: Workspace, among: int, out: Array) -> None:
        total, own = 0.0, work.table[_SHARE][: len(out)]
        for node in range(100):
            precision, weight = precision_node(work.table[_POOLED, _DF], node)
            if not weight:
                break
            _put_means(work, among, precision)
            independent.chances_extreme(work.grid, among, True, own)
            for arm in range(len(out)):
                if has(among, arm):
                    out[arm] = ((total * out[arm] if node else 0.0) + weight * own[arm]) / (total + weight)
            total += weight

    @no_refcount
    def chance_alike(self, work: Workspace, among: int, margin: float) -> float:
        chance = total = 0.0
        for node in range(100):
            precision, weight = precision_node(work.table[_POOLED, _DF], node)
            if not weight:
                break
            _put_means(work, among, precision)
            chance += weight * independent.chance_close(work.grid, among, margin / work.table[_POOLED, _SD])
            total += weight
        return chance / total

    @no_refcount
    def draw_sample(self, rng: Array, work: Workspace, tuned: bool) -> None:
        table, half = work.table, work.table[_POOLED, _DF] / 2
        for draw in range(work.sample.shape[1]):
            sd = table[_POOLED, _SD] * math.sqrt(half / draws.gamma(rng, half))
            for arm in range(len(work.sample)):
                work.sample[arm, draw] = table[MEAN, arm] + sd * draws.normal(rng) / math.sqrt(table[COUNT, arm])

    @no_refcount
    def can_forecast(self, totals: Array) -> bool:
        return _pooled(totals)[1] > 0

    @no_refcount
    def chance_to_clear(self, outlook: Outlook, bar: Bar, spare: Array, work: Workspace) -> tuple[float, float]:
        """The final difference is linear in a Student's T, and the final squares are the present ones times
        (1 + T²) / B, where B has a beta law of its own. So only B is left to quadrature."""
        totals, (df, squares) = outlook.totals, _pooled(outlook.totals)
        unknown, now, then = 0, 0.0, 0.0
        for arm in range(2):
            more = outlook.pending[arm] + outlook.new[arm]
            unknown, now, then = unknown + more, now + 1 / totals[arm, COUNT], then + 1 / (totals[arm, COUNT] + more)
        lead, spread = self.better * (totals[1, MEAN] - totals[0, MEAN]) / math.sqrt(squares), math.sqrt(now - then)
        needed = t_of_z(bar.critical, df + unknown) * math.sqrt(then / (df + unknown))
        independent.put(work.grid, independent.BETA, 0, (df + 1) / 2, max(unknown - 1, 1) / 2)
        (values, weights), chance = independent.nodes_of(work.grid, 0), 0.0
        for node in range(len(values)):
            if weights[node] > 1e-6:
                own = needed / math.sqrt(values[node]) if unknown > 1 else needed
                chance += weights[node] * _chance_beyond(lead, spread, own, df)
                chance += weights[node] * _chance_beyond(-lead, spread, own, df) if bar.two_sided else 0.0
        return chance, 0.0

    @no_refcount
    def draw_rest(self, rng: Array, outlook: Outlook, totals: Array, work: Workspace) -> None:
        df, squares = _pooled(outlook.totals)
        variance = squares / (2 * draws.gamma(rng, df / 2))
        for arm in range(2):
            finish_arm(rng, outlook, arm, variance, totals)


class FlatPrior(Prior):
    def belief(self, better: int) -> Belief:
        return Students(float(better))

    def forecast(self, better: int, plan: FollowUpPlan) -> Forecast:
        return Students(float(better))

    def model(self) -> str:
        return (
            "Outcomes are normal, with a mean for each arm and one standard deviation for all. The priors on the means "
            "and on the logarithm of the standard deviation are flat."
        )

    def methods(self, forecasting: bool) -> tuple[str, str]:
        if forecasting:
            return "integrates Student's distribution by quadrature", "draws the parameters, and then the outcomes"
        return "takes Student's distribution for two arms, and quadrature for more", "draws from the posterior"

    def worth(self, patient: Patient) -> float:
        return 0.0
