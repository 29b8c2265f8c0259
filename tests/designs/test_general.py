"""General designs against published values and theory, at the edges, and under the other commands."""

import math

import numpy as np
import pytest
from general_designs import KINDS, THREE, small_design, with_effect
from helpers import DESIGNS, Read, cli
from scipy import stats

from trialcore import Amendment, InputError, calibrate, load_design, new, randomize, simulate, sweep
from trialcore.designs.describing import stress_of
from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.stress import cautions
from trialcore.designs.general.timetable import timetable
from trialcore.reporting.draft import drafted
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.student import z_of_t

# From rpact or, for the ordinal design, Whitehead's formula: trials, bounds, and metrics with and without the effect.
PUBLISHED = {
    "two-to-one": (1e5, [1.96], [], {"success": (0.911, 0.026)}),
    "classical": (
        1e5,
        [2.8619, 2.3425, 2.0236],
        [0, 0.5],
        {"success": (0.902, 0.024), "futility": (0.016, 0.728), "mean_n": (199.5, 182.2)},
    ),
    "beta-spending": (
        1e5,
        [3.0107, 2.5465, 1.9992],
        [-0.2387, 0.9411],
        {"success": (0.899, 0.023), "futility": (0.044, 0.835), "mean_n": (1456, 1153)},
    ),
    "means": (
        math.inf,
        [3.7103, 2.5114, 1.993],
        [0, 0],
        {"success": (0.801, 0.024), "futility": (0.051, 0.625), "mean_n": (171.0, 130.8)},
    ),
    "ordinal": (math.inf, [1.96], [], {"success": (0.80, 0.025)}),
    "survival": (
        2e4,
        [4.3274, 2.3409, 2.0117],
        [-1.6988, 0.6700],
        {"success": (0.848, 0.025), "futility": (0.026, 0.746), "mean_months": (30.9, 27.5)},
    ),
}


def metrics(design, scenario, trials=20_000):
    return simulate(design, [scenario], trials=trials, cache=False, progress=False)[0].metrics


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_designs(name):
    design, (trials, uppers, floors, values) = load_design(DESIGNS / "general" / f"{name}.yml"), PUBLISHED[name]
    limits = planned_limits(design)
    assert [*limits.uppers, *limits.floors[:-1]] == pytest.approx(uppers + floors, abs=1e-4)
    for at, scenario in enumerate(({"name": "Planned"}, {})):
        found = metrics(design, scenario, 40_000)
        for metric, pair in values.items():
            (estimate, se), theirs = found[metric], pair[at]
            allowed = 0.012 * theirs if theirs > 1 else 0.014 * math.sqrt(theirs * (1 - theirs))
            assert estimate == pytest.approx(theirs, abs=3 * se * math.sqrt(1 + 40_000 / trials) + allowed), metric


def arms_of(*ratios):
    return [{"name": f"Arm {k}", "ratio": ratio, "control": k == 0} for k, ratio in enumerate(ratios)]


def several(ratios, looks, **rule):
    fields = {"arms": arms_of(*ratios), "max_n": 120 * sum(ratios), "looks": [n * sum(ratios) for n in looks]}
    fields |= {"boundaries": {"alpha": 0.025, "sides": 1} | rule, "endpoint.horizon": 0}
    return load_design("continuous", fields | {"scenarios": [], "randomization": None})


@pytest.mark.parametrize(
    ("ratios", "looks", "rule"),
    [
        ((1, 1, 1), [], {}),
        ((1, 1, 1, 1), [40, 80], {"spending": "obrien_fleming"}),
        ((3, 1, 2), [30], {"spending": "pocock"}),
        ((1, 2, 2, 2, 2), [60], {"shape": "pocock"}),
        ((1, 1, 1), [24, 48, 72, 96], {"spending": "pocock"}),
    ],
)
@pytest.mark.slow
def test_dunnetts_boundaries_against_scipys_multivariate_normal(ratios, looks, rule):
    limits, t = planned_limits(several(ratios, looks, **rule)), np.array([*looks, 120]) / 120
    loadings = np.sqrt(np.array(ratios[1:]) / (np.array(ratios[1:]) + ratios[0]))
    arms = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    for k in range(1, len(t) + 1):
        covariance = np.kron(np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t))[:k, :k], arms)
        law = stats.multivariate_normal(cov=covariance, seed=1, abseps=2e-6, maxpts=3_000_000)
        crossed = 1 - law.cdf(np.repeat(limits.uppers[:k], len(arms)))
        assert crossed == pytest.approx(limits.spent[k - 1] / limits.shares[k - 1], abs=3e-5)
    assert crossed == pytest.approx(0.025, abs=3e-5)


