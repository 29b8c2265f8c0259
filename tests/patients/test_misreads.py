"""Small files of the kinds that are easily misread or needlessly refused, each with its right value."""

import pytest
import yaml
from helpers import TRIAL, cli, cure_in, derived, outcomes

from trialcore import InputError, compare, load_design

CASES = TRIAL.parent
PATIENTS, EPISODES = "patients.csv", "episodes.csv"


def run(folder, data=PATIENTS, episodes=None, **settings):
    return derived(CASES / folder / data, episodes and CASES / folder / episodes, **settings)


def compared(folder, data=PATIENTS, **options):
    return compare(CASES / folder / data, "arm", "New", **options)


@pytest.mark.parametrize(
    ("folder", "files", "settings", "right"),
    [
        ("calendar-days-date-only", (PATIENTS, EPISODES), {"definition": "free_calendar_days"}, [23, 23, 26, 27]),
        ("daily-status", (PATIENTS, EPISODES), {}, [24, 0]),
        ("redcap-repeating-rows", (PATIENTS,), {}, [23, 21]),
        ("redcap-repeating-rows", (PATIENTS, PATIENTS), {}, [23, 21]),
        ("adam-dthfl", (PATIENTS,), {"columns": {"died": "DTHFL"}}, [20, "dead", 24, "dead", 26]),
        ("export-labels-and-codes", ("alive.csv",), {}, [20, "dead"]),
        ("export-labels-and-codes", ("checked.csv",), {}, [20, "dead"]),
        (
            "export-labels-and-codes",
            ("codes.csv",),
            {"missing": ["UNK", "NASK"], "unknown": "leave_out"},
            [20, "left out", "dead"],
        ),
        ("death-flag-cannot-be-mapped", (PATIENTS,), {"columns": {"died": "death"}}, [20, 24, "dead"]),
        ("separate-date-and-time", (PATIENTS, EPISODES), {"columns": {"randomized": "rand_date"}}, [23.75]),
        ("yes-no-column-read-as-day", ("withdrawn.csv", EPISODES), {"times": "days", "unknown": "prorate"}, [22, 25]),
        ("long-preamble", ("patients.tsv",), {}, [20]),
    ],
)
def test_a_file_gives_its_right_values(folder, files, settings, right):
    assert outcomes(run(folder, *files, **settings)[0]) == right


@pytest.mark.parametrize(
    ("folder", "files", "settings", "cause", "right"),
    [
        ("yes-no-column-read-as-day", (), {"times": "days"}, "row 2, column 'death': 'no'", [20, 24, "dead", 11]),
        ("adam-dthfl", (), {}, "no column 'died'; did you mean 'DTHFL'", [20, "dead", 24, "dead", 26]),
        ("death-flag-cannot-be-mapped", (), {}, "whether the patient died, and not when", [20, 24, "dead"]),
        ("separate-date-and-time", (PATIENTS, EPISODES), {}, "did you mean 'rand_date'", [23.75]),
        ("serial-dates", (), {}, "serial numbers", ["dead"]),
        ("death-coded-minus-one", (), {}, "-1 in 'free_days' stands for death", [20, "dead"]),
    ],
)
def test_a_refusal_names_its_cause_and_a_line_that_cures_it(tmp_path, folder, files, settings, cause, right):
    with pytest.raises(InputError, match=cause) as caught:
        run(folder, *files, **settings)
    assert outcomes(run(folder, *files, **settings | cure_in(caught.value))[0]) == right


@pytest.mark.parametrize("name", ["patients.xlsx", "same.csv"])
def test_error_cells_are_refused_by_row_and_column(name):
    with pytest.raises(InputError, match=r"(?s)row 2, column 'death': '#VALUE!'.*row 3, column 'death': '#REF!'"):
        run("excel-error-cells", name)


@pytest.mark.parametrize("columns", [{}, {"death_day": "time"}, {"last_day": "time"}])
def test_one_time_with_a_status(columns):
    listing, _ = run("time-and-status", columns=columns)
    assert (outcomes(listing), listing.death_day[2]) == ([20, 24, "dead"], 6)


def test_dates_are_compared_where_either_has_no_time():
    listing, said = run("date-only-among-times", "deaths.csv", confirmed="deaths")
    assert (outcomes(listing), "by date" in said) == (["dead", "dead"], True)
    listing, said = run("date-only-among-times", episodes=EPISODES, no_episodes="never_on_support")
    assert (outcomes(listing), "by date" in said) == ([23, 23, 28], True)
    assert outcomes(run("date-only-among-times", episodes="same-day.csv", no_episodes="never_on_support")[0])[0] == 25


