import ast
import inspect
import os
import pkgutil
import re
import subprocess
import sys

import nbformat
import pytest
from helpers import DESIGNS, ROOT

import trialcore
from trialcore.publishing.execution import Task, execute
from trialcore.publishing.kernels import write_kernelspec
from trialcore.publishing.notebook_files import new_cell
from trialcore.publishing.outputs import blocks_of

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
SUMMARY = ROOT / "notebooks/summary.ipynb"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_parameters_no_outputs_and_no_trial_of_its_own(path):
    cells = nbformat.read(path, as_version=4).cells
    fixed = [cell for cell in cells if "parameters" not in cell.metadata.get("tags", ())]
    assert len(fixed) == len(cells) - 1
    assert not any(cell.get("outputs") for cell in cells)
    assert not re.search("VICTAS|VVFD|Placebo|PROSpect|Prone|HFOV|CHILL|ARMA", "".join(c.source for c in fixed))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_finds_every_name_that_it_takes_from_the_package(path):
    """The book would show it too, but only minutes later, and never for a live cell."""
    cells = nbformat.read(path, as_version=4).cells
    nodes = list(ast.walk(ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))))
    imported = {"trialcore": trialcore} | {
        alias.asname or alias.name: pkgutil.resolve_name(f"{node.module}.{alias.name}")
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("trialcore")
        for alias in node.names
    }
    for node in nodes:
        if isinstance(node, ast.Attribute) and inspect.ismodule(module := imported.get(getattr(node.value, "id", ""))):
            assert hasattr(module, node.attr), f"{module.__name__}.{node.attr}"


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


def executed(source):
    return execute([Task("one", [new_cell("code", source)], {})], progress=False)[0][0]


def test_progress_is_one_output_that_is_no_widget_and_stays_out_of_the_book():
    """papermill can stall on a cell that draws in an Output widget."""
    source = """
from trialcore.display import progress
progress._QUIET_SECONDS = 0
with progress.progress_bar("Counting", 3) as advance:
    for _ in range(3):
        advance(1)
"""
    cell = executed(source)
    (output,) = cell.outputs
    assert "3/3" in output.data["text/html"]
    assert not [kind for kind in output.data if "widget" in kind]
    assert not blocks_of(cell, own=True)


def test_a_kernel_finds_the_cache_and_code_that_relative_paths_name(tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/mine.py").write_text("from trialcore.locations import cache_folder")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TRIALCORE_CACHE", "kept")
    monkeypatch.setenv("PYTHONPATH", "code", prepend=os.pathsep)
    cell = executed("import mine; print(mine.cache_folder())")
    assert cell.outputs[0].text.strip() == str(tmp_path / "kept")
