"""The tree keeps the shape that the manual gives it."""

import ast
import re
import subprocess
import sys

from helpers import ROOT

PACKAGE = ROOT / "trialcore"


def imported(file):
    """Each dotted name within trialcore that a file imports, without the package's own name."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("trialcore"):
            yield from (f"{node.module}.{alias.name}".split(".")[1:] for alias in node.names)


def test_imports_point_down_the_manuals_table():
    table = (ROOT / "book/developing.md").read_text(encoding="utf-8").split("## The layout")[1].split("##")[0]
    rows = [re.findall(r"`(\w+)(?:/|\.py)`", row) for row in re.findall(r"(?m)^\| (`.*?) \|", table)]
    depth = {name: index for index, names in enumerate(rows) for name in names}
    wrong = [
        f"{file.relative_to(ROOT)} imports {name[0]}"
        for file in PACKAGE.rglob("*.py")
        if not (room := file.relative_to(PACKAGE).parts[0].removesuffix(".py")).startswith("__")
        for name in imported(file)
        if depth[name[0]] < depth[room]
    ]
    assert not wrong


def test_a_family_imports_no_other_family():
    families = {file.parent.name for file in PACKAGE.glob("designs/*/spec.py")}
    files = [file for file in PACKAGE.glob("*/*/*.py") if file.parent.name in families]
    assert len(files) > 20
    for file in files:
        assert not [name for name in imported(file) if name[1] in families - {file.parent.name}], file


def test_light_commands_load_no_heavy_library():
    for names, heavy in (
        ("from trialcore import cli", {"numpy", "pydantic"}),
        ("from trialcore import compare", {"numba", "matplotlib"}),
        ("from trialcore import new, report", {"numba", "pandas", "papermill"}),
    ):
        loaded = subprocess.check_output([sys.executable, "-c", f"import sys; {names}; print(*sys.modules)"], text=True)
        assert not heavy & set(loaded.split()), names
