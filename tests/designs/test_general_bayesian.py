"""Posterior and predictive rules, adaptive allocation and platforms, against peers, theory and the exact path."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from general_designs import KINDS, THREE, small_design, with_effect
from helpers import DESIGNS, ROOT, Read
from hypothesis import given
from hypothesis import strategies as st
from interim_data import gaps_near_thresholds
from scipy import integrate, stats

from trialcore import Amendment, InputError, analyze, calibrate, interim, load_design, randomize, simulate, sweep
from trialcore.designs.base import fields_in_force
from trialcore.designs.describing import description_of
from trialcore.designs.general import controls
from trialcore.designs.general.judging import judge, shares_for
from trialcore.designs.general.platform import own_tests
from trialcore.designs.general.priors import prior_of, worth
from trialcore.designs.general.stress import cautions
from trialcore.engine.log import P_BEST, P_EQUIVALENT, P_FUTILE, P_WINS
from trialcore.engine.one_look import PatientsAtCut
from trialcore.reporting.published.sources import load as load_published
from trialcore.simulation.search import by_slope
from trialcore.stats.doubt import tolerance

BARE = {"boundaries": None, "randomization": None, "scenarios": [], "max_events": None}
# The other's trials, and its metrics under the file's scenario and under no effect.
PUBLISHED = {
    "two-arm-adaptive": (4000, {"reject": (0.9, 0.05), "mean_n": (78.6, 147), "mean_n.ECMO": (53, None)}),
    "three-arms": (
        4000,
        {"success": (0.716, 0.059), "equivalence": (0.162, 0.39), "mean_n": (1217, 1737), "wins.B": (0.713, None)},
    ),
    "predictive-survival": (2000, {"reject": (0.902, 0.059), "futility": (0.06, 0.855), "mean_n": (178, 203)}),
    "platform": (math.inf, {"wins.Fourth": (0.8, 0.025), "wins.Second": (0.025, 0.025)}),
}


def metrics(design, scenario, trials):
    return simulate(design, [scenario], trials=trials, cache=False, progress=False)[0].metrics


def assert_agree(found, trials, theirs, their_trials, errors=3.0):
    """Within Monte Carlo error and, for the other's approximations, 0.007 at a half or 1.2% of a mean."""
    for name, value in theirs.items():
        estimate, se = found[name]
        se = math.sqrt(max(value * (1 - value) / trials, se**2)) if value <= 1 else se  # ours may have seen no event
        allowed = 0.012 * value if value > 1 else 0.014 * math.sqrt(value * (1 - value))
        assert estimate == pytest.approx(value, abs=errors * se * math.sqrt(1 + trials / their_trials) + allowed), name


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.slow
def test_published_designs(name):
    design, (their_trials, values) = load_design(DESIGNS / "general" / f"{name}.yml"), PUBLISHED[name]
    as_in_source = load_design(name, load_published("gallery.yml")[name].get("fields", {}))
    assert fields_in_force(as_in_source) | {"trial": None} == fields_in_force(design) | {"trial": None}
    for at, scenario in enumerate((design._lead(), {})):
        theirs = {metric: pair[at] for metric, pair in values.items() if pair[at] is not None}
        assert_agree(metrics(design, scenario, 10_000), 10_000, theirs, their_trials)


@pytest.mark.parametrize("number", range(15))
@pytest.mark.slow
def test_a_random_design_against_adaptr(number):
    """Some 150 figures are compared in all, so each may be 3.5 errors out."""
    case = json.loads((ROOT / "tests/reference/adaptr.json").read_text())[number]
    binary, (*looks, n) = case["kind"] == "binary", case["looks"]
    arms = [{"name": name, "control": case["control"] and name == "A"} for name in "ABCD"[: len(case["truth"])]]
    fields = {"arms": arms, "max_n": n, "looks": looks, "endpoint.horizon": 0, "endpoint.better": case["better"]}
    design = load_design(case["kind"], BARE | fields | {key: case[key] for key in ("posterior", "allocation")})
    scenario = {"rates": case["truth"]} if binary else {"means": case["truth"], "sd": case["sd"]}
    found, theirs = dict(metrics(design, scenario, 10_000)), case["metrics"]
    if "futility" in case["posterior"]:  # adaptr then calls an inferior arm futile
        theirs["futility"] += theirs.pop("harm")
        found["futility"] = (found["futility"].estimate + found["harm"].estimate, 0)
    assert_agree(found, 10_000, theirs, case["trials"], 3.5)