@pytest.mark.parametrize(
    ("ratios", "looks", "rule"),
    [
        ((1, 1, 1, 1), [40, 80], {}),
        ((2, 1, 1), [60], {"spending": "pocock", "futility": {"z": 0.5, "binding": True}}),
        ((1,) * 10, [30, 60, 90], {"shape": "obrien_fleming", "alpha": 0.05, "sides": 2}),
    ],
)
@pytest.mark.slow
def test_dunnetts_familywise_error(ratios, looks, rule):
    design = several(ratios, looks, **rule)
    estimate, se = metrics(design, {}, 200_000)["success"]
    assert estimate == pytest.approx(0.025, abs=3 * se)
    for scenario in stress_of(
        load_design(design, {"scenarios": [{"name": "All", **with_effect(design)}]})
    ).partial_nulls:
        assert 0 < metrics(design, scenario, 50_000)["false_win"].estimate < 0.025


def test_a_closed_arms_places_go_unused():
    design = several((1, 1, 1), [40], z=[None], futility={"z": 0})
    found = metrics(design, {"means": [8, 30, -14]}, 200)
    assert [found[f"mean_n.Arm {arm}"].estimate for arm in range(3)] == [120, 40, 120]
    assert (found["dropped.Arm 1"].estimate, found["futility"].estimate) == (1, 0)


def test_t_as_z():
    for df in (1, 2, 3, 8, 24, 25, 60, 5000):
        for z in (-4.9, -2, -0.1, 0.5, 1.96, 3.5):
            assert z_of_t(stats.t.isf(stats.norm.sf(z), df), float(df)) == pytest.approx(z, abs=1e-5)


