"""The analysis plan's models, against the values that tests/reference/models.R recorded."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from replayed_trials import sequential_replay

from trialcore import InputError, analyze, load_design
from trialcore.analysis.plan import fits
from trialcore.analysis.study import Problem, Study
from trialcore.designs.sequential.spec import planned
from trialcore.patients.cohort import read_cohort
from trialcore.reporting.real import description

FOLDER = ROOT / "tests" / "reference"
R = json.loads((FOLDER / "models.json").read_text())
DATA, ADJUSTED = pd.read_csv(FOLDER / "models.csv"), {"covariates": ["age", "group"]}
SANDWICHES = ("mixed_robust", "gee", "gee_logistic", "repeated_gee")


def run(*analyses, data=DATA):
    plan = {"analyses": [{"name": "A", **each} for each in analyses]}
    return analyze("chill", data, visits=FOLDER / "models_visits.csv", overrides={"plan": plan}, looks_held=[]).further


# The tolerance is in R's standard errors, for both the estimate and its error. geepack and statsmodels estimate the
# working correlation with slightly different divisors; imputation is random.
@pytest.mark.parametrize(
    ("name", "spec", "tolerance"),
    [
        ("linear", {"model": "linear", "outcomes": ["y"], **ADJUSTED}, 1e-8),
        ("linear_robust", {"model": "linear", "outcomes": ["y"], "robust": True, **ADJUSTED}, 1e-8),
        ("log", {"model": "linear", "outcomes": ["y"], "transform": "log", **ADJUSTED}, 1e-8),
        ("logistic", {"model": "logistic", "outcomes": ["event"], **ADJUSTED}, 1e-5),
        ("logistic_robust", {"model": "logistic", "outcomes": ["event"], "robust": True, **ADJUSTED}, 1e-5),
        ("cox", {"model": "cox", "outcomes": ["time"], "event": "event", **ADJUSTED}, 1e-5),
        ("mixed", {"model": "mixed", "outcomes": ["y"], **ADJUSTED}, 1e-3),
        ("mixed_robust", {"model": "mixed", "outcomes": ["y"], "robust": True, **ADJUSTED}, 1e-3),
        ("mixed_logistic", {"model": "mixed", "outcomes": ["event"], **ADJUSTED}, 1e-3),
        ("gee", {"model": "gee", "outcomes": ["y"], **ADJUSTED}, 0.01),
        ("gee_logistic", {"model": "gee", "outcomes": ["event"], **ADJUSTED}, 0.01),
        ("repeated", {"model": "repeated", "outcomes": ["marker"]}, 1e-3),
        ("repeated_gee", {"model": "repeated_gee", "outcomes": ["marker"]}, 0.01),
        ("subgroups", {"model": "subgroups", "outcomes": ["y"], "subgroups": ["group"]}, 1e-8),
        ("imputed", {"model": "linear", "outcomes": ["partial"], "covariates": ["age"], "imputations": 100}, 0.25),
    ],
)
def test_estimates_and_errors_against_r(name, spec, tolerance):
    (found,) = run(spec)
    effects, theirs = pd.DataFrame(found["effects"])[: len(R[name]["se"])], pd.DataFrame(R[name])
    estimate = effects.estimate if found["scale"] == "Difference" else np.log(effects.estimate)
    assert (abs(estimate - theirs.estimate) / theirs.se).max() < tolerance
    if name in SANDWICHES:  # R's have no correction for few clusters; test_clusters.py holds ours to its definition
        assert (effects.se / theirs.se).between(0.98, 1.1).all()
    else:
        assert (abs(effects.se - theirs.se) / theirs.se).max() < tolerance


def test_interaction_tests_against_r():
    by_group, by_site = run(
        {"model": "subgroups", "outcomes": ["y"], "subgroups": ["group", "age"]},
        {"model": "site_interaction", "outcomes": ["y"], **ADJUSTED},
    )
    assert list(by_group["tests"].values()) == pytest.approx(R["interaction_p"], rel=1e-8)
    assert f"likelihood ratio {R['site_ratio']:.2f}" in next(iter(by_site["tests"]))
    assert [each["estimate"] for each in by_site["effects"]] == pytest.approx(R["site_effects"], abs=0.005)


def test_rubins_rules_against_mice():
    case = R["pooling"]
    each = [
        fits.Fit(np.array(b), np.diag(v), case["complete_df"], {})
        for b, v in zip(case["estimates"], case["variances"], strict=True)
    ]
    fit = fits.pooled(each)
    assert np.r_[fit.estimates, np.sqrt(np.diag(fit.covariance)), fit.df] == pytest.approx(
        case["estimate"] + case["se"] + case["df"]
    )


def test_kaplan_meier_against_survival():
    design = load_design("chill")
    study = Study(design, read_cohort(design, DATA))
    x, y = description.kaplan_meier(study, study.patients, "time", "event").axes[0].lines[0].get_data()
    assert np.interp(R["survival"]["time"], x, y) == pytest.approx(R["survival"]["surv"])


@pytest.mark.parametrize(
    ("changes", "spec", "message"),
    [
        (
            {"event": (DATA.arm == "Hypothermia") & (DATA.age > 50)},
            {"model": "logistic", "outcomes": ["event"]},
            "separation",
        ),
        ({"age": 40}, {"model": "linear", "outcomes": ["y"], **ADJUSTED}, "'age' is constant"),
        (
            {"group": DATA.arm},
            {"model": "subgroups", "outcomes": ["y"], "subgroups": ["group"]},
            "no patient in some arm",
        ),
        (
            {},
            {"model": "rank", "outcomes": ["y"], "among": [{"column": "age", "at_least": 200}]},
            "an arm has no patient",
        ),
        ({"stratum": "One"}, {"model": "mixed", "outcomes": ["y"]}, "only one site"),
        (
            {"event": DATA.arm == "Hypothermia"},
            {"model": "cox", "outcomes": ["time"], "event": "event"},
            "did not converge",
        ),
        (
            {"age": DATA.age.astype(object).mask(DATA.id == 7, "5O")},
            {"model": "linear", "outcomes": ["age"]},
            "row 7.*not a number",
        ),
        ({}, {"model": "linear", "outcomes": ["tiem"]}, "did you mean 'time'"),
    ],
)
def test_a_failed_fit_says_why_gives_no_number_and_stops_nothing_else(changes, spec, message):
    failed, other = run(spec, {"model": "linear", "outcomes": ["free_days"]}, data=DATA.assign(**changes))
    assert pd.Series([failed["problem"]]).str.contains(message).all()
    assert (failed["effects"], other["problem"]) == ([], None)


def test_f_and_m_are_categories_and_a_missing_value_that_fails_a_rule_is_counted():
    data = DATA.assign(group=np.where(DATA.id % 3, "F", "M"))
    among = {"among": [{"column": "partial", "at_least": -99}]}
    plan = {"analyses": [{"name": "A", "model": "subgroups", "outcomes": ["event"], "subgroups": ["group"], **among}]}
    found = analyze("chill", data, overrides={"plan": plan}, looks_held=[])
    assert (len(found.further[0]["effects"]), found.further[0]["scale"]) == (2, "Odds ratio")
    assert f"because it is missing: {DATA.partial.isna().sum()}." in " ".join(found.notes)


def test_a_setting_that_its_model_would_ignore_is_refused():
    with pytest.raises(InputError, match="covariates does not apply to the model rank"):
        run({"model": "rank", "outcomes": ["y"], **ADJUSTED})


def test_chills_per_protocol_rules():
    cooled, usual = "Hypothermia", "Usual temperature"
    patients = pd.DataFrame(
        # arm, received, day of death, withdrew, blocks below 35 from the first that is; then whether, and where,
        # analysed
        [
            (cooled, cooled, None, None, 20, 1),
            (cooled, cooled, None, None, 19, None),
            (cooled, usual, None, None, 0, 0),
            (usual, usual, 2.2, None, 0, None),  # died at 52.8 hours
            (usual, usual, 2.25, None, 0, 0),
            (usual, usual, None, 9, 0, None),
        ],
        columns=["arm", "received", "death", "withdrawn", "cold", "expected"],
    ).assign(id=range(6), stratum="A", free_days=0)
    readings = [
        (p.id, 2 * block + half, 34.5 if 3 <= block < 3 + p.cold or not half else 35.0)
        for p in patients.itertuples()
        for block in range(30)
        for half in (0, 1)
    ]
    design = load_design("chill", {"data.times": "days"})
    study = Study(design, read_cohort(design, patients), pd.DataFrame(readings, columns=["id", "hours", "temperature"]))
    assert study.population("Per protocol").arm.to_dict() == patients.expected.dropna().to_dict()


def test_a_strong_factorial_interaction_brings_the_four_arm_comparison():
    rng, design = np.random.default_rng(0), load_design("prospect")
    design = load_design(design, {"plan": {"analyses": [design.plan.analyses[1].model_dump()]}})
    arm = np.arange(600) % 4
    for ratio, contrasts in ((1, 1), (2, 7)):
        days = 28 - np.minimum(rng.gamma(2, 5 / np.where(arm == 3, ratio, 1)), 28)
        data = pd.DataFrame({"id": range(600), "arm": np.array(design._arms())[arm], "died": 0, "free_days": days})
        (found,) = analyze(design, data, looks_held=[]).further
        assert len(found["effects"]) == contrasts
        assert found["effects"][0]["low"] < ratio < found["effects"][0]["high"]


def test_importing_and_the_design_report_load_no_regression_library():
    program = """
