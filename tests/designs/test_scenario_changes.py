"""A key that is given to a scenario or a sweep changes the figures, or is refused."""

import numpy as np
import pytest

from trialcore import InputError, calibrate, load_design, simulate, sweep
from trialcore.designs.loading import load_scenario


@pytest.mark.parametrize(
    ("effect", "rate"),
    [("difference", 0.22), ("ratio", 0.3 * 27 / 35), ("odds_ratio", 1 / (1 + 7 / 3 * (35 / 65) / (27 / 73)))],
)
def test_a_moved_control_rate_keeps_the_designs_own_measure(effect, rate):
    design = load_design("binary", {"endpoint.effect": effect})
    assert load_scenario(design, "{name: Planned, rate: 0.3}").rates == pytest.approx((0.3, rate))


def test_the_control_moves_wherever_it_is_listed():
    arms = [{"name": "New"}, {"name": "Usual", "control": True}]
    design = load_design("binary", {"arms": arms, "scenarios.0.rates": [0.27, 0.35]})
    assert load_scenario(design, {"name": "Planned", "rate": 0.3}).rates == (0.22, 0.3)


def test_a_moved_control_mean_keeps_the_difference():
    assert load_scenario(load_design("continuous"), {"name": "Planned", "mean": 10}).means == (10, 8.5)


def test_a_moved_control_distribution_keeps_the_odds_ratio_at_each_cut():
    def odds_ratios(scenario):
        below = np.cumsum(scenario.distributions, axis=1)[:, :-1]
        odds = below / (1 - below)
        return odds[1] / odds[0]

    design = load_design("ordinal")
    moved = load_scenario(design, {"name": "No fewer deaths", "probabilities": [0.1, 0.2, 0.3, 0.4]})
    assert moved.distributions[0] == (0.1, 0.2, 0.3, 0.4)
    assert odds_ratios(moved) == pytest.approx(odds_ratios(load_scenario(design, "No fewer deaths")))


def test_part_of_a_control_block_changes_the_named_scenarios_own():
    control = {"mortality": 0.4, "no_free_day": 0.05, "free_days": {"normal": [10, 5]}}
    design = load_design("free_days", {"scenarios.0.control": control})
    moved = load_scenario(design, {"name": "Planned", "control": {"mortality": 0.2}})
    assert (moved.control.mortality, moved.control.no_free_day, moved.odds_ratios) == (0.2, 0.05, (1, 1.5))


def test_an_effect_replaces_a_named_scenarios_margin():
    design = load_design("binary", {"boundaries.margin": 0.05, "scenarios": [{"name": "Edge", "at_margin": True}]})
    assert load_scenario(design, {"name": "Edge", "rates": [0.35, 0.3]}).gains() == (0.05,)


@pytest.mark.parametrize(
    ("kind", "scenario", "cause"),
    [
        ("binary", "{name: Planned, rate: 0.05}", "no arm can keep the risk difference of 0.27 against 0.35"),
        ("binary", "{name: Planned, rate: high}", "rate"),
        ("binary", "{rate: 0.3, rates: [0.35, 0.27]}", "rates gives the control another value"),
        ("binary", "{at_margin: true, rates: [0.35, 0.27]}", "at_margin sets every arm's effect"),
        ("continuous", "{name: Planned, mean: 3, means: [8, 7]}", "means gives the control another value"),
        ("ordinal", "{name: No fewer deaths, probabilities: [0.3, 0.01, 0.39, 0.3]}", "no arm can keep the odds"),
        ("ordinal", "{name: No fewer deaths, probabilities: [0.5, 0.5]}", "each of the 4 levels"),
    ],
)
def test_a_key_that_cannot_count_is_refused(kind, scenario, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(load_design(kind), scenario)


def test_a_stored_scenario_with_both_keys_keeps_its_meaning():
    stored = [
        {"name": "Both", "rate": 0.2, "rates": [0.4, 0.3]},
        {"name": "Edge", "at_margin": True, "rates": [0.4, 0.3]},
    ]
    design = load_design("binary", {"boundaries.margin": 0.05, "scenarios": stored})
    assert load_scenario(design, "Both").rates == (0.4, 0.3)
    assert load_scenario(design, "Edge").gains() == (-0.05,)


def successes(results):
    return [each.metrics["success"].estimate for each in results]


def test_a_sweep_of_the_control_rate_moves_the_scenario_with_it():
    found = sweep("binary", {"assumptions.rate": [0.2, 0.35]}, ["Planned"], trials=200, progress=False)
    expected = simulate("binary", [{"rates": [0.2, 0.12]}, "Planned"], trials=200, progress=False)
    assert successes(found.results) == successes(expected)
    assert len(set(successes(expected))) == 2


def test_a_sweep_keeps_its_scenario_when_that_loses_its_benefit():
    found = sweep("ordinal", {"scenarios.0.odds_ratios.1": [1.5, 0.5]}, trials=200, progress=False)
    assert [list(each.scenario["odds_ratios"]) for each in found.results[1::2]] == [[1, 1.5], [1, 0.5]]
    assert successes(found.results)[-1] == 0


def test_a_sweep_names_a_scenario_that_overrides_what_is_varied():
    found = sweep("continuous", {"assumptions.sd": [3, 5]}, ["Planned", "{name: Planned, sd: 6}"], trials=200)
    (note,) = found.notes
    assert "changed no result in the scenario" in note and "sd 6" in note


def test_a_calibration_takes_a_named_scenario_at_the_margin():
    changes = {"boundaries.margin": 0.05}
    found = calibrate("binary", scenarios=["{name: Planned, at_margin: true}"], trials=2000, overrides=changes)
    assert found.scenarios[0]["at_margin"]
