from pathlib import Path

import pytest

from trialcore import BuildError, InputError
from trialcore.reporting.publish import RECORD, publish, workspace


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
