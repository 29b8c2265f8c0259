import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pypandoc
import pytest
from helpers import posix_only

from trialcore import BuildError, InputError
from trialcore.publishing.documents.pandoc import pandoc
from trialcore.publishing.output_folder import RECORD, is_current, publish, refuse_to_overwrite, workspace


def build(output, files):
    with workspace(output) as scratch:
        for name, text in files.items():
            (scratch / "built" / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / "built" / name).write_text(text)
        publish(scratch / "built", output)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != RECORD)
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def test_a_rebuild_removes_its_stale_pages_and_keeps_the_users_files(tmp_path):
    build(tmp_path, {"html/index.html": "1", "html/old.html": "1"})
    (tmp_path / "html/CNAME").write_text("mine")
    (tmp_path / "notes.txt").write_text("mine")
    for _ in range(2):
        build(tmp_path, {"html/index.html": "2"})
    assert contents(tmp_path) == {"html/index.html": "2", "html/CNAME": "mine", "notes.txt": "mine"}


def test_a_users_file_is_never_overwritten(tmp_path):
    (tmp_path / "report.pdf").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        build(tmp_path, {"html/index.html": "1", "report.pdf": "1"})
    assert contents(tmp_path) == {"report.pdf": "mine"}


def test_a_document_that_was_edited_is_never_overwritten(tmp_path):
    build(tmp_path, {"report.docx": "1"})
    (tmp_path / "report.docx").write_text("with comments")
    with pytest.raises(InputError, match="has been changed"):
        build(tmp_path, {"report.docx": "2"})
    assert contents(tmp_path) == {"report.docx": "with comments"}


def test_a_move_that_fails_is_undone(tmp_path, monkeypatch):
    build(tmp_path, {"html/index.html": "1", "report.pdf": "1"})
    rename = Path.rename

    def locked(source, target):
        if source.parts[-2:] == ("built", "report.pdf"):
            raise PermissionError("in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(BuildError, match="in use"):
        build(tmp_path, {"html/index.html": "2", "report.pdf": "2"})
    assert contents(tmp_path) == {"html/index.html": "1", "report.pdf": "1"}
    monkeypatch.undo()
    build(tmp_path, {"html/index.html": "2", "report.pdf": "2"})


# A build that dies with no chance to tidy up, just before its nth move, or with none before it publishes.
DYING = """
import os, pathlib, sys
from trialcore.publishing.output_folder import publish, workspace
output, left, rename = pathlib.Path(sys.argv[1]), int(sys.argv[2]), pathlib.Path.rename

def dying(source, target):
    global left
    left -= 1
    return rename(source, target) if left else os._exit(9)

pathlib.Path.rename = dying
with workspace(output) as scratch:
    (scratch / "built/html").mkdir(parents=True)
    for name in ("html/index.html", "report.pdf"):
        (scratch / "built" / name).write_text("2")
    publish(scratch / "built", output) if left else os._exit(9)
"""


def killed_build(output, move):
    build(output, {"html/index.html": "1", "report.pdf": "1"})
    (output / "html/CNAME").write_text("mine")
    assert subprocess.run([sys.executable, "-c", DYING, output, str(move)]).returncode == 9
    (left,) = output.glob(".building-*")
    return left


@pytest.mark.parametrize(("move", "version"), list(enumerate("1111222")))
def test_a_killed_build_is_cleared_away_and_leaves_one_whole_report(tmp_path, move, version):
    left = killed_build(tmp_path, move)
    refuse_to_overwrite(tmp_path, ["html/index.html", "report.pdf"])  # as a build begins
    assert not left.exists()
    assert contents(tmp_path) == {"html/index.html": version, "report.pdf": version, "html/CNAME": "mine"}
    build(tmp_path, {"html/index.html": "3", "report.pdf": "3"})


def test_a_first_build_whose_move_fails_leaves_nothing(tmp_path, monkeypatch):
    rename, refusals = Path.rename, [PermissionError("in use")]

    def locked_once(source, target):
        if source.name == "report.pdf" and refusals:
            raise refusals.pop()
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked_once)
    with pytest.raises(BuildError, match="in use"):
        build(tmp_path, {"html/index.html": "1", "report.pdf": "1"})
    assert not list(tmp_path.iterdir())


def test_a_report_that_cannot_be_put_back_is_kept(tmp_path):
    left = killed_build(tmp_path, 4)
    (tmp_path / "report.pdf").write_text("mine")
    with pytest.warns(UserWarning, match="could not be put back"):
        is_current(tmp_path, "")
    assert (tmp_path / "report.pdf").read_text() == "mine"
    assert (left / "retired/report.pdf").read_text() == "1"


def test_a_live_build_and_a_users_folder_are_not_cleared_away(tmp_path):
    (tmp_path / ".building-plans").mkdir()
    (tmp_path / ".building-plans/lock").write_text("mine")
    with workspace(tmp_path) as live:
        (live / "page").write_text("under way")
        build(tmp_path, {"report.pdf": "1"})
        subprocess.run([sys.executable, "-c", DYING, tmp_path, "-1"], check=True)
        assert (live / "page").exists()
    assert contents(tmp_path) == {".building-plans/lock": "mine", "html/index.html": "2", "report.pdf": "2"}


def test_a_disk_without_locks_can_be_built_on(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError("no locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    build(tmp_path, {"report.pdf": "1"})
    assert contents(tmp_path) == {"report.pdf": "1"}


def test_a_report_is_not_built_in_an_owner_only_folder(tmp_path):
    """On Windows, the report would keep that folder's permissions."""
    usual = os.umask(0o022)
    try:
        with workspace(tmp_path) as scratch:
            assert scratch.stat().st_mode & 0o055 == 0o055
    finally:
        os.umask(usual)


@posix_only("The stand-in for pandoc is a shell script")
def test_an_older_pandoc_on_the_path_is_used_by_no_thread(tmp_path, monkeypatch):
    (tmp_path / "pandoc").write_text("#!/bin/sh\necho pandoc 2.0\n")
    (tmp_path / "pandoc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    pypandoc.clean_pandocpath_cache()

    def convert(turn):
        time.sleep(turn / 300)
        return pandoc("*a*", "commonmark", "plain").strip()

    with ThreadPoolExecutor(12) as pool:
        assert set(pool.map(convert, range(12))) == {"a"}
