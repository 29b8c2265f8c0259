"""Whom a plan's analyses are about: rules on levels, patients with no primary outcome, and concurrent controls."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import TRIAL, case, written_by

from trialcore import analyze, load_design
from trialcore.analysis.plan.imputation import imputed
from trialcore.analysis.plan.run import run_plan
from trialcore.analysis.study import Problem, Study
from trialcore.patients.cohort import read_cohort
from trialcore.reporting.real import final, planned


def case_of(name):
    design, folder = case(f"decisions/{name}")
    return design, pd.read_csv(folder / "patients.csv")


def study_of(design, data, fields=(), visits=None):
    loaded = load_design(design, fields)
    return Study(loaded, read_cohort(loaded, data), visits)


def test_a_rule_on_an_ordinal_outcome_uses_the_levels_own_values():
    design, data = case_of("ordinal-rule-reversed")
    assert analyze(design, data).further[0]["effects"][0]["estimate"] == pytest.approx(2.5)
    means = data.groupby("arm").outcome.mean()
    plan = [{"name": model, "model": model, "outcomes": ["outcome"]} for model in ("linear", "rank")]
    linear, rank = (each["effects"][0] for each in analyze(design, data, overrides={"plan.analyses": plan}).further)
    assert linear["estimate"] == pytest.approx(means["T"] - means["C"])
    assert linear["estimate"] < 0 < rank["estimate"] - 0.5


@pytest.mark.parametrize(
    ("levels", "rule", "right"),
    [
        ([3, 2, 1], {"equals": "1"}, [0, 0, 1]),
        ([1, 2, 3], {"at_least": 2}, [0, 1, 1]),
        ([9, 0, 1], {"at_most": 1}, [0, 1, 1]),
        (["Dead", "Ward", "Home"], {"equals": "home"}, [0, 0, 1]),
        (["Dead", "Ward", "Home"], {"column": "outcome.position", "at_least": 1}, [0, 1, 1]),
        (["Dead", "Ward", "Home"], {"at_least": 1}, "not all numbers"),
        (["Dead", "Ward", "Home"], {"equals": "1"}, "is no level"),
    ],
)
def test_rules_on_levels(levels, rule, right):
    fields = {"endpoint.levels": list(map(str, levels)), "assumptions.probabilities": [0.2, 0.3, 0.5]}
    fields |= {"endpoint.name": "state", "endpoint.short": "State"}
    fields["plan.flags"] = [{"name": "good", "any_of": [{"column": "outcome"} | rule]}]
    data = pd.DataFrame({"id": range(3), "arm": "C", "outcome": levels})
    study = study_of(case_of("ordinal-rule-reversed")[0], data, fields)
    if isinstance(right, str):
        with pytest.raises(Problem, match=right):
            study.variable("good")
    else:
        assert list(study.variable("good")) == right


def test_patients_with_no_primary_outcome_stay_in_every_other_analysis():
    design, data = case_of("missing-outcome-vanishes")
    bleeding, filled = analyze(design, data, looks_held=[]).further
    assert (bleeding["n"], bleeding["checks"]["Events"], filled["n"]) == (200, 29, 200)
    assert "imputed for 20 of the 200" in filled["notes"][0]
    study = study_of(design, data, {"plan.analyses": [{"name": "Baseline", "model": "table", "outcomes": ["age"]}]})
    page = written_by(planned.planned_analyses, study.design, study, analyze(study.design, data, looks_held=[]))
    assert list(page.tables[-1].columns[1:3]) == ["Control (n = 100)", "New (n = 100)"]


def test_a_missing_time_to_an_event_is_imputed():
    design, data = case_of("death-censored-recovery")
    data.loc[data.index[data.died == "no"][::12][:20], ["event", "time"]] = None
    cox = {"name": "Cox", "model": "cox", "outcomes": ["time"]}
    fields = {"data.unknown": "leave_out", "plan.analyses": [cox, cox | {"imputations": 10}]}
    complete, filled = analyze(design, data, overrides=fields).further
    assert [(each["n"], each["n_missing"]) for each in (complete, filled)] == [(280, 20), (300, 0)]
    assert filled["effects"][0]["estimate"] == pytest.approx(complete["effects"][0]["estimate"], rel=0.05)


def test_a_survivor_is_not_imputed_the_score_of_a_death():
    data = pd.DataFrame({"id": range(80), "arm": ["Usual", "New"] * 40, "died": np.arange(80) < 40})
    data["free_days"] = np.where(data.died, 0, 20.0)
    data.loc[(data.arm == "New") & (data.id > 60), "free_days"] = None
    plan = [{"name": "A", "model": "linear", "outcomes": ["free_days"], "imputations": 5}]
    (found,) = run_plan(study_of(TRIAL, data, {"data.unknown": "leave_out", "plan.analyses": plan}))
    assert found["effects"][0]["estimate"] == pytest.approx(0, abs=1e-9)


def test_patients_with_the_same_predictors_draw_on_all_their_like():
    arm = np.repeat([0.0, 1.0], 300)
    y = np.tile(np.arange(300.0), 2) + 1000 * arm
    lacking = np.arange(600) % 3 == 0
    copies = np.array([each.y for each in imputed(pd.DataFrame({"y": np.where(lacking, np.nan, y), "x": arm}), 400, 1)])
    means = copies[:, lacking & (arm == 1)].mean(axis=1)
    donors = y[~lacking & (arm == 1)]
    assert means.mean() == pytest.approx(donors.mean(), abs=4 * means.std() / 20)
    # A proper imputation varies by the error of the donors' mean as well as by that of the draws.
    assert means.var() > 0.8 * donors.var() * (1 / 100 + 1 / 200)


def test_patterns_of_death_under_any_endpoint():
    design, data = case_of("missing-outcome-vanishes")
    rng = np.random.default_rng(0)
    visits = pd.DataFrame({"id": [*data.id] * 2, "hours": np.repeat([0, 24], 200), "sofa": rng.normal(size=400)})
    plan = {"plan.analyses": [{"name": "A", "model": "repeated_gee", "outcomes": ["sofa"], "death_patterns": [7]}]}
    assert "need each death's day" in run_plan(study_of(design, data, plan, visits))[0]["problem"]
    (found,) = run_plan(study_of(design, data.assign(death_day=np.where(data.id <= 40, 5, np.nan)), plan, visits))
    assert "Died after day 0, by day 7: any difference over hours 0 to 24 (n = 40)" in found["tests"]


def test_a_platforms_plan_uses_concurrent_controls():
    (found,) = analyze(*case_of("platform-plan-controls")).further
    assert [each["estimate"] for each in found["effects"]] == pytest.approx([0, 0], abs=1e-9)
    assert (found["n"], [each["n"] for each in found["effects"]]) == (400, [200, 200])


MODELS = [
    {"model": "rank"},
    {"model": "linear", "covariates": ["age"]},
    {"model": "logistic", "outcomes": ["bled"]},
    {"model": "cox", "outcomes": ["age"], "event": "bled", "better": "longer"},
    {"model": "mixed"},
    {"model": "gee"},
    {"model": "site_interaction"},
    {"model": "subgroups", "subgroups": ["bled"]},
    {"model": "repeated", "outcomes": ["sofa"]},
    {"model": "repeated_gee", "outcomes": ["sofa"]},
]


@pytest.mark.parametrize("spec", MODELS, ids=lambda spec: spec["model"])
def test_every_model_of_an_arm_that_closed_is_that_of_its_own_two_arm_trial(spec):
    rng, n, design = np.random.default_rng(0), 180, case_of("platform-plan-controls")[0]
    data = pd.DataFrame({"id": range(n), "arm": [*"CAB" * 40, *"CB" * 30], "site": rng.integers(8, size=n)})
    data = data.assign(outcome=rng.normal(data.id / 50), age=rng.uniform(20, 80, n), bled=rng.integers(2, size=n))
    visits = pd.DataFrame({"id": [*range(n)] * 2, "hours": np.repeat([0, 24], n), "sofa": rng.normal(size=2 * n)})
    arms = [{"name": "C", "control": True}, {"name": "A"}, {"name": "B"}]
    plan = {"plan": {"site": "site", "analyses": [{"name": "X", "outcomes": ["outcome"]} | spec]}}
    study = study_of(design, data, plan | {"arms": arms}, visits)
    study.concurrent = {1: data.id < 120, 2: data.id >= 0}
    own = data[(data.id < 120) & (data.arm != "B")]
    pair = plan | {"arms": arms[:2], "scenarios": [{"name": "P", "means": [0, 1]}]}
    (found,), (alone,) = run_plan(study), run_plan(study_of(design, own, pair, visits[visits.id.isin(own.id)]))

    def numbers(entry, named=""):
        effects = [each["estimate"] for each in entry["effects"] if named in each["term"]]
        return effects + [p for test, p in entry.get("tests", {}).items() if named in test]

    assert numbers(alone)
    assert numbers(found, "A against C") == pytest.approx(numbers(alone))
    assert numbers(found, "B against C")


def test_a_report_describes_each_arm_beside_its_concurrent_controls():
    design, data = case_of("platform-plan-controls")
    data = data.sample(frac=1, random_state=0)
    fields = {"plan.analyses": [{"name": kind, "model": kind, "outcomes": ["outcome"]} for kind in ("table", "box")]}
    result = final.restored(json.dumps(analyze(design, data, overrides=fields).to_dict()))
    study = study_of(design, data, fields)
    page = written_by(planned.planned_analyses, study.design, study, result)
    for table, arm in zip(page.tables[1:], "AB", strict=True):
        assert list(table.columns[1:3]) == ["C (n = 100)", f"{arm} (n = 100)"]
        assert table.iloc[0, 1] == table.iloc[0, 2]
    assert len(page.figures) == 2
