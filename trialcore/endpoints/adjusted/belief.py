"""The posterior of a regression model, as posterior thresholds ask it."""

import math
from typing import NamedTuple

from trialcore.endpoints.adjusted.coefficient import mean_difference, weight_of
from trialcore.endpoints.adjusted.risks import (
    add_curvature_of_difference,
    contrast_risks,
    predict_controls,
    standardized_risk,
)
from trialcore.stats import draws, independent
from trialcore.stats.arrays import Array
from trialcore.stats.independent import has
from trialcore.stats.jit import no_refcount
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.regression import cholesky, posterior
from trialcore.stats.regression.cholesky import dot
from trialcore.stats.regression.fitting import contrast_arms, fit_model, maximize, variance_of_contrast
from trialcore.stats.regression.model import CUTS_IN_USE, TERMS, Model
from trialcore.stats.regression.sums import patients_in, total
from trialcore.stats.student import z_of_t

# A table has a block of rows for each scale. A block has the variance of each pair's difference, and then each arm's
# centre, toward a better outcome.
_MOST_ARMS = 10
_COEFFICIENTS, _RISKS, _NOTES = 0, _MOST_ARMS + 1, 2 * (_MOST_ARMS + 1)
_HAS_RISKS = 0  # in the notes
_DF = 12  # the column from which a linear model's block has each pair's degrees of freedom
_NEAR_THE_MODE = 0.3  # in z
_FAR_OUT = 5.0
_WARM_UP = 50  # draws


class ModelWorkspace(NamedTuple):
    grid: Array
    table: Array
    sample: Array
    model: Model
    refined: bool  # whether each tail area is to be worked out to third order, at the cost of another fit


class RatioBelief(NamedTuple):
    """Of a model of odds or hazards. The approximation is a normal at the mode, which r* refines."""

    better: float
    of_risks: bool  # whether margins and samples are of standardized risks, and not of coefficients

    @no_refcount
    def learn_from(self, totals: Array, work: ModelWorkspace) -> tuple[float, float]:
        """The doubts enclose the errors that were found on random data. They are fitted, and not proved."""
        model, fit = work.model, work.model.fit
        fit_model(model)
        if not total(fit.weight[: model.rows.size[0]]) > 0.01:  # no outcome differs from another
            return math.nan, math.nan
        widest = 0.0
        for arm in range(model.arms):
            for other in range(arm):
                contrast_arms(model, arm, other)
                variance = variance_of_contrast(model)
                _note(
                    work.table, _COEFFICIENTS, arm, other, self.better * dot(fit.contrast, fit.coefficients), variance
                )
                if weight_of(model, arm) > 0 and weight_of(model, other) > 0:
                    widest = max(widest, variance)
        work.table[_NOTES, _HAS_RISKS] = False
        crowding = (fit.notes[TERMS] - max(fit.notes[CUTS_IN_USE] - 1, 0)) / patients_in(model.rows)
        if work.refined:
            doubt = 0.025 * widest + 0.1 * crowding
            return doubt, doubt + 0.3 * max(widest - 0.3, 0.0)
        doubt = 0.6 * widest + 0.3 * math.sqrt(widest) + 1.5 * crowding
        return doubt, doubt

    @no_refcount
    def chance_ahead(self, work: ModelWorkspace, arm: int, other: int, margin: float) -> float:
        return normal_cdf(_z_ahead(self, work, _scale_for(self, work, margin), arm, other, margin))

    @no_refcount
    def chances_best(self, work: ModelWorkspace, among: int, out: Array) -> None:
        """When refined, each arm's rivals are moved until its chance against each alone is that of r*."""
        if not work.refined:
            _put_apart(work, _COEFFICIENTS, among)
            independent.chances_extreme(work.grid, among, True, out)
            return
        found = 0.0
        for arm in range(len(out)):
            if has(among, arm):
                for other in range(len(out)):
                    if has(among, other):
                        behind = 0.0
                        if other != arm:
                            z = _z_ahead(self, work, _COEFFICIENTS, arm, other, 0.0)
                            behind = z * math.sqrt(work.table[_COEFFICIENTS + arm, other])
                        variance = _own_variance(work, _COEFFICIENTS, other, among)
                        independent.put(work.grid, independent.NORMAL, other, -behind, variance)
                out[arm] = independent.chance_extreme(work.grid, arm, among, True)
                found += out[arm]
        for arm in range(len(out)):
            if has(among, arm):
                out[arm] /= found

    @no_refcount
    def chance_alike(self, work: ModelWorkspace, among: int, margin: float) -> float:
        """When refined, the chance of failing is scaled by how far r* shows the pairs' own to be out."""
        scale = _scale_for(self, work, margin)
        _put_apart(work, scale, among)
        chance = independent.chance_close(work.grid, among, margin)
        if not work.refined or chance <= 0.25:  # which no threshold is near
            return chance
        rough = refined = 1e-4
        for arm in range(work.model.arms):
            for other in range(work.model.arms):
                if has(among, arm) and has(among, other) and other != arm:
                    rough += normal_cdf(_first_order_z(work.table, scale, arm, other, margin))
                    refined += normal_cdf(_z_ahead(self, work, scale, arm, other, margin))
        return float(chance ** (refined / rough))

    @no_refcount
    def draw_sample(self, rng: Array, work: ModelWorkspace, tuned: bool) -> None:
        model, sample = work.model, work.sample
        # The nearer the posterior is to a normal, the longer are the steps that the sampler can take.
        terms_per_weight = model.fit.notes[TERMS] / total(model.fit.weight[: model.rows.size[0]])
        steps = 1 + int(min(4 * math.sqrt(terms_per_weight), 2.0))
        height = posterior.start_chain(model)
        first = len(model.fit.coefficients) - model.arms
        for draw in range(-_WARM_UP, sample.shape[1]):
            height = posterior.next_draw(rng, model, steps, height)
            if draw >= 0:
                if self.of_risks:
                    predict_controls(model)
                for arm in range(model.arms):
                    if self.of_risks:
                        sample[arm, draw] = self.better * standardized_risk(model, arm)
                    else:
                        sample[arm, draw] = self.better * model.fit.coefficients[first + arm] if arm else 0.0
        posterior.return_to_mode(model)


