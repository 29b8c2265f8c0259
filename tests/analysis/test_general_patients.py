"""General designs on patient files."""

import json

import numpy as np
import pandas as pd
import pytest
from general_designs import KINDS, THREE, from_r, patient_file, small_design, with_effect
from helpers import cli, prose
from scipy import optimize, stats

from trialcore import InputError, analyze, check, derive, fit, interim, load_design, randomize
from trialcore.designs.general.endings import _chances_as_strong
from trialcore.designs.general.replaying import replay

EVERYONE = "Intention to treat"
PLAIN = {"looks": [], "boundaries": {"alpha": 0.05}, "arms": [THREE[0], {"name": "New"}], "scenarios": []}
IN_DAYS = {"data.time_units": {"time": "days"}}  # the invented times are so short that they could be months


def table(arm, **columns):
    return pd.DataFrame({"id": range(len(arm)), "arm": np.array(["Usual", "New"])[arm], **columns})


def file_of(kind, arm, y):
    if kind == "time_to_event":
        return table(arm, event=1 * (y > 0), time=np.abs(y))
    if kind == "free_days":
        return table(arm, died=1 * (y < 0), free_days=np.maximum(y, 0))
    return table(arm, outcome=np.array(load_design(kind).endpoint.levels)[y] if kind == "ordinal" else y)


def effect_of(kind, data, **changes):
    if kind == "time_to_event":
        changes |= IN_DAYS
    (effect,) = analyze(kind, data, overrides=PLAIN | changes).effects[EVERYONE].values()
    return effect


def invented(kind, seed):
    """Small and large, unequal, and with many ties."""
    rng = np.random.default_rng([17, seed])
    arm = 1 * (rng.random(n := (30, 90, 700)[seed % 3]) < rng.uniform(0.35, 0.7))
    latent = rng.logistic(0.6 * arm, 1, n)
    days = np.ceil(rng.exponential(25 + 12 * arm) / 3)
    y = {
        "binary": 1 * (latent < -0.2),
        "continuous": (1e6 * (seed % 2) + latent).round(2),
        "ordinal": np.digitize(latent, [-1, 0 if seed % 2 else -1, 1]),
        "time_to_event": np.where(rng.random(n) < 0.7, days, -days),
        "free_days": np.where(latent < -0.8, -1, np.clip((4 * latent).round(), 0, 21)),
    }[kind]
    return arm, y


@pytest.mark.parametrize("kind", KINDS)
def test_tests_and_estimates_are_rs(kind):
    as_in_r = {} if kind == "continuous" else {"endpoint.sparse_data": "uncorrected", "endpoint.interval": "wald"}
    samples = [invented(kind, seed) for seed in range(6)]
    found = from_r("two_arms.R", [{"kind": kind, "arm": arm.tolist(), "y": y.tolist()} for arm, y in samples])
    for (arm, y), theirs in zip(samples, found, strict=True):
        ours = effect_of(kind, data := file_of(kind, arm, y), **as_in_r)
        assert ours.p_value == pytest.approx(theirs["p"], rel=1e-4)
        assert [ours.estimate, *ours.ci] == pytest.approx([theirs["estimate"], *theirs["ci"]], rel=2e-4)
        for scale in ("ratio", "odds_ratio") * (kind == "binary"):
            assert effect_of(kind, data, **as_in_r, **{"endpoint.effect": scale}).ci == pytest.approx(
                theirs[scale], rel=1e-4
            )


