"""What a reader meets first: sentences, the look of figures, names in words, and what stays true under a new title."""

import re
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import DESIGNS, ROOT, Read, follow_manual, report_prose, written_by
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

import trialcore
from trialcore import Amendment, describe, interim, load_design, simulate
from trialcore.analysis.study import Study
from trialcore.designs.base import design_hash
from trialcore.designs.catalogue import starting_names
from trialcore.designs.describing import description_of
from trialcore.designs.loading import PRESETS, SHIPPED
from trialcore.designs.outline import fields
from trialcore.display import charts
from trialcore.display.progress import time_left
from trialcore.display.text import amount, beside, chance
from trialcore.patients.cohort import read_cohort
from trialcore.publishing import execution
from trialcore.publishing.execution import _left
from trialcore.reporting import before_after
from trialcore.reporting.field_names import field_name
from trialcore.reporting.real import description, monitoring, outcomes
from trialcore.reporting.real.standing import standing
from trialcore.reporting.robustness import Robustness
from trialcore.reporting.type_one import error_in_brief
from trialcore.stats.estimates import Estimate

EXAMPLES = ROOT / "book" / "examples"
FEW = {"simulation.trials": 1000, "simulation.null_trials": 8000}


@given(st.floats(0, 1), st.floats(0, 0.05))
def test_a_sentence_hides_only_an_error_that_is_small_and_claims_no_certainty(value, se):
    text = chance(Estimate(value, se))
    if not text.startswith(("under", "over")):
        shown = float(text.partition("%")[0]) / 100
        assert shown == pytest.approx(value, abs=0.005) and (shown in (0, 1)) == (value in (0, 1))
        assert "±" in text or se <= 0.01 or value in (0, 1)
    assert ("±" in amount(Estimate(100, 500 * se))) == (500 * se > 10)


def test_no_two_arms_or_decisions_look_alike_in_colour_or_in_grey():
    decisions = (charts.BENEFIT, charts.HARM, charts.FUTILITY, charts.EQUIVALENCE)
    for one, other in combinations((*charts.ARMS, *decisions), 2):
        assert np.linalg.norm(np.subtract(to_rgb(one.colour), to_rgb(other.colour))) > 0.15
    for group in (charts.ARMS, decisions):
        assert len({each.marker for each in group}) == len({each.hatch for each in group}) == len(group)


@pytest.mark.parametrize("name", SHIPPED)
def test_every_field_has_a_name_in_words_of_its_own(name):
    design = load_design(name)
    names = [field_name(design, path) for path, _ in fields(design)]
    assert len(set(names)) == len(names)
    assert not [each for each in names if re.search(r"_|\w\.[a-z]", each)]


@pytest.mark.parametrize(
    ("alpha", "verdict"), [(0.04, "within its target"), (0.05, "(95% interval"), (0.1, "**above its target")]
)
def test_a_summary_opens_with_power_and_type_one_error(alpha, verdict):
    design = load_design("chill", FEW | {"boundaries.alpha": alpha, "boundaries.target": 0.025})
    page = Read(describe(design).headline())
    power = simulate(design, [design.scenarios.effect.model_dump()])[0].metrics["success"].estimate
    assert page.said[0].startswith(f"**The trial has {power:.0%}") and verdict in page.said[1]
    curve = page.figures[0].axes[0].lines[0]
    assert dict(zip(*curve.get_data(), strict=True))[1] == power


@given(st.integers(-300, 300))
def test_an_error_near_its_target_is_shown_on_its_own_side(trials):
    shown = float(beside((5000 + trials) / 200_000, 0.025).rstrip("%"))
    assert np.sign(shown - 2.5) == np.sign(trials)


