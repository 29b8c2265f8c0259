import json

import numpy as np
import pandas as pd
import pytest
from helpers import DESIGNS, ROOT
from replayed_trials import sequential_replay
from scipy import stats

from trialcore import InputError, Reproduction, boundaries, compare, load_design, simulate
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_scenario
from trialcore.designs.sequential.rules import plan_of
from trialcore.designs.sequential.spec import planned
from trialcore.engine.laws.withdrawal import prorated
from trialcore.engine.log import Verdict
from trialcore.reporting.sample_size import sizing_of
from trialcore.simulation.run import run_trials
from trialcore.stats.spending import FAMILIES, conditional_power, spent

CHILL = load_design("chill")
RPACT = json.loads((ROOT / "tests/reference/boundaries.json").read_text())


def crossed(information, bounds, sides):
    """The alpha spent above at each look, by Simpson's rule on a grid far finer than rpact's or ours."""
    x, mass, before, spends = np.zeros(1), np.ones(1), 0, []
    for t, z in zip(information, bounds, strict=True):
        step, top = np.sqrt(t - before), min(z, 9) * np.sqrt(t)
        spends.append(mass @ stats.norm.sf(top, x, step))
        grid = np.linspace(-top if sides == 2 else -8 * np.sqrt(t), top, 1201)
        simpson = np.r_[1, np.tile([4, 2], 600)[:-1], 1] * (grid[1] - grid[0]) / 3
        x, mass, before = (
            grid,
            np.exp(-(((grid[:, None] - x) / step) ** 2) / 2) @ mass * simpson / step / np.sqrt(2 * np.pi),
            t,
        )
    return np.array(spends)


def misspent(design, bounds):
    side = design["alpha"] / design["sides"]
    wanted = [
        spent(FAMILIES.index(design["spending"]), float(design["gamma"]), side, float(t)) for t in design["information"]
    ]
    return np.abs(np.cumsum(crossed(design["information"], bounds, design["sides"])) - wanted).max()


def test_boundaries_against_rpact_and_where_they_differ_against_a_finer_grid():
    agreeing = 0
    for case in RPACT["designs"]:
        design = {key: value for key, value in case.items() if key != "z"}
        ours = boundaries(**design)
        assert misspent(design, ours) < 1e-9
        if np.abs(np.subtract(ours, case["z"])).max() < 1e-5:
            agreeing += 1
        else:
            assert misspent(design, case["z"]) > 10 * misspent(design, ours)
    assert agreeing >= 50


@pytest.mark.xfail(strict=True, reason="at close looks rpact's own grid is off by more than this; see the test above")
def test_every_boundary_within_1e_5_of_rpact():
    for case in RPACT["designs"]:
        assert boundaries(**{key: value for key, value in case.items() if key != "z"}) == pytest.approx(
            case["z"], abs=1e-5
        )


def test_binding_futility_against_rpact():
    design = load_design(CHILL, {"futility.binding": True, "boundaries.sides": 1, "boundaries.alpha": 0.025})
    assert plan_of(design).limits.uppers == pytest.approx(RPACT["binding"], abs=1e-5)


@pytest.mark.parametrize("last", [0.9, 1.15])
def test_a_final_analysis_off_schedule_keeps_earlier_boundaries_and_spends_the_rest(last):
    bounds = boundaries([0.25, 0.5, 0.75, last])
    assert bounds[:3] == boundaries([0.25, 0.5, 0.75], final=False)
    assert crossed([0.25, 0.5, 0.75, last], bounds, 2).sum() == pytest.approx(0.025, abs=1e-9)


@pytest.mark.parametrize("information", [[], [0.5, 0.5], [0, 1], [25, 50], [float("nan")]])
def test_impossible_information_is_refused(information):
    with pytest.raises(InputError, match="information"):
        boundaries(information)


def test_the_published_figures_come_out():
    assert list(Reproduction(CHILL).to_frame().met) == [True] * 12


def test_the_papers_powers_come_out_in_order():
    met = Reproduction("avf").to_frame().set_index("comparison").met
    assert met["The quoted powers, largest"] and met["Pairs in the other order"]


@pytest.mark.parametrize(
    ("design", "changes", "metric", "alpha"),
    [
        ("chill", {"futility": None}, "reject", 0.05),
        ("chill-2020", {"futility": None}, "reject", 0.05),
        (DESIGNS / "other_sequential.yml", {}, "success", 0.03),
        ("avf", {}, "reject", 0.05),
    ],
)
def test_type_one_error_at_200_000_trials(design, changes, metric, alpha):
    found = simulate(design, [{}], overrides=changes, trials=200_000)[0].metrics[metric]
    assert abs(found.estimate - alpha) < 3 * found.se


def test_conditional_power_is_the_threshold_on_the_futility_boundary():
    floor = plan_of(CHILL).limits.floors[1]
    assert conditional_power(floor, 0.5, floor / np.sqrt(0.5), stats.norm.isf(0.025)) == pytest.approx(0.2)