def one_look(kind, arms, n, rule, **more):
    names = [{"name": f"Arm {k}", "control": k == 0} for k in range(arms)]
    fields = {"arms": names, "max_n": 2 * n, "looks": [n], "timed_by": "enrolled", "posterior": rule, "allocation": {}}
    return load_design(kind, BARE | fields | more)


@pytest.mark.parametrize("number", range(7))
@pytest.mark.slow
def test_posteriors_against_jags(number):
    case = json.loads((ROOT / "tests/reference/posteriors.json").read_text())[number]
    arm, y, kind = np.array(case["arm"]), np.array(case["y"], float), case["kind"]
    rule = {"prior": case["prior"], "equivalence": {"margin": 2, "probability": 0.9999}}
    rule["futility"] = {"margin": 1.2, "probability": 0.9999}
    levels = {"endpoint.levels": [f"L{k}" for k in range(16)], "assumptions.probabilities": [1 / 16] * 16}
    design = one_look(kind, arm.max() + 1, len(y), rule, **levels if kind == "ordinal" else {})
    patients = PatientsAtCut(arm, y, np.zeros(len(y), bool), np.zeros(len(y)), {})
    exact, tuned = (judge(design, patients, 0, design._contenders(), n, np.ones(1, np.uint64)) for n in (400_000, 0))
    for name, kind in (("better", P_WINS), ("futile", P_FUTILE), ("equivalent", P_EQUIVALENT), ("best", P_BEST)):
        for each, theirs, se in zip(range(name != "best", arm.max() + 1), *case[name].values(), strict=True):
            assert exact.figures[kind, each] == pytest.approx(theirs, abs=4 * math.hypot(se, exact.error(kind, each)))
            assert tuned.figures[kind, each] == pytest.approx(theirs, abs=4 * se + 0.01)
    low, _, high = case["quantiles"]
    ours = np.quantile(exact.sample[1] - exact.sample[0], [0.025, 0.5, 0.975])
    assert ours == pytest.approx(case["quantiles"], abs=0.02 * (high - low))


@pytest.mark.slow
def test_a_chains_stated_error_against_its_spread_over_seeds():
    arm, y = np.repeat([0, 1, 2], 8), np.random.default_rng(5).integers(0, 4, 24).astype(float)
    design, patients = one_look("ordinal", 3, 24, {"superiority": 0.99}), PatientsAtCut(arm, y, y < 0, y, {})
    runs = [judge(design, patients, 0, [1, 2], 2000, np.array([seed], np.uint64)) for seed in range(200)]
    assert np.mean([run.error(P_WINS, 1) for run in runs]) == pytest.approx(
        np.std([run.figures[P_WINS, 1] for run in runs]), rel=0.2
    )


@pytest.mark.parametrize("rule", ["posterior", "predictive"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_tuned_path_is_within_its_tolerance_near_a_threshold(kind, rule):
    exact, se, tuned = gaps_near_thresholds(kind, rule, 50, 20_000)
    assert (np.abs(tuned - exact) <= np.vectorize(tolerance)(exact) + 3 * se).all()


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 900)), min_size=3, max_size=3), st.floats(0.01, 0.3))
@pytest.mark.slow
def test_quadrature_against_scipy(counts, margin):
    counts = [(events, rest + (events + rest == 0)) for events, rest in counts]
    arm, y = np.repeat([0, 0, 1, 1, 2, 2], np.ravel(counts)), np.repeat([1.0, 0] * 3, np.ravel(counts))
    rule = {"equivalence": {"margin": margin, "probability": 1 - 1e-12}}
    design = one_look("binary", 3, max(len(y), 4), rule, **{"arms.0.control": False, "allocation": None})
    found = judge(design, PatientsAtCut(arm, y, y < 0, y, {}), 0, range(3), 0, np.ones(1, np.uint64)).figures
    x = np.linspace(0, 1, 20_001)
    density, below, within = (
        np.array([part(stats.beta(1 + events, 1 + rest)) for events, rest in counts])
        for part in (lambda law: law.pdf(x), lambda law: law.cdf(x), lambda law: law.cdf(x) - law.cdf(x - margin))
    )
    lowest, close = (
        [integrate.simpson(density[k] * np.delete(rows, k, 0).prod(0), x=x) for k in range(3)]
        for rows in (1 - below, within)
    )
    assert [*found[P_WINS], found[P_EQUIVALENT, 0]] == pytest.approx([*lowest, sum(close)], abs=1.5e-3)


