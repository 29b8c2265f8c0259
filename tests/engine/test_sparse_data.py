"""The tuned path where few outcomes are known, against the exact one on the same simulated patients."""

import pytest
from decision_cases import FOLDER
from random_designs import random_design

from trialcore import load_design
from trialcore.designs.loading import load_scenario
from trialcore.simulation.run import run_trials
from trialcore.stats.estimates import mean_of

pytestmark = pytest.mark.slow

PHASE_TWO = load_design("victas", {"early_mortality": None, "max_n": 300, "looks": [100, 150, 200, 250]})


def assert_paths_agree(design, scenario, trials):
    draws = {"simulation.draws": 1000}
    fast, exact = (
        run_trials(load_design(design, draws | {"simulation.method": path}), [scenario], trials)[0]
        for path in ("tuned", "exact")
    )
    for name, values in exact.measures().items():
        if values.dtype == bool:
            gap = mean_of(1.0 * fast.measures()[name] - values)
            assert abs(gap.estimate) <= 0.01 + 3.5 * gap.se, name


@pytest.mark.parametrize("effect", [{}, {"mortality_effect": 0.05, "survivor_effect": 1.5}], ids=["null", "effect"])
def test_an_ordinary_phase_two_trial(effect):
    assert_paths_agree(PHASE_TWO, load_scenario(PHASE_TWO, effect), 400)


@pytest.mark.parametrize("number", range(3))
@pytest.mark.parametrize(("family", "trials"), [("goldilocks", 300), ("factorial", 100)])
def test_small_random_designs(family, trials, number):
    assert_paths_agree(*random_design(family, number, most_patients=100), trials)


def test_a_factorial_trial_whose_first_look_has_five_outcomes():
    design = load_design(FOLDER / "tuned-sparse" / "trial.yml")
    assert_paths_agree(design, load_scenario(design, {}), 2000)


def test_a_goldilocks_trial_with_few_survivors():
    changes = {"max_n": 60, "looks": [12, 20, 30, 45], "assumptions.control_mortality": 0.7}
    design = load_design(PHASE_TWO, changes | {"assumptions.accrual_per_month": 3, "priors.dirichlet": 0.03})
    assert_paths_agree(design, load_scenario(design, {}), 1500)
