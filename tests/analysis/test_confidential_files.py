"""Allocation lists and patients' rows are written whole, for their owner alone, and stay out of git."""

import os
import shutil
import stat
import subprocess
import warnings
from contextlib import contextmanager

import pytest
from helpers import DESIGNS, ROOT, files_in, posix_only

import trialcore
from trialcore import InputError
from trialcore.files import write_new

PATIENTS = ROOT / "book/examples/avf/patients.csv"
LOOK = ROOT / "tests/cases/decisions/closed-leak-checksums"
OLDER_GITIGNORE = "_build/\n/workbench.ipynb\n.ipynb_checkpoints/\n__pycache__/\n"  # as release 0.1.0 wrote it
CONFIDENTIAL = {
    "randomize": lambda file: trialcore.randomize("avf", file, patients=500),
    "derive": lambda file: trialcore.derive("avf", PATIENTS, file),
}
WRITERS = CONFIDENTIAL | {"fit": lambda file: trialcore.fit("avf", PATIENTS, file)}


def git(folder, *arguments):
    settings = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    command = ["git", "-c", "user.name=Author", "-c", "user.email=author@example.org", *arguments]
    return subprocess.check_output(command, cwd=folder, env=os.environ | settings, text=True)


def staged(folder):
    git(folder, "init", "--quiet")
    git(folder, "add", ".")
    return set(filter(None, git(folder, "ls-files", "-z").split("\0")))


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("anything")


@contextmanager
def room_for(size):
    """The system refuses to write more than this to a file, as on a disk that fills."""
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@posix_only("Windows has no limit on a file's size to stand for a full disk")
@pytest.mark.parametrize("command", WRITERS)
def test_a_full_disk_leaves_no_file_and_the_command_can_be_repeated(tmp_path, command):
    WRITERS[command](tmp_path / "whole")
    (folder := tmp_path / "full").mkdir()
    with pytest.raises(InputError, match="cannot be written"), room_for(1000):
        WRITERS[command](folder / "file")
    assert not list(folder.iterdir())
    WRITERS[command](folder / "file")
    assert (folder / "file").stat().st_size > 1000


@posix_only("Windows has no limit on a file's size to stand for a full disk")
def test_init_finishes_a_folder_that_a_full_disk_cut_short(tmp_path):
    trialcore.init("avf", tmp_path / "whole")
    with pytest.raises(InputError, match="cannot be written"), room_for(2000):
        trialcore.init("avf", tmp_path / "full")
    trialcore.init("avf", tmp_path / "full")
    assert files_in(tmp_path / "full") == files_in(tmp_path / "whole")


def test_a_file_that_appears_while_another_is_written_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: put(tmp_path, "list.csv"))
    with pytest.raises(InputError, match="File exists"):
        write_new(tmp_path / "list.csv", "mine")
    assert list(files_in(tmp_path).values()) == [b"anything"]


@posix_only("Windows has access lists in place of modes")
@pytest.mark.parametrize("command", CONFIDENTIAL)
def test_only_its_owner_can_read_a_list_at_any_moment(tmp_path, monkeypatch, command):
    modes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: modes.append(os.fstat(descriptor).st_mode))
    CONFIDENTIAL[command](tmp_path / "list.csv")
    modes.append((tmp_path / "list.csv").stat().st_mode)
    assert list(map(stat.S_IMODE, modes)) == [0o600, 0o600]


def test_a_list_that_cannot_be_kept_from_git_is_not_left(tmp_path):
    (tmp_path / ".gitignore").mkdir()
    with pytest.raises(InputError, match="out of git"):
        CONFIDENTIAL["randomize"](tmp_path / "list.csv")
    assert not (tmp_path / "list.csv").exists()


ODD_NAME = posix_only("Windows allows no such name")


@pytest.mark.parametrize(
    "name",
    [
        "list.csv",
        "#1!.csv",
        pytest.param("site [1] *.csv ", marks=ODD_NAME),
        pytest.param("sub/é\\.csv", marks=ODD_NAME),
    ],
)
def test_git_ignores_a_list_and_nothing_else_in_any_repository(tmp_path, name):
    (tmp_path / ".gitignore").write_text("*.log")
    put(tmp_path, "mine.log", "site 1 a.csv", "sub/list.csv")
    for command, write in CONFIDENTIAL.items():
        write(tmp_path / name.replace(".", f"-{command}."))
    assert staged(tmp_path) == {".gitignore", "site 1 a.csv", "sub/list.csv"}