@pytest.mark.parametrize(("gap", "words"), [(0.001, "is within its target"), (-0.001, "is over its target")])
def test_a_summary_is_within_its_target_only_if_its_estimate_is(gap, words):
    design = load_design("avf", FEW)
    stress = description_of(design).stress
    rate = before_after.version_of(design, stress.lead, stress.power).error.rate().estimate
    said = error_in_brief(load_design(design, {"target": round(rate + gap, 4)}))
    assert words in said and "95% interval" in said


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("chill", {"scenarios.effect": {"mortality_effect": 0.1}, "assumptions.control.mortality": 0.13}),
        ("victas", {"scenarios.featured": [{"mortality_effect": 0.19}], "assumptions.control_mortality": 0.25}),
    ],
)
def test_a_power_curve_ends_where_the_effect_would_be_impossible(name, changes):
    design = load_design(name, changes | ({"scenarios.multiples": [0, 1]} if name == "chill" else {}))
    assert max(description_of(design).effect_curve([0, 1, 1.25, 1.5]).points) == 1.25


def test_an_amendment_that_breaks_the_error_rate_says_so_first():
    old = load_design("avf", FEW)
    page = Read(Amendment(load_design(old, {"alpha": 0.1}), old))
    assert re.fullmatch(
        r"\*\*The amendment raises power .*, and has a type I error above its target of 2.5%.\*\*", page.said[0]
    )
    page = Read(Amendment(old, old))
    assert "leaves power at about" in page.said[0]


@pytest.mark.parametrize(("alpha", "words"), [(0.04, "No stress was found"), (0.1, "The type I error rises above")])
def test_robustness_sums_up_its_stresses(alpha, words):
    page = Read(checks := Robustness(design := load_design("avf", FEW | {"alpha": alpha, "target": 0.025})))
    assert words in page.said[0] and bool(checks.assumptions().warnings) == (alpha > 0.05)
    drawn = {label.get_text() for label in page.figures[0].axes[0].get_yticklabels()}
    assert {each.name for each in description_of(design).stress.inputs} <= drawn


def test_a_closed_report_draws_every_look_on_record_and_says_when_one_is_lacking():
    data, design = EXAMPLES / "victas/patients.csv", load_design("victas")
    first = interim(design, data, cutoff="2040-05-01", look=300, looks_held=[200], draws=1000)
    second = interim(design, data, cutoff="2040-07-11 20:53", previous=first.record, looks_held=[400], draws=1000)
    deaths = standing(design, second).drawn[2]
    assert deaths.paths[0].values == {each.look: each.probabilities["mortality_now"] for each in (first, second)}
    page = written_by(monitoring.evidence, design, second, 1000)
    assert list(page.tables[0].Threshold) == ["> 0.95", "< 0.1", "> 0.95", "< 0.1"]
    del first.record["looks"][0]["probabilities"]  # as an earlier release wrote it
    again = interim(design, data, cutoff="2040-07-11 20:53", previous=first.record, looks_held=[400], draws=1000)
    assert list(standing(design, again).drawn[2].paths[0].values) == [second.look]


def test_a_final_reports_pictures_and_labels_are_those_of_the_patients():
    design = load_design("chill", {"plan.labels": {"age": "Age at entry"}, "plan.units": {"age": "years"}})
    assert design_hash(design) == design_hash(load_design("chill"))
    study = Study(design, read_cohort(design, EXAMPLES / "chill/patients.csv", None))
    page = written_by(outcomes.by_arm, design, study)
    shares = np.array([[bar.get_width() for bar in bars] for bars in page.figures[0].axes[0].containers])
    assert shares.sum(axis=0) == pytest.approx(1)
    assert shares[0] == pytest.approx(study.patients.groupby("arm").died.mean())
    table, _ = description.variable_table(study, study.patients, design.plan.analyses[0])
    assert table.iloc[0, 0] == "Age at entry (years), mean (SD)"
    assert "Apache ii, mean (SD)" in set(table[""])


def test_time_left_follows_the_pace():
    assert [time_left(10, done, 100 - done) for done in (0, 4, 25, 100)] == [
        "",
        "about 4 min left",
        "about 30 s left",
        "",
    ]


