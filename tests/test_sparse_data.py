"""The tuned path where few outcomes are known, against the exact one on the same simulated patients."""

import numpy as np
import pytest
from random_designs import random_design

from trialcore import load_design
from trialcore.designs.goldilocks.parts import priors_of, rules_of
from trialcore.designs.goldilocks.replay import Cohort, assess
from trialcore.designs.loading import load_scenario
from trialcore.engine.rules.victas import tuned
from trialcore.simulation.run import run_trials
from trialcore.stats.estimates import mean_of

pytestmark = pytest.mark.slow

PHASE_TWO = load_design("victas", {"early_mortality": None, "max_n": 300, "looks": [100, 150, 200, 250]})


def assert_paths_agree(design, scenario, trials):
    draws = {} if design.family == "sequential" else {"simulation.draws": 1000}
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
@pytest.mark.parametrize(("family", "trials"), [("goldilocks", 300), ("factorial", 100), ("sequential", 1000)])
def test_small_random_designs(family, trials, number):
    assert_paths_agree(*random_design(family, number, most_patients=100), trials)


def test_the_coarse_sample_with_no_treated_survivor():
    cohort = Cohort(PHASE_TWO, load_scenario(PHASE_TWO, {}), 0)
    counts = cohort.counts(8)
    counts[1, 1:] = 0
    data = cohort.interim(100)._replace(counts=counts, pending=50 - counts.sum(axis=1))
    exact = assess(PHASE_TWO, data, cohort.sampler, 20_000).chance
    arguments = cohort.sampler, rules_of(PHASE_TWO), priors_of(PHASE_TWO), data.counts, data.pending
    coarse = np.mean([tuned.predict_primary(*arguments) for _ in range(500)], axis=0)
    assert coarse == pytest.approx(exact[:2], abs=0.05)  # stopping once it is clear pushes it from the thresholds
