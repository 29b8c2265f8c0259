"""What differs on Windows and macOS, as far as any one system can show it."""

import json
import platform
import re
import sys
import tomllib
import unicodedata

import pytest
import yaml
from helpers import DESIGNS, ROOT, report_prose
from packaging.requirements import Requirement
from PIL import Image

import trialcore
from trialcore import InputError
from trialcore.publishing import execution
from trialcore.publishing.notebook_files import new_cell
from trialcore.publishing.output_folder import is_current, publish, workspace
from trialcore.publishing.trial_folder import TrialFolder

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = {name: lines for name, lines in PROJECT["optional-dependencies"].items() if name != "dev"}


def wanted_on(system, processor):
    lines = [*PROJECT["dependencies"], *(line for lines in EXTRAS.values() for line in lines)]
    where = {"sys_platform": system, "platform_machine": processor}
    return [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(where)]


@pytest.mark.parametrize(
    ("system", "processor", "binaries", "takes_new_numba"),
    [
        ("linux", "x86_64", {"pypandoc_binary", "typst", "pyarrow"}, True),
        ("darwin", "arm64", {"pypandoc_binary", "typst", "pyarrow"}, True),
        ("darwin", "x86_64", {"pypandoc_binary", "typst", "pyarrow"}, False),
        ("win32", "AMD64", {"pypandoc_binary", "typst", "pyarrow"}, True),
        ("win32", "ARM64", {"pypandoc"}, True),
    ],
)
def test_no_system_is_asked_for_a_wheel_that_it_lacks(system, processor, binaries, takes_new_numba):
    wanted = wanted_on(system, processor)
    assert {each.name for each in wanted} & {"pypandoc", "pypandoc_binary", "typst", "pyarrow"} == binaries
    assert all("0.63.0" in each.specifier for each in wanted if each.name == "numba") == takes_new_numba


def test_windows_for_arm_is_not_told_to_install_an_extra_that_would_not_help(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(platform, "machine", lambda: "ARM64")
    with pytest.raises(InputError, match=r"x64 build of Python.*pip install typst"):
        trialcore.report("avf", tmp_path, formats="pdf")


def test_the_pages_workflow_has_the_authors_python_and_every_extra(tmp_path):
    trialcore.init("avf", tmp_path, pages=True)
    steps = yaml.safe_load((tmp_path / ".github/workflows/report.yml").read_text())["jobs"]["build"]["steps"]
    assert steps[1]["with"]["python-version"] == "{}.{}".format(*sys.version_info)
    assert re.search(r"trialcore\[(.*)\]", steps[2]["run"])[1].split(",") == list(EXTRAS)


def test_a_kernel_without_socket_files_is_encrypted_and_prints_no_warning(monkeypatch, capfd):
    monkeypatch.setattr(execution, "_LONGEST_SOCKET_FOLDER", 0)
    code = "import ipykernel, json; told = json.loads(ipykernel.get_connection_info()); told['transport'], list(told)"
    tasks = [execution.Task("one", [new_cell("code", code)], {})]
    ((cell,),) = execution.execute(tasks, progress=False)
    assert re.search(r"'tcp'.*'curve_publickey'", cell.outputs[0].data["text/plain"], re.S)
    assert "encryption" not in capfd.readouterr().err


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("stored", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_a_file_is_found_however_its_accents_are_stored(tmp_path, stored, typed):
    def file(name):
        return tmp_path / unicodedata.normalize(stored, name)

    def write(name, text):
        file(name).write_text(unicodedata.normalize(typed, text), encoding="utf-8")

    trialcore.init(DESIGNS / "other_fixed.yml", tmp_path)
    file("book/étude").mkdir()
    Image.new("RGB", (9, 9)).save(file("book/étude/schéma.png"))
    write("_toc.yml", "chapters: [book/background, book/étude/résumé]")
    write("book/background.md", "# Background\n\n[](étude/résumé.md#détails) ![A plan](étude/schéma.png)")
    write("book/étude/résumé.md", "# Summary\n\n## Détails\n\n[](../background.md)")
    site = trialcore.report(tmp_path, progress=False).parent
    assert {unicodedata.normalize("NFC", name) for name in report_prose(site)} == {"background", "résumé"}
    manifest = json.loads((tmp_path / "_build/manifest.json").read_text())
    assert {"book/étude/résumé.md", "book/étude/schéma.png"} <= set(manifest["folder"]["files"])


def test_two_files_that_differ_only_in_how_an_accent_is_stored_are_refused(tmp_path):
    for form in ("NFC", "NFD"):
        (tmp_path / unicodedata.normalize(form, "é.md")).write_text(form)
    if len(list(tmp_path.iterdir())) == 1:
        pytest.skip("this disk takes them for one file")
    with pytest.raises(InputError, match="two files have this name"):
        TrialFolder(tmp_path, trialcore.load_design("avf"))


def test_a_report_is_still_its_own_after_a_disk_has_respelt_its_pages(tmp_path):
    def build(text):
        with workspace(tmp_path) as scratch:
            (scratch / "built/html").mkdir(parents=True)
            (scratch / "built/html/résumé.html").write_text(text)
            publish(scratch / "built", tmp_path, text)
        return (tmp_path / "html/résumé.html").rename(tmp_path / unicodedata.normalize("NFD", "html/résumé.html"))

    build("old")
    assert is_current(tmp_path, "old")
    page = build("new")
    assert [file.read_text() for file in (tmp_path / "html").iterdir()] == ["new"]
    page.write_text("edited")
    with pytest.raises(InputError, match="has been changed"):
        build("newer")
