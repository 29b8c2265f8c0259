"""The model of deaths and survivors' free days, and the exact predictive sampler.

``counts`` is always (2, horizon + 2): control and treated, by death and then 0, 1, ... free days.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.rules.victas.decisions import Rules
from trialcore.stats.arrays import Array
from trialcore.stats.draws import add_multinomial, gamma, normal
from trialcore.stats.jit import compiled, no_refcount
from trialcore.stats.logistic import Logistic, expit, sample
from trialcore.stats.predictive_rates import predictive_success
from trialcore.stats.ranks import tie_death_with_zero, wilcoxon_z


class Priors(NamedTuple):
    control_log_odds_sd: float
    log_odds_ratio_sd: float
    dirichlet: float
    tilt_sd: float
    mortality_beta: tuple[float, float]


@compiled
def arm_sizes(n: int) -> Array:
    """As nearly equal as they can be. The control has any odd patient."""
    return np.array([(n + 1) // 2, n // 2], dtype=np.float64)


@compiled
def still_to_enrol(counts: Array, pending: Array, max_n: int) -> Array:
    """Future patients by arm, such that the arms end as nearly equal as they can."""
    control, treated = counts[0].sum() + pending[0], counts[1].sum() + pending[1]
    left = max(max_n - control - treated, 0.0)
    to_control = min(max((max_n + 1) // 2 - control, 0.0), left)
    return np.array([to_control, left - to_control])


@compiled
def death_model(priors: Priors, counts: Array) -> Logistic:
    known = np.array([counts[0].sum(), counts[1].sum()])
    return Logistic(counts[:, 0].copy(), known, priors.control_log_odds_sd**-2, priors.log_odds_ratio_sd**-2)


@compiled
def tilt_model(priors: Priors, counts: Array) -> Logistic:
    """With the Dirichlet integrated out, the tilt is the slope of a logistic regression of arm on free days.

    The statistical-model notebook derives this.
    """
    return Logistic(counts[1, 1:].copy(), counts[0, 1:] + counts[1, 1:] + priors.dirichlet, 0.0, priors.tilt_sd**-2)


@compiled
def predict_mortality(priors: Priors, counts: Array, unknown: Array, z: float) -> float:
    return predictive_success(counts[:, 0], death_model(priors, counts).totals, unknown, priors.mortality_beta, z)


@no_refcount
def _draw_survivors(rng: Array, priors: Priors, tilt: Logistic, intercept: float, slope: float, out: Array) -> None:
    """Fill out[:, 1:] with each arm's weights for survivors' free days. A NaN slope is drawn from its prior."""
    horizon = len(tilt.totals) - 1
    from_prior = math.isnan(slope)
    if from_prior:
        slope = priors.tilt_sd * normal(rng)
    for days in range(horizon + 1):
        weight = gamma(rng, tilt.totals[days])
        if from_prior:
            control, treated = 1.0, math.exp(slope * days - max(slope * horizon, 0.0))
        else:
            treated = expit(intercept + slope * days)
            control = 1 - treated
        out[0, days + 1], out[1, days + 1] = weight * control, weight * treated


@no_refcount
def _succeeds(rules: Rules, completed: Array) -> bool:
    """Any deaths are tied with zero days in place, which more patients can still be added to."""
    if rules.death_is_zero:
        tie_death_with_zero(completed)
    return wilcoxon_z(completed[0], completed[1]) > rules.z_primary


@compiled
def complete(
    rng: Array, rules: Rules, counts: Array, pending: Array, future: Array, weights: Array, deaths: Array
) -> tuple[bool, bool]:
    """Whether the Wilcoxon test succeeds with the pending patients, and then with the future ones, for one draw.

    ``weights[:, 1:]`` are the draw's survivors, and ``deaths`` its control log odds and log odds ratio.
    """
    completed = counts.copy()
    for arm in range(2):
        weights[arm, 0] = weights[arm, 1:].sum() * math.exp(min(deaths[0] + arm * deaths[1], 50.0))
        add_multinomial(rng, int(pending[arm]), weights[arm], completed[arm])
    now = _succeeds(rules, completed)
    for arm in range(2):
        add_multinomial(rng, int(future[arm]), weights[arm], completed[arm])
    return now, _succeeds(rules, completed)


@compiled
def sample_primary(rng: Array, rules: Rules, priors: Priors, counts: Array, pending: Array, draws: int) -> Array:
    """Whether the Wilcoxon test succeeds (draws, 2), at the current size and the maximum, in each completed trial."""
    future = still_to_enrol(counts, pending, rules.max_n)
    return sample_with_future(rng, rules, priors, counts, pending, future, draws)


@compiled
def sample_with_future(
    rng: Array, rules: Rules, priors: Priors, counts: Array, pending: Array, future: Array, draws: int
) -> Array:
    """`sample_primary`, for a maximum size that is ``future`` more patients in each arm."""
    deaths = sample(rng, death_model(priors, counts), draws)
    tilt = tilt_model(priors, counts)
    # Without a treated survivor the data say nothing of the tilt, and the regression has no intercept to find.
    tilts = sample(rng, tilt, draws) if tilt.events.sum() > 0 else np.full((draws, 2), np.nan)
    weights = np.empty_like(counts)
    wins = np.empty((draws, 2), np.bool_)
    for draw in range(draws):
        _draw_survivors(rng, priors, tilt, tilts[draw, 0], tilts[draw, 1], weights)
        wins[draw, 0], wins[draw, 1] = complete(rng, rules, counts, pending, future, weights, deaths[draw])
    return wins
