"""Other shells, other linear algebra, few cores, a full disk and long waits."""

import os
import shlex
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import nbformat
import numpy as np
import pytest
import yaml
from helpers import DESIGNS, cli, prose
from scipy.stats import multivariate_normal

import trialcore
from trialcore import InputError, calibrate, load_design, sweep
from trialcore.designs.general import dunnett_shares, planning
from trialcore.errors import typed
from trialcore.simulation import chunks
from trialcore.stats.union import chance_of_any


def test_new_writes_utf_8_and_replaces_nothing(tmp_path):
    file = tmp_path / "design.yml"
    assert cli("new", "binary", "--set", "trial.name=RÉA-重症", "-o", file).returncode == 0
    assert file.read_text(encoding="utf-8") == trialcore.new("binary", ["trial.name=RÉA-重症"])
    again = cli("new", "ordinal", "-o", file)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)
    assert load_design(file).trial.name == "RÉA-重症"


@pytest.mark.parametrize("word", ["my-trial", "my trial", "O'Brien (2)", "CNSR: {0: yes}", "a,b", '$5 & "more"'])
def test_a_printed_argument_is_one_word(word):
    if os.name == "posix":
        assert subprocess.check_output(f"printf %s {typed(word)}", shell=True, text=True) == word
    if "$" not in word:  # the Command Prompt knows only double quotes
        assert not typed(word).startswith("'")
        assert shlex.split(typed(word)) == [word]


def test_a_printed_path_has_no_backslash():
    assert typed(PureWindowsPath(r"C:\My trials\one")) == '"C:/My trials/one"'


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "trialcore", "cache", "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "error: No space left on device\n")


def test_a_union_does_not_depend_on_which_eigenvectors_are_found(monkeypatch):
    correlation, uppers = np.full((4, 4), 0.5) + 0.5 * np.eye(4), np.array([2.2, 2.4, 2.4, 2.6])
    usual, (values, vectors) = chance_of_any(correlation, uppers), np.linalg.eigh(correlation)
    turn = np.diag([1.0, 1, 1, -1])
    turn[:3, :3] = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q  # three eigenvalues are equal
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (values, vectors @ turn))
    assert chance_of_any(correlation, uppers) == pytest.approx(usual, rel=1e-9)
    monkeypatch.undo()
    assert usual == pytest.approx(1 - multivariate_normal(cov=correlation, seed=1).cdf(uppers), abs=5e-5)


@pytest.mark.parametrize(
    "run",
    [
        lambda **more: calibrate("avf", power=0.8, trials=1000, **more),
        lambda **more: sweep("avf", ["max_n=100,200"], trials=1000, **more),
    ],
)
def test_workers_limit_the_threads_and_not_the_results(monkeypatch, empty_cache, run):
    asked, on_threads = set(), chunks._on_threads
    monkeypatch.setattr(chunks, "_on_threads", lambda workers, work: asked.add(workers) or on_threads(workers, work))
    with_seven = run(workers=7).to_dict()
    assert asked == {7}
    trialcore.cache(clear=True)
    assert run(workers=1).to_dict() == with_seven
    with pytest.raises(InputError, match="workers: must be a whole number"):
        run(workers=0)


@pytest.mark.slow
def test_a_report_shares_its_workers_among_its_notebooks(tmp_path):
    trialcore.init(DESIGNS / "other_fixed.yml", folder := tmp_path / "trial")
    cell = nbformat.v4.new_code_cell("import os\nprint('cores', os.environ['TRIALCORE_WORKERS'])")
    (folder / "notebooks").mkdir(exist_ok=True)
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Mine"), cell]), folder / "notebooks/mine.ipynb"
    )
    contents = yaml.safe_load((folder / "_toc.yml").read_text(encoding="utf-8"))
    contents["chapters"] = [contents["chapters"][0], {"file": "notebooks/mine"}]
    (folder / "_toc.yml").write_text(yaml.safe_dump(contents), encoding="utf-8")
    assert cli("report", folder, "--quick", "--workers", 1).returncode == 0
    assert "cores 1" in prose(next(folder.glob("_build/html/**/mine.html")))


MANY_LOOKS = {
    "randomization.block_sizes": [3],
    "max_n": 1300,
    "looks": list(range(100, 1300, 100)),
    "arms": [{"name": "C", "control": True}, {"name": "A"}, {"name": "B"}],
    "scenarios": [{"name": "Planned", "means": [0, 0.2, 0.2]}],
    "boundaries": {"alpha": 0.025, "sides": 1, "spending": "pocock"},
}


def test_dunnetts_boundaries_for_many_looks_hold_their_level_and_are_kept(monkeypatch, tmp_path):
    monkeypatch.setattr(dunnett_shares, "cache_folder", lambda: tmp_path)
    design = load_design("continuous", MANY_LOOKS)
    uppers = planning.planned_limits(design).uppers
    steps = np.random.default_rng(25).standard_normal((400_000, 3, 13), np.float32).cumsum(axis=2)
    crossed = ((steps[:, 1:] - steps[:, :1]) / np.sqrt(2 * np.arange(1, 14)) > uppers).any(axis=(1, 2))
    assert crossed.mean() == pytest.approx(0.025, abs=3 * np.sqrt(0.025 * 0.975 / len(crossed)))

    (file,) = tmp_path.rglob("shares.json")
    planning._planned.cache_clear()
    with monkeypatch.context() as patched:
        patched.setattr(planning, "settled_shares", lambda *_: pytest.fail("they were solved again"))
        assert (planning.planned_limits(design).uppers == uppers).all()
    file.write_text("[0.5, 0.")
    planning._planned.cache_clear()
    assert (planning.planned_limits(design).uppers == uppers).all()