@pytest.mark.parametrize(
    ("policy", "best", "taking", "shares"),
    [
        ({}, [0.1, 0.2, 0.7, 0], [0, 1, 2], [0.1, 0.2, 0.7, 0]),
        ({"floor": 0.2}, [0.01, 0.21, 0.78, 0], [0, 1, 2], [0.2, 0.2, 0.6, 0]),  # the second falls under it in turn
        ({"power": 0.5, "control": 0.4}, [np.nan, 0.2, 0.8, 0], [0, 1, 2], [0.4, 0.2, 0.4, 0]),
        ({"control": 0.4, "floor": 0.1}, [np.nan, 0, 1, np.nan], [0, 1, 2, 3], [0.4, 0.1, 1 / 3, 1 / 6]),
        ({"control": 0.4}, [np.nan] * 4, [0], [1, 0, 0, 0]),
        ({"floor": 0.25}, [1, 0, 0, 0], [0, 1, 2, 3], [0.25] * 4),
    ],
)
def test_allocation_by_hand(policy, best, taking, shares):
    design = one_look("binary", 4, 100, {"superiority": 0.99}, allocation=policy)
    assert shares_for(design, np.array(best, float), taking) == pytest.approx(shares)


@pytest.mark.slow
def test_open_arms_take_the_places_of_one_that_leaves():
    fields = {
        "arms": THREE,
        "max_n": 300,
        "looks": [90],
        "endpoint.horizon": 0,
        "posterior": {"superiority": [0.99999, None]},
        "randomization": {"block_sizes": [3]},
    }
    found = metrics(load_design("continuous", BARE | fields), {"means": [8, -30, 30]}, 50)
    assert [found[f"mean_n.{arm['name']}"].estimate for arm in THREE] == [135, 30, 135]


@pytest.mark.parametrize("drift", [-1, 1])
@pytest.mark.slow
def test_a_platform_holds_each_idle_arms_error_under_drift(drift):
    found = metrics("platform", {"name": "The last one works", "drift_per_year": drift}, 20_000)
    assert_agree(found, 20_000, {f"wins.{name}": 0.025 for name in ("First", "Second", "Third")}, math.inf)


@pytest.mark.slow
def test_a_platforms_common_level_against_scipy():
    arms = [THREE[0], THREE[1] | {"max_n": 200}, THREE[2] | {"opens_at": 200, "max_n": 200}]
    design = load_design("platform", {"arms": arms, "scenarios": [], "boundaries.multiplicity": "dunnett"})
    z = own_tests(design).tests.given_uppers[0]  # they share 100 of their 200 controls
    assert stats.multivariate_normal(cov=[[1, 0.25], [0.25, 1]]).cdf([z, z]) == pytest.approx(0.975, abs=2e-5)
    assert metrics(design, {}, 500)["mean_n"].estimate == pytest.approx(700, abs=4)


@pytest.mark.slow
def test_controls_enrol_alone_until_an_arm_opens_and_an_arm_that_cannot_fill_is_warned_of():
    arms = [THREE[0], THREE[1] | {"max_n": 20}, THREE[2] | {"opens_at": 100, "max_n": 80}]
    design = load_design(
        "platform", {"arms": arms, "scenarios": [], "max_n": 200, "randomization": {"block_sizes": [3]}}
    )
    with pytest.warns(UserWarning, match="High is expected to get only 50 of its 80"):
        found = metrics(design, {}, 200)
    assert [found[f"mean_n.{arm['name']}"].estimate for arm in THREE] == pytest.approx([130, 20, 50], abs=0.5)


