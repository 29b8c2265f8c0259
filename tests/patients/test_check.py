import json

import pandas as pd
import pytest
from helpers import ROOT, TRIAL, cli, derived, outcomes

from trialcore import InputError, analyze, check, interim

EXAMPLES = ROOT / "book" / "examples"


def test_it_says_how_a_file_was_read(tmp_path):
    text = "Export\n\nid;arm;entered;died;free_days;note\n1;Usual;25/03/2021;Alive;9,5;x\n2;B;01/04/2021;Dead;-99;y\n"
    (tmp_path / "p.csv").write_text(text, encoding="utf-16")
    settings = {"columns": {"randomized": "entered"}, "arm_labels": {"B": "New"}, "missing": [-99]}
    found = check(TRIAL, tmp_path / "p.csv", overrides={"data": settings})
    (file,) = found.files
    assert (found.ok, found.patients, found.problems) == (True, 2, [])
    assert [file[key] for key in ("encoding", "delimiter", "header_row", "unread")] == [
        "utf-16",
        "semicolon",
        3,
        ["note"],
    ]
    assert [tuple(each.values()) for each in file["columns"][1:]] == [
        ("arm", "arm", "labels", {"B": "New", "Usual": "Usual"}),
        ("entered", "randomized", "dates, in the order dmy", {}),
        ("died", "died", "yes or no", {"Alive": "no", "Dead": "yes"}),
        ("free_days", "free_days", "numbers", {"-99": "unknown"}),
    ]
    assert "header in row 3" in str(found)


def test_it_lists_every_problem_at_once_past_a_missing_column_and_a_ragged_row(tmp_path):
    rows = "".join(f"{n},New,maybe\n" for n in range(1500))
    (tmp_path / "p.csv").write_text(f"id,treatment,died\n{rows}1,New,no\nx,New\n")
    (tmp_path / "e.csv").write_text("id,start,end\n1,5,2\nz,0,#REF!\n")
    arguments = "check", TRIAL, tmp_path / "p.csv", "--episodes", tmp_path / "e.csv", "--set", "data.times=days"
    done, text = cli(*arguments, "--json"), cli(*arguments)
    found = json.loads(done.stdout)
    assert (done.returncode, text.returncode, found["ok"]) == (2, 2, False)
    counts = {
        (each["column"], each["kind"][:13]): each["count"] for each in found["counts"] if each["severity"] == "error"
    }
    assert counts == {
        (None, "no column 'ar"): 1,
        (None, "has 2 cells, "): 1,
        ("id", "is repeated"): 2,
        ("died", "is not yes or"): 1500,
        ("id", "is not in the"): 1,
        ("end", "is before the"): 1,
        ("end", "is not a valu"): 1,
    }
    assert sum(each["count"] for each in found["counts"]) == len(found["problems"])
    assert [each["row"] for each in found["problems"] if each["value"] == "maybe"] == list(range(2, 1502))
    assert "row 1501, column 'died': 'maybe' is not yes or no" in text.stdout
    assert "columns: {arm: treatment}" in text.stdout


@pytest.mark.parametrize("content", [None, b"", b"id,arm\n", b"PK\x03\x04", b"\x00\xff\xfe\x01" * 50])
def test_an_unreadable_file_is_a_problem_like_any_other(tmp_path, content):
    if content is not None:
        (tmp_path / "bad").write_bytes(content)
    good = TRIAL.parent / "daily-status"
    for data, episodes in ((tmp_path / "bad", good / "episodes.csv"), (good / "patients.csv", tmp_path / "bad")):
        found = check(TRIAL, data, episodes=episodes)
        assert (found.ok, found.problems[0].file) == (False, str(tmp_path / "bad"))
        with pytest.raises(InputError, match="bad"):
            derived(data, episodes)


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill", "avf"])
def test_the_examples_are_sound(preset):
    files = {name: file for name in ("episodes", "visits") if (file := EXAMPLES / preset / f"{name}.csv").exists()}
    assert check(preset, EXAMPLES / preset / "patients.csv", **files).problems == []


def test_nothing_in_it_depends_on_which_arm_did_better():
    table = pd.DataFrame({"id": range(6), "died": list("nnnyyy"), "free_days": [9, 30, 7, 4, 0, 0]})
    one, other = (check(TRIAL, table.assign(arm=arms)) for arms in (["New"] * 3 + ["Usual"] * 3, ["Usual", "New"] * 3))
    assert len(one.problems) == 2
    assert (one, str(one)) == (other, str(other))


