"""The Goldilocks and factorial approximations are sampled wherever their error could change a verdict."""

import numpy as np
import pytest
from random_looks import PROSPECT_METHOD, compare_factorial, compare_goldilocks, factorial_look, goldilocks_look
from replayed_trials import factorial_replay
from scipy.special import ndtri

from trialcore import load_design
from trialcore.designs.factorial.spec import lead
from trialcore.designs.goldilocks.cohort import Cohort
from trialcore.designs.goldilocks.parts import method_of
from trialcore.designs.loading import load_scenario
from trialcore.engine.rules.prospect import tuned
from trialcore.engine.rules.prospect.look import analyse
from trialcore.engine.rules.victas import look, model
from trialcore.engine.rules.victas.moments import approximate_primary
from trialcore.engine.rules.victas.tuned import predict_primary
from trialcore.stats.doubt import CHAIN_EFFICIENCY, is_unsettled, next_batch, tolerance
from trialcore.stats.draws import ANALYSIS, stream

FIRST_LOOK = 200_000  # the bound was fitted to looks with lower numbers
NO_LEVEL = np.zeros(4, bool)


def generator(number=0):
    return stream(np.uint64(1), number, ANALYSIS)


def out_of_tolerance(compare, looks, **sizes):
    found = [each for number in range(looks) for each in compare(FIRST_LOOK + number, 20_000, **sizes)]
    assert len(found) > looks / 2
    return [each for each in found if not each.is_within_tolerance()]


@pytest.mark.parametrize(("compare", "looks"), [(compare_goldilocks, 20), (compare_factorial, 10)])
def test_sparse_looks_against_the_exact_path(compare, looks):
    assert out_of_tolerance(compare, looks, most=60) == []


@pytest.mark.slow
@pytest.mark.parametrize(("compare", "looks"), [(compare_goldilocks, 80), (compare_factorial, 40)])
def test_denser_looks_against_the_exact_path(compare, looks):
    assert out_of_tolerance(compare, looks, fewest=60, most=800) == []


def test_a_chain_that_sticks_does_not_end_the_sampling():
    """On this look the first batch is far from the exact probability, because it repeats a few draws."""
    assert all(each.gap() < 0.05 for each in compare_factorial(100_099, 40_000))


def test_the_goldilocks_bound_covers_the_error_of_the_approximation():
    checked = 0
    for number in range(FIRST_LOOK, FIRST_LOOK + 40):
        rules, priors, counts, pending = goldilocks_look(number, fewest=20, most=300)
        exact = model.sample_primary(generator(number), rules, priors, counts, pending, 5000).mean(axis=0)
        for chance, approximation in zip(exact, approximate_primary(rules, priors, counts, pending), strict=True):
            if 0.02 < chance < 0.98 and np.isfinite(approximation.doubt):
                noise = 3.5 * np.sqrt(chance * (1 - chance) / (CHAIN_EFFICIENCY * 5000))
                low, high = ndtri([chance - noise, chance + noise])
                assert low - approximation.doubt < ndtri(approximation.chance) < high + approximation.doubt, number
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("cell", [0, 1, 31, None], ids=["all die", "all zero", "all free", "none known"])
def test_goldilocks_data_with_no_spread_get_the_exact_verdicts(cell):
    rules, priors, *_ = method_of(load_design("victas"))
    counts = np.zeros((2, 32))
    if cell is not None:
        counts[:, cell] = 200
    pending = 250 - counts.sum(axis=1)
    exact = model.sample_primary(generator(), rules, priors, counts, pending, 5000).mean(axis=0)
    found = predict_primary(generator(1), rules, priors, counts, pending, 100_000)
    for ours, theirs, threshold in zip(found, exact, (rules.success, rules.futility), strict=True):
        assert (ours > threshold) == (theirs > threshold) or abs(theirs - threshold) < 0.025


def test_a_look_at_its_threshold_takes_no_more_draws_than_the_exact_path():
    rules, priors, counts, pending = goldilocks_look(FIRST_LOOK, fewest=5, most=10)
    at_max = model.sample_primary(generator(), rules, priors, counts, pending, 5000)[:, 1].mean()
    found = predict_primary(generator(1), rules._replace(futility=at_max), priors, counts, pending, 250)[1]
    assert 0.02 < found < 0.98
    assert 250 * found == pytest.approx(round(250 * found))