@pytest.mark.parametrize("accrual", [9, 400])
def test_each_look_against_compare_on_the_same_patients(accrual):
    for number in range(8):
        trial = sequential_replay(CHILL, planned(CHILL, accrual_per_month=accrual), number)
        for look, wanted in zip(trial.looks, (81, 162, 243, 324), strict=False):
            seen = pd.DataFrame(trial.cohort).query(f"known <= {float(look['day'])!r}")
            assert len(seen) == wanted
            assert compare(seen, "arm", 1, "outcome", "stratum").z == pytest.approx(look["z"], abs=1e-9)
            assert look["t"] == pytest.approx(seen.arm.sum() * (1 - seen.arm).sum() / wanted / 81)
        assert np.abs(np.bincount(trial.cohort.stratum, 2 * trial.cohort.arm - 1)).max() <= 3


def test_the_comparison_of_means_against_least_squares():
    design = load_design("chill-2020", {"looks": [], "futility": None})
    trial = sequential_replay(design, planned(design), 0)
    x, y = np.c_[trial.cohort.arm, np.eye(28)[trial.cohort.stratum]], np.maximum(trial.cohort.outcome - 28, 0)
    beta, _, rank, _ = np.linalg.lstsq(x, y)
    t = beta[0] / np.sqrt(np.sum((y - x @ beta) ** 2) / (324 - rank) * np.linalg.pinv(x.T @ x)[0, 0])
    assert trial.looks["z"][0] == pytest.approx(stats.norm.isf(stats.t.sf(t, 324 - rank)), abs=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"boundaries.stop_for_harm": False, "deaths_count": "at_horizon"},
        {"futility.binding": True, "boundaries.spending": "pocock"},
        {"futility.aim": "boundaries", "boundaries.sides": 1},
    ],
)
def test_a_simulated_trial_has_the_boundaries_and_verdict_of_a_real_one(changes):
    design, verdicts = load_design(CHILL, changes), set()
    plan = plan_of(design)
    for number in range(120):
        trial = sequential_replay(design, planned(design, (-0.9, 0.5, 1)[number % 3], accrual_per_month=60), number)
        last, final = trial.looks[-1], len(trial.looks) == 4
        upper, lower, _ = plan.rules.limits(plan.rules.schedule(trial.looks["t"], plan.futile, final)).last()
        assert (last["lower"], last["upper"]) == pytest.approx((lower, upper), abs=1e-6)
        verdicts.add(verdict := trial.record["verdict"][0])
        assert (verdict == Verdict.BENEFIT, verdict == Verdict.HARM) == (last["z"] >= upper, last["z"] <= lower)
    assert {Verdict.BENEFIT, Verdict.FUTILITY} <= verdicts


def test_the_simulated_futility_boundary_has_the_chance_of_benefit_that_it_aims_at():
    description = description_of(load_design(CHILL, {"futility.aim": "boundaries"}))
    (plan,), null = description.boundary_plans(), load_scenario(CHILL, {})
    assert 0 < max(plan.futility_error(description.replay(null, n).log.fraction) for n in range(100)) < 0.002


def test_full_crossover_removes_the_effect_and_prorating_follows_the_plan():
    (run,) = run_trials(load_design(CHILL, {"futility": None}), [planned(CHILL, crossover=1)])
    assert abs(run.metrics()["success"].estimate - 0.025) < 3.5 * run.metrics()["success"].se
    assert [prorated(21, seen, 28) for seen in (5, 7, 14, 27)] == [0, 0, 14, 21]


def test_a_simulated_size_has_its_power_on_fresh_trials():
    sizing = sizing_of(CHILL, description_of(CHILL).one_analysis())
    fresh = sizing._replace(seed=1).power(int(sizing.per_arm(0.9).estimate))
    assert abs(fresh.estimate - 0.9) < 3.5 * np.sqrt(2) * fresh.se


def test_sizes_under_heavy_ties_and_huge_effects():
    rare, apart = np.zeros((2, 57)), np.zeros((2, 57))
    rare[:, [0, 56]], apart[0, 30:39], apart[1, 43:52] = [[0.02, 0.98], [0.01, 0.99]], 1 / 9, 1 / 9
    sizing = sizing_of(CHILL, description_of(CHILL).one_analysis())._replace(scoring="alive_and_free", trials=2000)
    assert sizing._replace(probabilities=rare).per_arm(0.8).estimate == pytest.approx(2319, rel=0.1)  # two proportions
    assert sizing._replace(probabilities=apart).per_arm(0.8).estimate == 3


def test_a_binding_rule_costs_alpha_if_overruled_and_is_refused_if_it_leaves_none_to_spend():
    changes = {"futility.binding": True, "assumptions.overrule_futility": True}
    assert simulate(CHILL, [{}], overrides=changes, trials=40_000)[0].metrics["success"].estimate > 0.029
    with pytest.raises(InputError, match=r"futility\.binding"):
        simulate(
            CHILL,
            overrides={"futility.looks": [81, 162, 243], "futility.conditional_power": 0.5, "futility.binding": True},
        )


def test_only_a_scoring_that_ranks_death_sees_it_traded_for_support():
    (result,) = simulate("avf", [{"mortality_effect": 0.1, "zero_effect": -0.1}])
    blind = result.metrics["success.free_days"]
    assert abs(blind.estimate - 0.025) < 3.5 * blind.se
    assert result.metrics["success.alive_and_free"].estimate > 0.15
