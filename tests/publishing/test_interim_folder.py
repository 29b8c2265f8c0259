"""An interim analysis's folder gives nothing away outside `closed`, and loses no record."""

import hashlib
import json
import os
import stat
import subprocess
import sys
import warnings

import pandas as pd
import pytest
from helpers import ROOT, cli, files_in, posix_only

import trialcore
from trialcore import BuildError, InputError
from trialcore.publishing import analyses
from trialcore.publishing.output_folder import RECORD as FILE_LIST

CASE = ROOT / "tests/cases/decisions/closed-leak-checksums"
DESIGN = CASE / "trial.yml"
FIRST = CASE / "look-1.csv"
SECOND = CASE / "look-2.csv"


def outside_closed(folder):
    return {name: data for name, data in files_in(folder).items() if name.parts[0] != "closed"}


def record_in(folder):
    return json.loads((folder / "closed/record.json").read_text())


def is_private(path):
    return not path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)


def with_arms_shuffled(source, target):
    heading = int(source.read_text().startswith("Simulated"))
    patients = pd.read_csv(source, skiprows=heading, dtype=str, keep_default_na=False)
    patients["arm"] = patients.arm.sample(frac=1, random_state=1).to_numpy()
    title = "".join(source.read_text().splitlines(keepends=True)[:heading])
    target.write_text(title + patients.to_csv(index=False))
    return target


@pytest.fixture
def other_arms(tmp_path):
    return with_arms_shuffled(FIRST, tmp_path / "other arms.csv")


@pytest.fixture
def meanwhile(monkeypatch):
    """Puts a line of text in place of each report, which takes seconds. Its list's steps run during the next build."""
    steps = []

    def build(design, simulated, reports, kinds, progress):
        for report in reports:
            (report.scratch / "built").mkdir()
            for kind in kinds:
                (report.scratch / "built" / f"report.{kind}").write_text(report.parameters.get("result", "pooled"))
        while steps:
            steps.pop()()
        return [report.scratch / "built" for report in reports]

    monkeypatch.setattr(analyses, "_build", build)
    return steps


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "options"),
    [
        (DESIGN, ["--format", "html,pdf,docx"]),
        (
            "victas",
            ["--cutoff", "2040-07-11 20:53", "--looks-held", "200,300,400", "--format", "html,pdf,docx", "--json"],
        ),
        ("prospect", ["--cutoff", "2041-02-17 18:55"]),
        ("chill", ["--cutoff", "2040-10-20 04:11"]),
    ],
    ids=["general", "goldilocks", "factorial", "sequential"],
)
def test_who_had_which_arm_changes_nothing_outside_closed(tmp_path, design, options):
    data = FIRST if design == DESIGN else ROOT / "book/examples" / design / "patients.csv"
    printed = []
    for name, patients in (("one", data), ("two", with_arms_shuffled(data, tmp_path / "shuffled.csv"))):
        (tmp_path / name).mkdir()
        done = cli("interim", design, patients, "-o", "out", "--draws", 2000, *options, cwd=tmp_path / name)
        assert (done.returncode, done.stderr) == (0, "")
        printed.append(done.stdout)
    one, two = tmp_path / "one/out", tmp_path / "two/out"
    assert record_in(one) != record_in(two)
    assert (one / "open/html/index.html").exists()
    assert outside_closed(one) == outside_closed(two)
    assert printed[0] == printed[1]
    paths = json.loads(printed[0]).values() if "--json" in options else printed[0].splitlines()
    assert list(paths) == ["out/open", "out/closed", "out/closed/record.json", "out/closed/result.json"]


def test_the_whole_result_is_in_closed(tmp_path, meanwhile):
    trialcore.interim(DESIGN, FIRST, tmp_path)
    printed = json.dumps(trialcore.interim(DESIGN, FIRST).to_dict())
    assert json.loads((tmp_path / "closed/result.json").read_text()) == json.loads(printed)


def test_a_warning_of_the_analysis_goes_into_closed(tmp_path, meanwhile, monkeypatch, recwarn):
    interim_of = analyses.interim_of

    def warning(*arguments):
        warnings.warn("no deaths in T", RuntimeWarning, stacklevel=1)
        return interim_of(*arguments)

    monkeypatch.setattr(analyses, "interim_of", warning)
    trialcore.interim(DESIGN, FIRST, tmp_path)
    assert not recwarn.list
    assert "no deaths in T" in json.loads((tmp_path / "closed/result.json").read_text())["notes"]


@posix_only("Windows has access lists in place of modes")
def test_closed_is_private_while_it_is_built_and_afterwards(tmp_path, meanwhile):
    def look_round():
        assert is_private(tmp_path / "closed")
        assert set(map(bytes.strip, outside_closed(tmp_path).values())) >= {b"pooled"}
        assert not [name for name, data in outside_closed(tmp_path).items() if b"decision" in data]

    meanwhile.append(look_round)
    usual = os.umask(0)
    try:
        trialcore.interim(DESIGN, FIRST, tmp_path)
    finally:
        os.umask(usual)
    assert all(map(is_private, (tmp_path / "closed").rglob("*")))
    assert not is_private(tmp_path / "open/report.html")


