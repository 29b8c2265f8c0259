"""Files that can be read, but perhaps not as they were meant, beside others that must get no warning."""

from contextlib import nullcontext
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import cure_in, derived, outcomes

from trialcore import InputError, compare


def patients(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(id=frame.index + 1, arm="New")


def spells(*rows, columns=("start", "end")):
    return pd.DataFrame(rows, columns=columns).assign(id=1)


@pytest.mark.parametrize(("cells", "said"), [([1, 2], {2: "yes"}), ([1, 0], {0: "yes"}), (["T", "D"], {"D": "yes"})])
def test_among_a_users_own_codes_none_has_its_usual_meaning(cells, said):
    frame = patients(died=cells, free_days=0)
    with pytest.raises(InputError, match=r"row 1, column 'died': '.' has not been given a meaning"):
        derived(frame, values={"died": said})
    listing, warned = derived(frame, values={"died": said | {"other": "no"}})
    assert outcomes(listing) == [0, "dead"]
    assert f"'other' was given to {cells[0]}." in warned


@pytest.mark.parametrize(
    ("cells", "said"),
    [(["", "Y"], {"blank": "no"}), ([0, 1], {9: "unknown"}), (["no", "RIP"], {"RIP": "yes"}), (["0.00", "1.00"], {})],
)
def test_the_usual_meanings_otherwise_stand(cells, said):
    listing, warned = derived(patients(died=cells, free_days=0), values={"died": said})
    assert (outcomes(listing), warned) == ([0, "dead"], "")


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"died": [0, 1], "last_seen": ["2021-03-05"] * 2}, "columns: {last_seen: last_seen}"),
        ({"died": [0, 1], "time": [10, 6]}, "columns: {last_day: time}"),
        ({"death_day": [40, 5], "dead": ["yes", "yes"], "outcome": [1, 1]}, None),
        ({"death_day": [None, 5, 60, 77, 88]}, None),
        ({"death_day": [None, 5, 60, 99, 120]}, None),
        ({"death_day": [None, 5, 12, 20, 400]}, None),
    ],
)
def test_columns_of_death_and_follow_up_that_leave_no_doubt(columns, warning):
    warned = derived(patients(**columns, free_days=0))[1]
    assert warning in warned if warning else not warned


def test_a_line_to_paste_keeps_what_the_design_had():
    frame, settings = patients(dead=[0, 1], day_died=[0, 3], VFD=[20, 0]), {"columns": {"free_days": "VFD"}}
    with pytest.raises(InputError, match="in place of 'columns:'") as refusal:
        derived(frame, **settings)
    settings = cure_in(refusal.value)
    assert outcomes(derived(frame, **settings)[0]) == [20, "dead"]
    settings["columns"]["death_day"] = "day_died"
    with pytest.raises(InputError, match="If 0 stands for never") as refusal:
        derived(frame, **settings)
    assert outcomes(derived(frame, **settings | cure_in(refusal.value))[0]) == [20, "dead"]


def test_an_episode_left_open_before_one_of_another_kind():
    given = spells((0, None, "vent"), (7, 9, "pressor"), columns=("start", "end", "support"))
    assert outcomes(derived(patients(died=[0]), given, times="days", supports=["vent", "pressor"])[0]) == [0]


@pytest.mark.parametrize("column", ["support", "ventilation_status"])
def test_several_kinds_of_support_are_asked_about(column):
    columns = ("start", "end", column)
    with pytest.raises(InputError, match="several kinds of support: None, Vent"):
        derived(patients(died=[0]), spells((0, 2, "Vent"), (2, 9, "None"), columns=columns), times="days")
    one_kind = spells((0, 2, "Vent"), (2, 9, "vent"), columns=columns)
    assert outcomes(derived(patients(died=[0]), one_kind, times="days")[0]) == [19]


@pytest.mark.parametrize("time", ["1800", 1800, "18.00", "18h00"])
def test_a_time_of_day_with_no_colon_is_read_once_it_is_named(time):
    patient = patients(died=[0], randomized="2021-03-01 06:00")
    given = spells(("2021-03-01 06:00", "2021-03-05", time), columns=("start", "end", "end_time"))
    with pytest.raises(InputError, match=r"(?s)\{end: end_time\}.*\{end: null\}"):
        derived(patient, given)
    for beside, right in (("end_time", 23.5), (None, 24)):
        assert outcomes(derived(patient, given, times_of_day={"end": beside})[0]) == [right]


