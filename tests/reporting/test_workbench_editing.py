"""Typing, pinning and saving in the workbench. Nothing here is simulated."""

import html
import re
import warnings

import pytest
from helpers import DESIGNS

import trialcore
from trialcore import InputError, load_design
from trialcore.designs.catalogue import starting_names
from trialcore.designs.loading import PRESETS
from trialcore.publishing import jupyterlab
from trialcore.publishing.notebook_files import read_notebook
from trialcore.reporting.workbench_results import Results

EVERY_KIND = [*starting_names(), *PRESETS]
SURVIVAL = DESIGNS / "general/survival.yml"  # 676 patients, 443 events, and looks at 111 and 332 events


@pytest.fixture(autouse=True)
def nothing_simulated(monkeypatch):
    monkeypatch.setattr(Results, "show", lambda *_: None)


def opened(folder, source, changes=()):
    (file := folder / "design.yml").write_text("# Ours\n" + trialcore.new(source, changes), encoding="utf-8")
    return file, trialcore.explore(file)


def type_in(bench, key, text):
    bench._controls.numbers[key].box.value = str(text)


def said(bench):
    return html.unescape(re.sub("<.*?>", "", bench._message.value))


def save_as(bench, name):
    bench._name.value = name
    bench._save()


@pytest.mark.parametrize("name", EVERY_KIND)
def test_any_typed_number_is_taken_exactly_or_refused_with_a_reason(name):
    bench, taken_beyond = trialcore.explore(name), 0
    for key, control in bench._controls.numbers.items():
        start, low, high, step = control.value, control.slider.min, control.slider.max, control.step
        for value in (round(each, 9) for each in (0, low - step, high + step, 1e9, start + step / 4)):
            type_in(bench, key, value)
            assert control.box.value == str(value)
            if bench._now is None:
                assert "report-problem" in bench._message.value
                continue
            held = {slider.key: slider.value for slider in bench._controls.sliders_of(bench._now)}
            assert held[key] == control.slider.value == value, key
            taken_beyond += not low <= value <= high
        control.value = start
        assert (bench._now, control.slider.min, control.slider.max) == (bench._saved, low, high), key
    assert taken_beyond


def test_a_value_shows_all_its_digits_and_stays_when_another_moves(tmp_path):
    file, bench = opened(tmp_path, "binary", {"boundaries.alpha": 0.0125, "assumptions.accrual_per_month": 100 / 3})
    assert bench._controls.numbers["boundaries.alpha"].box.value == "0.0125"
    bench._controls.numbers["max_n"].slider.value = 1000
    bench._save()
    saved = load_design(file)
    assert (saved.max_n, saved.boundaries.alpha, saved.assumptions.accrual_per_month) == (1000, 0.0125, 100 / 3)


def test_a_slider_stops_at_round_numbers_after_its_range_has_grown():
    control = trialcore.explore("ordinal")._controls.numbers["scenarios.0.odds_ratios.1"]
    control.box.value = "0.123"
    assert control.slider.min == 0.12
    control.slider.value = 0.12 + 18 * control.step
    assert control.box.value == "0.3"


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        *(("boundaries.alpha", text, "write a number such as") for text in ("", "0,025", "2.5%", "nan", "<b>")),
        ("boundaries.alpha", "1e999", "too large"),
        ("boundaries.alpha", "0.7", "must be less than 0.5"),
        ("max_n", "900.5", "write a whole number"),
    ],
)
def test_a_refused_value_stays_refused_while_other_controls_move(key, text, words):
    bench = trialcore.explore("binary")
    type_in(bench, key, text)
    type_in(bench, "assumptions.accrual_per_month", 7)
    assert words in said(bench) and "<b>" not in bench._message.value
    for action in (bench._save, bench._pin):
        with pytest.raises(InputError, match="possible design"):
            action()


