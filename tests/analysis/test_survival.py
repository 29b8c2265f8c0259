"""Times to an event: who is censored, and when no curve can be drawn."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from general_designs import from_r
from helpers import case, cli, prose

import trialcore
from trialcore import load_design
from trialcore.analysis.plan import survival
from trialcore.analysis.study import Study
from trialcore.patients.cohort import read_cohort
from trialcore.reporting.real import description

DESIGN, FOLDER = case("withdrawals-not-censored")
analyze = partial(trialcore.analyze, looks_held=[])


def study_of(data, episodes=None, **changes):
    design = load_design(DESIGN, changes)
    return Study(design, read_cohort(design, data, episodes))


def curves(study):
    patients = study.patients_of(study.plan.analyses[0])
    return [line.get_data() for line in description.kaplan_meier(study, patients, "days_alive", "died").axes[0].lines]


def times(study, outcome):
    patients = study.patients_of(study.plan.analyses[0])
    return list(zip(*survival.time_and_event(study, patients, outcome, None), strict=True))


@pytest.mark.parametrize("unknown", ["refuse", "zero", "leave_out"])
def test_withdrawals_are_censored_whatever_becomes_of_their_score(unknown):
    data = pd.read_csv(FOLDER / "patients.csv")
    if unknown != "refuse":
        data.loc[data.withdrawn.notna(), "free_days"] = np.nan
    (cox,) = analyze(DESIGN, data, overrides={"data.unknown": unknown}).further
    assert cox["effects"][0]["estimate"] == pytest.approx(0.5319, abs=5e-5)
    assert [y[-1] for _, y in curves(study_of(data, **{"data.unknown": unknown}))] == pytest.approx([1 / 3, 0.6])


def test_the_veteran_trial_against_r():
    theirs = from_r("veteran.R", None)
    data = pd.DataFrame(theirs["patients"])
    data = data.assign(
        id=data.index,
        arm=data.trt.map({1: "Usual", 2: "New"}),
        death_day=data.time.where(data.status == 1),
        withdrawn=data.time.where(data.status == 0),
        free_days=0,
    )
    assert (data.withdrawn < 365).sum() == 9
    cox = {"name": "Survival", "model": "cox", "outcomes": ["days_alive"]}
    changes = {"endpoint.horizon": 365, "plan.analyses": [cox, cox | {"covariates": ["karno", "celltype"]}]}
    for name, found in zip(("plain", "adjusted"), analyze(DESIGN, data, overrides=changes).further, strict=True):
        assert [found["effects"][0][key] for key in ("estimate", "se")] == pytest.approx(theirs[name], abs=1e-6)
    for (x, y), curve in zip(curves(study_of(data, **changes)), theirs["curves"], strict=True):
        assert (list(x[1:]), list(y[1:])) == (curve["time"], pytest.approx(curve["surv"]))


def test_deaths_with_no_day_give_no_curve_and_the_reason(tmp_path):
    design, folder = case("survival-curve-drops-untimed-deaths")
    done = cli("analyze", design, folder / "patients.csv", "-o", tmp_path, "--json", "--looks-held", "none")
    assert "no curve of days_alive is drawn" in " ".join(json.loads(done.stdout)["notes"])
    text = prose(next(tmp_path.glob("html/reports/*/final.html")))
    assert "not drawn, because the time of the event 'died' is missing for 3" in text
    assert "Kaplan-Meier curves of" not in text


@pytest.mark.parametrize(
    ("outcome", "lost", "words"), [("days_alive", 1, "missing for 1"), ("death_day", 0, "censored")]
)
def test_a_cox_model_drops_neither_the_dead_nor_the_living(outcome, lost, words):
    data = pd.read_csv(FOLDER / "patients.csv").eval("died = death_day > 0")
    data.loc[data.index[data.died][:lost], "death_day"] = np.nan
    (cox,) = analyze(DESIGN, data, overrides={"plan.analyses.1.outcomes": [outcome]}).further
    assert words in cox["problem"]


@pytest.mark.parametrize("unknown", ["prorate", "zero", "leave_out"])
def test_other_derived_times_end_when_the_patient_does(unknown):
    data = pd.DataFrame(
        {
            "id": range(5),
            "arm": "New",
            "death_day": [None, None, None, 3, 40],
            "withdrawn": [None, 14, 10, None, None],
            "icu_free": [20, 20, 0, None, 0],
        }
    )
    episodes = pd.DataFrame({"id": range(5), "start": 0, "end": [6, 4, None, 3, 2]})
    study = study_of(data, episodes, **{"data.unknown": unknown})
    assert np.round(times(study, "days_on_support"), 2).tolist() == [[6, 1], [4, 1], [10, 0], [28, 0], [2, 1]]
    assert times(study, "hours_alive") == [(672, 0), (336, 0), (240, 0), (72, 1), (672, 0)]
    assert times(study, "days_not_free.icu_free") == [(8, 1), (8, 1), (10, 0), (28, 0), (28, 0)]


def test_a_survivor_with_no_score_still_counts_as_alive():
    data = pd.read_csv(FOLDER / "patients.csv").drop(columns="withdrawn")
    plan = [{"name": "A", "model": m, "outcomes": [y]} for m, y in (("cox", "days_alive"), ("logistic", "died"))]
    changes = {"data.unknown": "leave_out", "plan.analyses": plan}
    whole = analyze(DESIGN, data, overrides=changes)
    data.loc[data.index[data.death_day.isna()][:2], "free_days"] = np.nan
    found = analyze(DESIGN, data, overrides=changes)
    assert found.further == whole.further
    assert "Survivors left out for want of a score, by arm: Usual, 2; New, 0." in found.notes[-1]
