"""What release 9c2438b stored still opens, and the examples of its manual still run.

That release itself wrote reference/release.zip, by reference/release.py.
"""

import json
import re
import shlex
import warnings
import zipfile

import pandas as pd
import pytest
import yaml
from helpers import ROOT, TRIAL, cli, report_prose

import trialcore
from trialcore.designs.base import design_hash
from trialcore.designs.loading import SHIPPED
from trialcore.publishing.output_folder import KEPT
from trialcore.publishing.report import _earlier

FOLDERS = ("binary", "victas", "prospect", "chill", "avf")


@pytest.fixture
def stored(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/reference/release.zip") as packed:
        packed.extractall(tmp_path)
    return tmp_path


def examples(stored, page, language):
    text = (stored / "manual" / page).read_text(encoding="utf-8")
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", text)


def test_its_design_files_keep_their_hashes(stored):
    hashes = json.loads((stored / "designs/hashes.json").read_text())
    assert len(hashes) > len(SHIPPED)
    assert {name: design_hash(trialcore.load_design(stored / f"designs/{name}.yml")) for name in hashes} == hashes


@pytest.mark.parametrize("name", ["binary", "victas", "prospect", "chill"])
def test_a_trial_goes_on_from_its_record_as_it_did(stored, name):
    first, second = (stored / f"records/{name}-{number}.json" for number in (1, 2))
    then = json.loads(second.read_text())["looks"]
    data = ROOT / "book/examples" / name / "patients.csv"
    if name == "binary":
        data = pd.read_csv(stored / "records/binary.csv")[:1000]
    overruled = False if then[0]["dropped"] else None  # which that release took for granted
    design = stored / f"designs/{name}.yml"
    now = trialcore.interim(design, data, cutoff=then[1]["cutoff"], previous=first, overruled=overruled)
    for old, new in zip(then, now.record["looks"], strict=True):
        for key in ("look", "enrolled", "known", "decision", "stop", "dropped"):
            assert new[key] == old[key], key
        for key in ("z", "information", "alpha_spent"):
            assert new[key] == (None if old[key] is None else pytest.approx(old[key], rel=1e-6)), key


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_builds_over_its_old_report_with_nothing_lost(stored, name):
    folder = stored / "folders" / name
    listed = [entry["file"].split("/")[-1] for entry in yaml.safe_load((folder / "_toc.yml").read_text())["chapters"]]
    theirs = {file: file.read_bytes() for file in (folder / "design.yml", folder / "_toc.yml", *folder.glob("book/*"))}
    assert len(list(folder.glob("notebooks/*.ipynb"))) > 7
    assert (folder / "_build" / KEPT).exists() == (name == "avf")

    pages = report_prose(trialcore.report(folder, quick=True, progress=False).parent)
    assert set(listed) <= set(pages)
    assert "They follow the summary." in pages[next(each for each in listed if each.startswith("1_"))]
    assert "A table of our own." in pages["ours"] and "then enrols a median of" in pages["ours"]
    assert all(file.read_bytes() == content for file, content in theirs.items())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["binary", "avf"])
def test_a_manifest_rebuilds_its_report(stored, name):
    manifest = stored / "folders" / name / "_build/manifest.json"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the release has changed since
        book = trialcore.report(output=stored / "again", from_manifest=manifest, trust=True, progress=False).parent
    pages = " ".join(report_prose(book).values())
    assert "They follow the summary." in pages and "A table of our own." in pages


@pytest.mark.parametrize("name", FOLDERS)
def test_a_manifest_holds_its_folders_design(stored, name):
    folder = stored / "folders" / name
    former_methods = {}
    if name == "binary":  # whose file leaves them unsaid
        former_methods = {
            "endpoint.sparse_data": "uncorrected",
            "endpoint.interval": "wald",
            "boundaries.futility.aim": "nominal",
        }
    amended = trialcore.load_design(folder, {"trial.title": "Reworded"})
    assert _earlier(folder / "_build/manifest.json", amended) == trialcore.load_design(folder, former_methods)


def test_the_manuals_design_blocks_load(stored):
    pages = ("adaptive.md", "general.md", "analysis-plans.md", "patient-files.md")
    blocks = [block for page in pages for block in examples(stored, page, "yaml")]
    assert len(blocks) == 9
    for block in blocks:
        if block.startswith("format:"):
            (stored / "trial.yml").write_text(block, encoding="utf-8")
            assert trialcore.load_design(stored / "trial.yml").max_n == yaml.safe_load(block)["max_n"]
        else:
            key, _, value = block.partition(":")
            design = trialcore.load_design(TRIAL, [f"{key}={value}"])
            assert getattr(design, key) != getattr(trialcore.load_design(TRIAL), key)


@pytest.mark.slow
def test_the_manuals_python_runs(stored):
    blocks, names = examples(stored, "python.md", "python"), {}
    for block in blocks:
        exec(block, names)
    assert len(blocks) == 8
    assert names["results"][1].metrics["success"].estimate > 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    ["adaptive", "building", "commands", "first-amendment", "general", "patient-files", "real-patients", "your-report"],
)
def test_the_manuals_commands_run(stored, page):
    """Reports are drafts here, to save time. JupyterLab and Dask have their own tests."""
    (stored / "book").symlink_to(ROOT / "book")
    for block in examples(stored, f"{page}.md", "yaml"):
        (stored / "trial.yml").write_text(block, encoding="utf-8")
    lines = "".join(examples(stored, f"{page}.md", "sh")).replace("\\\n", " ").splitlines()
    commands = [line for line in lines if line.startswith("trialcore") and not line.startswith("trialcore lab")]
    assert commands
    for command in commands:
        arguments, saved_as = shlex.split(command, comments=True)[1:], None
        if ">" in arguments:
            *arguments, _, saved_as = arguments
        if arguments[0] == "report" and "--from-manifest" not in arguments:
            arguments.append("--quick")
        if arguments[:2] == ["analyze", "victas"]:  # that release supposed a history; the changelog has this upgrade
            assert "--looks-held" in cli(*arguments, cwd=stored).stderr
            arguments += ["--looks-held", "200,300,400,500", "--ended-early"]
        done = cli(*arguments, cwd=stored)
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        if saved_as:
            (stored / saved_as).write_text(done.stdout, encoding="utf-8")