def test_farrington_and_manning_by_maximizing_the_likelihood():
    arm, y = invented("binary", 1)
    (x0, x1), (n0, n1) = np.bincount(arm, y), np.bincount(arm)
    rate = optimize.minimize_scalar(
        lambda p: -stats.binom.logpmf([x0, x1], [n0, n1], [p, p + 0.1]).sum(), bounds=(0, 0.9), options={"xatol": 1e-9}
    ).x
    z = (0.1 + x0 / n0 - x1 / n1) / np.sqrt(rate * (1 - rate) / n0 + (rate + 0.1) * (0.9 - rate) / n1)
    rule = {"alpha": 0.025, "sides": 1, "margin": 0.1}
    plain = {"boundaries": rule, "endpoint.sparse_data": "uncorrected"}
    assert effect_of("binary", file_of("binary", arm, y), **plain).z == pytest.approx(z, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "y"),
    [
        ("binary", [0] * 8),
        ("binary", [1] * 8),
        ("binary", [1, 0]),
        ("continuous", [3.5, 1]),
        ("continuous", [2] * 8),
        ("ordinal", [1] * 8),
        ("ordinal", [0, 3]),
        ("time_to_event", [-5] * 8),
        ("time_to_event", [5] * 8),
        ("time_to_event", [3, -9]),
        ("free_days", [-1] * 8),
    ],
)
def test_too_little_gives_a_defined_result(kind, y):
    result = analyze(kind, file_of(kind, np.arange(len(y)) % 2, np.array(y)), overrides=PLAIN)
    assert not result.success
    json.dumps(result.to_dict(), allow_nan=False)
    assert "nan" not in str(result) + result._repr_html_()


def test_an_interim_spends_alpha_at_the_information_observed():
    arm, y = invented("binary", 2)
    fields = PLAIN | {"looks": [500, 1000], "boundaries": {"alpha": 0.025, "sides": 1}, "endpoint.horizon": 0}
    found = interim("binary", file_of("binary", arm, y), overrides=fields)
    t = arm.sum() * (700 - arm.sum()) / 700 / (1500 / 4)
    spent = 2 * stats.norm.sf(stats.norm.isf(0.0125) / np.sqrt(t))
    assert [found.statistics[key] for key in ("information", "alpha_spent", "upper_boundary")] == pytest.approx(
        [t, spent, stats.norm.isf(spent)]
    )
    assert "off schedule" in found.notes[0]


def test_a_look_with_no_event_is_refused():
    with pytest.raises(InputError, match="no patient has had the event yet"):
        interim(
            "time_to_event",
            file_of("time_to_event", np.arange(8) % 2, np.full(8, -4)),
            overrides={"arms.0.name": "Usual", "arms.1.name": "New"},
        )


@pytest.mark.parametrize(
    ("kind", "columns", "message"),
    [
        ("binary", {"outcome": [0, 1, 2, 1]}, "outcome"),
        ("binary", {"outcome": [0, 1, None, 1]}, "has no outcome"),
        ("ordinal", {"outcome": [1, 2, 3, 4]}, "one of endpoint.levels"),
        ("continuous", {"outcome": ["1", "<5", "2", "3"]}, "outcome"),
        ("time_to_event", {"event": [1, 0, 1, 0], "time": [4, 5, -1, 3]}, "time"),
        ("time_to_event", {"event": [1, 0, 1, 0]}, "time"),
    ],
)
def test_a_bad_outcome_is_refused_by_check_and_by_analyze(kind, columns, message):
    data = table([0, 1, 0, 1], **columns)
    assert not check(kind, data, overrides=PLAIN).ok
    with pytest.raises(InputError, match=message):
        analyze(kind, data, overrides=PLAIN)


def test_an_event_after_the_horizon_or_the_cut_off_is_censored_there():
    data = table([0, 1, 0], randomized=["2020-01-01", "2020-01-01", "2021-05-01"], event=[1, 1, 1], time=[20, 400, 50])
    listed = derive("time_to_event", data, cutoff="2021-05-31", overrides=PLAIN)
    assert list(zip(listed.event, listed.time, strict=True)) == [("yes", 20), ("no", 365), ("no", 30)]


def test_a_pilot_gives_the_assumptions():
    arm, y = invented("continuous", 2)
    assumed = fit("continuous", file_of("continuous", arm, y), overrides=PLAIN).assumptions
    assert (assumed.mean, assumed.sd) == pytest.approx((y[arm == 0].mean(), y[arm == 0].std(ddof=1)), rel=1e-5)