@pytest.mark.parametrize("cutoff", ["2021-03-01", "2021-03-01 23:59", "2021-03-01T23:59-08:00", "2021-03-02T07:59Z"])
def test_a_cutoff_is_in_the_files_zone(cutoff):
    assert outcomes(run("cutoff-date-is-utc", cutoff=cutoff)[0]) == [9, "pending"]
    assert outcomes(run("cutoff-date-is-utc", cutoff="2021-02-28")[0]) == ["pending", "randomized later"]


def test_a_code_is_refused_until_it_is_declared():
    with pytest.raises(InputError, match=r'''(?s)row 7.*'-99' is far.*row 8.*--values "free_days: \{-99: unknown\}"'''):
        compared("missing-code-ranked", outcome="free_days")
    done = cli(
        "compare",
        CASES / "missing-code-ranked" / PATIENTS,
        *["--arm", "arm", "--treated", "New", "--outcome", "free_days"],
        "--missing",
        "-99",
        "--missing",
        "UNK",
        "--json",
    )
    found = yaml.safe_load(done.stdout)
    assert (found["p_value"], found["n_missing"]) == (pytest.approx(0.004483, abs=5e-7), 2)


def test_rows_that_repeat_a_patient():
    folder = "repeated-rows-counted-as-patients"
    with pytest.raises(InputError, match=r"(?s)24 rows would each count as a patient, but it names 8.*--ignore id"):
        compared(folder, outcome="score")
    assert compared(folder, outcome="score", ignore=["id", "visit"]).n_treated == 12
    with pytest.raises(InputError, match=r'(?s)is repeated.*--where "visit: 1\|2\|3"'):
        compared(folder, outcome="score", id="id")
    for found in (
        compared(folder, "one-row.csv", outcome="score"),
        compared(folder, outcome="score", where="visit: 2"),
    ):
        assert found.p_value == pytest.approx(0.144, abs=5e-4)
        assert "repeat" not in " ".join(found.notes)


def test_a_censoring_flag_is_noticed_and_can_be_turned_round():
    with pytest.raises(InputError, match=r'''reversed, add --values "CNSR: \{0: yes, 1: no\}"'''):
        compared("adam-cnsr", died="CNSR", day="AVAL")
    for options in (
        {"died": "CNSR", "values": "CNSR: {0: yes, 1: no}"},
        {"died": "CNSR", "values": {"CNSR": {0: True, "other": False}}},
        {"died": "event"},
    ):
        found = compared("adam-cnsr", day="AVAL", **options)
        assert (found.wins, found.losses, found.ties) == (12, 1, 3)
        assert "censored" not in " ".join(found.notes)


def test_ordered_words():
    with pytest.raises(InputError, match="--levels"):
        compared("ordered-words", outcome="relief")
    with pytest.raises(InputError, match="row 2, column 'relief': 'much' is not in --levels"):
        compared("ordered-words", outcome="relief", levels=["little", "some"])
    found = compared("ordered-words", outcome="relief", levels="none, Little,some,much")
    assert (found.wins, found.losses, found.ties) == (8, 0, 1)


def test_stata_spss_parquet_and_r():
    for kind in ("dta", "sav", "parquet"):
        found = compared("stata-spss-r-parquet", f"patients.{kind}", outcome="free_days")
        assert (found.wins, found.losses) == (4, 0)
    with pytest.raises(InputError, match=r"is an R data file.*write\.csv"):
        compared("stata-spss-r-parquet", "patients.rds", outcome="free_days")


def test_no_break_spaces_in_a_design(tmp_path):
    assert load_design(CASES / "no-break-space-in-design" / "design.yml") == load_design(TRIAL)
    (tmp_path / "all.yml").write_text(TRIAL.read_text().replace(" ", "\N{NO-BREAK SPACE}"), encoding="utf-8")
    assert load_design(tmp_path / "all.yml") == load_design(TRIAL)
    worded = TRIAL.read_text().replace("An invented", "Essai:\N{NO-BREAK SPACE}un\N{NO-BREAK SPACE}#1")
    (tmp_path / "text.yml").write_text(worded, encoding="utf-8")
    assert load_design(tmp_path / "text.yml").trial.title == "Essai: un #1 trial"


def test_rows_with_no_arm_can_be_left_out_by_the_line_given(tmp_path):
    (path := tmp_path / PATIENTS).write_text("id,arm,died,free_days\n1,Usual\0,no,20\n2,New,no,4\n3,,,\nTotal,,0,24\n")
    with pytest.raises(InputError, match="row 5, column 'arm'") as refusal:
        derived(path)
    assert outcomes(derived(path, **cure_in(refusal.value))[0]) == [20, 4]
