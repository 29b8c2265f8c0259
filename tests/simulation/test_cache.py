"""Interruptions, damage and sharing, with real processes."""

import ast
import functools
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import symtable
import sys
import time
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest
from helpers import cache_without_results
from numba import TypingError
from numba.extending import is_jitted, overload

import trialcore
from trialcore import simulate
from trialcore.locations import PACKAGE
from trialcore.stats import jit
from trialcore.stats.machine_code import MachineCode, sources_of

TRIALS = 150_000
KEYED_BY_VERSION = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}  # numba's version fixes llvmlite's


def test_a_killed_run_resumes_and_two_runs_share_a_cache(tmp_path):
    alone = simulate("chill", [{}], trials=TRIALS, cache=False)
    cache = cache_without_results(tmp_path / "cache")
    command = [sys.executable, "-m", "trialcore", "simulate", "chill", "--scenario={}", f"--trials={TRIALS}", "--json"]

    def start():
        return subprocess.Popen(
            [*command, "--workers", "1"], env=os.environ | {"TRIALCORE_CACHE": str(cache)}, stdout=subprocess.PIPE
        )

    with start() as first:
        while first.poll() is None and len(list((cache / "results").rglob("*.npz"))) < 2:
            time.sleep(0.01)
        first.kill()
    *whole, _ = sorted((cache / "results").rglob("*.npz"), key=lambda file: int(file.stem))  # the last may be a part
    kept = {file: file.stat().st_mtime_ns for file in whole}
    for run in [start(), start()]:
        assert json.loads(run.communicate()[0]) == [alone[0].to_dict()]
    assert 0 < len(kept) < len(list((cache / "results").rglob("*.npz")))
    assert {file: file.stat().st_mtime_ns for file in kept} == kept


def test_the_cache_is_shown_and_cleared_sparing_other_files(empty_cache):
    simulate("avf", [{}], trials=10)
    (empty_cache / "results" / "mine.txt").write_text("mine")
    assert trialcore.cache()["results"]["files"] == 1
    assert trialcore.cache(clear=True)["results"] == {"files": 0, "bytes": 0}
    assert (empty_cache / "results" / "mine.txt").exists()


def test_compiled_code_is_reused_and_a_damaged_entry_is_compiled_again(tmp_path):
    program = "from trialcore.stats.ranks import normal_cdf as f; print(round(f(1.96), 4), len(f.stats.cache_hits))"

    def run(cache):
        env = os.environ | {"TRIALCORE_CACHE": str(cache)}
        return subprocess.check_output([sys.executable, "-c", program], env=env, text=True).split()

    assert [run(tmp_path), run(tmp_path)] == [["0.975", "0"], ["0.975", "1"]]
    (entry,) = tmp_path.glob("compiled/*/*")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:2000] + bytes(8 * [255]) + whole[2008:]):
        entry.write_bytes(damaged)
        assert run(tmp_path) == ["0.975", "0"]
    assert run(tmp_path) == ["0.975", "1"]
    assert run(entry / "no folder can be made here") == ["0.975", "0"]


def test_a_function_that_only_a_kernel_calls_gets_no_machine_code(tmp_path):
    (tmp_path / "kernels.py").write_text(
        """import sys
from trialcore.stats.jit import compiled
from trialcore.stats.ranks import normal_cdf

@compiled
def tail(z):
    return 1 - normal_cdf(z)

print(round(tail(float(sys.argv[1])), 4), len(normal_cdf.overloads), len(tail.stats.cache_hits))
"""
    )

    def run(z):
        env = os.environ | {"TRIALCORE_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "kernels.py", z], cwd=tmp_path, env=env, text=True).split()

    assert run("1.96") == ["0.025", "0", "0"]
    assert run("1.0") == ["0.1587", "0", "1"]


def test_compiling_is_noticed_while_it_lasts_even_if_it_fails():
    seen = []

    def watched():
        """Never run."""

    @overload(watched)
    def _():
        seen.append(jit.is_compiling())  # and it gives no code, so the kernel fails

    with pytest.raises(TypingError):
        jit.compiled(lambda: watched())()
    assert seen and all(seen) and not jit.is_compiling()


def test_a_change_to_a_shared_constant_moves_a_kernels_compiled_code(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "trialcore", ignore=shutil.ignore_patterns("__pycache__"))
    program = "from trialcore.engine.loop import _run_trials as f; print(f._cache._folder)"

    def folder_after_adding_to(name):
        with (tmp_path / "trialcore" / name).open("a", encoding="utf-8") as file:
            file.write("DAYS_PER_MONTH = 30.0\n")
        return subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path)

    first, unread, read = map(folder_after_adding_to, ("cli.py", "designs/writing.py", "sections.py"))
    assert first == unread != read


@functools.cache
def definitions(module):
    """By name, the statements at the top of a module that bind it or fill it in."""
    found = defaultdict(list)
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            statement.decorator_list = []  # they run in Python
            if isinstance(statement, ast.ClassDef):  # and so do methods that are not compiled
                own = vars(getattr(module, statement.name))
                python = [x for x in statement.body if isinstance(x, ast.FunctionDef) and not is_jitted(own[x.name])]
                statement.body = [each for each in statement.body if each not in python] or [ast.Pass()]
            found[statement.name].append(statement)
            continue
        for node in ast.walk(statement):
            if isinstance(node, ast.alias):
                found[node.asname or node.name.partition(".")[0]].append(statement)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                found[re.match(r"\W*(\w*)", ast.unparse(node))[1]].append(statement)
    return found


