"""What endpoints of ordered cells share: an outcome is the number of its cell, from 0 for the worst."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from trialcore.endpoints.adjusted.coefficient import LogRatio
from trialcore.endpoints.adjusted.model_test import SPARSE_WORDS, Asked, Method
from trialcore.endpoints.adjusted.stratified import VanElteren
from trialcore.endpoints.endpoint import SKEW_WORDS, Endpoint, Scale, Span, T
from trialcore.endpoints.models.cells import CellPrior
from trialcore.endpoints.models.model import Patient
from trialcore.endpoints.models.odds import OddsPrior
from trialcore.sections import Changes
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount
from trialcore.stats.outcomes import at_odds
from trialcore.stats.proportional_odds import log_odds_ratio, score_z
from trialcore.stats.ranks import outcomes_differ, rank_sum_skewness, wilcoxon_z
from trialcore.stats.regression.ordinal import Ordinal
from trialcore.stats.skewness import allowing_for_skew, largest_move

_FEW = 8  # cells, up to which a vectorized pass for each is quicker than looking up each patient's


class Cells(NamedTuple):
    cumulative: Array
    guide: Array

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        draws.fill_uniforms(stream, first, out)
        for k in range(len(shifts)):
            out[k] = draws.shifted_quantile(out[k], shifts[k])
        if self.cumulative.shape[1] > _FEW:
            for k in range(len(out)):
                out[k] = draws.cell_of(out[k], self.cumulative, self.guide, arm)
            return
        for cell in range(self.cumulative.shape[1]):  # one that has found its cell is 1 or more, and is left alone
            edge = self.cumulative[arm, cell]
            for k in range(len(out)):
                out[k] = cell + 2 if out[k] <= edge else out[k]
        for k in range(len(out)):
            out[k] -= 2


class ProportionalOdds(NamedTuple):
    margin: float
    corrected: bool

    @no_refcount
    def add_outcomes(self, totals: Array, arm: int, values: Array) -> None:
        counts = totals[arm]
        if len(counts) > _FEW:
            for k in range(len(values)):
                counts[np.uint32(values[k])] += 1
            return
        for cell in range(len(counts)):
            count = 0
            for k in range(len(values)):
                count += values[k] == cell
            counts[cell] += count

    @no_refcount
    def z_of(self, totals: Array, arm: int) -> float:
        """With no margin, the model's score test is Wilcoxon's."""
        z = score_z(totals[0], totals[arm], -self.margin) if self.margin else wilcoxon_z(totals[0], totals[arm])
        if self.corrected and abs(z) > 1:
            return allowing_for_skew(z, rank_sum_skewness(totals[0], totals[arm]))
        return z

    @no_refcount
    def is_informative(self, totals: Array, arm: int) -> bool:
        return outcomes_differ(totals[0], totals[arm])

    @no_refcount
    def correction_bound(self, totals: Array, arm: int) -> float:
        return largest_move(rank_sum_skewness(totals[0], totals[arm])) if self.corrected else 0.0

    @no_refcount
    def estimate_of(self, totals: Array, arm: int) -> tuple[float, float]:
        return log_odds_ratio(totals[0], totals[arm])


class Ordered(Endpoint[T]):
    PRIORS: ClassVar = OddsPrior, CellPrior
    if TYPE_CHECKING:  # each kind declares it where its file lists it
        sparse_data: str

    def cells(self, truth: T, arm: int) -> Array:
        """The probability of each."""
        raise NotImplementedError

    def log_odds(self, truth: T, arm: int) -> float | None:
        """An arm's log odds ratio against the assumed distribution, if the truth is given by such ratios alone."""
        raise NotImplementedError

    def typical_cells(self, truth: T, arm: int) -> Array:
        """Those of a patient whose shift is 0."""
        return truth.case_mix().typical(self.cells(truth, arm))

    def law(self, truth: T, arms: int) -> Cells:
        return Cells(*draws.lookup_tables(np.array([self.typical_cells(truth, arm) for arm in range(arms)])))

    def gain_from_adjusting(self, truth: T) -> float:
        return truth.case_mix().gain_in_odds(self.cells(truth, 0))

    def test(self, margin: float) -> ProportionalOdds:
        return ProportionalOdds(margin, self.sparse_data == "corrected")

    def method(self, asked: Asked) -> Method:
        corrected = self.sparse_data == "corrected"
        test: Any = LogRatio(1.0, asked.margin, corrected, counts_events=False)
        if asked.only_strata and not asked.margin:
            test = VanElteren(corrected)
        return Method(Ordinal(asked.levels), test, asked.levels, has_intercept=False, has_cut_points=True)

    def method_words(self, asked: Asked) -> tuple[str, str]:
        corrected = self.sparse_data == "corrected"
        test = "Wald's test in a proportional-odds regression" + (SPARSE_WORDS if corrected else "")
        if asked.only_strata and not asked.margin:
            test = "van Elteren's test" + (SKEW_WORDS if corrected else "")
        return test, "the odds ratio of a better outcome in a proportional-odds regression, with Wald's interval"

    def expected_totals(self, truth: T, arm: int, patients: float) -> Array:
        return patients * self.cells(truth, arm)

    def gain(self, truth: T, arm: int) -> float:
        """Where the odds are not proportional, it is what the model's estimate tends to with equal arms."""
        own, control = self.log_odds(truth, arm), self.log_odds(truth, 0)
        if own is not None and control is not None:
            return own - control
        rows = self.typical_cells(truth, 0), self.typical_cells(truth, arm)
        if np.allclose(*rows, rtol=0, atol=1e-12):
            return 0.0
        fitted = log_odds_ratio(*rows)[0]
        return math.copysign(8, wilcoxon_z(*(100 * row for row in rows))) if math.isnan(fitted) else fitted

    def effect_between_whole_arms(self, truth: T, arm: int) -> float:
        return log_odds_ratio(self.cells(truth, 0), self.cells(truth, arm))[0]

    def odds_ratios(self, truth: T, gains: Sequence[float]) -> Changes:
        return {"odds_ratios": [math.exp((self.log_odds(truth, 0) or 0) + gain) for gain in gains]}

    def scale(self) -> Scale:
        return Scale("Odds ratio of a better outcome", True, 1)

    def test_words(self, margin: bool) -> tuple[str, str, str]:
        plain = "the Wilcoxon rank-sum test, corrected for ties, which is the score test of the proportional-odds model"
        test = "the score test of the proportional-odds model, at the margin" if margin else plain
        return (
            test + (SKEW_WORDS if self.sparse_data == "corrected" else ""),
            "that model's odds ratio of a better outcome, by maximum likelihood, with Wald's interval",
            "the log odds of a better outcome",
        )

    def drift_in_controls(self, truth: T, drift: float) -> str:
        names, shares = self.curve(truth, 0)
        worst = int(np.flatnonzero(shares)[0])
        last = at_odds(shares[worst], math.exp(-drift))
        return f"the share of controls with the worst outcome ({names[worst]}) from {shares[worst]:.1%} to {last:.1%}"

    def spans(self, truth: T) -> dict[str, Span]:
        return {"odds_ratios": Span("Odds ratio", 0.3, 3.0, 0.01)}

    def patient(self, truth: T, days: float) -> Patient:
        """By Whitehead's formula."""
        return Patient(float(1 - (self.cells(truth, 0) ** 3).sum()) / 3)

    def coded(self, values: Array, arms: int) -> tuple[Array, Array]:
        """A fraction gets a cell of its own among those of the scale."""
        cells = np.union1d(values, self.recorded(np.arange(self.no_totals(1, 0).shape[1])))
        return np.searchsorted(cells, values).astype(float), np.zeros((arms, len(cells)))

    def real_totals(self, values: Array, arm: Array, arms: int) -> Array:
        """Every distinct value has a cell, so that fractions keep their rank."""
        distinct, cell = np.unique(values, return_inverse=True)
        totals = np.zeros((arms, max(len(distinct), 1)))
        np.add.at(totals, (arm, cell), 1)
        return totals