def test_shifted_dates():
    frame = patients(randomized=["2150-03-01", "2151-03-01"], death=["2150-03-09", None], free_days=[0, 9])
    listing, warned = derived(frame)
    assert (outcomes(listing), "taken as shifted" in warned) == (["dead", 9], True)
    with pytest.raises(InputError, match="too recent"):
        derived(frame.assign(randomized=["2021-03-01", "2151-03-01"], death=["2021-03-09", None]))


@pytest.mark.parametrize(("day", "doubted"), [(4, True), (14, False)])
def test_dates_that_a_spreadsheet_converted_in_part(tmp_path, day, doubted):
    patients(randomized=["25/03/2021"], death=datetime(2021, 5, day), free_days=0).to_excel(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="may have swapped") if doubted else nullcontext():
        derived(tmp_path / "a.xlsx")
    assert outcomes(derived(tmp_path / "a.xlsx", confirmed="date_cells")[0]) == [0]


def test_a_missing_date_in_a_cell_with_hours(tmp_path):
    frame = patients(randomized=[datetime(2021, 3, 1, 8)], death=datetime(2099, 1, 1), free_days=0)
    frame.to_excel(tmp_path / "a.xlsx")
    assert outcomes(derived(tmp_path / "a.xlsx", missing=["2099-01-01"], unknown="leave_out")[0]) == ["left out"]


@pytest.mark.parametrize(
    "rows",
    [
        {"id": 1, "arm": "New", "start": "2021-03-01", "end": "2021-03-04"},
        {"id": 1, "date": "2021-03-03", "vent": 1},
    ],
)
def test_two_sheets_of_one_workbook(tmp_path, rows):
    with pd.ExcelWriter(path := tmp_path / "both.xlsx") as book:
        pd.DataFrame([rows]).to_excel(book, sheet_name="Support", index=False)
        patients(randomized=["2021-03-01"], died=0).to_excel(book, sheet_name="Patients", index=False)
    assert outcomes(derived(path, path, unrecorded_days="free")[0]) == [25]


def test_repeated_patients_under_any_name_and_no_false_alarm():
    rng = np.random.default_rng(2)
    for size in (12, 40, 300):
        arm = np.arange(size) % 2
        once = pd.DataFrame({"Proband": range(size), "age": rng.integers(50, 60, size), "dose": arm * 10, "arm": arm})
        assert not any("repeats" in note for note in compare(once.assign(y=rng.random(size)), "arm", 1, "y").notes)
        twice = pd.concat([once, once]).assign(y=rng.random(2 * size))
        with pytest.raises(InputError, match="'Proband' repeats"):
            compare(twice, "arm", 1, "y")


def test_spellings_of_an_arm_are_merged_by_the_option_given():
    frame = pd.DataFrame({"arm": ["1", "yes", "0", "no"], "y": [4, 3, 2, 1]})
    with pytest.raises(InputError, match=r'''--values "arm: \{no: 0, yes: 1\}"'''):
        compare(frame, "arm", 1, "y")
    assert compare(frame, "arm", 1, "y", values="arm: {no: 0, yes: 1}").wins == 4


@pytest.mark.parametrize(("top", "doubted"), [([999, 999], True), ([999, 1000], False), ([998, 999], False)])
def test_a_code_that_heaps_at_the_top_of_a_wide_range(top, doubted):
    frame = pd.DataFrame({"arm": [0, 1] * 4, "y": [3, 20, 90, 200, 410, 550, *top]})
    with pytest.raises(InputError, match="'999' is far") if doubted else nullcontext():
        compare(frame, "arm", 1, "y")


def test_columns_that_are_not_needed_refuse_no_file():
    frame = patients(rand_date=["2021-03-01"], rand_time="not recorded", died=0, withdrawn="no", free_days=9)
    frame = pd.concat([frame, frame.assign(id=2, rand_time="10:00")])
    listing, warned = derived(frame, columns={"randomized": "rand_date"})
    assert (outcomes(listing), "the date stands alone: 1 (row 1)" in warned) == ([9, 9], True)