@pytest.mark.slow
def test_calibration_moves_a_symmetric_pair_and_leaves_another_alone():
    found = calibrate("two-arm-adaptive", type_one=0.01, scenarios=["{}"], trials=20_000, progress=False)
    assert (found.field, found.design.posterior.inferiority) == (
        "posterior.superiority",
        pytest.approx(1 - found.value),
    )
    assert found.confirmed.estimate == pytest.approx(0.01, abs=0.0025)
    fields = {"looks": [], "allocation": None, "posterior": {"superiority": [0.9], "inferiority": 0.2}}
    found = calibrate("continuous", trials=50_000, overrides=BARE | fields, progress=False)
    assert (found.value, found.design.posterior.inferiority) == (pytest.approx(0.975, abs=0.003), 0.2)  # Student's test


@pytest.mark.parametrize(
    ("kind", "prior", "patients"),
    [
        ("binary", {"beta": [10, 30]}, 40),
        ("ordinal", {"log_odds_sd": 0.2}, 6 / 0.04 / (1 - 0.2**3 - 0.15**3 - 0.35**3 - 0.3**3)),
        ("time_to_event", {"gamma": [20, 1]}, 20 / -math.expm1(-0.35 - 0.035 * (365 / 30.4375 - 1))),
    ],
)
def test_a_priors_worth(kind, prior, patients):
    design = one_look(kind, 2, 100, {"superiority": 0.99, "prior": prior})
    assert worth(design, prior_of(design)) == pytest.approx(patients)
    assert f"is worth about {patients:.0f} patients an arm" in cautions(design)[0]
    assert not cautions(one_look(kind, 2, 100, {"superiority": 0.99}))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("binary", {"posterior": {"superiority": 0.99}}, "just one of boundaries, posterior and predictive"),
        ("binary", {"allocation": {}}, "adapts only under posterior"),
        ("three-arms", {"posterior.futility": {"margin": 0, "probability": 0.9}}, "judged against a control"),
        ("three-arms", {"posterior.inferiority": 0.4}, "must be under 1/3"),
        ("three-arms", {"posterior.superiority": [0.99, 0.98]}, "each of the 17 looks"),
        ("three-arms", {"posterior.superiority": 98}, "must be less than 1"),
        ("three-arms", {"posterior.equivalence.margin": 5}, "a difference in rates"),
        ("three-arms", {"posterior": {}}, "can reach no verdict"),
        ("three-arms", {"posterior.prior": {"gamma": [1, 1]}}, "prior.gamma: unknown key"),
        ("three-arms", {"allocation.floor": 0.4}, "at most 0.3333"),
        ("three-arms", {"allocation.control": 0.4}, "no arm has control"),
        ("three-arms", {"arms.2.opens_at": 10}, "concurrent controls"),
        ("free-days-odds", {"posterior.futility.margin": 0.8}, "a ratio above 1"),
        ("predictive-survival", {"max_events": 100}, "the size is chosen and then followed up"),
        ("predictive-survival", {"arms": THREE}, "is for two arms"),
        ("platform", {"arms.0.max_n": 100}, "the control is open throughout"),
        ("platform", {"arms.4.opens_at": 2000}, "would never open"),
        ("platform", {"arms.1.opens_at": 5}, "must be open from the start"),
        ("platform", {"boundaries.shape": "pocock"}, "use spending"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_design(name, changes)


@pytest.mark.parametrize("rule", ["posterior", "best arm", "predictive", "platform"])
@pytest.mark.parametrize(
    ("kind", "scenario"),
    [("binary", {"rate": 0}), ("ordinal", {"probabilities": [0, 1, 0, 0]}), ("time_to_event", {"risk": 0})],
)
@pytest.mark.slow
def test_data_that_say_nothing_give_defined_results(kind, scenario, rule):
    found = metrics(small_design(kind, rule), scenario, 30)
    assert found["success"].estimate == 0
    assert np.isfinite(list(found.values())).all()


@pytest.mark.slow
def test_the_workbench_and_a_sweep_move_the_new_rules():
    design = load_design("free-days-odds")
    values = {each.key: each.value for group in controls.sliders(design).values() for each in group}
    assert controls.moved(design, values) == design
    moved = controls.moved(design, values | {"posterior.superiority": 0.98, "allocation.power": 0})
    assert (moved.posterior.inferiority, moved.allocation.power) == (0.02, 0)
    sizes = sweep(
        "two-arm-adaptive", {"allocation.floor": [0.1, 0.5]}, ["Planned"], trials=500, progress=False
    ).to_frame()
    assert list(sizes["mean_n.ECMO"] / sizes.mean_n > 0.65) == [True, False]
    assert [arm.opens_at for arm in load_design("platform", load_design("platform")._resized(1000)).arms] == [
        0,
        0,
        125,
        250,
        375,
    ]


@pytest.mark.slow
def test_an_arm_is_added_by_amendment_and_meets_only_concurrent_controls():
    rule = {"alpha": 0.025, "sides": 1, "spending": "pocock", "multiplicity": "none"}
    fields = {"arms": THREE[:2], "max_n": 400, "looks": [200], "endpoint.horizon": 0, "data.times": "days"}
    old = load_design("continuous", BARE | fields | {"boundaries": rule})
    new = load_design(
        old, {"arms": [THREE[0], THREE[1] | {"max_n": 200}, THREE[2] | {"opens_at": 200, "max_n": 100}], "max_n": 500}
    )
    arm = np.r_[np.arange(200) % 2, np.arange(300) % 3]
    y = np.random.default_rng(6).normal(np.where(np.arange(500) < 200, 20, 8), 4)
    data = pd.DataFrame({"id": range(500), "arm": np.array(new._arms())[arm], "randomized": range(500), "outcome": y})
    first = interim(old, data[:200])
    low, high = analyze(new, data, previous=first.record).tests["Intention to treat"]
    assert high.p_value == pytest.approx(
        stats.ttest_ind(y[arm == 2], y[200:][arm[200:] == 0], equal_var=False, alternative="less").pvalue, rel=1e-4
    )
    assert high.level == pytest.approx(0.025)
    neither = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]])
    assert neither.cdf([first.statistics["upper_boundary"], stats.norm.isf(low.level)]) == pytest.approx(
        0.975, abs=2e-5
    )
    new_with_effect = load_design(new, {"scenarios": [{"name": "Both", **with_effect(new)}]})
    page = Read(Amendment(new_with_effect, old, quick=True).comparison())
    assert len(page.tables) == 2
    with pytest.raises(InputError, match="every patient needs a time of randomization"):
        analyze(new, data.drop(columns="randomized"), looks_held=[])


