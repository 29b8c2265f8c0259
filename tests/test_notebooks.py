import inspect
import os
import pkgutil
import re
import subprocess
import sys
from collections import Counter

import nbformat
import pytest
from helpers import DESIGNS, ROOT

from trialcore.publishing.blocks import blocks_of
from trialcore.publishing.execution import Task, execute
from trialcore.publishing.kernels import write_kernelspec

SUMMARY = ROOT / "notebooks/goldilocks/1_summary.ipynb"


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*/*.ipynb")), ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_notebook_has_parameters_no_outputs_and_no_trial_of_its_own(path):
    cells = nbformat.read(path, as_version=4).cells
    fixed = [cell for cell in cells if "parameters" not in cell.metadata.get("tags", ())]
    assert len(fixed) == len(cells) - 1
    assert not any(cell.get("outputs") for cell in cells)
    assert not re.search("VICTAS|VVFD|Placebo|PROSpect|Prone|HFOV|CHILL|ARMA", "".join(c.source for c in fixed))


def test_users_copies_of_released_notebooks_find_what_they_call():
    """`trialcore lab` leaves copies with users. The list of what those use may grow, and is never cut."""
    for line in (ROOT / "tests/reference/notebook-calls.txt").read_text(encoding="utf-8").splitlines():
        name, called, inside = line.partition("(")
        found, arguments = pkgutil.resolve_name(name), re.findall(r"\w+=?", inside)
        if called:
            keywords = {each[:-1]: None for each in arguments if each != "_"}
            inspect.signature(found).bind(*[None] * arguments.count("_"), **keywords)


@pytest.fixture
def papermill(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_PATH", str(write_kernelspec(tmp_path).parent))

    def run(*options):
        command = [sys.executable, "-m", "papermill", SUMMARY, tmp_path / "out.ipynb", "-p", "quick", "True", *options]
        return subprocess.run(command, capture_output=True, text=True)

    return run


def test_papermill_by_hand(papermill, tmp_path):
    assert papermill("-p", "design", DESIGNS / "other_goldilocks.yml").returncode == 0
    assert "Up to 600 patients" in (tmp_path / "out.ipynb").read_text()


def test_a_misspelt_parameter_is_an_error(papermill):
    done = papermill("-p", "desing", "mine.yml")
    assert done.returncode != 0
    assert "desing: unknown parameter; did you mean 'design'?" in done.stderr


def executed(source, folder):
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / "one.ipynb")
    return execute([Task(folder / "one.ipynb", {})], progress=False)[0]


def test_progress_is_one_output_that_is_no_widget_and_stays_out_of_the_book(tmp_path):
    """papermill can stall on a cell that draws in an Output widget."""
    source = """
from trialcore.simulation import progress
progress._QUIET_SECONDS = 0
with progress.progress_bar("Counting", 3) as advance:
    for _ in range(3):
        advance(1)
"""
    notebook = executed(source, tmp_path)
    assert "widgets" not in notebook.metadata
    (output,) = notebook.cells[0].outputs
    assert "3/3" in output.data["text/html"]
    assert [block.kind for block in blocks_of(notebook, Counter())] == ["code"]


def test_a_kernel_finds_the_cache_and_code_that_relative_paths_name(tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/mine.py").write_text("from trialcore.locations import cache_folder")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TRIALCORE_CACHE", "kept")
    monkeypatch.setenv("PYTHONPATH", "code", prepend=os.pathsep)
    notebook = executed("import mine; print(mine.cache_folder())", tmp_path)
    assert notebook.cells[0].outputs[0].text.strip() == str(tmp_path / "kept")
