"""The manual's recipes for patient files, each on a small file of its source, with outcomes worked out by hand."""

import re

import pandas as pd
import pytest
import yaml
from helpers import ROOT, derived, outcomes

_PAGE = (ROOT / "book" / "patient-files.md").read_text(encoding="utf-8").partition("## Recipes")[2]
REDCAP, ADSL, ADTTE, DAILY, SHEET = (
    yaml.load(block, yaml.BaseLoader)["data"] for block in re.findall(r"```yaml\n(.*?)```", _PAGE, re.DOTALL)
)


@pytest.fixture
def file(tmp_path):
    def write(*rows):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text("\n".join(rows), encoding="utf-8")
        return path

    return write


def test_redcap(file):
    export = file(
        "record_id,redcap_repeat_instrument,rand_group,rand_dt,dead_d28,vent_start,vent_stop",
        "1,,1,2021-03-01 08:00,0,,",
        "1,vent,,,,2021-03-01 08:00,2021-03-04 08:00",
        "1,vent,,,,2021-03-06 08:00,2021-03-08 08:00",
        "2,,2,2021-03-02 08:00,1,,",
        "3,,2,2021-03-03 08:00,NASK,,",
        "4,,,,,,",
    )
    assert outcomes(derived(export, **REDCAP, unknown="leave_out")[0]) == [21, "dead", "left out"]


def test_adsl(file):
    adsl = file(
        "USUBJID,TRT01P,ITTFL,RANDDT,DTHFL,DTHDT,VFD",
        "1,Usual,Y,01MAR2021,,,20",
        "2,New,Y,01MAR2021,Y,29MAR2021,0",
        "3,New,Y,01MAR2021,Y,30MAR2021,9",
        "4,,N,,,,",
    )
    assert outcomes(derived(adsl, **ADSL)[0]) == [20, "dead", 9]


def test_adtte(file):
    adtte = file(
        "USUBJID,TRTP,PARAMCD,STARTDT,ADT,CNSR",
        *("1,Usual,OS,2021-03-01,2021-05-30,1", "1,Usual,RECOV,2021-03-01,2021-03-09,0"),
        *("2,New,OS,2021-03-01,2021-03-07,0", "2,New,RECOV,2021-03-01,2021-03-07,1"),
        *("3,New,OS,2021-03-01,2021-03-11,2", "3,New,RECOV,2021-03-01,2021-03-11,1"),
    )
    spells = file("USUBJID,start,end", "1,2021-03-01,2021-03-05", "3,2021-03-01,2021-03-02")
    assert outcomes(derived(adtte, spells, **ADTTE, unknown="leave_out")[0]) == [24, "dead", "left out"]


def test_daily_status(file):
    scores = {"1,Usual": [7, 7, 7, 5, 4, 1], "2,New": [7, 7, 8], "3,New": [5, 7]}
    rows = (f"{patient},{day},{score}" for patient, days in scores.items() for day, score in enumerate(days, 1))
    assert outcomes(derived(file("id,arm,study_day,score", *rows), **DAILY)[0]) == [25, "dead", 0]


def test_a_spreadsheet(tmp_path):
    sheet = {
        "Study no": [1, 2, 3],
        "Group": ["Usual", "New", "New"],
        "Entry date": pd.to_datetime(["2021-03-01"] * 3),
        "Entry hour": ["08:00"] * 3,
        "Outcome": ["Home", "RIP", "In hospital"],
        "Date of death": pd.to_datetime([None, "2021-03-05 20:00", None]),
        "VFD": [20, 0, 3],
    }
    pd.DataFrame(sheet).to_excel(tmp_path / "trial.xlsx", index=False)
    listing = derived(tmp_path / "trial.xlsx", **SHEET)[0]
    assert outcomes(listing) == [20, "dead", 3]
    assert "4.50 days" in listing.reason[1]