@no_refcount
def _note(table: Array, scale: int, arm: int, other: int, gain: float, variance: float) -> None:
    table[scale + arm, other] = table[scale + other, arm] = variance
    if other == 0:
        table[scale + _MOST_ARMS, 0], table[scale + _MOST_ARMS, arm] = 0.0, gain


@no_refcount
def _scale_for(belief: RatioBelief, work: ModelWorkspace, margin: float) -> int:
    """An arm's risk is ahead just when its coefficient is, so risks are worked out only for a margin."""
    if not (belief.of_risks and margin):
        return _COEFFICIENTS
    if not work.table[_NOTES, _HAS_RISKS]:
        work.table[_NOTES, _HAS_RISKS] = True
        for arm in range(work.model.arms):
            for other in range(arm):
                risk, other_risk = contrast_risks(work.model, arm, other, False)
                variance = variance_of_contrast(work.model)
                _note(work.table, _RISKS, arm, other, belief.better * (risk - other_risk), variance)
    return _RISKS


@no_refcount
def _first_order_z(table: Array, scale: int, arm: int, other: int, margin: float) -> float:
    centres = table[scale + _MOST_ARMS]
    return float((centres[arm] - centres[other] - margin) / math.sqrt(table[scale + arm, other]))


@no_refcount
def _z_ahead(belief: RatioBelief, work: ModelWorkspace, scale: int, arm: int, other: int, margin: float) -> float:
    """The normal quantile of the chance that an arm gains more than the margin over another."""
    z = _first_order_z(work.table, scale, arm, other, margin)
    if not work.refined or abs(z) > _FAR_OUT:
        return z
    # The correction hardly changes near the mode, where it cannot be worked out. So it is taken from a little way off.
    z_held = math.copysign(max(abs(z), _NEAR_THE_MODE), z)
    value = belief.better * (margin + (z - z_held) * math.sqrt(work.table[scale + arm, other]))
    model = work.model
    at_mode = posterior.leave_mode(model)
    if scale == _COEFFICIENTS:
        contrast_arms(model, arm, other)
        maximize(model, value)
    else:
        for _ in range(8):  # the difference in risks is made linear anew, until that moves nothing
            risk, other_risk = contrast_risks(model, arm, other, False)
            short_by = value - (risk - other_risk)
            maximize(model, dot(model.fit.contrast, model.fit.coefficients) + short_by)
            if short_by**2 < 1e-4 * work.table[scale + arm, other]:
                break
        add_curvature_of_difference(model, arm, other)
    refined = math.copysign(1.0, z) * posterior.modified_root(model, at_mode) + z - z_held
    posterior.return_to_mode(model)
    return refined if abs(refined) < math.inf else z


