"""The public pieces of a report agree with `simulate`, with each other, and with independent sums."""

import numpy as np
import pytest
from helpers import DESIGNS, Read
from matplotlib import pyplot
from scipy import stats

import trialcore
from trialcore import InputError

FEW = {"simulation.trials": 300, "simulation.null_trials": 300}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def test_a_designs_boundaries_are_those_of_its_spending_function():
    design = trialcore.load_design("binary", {"boundaries.futility": None, "boundaries.spending": "pocock"})
    rules = trialcore.decision_rules(design)
    benefit = rules.to_frame().query("reason == 'Benefit'")
    expected = trialcore.boundaries(
        [1 / 3, 2 / 3, 1], design.boundaries.alpha, sides=design.boundaries.sides, spending="pocock"
    )
    assert list(benefit["size"]) == [500, 1000, 1500]
    assert list(benefit.value) == pytest.approx(expected, abs=1e-6)
    assert f"{expected[0]:.4f}" in str(rules)
    assert any(np.allclose(line.get_ydata(), expected) for line in rules.plot().lines if len(line.get_ydata()) == 3)


def test_a_bayesian_designs_thresholds_are_its_files():
    design = trialcore.load_design("victas")
    table = trialcore.decision_rules(design).to_frame()
    assert table.query("reason == 'Futility'")[["size", "value"]].to_numpy().tolist() == [
        [n, 0.1] for n in design.looks
    ]
    assert list(table.query("analysis == 'Final'").value) == pytest.approx(stats.norm.isf([0.022, 0.024]))


@pytest.mark.parametrize("name", ["binary", "chill"])
def test_a_power_curve_has_simulates_power_at_each_point(name):
    design = trialcore.load_design(name, FEW)
    (planned,) = trialcore.simulate(design, [trialcore.describe(design).planned])
    by_effect = trialcore.power_curve(design, effects=[0, 1]).to_frame()
    by_size = trialcore.power_curve(design, sizes=[design.max_n / 2, design.max_n]).to_frame()
    assert by_effect.power[1] == by_size.power[1] == planned.metrics["success"].estimate
    assert by_effect.power[0] < 0.06 < by_size.power[0] < by_size.power[1]
    assert list(by_size.max_n) == [design.max_n // 2, design.max_n]


@pytest.mark.parametrize(
    "source", ["binary", "chill", DESIGNS / "other_goldilocks.yml", DESIGNS / "other_factorial.yml"], ids=str
)
def test_a_replay_is_the_trial_that_simulate_ran(source):
    design = trialcore.load_design(source, FEW)
    (simulated,) = trialcore.simulate(design, [trialcore.describe(design).planned], trials=5)
    for number, row in simulated.per_trial.iterrows():
        trial = trialcore.replay(design, trial=number + 1, draws=None)
        last = trial.to_frame().iloc[-1]
        assert (len(trial.patients), last.enrolled, last.month) == (row.n, row.n, pytest.approx(row.months))
        assert f"The trial took {row.months:.1f} months" in str(trial)


def test_a_replays_z_is_that_of_its_patients():
    design = trialcore.load_design("binary", {"endpoint.sparse_data": "uncorrected", "assumptions.missing_outcomes": 0})
    trial = trialcore.replay(design, trial=4)
    first = trial.to_frame().iloc[0]
    known = trial.patients[: first.known].dropna()
    table = known.groupby(["arm", "outcome"]).size().unstack()
    assert first.z**2 == pytest.approx(stats.chi2_contingency(table, correction=False).statistic)
    assert first.z in trial.plot().lines[-1].get_ydata()


def test_a_version_that_changes_nothing_differs_by_nothing():
    design = trialcore.load_design("binary", FEW)
    for table in Read(trialcore.compare_versions(design, {"Same": {}, "Larger": {"max_n": 3000}})).tables:
        same, larger = (table.set_index("").iloc[:, at] for at in (2, 4))
        assert {float(cell.split()[0]) for cell in same} == {0}
        assert not larger["Mean size"].startswith(("0.0", "−"))


def test_the_operating_characteristics_are_simulates():
    design = trialcore.load_design("binary", FEW)
    assert trialcore.operating_characteristics(design).to_frame().equals(trialcore.simulate(design).to_frame())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: trialcore.power_curve("binary", effects=[1], sizes=[100]), "not both"),
        (lambda: trialcore.replay("binary", trial=0), "trial"),
        (lambda: trialcore.power_curve("binary", effects=["a"]), "effects: must be a finite number"),
        (lambda: trialcore.power_curve("binary", trials=0), "trials: must be a whole number"),
        (lambda: trialcore.decision_rules("binary").conditional_power(z=1.2), "z: give two ends"),
        (lambda: trialcore.replay("binary", "Planed"), "did you mean 'Planned'"),
        (lambda: trialcore.replay("avf"), "no patients to replay"),
        (lambda: trialcore.sample_size("binary", [90]), "such as 0.9"),
        (lambda: trialcore.decision_rules("binary").plot("p"), "statistic: there is none"),
        (lambda: trialcore.compare_scorings("binary"), "lists studies"),
        (lambda: trialcore.describe("binary").scorings(), "not free days"),
        (lambda: trialcore.describe("chill").ranking_example([29], [1]), "from -28 to 28"),
        (lambda: trialcore.Reproduction("binary"), "only a preset"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_sample_size_is_numbers_and_has_its_power():
    found = trialcore.sample_size("binary", np.array([0.8]), trials=4000)
    (row,) = found.to_frame().itertuples()
    rates = 0.35, 0.27
    by_hand = 2 * (1.96 * np.sqrt(2 * 0.31 * 0.69) + 0.8416 * np.sqrt(sum(p * (1 - p) for p in rates))) ** 2 / 0.08**2
    assert row.one_analysis == pytest.approx(by_hand, rel=0.01)
    assert row.max_n > row.one_analysis and abs(row.simulated_power - 0.8) < 3.5 * row.simulated_power_se
    assert found.plot().get_xlabel() == "Most patients"


def test_a_power_curve_says_what_it_left_out():
    curve = trialcore.power_curve("binary", effects=[1, 50], trials=100)
    assert len(curve.to_frame()) == 1 and "cannot take 50" in str(curve)
