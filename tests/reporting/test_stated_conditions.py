"""A report gives each figure with its condition, and stresses a design in ways that could happen."""

import re

import pytest
from helpers import Read

from trialcore import load_design, simulate
from trialcore.designs.catalogue import starting_names
from trialcore.designs.describing import stress_of
from trialcore.designs.loading import load_scenario
from trialcore.display.text import chance, with_error
from trialcore.reporting.drift import drift_in_words, plausible_drifts
from trialcore.reporting.robustness import Robustness
from trialcore.reporting.type_one import error_in_brief, type_one_error

FEW = {"simulation.trials": 400, "simulation.null_trials": 4000}
WITH_A_CALENDAR = [*starting_names(), "victas", "prospect", "chill"]


@pytest.mark.parametrize("name", ["chill", "binary"])
def test_a_summary_gives_each_type_one_error_with_its_futility_rule(name):
    design = load_design(name, FEW)
    page = Read(type_one_error(design))
    overruled, obeyed = (
        simulate(design, [{}], overrides={"assumptions.overrule_futility": board}, progress=False)[0].metrics["success"]
        for board in (True, False)
    )
    assert overruled != obeyed
    assert re.search(f"futility rule always overruled, .* {re.escape(chance(overruled))} of 4,000", page.said[0])
    assert page.said[1].startswith(f"With the futility rule always obeyed, that error is {chance(obeyed)}")
    assert "*type I error* is" not in page.said[1]
    assert "futility rule always overruled" in error_in_brief(design)


@pytest.mark.parametrize(
    ("name", "condition"),
    [("victas", "With no true effect and the futility rule always obeyed,"), ("avf", "With no true effect,")],
)
def test_a_binding_rule_or_none_gives_one_type_one_error(name, condition):
    said, *others = Read(type_one_error(design := load_design(name, FEW))).said
    assert not [each for each in others if "that error is" in each]
    assert said.startswith(condition) and error_in_brief(design).startswith(condition)


@pytest.mark.parametrize(
    ("effect", "words", "treated"),
    [("difference", "the risk difference", 0.212 - 0.08), ("ratio", "the risk ratio", 0.212 * 27 / 35)],
)
def test_robustness_holds_the_designs_own_measure_and_says_so(effect, words, treated):
    design = load_design("binary", FEW | {"endpoint.effect": effect})
    page = Read(Robustness(design).inputs())
    (expected,) = simulate(
        design, [{"rates": [0.212, round(treated, 12)]}], trials=design.simulation.trials // 2, progress=False
    )
    assert page.tables[-1].set_index("").Power["Control rate 21.2%"] == with_error(expected.metrics["success"])
    assert f"the effect is held fixed as {words}." in " ".join(page.said)


def test_an_effect_that_a_lower_control_rate_cannot_hold_has_no_power():
    design = load_design("binary", FEW | {"scenarios.0.rates": [0.35, 0.1]})
    page = Read(Robustness(design).inputs())
    assert page.tables[-1].set_index("").Power["Control rate 21.2%"] == "not possible"


@pytest.mark.parametrize("name", WITH_A_CALENDAR)
def test_a_drift_is_modest_over_the_whole_trial(name):
    design = load_design(name)
    worse, better = plausible_drifts(design)
    months = int(re.search(r"Over the (\d+) months", drift_in_words(design))[1])
    assert worse.per_year == -better.per_year
    assert 0.15 < better.per_year * max(months, 12) / 12 < 0.33
    assert load_scenario(design, stress_of(design).lead_with({"drift_per_year": better.per_year}))


def test_the_drift_that_is_stated_is_the_one_that_is_simulated():
    """Over a straight drift, the mean rate is very near the midpoint of its ends."""
    changes = {"looks": [], "boundaries.futility": None, "max_n": 2000}
    changes["assumptions.accrual_per_month"] = [{"months": 10, "rate": 40}, {"rate": 40}]
    design = load_design("binary", changes)
    assert drift_in_words(design).startswith("Over the 50 months")
    for drift in plausible_drifts(design):
        first, last = (float(each) / 100 for each in re.findall(r"([\d.]+)%", drift.in_controls))
        (found,) = simulate(design, [{"drift_per_year": drift.per_year}], trials=400, progress=False)
        assert found.metrics["mean_events"].estimate / 2000 == pytest.approx((first + last) / 2, abs=0.003)


def test_a_design_with_no_calendar_has_no_drift():
    assert plausible_drifts(load_design("avf")) == []
