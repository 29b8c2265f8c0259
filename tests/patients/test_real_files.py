"""Files as registries, REDCap, CDISC and the statistical packages really write them."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import ROOT, cure_in, derived, outcomes

from trialcore import InputError, analyze, check, derive, interim
from trialcore.patients.units import unit_named_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FOLDER = ROOT / "tests" / "cases" / "files"
SURVIVAL = FOLDER / "time-in-months" / "trial.yml"  # to a horizon of 365 days
MEANS = FOLDER / "no-id-column" / "trial.yml"


def effect(design, data, **settings):
    overrides = {f"data.{name}": value for name, value in settings.items()}
    (found,) = analyze(design, data, overrides=overrides).effects["Intention to treat"].values()
    return found.estimate


def times(table, cutoff=None, horizon=365, **settings):
    """Negative where they are censored."""
    if isinstance(table, dict):
        table = pd.DataFrame(table).assign(arm="New")
    overrides = {"data": settings, "endpoint.horizon": horizon, "follow_up_months": 24}
    listing = derive(SURVIVAL, table, cutoff=cutoff, overrides=overrides)
    return list(listing.time.where(listing.event == "yes", -listing.time))


def scores(table, **settings):
    listing = derive(MEANS, pd.DataFrame(table), overrides={"data": settings})
    return list(listing.outcome.astype(object).where(listing.status == "known", listing.status))


@pytest.mark.parametrize(
    ("name", "file", "count", "estimate"),
    [
        ("where-keeps-blank-flag", "patients.csv", 20, 2.7125),
        ("where-keeps-blank-flag", "second-reading.csv", 20, 2.7125),
        ("time-in-months", "patients.csv", 45, 0.6612),
        ("stata-date-formats", "patients.dta", 14, 1.5113),
        ("labelled-event-flag", "patients.dta", 32, 0.7885),
        ("redcap-outcome-at-one-event", "patients.csv", 20, 3.3),
        ("death-after-last-visit", "patients.csv", 23, 0.6260),
        ("no-id-column", "patients.csv", 30, -2.0733),
        ("event-column-named-death", "patients.csv", 26, 0.7954),
    ],
)
def test_a_case_gives_its_right_value(name, file, count, estimate):
    files = FOLDER / name / "trial.yml", FOLDER / name / file
    listing = derive(*files)
    assert ((listing.event == "yes").sum() if "event" in listing else len(listing)) == count
    assert effect(*files) == pytest.approx(estimate, abs=5e-5)


def test_the_first_of_repeated_events():
    files = FOLDER / "first-of-repeated-events/trial.yml", FOLDER / "first-of-repeated-events/patients.csv"
    with pytest.raises(InputError, match="is repeated") as refusal:
        analyze(*files)
    shuffled = pd.read_csv(files[1]).sample(frac=1, random_state=1)
    for data in (files[1], shuffled):
        assert effect(files[0], data, **cure_in(refusal.value)) == pytest.approx(0.9014, abs=5e-5)
    assert (derive(*files, overrides={"data.repeated_events": "first"}).event == "yes").sum() == 19


def test_an_event_on_the_cutoff_day():
    folder = FOLDER / "event-on-cutoff-day"
    design, table = folder / "trial.yml", pd.read_csv(folder / "patients.csv")
    assert (derive(design, table, cutoff="2031-07-08").event == "yes").sum() == 24

    def z(patients, **overrides):
        return interim(design, patients, cutoff="2031-07-08", overrides=overrides).to_dict()["statistics"]["z"]

    assert z(table) == pytest.approx(1.1443, abs=5e-5)
    assert z(table.assign(AVAL=table.AVAL - 1)) == z(table)
    assert z(table.assign(AVAL=(table.AVAL / 30.4375).round(2), AVALU="MONTHS")) == z(table)
    for column in ("AVAL", "days"):
        undated, mapped = table.drop(columns="ADT").rename(columns={"AVAL": column}), {"data.columns.time": column}
        with pytest.raises(InputError, match="may count the day of randomization as 1"):
            z(undated, **mapped)
        assert z(undated, **mapped, **{"data.time_units": {column: "study_days"}}) == z(table)


def test_ordinary_times_are_not_called_codes():
    folder = FOLDER / "ordinary-times-called-codes"
    assert not check(folder / "trial.yml", folder / "patients.csv").problems


FORMS = {
    "id": [1, 1, 1, 2, 2, 3, 4],
    "event": ["base", "w4", "w12", "base", "w12", "base", "base"],
    "arm": ["New", "", "", "Control", "", "New", ""],
    "site": ["A", "", "", "B", "", "A", "A"],
    "outcome": [1, 2, 3, 4, 5, 6, 7],
}


def test_one_who_never_came_to_the_chosen_event_stays_in_the_trial():
    with pytest.raises(InputError, match="row 6, column 'outcome': has no outcome"):
        scores(FORMS, where={"event": "w12"})
    assert scores(FORMS, where={"event": "w12"}, unknown="leave_out") == [3, 5, "left out"]
    assert scores(FORMS, where={"event": "w12", "site": "A"}, unknown="leave_out") == [3, "left out"]


def test_an_outcome_is_never_taken_from_another_event():
    once = FORMS | {"outcome": [1, None, None, None, 5, 6, None]}
    assert scores(once, where={"event": "w12"}, unknown="leave_out") == ["left out", 5, "left out"]


def test_a_death_counts_whichever_form_it_is_on():
    forms = {"id": [1, 1, 2, 2], "visit": ["base", "d7", "base", "d28"], "arm": ["New", "", "New", ""]}
    table = pd.DataFrame(forms | {"death_day": [None, 5, None, None], "free_days": [None, None, None, 20]})
    assert outcomes(derived(table, where={"visit": "d28"})[0]) == ["dead", 20]


def test_a_blank_flag_leaves_a_spell_out():
    spells = pd.DataFrame({"id": 1, "start": [0, 4, 9], "end": [2, 6, 12], "invasive": ["Y", "Y", ""]})
    patient = pd.DataFrame({"id": [1], "arm": "New", "died": 0})
    assert outcomes(derived(patient, spells, times="days", where={"invasive": "Y"})[0]) == [22]


def test_rows_with_no_identifier_are_not_patients_if_a_column_shows_repeats():
    table = {"name": np.repeat([f"P{n}" for n in range(12)], 2), "arm": np.repeat(["Control", "New"], 12), "outcome": 1}
    with pytest.raises(InputError, match="24 rows would each count as a patient, but it names 12"):
        scores(table)


def test_further_files_need_an_identifier_and_no_flag_is_suggested():
    patient = pd.DataFrame({"arm": ["New"], "died": 0, "ID30": 0})
    with pytest.raises(InputError, match="no column 'id'\n"):
        derived(patient, pd.DataFrame({"id": [1], "start": 0, "end": 2}), times="days")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ({"arm": ["New", "Control"], "event": 1, "time": [3, 9]}, "differs from an earlier row"),
        ({"arm": "New", "event": [1, 0], "time": [30, 9]}, "not from the last event"),
        ({"arm": "New", "event": [1, 1], "time": [30, None]}, "column 'time': has no time"),
    ],
)
def test_repeated_events_that_give_no_first(rows, said):
    with pytest.raises(InputError, match=said):
        times(pd.DataFrame(rows).assign(id=1), repeated_events="first")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *dict.fromkeys(["OS_MONTHS", "OSMonths", "pfs.mo", "fumos", "Overall Survival (Months)"], "months").items(),
        *dict.fromkeys(["futimeyrs", "t_years", "time_y", "years_to_death_5yr"], "years").items(),
        *{"time1_wks": "weeks", "hours_to_death": "hours", "time_h": "hours", "minutes": "minutes"}.items(),
        *dict.fromkeys(
            ["time", "y", "os_12_months", "time_1yr", "day28_time", "days_in_first_year", "mortality"]
        ).items(),
    ],
)
def test_the_unit_in_a_name(name, unit):
    assert unit_named_in(name, "days") == unit


def test_each_row_has_its_own_unit_and_the_design_may_not_contradict_it():
    table = {"event": 1, "time": [2, 2, 48], "time_unit": ["Weeks", "MONTH", "h"]}
    assert times(table) == [14, 60.875, 2]
    with pytest.raises(InputError, match=r"'Weeks' contradicts data\.time_units"):
        times(table, time_units={"time": "months"})


def test_a_code_is_noticed_before_it_is_converted():
    with pytest.raises(InputError, match="'999' is far from"):
        times({"event": [1, 1, 0, 0], "time": [2, 5, 11, 999]}, time_units={"time": "months"})


def test_a_unit_in_a_label_or_a_parameter(tmp_path):
    table = pd.DataFrame({"arm": ["New"], "event": 1, "time": 2})
    pyreadstat.write_dta(table, tmp_path / "p.dta", column_labels={"time": "Follow-up, in years"})
    with pytest.raises(InputError, match="by its label, 'time' is in years"):
        times(tmp_path / "p.dta")
    with pytest.raises(InputError, match="by PARAM, 'AVAL' is in months"):
        times({"event": [1], "AVAL": 2, "PARAM": "Survival (months)"}, columns={"time": "AVAL"})


def test_fractions_that_are_too_short_for_a_design_with_no_horizon():
    with pytest.raises(InputError, match="follow-up should reach 730 days"):
        times({"event": [1, 0] * 6, "time": np.arange(12) * 2.5 + 1}, horizon=None)


def test_short_times_at_an_early_look_are_days():
    table = {"randomized": "2021-03-01", "event": [1, 0] * 6, "time": [10, 30] * 6}
    assert times(table, cutoff="2021-03-31") == [10, -30] * 6
    with pytest.raises(InputError, match="follow-up should reach 365 days"):
        times(table, cutoff="2022-09-30")


def test_units_of_free_days_and_visits():
    patients = pd.DataFrame({"id": [1, 2], "arm": "New", "death_day": [None, 120]})
    spells = pd.DataFrame({"id": [1], "start": 0, "end": 72})
    listing, _ = derived(patients, spells, times="days", time_units={"death_day": "hours", "end": "hours"})
    assert (outcomes(listing), listing.death_day[1]) == ([25, "dead"], 5)
    visits = pd.DataFrame({"id": [1], "day": 2})
    found = check(MEANS, patients.assign(outcome=1), visits=visits, overrides={"data.columns.hours": "day"})
    assert any("'day' is in days, and not in hours" in each.kind for each in found.problems)


def test_an_outcome_in_several_units():
    with pytest.raises(InputError, match="several units"):
        scores({"arm": "New", "outcome": [5.2, 94], "outcome_unit": ["mmol/L", "mg/dL"]})


_DAYS, _SECONDS = (date(2021, 3, 4) - date(1960, 1, 1)).days, 8.5 * 3600
_SPSS_DAYS = (date(2021, 3, 4) - date(1582, 10, 14)).days


@pytest.mark.parametrize(
    ("kind", "display", "start", "per_day"),
    [
        *[("dta", each, _DAYS, 1) for each in ("%td", "%tdDD/NN/CCYY", "%dM_d,_CY", "%-tdMon_dd,_CCYY")],
        *[
            ("dta", each, 1000 * (_DAYS * 86_400 + _SECONDS), 86_400_000)
            for each in ("%tc", "%tCMonth_dd,_CCYY_HH:MM", "%tcHH:MM")
        ],
        *[("xport", each, _DAYS, 1) for each in ("DATE11", "YYMMDD10", "WORDDATE18", "E8601DA10", "MONYY7")],
        *[("xport", each, _DAYS * 86_400 + _SECONDS, 86_400) for each in ("DATETIME16", "E8601DT19", "DTDATE9")],
        *[("sav", each, _SPSS_DAYS * 86_400, 86_400) for each in ("DATE9", "ADATE10", "DATETIME22.1")],
    ],
)
def test_a_date_is_known_by_the_kind_of_its_format(tmp_path, kind, display, start, per_day):
    table = pd.DataFrame({"arm": "New", "entered": float(start), "died_on": [start + 9.0 * per_day, None]})
    formats = dict.fromkeys(["entered", "died_on"], display)
    getattr(pyreadstat, f"write_{kind}")(table, file := tmp_path / "p", variable_format=formats)
    columns = {"randomized": "entered", "death": "died_on"}
    assert times(file, "2021-03-24T08:30", columns=columns) == [9, -20]


def test_a_month_is_not_a_date_nor_a_number_of_days(tmp_path):
    table = pd.DataFrame({"arm": ["New"], "randomized": 734.0, "event": 1, "time": 3})
    pyreadstat.write_dta(table, tmp_path / "p", variable_format={"randomized": "%tm"})
    with pytest.raises(InputError, match=r"'2021m3' is not a full date$"):
        times(tmp_path / "p")


def test_a_time_of_day_beside_a_date(tmp_path):
    table = pd.DataFrame({"arm": ["New"], "RANDDT": date(2021, 3, 4), "RANDTM": 6 * 3600.0})
    table["DTHDTM"] = datetime(2021, 3, 6, 18)
    pyreadstat.write_xport(table, tmp_path / "p", variable_format={"RANDTM": "E8601TM8"})
    assert times(tmp_path / "p", columns={"randomized": "RANDDT", "death": "DTHDTM"}) == [2.5]


def test_milliseconds_are_never_read_as_days():
    table = {"randomized": [1.9e12] * 2, "death": [1.9e12 + 9 * 86_400_000, None]}
    settings = {"confirmed": ["event_is_death"]}
    with pytest.raises(InputError, match="seconds or milliseconds") as refusal:
        times(table, **settings)
    assert not cure_in(refusal.value)
    with pytest.raises(InputError, match="too large to be days"):
        times(table, times="days", **settings)
    assert times(table, times="days", time_units=dict.fromkeys(table, "milliseconds"), **settings) == [9, -365]


def labelled(tmp_path, labels, name="event"):
    table = pd.DataFrame({"arm": "New", name: [0, 1], "time": [400, 9]})
    pyreadstat.write_dta(table, tmp_path / "p.dta", variable_value_labels={name: dict(enumerate(labels))})
    return tmp_path / "p.dta"


@pytest.mark.parametrize(
    "labels",
    [
        ("Censored", "Event"),
        ("No relapse", "Relapse"),
        ("Alive at last contact", "Died in follow-up"),
        ("Event-free", "MI"),
    ],
)
def test_a_labelled_flag(tmp_path, labels):
    assert times(labelled(tmp_path, labels)) == [-365, 9]


def test_labels_overrule_a_flags_codes(tmp_path):
    assert times(labelled(tmp_path, ("Event", "Censored"), "CNSR"), columns={"event": "CNSR"}) == [-365, -9]
    for labels in (("Not censored", "Censored"), ("Relapse", "No relapse"), ("Home", "Hospital")):
        with pytest.raises(InputError, match="is not yes or no"):
            times(labelled(tmp_path, labels))


def test_a_label_of_death_is_not_a_good_outcome_unasked(tmp_path):
    file, fields = labelled(tmp_path, ("Alive", "Dead"), "outcome"), {"arms.1.name": "New"}
    assert list(derive("binary", file, overrides=fields | {"endpoint.better": "lower"}).outcome) == ["no", "yes"]
    with pytest.raises(InputError, match="marks the dead"):
        derive("binary", file, overrides=fields | {"endpoint.better": "higher"})


@pytest.mark.parametrize("flag", [{}, {"died": [1, 1, 0, 0]}])
def test_a_death_after_the_last_visit_in_free_days(flag):
    table = {"id": range(4), "arm": "New", "seen": [7, 7, 28, 7], "death_day": [20, 40, None, None], **flag}
    patients = pd.DataFrame(table).assign(free_days=[0, 12, 20, None])
    listing, _ = derived(patients, columns={"last_day": "seen"}, unknown="leave_out")
    assert outcomes(listing) == ["dead", 12, 20, "left out"]
    with pytest.raises(InputError, match="contradicts the time of death"):
        derived(patients.assign(seen=[27, 7, 28, 7]), columns={"last_day": "seen"}, unknown="leave_out")


def test_a_dry_run_is_one_error_and_its_title_cures_it(tmp_path):
    days = pd.date_range(date.today(), periods=66).date
    table = pd.DataFrame({"id": range(66), "arm": "New", "randomized": days, "died": 0, "free_days": 9})
    with pytest.raises(InputError, match="put the word Simulated above") as refusal:
        derived(table)
    assert len(str(refusal.value).splitlines()) == 2
    (tmp_path / "p.csv").write_text("Simulated\n" + table.to_csv(index=False), encoding="utf-8")
    assert outcomes(derived(tmp_path / "p.csv")[0]) == [9] * 66