def test_a_delayed_effect_under_piecewise_hazards_against_a_plain_simulation():
    rng, n, trials = np.random.default_rng(4), 300, 1500
    fields = {"looks": [], "boundaries.futility": None, "max_n": n, "max_events": None, "follow_up_months": 6}
    fields |= {"endpoint.horizon": None, "assumptions.accrual_per_month": 25, "assumptions.dropout_per_year": 0.2}
    design, treated = load_design("time_to_event", fields | {"randomization": None}), np.arange(n) % 2 == 1
    months, wins, events = np.array([0, 1, 2, 1e4]), [], []
    for _ in range(trials):
        arrival, exposure = np.cumsum(rng.exponential(1 / 25, n)), rng.exponential(size=n)
        control, new = (
            np.interp(exposure, np.r_[0, np.cumsum(np.diff(months) * [0.35, 0.035, 0.035 * x])], months)
            for x in (1, 0.1)
        )
        time, seen = (
            np.where(treated, new, control),
            np.minimum(rng.exponential(12 / -math.log(0.8), n), arrival[-1] + 6 - arrival),
        )
        groups = (
            stats.CensoredData.right_censored(np.minimum(time, seen)[own], (time > seen)[own])
            for own in (~treated, treated)
        )
        wins.append(stats.logrank(*groups).statistic > 1.96)
        events.append((time <= seen).sum())
    found = metrics(design, scenario := {"hazard_ratios": [1, 0.1], "delay_months": 2})
    for metric, values in (("success", wins), ("mean_events", events)):
        assert found[metric].estimate == pytest.approx(np.mean(values), abs=3.2 * np.std(values) / math.sqrt(trials))
    day, _, expected = timetable(design, design._scenario(scenario))[-1]
    assert (day / DAYS_PER_MONTH, expected) == pytest.approx((18, found["mean_events"].estimate), rel=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_a_margin_holds_its_level_and_drift_improves_outcomes(kind):
    design = small_design(kind, "margin", **{"max_n": 1200, "looks": [], "boundaries.futility": None})
    estimate, se = metrics(design, {"at_margin": True}, 40_000)["success"]
    assert estimate == pytest.approx(0.05, abs=3 * se + 0.002)
    assert metrics(design, {})["success"].estimate > 0.2
    law, early, late = design.endpoint.law(design._truth(design._scenario({})), 2), np.empty(4000), np.empty(4000)
    for out, shift in ((early, 0.0), (late, 1.0)):
        law.draw_outcomes(np.uint64(7), 0, 0, np.full(4000, shift), out)
    better = -1 if kind in ("binary", "continuous") else 1  # their starting designs want less
    assert better * (np.median(late) - np.median(early) if kind != "binary" else late.mean() - early.mean()) > 0


@pytest.mark.parametrize(
    ("kind", "changes", "scenario"),
    [
        ("binary", {}, {"rate": 0}),
        ("binary", {}, {"rate": 1}),
        ("ordinal", {}, {"probabilities": [0, 1, 0, 0]}),
        ("free_days", {}, {"control": {"mortality": 1, "no_free_day": 0}}),
        ("time_to_event", {}, {"risk": 0}),
        ("continuous", {"max_n": 4, "arms": arms_of(1, 1, 1, 1), "looks": [], "boundaries.futility": None}, {}),
        ("binary", {"max_n": 4, "arms": arms_of(1, 1, 1, 1), "looks": [], "boundaries.futility": None}, {}),
    ],
)
def test_data_that_say_nothing_win_nothing(kind, changes, scenario):
    found = metrics(load_design(kind, changes | {"scenarios": [], "randomization": None}), scenario, 300)
    assert found["reject"].estimate == 0
    assert np.isfinite(list(found.values())).all()


def test_an_empty_level_changes_nothing():
    three = {"endpoint.levels": ["Dead", "Ill", "Well"], "assumptions.probabilities": [0.2, 0.5, 0.3], "scenarios": []}
    four = {"assumptions.probabilities": [0.2, 0, 0.5, 0.3], "scenarios": []}
    first, second = (metrics(load_design("ordinal", each), {"odds_ratios": [1, 1.4]}, 500) for each in (three, four))
    assert first == second


@pytest.mark.parametrize("horizon", [365, None])
def test_events_that_never_come_end_the_trial_with_its_follow_up(horizon):
    cured = [{"months": 1, "rate": 0.2}, {"rate": 0}]
    design = load_design("time_to_event", {"assumptions.hazard_per_month": cured, "endpoint.horizon": horizon})
    with pytest.warns(UserWarning, match="max_events is 540"):
        found = metrics(design, {}, 500)
    assert found["mean_events"].estimate < 250
    assert np.isfinite(list(found.values())).all()
    assert not cautions(load_design("time_to_event"))


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("binary", {"timed_by": "events"}, "timed_by: events is for a time_to_event endpoint"),
        ("binary", {"boundaries.sides": 2, "boundaries.margin": 0.1}, "non-inferiority is a one-sided test"),
        ("binary", {"boundaries.margin": 0.9}, "no arm can be as much as 0.9 worse"),
        ("binary", {"boundaries.shape": "pocock"}, "only one of spending, shape and z"),
        ("binary", {"looks": []}, "futility: needs a look"),
        ("binary", {"arms.0.control": False}, "just one needs control: true"),
        ("binary", {"arms.1.ratio": 2}, "multiple of 3, to hold the ratio 1:2"),
        ("binary", {"scenarios.0.rates": [0.3]}, "a value for each of the 2 arms"),
        ("binary", {"boundaries.futility": {"z": 3}}, "is not below that for benefit"),
        ("binary", {"boundaries.spending": None, "boundaries.z": [1, 1]}, "use up all of alpha"),
        ("binary", {"timed_by": "enrolled", "looks": [10]}, "no new outcome to judge"),
        ("binary", {"endpoint.kind": "survival"}, "endpoint.kind: unknown kind"),
        ("ordinal", {"boundaries.margin": 0.8}, "a ratio above 1 for this endpoint, such as 1.25"),
        ("ordinal", {"assumptions.probabilities": [0.5, 0.5]}, "each of the 4 levels"),
        ("time_to_event", {"max_events": 1301}, "1,300 patients can never have 1,301 events"),
        ("time_to_event", {"max_events": None, "endpoint.horizon": None}, "the trial needs an end"),
        ("continuous", {"data.unknown": "zero"}, "zero is not for this endpoint"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(kind, changes, message):
    with pytest.raises(InputError, match=message):
        simulate(kind, overrides=changes, trials=1, cache=False)


def test_new_lists_the_starting_files_and_each_has_the_power_that_it_plans_for():
    listed = cli("new").stdout
    for kind in KINDS:
        assert f"  {kind} " in listed
        assert f"  kind: {kind}\n" in new(kind)
        assert 0.88 < metrics(kind, {"name": "Planned"}, 5000)["success"].estimate < 0.93


def test_calibrating_a_size_and_a_level_at_the_margin():
    """Two means with one analysis have an exact power, by the noncentral t."""
    fields = {"looks": [], "boundaries.futility": None, "randomization": None}
    found = calibrate("continuous", power=0.8, trials=20_000, overrides=fields, progress=False)
    n = found.value
    assert stats.nct.sf(stats.t.isf(0.025, n - 2), n - 2, 1.5 / 4 * math.sqrt(n / 4)) == pytest.approx(0.8, abs=0.015)
    fields |= {"boundaries.margin": 1.0}
    found = calibrate("continuous", type_one=0.01, trials=100_000, overrides=fields, progress=False)
    assert found.value == pytest.approx(0.01, abs=0.0013)
    assert all(each["at_margin"] for each in found.scenarios)
    with pytest.raises(InputError, match="power needs an effect"):
        calibrate("binary", power=0.8, overrides={"scenarios": []})


def test_a_sweep_judges_error_at_each_margin():
    found = sweep("binary", {"boundaries.margin": [0.02, 0.1]}, trials=4000, progress=False).to_frame()
    assert list(found.success[::2]) == pytest.approx([0.024, 0.024], abs=0.008)


def test_lists_hold_the_ratio_in_every_block():
    fields = {"arms": [THREE[1] | {"ratio": 1.5}, THREE[0], THREE[2]], "scenarios": [], "randomization": None}
    lists = randomize("binary", seed=1, overrides=fields)
    shares = lists.groupby("block").arm.value_counts(normalize=True).unstack()[["Low", "Usual", "High"]]
    assert np.allclose(shares, [3 / 7, 2 / 7, 2 / 7])
    assert set(lists.groupby("block").size()) == {7, 14, 21}


def test_a_drift_leaves_a_rate_at_its_margin():
    fields = {"looks": [], "boundaries": {"alpha": 0.025, "sides": 1, "margin": 0.1}, "assumptions.rate": 0.22}
    design = load_design("binary", fields | {"scenarios": []})
    estimate, se = metrics(design, {"at_margin": True, "drift_per_year": 0.5})["success"]
    assert estimate == pytest.approx(0.025, abs=3 * se + 0.002)


@pytest.mark.parametrize(
    ("kind", "changes"), [("binary", {"assumptions.rate": 0.5}), ("ordinal", {"scenarios.0.odds_ratios": [1.2, 2]})]
)
def test_a_scenario_whose_controls_are_not_those_assumed_is_warned_of(kind, changes):
    assert not cautions(load_design(kind))
    assert "gives Usual care other outcomes" in cautions(load_design(kind, changes))[0]


def test_a_scenario_is_asked_for_and_shown_by_its_name():
    assert str(simulate("ordinal", ["No fewer deaths"], trials=5)[0]).startswith("No fewer deaths: {")


def test_an_amendment_that_adds_an_arm_sets_each_version_in_its_own_scenario():
    old = drafted(load_design("binary"))
    new = load_design(old, {"arms": THREE, "scenarios.0.rates": [0.35, 0.3, 0.27], "randomization": None})
    page = Read(Amendment(new, old).comparison())
    assert [list(table)[1:] for table in page.tables] == [["Old, in its own scenario of this name", "New"]] * 2
    page = Read(Amendment(new, old))
    assert "in different truths" in page.said[1]


def test_a_named_scenario_takes_further_keys():
    (found,) = simulate("binary", [{"name": "Planned", "accrual_per_month": 30}], trials=1)
    assert (found.scenario["rates"], found.scenario["accrual_per_month"]) == ([0.35, 0.27], 30)
    with pytest.raises(InputError, match="no scenario is called 'Other'"):
        simulate("binary", [{"name": "Other", "rate": 0.3}])


def test_a_search_keeps_to_possible_designs_and_can_vary_the_events():
    fields = {"timed_by": "enrolled", "endpoint.horizon": 90}
    assert 1400 < calibrate("binary", power=0.9, trials=2000, overrides=fields, progress=False).value < 1700
    fields = {"looks": [], "boundaries.futility": None}
    found = calibrate("time_to_event", vary="max_events", power=0.8, trials=4000, overrides=fields, progress=False)
    assert found.value == pytest.approx(4 * (2.8016 / math.log(0.75)) ** 2, rel=0.07)  # Schoenfeld's formula


def test_more_events_than_forecast_leave_alpha_for_the_end():
    fields = {"max_events": None, "timed_by": "enrolled", "looks": [1100], "boundaries.futility": None}
    design = load_design("time_to_event", fields | {"assumptions.hazard_per_month": 0.02})
    found = metrics(design, {"hazard_per_month": 0.06, "hazard_ratios": [1, 0.85]}, 2000)
    assert found["success"].estimate > found["stop_at.1100"].estimate + 0.1
    estimate, se = metrics(design, {"hazard_per_month": 0.06})["success"]
    assert estimate == pytest.approx(0.025, abs=3 * se)
