"""Every design still gives the metrics and the decisions that are recorded for it."""

import math

import pytest
from recorded import ALL, DECISIONS, METRICS, RANDOM, SHIPPED, decisions_of, metrics_of, stored

from trialcore import load_design

pytestmark = pytest.mark.slow

SURE = 4.75  # standard errors: of 7,000 true agreements, one would be so far out in about one run in 70


def flat(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {name: leaf for key, part in parts for name, leaf in flat(part, f"{path}/{key}").items()}


@pytest.mark.parametrize("name", ALL)
def test_metrics_agree_within_monte_carlo_error(name):
    design, trials = load_design(ALL[name](), {"simulation.seed": 2}), 5000 if name in SHIPPED else 2000
    if name in RANDOM and design.family in ("goldilocks", "factorial"):  # whose small looks are mostly sampled
        trials = 400
    for recorded in stored(METRICS)[name]:
        found = metrics_of(design, recorded["scenario"], trials)
        assert list(found) == list(recorded["metrics"])
        for metric, (estimate, se) in found.items():
            before, se_before = recorded["metrics"][metric]
            # A rare event may not come at all in one of the runs, which then understates its error.
            sd = max(se * math.sqrt(trials), se_before * math.sqrt(recorded["trials"]))
            error = sd * math.sqrt(1 / trials + 1 / recorded["trials"])
            assert abs(estimate - before) <= SURE * error + 1e-5 * abs(before), (recorded["scenario"], metric)


@pytest.mark.parametrize("name", ALL)
def test_real_patients_get_the_same_numbers_and_decisions(name):
    for effect, recorded in stored(DECISIONS)[name].items():
        expected = {
            name: pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value
            for name, value in flat(recorded).items()
        }
        assert flat(decisions_of(name, effect)) == expected, effect