import importlib, pkgutil, sys, trialcore
assert not {"numba", "pandas", "statsmodels"} & set(sys.modules)
for module in pkgutil.walk_packages(trialcore.__path__, "trialcore."):
    if module.name.split(".")[1] in ("reporting", "designs", "simulation"):
        importlib.import_module(module.name)
assert not {"statsmodels", "lifelines", "distributed"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_stratified_comparison_of_means_against_the_mixed_model_that_it_stands_in_for():
    design, gaps = load_design("chill-2020", {"looks": [], "futility": None}), []
    for number in range(100):
        trial = sequential_replay(design, planned(design, 0.5), number)
        site, proned = np.divmod(trial.cohort.stratum, 2)
        y, x = np.maximum(trial.cohort.outcome - 28.0, 0), np.c_[np.ones(324), trial.cohort.arm, proned]
        with fits.guarded():
            fit = fits.mixed_linear(y, x, site)
        gaps.append(trial.looks["z"][0] - fit.estimates[1] / np.sqrt(fit.covariance[1, 1]))
    print(f"mean {np.mean(gaps):.3f}, root mean square {np.sqrt(np.mean(np.square(gaps))):.3f}")
    assert np.sqrt(np.mean(np.square(gaps))) < 0.15


def test_the_check_of_proportional_hazards_against_r():
    (found,) = run({"model": "cox", "outcomes": ["time"], "event": "event", **ADJUSTED})
    assert list(found["checks"].values())[1] == pytest.approx(R["proportional_p"]["treated"], rel=1e-5)
    two_terms = np.c_[DATA.group == "b", DATA.group == "c", DATA.arm == "Hypothermia", DATA.age].astype(float)
    checks = fits.cox(DATA.time.to_numpy(float), DATA.event.to_numpy(float), two_terms, 2).checks
    assert list(checks.values())[1] == pytest.approx(R["proportional_p"]["group"], rel=1e-5)


def test_a_rule_for_one_arm_or_level_applies_to_it_alone():
    arms = load_design("prospect")._arms()
    data = pd.DataFrame({"id": range(4), "arm": arms, "died": 0, "free_days": 5})
    for name, expected in {
        "Prone": [0, 1, 0, 1],
        "HFOV": [0, 0, 1, 1],
        "Supine/CMV": [1, 0, 0, 0],
        "Pron": None,
    }.items():
        flag = {"name": "flag", "any_of": [{"column": "free_days", "at_least": 1, "arm": name}]}
        design = load_design("prospect", {"plan": {"flags": [flag]}})
        study = Study(design, read_cohort(design, data))
        if expected:
            assert list(study.variable("flag")) == expected
        else:
            with pytest.raises(Problem, match="no arm is called 'Pron'"):
                study.variable("flag")
