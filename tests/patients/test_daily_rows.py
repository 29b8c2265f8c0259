"""Rows that are days: gaps, several columns of status, and what they may contradict."""

import numpy as np
import pandas as pd
import pytest
from helpers import TRIAL, cure_in, derived, outcomes

from trialcore import InputError, interim

ALIVE = pd.DataFrame({"id": [1], "arm": "New", "died": "no"})


def days(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(id=1, day=frame.index + 1)


def by_hand(columns, rule):
    """Free days as the manual words them, or "left out"."""
    states = []
    for cells in columns:
        filled, last = [], "?"
        for cell in [*cells, *[""] * (28 - len(cells))]:
            last = cell or {"unknown": "?", "free": "no", "as_before": last}[rule]
            filled.append(last)
        states.append(filled)
    each_day = ["yes" if "yes" in day else "?" if "?" in day else "no" for day in zip(*states, strict=True)]
    return "left out" if "?" in each_day else each_day.count("no")


@pytest.mark.parametrize("rule", ["unknown", "free", "as_before"])
def test_gaps_are_filled_column_by_column_and_an_unknown_never(rule):
    rng, frames, right = np.random.default_rng(5), [], []
    for patient in range(200):
        chances = np.array([10, 20, rng.choice([0, 8]), rng.choice([0, 0, 1])])
        vent, ecmo = rng.choice(["yes", "no", "", "?"], (2, rng.choice([3, 28])), p=chances / chances.sum()).tolist()
        frames.append(days(vent=vent, ecmo=ecmo).assign(id=patient))
        right.append(by_hand([vent, ecmo], rule))
    patients = pd.DataFrame({"id": range(200), "arm": "New", "died": "no"})
    settings = {"unrecorded_days": rule, "unknown": "leave_out", "definition": "free_calendar_days"}
    assert outcomes(derived(patients, pd.concat(frames), columns={"status": ["vent", "ecmo"]}, **settings)[0]) == right
    assert "left out" in right and len(set(right)) > 5


def test_a_flag_of_death_that_turns_gives_the_day():
    rows = days(vent=[1, 1, 0, 0], died=[0, 0, 1, 1])
    for files in ((rows.assign(arm="New"),), (ALIVE.drop(columns="died"), rows)):
        listing, warned = derived(*files)
        assert (outcomes(listing), listing.death_day[0]) == (["dead"], 3)
        assert "'died' changes from day to day" in warned
    with pytest.raises(InputError, match="contradicts the time of death"):
        derived(ALIVE, rows)
    with pytest.raises(InputError, match="after a day on which the patient is dead"):
        derived(days(vent=[1, 1, 0], died=[0, 1, 0]).assign(arm="New"))


def test_unchecked_boxes_on_another_forms_row_are_no_day():
    export = pd.concat([ALIVE.assign(box=0), days(box=[1, 1, *[0] * 26])])
    assert outcomes(derived(export, columns={"status": "box"})[0]) == [26]
    with pytest.raises(InputError, match="column 'day': is missing"):
        derived(pd.concat([ALIVE.assign(box=1), days(box=[0] * 28)]), columns={"status": "box"})


@pytest.mark.parametrize(
    ("patient", "beside", "warning"),
    [
        ({}, {}, None),
        ({"died": "yes", "death_day": 28}, {}, None),
        ({"died": "yes", "death_day": 5}, {}, "daily status comes after the patient file has them dead"),
        ({"died": "yes"}, {}, "daily status comes after the patient file has them dead"),
        ({}, {"arm": "new"}, None),
        ({}, {"arm": "Usual"}, "is not the patient file's"),
        ({"randomized": "2021-03-01"}, {"date": pd.date_range("2021-03-01", periods=28)}, None),
        ({"randomized": "2021-03-01"}, {"date": "illegible"}, None),
        (
            {"randomized": "2021-03-01"},
            {"date": pd.date_range("2021-04-01", periods=28)},
            "two days or more from 'day'",
        ),
    ],
)
def test_days_against_the_rest(patient, beside, warning):
    files, columns = (ALIVE.assign(**patient), days(vent=[1, *[0] * 27], **beside)), {"status": "vent"}
    if warning is None:
        assert not derived(*files, columns=columns)[1]
        return
    with pytest.raises(InputError, match=warning) as refusal:
        derived(*files, columns=columns)
    listing, warned = derived(*files, columns=columns, **cure_in(refusal.value))
    assert (outcomes(listing), listing.arm[0]) == (["dead" if "died" in patient else 27], "New")
    assert warning in warned


def test_a_survivor_with_no_row_is_asked_about():
    both = pd.concat([ALIVE, ALIVE.assign(id=2)])
    with pytest.raises(InputError, match="row 2, column 'id': '2' is a survivor with no row"):
        derived(both, days(vent=[0]), unrecorded_days="free")
    listing, warned = derived(both, days(vent=[0]), unrecorded_days="free", no_episodes="never_on_support")
    assert outcomes(listing) == [28, 28]
    assert "score every day free: 1 (row 2)" in warned


def test_days_to_come_are_not_filled_at_an_undated_look():
    with pytest.raises(InputError, match="may still be in follow-up"):
        interim(TRIAL, ALIVE, episodes=days(vent=[1, 0]), overrides={"data.unrecorded_days": "as_before"})


@pytest.mark.parametrize("row", ["1,New,2,deda", "1,New,two,dead"])
def test_a_bad_daily_cell_is_the_only_cause_given(tmp_path, row):
    (path := tmp_path / "patients.csv").write_text(f"id,arm,day,status\n1,New,1,yes\n{row}\n")
    with pytest.raises(InputError, match="row 3") as refusal:
        derived(path, unrecorded_days="free")
    assert "'died'" not in str(refusal.value)


def test_a_day_assessed_twice_is_free_only_if_both_say_so(tmp_path):
    (path := tmp_path / "patients.csv").write_text("id,arm,randomized,died\n1,New,2021-03-01,no\n")
    rows = "id,date,status\n1,2021-03-01 08:00,yes\n1,2021-03-02 08:00,yes\n1,2021-03-02 {},no\n"
    (days := tmp_path / "days.csv").write_text(rows.format("20:00"))
    assert outcomes(derived(path, days, unrecorded_days="free")[0]) == [26]
    days.write_text(rows.format("08:00"))
    with pytest.raises(InputError, match="different statuses"):
        derived(path, days, unrecorded_days="free")


def test_a_row_for_each_kind_is_filled_kind_by_kind():
    rows = pd.DataFrame({"id": 1, "day": [1, 3, 10], "support": ["vent", "pressor", "Vent"], "status": [1, 0, 0]})
    assert outcomes(derived(ALIVE, rows, supports=["vent", "pressor"], unrecorded_days="as_before")[0]) == [19]
    both = pd.concat([days(status=[0] * 28, support="pressor"), days(status=[1, None, *[0] * 26], support="vent")])
    assert outcomes(derived(ALIVE, both, supports=["vent", "pressor"], unknown="leave_out")[0]) == ["left out"]
    assert outcomes(derived(ALIVE, both, supports=["pressor"], other_supports=["vent"])[0]) == [28]


@pytest.mark.parametrize(
    ("died", "right"),
    [([0] * 9 + ["unknown"] * 26, "left out"), ([""] * 34 + ["Y"], 28), (["Y"] + [""] * 34, "dead")],
)
def test_a_daily_flag_that_is_unknown_or_blank(died, right):
    other = days(vent=[1, 1], died=[0 if 0 in died else "", 1]).assign(id=2)
    rows = pd.concat([days(vent=[0] * 35, died=died), other]).assign(arm="New")
    settings = {"unknown": "leave_out", "values": {"died": {"blank": "no"}}, "confirmed": "deaths"}
    assert outcomes(derived(rows, **settings)[0]) == [right, "dead"]


@pytest.mark.parametrize("beside", [{"died": 1}, {"dead": [0] * 5 + [1] * 23}, {"status": ["alive"] * 27 + ["dead"]}])
def test_a_death_among_the_days_that_the_patient_file_lacks(beside):
    with pytest.raises(InputError, match=f"column '{next(iter(beside))}': .* marks as dead"):
        derived(ALIVE, days(vent=[0] * 28, **beside), columns={"status": "vent"})


@pytest.mark.parametrize("column", ["off_vent", "vent_free", "not ventilated", "ventless"])
def test_a_column_named_for_being_off_support_is_not_taken_for_it(column):
    with pytest.raises(InputError, match="not clear which columns"):
        derived(ALIVE, days(**{column: [1] * 28}))


def test_days_from_zero_are_offered_their_setting():
    rows = days(vent=[1, 1, *[0] * 26]).assign(day=range(28))
    with pytest.raises(InputError, match="first_day: 0"):
        derived(ALIVE, rows)
    assert outcomes(derived(ALIVE, rows, first_day=0)[0]) == [26]
