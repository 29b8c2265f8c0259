import json

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from replayed_trials import factorial_replay
from scipy import special, stats

from trialcore import InputError, load_design, simulate
from trialcore.designs.factorial.parts import method_of, rules_of
from trialcore.designs.factorial.spec import cell_probabilities, lead
from trialcore.designs.loading import load_scenario
from trialcore.engine.rules.prospect import decisions as rules
from trialcore.engine.rules.prospect.data import Scale, level_z, tally
from trialcore.engine.rules.prospect.decisions import Decision
from trialcore.engine.rules.prospect.diagnostics import diagnose
from trialcore.engine.rules.prospect.exact import Medians
from trialcore.reporting.accuracy import near_thresholds
from trialcore.reporting.published import prospect
from trialcore.reporting.published.sources import load as load_published
from trialcore.simulation.run import run_trials
from trialcore.stats import gamma_law, normal
from trialcore.stats.estimates import mean_of

PROSPECT = load_design("prospect")
NULL, LEAD = load_scenario(PROSPECT, {}), lead(PROSPECT)
RULES = rules_of(PROSPECT)
NONE = np.zeros(4, bool)


@pytest.fixture(scope="module")
def checks():
    entries = load_published("prospect.yml")["scenarios"]
    runs = run_trials(PROSPECT, [load_scenario(PROSPECT, {"effects": entry["effects"]}) for entry in entries])
    assert [len(run.trials) for run in runs] == [entry["trials"] for entry in entries]
    return [check[:3] for check in prospect.compare(PROSPECT, load_published("prospect.yml")).checks]


def test_error_rates_power_and_total_size_against_the_plan(checks):
    assert [what for what, gap, tolerance in checks[:3] if gap > tolerance] == []


@pytest.mark.xfail(strict=True, reason="not reproduced under any reading tried; see the reproduction page")
def test_stopping_dropping_and_arm_sizes_against_the_plan(checks):
    assert [what for what, gap, tolerance in checks[3:] if gap > tolerance] == []


def test_exact_sampler_against_jags():
    assert prospect.against_jags(PROSPECT, load_published("prospect_jags.json"), 20_000)[1] < 4


def test_exact_sampler_converges_on_100_000_draws():
    data = factorial_replay(PROSPECT, LEAD, 0).looks[0][0]
    found = diagnose(method_of(PROSPECT)._replace(draws=100_000), data, 1)
    assert found.converged()
    assert found.effective_draws > 20_000


@pytest.mark.parametrize(("durations", "sets"), [("days", 100), ("minutes", 12)])
@pytest.mark.slow
def test_tuned_path_against_the_exact_sampler_near_thresholds(durations, sets):
    design = load_design(PROSPECT, {"assumptions.durations": durations})
    found, _ = near_thresholds(design, [LEAD, NULL], sets, 10_000)
    assert len(found) == sets
    assert np.abs(found["tuned"] - found["exact"]).max() < 0.02
    assert np.nanmedian(found["allocation"]) < 0.02


@pytest.mark.slow
def test_both_paths_give_the_same_operating_characteristics():
    exact = run_trials(load_design(PROSPECT, ["simulation.method=exact"]), [LEAD], 150)[0].measures()
    for name, values in run_trials(PROSPECT, [LEAD], 150)[0].measures().items():
        difference = mean_of(1.0 * values - exact[name])
        assert abs(difference.estimate) <= 3.5 * difference.se, name


@pytest.mark.parametrize(
    "case", json.loads((ROOT / "tests/reference/van_elteren.json").read_text()), ids=lambda c: c["kind"]
)
def test_van_elteren_against_coin(case):
    for ticks in (1440,) if case["kind"] == "no ties" else (1, 1440):
        z = level_z(tally(Scale(28, ticks, True), np.array(case["arm"]), np.array(case["score"])))
        assert z[[1, 3]] == pytest.approx(case["z"], abs=1e-9)