def globals_read(scope):
    yield from (each.get_name() for each in scope.get_symbols() if each.is_global() and each.is_referenced())
    for inner in scope.get_children():
        yield from globals_read(inner)


def modules_behind(module, dotted, seen):
    """Each module that has a say in a global, through any chain of calls, imports and derived constants."""
    name, _, rest = dotted.partition(".")
    if (module, dotted) in seen or module.__name__.partition(".")[0] in KEYED_BY_VERSION or module is jit:
        return
    seen.add((module, dotted))
    if inspect.ismodule(inner := getattr(module, name, None)):
        yield from modules_behind(inner, rest, seen)
        return
    yield module
    for statement in definitions(module).get(name, ()) if module.__name__.startswith("trialcore") else ():
        if isinstance(statement, ast.ImportFrom):
            (original,) = (alias.name for alias in statement.names if (alias.asname or alias.name) == name)
            yield from modules_behind(import_module(statement.module), original, seen)
        text = ast.unparse(statement)
        for each in globals_read(symtable.symtable(text, name, "exec")):
            for used in re.findall(rf"(?<![\w.]){each}\b(?:\.\w+)*", text):
                yield from modules_behind(module, used, seen)


def test_kernels_read_and_call_only_what_their_key_covers():
    """Anything else could change, and leave stale machine code in use."""
    names = [each.name for each in pkgutil.walk_packages([str(PACKAGE)], "trialcore.") if "__" not in each.name]
    reached, outside = set(), set()
    for module in map(import_module, names):
        members = [
            (name, each) for name, own in vars(module).items() if inspect.isclass(own) for each in vars(own).values()
        ]
        for name, kernel in [*vars(module).items(), *members]:
            if is_jitted(kernel) and kernel.py_func.__module__ == module.__name__:
                assert isinstance(kernel._cache, MachineCode), f"{module.__name__}.{name} bypasses stats.jit"
                for source in modules_behind(module, name, set()):
                    reached.add(source.__name__)
                    if not any(map(Path(source.__file__).is_relative_to, sources_of(kernel.py_func))):
                        outside.add(f"{module.__name__}.{name} depends on {source.__name__}")
    assert {"trialcore.sections", "trialcore.stats.draws"} <= reached
    assert not sorted(outside)


def test_a_plugged_method_is_covered_by_the_key_of_the_kernels_beside_its_contract():
    names = [each.name for each in pkgutil.walk_packages([str(PACKAGE)], "trialcore.") if "__" not in each.name]
    classes = {own for name in names for own in vars(import_module(name)).values() if inspect.isclass(own)}
    ours = [own for own in classes if own.__module__.startswith("trialcore")]
    protocols = [own for own in ours if getattr(own, "_is_protocol", 0)]
    declared = {name: getattr(each, "py_func", each) for own in protocols for name, each in vars(own).items()}
    plugged = [(name, each) for own in ours for name, each in vars(own).items() if is_jitted(each) and name in declared]
    assert plugged
    for name, each in plugged:
        assert any(map(Path(inspect.getfile(each.py_func)).is_relative_to, sources_of(declared[name]))), each


def test_code_compiled_by_two_processes_for_two_layouts_shares_no_symbol(tmp_path):
    """Of two large kernels with one name, the first to load would run for both."""
    (tmp_path / "kernel.py").write_text(
        """import sys
import numpy as np
from trialcore.stats.jit import compiled

@compiled
def total(rows):
    return rows[0].values.sum()

for n in sys.argv[1:]:
    total(np.ones(1, [("values", "i4", (int(n),))]))
print(*(each.fndesc.mangled_name for each in total.overloads.values()))
"""
    )
    env = os.environ | {"TRIALCORE_CACHE": str(tmp_path / "cache")}
    four, five, both = (
        subprocess.check_output([sys.executable, "kernel.py", *widths], cwd=tmp_path, env=env).split()
        for widths in ("4", "5", "45")
    )
    assert both == four + five
    assert four != five


def test_the_cache_keeps_its_bound_by_dropping_what_was_used_longest_ago(empty_cache, monkeypatch):
    monkeypatch.setenv("TRIALCORE_CACHE_MB", "2")
    monkeypatch.setattr("trialcore.simulation.cache._room", 0)
    (mine := empty_cache / "results/mine/notes.txt").parent.mkdir(parents=True)
    mine.write_text("mine")

    def folders_after(seed, trials=8000):
        simulate("avf", [{}], trials=trials, seed=seed)
        return set(empty_cache.glob("results/*/*")) - {mine}

    first = folders_after(1)
    second = folders_after(2) - first
    for seed in range(3, 9):
        folders_after(1)
        held = folders_after(seed)
        assert trialcore.cache()["results"]["bytes"] <= 2e6
    assert first < held and not second & held and mine.exists()
    assert len(folders_after(9, 60_000)) == 1  # larger than the bound, and kept so that it can be extended
    monkeypatch.setenv("TRIALCORE_CACHE_MB", "2 GB")
    with pytest.raises(trialcore.InputError, match="TRIALCORE_CACHE_MB: must be a whole number"):
        folders_after(1)
