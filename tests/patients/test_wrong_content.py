"""Whatever is put in a role's column, the result is right, refused or warned of."""

import io
import re
from contextlib import nullcontext

import pandas as pd
import pytest
from helpers import derived, outcomes

from trialcore import InputError, compare


def frame(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")), dtype=str, keep_default_na=False)


SPELLS = "id,support,start,end / a,vent,{0},{5} / b,vent,{0},{3} / c,vent,{0},{9} / d,vent,{0},{2} / e,vent,{1},{7}"
DAYS = [(who, day, int(day <= 5)) for who in "abcde" for day in range(1, 29)]
# Patients, rows of support, and settings. The first row of each is the one that is spoilt; {n} is the time at day n.
FILES = {
    "a ready score": (
        "id,arm,randomized,died,free_days / a,New,{0},no,20 / b,Usual,{0},yes,0 / c,New,{0},no,9",
        None,
        {},
    ),
    "a time of death": (
        "id,arm,randomized,death,free_days / a,New,{0},{6},0 / b,Usual,{0},,3 / c,New,{0},{9},0",
        None,
        {},
    ),
    "a survivor": ("id,arm,randomized,death,free_days / a,New,{0},,20 / b,Usual,{0},,3 / c,New,{0},{9},0", None, {}),
    "a day of death": ("id,arm,died,death_day,free_days / a,New,yes,6,0 / b,Usual,no,,3 / c,New,yes,9,0", None, {}),
    "last contact": (
        "id,arm,randomized,died,seen,free_days / a,New,{0},yes,{6},0 / b,Usual,{0},no,{28},3",
        None,
        {"columns": {"last_seen": "seen"}},
    ),
    "last day": ("id,arm,died,fu,free_days / a,New,no,28,7 / b,Usual,yes,4,0", None, {"columns": {"last_day": "fu"}}),
    "spells": (
        "id,arm,randomized,died,withdrawn / a,New,{0},no,{14} / " + " / ".join(f"{n},Usual,{{0}},no," for n in "bcde"),
        SPELLS,
        {"supports": ["vent"], "unknown": "prorate"},
    ),
    "days": (
        "id,arm,died / " + " / ".join(f"{n},Usual,no" for n in "abcde"),
        "id,day,on / " + " / ".join(",".join(map(str, row)) for row in DAYS[4:] + DAYS[:4]),
        {"columns": {"status": "on"}},
    ),
    "dates": (
        "id,arm,randomized,died / " + " / ".join(f"{n},Usual,{{0}},no" for n in "abcde"),
        "id,date,on / " + " / ".join(f"{who},{{{day - 1}}},{on}" for who, day, on in DAYS[4:] + DAYS[:4]),
        {"columns": {"status": "on"}},
    ),
}
WRONG = {
    "words": ["pending", "see notes", "unknown", "yes", "no", "TRUE"],
    "codes": ["-99", "999", "9999", "-9", "UNK", "1900-01-01", "9999-12-31", "2099-01-01"],
    "dates": ["2021-03-04", "32 jan 24", "5 Jan 70", "2021-02-30", "14:30", "03/04/2021"],
    "errors": ["#REF!", "#DIV/0!", "#WERT!", "########", "Err:502"],
    "blanks": ["", " ", "NA", "#N/A"],
}


def rightly_there(column, cell, times):
    """Content that is not wrong for the role, though it changes the answer."""
    blank_is_never = column in ("death", "death_day", "withdrawn", "end") and not cell.strip()
    a_flag = (column in ("died", "on") and cell in ("yes", "no", "TRUE")) or (column, cell) == ("withdrawn", "no")
    a_time = column in ("randomized", "death", "seen", "withdrawn", "start", "end", "date") and times == "dates"
    a_day = column == "randomized" and times == "days" and cell in ("999", "-9")
    return blank_is_never or a_flag or a_day or (a_time and cell == "2021-03-04")


@pytest.mark.parametrize("times", ["dates", "days"])
@pytest.mark.parametrize("kind", WRONG)
@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_wrong_content_in_each_role(name, kind, times):
    *texts, settings = FILES[name]
    moments = [f"2021-03-{day + 1:02}" if times == "dates" else day + 40 for day in range(29)]
    tables = [text and frame(text.format(*moments)) for text in texts]
    right, said = derived(*tables, times=times, **settings)
    assert not said
    silent = []
    for place, table in enumerate(tables):
        for column in () if table is None else table:
            for cell in (cell for cell in WRONG[kind] if not rightly_there(column, cell, times)):
                spoilt = table.copy()
                spoilt.loc[0, column] = cell
                try:
                    found, said = derived(*tables[:place], spoilt, *tables[place + 1 :], times=times, **settings)
                except InputError:
                    continue
                same = found.drop(columns=["id", "reason"]).equals(right.drop(columns=["id", "reason"]))
                silent += [(column, cell)] * (kind == "errors" or not (same or said))
    assert silent == []


@pytest.mark.parametrize("kind", WRONG)
def test_each_kind_of_wrong_content_in_a_comparison(kind):
    table = frame("arm,site,y,died,day / " + " / ".join(f"{'AB'[n % 2]},S,{5 + n},no,28" for n in range(8)))
    table.loc[7, ["died", "day"]] = "yes", "3"
    right = compare(table, "arm", "A", "y", "site", died="died", day="day")
    for column in ("arm", "y", "died", "day"):
        for cell in (cell for cell in WRONG[kind] if not rightly_there(column, cell, "days")):
            spoilt = table.copy()
            spoilt.loc[2, column] = cell
            try:
                found = compare(spoilt, "arm", "A", "y", "site", died="died", day="day")
            except InputError:
                continue
            assert kind != "errors"
            assert found == right or set(found.notes) - set(right.notes), (column, cell)


@pytest.mark.parametrize(
    ("patients", "support", "said"),
    [
        ("died,free_days / yes,12", None, "Died by the horizon but given free days"),
        ("death_day,free_days / 0,12", None, "Died by the horizon but given free days"),
        ("died,death,free_days / no,5,3", None, "'no' contradicts the time of death"),
        ("died,free_days / no,dead", None, "contradicts 'free_days'"),
        ("death,free_days / 40,dead", None, "contradicts the time of death"),
        ("death,death_day,free_days / 5,40,0", None, "contradicts the time of death in 'death'"),
        ("death,death_day,free_days / 28,29,0", None, "different sides of the horizon"),
        ("death,withdrawn,free_days / 5,9,0", None, "Last seen after their death"),
        ("died,withdrawn,free_days / no,9,20", None, "more free days than they were followed for"),
        ("died,withdrawn,free_days / no,unknown,20", None, "Not known to have been followed"),
        ("died,withdrawn / no,unknown", "start,end / 0,3", "the end of follow-up is unknown"),
        ("died,free_days / no,20", "start,end / 0,3", "'free_days' is a day or more from the score"),
        ("death / 5", "start,end / 0,12", "ends after the patient's death"),
        ("death / 5", "start,end / 9,12", "is after the patient's death"),
        ("died,withdrawn / no,4", "start,end / 9,12", "starts after the patient was last seen|withdrew"),
        ("died / no", "day,status / 1,yes / 2,dead", "contradicts the time of death"),
        ("death / 9", "day,status / 1,yes / 2,dead", "contradicts the time of death in the daily status"),
        ("site / x", "day,status / 1,dead / 2,yes", "is after a day on which the patient is dead"),
        ("died / yes", "day,status / 1,no / 1,yes", "different statuses"),
        ("died / no", "day,status / 1,yes / 2,no", "a day has no status.*\n.*unrecorded_days"),
        ("alive,free_days / yes,0", None, "no column 'died'"),
        ("died,DTHDT,free_days / yes,40,0", None, "'DTHDT' has no role"),
        ("died,start,end / no,0,3 / yes,5,6", None, "row 2, column 'died': 'yes' differs from an earlier row"),
    ],
)
def test_a_patient_who_contradicts_themselves(patients, support, said):
    tables = frame(patients).assign(id="a", arm="New"), support and frame(support).assign(id="a")
    try:
        told = derived(*tables, times="days")[1]
    except InputError as error:
        told = str(error)
    assert re.search(said, told), told


def test_zeros_and_ones_are_not_days_of_death():
    table = frame("id,arm,death,free_days / 1,New,0,0 / 2,New,1,0 / 3,Usual,0,0")
    with pytest.raises(InputError, match=r"(?s)seems to be a yes or a no.*columns: \{died: death\}"):
        derived(table, times="days")
    with pytest.raises(InputError, match="may be a yes or a no"):
        derived(table.assign(death=["1", "", "1"]), times="days")
    with pytest.raises(InputError, match=r"\{death: \{0: blank\}\}"):
        derived(table.assign(death=["0", "7", "0"]), times="days")


def test_a_declared_code_is_unknown_even_where_a_blank_is_a_survivor():
    table = frame("id,arm,death_day,free_days / 1,New,,9 / 2,New,-99.00,9 / 3,Usual,4,0 / 4,Usual,,unk")
    listing, _ = derived(table, missing=[-99, "UNK"], unknown="leave_out")
    assert outcomes(listing) == [9, "left out", "dead", "left out"]


def test_labels_stay_text():
    table = pd.DataFrame({"arm": list("TTTTYYYY"), "site": ["N", "F", "NO", "0"] * 2, "y": [2, 4, 6, 8, 1, 3, 5, 7]})
    found = compare(table, "arm", "T", "y", "site")
    assert (found.wins, found.losses) == (4, 0)
    assert "were read as different labels" in found.notes[0]
    with pytest.raises(InputError, match="has no value '1'"):
        compare(table.assign(arm=list("TTTTCCCC")), "arm", 1, "y")


@pytest.mark.parametrize(
    ("values", "refused"),
    [
        ([0, 12, 28, 99], True),
        ([0, 12, 28, -9], True),
        ([3, 12, 25, 888, 999], True),
        ([1, 2, 3, 4, 9], True),
        ([1.5, 2.5, 3.1, 4, 1000], True),
        ([18, 45, 80, 99], False),
        ([-1, 0, 12, 21], False),
        ([1, 4, 7, 9], False),
        ([-9, -3, 0, 4], False),
        ([120, 800, 999, 1500], False),
    ],
)
def test_which_numbers_look_like_codes(values, refused):
    table = pd.DataFrame({"arm": ["a"] * len(values) + ["b"] * len(values), "y": values * 2})
    with pytest.raises(InputError, match="far from the column's other values") if refused else nullcontext():
        assert compare(table, "arm", "a", "y").probabilistic_index == 0.5


def test_a_censoring_flag_under_any_name_is_noticed_by_its_times():
    table = pd.DataFrame({"arm": list("ab") * 4, "flag": [1, 1, 1, 1, 0, 0, 0, 1], "t": [28, 28, 28, 28, 3, 9, 12, 20]})
    with pytest.raises(InputError, match="longest time"):
        compare(table, "arm", "a", died="flag", day="t")
    assert "longest time" not in " ".join(
        compare(table.assign(flag=1 - table.flag), "arm", "a", died="flag", day="t").notes
    )
