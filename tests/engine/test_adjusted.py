"""Simulated trials with baseline variables: the patients, the error rates, and the same decisions from a file."""

import math

import numpy as np
import pandas as pd
import pytest
from adjusted_designs import BASELINE, KINDS, adjusted
from helpers import DESIGNS
from scipy import stats

import trialcore
from trialcore.designs.describing import description_of
from trialcore.engine.log import P_SUCCESS_AT_MAX, P_WINS, Z

pytestmark = pytest.mark.slow

STRONG = BASELINE | {"severity": BASELINE["severity"] | {"effects": [0, -0.9, -1.8]}, "site": {"count": 900, "sd": 0.3}}


def success(design, scenario, trials):
    (result,) = trialcore.simulate(design, [scenario], trials=trials, progress=False)
    return result.metrics["success"]


def test_the_reference_design_has_the_power_that_brute_force_gave():
    design = trialcore.load_design(DESIGNS.parent / "protocols/adjusted.yml")
    for scenario, expected, allowed in (("Planned", 0.789, 0.007), ({}, 0.025, 0.002)):
        found = success(design, scenario, 20_000)
        error = math.hypot(found.se, math.sqrt(expected * (1 - expected) / 20_000))
        assert found.estimate == pytest.approx(expected, abs=3 * error + allowed)


@pytest.mark.parametrize("kind", KINDS)
def test_the_assumptions_describe_the_whole_control_arm(kind):
    plain, mixed = (
        adjusted(kind, baseline=baseline, max_n=40_000, looks=[], boundaries={"alpha": 0.05})
        for baseline in (STRONG | {"site": {"count": 2}}, STRONG)
    )
    description = description_of(mixed)
    alike = description_of(plain).replay(trialcore.designs.loading.load_scenario(plain, {"baseline_effects": 0}), 0)
    trial = description.replay(description.scenarios()[0], 0)
    assert stats.ks_2samp(trial.patients.outcome, alike.patients.outcome[::-1]).statistic < 0.015
    severity, age, _ = trial.patients.columns
    assert np.bincount(severity.astype(int)) / 40_000 == pytest.approx([0.3, 0.5, 0.2], abs=0.01)
    assert (age.mean(), age.std()) == pytest.approx((62, 15), abs=0.3)
    goodness = np.abs(trial.patients.outcome) if kind == "time_to_event" else trial.patients.outcome
    better = -1 if kind in ("binary", "continuous") else 1
    assert better * stats.spearmanr(age, goodness).statistic < -0.05


def _random_design(number):
    """Half are small, with many strata. All have one set of parts for each endpoint and way of analysing."""
    rng = np.random.default_rng(number)
    kind, small = KINDS[number % 5], number % 2
    sites = {"count": int(rng.integers(6, 13)), "sd": float(rng.uniform(0, 0.4))}
    analysis = [
        {"adjust": ["severity", "age", "site"]},
        {"adjust": ["age"], "stratify": ["severity", "site"]},
        {"adjust": ["severity", "age"], "stratify": []},
    ][number % 3]
    if kind == "binary" and number % 3 == 2:
        analysis = {"stratify": ["severity", "site"]}
    ratio = int(rng.choice([1, 1, 2, 3]))
    max_n = int(rng.integers(60, 120) if small else rng.integers(200, 400))
    changes = {"assumptions__rate": float(rng.uniform(0.1, 0.5)), "scenarios": []} if kind == "binary" else {}
    return adjusted(
        kind,
        baseline=BASELINE | {"site": sites, "age": BASELINE["age"] | {"missing": 0.1}},
        analysis=analysis,
        randomization={"by": ["severity", "site"]} if "stratify" in analysis else None,
        max_n=max_n,
        looks=[max_n // 2],
        boundaries={"alpha": 0.025, "sides": 1, "spending": "pocock"},
        **{f"arms__{int(rng.integers(2))}__ratio": ratio},
        **changes,
    )


@pytest.mark.parametrize("number", range(30))
def test_the_type_one_error_holds(number):
    found = success(_random_design(number), {}, 6000)
    assert 0.005 < found.estimate < 0.025 + 3 * found.se + 0.002


def _file_at(design, trial, row):
    """The patients of a simulated look, as a real trial's file would have them."""
    description, day = description_of(design), trial.log.day[row]
    columns = {"arm": np.array(description.layout.arms)[trial.patients.arm], "randomized": trial.patients.arrival}
    columns |= description.baseline_columns(trial) | description.outcome_columns(description.known_by(trial, day))
    return pd.DataFrame(columns).rename_axis("id").reset_index()[trial.patients.arrival <= day], day + 1e-7


@pytest.mark.parametrize(
    ("kind", "rule"),
    [*((kind, "boundaries") for kind in KINDS[:4]), ("binary", "posterior"), ("binary", "predictive")],
)
def test_a_patient_file_gives_the_figures_of_the_simulated_look_on_any_cores(kind, rule):
    baseline = BASELINE | {"age": BASELINE["age"] | {"missing": 0.1}}
    design = adjusted(
        kind, rule, baseline=baseline, analysis={"adjust": ["severity", "age", "site"]}, data__times="days"
    )
    one, two = (trialcore.simulate(design, trials=40, workers=n, cache=False, progress=False) for n in (1, 2))
    assert [each.metrics for each in one] == [each.metrics for each in two]

    description = description_of(design)
    for number in range(3):
        trial = description.replay(description.scenarios()[1], number)
        patients, day = _file_at(design, trial, 0)
        look, figures = trialcore.interim(design, patients, cutoff=day, draws=20_000), trial.log.figures[0, :, 1]
        assert look.decision == trialcore.engine.log.Verdict(trial.log.verdict[0, 1]).name.lower()
        if rule == "boundaries":
            assert look.statistics["z"] == pytest.approx(figures[Z], abs=0.005)
            assert look.statistics["information"] == pytest.approx(trial.log.fraction[0], abs=0.001)
        elif rule == "posterior":
            assert look.probabilities["better.New treatment"].estimate == pytest.approx(figures[P_WINS], abs=0.03)
        elif not math.isnan(figures[P_SUCCESS_AT_MAX]):
            assert look.probabilities["significant_max"].estimate == pytest.approx(figures[P_SUCCESS_AT_MAX], abs=0.003)


@pytest.mark.parametrize("kind", KINDS)
def test_crossover_of_half_of_each_arm_leaves_no_effect(kind):
    design = adjusted(kind, max_n=600, looks=[])
    found = success(design, {"name": "Planned", "crossover": 0.5}, 2000)
    assert found.estimate == pytest.approx(0.025, abs=3.5 * found.se)
    assert success(design, {"name": "Planned", "crossover": [0, 0.1]}, 2000).estimate > 0.2