def test_numbers_are_read_as_a_report_prints_them():
    bench = trialcore.explore("victas")
    type_in(bench, "max_n", " 12,000 ")
    type_in(bench, "survivor_effect", "\N{MINUS SIGN}.5")
    assert (bench._now.max_n, bench._now.scenarios.featured[0].survivor_effect) == (12_000, -0.5)


def test_events_and_patients_move_apart_and_the_looks_follow_the_events():
    bench = trialcore.explore(SURVIVAL)
    type_in(bench, "max_n", 1000)
    assert bench._now == load_design(SURVIVAL, {"max_n": 1000})
    type_in(bench, "max_events", 886)
    assert bench._now == load_design(SURVIVAL, {"max_n": 1000, "max_events": 886, "looks": [222, 664]})
    bench._controls.looks.value = "400 800"
    type_in(bench, "max_events", 443)
    assert (bench._now.looks, bench._controls.looks.value, said(bench)) == ((200, 400), "200 400", "")
    type_in(bench, "max_n", 300)
    assert "300 patients can never have 443 events" in said(bench)


def test_looks_that_count_patients_follow_the_patients():
    changes = {"timed_by": "enrolled", "follow_up_months": 24, "boundaries.futility": None}
    bench = trialcore.explore(SURVIVAL, overrides=changes)
    for key, value in (("max_events", 500), ("max_n", 1352), ("follow_up_months", 6)):
        type_in(bench, key, value)
    moved = {"max_events": 500, "max_n": 1352, "looks": [222, 664], "follow_up_months": 6}
    assert bench._now == load_design(SURVIVAL, changes | moved)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("time_to_event", "events"),
        ("predictive-survival", "patients enrolled"),
        ("victas", "patients enrolled"),
        ("binary", "known outcomes"),
        ("chill", "known outcomes"),
        ("prospect", "known outcomes"),
    ],
)
def test_the_looks_have_a_unit(name, unit):
    controls = trialcore.explore(name)._controls
    assert controls.looks in controls.children
    assert controls.looks.description == f"Looks ({unit})"


def press(bench, pin, label):
    (button,) = (each for each in bench._rows[pin].children if each.description == label)
    button.click()


@pytest.mark.parametrize("name", EVERY_KIND)
def test_a_pin_is_loaded_and_saved_after_another_design_was(tmp_path, name):
    file, bench = opened(tmp_path, name)
    for control in bench._controls.numbers.values():
        control.value += control.step if control.value + control.step <= control.slider.max else -control.step
    pinned = bench._now
    bench._pin()
    bench._reset()
    bench._controls.looks.value = ""
    type_in(bench, "max_n", 2 * pinned.max_n)
    bench._save()
    assert load_design(file) != pinned
    press(bench, "Pin 1", "Load")
    assert bench._controls.numbers["max_n"].value == pinned.max_n
    bench._save()
    assert load_design(file) == pinned


def test_a_pin_leaves_only_when_it_is_removed():
    bench = trialcore.explore("binary")
    for size in (600, 700, 800):
        type_in(bench, "max_n", size)
        bench._pin()
    with pytest.raises(InputError, match="already Pin 3"):
        bench._pin()
    type_in(bench, "max_n", 900)
    with pytest.raises(InputError, match="remove one first"):
        bench._pin()
    press(bench, "Pin 2", "Remove")
    assert [name for name, row in bench._rows.items() if row.layout.display != "none"] == ["Pin 1", "Pin 3", "Now"]
    bench._pin()
    assert [(name, pin.design.max_n) for name, pin in bench._pins.items()] == [
        ("Pin 1", 600),
        ("Pin 2", 900),
        ("Pin 3", 800),
    ]


