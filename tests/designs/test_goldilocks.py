import numpy as np
import pytest
from replayed_trials import goldilocks_replay
from scipy import stats

from trialcore import Reproduction, load_design, simulate
from trialcore.designs.goldilocks.cohort import Cohort
from trialcore.designs.goldilocks.parts import method_of, rules_of
from trialcore.designs.goldilocks.spec import cell_probabilities
from trialcore.designs.loading import load_scenario
from trialcore.engine.evidence import new_evidence
from trialcore.engine.rules.victas.decisions import Decision, Predictions, decide, gatekeeping
from trialcore.engine.rules.victas.look import all_probabilities
from trialcore.engine.rules.victas.questions import FREE_DAYS, MORTALITY, free_days_and_mortality
from trialcore.reporting.accuracy import near_thresholds
from trialcore.reporting.published import victas
from trialcore.reporting.published.sources import load as load_published
from trialcore.simulation.run import run_trials
from trialcore.stats.draws import stream
from trialcore.stats.estimates import mean_of

VICTAS = load_design("victas")
NULL = load_scenario(VICTAS, {})
HOPED = load_scenario(VICTAS, {"mortality_effect": 0.05, "survivor_effect": 0.6})


def test_the_sources_tables_and_examples_come_out():
    found = Reproduction(load_design(VICTAS, {"simulation.trials": 5000, "simulation.null_trials": 5000}))
    checks = found.to_frame().set_index("comparison")
    assert list(checks.tolerance) == [0.05, 0.01, 0.05, *[0.05] * 5, 0, 0.02]
    assert checks.met.all(), checks
    *_, characteristics, examples = found.tables().tables.values()
    assert (len(characteristics), len(examples)) == (2 * 48, 23)


def test_exact_sampler_against_jags():
    assert victas.against_jags(VICTAS, load_published("victas_jags.json"), 40_000)[1] < 3.5


@pytest.mark.slow
def test_tuned_path_against_the_exact_sampler_near_thresholds():
    found, _ = near_thresholds(VICTAS, [HOPED, NULL], 200, 20_000)
    assert len(found) == 200
    assert np.abs(found["tuned"] - found["exact"]).max() < 0.015


@pytest.mark.parametrize("scoring", ["free_days", "alive_and_free"])
def test_tuned_path_with_many_deaths_and_many_zeros(scoring):
    survivors = {"mean": 12, "sd": 9}
    changes = {"endpoint.scoring": scoring, "assumptions.control_mortality": 0.6, "assumptions.survivors": survivors}
    design = load_design(VICTAS, changes)
    scenario = load_scenario(design, {"mortality_effect": 0.04})
    found, _ = near_thresholds(design, [scenario], 20, 20_000)
    assert np.abs(found["tuned"] - found["exact"]).max() < 0.015


@pytest.mark.slow
def test_both_paths_give_the_same_operating_characteristics():
    exact = load_design(VICTAS, ["simulation.method=exact"])
    ours, theirs = (run_trials(design, [HOPED], 200)[0] for design in (VICTAS, exact))
    for name, value in theirs.metrics().items():
        assert abs(ours.metrics()[name].estimate - value.estimate) <= max(value.se, 1 / 200), name


def test_a_replay_is_the_trial_that_the_exact_path_ran():
    exact = load_design(VICTAS, ["simulation.method=exact", "early_mortality=null", "simulation.draws=500"])
    for number, row in enumerate(run_trials(exact, [HOPED], 20)[0].trials):
        trial = goldilocks_replay(exact, HOPED, number, 500)
        assert (trial.final.sum(), *trial.record["verdict"]) == (row["n"], *row["verdict"])


