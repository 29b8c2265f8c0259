"""The workbench's figures are those of the scenario that its controls show, and saving holds no surprise."""

import html
import re

import pytest

import trialcore
from trialcore import load_design
from trialcore.designs.catalogue import starting_names
from trialcore.designs.describing import as_promised, stress_of
from trialcore.designs.loading import PRESETS
from trialcore.reporting import variant_views

FEW = {"simulation.trials": 100, "simulation.null_trials": 100}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # `simulate` cautions against some of these designs


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """They take longer than the trials do."""
    monkeypatch.setattr(variant_views, "picture", lambda shown, saved: b"")


def opened(folder, name, changes=None):
    (file := folder / "design.yml").write_text(trialcore.new(name, FEW | (changes or {})), encoding="utf-8")
    return file, trialcore.explore(file)


def text_of(widget):
    return html.unescape(re.sub("<.*?>", "", widget.value))


def shown_now(bench):
    """Power, type I error and mean size."""
    bench._results.worker.join(300)
    row = re.search(r'data-variant="Now".*?</tr>', bench._results.table.value)
    assert row, text_of(bench._message) + text_of(bench._results.status)
    cells = dict(re.findall(r'<td data-figure="(\w+)".*?>([\d.,]+)', row[0]))
    power, error, size = cells["power"], cells["error"], cells["size"]
    return float(power) / 100, float(error) / 100, float(size.replace(",", ""))


def assert_figures_are_simulates(bench, design, scenario):
    shown, stress = shown_now(bench), stress_of(design)
    (lead,) = trialcore.simulate(design, [scenario], progress=False)
    (null,) = trialcore.simulate(design, [stress.null], overrides=as_promised(design), progress=False)
    assert shown[0] == pytest.approx(lead.metrics[stress.power].estimate)
    assert shown[1] == pytest.approx(max(null.metrics[key].estimate for key in stress.errors))
    assert shown[2] == pytest.approx(lead.metrics["mean_n"].estimate, abs=0.5)


def edited_scenario(name, design):
    """Told by its place in the file, and not by anything that the workbench asks."""
    if design.family == "general":
        return design.scenarios[0].name
    if name == "victas":
        return design.scenarios.featured[0].model_dump()
    if name == "chill":
        return design.scenarios.effect.model_dump()
    return {"effects": design.scenarios.effects[0]} if name == "prospect" else {"observed": True}


def through_no_effect_into_harm(bench, key):
    """The values that an effect's control takes in turn, or None for any other control."""
    sliders = bench._controls.numbers
    if found := re.fullmatch(r"(.*\.(?:rates|means))\.(\d)", key):
        other = sliders[f"{found[1]}.{int(found[2] == '0')}"].value
        gap = abs(sliders[key].value - other) or 5 * sliders[key].step
        return [other, other + min(gap, other or gap) / 2, other - min(gap, other or gap) / 2]
    if "_ratios." in key:
        return [1, 0.5, 1.5]
    if key.endswith("_effect") or "_effects." in key or key.isdigit():
        return [0, -4 * sliders[key].step]
    if key.startswith("treatment."):
        control = sliders[key.replace("treatment", "control")].value
        return [control, control + 4 * sliders[key].step, control - 4 * sliders[key].step]
    return None


@pytest.mark.slow
@pytest.mark.parametrize("name", [*starting_names(), *PRESETS])
def test_each_control_gives_simulates_figures_through_no_effect_into_harm(tmp_path, name):
    """Each effect takes values on both sides of none, and every other control moves by a step."""
    file, bench = opened(tmp_path, name)
    paths = {key: through_no_effect_into_harm(bench, key) for key in bench._controls.numbers}
    assert any(paths.values())
    for key, slider in bench._controls.numbers.items():
        step = slider.step if slider.value + slider.step <= slider.slider.max else -slider.step
        for value in through_no_effect_into_harm(bench, key) or [slider.value + step]:
            slider.value = round(value, 10)
            assert slider.slider.value == round(value, 10), f"{key} does not reach {value}"
            assert bench._now, text_of(bench._message)
            assert_figures_are_simulates(bench, bench._now, edited_scenario(name, bench._now))
    before, positions = shown_now(bench), {key: slider.value for key, slider in bench._controls.numbers.items()}
    bench._save()
    assert {key: slider.value for key, slider in bench._controls.numbers.items()} == pytest.approx(positions)
    assert shown_now(bench) == before
    assert_figures_are_simulates(bench, load_design(file), edited_scenario(name, load_design(file)))


