import json
import re
import signal
import subprocess
import sys

import docx
import nbformat
import pypdf
import pytest
from helpers import DESIGNS, ROOT, Read, cache_without_results, follow_manual, report_prose

from trialcore import Amendment, BuildError, InputError, calibrate, load_design, report, simulate
from trialcore.designs.describing import as_promised, stress_of
from trialcore.display.text import chance, with_error
from trialcore.publishing import contents
from trialcore.publishing.manifest import read_manifest
from trialcore.reporting.changes import in_words as changes_in_words
from trialcore.reporting.draft import drafted
from trialcore.reporting.robustness import Robustness

OWN = sorted(DESIGNS.glob("other_*.yml"))


@pytest.mark.parametrize("file", OWN, ids=lambda file: file.stem)
def test_no_change_gives_differences_of_exactly_zero(file):
    design = drafted(load_design(file))
    page = Read(Amendment(design, design).comparison())
    differences = [cell for table in page.tables for cell in table["New less old"]]
    assert len(differences) >= 6
    assert all(re.fullmatch(r"0\.0+ \(0\.0+\)", cell) for cell in differences)


@pytest.mark.parametrize(
    ("preset", "field", "alpha"),
    [("victas", "alpha.primary", 0.05), ("prospect", "alpha.primary", 0.05), ("chill", "boundaries.alpha", 0.1)],
)
def test_raising_the_final_alpha_raises_the_warning(preset, field, alpha):
    old = load_design(preset, {"simulation.null_trials": 3000})
    for new, warnings in ((old, 0), (load_design(old, {field: alpha}), 1)):
        page = Read(Amendment(new, old).error_rate())
        assert sum(warning.startswith("The amended design's") for warning in page.warnings) == warnings


def test_an_amendment_states_the_power_of_both_versions():
    new, old = drafted(load_design("chill", {"max_n": 600})), drafted(load_design("chill"))
    page = Read(amendment := Amendment(new, old))
    was, now = (simulate(each, [stress_of(old).lead], trials=200)[0].metrics["success"] for each in (old, new))
    assert re.match(
        rf"\*\*The amendment raises power from {was.estimate:.0%}.* to {100 * now.estimate:.0f}", page.said[0]
    )
    assert "The maximum size goes from 324 to 600" in page.said[1]
    assert amendment.changes().to_frame().to_numpy().tolist() == [["Maximum size", "324", "600"]]


@pytest.mark.parametrize("name", ["Planned", "Renamed"])
@pytest.mark.parametrize(("control", "treated"), [(0.2, 0.16), (0.35, 0.31)])
def test_a_smaller_planned_effect_does_not_hide_the_power_that_the_old_version_had(name, control, treated):
    few = {"simulation.trials": 2000, "simulation.null_trials": 2000}
    old = load_design(
        "binary", few | {"assumptions.rate": 0.35, "scenarios": [{"name": "Planned", "rates": [0.35, 0.27]}]}
    )
    new = load_design(old, {"assumptions.rate": control, "scenarios": [{"name": name, "rates": [control, treated]}]})
    was, now = (simulate(each, [stress_of(each).lead])[0].metrics["success"] for each in (old, new))
    assert was.estimate > now.estimate + 0.3
    page = Read(Amendment(new, old))
    assert f"the old version had {chance(was)} power" in page.said[0]
    page = Read(Amendment(new, old).comparison())
    powers = page.tables[-1].iloc[0, 1:-1].to_dict()
    own = {"Old, in its own scenario of this name": with_error(was)} if name == "Planned" else {}
    assert powers == own | {"Old": with_error(now), "New": with_error(now)}


def test_only_the_formats_own_words_are_put_in_others():
    old = load_design("binary", {"boundaries.futility": None})
    futility = {"spending": "hwang_shih_decani", "gamma": -4, "power": 0.9}
    changed = {"endpoint.effect": "odds_ratio", "boundaries.futility": futility, "data.columns.outcome": "free_days"}
    assert [row[2] for row in changes_in_words(old, load_design(old, changed))[0]] == [
        "odds ratio",
        "spending function: Hwang-Shih-DeCani; γ: -4; power: 0.9",
        "free_days",
    ]