def test_a_trial_under_way_is_checked_at_its_cutoff():
    recent = pd.Timestamp.now().normalize() - pd.to_timedelta([60, 50, 3], unit="D")
    table = pd.DataFrame({"id": range(3), "arm": ["New", "Usual", "New"], "randomized": recent, "death": None})
    table["free_days"] = [4, 5, None]
    assert "--cutoff" in check(TRIAL, table).problems[0].kind
    assert check(TRIAL, table, cutoff=recent[2].date()).ok
    assert not check(TRIAL, table, cutoff=recent[1].date()).ok
    with pytest.raises(InputError, match="no patient has completed"):
        interim(TRIAL, table, cutoff=recent[1].date())


def test_a_bad_cell_of_the_plan_and_a_misspelt_setting_are_warnings():
    table = pd.DataFrame({"id": range(6), "arm": ["New", "Usual"] * 3, "died": "no", "free_days": range(2, 8)})
    table["age"], table["sofa"] = [50, 61, 44, 70, 58, "old"], [3, 9, 5, 12, 999, 7]
    plan = {"analyses": [{"name": "Baseline", "model": "table", "outcomes": ["age", "sofa"]}]}
    found = check(TRIAL, table, overrides={"plan": plan, "data.values": {"dide": {"x": "yes"}}})
    assert found.ok
    assert [(each.severity, each.row, each.value) for each in found.problems] == [
        ("warning", None, None),
        ("warning", 5, "999"),
        ("warning", 6, "old"),
    ]
    notes = analyze(TRIAL, table, overrides={"plan": plan}, looks_held=[]).notes
    assert "cannot use 'sofa': row 5, column 'sofa': '999' is far from" in " ".join(notes)


def test_a_long_export_is_analysed_as_its_wide_files_are():
    wide = pd.DataFrame({"id": range(8), "arm": ["New", "Usual"] * 4, "died": "no", "age": range(50, 58), "keep": 1})
    spells = pd.DataFrame({"id": range(8), "start": 0, "end": [2, 9, 4, 7, 3, 12, 1, 5]})
    visits = pd.DataFrame({"id": [*range(8)] * 2, "hours": [0] * 8 + [24] * 8, "temp": range(16)})
    screened = pd.DataFrame({"id": [99, 99], "keep": [0, None], "start": [None, 0], "end": [None, 3]})
    long = pd.concat([spells, screened, wide, visits])
    analyses = [
        {"name": "Age", "model": "linear", "outcomes": ["free_days"], "covariates": ["age"]},
        {"name": "On target", "model": "table", "outcomes": ["blocks_on_target"]},
    ]
    exposure = {"measure": "temp", "block_hours": 24, "hours": 48, "low": 0, "high": 11, "blocks": 2}
    settings = {"data.times": "days", "data.where": {"keep": 1}, "plan": {"analyses": analyses, "exposure": exposure}}
    apart = analyze(TRIAL, wide, episodes=spells, visits=visits, overrides=settings, looks_held=[]).to_dict()
    together = analyze(TRIAL, long, visits=long, overrides=settings, looks_held=[]).to_dict()
    assert "left out by data.where: 2" in " ".join(together.pop("notes"))
    assert together == {key: value for key, value in apart.items() if key != "notes"}


def test_days_after_discharge_and_days_after_withdrawal():
    patients = pd.DataFrame({"id": ["a", "b", "c"], "arm": "New", "died": "no", "withdrawn": [None, None, 4]})
    days = pd.DataFrame(
        {"id": list("aaabbcccc"), "day": [1, 2, 3, 1, 2, 1, 2, 3, 4], "status": [1, 1, 0, 0, 1, 1, 0, 0, 0]}
    )
    settings = {"times": "days", "unknown": "prorate"}
    assert outcomes(derived(patients, days, unrecorded_days="as_before", **settings)[0]) == [26, 0, 21]
    assert outcomes(derived(patients, days, unrecorded_days="free", **settings)[0]) == [26, 26, 21]
    assert outcomes(derived(patients[2:], days[5:], **settings)[0]) == [21]
    assert outcomes(derived(patients, days, times="days", unknown="leave_out")[0]) == ["left out"] * 3