def test_a_scenario_with_no_benefit_stays_the_one_shown_and_saved(tmp_path):
    file, bench = opened(tmp_path, "ordinal")
    other = load_design(file).scenarios[1]
    bench._controls.numbers["scenarios.0.odds_ratios.1"].value = 0.5
    assert shown_now(bench)[0] == 0
    assert "in the scenario “Planned”" in text_of(bench._results.table)
    assert "the report gives power for the scenario “No fewer deaths”" in text_of(bench._message)
    bench._save()
    assert (load_design(file).scenarios[0].odds_ratios, load_design(file).scenarios[1]) == ((1, 0.5), other)
    assert (bench._controls.chooser.value, shown_now(bench)[0]) == ("Planned", 0)


def test_another_scenario_is_chosen_and_only_what_is_on_screen_is_saved(tmp_path):
    file, bench = opened(tmp_path, "free_days")
    bench._controls.numbers["scenarios.0.odds_ratios.1"].value = 2
    bench._controls.numbers["max_n"].value = 600
    bench._controls.chooser.value = "No fewer deaths"
    for days in (0, -1):
        bench._controls.numbers["scenarios.1.survivor_effects.1"].value = days
        expected = load_design(file, {"max_n": 600, "looks": [200, 400], "scenarios.1.survivor_effects": [0, days]})
        assert_figures_are_simulates(bench, expected, "No fewer deaths")
    bench._save()
    assert load_design(file) == expected
    shown_now(bench)


def test_a_control_edits_what_the_scenario_states_for_itself(tmp_path):
    own = {"name": "Slow", "rates": [0.2, 0.1], "accrual_per_month": 10, "missing_outcomes": 0.1}
    _, bench = opened(tmp_path, "binary", {"scenarios": [own]})
    by_label = {slider.description: slider for slider in bench._controls.numbers.values()}
    assert (by_label["Patients a month"].value, by_label["Missing"].value) == (10, 0.1)
    by_label["Missing"].value = 0.4
    bench._controls.numbers["scenarios.0.rates.0"].value = 0.15
    assert_figures_are_simulates(
        bench, bench._saved, {"rates": [0.15, 0.1], "accrual_per_month": 10, "missing_outcomes": 0.4}
    )
    assert bench._now.assumptions == bench._saved.assumptions


def test_a_design_with_no_scenario_gets_one(tmp_path):
    file, bench = opened(tmp_path, "binary", {"scenarios": []})
    bench._controls.numbers["scenarios.0.rates.1"].value = 0.4
    assert_figures_are_simulates(bench, bench._saved, {"rates": [0.35, 0.4]})
    bench._save()
    assert [(each.name, each.rates) for each in load_design(file).scenarios] == [("Explored", (0.35, 0.4))]
    shown_now(bench)


REMOVED = "{mortality_effect: 0.2, survivor_effect: 0.6}, is removed from scenarios.featured"


@pytest.mark.parametrize("effect", [0.05, 0.04])
def test_a_scenario_that_saving_would_remove_is_named_first(tmp_path, effect):
    file, bench = opened(tmp_path, "victas")
    bench._controls.numbers["mortality_effect"].value = effect
    assert bench._message.value == ""
    bench._controls.numbers["assumptions.control_mortality"].value = 0.15
    warning = text_of(bench._message)
    assert REMOVED in warning and "0.2 is removed from scenarios.mortality_effects" in warning
    assert warning.count("is removed") == 2 and "→" not in warning
    bench._name.value = ""
    bench._attempt(bench._save)
    assert "give the file a name" in text_of(bench._message) and REMOVED in text_of(bench._message)
    assert len(load_design(file).scenarios.featured) == 2
    bench._name.value = file.name
    bench._save()
    assert REMOVED in text_of(bench._message)
    shown_now(bench)


@pytest.mark.parametrize(
    ("name", "key", "value", "words"),
    [
        ("binary", "scenarios.0.rates.0", 0.4, "assumptions.rate 0.35 → 0.4"),
        ("avf", "control.mortality", 0.03, "is removed from scenarios.mortality_effects"),
        ("chill", "max_n", 400, "futility.looks"),
    ],
)
def test_other_changes_that_no_control_shows_are_named(tmp_path, name, key, value, words):
    _, bench = opened(tmp_path, name)
    bench._controls.numbers[key].value = value
    assert words in text_of(bench._message)
    shown_now(bench)


@pytest.mark.slow
def test_a_time_to_an_event_shows_its_events_and_its_months(tmp_path):
    _, bench = opened(tmp_path, "time_to_event")
    bench._controls.numbers["max_events"].value -= 50
    shown_now(bench)
    (run,) = trialcore.simulate(bench._now, ["Planned"], progress=False)
    row = bench._results.table.value.partition('data-variant="Now"')[2]
    assert f'"events">{run.metrics["mean_events"].estimate:,.0f}<' in row
    assert f'"months">{run.metrics["mean_months"].estimate:.1f}<' in row