def test_a_label_that_two_columns_share_hides_no_change():
    def planned(column):
        among = [{"column": column, "at_most": 200}]
        analysis = {"name": "A", "model": "logistic", "outcomes": ["outcome"], "covariates": [column], "among": among}
        return load_design("binary", {"plan.analyses": [analysis], "plan.labels": dict.fromkeys(("pf0", "pf1"), "P/F")})

    rows = changes_in_words(planned("pf0"), planned("pf1"))[1]
    assert [row[1:] for row in rows] == [["P/F (pf0)", "P/F (pf1)"]] * 2


def test_a_named_entry_is_compared_with_its_namesake():
    first, second = ({"name": name, "model": "rank", "outcomes": ["died"]} for name in "AB")
    old, new = (load_design("avf", {"plan.analyses": each}) for each in ([first], [second, first | {"alpha": 0.01}]))
    assert changes_in_words(old, new)[1] == [
        ["Analysis plan: analyses", "A", "B, A"],
        [
            "Analysis plan: analyses, “B”",
            "none",
            "model: Rank-sum test, stratified as the primary one; outcomes: Died",
        ],
        ["Analysis plan: analyses, “A”, significance level", "0.05", "0.01"],
    ]


def test_a_long_list_is_counted_and_then_given_in_full():
    old = load_design("chill")
    brief, full = changes_in_words(load_design("chill-2020"), old)
    assert ["Randomization: strata", "28 entries", "14 entries"] in brief
    strata = old.randomization.strata
    assert full[0][2] == ", ".join(strata)
    renamed = load_design(old, {"randomization.strata": [*strata[:-1], "Elsewhere"]})
    assert changes_in_words(old, renamed)[0][0][2].endswith("Site 13, Elsewhere")


@pytest.mark.parametrize(("alpha", "warnings", "words"), [(0.03, 1, "above"), (0.015, 0, "below")])
def test_the_worst_type_one_error_is_judged_on_fresh_trials(alpha, warnings, words):
    changes = {"looks": [], "early_mortality": None, "max_n": 200, "alpha.primary": alpha, "simulation.trials": 500}
    design = load_design("victas", changes | {"simulation.null_trials": 50_000})
    page = Read(Robustness(design).assumptions())  # cells of 1,000 trials could show neither
    assert len(page.warnings) == warnings
    assert re.search(f"fresh trials.* {words} its target", " ".join(" ".join(page.said + page.warnings).split()))


def test_changes_are_listed_old_beside_new():
    assert changes_in_words(load_design("victas"), load_design("victas-1500")) == (
        [["Maximum size", "2,000", "1,500"], ["Interim looks", "500; 1,000; 1,500", "500; 1,000"]],
        [],
    )


@pytest.mark.parametrize("file", [file for file in OWN if "fixed" not in file.name], ids=lambda file: file.stem)
def test_a_calibrated_design_holds_its_target_on_fresh_seeds(file, tmp_path):
    trials = 2000 if "factorial" in file.name else 20_000
    found = calibrate(file, tmp_path / "new.yml", type_one=0.02, trials=trials, scenarios=[{}])
    design = load_design(tmp_path / "new.yml")
    (fresh,) = simulate(design, [{}], overrides=as_promised(design), trials=2 * trials, seed=99)
    worst = max(fresh.metrics[name] for name in stress_of(design).errors)
    assert 0.02 - 5 * found.found.se < worst.estimate < 0.02 + 2.5 * worst.se


def test_a_size_for_a_power_and_targets_out_of_reach(tmp_path):
    found = calibrate("chill", power=0.9, trials=4000)
    assert found.design.looks == tuple(round(found.value * share) for share in (0.25, 0.5, 0.75))
    assert found.scenarios == (stress_of(found.design).lead,)
    assert found.confirmed.estimate == pytest.approx(0.9, abs=0.02)
    with pytest.raises(InputError, match="cannot be reached"):
        calibrate("chill", tmp_path / "new.yml", power=0.99, between=(100, 200), trials=500)
    assert not (tmp_path / "new.yml").exists()


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """The folder in which the manual's walk-through has been followed, command by command."""
    folder = tmp_path_factory.mktemp("walk")
    assert len(follow_manual("first-amendment.md", folder)) >= 6
    return folder