@given(st.floats(1, 100), st.floats(0.01, 300), st.floats(0.5, 0.999999))
def test_gamma_law_against_scipy(shape, x, p):
    lower, upper = gamma_law.tails(shape, x, special.gammaln(shape))
    assert (lower, upper) == pytest.approx(
        (special.gammainc(shape, x), special.gammaincc(shape, x)), rel=1e-9, abs=1e-300
    )
    assert gamma_law.quantile(shape, p) == pytest.approx(special.gammaincinv(shape, p), rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_lowest_of_four_against_scipy(seed):
    rng = np.random.default_rng(seed)
    mean, mixing = rng.normal(size=4), rng.normal(size=(4, 9)) * rng.uniform(0.2, 0.6, (4, 1))
    covariance, contrast = mixing @ mixing.T, np.c_[np.ones(3), -np.eye(3)]
    expected = stats.multivariate_normal(contrast @ mean, contrast @ covariance @ contrast.T, seed=0).cdf(np.zeros(3))
    found = normal.lowest_of_four(mean, covariance)
    assert (found[0], found.sum()) == pytest.approx((expected, 1), abs=2e-4)
    root = normal.covariance_root(covariance)
    assert root @ root.T == pytest.approx(np.linalg.inv(covariance))


def test_allocation_against_the_plans_formula():
    medians, n = (
        Medians(np.ones(4), np.array([1.0, 2, 1, 1]), np.array([0.001, 0.5, 0.199, 0.3])),
        np.array([80.0, 90, 70, 80]),
    )
    weights = np.sqrt(medians.lowest * medians.sd) / n * [0, 1, 1, 1]  # the first is under the floor
    assert rules.allocate(RULES, medians, n, NONE) == pytest.approx(weights / weights.sum())
    assert list(rules.allocate(RULES, medians, n, np.array([0, 1, 0, 0], bool))) == [0, 0, 1, 0]
    nothing_left = medians._replace(lowest=np.array([0.0, 1, 0, 0]))
    assert list(rules.allocate(RULES, nothing_left, n, np.array([0, 1, 0, 0], bool))) == [0.5, 0, 0.5, 0]


@pytest.mark.parametrize(
    ("before", "now", "at_max", "dropped", "decision"),
    [
        ([], [0, 0.9, 0, 0], [0, 0.9, 0, 0], [], Decision.CONTINUE),
        ([], [0, 0, 0, 0], [0.09] * 4, [], Decision.FUTILITY),
        ([], [0, 0.96, 0.96, 0], [0] * 4, [0, 3], Decision.EFFICACY),
        ([], [0, 0.96, 0.3, 0], [0, 1, 0.39, 0], [0], Decision.FUTILITY_AFTER_DROP),
        ([], [0, 0.96, 0.3, 0], [0, 1, 0.41, 0], [0], Decision.CONTINUE),
        ([], [0, 0.96, 0.6, 0], [0, 1, 0.55, 0], [0], Decision.CONTINUE),
        ([0], [0.99, 0, 0.3, 0], [0, 1, 0.39, 0], [0], Decision.CONTINUE),
        ([0], [0, 0.99, 0, 0], [0, 1, 0.09, 0.09], [0], Decision.FUTILITY),
    ],
)
def test_decisions_against_section_4_4(before, now, at_max, dropped, decision):
    before, now, at_max = np.isin(range(4), before), np.array(now, float), np.array(at_max, float)
    after = rules.drop_levels(RULES, before, now)
    assert (list(np.flatnonzero(after)), rules.decide(RULES, before, after, now, at_max)) == (dropped, decision)


def test_blocks_hold_until_the_first_look_and_closed_arms_get_nobody():
    closed = 0
    for number in range(30):
        trial = factorial_replay(PROSPECT, load_scenario(PROSPECT, {"effects": [0, 2, 2, 4]}), number)
        starts = [int(len(data.arm) + data.pending.sum()) for data, _ in trial.looks]
        arm, stratum = trial.final.arm, trial.cohort.stratum[: starts[0]]
        assert max(np.ptp(np.bincount(arm[: starts[0]][stratum == s], minlength=4)) for s in range(8)) <= 2
        for (_, look), start, end in zip(trial.looks, starts, [*starts[1:], len(arm)], strict=True):
            assert look.allocation[arm[start:end]].all()
            closed += (look.allocation == 0).any() and not look.dropped.any()
    assert closed


def test_balancing_balances():
    plain, balanced = (
        simulate(PROSPECT, [{}], trials=500, overrides={"allocation.balance_strata": on})[0].metrics["imbalance"]
        for on in (False, True)
    )
    assert balanced.estimate + 5 * balanced.se < plain.estimate - 5 * plain.se


def test_scenarios_give_the_plans_distribution_and_gains():
    cells = cell_probabilities(PROSPECT, load_scenario(PROSPECT, {"effects": [0, 2, 2, 4]}))
    assert cells[0, :2] == pytest.approx([0.1, 0.042], abs=5e-4)
    assert cells[:, 1:] @ np.arange(29) == pytest.approx([16, 18, 18, 20], abs=0.005)


@pytest.mark.parametrize("mortality", [0, 0.45, 0.6, 1])
def test_hard_null_scenarios_treat_the_arms_alike(mortality):
    (result,) = simulate(PROSPECT, [{"mortality": mortality}], trials=200, overrides=["simulation.draws=100"])
    assert result.metrics["success"].estimate < 0.1 + 3.5 * np.sqrt(0.09 / 200)
    sizes = [value.estimate for name, value in result.metrics.items() if name.startswith("mean_n.")]
    assert sizes == pytest.approx([result.metrics["mean_n"].estimate / 4] * 4, rel=0.15)


def test_accrual_that_ends_before_a_look_is_a_fixed_trial():
    (result,) = simulate(PROSPECT, [{"accrual_per_month": 5000}], trials=4000)
    assert result.metrics["stop_at.800"].estimate == 1
    assert result.metrics["wins.HFOV"].estimate == pytest.approx(0.02, abs=3.5 * np.sqrt(0.02 * 0.98 / 4000))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("randomization.block_sizes=[6]", "multiple of the 4 arms"),
        ("scenarios.effects=[[0, 2]]", "scenarios.effects.0: must have at least 4"),
        ("scenarios.effects=[[0, 20, 0, 0]]", "effects: a gain of 20"),
        ("factors.1.levels=[Prone, X]", "factors.levels: the names must differ"),
    ],
)
def test_an_impossible_design_names_its_field(override, message):
    with pytest.raises(InputError, match=message):
        load_design("prospect", [override])
