import itertools
import os
import re
import subprocess
import sys
from unittest import mock

import nbformat
import pytest
from adjusted_designs import KINDS, adjusted
from helpers import DESIGNS, ROOT

import trialcore
from trialcore.designs.catalogue import starting_names
from trialcore.designs.loading import PRESETS
from trialcore.publishing.contents import notebooks_of
from trialcore.publishing.execution import Task, execute
from trialcore.publishing.kernels import write_kernelspec
from trialcore.publishing.notebook_files import new_cell
from trialcore.publishing.outputs import blocks_of
from trialcore.reporting import exhibit, markup
from trialcore.reporting.standard_notebooks import cells_of, parts_of, report_notebooks, tags, topics_of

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
def test_a_notebook_uses_only_the_packages_exports(path):
    """The book would show a wrong name too, but only minutes later, and never for a live cell."""
    cells = nbformat.read(path, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert not re.search(r"from trialcore|import trialcore\.|\._", code)
    assert set(re.findall(r"\btrialcore\.(\w+)", code)) <= set(trialcore.__all__)


def test_one_set_of_notebooks_explains_every_report():
    assert len(NOTEBOOKS) <= 22 and not list(ROOT.glob("notebooks/*/*.ipynb"))
    for path in report_notebooks():
        cells = cells_of(path)
        words = " ".join(cell["source"] for cell in cells if cell["cell_type"] == "markdown").split()
        assert len(words) > 60, path
        assert not [cell for cell in cells if ".standard(" in cell["source"]], path


def test_every_topic_that_a_tag_names_holds_for_some_design():
    """A misspelt topic would leave its cell out of every report, or in every one."""
    designs = [trialcore.load_design(name) for name in (*starting_names(), *PRESETS)]
    for name, changes in (
        ("continuous", {"endpoint.variance": "pooled"}),
        (DESIGNS / "other_general.yml", {"boundaries.multiplicity": "bonferroni"}),
        (DESIGNS / "other_general.yml", {}),
        ("chill", {"test": "means", "endpoint.scoring": "free_days", "boundaries.spending": "hwang_shih_decani"}),
        ("binary", {"boundaries.spending": "pocock", "boundaries.margin": 0.05}),
        ("binary", {"boundaries.spending": "kim_demets", "boundaries.rho": 2}),
    ):
        designs.append(trialcore.load_design(name, changes))
    for kind, rule in itertools.product(KINDS, ("boundaries", "predictive")):
        designs += [adjusted(kind, rule, analysis={key: ["site"]}) for key in ("adjust", "stratify")]
    designs.append(trialcore.load_design("two-arm-adaptive", {"analysis.adjust": ["period"]}))
    conditions = [tag for path in NOTEBOOKS for cell in cells_of(path) for tag in tags(cell)]
    named = {topic for tag in conditions if tag.startswith(("if:", "unless:")) for topic in re.split("[:|]", tag)[1:]}
    assert named <= set().union(*map(topics_of, designs))


RELEASED_PARTS = """headline outline results early_stops type_one_errors gallery stresses overview stopping expectations
    arms timing patients boundaries futility size examples stepper type_one_error power by_arm endings build
    approximations fields model reproduction"""


def test_every_part_that_was_released_keeps_its_name():
    assert set(RELEASED_PARTS.split()) <= set(parts_of(trialcore.load_design("avf")))


@pytest.mark.parametrize("part", sorted(set(RELEASED_PARTS.split()) - {"gallery", "model", "reproduction", "by_arm"}))
def test_a_part_stands_alone(part, monkeypatch):
    shown = []
    monkeypatch.setattr(exhibit, "_display", lambda content, **_: shown.append(content))
    monkeypatch.setattr(markup, "figure_html", lambda *_: "")
    chapter = trialcore.Chapter("binary", quick=True)
    with mock.patch("IPython.display.display", shown.append):
        chapter.standard(part)
    assert len(shown) > 1 and "{{" not in str(shown)  # the first is the style


@pytest.mark.slow
@pytest.mark.parametrize("design", ["three-arms", "avf", DESIGNS / "other_goldilocks.yml"], ids=str)
def test_a_notebook_that_is_run_whole_is_not_stopped_by_cells_for_other_designs(design, monkeypatch):
    monkeypatch.setattr(exhibit, "_display", lambda content, **_: shown.append(content))
    monkeypatch.setattr(markup, "figure_html", lambda *_: "")
    for path in notebooks_of(trialcore.load_design(design)):
        shown, names = [], {"design": design, "quick": True}
        for cell in cells_of(path):
            if cell["cell_type"] == "code" and not {"live", "parameters"} & set(tags(cell)):
                exec(cell["source"], names)
        assert len(shown) > 1, path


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