@pytest.mark.parametrize("pages", [False, True])
def test_git_stages_only_the_authors_files(tmp_path, pages):
    written = {path.relative_to(tmp_path).as_posix() for path in trialcore.init("avf", tmp_path, pages=pages)}
    authors = ["first.yml", "book/a/methods.md", "book/figures/flow.png", "notebooks/sizes.ipynb", "2_design.ipynb"]
    authors.append("requirements.txt")
    put(tmp_path, *authors)
    put(tmp_path, "patients.csv", "adsl.sas7bdat", "export/all.json", "book/pilot.xlsx", "notebooks/patients.csv")
    put(tmp_path, "minutes.md", "curves.png", "Untitled.ipynb", "workbench.ipynb", "seed", ".venv/lib/site.py")
    put(tmp_path, "look/closed/record.json", "look/.trialcore-files.json", "book/look/closed/html/_static/a.svg")
    assert staged(tmp_path) == written | set(authors)


def test_init_mends_an_older_folder_and_keeps_its_lines(tmp_path):
    trialcore.init("avf", tmp_path)
    (tmp_path / ".gitignore").write_text(OLDER_GITIGNORE + "/book/draft.md\n!/beds.csv\n")
    put(tmp_path, "patients.csv", "beds.csv", "book/draft.md")
    with pytest.warns(UserWarning, match="now ignores every file"):
        trialcore.init(tmp_path, tmp_path, pages=True)
    assert staged(tmp_path) & {"patients.csv", "beds.csv", "book/draft.md"} == {"beds.csv"}
    assert trialcore.init(tmp_path, tmp_path) == []


def test_a_folder_that_first_held_a_list_commits_its_rules(tmp_path):
    CONFIDENTIAL["randomize"](tmp_path / "list.yml")
    with pytest.warns(UserWarning, match="now ignores every file"):
        trialcore.init("avf", tmp_path)
    assert staged(tmp_path) & {".gitignore", "list.yml"} == {".gitignore"}


@pytest.mark.slow
def test_git_stages_no_output_in_an_older_folder(tmp_path):
    trialcore.init("avf", tmp_path)
    (tmp_path / ".gitignore").write_text(OLDER_GITIGNORE)
    before = staged(tmp_path)
    trialcore.interim(LOOK / "trial.yml", LOOK / "look-1.csv", tmp_path / "look", formats="docx")
    trialcore.analyze("avf", PATIENTS, tmp_path / "final", formats="docx")
    trialcore.analyze("avf", PATIENTS, tmp_path, formats="html,pdf")
    for command, write in CONFIDENTIAL.items():
        write(tmp_path / f"{command}.csv")
    put(tmp_path, "book/later.md")
    assert staged(tmp_path) == before | {"book/later.md"}


@pytest.mark.slow
def test_a_fresh_clone_builds_the_same_report(tmp_path):
    folder = shutil.copytree(ROOT / "tests/folder", tmp_path / "trial")
    trialcore.init(DESIGNS / "other_sequential.yml", folder, pages=True)
    shutil.copy(PATIENTS, folder)
    staged(folder)
    git(folder, "add", "--force", "notebooks/beds.csv")  # a table that a notebook reads could as well hold patients
    git(folder, "commit", "--quiet", "--message", "Start")
    git(tmp_path, "clone", "--quiet", "trial", "clone")
    assert not (tmp_path / "clone/patients.csv").exists()
    with warnings.catch_warnings(action="error", category=UserWarning):
        reports = [trialcore.report(each, quick=True, formats="docx") for each in (folder, tmp_path / "clone")]
    assert reports[0].read_bytes() == reports[1].read_bytes()


@pytest.mark.slow
def test_a_report_says_what_git_would_leave_out_or_take_in(tmp_path):
    trialcore.init("avf", tmp_path)
    (tmp_path / "_toc.yml").write_text("chapters: [{file: book/background}, {file: chapters/mine}]")
    (tmp_path / "book/background.md").write_text("# Background")
    (tmp_path / "chapters").mkdir()
    (tmp_path / "chapters/mine.md").write_text("# Mine")
    staged(tmp_path)
    with pytest.warns(UserWarning, match=r"git ignores chapters/mine\.md\. "):
        trialcore.report(tmp_path, formats="docx")
    git(tmp_path, "add", "--force", "chapters/mine.md")
    with warnings.catch_warnings(action="error", category=UserWarning):
        trialcore.report(tmp_path, formats="docx")
    (tmp_path / ".gitignore").write_text(OLDER_GITIGNORE)
    with pytest.warns(UserWarning, match="would stage any patient file"):
        trialcore.report(tmp_path, formats="docx")