def test_a_fixed_trial_has_the_power_of_scipys_test():
    design = load_design(VICTAS, {"early_mortality": None, "looks": [], "max_n": 400})
    rng, score = np.random.default_rng(0), np.r_[0, 0:31]
    control, treated = (rng.choice(score, (4000, 200), p=p) for p in cell_probabilities(design, HOPED))
    theirs = mean_of(stats.mannwhitneyu(treated, control, False, "greater", axis=1).pvalue < 0.022)
    ours = run_trials(design, [HOPED], 20_000)[0].metrics()["success"]
    assert abs(ours.estimate - theirs.estimate) < 3.5 * np.hypot(ours.se, theirs.se)


def test_pending_patients_are_poisson():
    pending = mean_of([Cohort(VICTAS, NULL, trial).interim(500).pending.sum() for trial in range(500)])
    assert abs(pending.estimate - (1 + 80 * 30 / 30.4375)) < 3.5 * pending.se


@pytest.mark.parametrize(
    ("early", "chances", "expected"),
    [
        (True, (0.99, 0.01, 0.9, 0), Decision.CONTINUE),
        (True, (0, 0, 0.91, 0), Decision.EXPECT_MORTALITY),
        (False, (0.99, 0.09, 0.99, 0.99), Decision.FUTILITY),
        (False, (0.95, 0.1, 0.99, 0.99), Decision.CONTINUE),
        (False, (0.96, 0.9, 0.96, 0.05), Decision.EXPECT_BOTH),
        (False, (0.96, 0.9, 0.5, 0.09), Decision.EXPECT_PRIMARY),
        (False, (0.96, 0.9, 0.5, 0.11), Decision.BYPASS),
    ],
)
def test_decisions_against_table_1(early, chances, expected):
    chances = Predictions(*map(float, chances))
    assert decide(rules_of(VICTAS), early, chances) == expected
    without = decide(rules_of(load_design(VICTAS, ["thresholds.bypass=null"])), early, chances)
    assert without == (Decision.EXPECT_PRIMARY if expected == Decision.BYPASS else expected)


def final_analysis(rules, stop, counts):
    questions = free_days_and_mortality(counts.shape[1] - 2, rules.death_is_zero)
    evidence = new_evidence(counts.shape, 2, 0, False, 0)
    evidence.totals[:] = counts
    return gatekeeping(rules, stop, questions.z_for(evidence, FREE_DAYS), questions.z_for(evidence, MORTALITY))


def test_gatekeeping_order_and_scoring():
    counts = np.zeros((2, 32))
    counts[:, :2] = [[60, 40], [20, 80]]  # far fewer deaths, but nobody has a free day
    assert final_analysis(rules_of(VICTAS), Decision.EXPECT_MORTALITY, counts) == (False, True)
    assert final_analysis(rules_of(VICTAS), Decision.MAXIMUM, counts) == (False, False)
    ranked = rules_of(load_design(VICTAS, ["endpoint.scoring=alive_and_free"]))
    assert final_analysis(ranked, Decision.MAXIMUM, counts) == (True, True)
    assert final_analysis(ranked, Decision.FUTILITY, counts) == (False, False)


@pytest.mark.parametrize("cell", [0, 1, 31, None], ids=["all die", "all zero", "all free", "none known"])
def test_degenerate_data_give_probabilities(cell):
    counts = np.zeros((2, 32))
    if cell is not None:
        counts[:, cell] = 200
    method = method_of(VICTAS)._replace(exact=True, draws=1000)
    chances, _ = all_probabilities(stream(np.uint64(1), 0, 0), method, False, counts, 250 - counts.sum(1))
    assert all(0 <= chance <= 1 for chance in chances)
    assert final_analysis(rules_of(VICTAS), Decision.MAXIMUM, counts) == (False, False)


@pytest.mark.parametrize(
    "scenario", [{"control_mortality": 0}, {"control_mortality": 1}, {"accrual_per_month": 50_000}]
)
def test_extreme_null_scenarios_rarely_succeed(scenario):
    (result,) = simulate(VICTAS, [scenario], trials=60, overrides=["simulation.draws=200"])
    assert result.metrics["success"].estimate < 0.12
    assert 200 <= result.metrics["mean_n"].estimate <= 2000
