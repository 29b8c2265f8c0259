import itertools
import math
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from trialcore.stats import draws, estimates, logistic, outcomes, predictive_rates, proportions, ranks
from trialcore.stats.gamma_law import unit_masses
from trialcore.stats.logarithm import log
from trialcore.stats.references import by_reference

cell_counts = st.lists(st.integers(0, 9), min_size=6, max_size=6).filter(any).map(lambda x: np.array(x, float))


@given(cell_counts, cell_counts)
def test_wilcoxon_against_scipy(control, treated):
    z = ranks.wilcoxon_z(control, treated)
    assert z == pytest.approx(-ranks.wilcoxon_z(treated, control))
    if np.count_nonzero(control + treated) > 1:
        x, y = (np.repeat(range(6), arm.astype(int)) for arm in (treated, control))
        test = stats.mannwhitneyu(x, y, alternative="greater", use_continuity=False, method="asymptotic")
        assert ranks.normal_cdf(-z) == pytest.approx(test.pvalue, rel=1e-10)


def test_all_ties_and_empty_arms_give_no_evidence():
    assert ranks.wilcoxon_z(np.array([0.0, 50_000]), np.array([0.0, 49_999])) == 0
    assert ranks.wilcoxon_z(np.zeros(2), np.ones(2)) == 0
    assert proportions.pooled_z(0.0, 9.0, 0.0, 9.0) == proportions.pooled_z(9.0, 9.0, 9.0, 9.0) == 0


@given(st.tuples(*[st.integers(1, 80)] * 4))
def test_mortality_test_against_scipy(cells):
    a, b, c, d = map(float, cells)
    z = proportions.pooled_z(a, a + b, c, c + d)
    assert z**2 == pytest.approx(stats.chi2_contingency([[a, b], [c, d]], correction=False).statistic, abs=1e-9)
    assert np.sign(z) == np.sign(a * d - b * c)


@given(st.lists(st.integers(0, 25), min_size=6, max_size=6), st.floats(0.1, 3))
def test_mortality_prediction_against_brute_force(numbers, z):
    deaths, alive, unknown = np.reshape(numbers, (3, 2)).astype(float)
    n = deaths + alive + unknown
    mass = [
        stats.betabinom.pmf(np.arange(m + 1), m, 0.5 + d, 0.5 + a)
        for d, a, m in zip(deaths, alive, unknown, strict=True)
    ]
    expected = sum(
        p * q
        for i, p in enumerate(mass[0])
        for j, q in enumerate(mass[1])
        if proportions.pooled_z(deaths[0] + i, n[0], deaths[1] + j, n[1]) > z
    )
    found = predictive_rates.predictive_success(deaths, deaths + alive, unknown, (0.5, 0.5), z)
    assert found == pytest.approx(expected, abs=1e-11)


def test_beta_binomial_does_not_underflow_on_a_huge_trial():
    least, mass = proportions.beta_binomial(40_000, 3000.5, 7000.5)
    assert mass == pytest.approx(stats.betabinom.pmf(least + np.arange(len(mass)), 40_000, 3000.5, 7000.5), rel=1e-8)


@pytest.mark.parametrize("events", [(14, 6), (5, 0), (0, 0), (50, 50)])
def test_logistic_sampler_against_quadrature(events):
    a, b = np.meshgrid(np.linspace(-14, 14, 561), np.linspace(-50, 50, 2001))
    density = stats.norm.pdf(a, 0, 2) * stats.norm.pdf(b, 0, 10)
    for arm, deaths in enumerate(events):
        density *= stats.binom.pmf(deaths, 50, stats.logistic.cdf(a + arm * b))
    model = logistic.Logistic(np.array(events, float), np.full(2, 50.0), 1 / 4, 1 / 100)
    chain = logistic.sample(draws.stream(np.uint64(1), 0, 0), model, 200_000)
    for drawn, exact in ((chain[:, 0], a), (chain[:, 1], b), (chain[:, 1] ** 2, b**2)):
        mean, se = estimates.chain_mean(drawn)
        assert abs(mean - np.average(exact, weights=density)) < 4 * se


def test_fitted_free_days_against_simulated_gammas():
    shape, scale = outcomes.fit_floored_gamma(16, 6, 28)
    days = 28 - np.minimum(np.floor(np.random.default_rng(0).gamma(shape, scale, 1_000_000)), 28)
    assert (days.mean(), days.std()) == pytest.approx((16, 6), abs=0.025)


@given(st.floats(-15, 9))
def test_a_tilt_moves_the_mean_and_is_exponential(gain):
    base = outcomes.floored_gamma(*outcomes.fit_floored_gamma(20, 4.35, 30), 30)
    tilted = outcomes.tilt(base, gain)
    assert outcomes.mean_and_sd(tilted)[0] == pytest.approx(20 + gain, abs=1e-5)
    assert np.ptp(np.diff(np.log(tilted / base))) < 1e-9


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_interval_against_scipy(hits):
    assert estimates.interval(np.arange(40) < hits) == pytest.approx(tuple(stats.binomtest(hits, 40).proportion_ci()))


@given(st.floats(1e-300, 1e300) | st.floats(0.5, 2))
def test_the_logarithm_against_the_c_librarys(x):
    assert log(x) == pytest.approx(math.log(x), rel=1e-15, abs=0)


@given(st.floats(1, 100), st.floats(-7, 4), st.sampled_from([2, 28, 365]))
def test_daily_gamma_masses_against_scipy(shape, log_rate, horizon):
    ours, days, law = np.empty(horizon + 1), np.r_[0 : horizon + 1, np.inf], stats.gamma(shape, scale=np.exp(-log_rate))
    unit_masses(shape, np.exp(log_rate), ours)
    theirs = np.where(law.cdf(days[1:]) < 0.5, np.diff(law.cdf(days)), -np.diff(law.sf(days)))
    assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-290)


class Inner(NamedTuple):
    flag: bool
    table: np.ndarray


class Pair(NamedTuple):  # numba lays a tuple of one type out differently
    first: float
    second: float


class Outer(NamedTuple):
    small: np.int8
    inner: Inner
    nothing: None
    pair: Pair


def test_a_reference_reads_each_field_and_shares_its_arrays():
    @numba.njit
    def through(reference):
        reference.inner.table[1, 2] = reference.small
        return reference.inner.flag, reference.inner.table.shape, reference.nothing, reference.pair.second

    @numba.njit
    def start(outer):
        return through(by_reference(outer))

    outer = Outer(np.int8(-3), Inner(True, np.zeros((2, 3))), None, Pair(1.5, 2.5))
    assert start(outer) == (True, (2, 3), None, 2.5)
    assert outer.inner.table[1, 2] == -3


def test_no_outcomes_of_further_patients_take_wilcoxons_z_out_of_its_range():
    rng, widths = np.random.default_rng(26), []
    for _ in range(100):
        counts = rng.multinomial(rng.integers(2, 200), rng.dirichlet(np.full(4, 0.5)), size=2).astype(float)
        more = rng.integers(0, 4, 2)
        lowest, highest = ranks.range_of_wilcoxon_z(*counts, *more.astype(float))
        ways = [itertools.combinations_with_replacement(range(4), each) for each in more]
        for control, treated in itertools.product(*ways):
            added = [np.bincount(np.array(each, int), minlength=4) for each in (control, treated)]
            assert lowest - 1e-9 <= ranks.wilcoxon_z(*(counts + added)) <= highest + 1e-9
        widths.append(highest - lowest)
    assert np.median(widths) < 1.5