@pytest.mark.slow
def test_the_walk_through_ends_in_documents_to_file(walked):
    assert "The amendment lowers power from" in report_prose(walked / "amended/html")["amendment"]
    pages = [page.extract_text() for page in pypdf.PdfReader(walked / "amended/report.pdf").pages]
    word = docx.Document(walked / "amended/report.docx")
    for text in (" ".join(pages), " ".join(each.text for each in word.paragraphs)):
        assert all(
            words in text for words in ("Protocol version: 2.0", "Design hash", "Contents", "Table 12.", "Figure 3.")
        )
        assert not any(words in text for words in ("import ", "page.say", "\\frac", "&#"))
    assert f"Page 3 of {len(pages)}" in pages[2]
    assert "<m:oMath" in word.element.xml


@pytest.mark.slow
def test_rebuilding_from_the_manifest_gives_identical_tables(walked):
    first, again = (
        {file.name: file.read_bytes() for file in (walked / name).glob("tables/*/*.csv")}
        for name in ("amended", "rebuilt")
    )
    assert len(first) > 20
    assert first == again


def test_a_format_1_manifest_opens_whole():
    """The file stands for users' own, and so is never edited to suit a change."""
    file = ROOT / "tests/reference/manifest-1.json"
    recipe, tables = read_manifest(file)
    assert [each["hash"] for each in recipe.plain()["designs"]] == [
        each["hash"] for each in json.loads(file.read_text())["designs"]
    ]
    assert recipe.since is not None
    assert tables


def snapshot(folder):
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*") if file.is_file()}


def test_rewording_simulates_nothing_and_no_change_rebuilds_nothing(tmp_path, monkeypatch):
    cache = cache_without_results(tmp_path / "cache")
    monkeypatch.setenv("TRIALCORE_CACHE", str(cache))
    old = load_design(DESIGNS / "other_fixed.yml")
    report(old, tmp_path / "old", quick=True, formats="docx")
    simulated, written = snapshot(cache / "results"), snapshot(tmp_path / "old")
    report(old, tmp_path / "old", quick=True, formats="docx")
    report(old, tmp_path / "new", quick=True, formats="docx", since=old, overrides=["trial.title=Reworded"])
    assert (snapshot(cache / "results"), snapshot(tmp_path / "old")) == (simulated, written)


@pytest.mark.slow
def test_a_failed_or_interrupted_build_leaves_the_last_report_whole(walked, tmp_path, monkeypatch):
    output = walked / "amended"
    before, broken = snapshot(output), tmp_path / "broken.ipynb"
    notebook = nbformat.read(ROOT / "notebooks/robustness.ipynb", as_version=4)
    notebook.cells[2] = nbformat.v4.new_code_cell("1 / 0")
    nbformat.write(notebook, broken)
    monkeypatch.setattr(contents, "notebooks_of", lambda design: [broken])
    with pytest.raises(BuildError, match=r"broken\.ipynb failed: ZeroDivisionError"):
        report("avf", output, quick=True)
    command = [sys.executable, "-m", "trialcore", "report", "avf", "--quick", "-o", output]

    def stopped_at(step):
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as build:
            assert any(re.match(step, line) for line in build.stderr)
            build.send_signal(signal.SIGTERM)
            return build.stderr.read(), build.wait()

    said, status = stopped_at("Running notebooks")
    assert re.search(r"interrupted while running \w+\.ipynb", said)
    assert status == 1
    assert snapshot(output) == before
    monkeypatch.setenv("TRIALCORE_CACHE", str(tmp_path / "empty"))  # so that there is a compilation to interrupt
    said, status = stopped_at("Compiling|Simulating")
    assert "Traceback" not in said
    assert status == 130
    assert snapshot(output) == before
