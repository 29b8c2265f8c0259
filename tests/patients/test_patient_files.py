"""One small table, saved in every way that people save it."""

import csv
import io
from datetime import date

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from helpers import ROOT

from trialcore import InputError, compare, derive, load_design

DESIGN = load_design(
    "victas",
    {
        "arms": {"control": "Placébo", "treatment": "Drug"},
        "data": {"columns": {"randomized": "entered", "free_days": "free"}, "unknown": "leave_out"},
    },
)
HEADER = ["id", "arm", "entered", "died", "death", "free"]
ROWS = [
    ["P1", "Placébo", date(2041, 3, 4), False, None, 12.5],
    ["P2", "Drug", date(2041, 3, 5), True, date(2041, 3, 8), 0],
    ["P3", "Placébo", date(2041, 3, 14), False, None, None],
    ["P4", "Drug", date(2041, 3, 24), False, None, 30],
]


def text(delimiter=",", dates="%Y-%m-%d", words=("no", "yes"), missing="", point=".", dress=str, above="", between=""):
    def cell(value):
        if value is None or isinstance(value, bool | date):
            return missing if value is None else words[value] if isinstance(value, bool) else value.strftime(dates)
        return str(value).replace(".", point)

    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([dress(cell(value)) for value in row] for row in [HEADER, *ROWS])
    return above + out.getvalue().replace("\r\n", "\r\n" + between)


def check(file, design=DESIGN):
    found = derive(design, file, cutoff="2041-04-22")
    assert list(found.arm) == ["Placébo", "Drug"] * 2
    assert list(found.status) == ["known", "known", "left out", "pending"]
    assert (list(found.free_days[:2]), found.death_day[1]) == ([12.5, 0], 3)


pytestmark = pytest.mark.filterwarnings("ignore:Unknown outcomes")
DATES = [
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d-%b-%Y",
    "%d%b%Y:00:00:00",
    "%B %d, %Y",
    "%d %B %y",
]
DATES += ["%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%d/%m/%Y %H:%M"]
FORMS = [
    {},
    {"delimiter": "\t"},
    {"delimiter": ";", "point": ","},
    {"point": ","},
    {"above": "Trial export, arm by id\r\n\r\n"},
    {"above": "sep=;\r\n", "delimiter": ";"},
    {"between": ",,,,,\r\n\r\n"},
    {"dress": str.upper},
    {"dress": lambda cell: f" {cell}\N{NO-BREAK SPACE}"},
    *({"words": words} for words in [("N", "Y"), ("0", "1"), ("FALSE", "TRUE"), ("0.0", "1.0")]),
    *({"missing": missing} for missing in ["NA", "n/a", ".", "NULL", "#N/A", "-", "NaN"]),
    *({"dates": dates} for dates in DATES),
]


@pytest.mark.parametrize("form", FORMS, ids=range(len(FORMS)))
def test_a_text_file_in_any_form(tmp_path, form):
    (tmp_path / "p.csv").write_bytes(text(**form).encode())
    check(tmp_path / "p.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1250"])
def test_a_text_file_in_any_encoding(tmp_path, encoding):
    (tmp_path / "p.txt").write_bytes(text().encode(encoding))
    check(tmp_path / "p.txt")


def test_a_code_page_is_found_from_the_labels_or_said_to_be_assumed(tmp_path):
    (tmp_path / "p.csv").write_bytes("arm,y\nда,2\nнет,1\n".encode("cp1251"))
    assert compare(tmp_path / "p.csv", "arm", "да", "y").wins == 1
    (tmp_path / "p.csv").write_bytes("arm,y\nA,2\nнет,1\n".encode("cp1251"))
    assert "--encoding" in compare(tmp_path / "p.csv", "arm", "A", "y").notes[0]


def test_a_workbook_with_a_title_and_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name in ("Patients", "Copy"):
        sheet = book.create_sheet(name)
        for row in [["Export"], [], HEADER, *ROWS]:
            sheet.append(row)
        book.save(tmp_path / f"{name}.xlsx")
    check(tmp_path / "Patients.xlsx")
    with pytest.raises(InputError, match=r"set data\.sheet"):
        check(tmp_path / "Copy.xlsx")
    check(tmp_path / "Copy.xlsx", load_design(DESIGN, ["data.sheet=copy"]))