def test_a_pin_keeps_later_words_and_names_the_later_rule_that_it_would_undo(tmp_path):
    file, bench = opened(tmp_path, "binary")
    type_in(bench, "max_n", 600)
    bench._pin()
    later = {"trial.title": "Written later", "data.columns.arm": "TRT", "boundaries.spending": "pocock"}
    file.write_text(trialcore.new(file, later), encoding="utf-8")
    bench._reset()
    press(bench, "Pin 1", "Load")
    assert "If you save, this changes too: boundaries.spending pocock →" in said(bench)
    bench._save()
    saved = load_design(file)
    assert (saved.max_n, saved.trial.title, saved.data.columns.arm) == (600, "Written later", "TRT")


def test_a_scenario_keeps_its_moves_and_a_pin_opens_on_its_scenario(tmp_path):
    _, bench = opened(tmp_path, "free_days")
    type_in(bench, "scenarios.0.odds_ratios.1", 2)
    bench._pin()
    bench._controls.chooser.value = "No fewer deaths"
    bench._controls.chooser.value = "Planned"
    assert bench._now.scenarios[0].odds_ratios == (1, 2)
    bench._controls.chooser.value = "No fewer deaths"
    press(bench, "Pin 1", "Load")
    assert bench._controls.numbers["scenarios.0.odds_ratios.1"].value == 2


@pytest.mark.parametrize("own_name", ["design.yml", "./design.yml", "design", "sub/../design.yml"])
def test_a_copy_leaves_the_workbench_on_its_own_file(tmp_path, own_name):
    (tmp_path / "sub").mkdir()
    file, bench = opened(tmp_path, "binary")
    text, size = file.read_text(encoding="utf-8"), bench._saved.max_n
    for each in (600, 700):
        type_in(bench, "max_n", each)
        save_as(bench, "smaller")
        assert load_design(tmp_path / "smaller.yml").max_n == bench._now.max_n == each
    assert (tmp_path / "smaller.yml").read_text(encoding="utf-8").startswith("# Ours")
    bench._reset()
    assert (bench._now.max_n, bench._name.value, file.read_text(encoding="utf-8")) == (size, "design.yml", text)
    type_in(bench, "max_n", 800)
    save_as(bench, own_name)
    assert (load_design(file).max_n, load_design(tmp_path / "smaller.yml").max_n) == (800, 700)


def test_a_copy_that_was_edited_since_is_not_replaced(tmp_path):
    _, bench = opened(tmp_path, "binary")
    save_as(bench, "copy.yml")
    (tmp_path / "copy.yml").write_text(theirs := trialcore.new("binary", {"max_n": 5000}), encoding="utf-8")
    with pytest.raises(InputError, match="choose another name"):
        bench._save()
    assert (tmp_path / "copy.yml").read_text(encoding="utf-8") == theirs


def test_a_design_with_no_file_takes_the_first_that_it_saves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench = trialcore.explore("chill", overrides={"max_n": 400})
    for size in (600, 700):
        type_in(bench, "max_n", size)
        bench._save()
    assert load_design("my-design.yml").max_n == bench._saved.max_n == 700


@pytest.mark.parametrize(("name", "overrides"), [("victas", []), ("binary", []), ("chill", ["max_n=400"])])
def test_lab_opens_what_was_saved_in_it(tmp_path, monkeypatch, name, overrides):
    monkeypatch.setattr(jupyterlab, "_serve", lambda folder: 0)
    monkeypatch.chdir(tmp_path)

    def launched():
        with warnings.catch_warnings(record=True, action="always") as caught:
            trialcore.lab(name, tmp_path, overrides=overrides)
        parameters = {}
        exec(read_notebook(tmp_path / "workbench.ipynb")["cells"][0]["source"], parameters)
        return trialcore.explore(parameters["design"]), " ".join(str(each.message) for each in caught)

    bench, warned = launched()
    assert bench._saved == load_design(name, overrides) and "start afresh" not in warned
    type_in(bench, "max_n", 1600)
    bench._save()
    bench, warned = launched()
    assert bench._saved.max_n == 1600 and "start afresh" in warned
    trialcore.init(*re.search("`trialcore init (.*) (.*)`", warned).groups())
    assert load_design(tmp_path).max_n == 1600