def test_an_added_arm_cannot_silently_take_alpha_that_is_spent():
    rule = {"alpha": 0.025, "sides": 1, "spending": "pocock"}
    fields = {"arms": THREE[:2], "max_n": 400, "looks": [300], "endpoint.horizon": 0, "data.times": "days"}
    old = load_design("continuous", BARE | fields | {"boundaries": rule})
    new = load_design(old, {"arms": [*THREE[:2], THREE[2] | {"opens_at": 300}], "max_n": 600})
    arm = np.r_[np.arange(300) % 2, np.arange(300) % 3]
    data = pd.DataFrame({"id": range(600), "arm": np.array(new._arms())[arm], "randomized": range(600)})
    data["outcome"] = np.arange(600) // 6 % 7
    with pytest.raises(InputError, match=r"Low has already spent an alpha of 0\.0207"):
        analyze(new, data, previous=interim(old, data[:300]).record)
    assert "lowers the other arms' share of alpha" in description_of(new).amended_from(old)[0]


@pytest.mark.slow
def test_a_dropped_arm_is_estimated_against_the_controls_of_its_time_in_every_population():
    rule = {"superiority": 0.999, "futility": {"margin": 0.2, "probability": 0.9}}
    fields = {"arms": THREE, "max_n": 500, "looks": [300], "endpoint.horizon": 0, "data.times": "days"}
    design = load_design("binary", BARE | fields | {"posterior": rule, "allocation": {"control": 0.4, "floor": 0.2}})
    arm, turn = np.r_[np.arange(300) % 3, 2 * (np.arange(200) % 2)], np.r_[np.arange(300) // 3, np.arange(200) // 2]
    died = np.where((arm == 2) | (np.arange(500) >= 300), turn % 3 == 0, turn % 2 == 0)
    data = pd.DataFrame({"id": range(500), "arm": np.array(design._arms())[arm], "randomized": range(500)})
    data = data.assign(outcome=1 * died, per_protocol="yes")
    look = interim(design, data[:300])
    for effects in analyze(design, data, previous=look.record).effects.values():
        low = effects["Low against Usual"]
        assert (low.estimate, low.posterior_estimate) == pytest.approx((0, 0), abs=0.002)
    obeyed, kept = (randomize(design, previous=look.record, overruled=each)["P(Low)"][0] for each in (False, True))
    assert (obeyed, kept) == (0, 0.3)


def test_an_adaptive_platform_has_a_list_for_each_set_of_open_arms():
    lists = randomize(small_design("binary", "adaptive platform"), seed=1)
    assert set(lists.open) == {"Usual; Low; High", "Usual; Low", "Usual; High", "Usual"}
    for names, own in lists.groupby("open"):
        assert set(own.arm) == set(names.split("; "))
        assert own["P(Usual)"].iloc[0] == (0.4 if ";" in names else 1)
    assert "can fall to nothing" in cautions(small_design("binary", "adaptive platform", allocation={}))[0]


def test_thresholds_by_look_are_calibrated_together():
    rule = {"superiority": [0.99, None, 0.9], "inferiority": [0.01, None, 0.1]}
    design = load_design(small_design("binary", "best arm"), {"posterior": rule})
    moved = load_design(design, design._varied("posterior.superiority.2", 0.99)).posterior
    assert (moved.superiority, moved.inferiority) == ((0.999, None, 0.99), (0.001, None, 0.01))


@given(st.integers(-20, 220), st.integers(0, 200), st.floats(0.0002, 0.05))
def test_a_search_by_slope_is_not_misled_by_a_wrong_one(root, start, slope):
    def shortfall(index):
        return slope * (root - 0.5 - index)

    found = by_slope(shortfall, start, -0.004, 200)
    if found is None:
        assert not 0 < root <= 200
    else:
        assert found == root or -0.005 < shortfall(found) <= 0


def test_a_patient_who_left_is_censored_and_not_forecast():
    design, ids = DESIGNS / "general/predictive-survival.yml", np.arange(100)
    data = pd.DataFrame({"id": ids, "arm": ["Control", "New"] * 50, "randomized": ids, "event": 1 * (ids % 5 < 2)})
    data["time"] = 200 - ids

    def look(withdrawn):
        return interim(design, data.assign(withdrawn=withdrawn), overrides={"data.times": "days"})

    assert "60 patients are still followed" in look("no").rule
    data.loc[ids % 5 == 2, "time"] = 50
    some = look(np.where(ids % 5 == 2, ids + 50, np.nan))
    assert "40 patients are still followed" in some.rule
    assert not [note for note in some.notes if "alive" in note or "not been seen" in note]
    with pytest.raises(InputError, match="must say when"):
        look(np.where(ids % 5 == 2, "yes", "no"))


@pytest.mark.slow
def test_an_arm_that_ends_just_before_a_look_does_not_use_it_up():
    arms = [THREE[0], THREE[1] | {"max_n": 100}, THREE[2]]
    fields = {"arms": arms, "max_n": 600, "looks": [306, 500], "endpoint.horizon": 0, "data.times": "days"}
    design = load_design("continuous", BARE | fields | {"posterior": {"superiority": [0.9999, 0.9]}})
    arm = np.r_[np.arange(300) % 3, 2 * (np.arange(6) % 2)]
    data = pd.DataFrame({"id": range(306), "arm": np.array(design._arms())[arm], "randomized": range(306)})
    data["outcome"] = np.arange(306) // 6 % 7
    ended = interim(design, data[:300])
    assert (ended.look, list(ended.probabilities)) == (300, ["better.Low"])
    assert interim(design, data, previous=ended.record).look == interim(design, data[:300], look=306).look == 306


def test_a_threshold_that_is_off_at_the_end_by_default_is_warned_of():
    assert (
        "off at the last look" in cautions(one_look("binary", 2, 100, {"superiority": [None], "inferiority": 0.1}))[0]
    )
    assert not cautions(one_look("binary", 2, 100, {"superiority": [None, 0.99]}))