def older_folder(folder):
    """As release 0.1.0 left one: a single file list at the top, and `closed` readable by all."""
    files = {
        "open/report.pdf": "old",
        "closed/report.pdf": "old",
        "closed/record.json": json.dumps(trialcore.interim(DESIGN, FIRST).record),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    checksums = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
    (folder / FILE_LIST).write_text(json.dumps({"format": 1, "build": "", "files": checksums}))


def test_an_older_folder_is_replaced_and_its_file_list_goes(tmp_path, meanwhile):
    older, new = tmp_path / "older", tmp_path / "new"
    older.mkdir()
    older_folder(older)
    (older / "closed/minutes.txt").write_text("mine")
    for folder in (older, new):
        trialcore.interim(DESIGN, FIRST, folder)
    assert outside_closed(older) == outside_closed(new)
    assert not (older / "closed/report.pdf").exists()
    assert (older / "closed/minutes.txt").read_text() == "mine"
    if os.name == "posix":
        assert all(map(is_private, [older / "closed", *(older / "closed").rglob("*")]))


def test_an_edited_closed_report_stops_both_reports(tmp_path, meanwhile):
    older_folder(tmp_path)
    (tmp_path / "closed/report.pdf").write_text("with comments")
    with pytest.raises(InputError, match="has been changed"):
        trialcore.interim(DESIGN, FIRST, tmp_path, formats="pdf")
    assert (tmp_path / "open/report.pdf").read_text() == "old"
    assert (tmp_path / "closed/report.pdf").read_text() == "with comments"


def test_a_rerun_on_other_data_keeps_the_earlier_record_and_report(tmp_path, meanwhile, other_arms):
    output = tmp_path / "out"
    first = trialcore.interim(DESIGN, FIRST, output)
    trialcore.interim(DESIGN, FIRST, output)
    assert not (output / "closed/superseded").exists()
    report = (output / "closed/report.html").read_text()
    second = trialcore.interim(DESIGN, other_arms, output)
    assert "closed/superseded/1" in second.notes[-1]
    assert record_in(output) == second.record != first.record
    trialcore.interim(DESIGN, FIRST, output)
    kept = [json.loads((output / f"closed/superseded/{number}/record.json").read_text()) for number in (1, 2)]
    assert kept == [first.record, second.record]
    assert (output / "closed/superseded/1/report.html").read_text() == report


def test_another_look_is_refused_even_if_a_killed_build_moved_the_record_aside(tmp_path, meanwhile):
    first = trialcore.interim(DESIGN, FIRST, tmp_path)
    killed = tmp_path / "closed/.building-0"
    for folder in ("retired", "built"):
        (killed / folder).mkdir(parents=True)
    (killed / "trialcore-scratch").touch()
    (killed / "built" / FILE_LIST).touch()
    (tmp_path / "closed/record.json").rename(killed / "retired/record.json")
    with pytest.raises(InputError, match="belongs to the look at 500"):
        trialcore.interim(DESIGN, SECOND, tmp_path, previous=first.record, overruled=True if first.stop else None)
    assert record_in(tmp_path) == first.record


def test_an_interim_that_is_overtaken_is_refused(tmp_path, meanwhile, other_arms):
    output, overtaking = tmp_path / "out", []
    meanwhile.append(lambda: overtaking.append(trialcore.interim(DESIGN, other_arms, output)))
    with pytest.raises(InputError, match="another interim analysis wrote it"):
        trialcore.interim(DESIGN, FIRST, output)
    assert record_in(output) == overtaking[0].record


@pytest.mark.slow
def test_of_two_looks_started_together_one_is_written_and_one_refused(tmp_path):
    first = trialcore.interim(DESIGN, FIRST)
    (tmp_path / "first.json").write_text(json.dumps(first.record))
    later = [SECOND, "--previous", "first.json", *(["--overruled"] if first.stop else [])]
    command = [sys.executable, "-m", "trialcore", "interim", DESIGN, "-o", "out", "--format", "docx"]
    started = {
        look: subprocess.Popen([*command, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        for look, arguments in ((500, [FIRST]), (1000, later))
    }
    said = "".join(process.communicate()[1] for process in started.values())
    looks = {process.returncode: look for look, process in started.items()}
    assert set(looks) == {0, 2}
    assert "choose another folder" in said
    assert record_in(tmp_path / "out")["looks"][-1]["look"] == looks[0]


def test_a_failed_build_leaves_the_record(tmp_path, meanwhile, other_arms):
    def fill_the_disk():
        raise OSError("No space left on device")

    output = tmp_path / "out"
    trialcore.interim(DESIGN, FIRST, output)
    before = files_in(output)
    meanwhile.append(fill_the_disk)
    with pytest.raises(BuildError, match="No space"):
        trialcore.interim(DESIGN, other_arms, output)
    assert files_in(output) == before


@pytest.mark.parametrize("side", ["open", "closed"])
def test_no_other_report_replaces_an_interims(tmp_path, meanwhile, side):
    trialcore.interim(DESIGN, FIRST, tmp_path)
    before = files_in(tmp_path)
    for write in (
        lambda output: trialcore.report(DESIGN, output),
        lambda output: trialcore.interim(DESIGN, FIRST, output),
        lambda output: trialcore.analyze("avf", ROOT / "book/examples/avf/patients.csv", output),
    ):
        with pytest.raises(InputError, match="holds an interim analysis's report"):
            write(tmp_path / side)
    assert files_in(tmp_path) == before


def test_a_final_report_beside_an_interims_leaves_it_alone(tmp_path, meanwhile):
    trialcore.interim(DESIGN, FIRST, tmp_path)
    before = files_in(tmp_path)
    trialcore.analyze("avf", ROOT / "book/examples/avf/patients.csv", tmp_path)
    assert files_in(tmp_path).items() > before.items()
