"""The tree keeps the shape that the manual gives it."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import nbformat
import pytest
from helpers import ROOT
from pydantic import BaseModel

import trialcore
from trialcore.designs.catalogue import FAMILIES, all_classes, starting_names
from trialcore.designs.describing import description_of
from trialcore.designs.loading import PRESETS
from trialcore.display.tables import Shown
from trialcore.engine.loop import simulate_trials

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


def files_outside_designs():
    files = [
        file for file in PACKAGE.rglob("*.py*") if file.suffix != ".pyc" and PACKAGE / "designs" not in file.parents
    ]
    assert len(files) > 250
    return files


def test_no_room_but_designs_knows_a_family():
    for file in files_outside_designs():
        assert not {*file.relative_to(PACKAGE).with_suffix("").parts} & set(FAMILIES), file
        assert not [name for name in imported(file) if name[0] == "designs" and name[1] in FAMILIES], file
        tree = ast.parse(file.read_text(encoding="utf-8"))
        assert not {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)} & set(FAMILIES), file
        assert not re.search(r"(hasattr|getattr|isinstance)\((\w+\.)?(design|loaded), [\"GFS]", ast.unparse(tree)), file


def test_no_room_but_designs_calls_a_designs_private_methods():
    classes = [each for kinds in all_classes().values() for each in kinds.values()]
    private = {name for each in classes for name in dir(each) if re.match("_[a-z]", name)} - {
        *dir(BaseModel),
        *dir(Shown),
    }
    assert {"_arms", "_truth"} <= private
    for file in files_outside_designs():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                assert node.attr not in private, f"{file}: {ast.unparse(node)}"


def test_a_family_imports_no_other_than_the_general_one():
    files = [file for family in FAMILIES for file in (PACKAGE / "designs" / family).glob("*.py")]
    assert len(files) > 20
    for file in files:
        others = set(FAMILIES) - {file.parent.name, "general"}
        assert not [name for name in imported(file) if name[1] in others], file


def test_no_files_import_each_other_in_a_circle():
    """Imports within a function, and those for type checkers alone, count too."""
    modules = {file.relative_to(PACKAGE).with_suffix("").parts: file for file in PACKAGE.rglob("*.py")}
    needs = {
        module: {own for name in imported(file) for own in (tuple(name), tuple(name[:-1])) if own in modules}
        for module, file in modules.items()
    }
    assert ("engine", "trial") in needs["engine", "loop"]
    graphlib.TopologicalSorter(needs).prepare()  # which raises on a circle


def test_the_loop_knows_no_part_by_name():
    parts = [name for name in imported(PACKAGE / "engine/loop.py") if name[1] in ("rules", "questions", "allocation")]
    assert not parts


@pytest.mark.parametrize("name", [*PRESETS, *starting_names()])
def test_every_design_is_simulated_by_the_one_loop(name):
    description = description_of(trialcore.load_design(name))
    assert description.job(description.scenarios()[0]).kernel is simulate_trials


def test_only_the_loop_and_the_one_driver_ask_a_rule():
    def callers(call):
        found = (file for file in PACKAGE.rglob("*.py") if re.search(call, file.read_text(encoding="utf-8")))
        return {file.relative_to(PACKAGE).as_posix() for file in found}

    assert callers(r"\brule\)?\.judge_look\(") == {"engine/loop.py", "engine/one_look.py"}
    assert callers(r"\.begin_(look|final)\(") == {"analysis/looks.py"}


def test_reporting_starts_no_process():
    for file in PACKAGE.glob("reporting/**/*.py"):
        assert not libraries(file.read_text(encoding="utf-8")) & {"papermill", "jupyter_client", "typst", "pypandoc"}
        assert "subprocess" not in file.read_text(encoding="utf-8"), file


def test_one_module_uses_numbas_private_names_under_an_upper_bound():
    private = re.compile(r"numba\.core|llvmlite|\b_nrt\b|pipeline_class")
    users = [file for file in PACKAGE.rglob("*.py") if private.search(file.read_text(encoding="utf-8"))]
    assert users == [PACKAGE / "stats/machine_code.py"]
    assert re.search(r'"numba>=[\d.]+,<[\d.]+"', (ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_light_commands_load_no_heavy_library():
    for names, heavy in (
        ("from trialcore import cli", {"numpy", "pydantic"}),
        ("from trialcore import compare", {"numba", "matplotlib"}),
        ("import trialcore.publishing.pipeline", {"numba", "pandas", "matplotlib", "papermill", "nbformat"}),
        ("from trialcore import new, report", {"numba", "pandas", "papermill"}),
    ):
        loaded = subprocess.check_output([sys.executable, "-c", f"import sys; {names}; print(*sys.modules)"], text=True)
        assert not heavy & set(loaded.split()), names


def test_type_checkers_see_the_names_that_python_does():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8"))
    (listed,) = (ast.literal_eval(node.value) for node in stub.body if isinstance(node, ast.Assign))
    assert listed == trialcore.__all__


def libraries(source):
    """The outside packages that code imports, by a statement or by a name given to `import_module` or `extra`."""
    names = set(re.findall(r'\b(?:import_module|extra)\(\s*"([\w.]+)"', source))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names.add(node.module)
    return {name.partition(".")[0] for name in names} - {"trialcore", *sys.stdlib_module_names}


def test_every_imported_library_is_declared_with_a_lower_bound():
    def plain(name):
        return re.sub(r"[-_.]+", "-", name).lower()

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
    declared = {plain(line.partition(">=")[0]) for line in project["dependencies"] + extras if ">=" in line}
    sources = [file.read_text(encoding="utf-8") for file in PACKAGE.rglob("*.py")]
    for file in ROOT.glob("notebooks/*.ipynb"):
        sources += [cell.source for cell in nbformat.read(file, as_version=4).cells if cell.cell_type == "code"]
    used, providers = set().union(*map(libraries, sources)), packages_distributions()
    assert {"numpy", "IPython", "pyreadstat", "typst"} <= used
    assert not {name for name in used if declared.isdisjoint(map(plain, providers.get(name, [name])))}


def test_the_benchmarks_find_what_they_import():
    done = subprocess.run([sys.executable, ROOT / "benchmarks/run.py", "unknown"], capture_output=True, text=True)
    assert done.stderr.startswith("no benchmark is called unknown")