def test_an_arm_that_goes_on_from_binding_futility_unbinds_the_boundary():
    rule = {"alpha": 0.025, "sides": 1, "futility": {"z": 1, "binding": True}}
    fields = PLAIN | {"max_n": 200, "looks": [100], "boundaries": rule, "endpoint.horizon": 0}
    data = file_of("continuous", np.arange(200) % 2, np.arange(200) // 2 % 7)
    record = interim("continuous", data[:100], overrides=fields).record
    assert record["looks"][0]["decision"] == "futility"
    overruled = analyze("continuous", data, previous=record, overruled=True, overrides=fields)
    unruled = analyze("continuous", data, looks_held=[100], overrides=fields | {"boundaries.futility": None})
    assert overruled.tests[EVERYONE][0].level == pytest.approx(unruled.tests[EVERYONE][0].level)


@pytest.mark.parametrize(("kind", "rule"), [("time_to_event", "bonferroni"), ("ordinal", "conditional power")])
@pytest.mark.slow
def test_the_interim_and_final_reports(kind, rule, tmp_path):
    from trialcore.designs.writing import save_design

    design = small_design(kind, rule)
    trials = (replay(design, design._scenario(with_effect(design)), number) for number in range(100))
    trial = next(each for each in trials if len(each.log.day) == 2)
    save_design(design, tmp_path / "design.yml")
    record = interim(design, patient_file(design, trial, trial.log.day[0]), cutoff=trial.log.day[0]).record
    (tmp_path / "first.json").write_text(json.dumps(record))
    patient_file(design, trial, day := trial.log.day[1]).dropna().to_csv(tmp_path / "patients.csv", index=False)
    files = "design.yml", "patients.csv"
    done = cli("interim", *files, "--cutoff", day, "--previous", "first.json", "--obeyed", "-o", "look", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    last = next(tmp_path.glob("look/**/record.json"))
    done = cli("analyze", *files, "--previous", last, "--obeyed", "-o", "end", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    pages = {page.stem: prose(page) for page in tmp_path.glob("**/reports/*/*.html")}
    assert set(pages) == {"interim_open", "interim_closed", "final"}
    assert not [name for name, text in pages.items() if "free day" in text.lower() or "nan" in text.split()]
    assert not [name for name in design._arms() if name in pages["interim_open"].split("randomized in")[1]]
    for effect in json.loads(done.stdout)["effects"][EVERYONE].values():
        assert f"{effect['adjusted_estimate']:.2f}"[:3] in pages["final"]
    assert "stagewise ordering" in pages["final"]


def test_a_good_event_is_not_taken_from_deaths_and_a_censoring_flag_is_doubted():
    data, fields = (
        table([0, 1] * 2, CNSR=[0, 1, 1, 0], time=[3, 4, 5, 6], died=[1, 0, 0, 0]),
        PLAIN | {"endpoint.better": "shorter"},
    )
    with pytest.raises(InputError, match="event"):
        analyze("time_to_event", data, overrides=fields)
    with pytest.raises(InputError, match="CNSR"):
        analyze("time_to_event", data, overrides=fields | {"data.columns.event": "CNSR"})


def test_a_plan_allows_for_censoring_or_refuses():
    arm, y = invented("time_to_event", 2)
    data, old = file_of("time_to_event", arm, y * (1 + np.arange(700) / 1e4)), np.arange(700) % 3 == 0
    models = [{"model": "subgroups", "subgroups": ["old"]}, {"model": "linear"}]
    plan = {"plan.analyses": [each | {"name": each["model"], "outcomes": ["time"]} for each in models]}
    subgroups, linear = analyze("time_to_event", data.assign(old=1 * old), overrides=PLAIN | IN_DAYS | plan).further
    alone = [effect_of("time_to_event", data[own]).estimate for own in (~old, old)]  # each with its own baseline
    assert (subgroups["scale"], [each["estimate"] for each in subgroups["effects"]]) == (
        "Hazard ratio",
        pytest.approx(alone, rel=0.04),
    )
    assert "it is censored" in linear["problem"]


def two_looks(**rule):
    """A measurement that is plainly better on the new arm."""
    fields = {
        "max_n": 300,
        "looks": [100, 200],
        "boundaries": {"alpha": 0.025, "sides": 1} | rule,
        "endpoint.horizon": 0,
    }
    arm = np.arange(300) % 2
    data = file_of("continuous", arm, np.arange(300) // 2 % 10 - 3 * arm)
    return data, PLAIN | fields, interim("continuous", data[:100], overrides=PLAIN | fields)


def test_overruling_a_stop_for_benefit_does_not_pull_the_estimate_to_the_boundary():
    data, fields, look = two_looks()
    result = analyze("continuous", data, previous=look.record, overruled=True, looks_held=[], overrides=fields)
    (effect,) = result.effects[EVERYONE].values()
    assert (look.decision, result.success, effect.adjusted_estimate) == ("benefit", True, pytest.approx(-3))
    assert "went on after crossing a boundary" in " ".join(result.notes)


def test_a_margin_is_named_and_a_change_of_it_is_warned_of():
    data, fields, look = two_looks(margin=1)
    assert "Stop for non-inferiority. z is at or above the upper boundary. That z is for non-inferiority" in str(look)
    history = {"previous": look.record, "overruled": False, "amended": True}
    said = str(analyze("continuous", data, **history, overrides=fields | {"boundaries.margin": 2}))
    assert "one-sided p against the margin of 2" in said
    assert "boundaries.margin was 1.0, and is 2.0" in said


def test_tied_times_do_not_raise_the_error_at_a_margin():
    rng, endpoint, arm = np.random.default_rng(18), load_design("time_to_event").endpoint, np.arange(1000) % 2
    days = np.ceil(rng.exponential(7 / 1.25**arm, (2000, 1000)))
    z = [endpoint.test(np.log(1.25)).z_of(endpoint.real_totals(each, arm, 2), 1) for each in days]
    assert np.mean(z) == pytest.approx(0, abs=0.08)


def with_z(sizes, z, earlier=None):
    """Measurements in which each new arm of THREE has about this z against the control, after any ``earlier`` ones."""
    rows = [] if earlier is None else [earlier.drop(columns="id")]
    for arm, n, own in zip(THREE, sizes, [0, *z], strict=False):
        had = np.empty(0) if earlier is None else earlier.outcome[earlier.arm == arm["name"]]
        if more := n - len(had):
            mean = (-n * own * np.sqrt(1 / n + 1 / sizes[0]) - had.sum()) / more
            rows.append(pd.DataFrame({"arm": arm["name"], "outcome": np.resize([-1, 1], more) + mean}))
    return pd.concat(rows, ignore_index=True).rename_axis("id").reset_index()


def look_then_end(fields, first, last, amended=None, **history):
    fields = {"arms": THREE[: len(first[0])], "scenarios": [], "randomization": None, "endpoint.horizon": 0} | fields
    record = interim("continuous", then := with_z(*first), overrides=fields).record
    return analyze("continuous", with_z(*last, then), previous=record, overrides=fields | (amended or {}), **history)


POCOCK = {"max_n": 400, "looks": [200], "boundaries": {"alpha": 0.025, "sides": 1, "spending": "pocock"}}


@pytest.mark.parametrize(("first", "amended"), [((100, 100), {"looks": []}), ((50, 150), {"arms.1.ratio": 1})])
def test_an_amendment_does_not_forget_what_was_spent(first, amended):
    fields = POCOCK | {"arms.1.ratio": first[1] / first[0]}
    level = look_then_end(fields, (first, [1.5]), ((200, 200), [2]), amended).tests[EVERYONE][0].level
    spent, shared = 0.025 * np.log(1 + (np.e - 1) / 2), np.sqrt(first[0] * first[1] / 200 / 100)
    neither = stats.multivariate_normal(cov=[[1, shared], [shared, 1]]).cdf(stats.norm.isf([spent, level]))
    assert neither == pytest.approx(0.975, abs=2e-5)


def test_one_arms_stop_is_obeyed_and_anothers_overruled():
    fields = {"max_n": 600, "looks": [300], "boundaries": POCOCK["boundaries"] | {"futility": {"z": 0}}}
    result = look_then_end(fields, ((100, 100, 100), [-0.1, 2.7]), ((200, 200, 100), [1, 2]), overruled=["Low"])
    assert [(round(test.z, 1), test.result) for test in result.tests[EVERYONE]] == [
        (1, "not significant"),
        (2.7, "significant"),
    ]


def test_binding_futility_does_not_hide_harm():
    rule = {"alpha": 0.05, "futility": {"z": 0, "binding": True}}
    (effect,) = (
        look_then_end(POCOCK | {"boundaries": rule}, ((100, 100), [0.2]), ((200, 200), [-3])).effects[EVERYONE].values()
    )
    assert effect.adjusted_p_value < 0.01
    assert effect.adjusted_estimate == pytest.approx(effect.estimate, rel=0.05)


@pytest.mark.parametrize("last", [-3, -0.5, 0.5, 3])
def test_a_report_measures_the_coverage_of_the_adjustment_that_an_analysis_makes(last):
    fields = POCOCK | {"boundaries": {"alpha": 0.05, "futility": {"z": 0, "binding": True}}}
    (real,) = look_then_end(fields, ((100, 100), [0.2]), ((200, 200), [last])).effects[EVERYONE].values()
    design = load_design("continuous", PLAIN | fields | {"randomization": None, "endpoint.horizon": 0})
    ending = {"look": 1, "z": real.z, "estimate": real.estimate, "se": -real.estimate / real.z}
    trials = {key: np.array([[x]]) for key, x in ending.items()}
    at_ends = [_chances_as_strong(design, design._scenario({}), trials, 0, end)[0] for end in real.adjusted_ci]
    assert sorted(at_ends) == pytest.approx([0.025, 0.975], abs=5e-4)  # the report's is to first order


def test_events_after_a_stop_do_not_say_whether_it_was_obeyed():
    fields, arm = (
        PLAIN | {"max_n": 400, "looks": [200], "max_events": 300, "endpoint.horizon": None},
        np.arange(400) % 2,
    )
    days = np.random.default_rng(19).exponential(100 * (1 + arm))
    then, now = (file_of("time_to_event", arm, np.where(days <= day, days, -day)) for day in np.sort(days)[[199, 295]])
    record = interim("time_to_event", then, overrides=fields).record
    with pytest.raises(InputError, match="give --obeyed or --overruled"):
        analyze("time_to_event", now, previous=record, overrides=fields)
    assert analyze("time_to_event", now, previous=record, overruled=False, overrides=fields).success


@pytest.mark.slow
def test_an_adaptive_trial_from_its_first_list_to_its_final_report(tmp_path):
    from trialcore.designs.writing import save_design

    design = small_design("binary", "best arm")
    trials = (replay(design, design._scenario(with_effect(design)), number) for number in range(100))
    trial = next(each for each in trials if len(each.log.day) == 3 and not each.log.verdict[0].any())
    save_design(design, tmp_path / "design.yml")
    assert randomize(design, seed=1)["P(High)"][0] == pytest.approx(1 / 3, abs=1e-6)
    patient_file(design, trial, day := trial.log.day[0]).to_csv(tmp_path / "now.csv", index=False)
    done = cli("interim", "design.yml", "now.csv", "--cutoff", day, "-o", "look", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    share, record = (
        json.loads((tmp_path / "look/closed/result.json").read_text())["allocation"]["all"]["High"],
        next(tmp_path.glob("look/**/record.json")),
    )
    assert (randomize(design, seed=1, patients=20_000, previous=record).arm == "High").mean() == pytest.approx(
        share, abs=0.012
    )
    patient_file(design, trial, 9999).to_csv(tmp_path / "all.csv", index=False)
    done = cli(
        "analyze", "design.yml", "all.csv", "--previous", record, "--looks-held", "160", "-o", "end", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    pages = {page.stem: prose(page) for page in tmp_path.glob("**/reports/*/*.html")}
    for words in (f"{share:.3f}", "Posterior probability that", "High is best"):
        assert (words in pages["interim_closed"], words in pages["interim_open"]) == (True, False)
    assert "credible interval" in pages["final"]
    assert "significant" not in pages["final"]
