import numpy as np
import pytest
from scipy import stats

from trialcore.stats import draws

N = 20_000


def rng(trial=0):
    return draws.stream(np.uint64(1), trial, 0)


@pytest.mark.parametrize(
    ("draw", "arguments", "reference"),
    [
        (draws.uniform, (), stats.uniform()),
        (draws.normal, (), stats.norm()),
        (draws.gamma, (1 / 3,), stats.gamma(1 / 3)),
        (draws.gamma, (40.0,), stats.gamma(40)),
        (draws.beta, (0.5, 7.0), stats.beta(0.5, 7)),
    ],
)
def test_continuous_draws_against_scipy(draw, arguments, reference):
    state = rng()
    assert stats.kstest([draw(state, *arguments) for _ in range(N)], reference.cdf).pvalue > 0.001


@pytest.mark.parametrize(("n", "p"), [(5, 0.3), (40, 0.9), (750, 0.25), (50_000, 0.6), (100_000, 0.0001)])
def test_binomial_against_scipy(n, p):
    state = rng()
    x = np.array([draws.binomial(state, n, p) for _ in range(N)])
    spread = stats.binom.cdf(x - 1, n, p) + np.random.default_rng(0).random(N) * stats.binom.pmf(x, n, p)
    assert stats.kstest(spread, "uniform").pvalue > 0.001


def test_multinomial_keeps_its_total_and_proportions():
    weights, counts, state = np.array([2.0, 0, 5, 1, 0]), np.zeros(5), rng()
    for _ in range(500):
        draws.add_multinomial(state, 200, weights, counts)
    assert counts.sum() == 100_000
    assert counts[1] == counts[4] == 0
    assert stats.chisquare(counts[weights > 0], weights[weights > 0] * 12_500).pvalue > 0.001


def test_streams_of_neighbouring_trials_are_unrelated():
    first = np.array([draws.uniform(rng(trial)) for trial in range(N)])
    assert stats.kstest(first, "uniform").pvalue > 0.001
    assert stats.pearsonr(first[1:], first[:-1]).pvalue > 0.001


def test_looking_ahead_gives_the_streams_own_uniforms():
    state = rng()
    assert [draws.uniform_ahead(state[0], calls) for calls in range(50)] == [draws.uniform(state) for _ in range(50)]


def test_cell_lookup_against_searchsorted():
    cumulative, guide = draws.lookup_tables(np.array([[0, 0.25, 0, 0.001, 0.749, 0]]))
    quantiles = [1e-16, 0.25, 0.2505, 1 - 1e-16, *np.random.default_rng(0).random(500)]
    assert [draws.cell_of(u, cumulative, guide, 0) for u in quantiles] == list(cumulative[0].searchsorted(quantiles))