def test_a_book_whose_slowest_pages_run_first_is_not_said_to_take_hours():
    """At the pace of these first two pages, the other 68 would take over an hour. The whole takes about six minutes."""
    rest = ["gallery", *["robustness"] * 4, *["calibration"] * 2, *["computation"] * 6, *["summary"] * 55]
    book, running = ["robustness"] * 2 + rest, rest[:2]
    assert 3 <= int(re.fullmatch(r"about (\d+) min left", _left(130, book, rest, running))[1]) <= 8
    assert _left(5, book, book, running) == _left(350, book, [], []) == ""


def test_a_new_title_runs_no_notebook_and_gives_the_report_that_a_fresh_build_does(tmp_path, monkeypatch):
    file, title = DESIGNS / "other_fixed.yml", {"trial.title": r"*A* <b>new</b> \1 title, for $5 or $6"}
    fresh = tmp_path / "fresh"
    with monkeypatch.context() as patch:
        patch.setattr("trialcore.publishing.chapters.Code.titled", lambda self: None)
        trialcore.report(file, fresh, quick=True, overrides=title)
    trialcore.report(file, again := tmp_path / "again", quick=True)
    monkeypatch.setattr("trialcore.publishing.execution.execute", None)
    trialcore.report(file, again, quick=True, overrides=title)
    assert report_prose(again / "html") == report_prose(fresh / "html")
    assert title["trial.title"] in report_prose(again / "html")["summary"]
    assert (again / "manifest.json").read_text() == (fresh / "manifest.json").read_text()  # with each table's checksum


@pytest.mark.slow
def test_the_first_tutorial_ends_in_a_report_of_ones_own(tmp_path):
    assert len(follow_manual("start.md", tmp_path, ("python3", "source", "pip", "trialcore lab"))) >= 3
    assert "The trial has" in report_prose(tmp_path / "my-trial/_build/html")["summary"]
    assert (tmp_path / "my-trial/_build/report.pdf").exists()


@pytest.mark.parametrize("futility", [None, {"z": 0}])
def test_harm_is_on_the_first_screen_whatever_a_one_sided_rule_decides(futility):
    design = load_design("binary", {"boundaries.futility": futility})
    arms, died = np.tile(design._arms(), 250), np.arange(500) % 10
    data = pd.DataFrame({"id": range(500), "arm": arms, "outcome": 1 * np.isin(died, (0, 1, 3, 5))})
    look = interim(design, data)
    assert look.decision == ("futility" if futility else "continue")
    page = written_by(monitoring.evidence, design, look, 0)
    assert page.said[0] == "**New treatment points to harm.**"
    by_arm = data.groupby("arm").outcome.sum()
    assert page.said[1] == "So far on death by day 28, among 500 patients with an outcome:"
    assert all(f"{arm} {events} ({events / 250:.1%})" in page.said[2] for arm, events in by_arm.items())


@pytest.mark.parametrize(("gap", "words"), [(0.001, "error within its"), (-0.001, "error not clearly above its")])
def test_an_amendment_is_within_its_target_only_if_its_estimate_is(gap, words):
    design = load_design("avf", FEW)
    stress = description_of(design).stress
    version = before_after.version_of(design, stress.lead, stress.power)
    target = version.error.rate().estimate + gap
    page = written_by(before_after.before_and_after, design, version, version, "here", target, [])
    assert words in page.said[0]


def test_an_amendment_opens_with_an_error_that_only_a_partial_effect_shows():
    page = Read(Amendment(load_design("victas-1500", {"simulation.trials": 1000, "alpha.mortality": 0.04}), "victas"))
    assert "above the target for a false claim of mortality benefit" in page.said[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PRESETS, *starting_names()])
def test_what_is_compiled_aside_ends_for_every_starting_file(name):
    program = f"design = {name!r}" + execution._ASIDE
    assert subprocess.run([sys.executable, "-c", program], timeout=300, check=False).returncode == 0