def test_sas_files_and_data_frames(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    check(frame)
    check(ROOT / "tests/reference/patients.sas7bdat")
    for version in (5, 8):
        pyreadstat.write_xport(frame.astype({"died": float}), tmp_path / "p.xpt", file_format_version=version)
        check(tmp_path / "p.xpt")


@pytest.mark.parametrize(
    ("content", "message", "setting"),
    [
        (
            "id,arm,entered,died,free\n1,Drug,03/04/2021,no,3\n",
            "could be read as dmy or mdy; set data.date_order",
            "data.date_order=dmy",
        ),
        (
            'id,arm,entered,died,free\n1,Drug,2021-04-03,no,"3,000"\n',
            "decimal or thousands; set data.decimal",
            "data.decimal=comma",
        ),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_settles_it(tmp_path, content, message, setting):
    (tmp_path / "p.csv").write_text(content)
    with pytest.raises(InputError, match=f"row 2, column .*{message}"):
        derive(DESIGN, tmp_path / "p.csv")
    assert list(derive(DESIGN, tmp_path / "p.csv", cutoff="2021-05-03", overrides=[setting]).free_days) == [3]


@pytest.mark.parametrize(
    "when", ["21-03-04", "2021-03-04 10:30 GMT+2", "2021-03-04 10:30 EST", "2021-02-30", "44259", "2099-01-01"]
)
def test_a_time_that_could_be_misread_is_refused(when):
    with pytest.raises(InputError, match="column 'entered'"):
        derive(DESIGN, pd.DataFrame([["P1", "Drug", when, "no", None, 3]], columns=HEADER))


def test_a_late_death_is_noted_and_an_unknown_one_is_not_a_survivor():
    frame = pd.DataFrame([["P1", "Drug", "2021-01-01 10.30", "yes", "2022-01-05", 26]], columns=HEADER)
    with pytest.warns(UserWarning, match=r"scored as survivors: 1 \(row 1\)"):
        derive(DESIGN, frame)
    assert derive(DESIGN, frame.drop(columns="died").assign(death="unknown")).status[0] == "left out"


def test_every_bad_row_is_reported_at_once(tmp_path):
    (tmp_path / "p.csv").write_text(
        "Title\nid,arm,entered,death,free\n\nA,Drug,2021-01-05,,3\na,Durg,2021-01-05,,31\nB,Drug,2021-01-05,2021-01-04,\n"
        "C,Drug,Jan 2021,,x\n"
    )
    (tmp_path / "e.csv").write_text("id,start,end\nB,2021-01-05,2021-01-02\nZ,2021-01-05,\n")
    expected = [
        "row 4, column 'id'.*repeated",
        "row 5, column 'arm'",
        "row 6, column 'death'.*before randomization",
        "row 7, column 'entered'",
    ]
    for episodes, more in (
        (None, ["row 5, column 'free'.*past the horizon", "row 7, column 'free'.*not a number"]),
        (tmp_path / "e.csv", ["e.csv, row 2, column 'end'", "e.csv, row 3, column 'id'"]),
    ):
        with pytest.raises(InputError) as caught:
            derive(DESIGN, tmp_path / "p.csv", episodes=episodes)
        for pattern in expected + more:
            caught.match(pattern)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"arm,y\n", "no rows"),
        (b"arm,y,\na,1,5\nb,2,\n", "row 2: has 3 cells"),
        (b"arm,y\na,1,5\nb,2\n", "row 2: has 3 cells"),
        (b'arm,y\na,"1\nb,2\n', "quote left open"),
        (b"arm,y,Y\na,1,2\nb,2,1\n", "2 columns are called"),
        (b"arm,yy\na,1\n", "did you mean 'yy'"),
        (b"arm,y\na,inf\nb,1\n", "not a number"),
        (b"PK\x03\x04junk", "not readable as a workbook"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "p.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        compare(tmp_path / "p.csv", "arm", "a", "y")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "p.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(InputError, match="at most 200,000,000 bytes"):
        compare(tmp_path / "p.csv", "arm", "a", "y")
