"""In a time to a good event the dead are never censored: in the primary analysis, at a look, in a plan or in `fit`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import case

from trialcore import InputError, analyze, check, derive, fit, interim, load_design
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.analysis.study import Study
from trialcore.designs.describing import monitoring_plan
from trialcore.patients.cohort import read_cohort
from trialcore.reporting.real import description

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DESIGN, FOLDER = case("decisions/death-censored-recovery")
DATA = pd.read_csv(FOLDER / "patients.csv")
DEAD = DATA.died == "yes"
NO_HORIZON = {"endpoint.horizon": None, "assumptions.risk": None, "assumptions.median_months": 1, "follow_up_months": 1}
# Recovered; died; recovered and then died; still unwell; and a death after the cut-off, which is day 20.
LOOK = pd.DataFrame(
    {
        "id": range(5),
        "arm": list("CTCTC"),
        "randomized": [0, 5, 6, 8, 10],
        "event": [1, 0, 1, 0, 0],
        "time": [4, 2, 3, 12, 15],
        "death_day": [None, 2, 9, None, 15],
    }
)


def ratio(data=DATA, **fields):
    return analyze(DESIGN, data, overrides=fields).effects["Intention to treat"]["T against C"].estimate


def by_cox(time):
    model = sm.PHReg(time, 1.0 * (DATA[["arm"]] == "T"), DATA.event == "yes", ties="efron")
    return pytest.approx(np.exp(model.fit().params[0]), rel=1e-6)


AT_RISK, CENSORED = by_cox(DATA.time.mask(DEAD, 28)), by_cox(DATA.time)


def test_a_drug_that_kills_does_not_win_unless_the_protocol_censors_deaths():
    assert ratio() == AT_RISK
    assert not analyze(DESIGN, DATA).success
    assert ratio(**{"data.death_before_event": "censored"}) == CENSORED


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        ({"death_day": DATA.time.where(DEAD)}, {}),
        ({"death_day": DATA.time.where(DEAD), "time": DATA.time.mask(DEAD)}, {}),
        ({"randomized": "2021-03-01", "death": ("2021-03-0" + (DATA.time + 1).astype(str)).where(DEAD)}, {}),
        ({"DTHFL": np.where(DEAD, "Y", "")}, {"data.columns.died": "DTHFL"}),
        ({"event": DATA.event.mask(DEAD, "dead")}, {}),
        ({"event": 1 * (DATA.event == "yes") + 2 * DEAD}, {"data.values": {"event": {0: "no", 1: "yes", 2: "dead"}}}),
        ({"died": DEAD | (DATA.id % 3 == 0) & (DATA.event == "yes")}, {}),  # some died after they recovered
        ({"died": DEAD}, NO_HORIZON),
    ],
)
def test_deaths_by_any_role(columns, fields):
    assert ratio(DATA.drop(columns="died").assign(**columns), **fields) == AT_RISK


def test_early_censoring_with_no_vital_status_is_refused():
    bare = DATA.drop(columns="died")
    assert not check(DESIGN, bare).ok
    with pytest.raises(
        InputError, match=r"(?s)no vital status.*confirmed: \[censored_alive\].*columns: \{died: dead\}"
    ):
        ratio(bare.assign(dead=DEAD))
    assert ratio(bare.assign(dead=DEAD), **{"data.columns.died": "dead"}) == AT_RISK
    assert ratio(bare, **{"data.confirmed": "censored_alive"}) == CENSORED
    assert ratio(bare.assign(time=DATA.time.mask(DEAD, 28))) == AT_RISK
    with pytest.raises(InputError, match="no vital status"):
        ratio(DATA.assign(died=DATA.died.mask(DATA.index == DEAD.idxmax())))


def test_recovery_after_death_is_refused():
    with pytest.raises(InputError, match="row 3, column 'event': '1' is an event after the patient's death"):
        derive(DESIGN, LOOK.assign(death_day=[None, 2, 1, None, 15]), overrides={"data.times": "days"})


def test_at_a_look_the_dead_are_at_risk_to_the_cutoff_and_are_not_forecast():
    design = load_design(DESIGN, {"data.times": "days"})
    patients = read_cohort(design, LOOK, cutoff=20, interim=True).patients
    assert list(patients.outcome) == pytest.approx([4, -15, 3, -12, -10])
    questions = ByEndpoint(monitoring_plan(design))
    assert list(questions.at_cut(patients, patients, {}).pending) == [False, False, False, True, True]
    flagged = read_cohort(design, LOOK.assign(died=[0, 1, 1, 0, 1], death_day=None), cutoff=20, interim=True).patients
    assert list(questions.at_cut(flagged, flagged, {}).pending) == [False, False, False, True, True]


def test_with_no_cutoff_the_dead_are_at_risk_to_the_latest_contact():
    design = load_design(DESIGN, {"data.times": "days"})
    assert list(read_cohort(design, LOOK, interim=True).patients.outcome) == pytest.approx([4, -20, 3, -12, -15])
    assert list(read_cohort(design, LOOK).patients.outcome) == pytest.approx([4, -28, 3, -12, -28])
    endless = load_design(design, NO_HORIZON)
    assert list(read_cohort(endless, LOOK).patients.outcome) == pytest.approx([4, -20, 3, -12, -15])
    with pytest.raises(InputError, match="Give --cutoff"):
        interim(design, LOOK.drop(columns="randomized"))


def test_a_pilots_deaths_count_as_time_without_the_event():
    pilot = DATA[DATA.arm == "T"].drop(columns="arm")
    days = pilot.time.mask(DEAD, 28).sum()
    assert fit(DESIGN, pilot).assumptions.hazard_per_month == pytest.approx(103 / days * 365.25 / 12, rel=1e-5)


SECONDARY = DATA.rename(columns={"event": "home", "time": "stay"}).assign(outcome=DATA.id % 2)
BINARY, COX = case("decisions/missing-outcome-vanishes")[0], {"name": "Home", "model": "cox", "outcomes": ["stay"]}


def in_plan(data=SECONDARY, settings=None, **spec):
    fields = {"plan.analyses": [COX | spec], "data": {"arm_labels": {"C": "Control", "T": "New"}, **(settings or {})}}
    (entry,) = analyze(BINARY, data, overrides=fields, looks_held=[]).further
    return entry["problem"] or entry["effects"][0]["estimate"]


def test_a_plan_asks_whether_its_event_is_good():
    assert "add 'better: shorter'" in in_plan(event="home")
    assert in_plan(event="home", better="shorter") == AT_RISK
    assert in_plan(event="home", better="longer") == CENSORED
    assert in_plan(settings={"death_before_event": "censored"}, event="home") == CENSORED
    assert "47 of these patients died" in in_plan()
    assert not isinstance(in_plan(among=[{"column": "died", "equals": "no"}]), str)


def test_a_plan_refuses_early_censoring_with_no_vital_status():
    bare = SECONDARY.drop(columns="died")
    assert "47 patients are censored early" in in_plan(bare, event="home", better="shorter")
    assert in_plan(bare, {"confirmed": "censored_alive"}, event="home", better="shorter") == CENSORED


def test_a_curve_ends_at_the_share_who_never_had_the_event():
    design = load_design(BINARY, {"data.arm_labels": {"C": "Control", "T": "New"}})
    study = Study(design, read_cohort(design, SECONDARY))
    lines = description.kaplan_meier(study, study.patients, "stay", "home", "shorter").axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([15 / 150, 47 / 150])
