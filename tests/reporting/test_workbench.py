"""`explore` without a browser, and saving a design with its comments."""

import re
from pathlib import Path

import pytest
from helpers import DESIGNS
from hypothesis import given
from hypothesis import strategies as st

import trialcore
from trialcore import InputError, load_design
from trialcore.designs.describing import as_promised, description_of, stress_of
from trialcore.designs.editing import edited, save_in_place

OWN = sorted(DESIGNS.glob("other_*.yml"))
FEW = "simulation: {trials: 700, null_trials: 2500}  # few\n"


def opened(folder, source):
    (file := folder / "design.yml").write_text(source.read_text(encoding="utf-8") + FEW, encoding="utf-8")
    return file, trialcore.explore(folder)


def shown(bench):
    """Each variant's power and type I error, once they are final."""
    bench._results.worker.join(300)
    rows = re.findall(r'data-variant="(.*?)".*?"power">(.*?%).*?"error".*?>(.*?%)', bench._results.table.value)
    return {name: figures for name, *figures in rows}


def simulated(design):
    stress = stress_of(design)
    (lead,), (null,) = (
        trialcore.simulate(design, [stress.lead]),
        trialcore.simulate(design, [{}], overrides=as_promised(design)),
    )
    return [f"{lead.metrics[stress.power].estimate:.1%}", f"{max(null.metrics[k].estimate for k in stress.errors):.1%}"]


def comments(text):
    return re.findall(r"(?:^|\s)(#.*)", text)


@pytest.mark.parametrize("source", OWN, ids=lambda file: file.stem)
def test_the_workbench_shows_what_the_saved_design_then_gives(tmp_path, source):
    file, bench = opened(tmp_path, source)
    before, text = simulated(load_design(file)), file.read_text(encoding="utf-8")
    assert shown(bench) == {"Saved": before, "Now": before}
    bench._controls.numbers["max_n"].value += 200
    bench._pin()
    pinned = shown(bench)["Now"]
    for slider in bench._controls.numbers.values():
        slider.value += slider.step
    last = shown(bench)
    assert (last["Saved"], last["Pin 1"]) == (before, pinned)
    assert file.read_text(encoding="utf-8") == text
    bench._save()
    assert simulated(load_design(file)) == last["Now"] == shown(bench)["Saved"] != before
    assert comments(file.read_text(encoding="utf-8")) == comments(text)


@pytest.mark.parametrize("source", [*OWN, "victas", "prospect", "chill", "avf"], ids=lambda file: Path(file).stem)
def test_controls_at_rest_change_nothing(source):
    design = load_design(source)
    for editor in description_of(design).controls().values():
        values = {slider.key: slider.value for group in editor.sliders(design).values() for slider in group}
        assert editor.moved(design, values) == design


def test_looks_are_typed_and_an_impossible_design_is_not_saved(tmp_path):
    file, bench = opened(tmp_path, DESIGNS / "other_sequential.yml")
    for typed in ("200 900", "1,000", "soon"):
        bench._controls.looks.value = typed
        bench._controls.numbers["boundaries.alpha"].value += 0.005
        assert "report-problem" in bench._message.value
        assert list(shown(bench)) == ["Saved"]
        with pytest.raises(InputError, match="possible design"):
            bench._save()
    bench._controls.looks.value = ""
    assert bench._now.looks == ()
    bench._controls.looks.value = "100, 250 400"
    bench._controls.numbers["max_n"].value = 1000
    bench._save()
    assert (load_design(file).looks, load_design(file).futility.looks) == ((200, 500, 800), (500,))
    shown(bench)


def test_saving_never_overwrites_other_work(tmp_path):
    file, bench = opened(tmp_path, DESIGNS / "other_fixed.yml")
    bench._controls.numbers["max_n"].value = 600
    file.write_text(theirs := file.read_text().replace("RENAL", "KIDNEY"))
    (tmp_path / "other.yml").write_text("mine")
    for name, words in (("design.yml", "has been changed"), ("other.yml", "already exists")):
        bench._name.value = name
        with pytest.raises(InputError, match=words):
            bench._save()
    assert (file.read_text(), (tmp_path / "other.yml").read_text()) == (theirs, "mine")
    shown(bench)


BLOCKS = """\
format: 1  # 1
family: sequential
trial: {name: "A # B", title: T}
arms: {control: C, treatment: T}
endpoint: {name: days, short: D, horizon: 14, scoring: free_days}
max_n: 500   # 2
looks:  # 3
- 200  # 4
# 5
- 350  # 6
# 7
boundaries:
    alpha: 0.03  # 8
    target:  # 9
futility:
  # 10
  looks: [200,  # 11
     350]
  conditional_power: 0.15
randomization: {block_sizes: [8]}
assumptions:
  control: {mortality: 0.2, no_free_day: 0.1, free_days: {normal: [8, 4]}}
  accrual_per_month: 40  # 12
scenarios:
  effect: {}"""
CHANGES = [
    {"max_n": 640},
    {"looks": [100, 200, 350]},
    {"futility": None},
    {"boundaries.alpha": 0.04},
    {"boundaries.sides": 1},
    {"boundaries.target": 0.02},
    {"assumptions.crossover": 0.1},
    {"assumptions.control.mean_death_day": 4},
    {"assumptions.control.free_days": {"uniform": [2, 9]}},
    {"scenarios.effect.survivor_effect": 1},
    {"scenarios.multiples": [0, 2]},
    {"sample_size.power": 0.8},
    {"protocol.rationale": "a: b"},
]


@given(chosen=st.sets(st.integers(0, len(CHANGES) - 1)))
def test_any_change_keeps_every_comment(tmp_path_factory, chosen):
    (file := tmp_path_factory.mktemp("saved") / "design.yml").write_text(BLOCKS)
    new = load_design(file, {key: value for index in chosen for key, value in CHANGES[index].items()})
    save_in_place(file, load_design(file), new)
    assert load_design(file) == new
    assert sorted(comments(file.read_text())) == sorted(comments(BLOCKS))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saving_changes_only_the_value(tmp_path, encoding):
    text = trialcore.new("avf", {"trial.title": "Étude"}).replace("\n", "\r\n")
    (file := tmp_path / "design.yml").write_bytes(text.encode(encoding))
    save_in_place(file, load_design(file), load_design(file, {"max_n": 1234}))
    assert file.read_bytes() == re.sub(r"(?m)^max_n: \d+", "max_n: 1234", text).encode(encoding)


def test_a_value_that_two_fields_share_is_not_changed_for_both(tmp_path):
    text = BLOCKS.replace("mortality: 0.2, no_free_day: 0.1", "mortality: &m 0.2, no_free_day: *m")
    (file := tmp_path / "design.yml").write_text(text)
    with pytest.raises(InputError, match="anchors"):
        edited(text, load_design(file, {"assumptions.control.mortality": 0.3}), "design.yml")


def test_a_false_claim_under_a_partial_effect_is_shown(tmp_path):
    _, bench = opened(tmp_path, DESIGNS / "other_goldilocks.yml")
    bench._controls.numbers["alpha.mortality"].value = 0.1
    shown(bench)
    assert re.findall(r'"partial"( class="high")?', bench._results.table.value) == ["", ' class="high"']