def test_with_nobody_pending_the_current_test_is_simply_made():
    for number in range(FIRST_LOOK, FIRST_LOOK + 20):
        method, data = factorial_look(number, most=100)
        data = data._replace(pending=np.zeros(4))
        ours, theirs = (
            analyse(generator(), method._replace(exact=exact, draws=100), data, NO_LEVEL) for exact in (False, True)
        )
        assert list(ours.now) == list(theirs.now)


def test_sparse_looks_allocate_as_the_exact_path_does():
    for number in range(FIRST_LOOK, FIRST_LOOK + 10):
        method, data = factorial_look(number, most=30)
        rules = method.rules._replace(success=1.0, futility=0.0, floor=0.0)
        ours, theirs = (
            np.array([
                analyse(generator(2 * k + exact), method._replace(rules=rules, exact=exact), data, NO_LEVEL).allocation
                for k in range(12)
            ])
            for exact in (False, True)
        )  # fmt: skip
        se = np.sqrt((ours.var(axis=0, ddof=1) + theirs.var(axis=0, ddof=1)) / 12)
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 0.01 + 3.5 * se).all(), number


@pytest.mark.parametrize(
    ("now", "now_doubt", "at_max", "at_max_doubt", "refine"),
    [
        pytest.param([0, 0], 0.01, [0.1, 0.0], 0.2, (False, True), id="near futility"),
        pytest.param([0, 0], 0.01, [0.1, 0.0], 0.02, (False, False), id="near it, but within the tolerance"),
        pytest.param([0, 0], 0.01, [0.1, 0.8], 0.2, (False, False), id="the other level is clearly hopeful"),
        pytest.param([0.6, 0], 0.01, [0.5, 0.0], 0.2, (False, True), id="near futility after a drop"),
        pytest.param([0.1, 0], 0.01, [0.5, 0.0], 0.2, (False, False), id="near that, but it clearly gains"),
        pytest.param([0.2, 0], 0.01, [0.3, 0.0], 0.2, (False, True), id="the gain, by the chance at the maximum"),
        pytest.param([0.2, 0], 0.2, [0.3, 0.0], 0.01, (True, False), id="the gain, by the chance now"),
    ],
)
def test_what_is_sampled_after_a_drop(now, now_doubt, at_max, at_max_doubt, refine):
    dropped = np.array([True, False, False, False])
    now = tuned.Chances(np.array([0.0, 1.0, *now]), np.full(4, now_doubt), 0, 0, 1000)
    at_max = tuned.Chances(np.array([0.0, 1.0, *at_max]), np.full(4, at_max_doubt), 0, 0, 1000)
    assert tuned.stop_is_in_doubt(PROSPECT_METHOD.rules, NO_LEVEL, dropped, now, at_max) == refine


@pytest.mark.parametrize("threshold", [0.005, 0.1, 0.5, 0.95, 0.99])
def test_sampling_stops_on_the_right_side(threshold):
    rng = np.random.default_rng(0)
    for side in (-1, 1):
        chance = threshold + side * 1.2 * tolerance(threshold)
        for _ in range(200):
            wins = draws = 0
            while not draws or is_unsettled(wins / draws, threshold, float(draws)):
                wins += rng.binomial(next_batch(draws), chance)
                draws += next_batch(draws)
            assert np.sign(wins / draws - threshold) == side


def test_the_presets_are_seldom_sampled():
    """Sampling one look costs as much as hundreds of trials."""
    victas, prospect = load_design("victas"), load_design("prospect")
    for trial in range(300):
        data, rng = Cohort(victas, load_scenario(victas, {}), trial).interim(500), generator()
        look.predictive_probabilities(rng, method_of(victas), False, data.counts, data.pending)
        assert rng[0] == generator()[0]
    looks = [found for trial in range(500) for _, found in factorial_replay(prospect, lead(prospect), trial).looks]
    assert sum(found.now_se.any() or found.at_max_se.any() for found in looks) <= 2