@no_refcount
def _own_variance(work: ModelWorkspace, scale: int, arm: int, among: int) -> float:
    """The part of its differences from the others that they share: a quasi-variance, and exact for three arms."""
    of_differences = work.table[scale:]
    found, pairs, least = 0.0, 0, math.inf
    for one in range(work.model.arms):
        if has(among, one) and one != arm:
            least = min(least, of_differences[arm, one])
            for other in range(one):
                if has(among, other) and other != arm:
                    found += (of_differences[arm, one] + of_differences[arm, other] - of_differences[one, other]) / 2
                    pairs += 1
    return min(max(found / pairs, 0.005 * least), 0.995 * least)


@no_refcount
def _put_apart(work: ModelWorkspace, scale: int, among: int) -> None:
    """Three or more arms, as independent normals."""
    for arm in range(work.model.arms):
        if has(among, arm):
            centre = work.table[scale + _MOST_ARMS, arm]
            independent.put(work.grid, independent.NORMAL, arm, centre, _own_variance(work, scale, arm, among))


class MeanBelief(NamedTuple):
    """Of a linear model with flat priors, under which the arms' differences have a multivariate t distribution."""

    better: float
    pooled: bool

    @no_refcount
    def learn_from(self, totals: Array, work: ModelWorkspace) -> tuple[float, float]:
        model = work.model
        fit_model(model)
        fewest_df, compared = math.inf, 0
        for arm in range(model.arms):
            for other in range(arm):
                gain = variance = 0.0
                if weight_of(model, arm) > 0 and weight_of(model, other) > 0:
                    difference, se, df = mean_difference(model, self.pooled, arm, other)
                    if not se > 0:
                        return math.nan, math.nan
                    gain, variance, fewest_df = self.better * difference, se**2, min(fewest_df, df)
                    work.table[arm, _DF + other] = work.table[other, _DF + arm] = df
                    compared += 1
                _note(work.table, _COEFFICIENTS, arm, other, gain, variance)
        return (0.0, 6 / fewest_df) if compared else (math.nan, math.nan)

    @no_refcount
    def chance_ahead(self, work: ModelWorkspace, arm: int, other: int, margin: float) -> float:
        return normal_cdf(
            z_of_t(_first_order_z(work.table, _COEFFICIENTS, arm, other, margin), work.table[arm, _DF + other])
        )

    @no_refcount
    def chances_best(self, work: ModelWorkspace, among: int, out: Array) -> None:
        _put_apart(work, _COEFFICIENTS, among)
        independent.chances_extreme(work.grid, among, True, out)

    @no_refcount
    def chance_alike(self, work: ModelWorkspace, among: int, margin: float) -> float:
        _put_apart(work, _COEFFICIENTS, among)
        return independent.chance_close(work.grid, among, margin)

    @no_refcount
    def draw_sample(self, rng: Array, work: ModelWorkspace, tuned: bool) -> None:
        """Each arm's difference from the largest arm has its own t distribution. Pooled ones share their scale."""
        arms, table = work.model.arms, work.table
        largest = 0
        for arm in range(arms):
            table[arm, arm] = 0
            if weight_of(work.model, arm) > weight_of(work.model, largest):
                largest = arm
        covariance, normals = table[_RISKS : _RISKS + arms], table[_NOTES + 1]
        for arm in range(arms):
            covariance[arm].fill(0)
            for other in range(arm, arms):
                if table[arm, largest] and table[other, largest]:  # an arm with no patient has no variance
                    covariance[arm, other] = (table[arm, largest] + table[other, largest] - table[arm, other]) / 2
        normals.fill(0)
        cholesky.factorize(covariance, normals, covariance)
        for draw in range(work.sample.shape[1]):
            stretch = 0.0
            for arm in range(arms):
                normals[arm] = draws.normal(rng)
                if table[arm, largest] and not (self.pooled and stretch):
                    df = table[arm, _DF + largest]
                    stretch = math.sqrt(df / (2 * draws.gamma(rng, df / 2)))
                work.sample[arm, draw] = table[_MOST_ARMS, arm]
                for earlier in range(arm + 1):
                    work.sample[arm, draw] += stretch * covariance[earlier, arm] * normals[earlier]
