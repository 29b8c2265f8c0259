"""What a stop that was obeyed or overruled does to the tests. The stored records are of the first release."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, case, cli
from scipy.special import ndtri

from trialcore import InputError, analyze, boundaries, interim, load_design

EXAMPLES = ROOT / "book" / "examples"
PLAIN = {"overrides": {"plan": {}}}
AS_THEN = {"deaths_count": "at_once", "futility.aim": "nominal"}


def files(name):
    design, folder = case(name)
    record = json.loads((folder / "record.json").read_text())
    return load_design(design, AS_THEN), pd.read_csv(folder / "patients.csv"), record


def example(preset):
    """Twenty years earlier, since a data frame is not known to be simulated, and so cannot be from the future."""
    data = pd.read_csv(EXAMPLES / preset / "patients.csv", skiprows=1)
    return data.replace("^204(.)-", r"202\1-", regex=True)


def boundary(result):
    return -ndtri(result.tests["Intention to treat"][0].level)


def up_to(record, look):
    return record | {"looks": record["looks"][:look]}


def test_follow_up_after_a_stop_is_enough_to_ask():
    design, data, record = files("futility-obeyed")
    with pytest.raises(InputError, match=r"90 more outcomes have come in since.*--obeyed or --overruled"):
        analyze(design, data, previous=record, looks_held=[81])
    assert not analyze(design, data, previous=record, looks_held=[81], overruled=False).success
    assert analyze(design, data, previous=record, looks_held=[81], overruled=True).success


def test_the_command_line_says_what_became_of_a_stop():
    design, folder = case("futility-obeyed")
    command = ["analyze", design, folder / "patients.csv", "--previous", folder / "record.json", "--looks-held", "81"]
    command += ["--json", *(f"--set={field}={value}" for field, value in AS_THEN.items())]
    assert cli(*command).returncode == 2
    assert [json.loads(cli(*command, flag).stdout)["success"] for flag in ("--obeyed", "--overruled")] == [False, True]


def test_a_later_look_cannot_undo_a_stop_that_was_obeyed():
    design, data, record = files("futility-obeyed")
    with pytest.raises(InputError, match="if the trial went on, give --overruled"):
        interim(design, data, cutoff=400, previous=record)
    assert interim(design, data, cutoff=400, previous=record, looks_held=[81], overruled=True).look == 243
    with pytest.raises(InputError, match="no stop is on record"):
        analyze(design, data, overruled=True)


@pytest.mark.parametrize(
    ("looks", "history"), [(2, {"overruled": True, "looks_held": [243]}), (3, {"overruled": True})]
)
def test_an_overruled_binding_stop_loses_the_lowered_boundary(looks, history):
    design, data, record = files("binding-futility-overruled")
    found = analyze(design, data, previous=up_to(record, looks), **history)
    assert (found.success, boundary(found)) == (False, pytest.approx(2.014, abs=5e-4))
    assert "does not count on the binding futility rule" in " ".join(found.notes)


def test_it_loses_it_at_the_next_look_too():
    design, data, record = files("binding-futility-overruled")
    found = interim(design, data, cutoff=843.191, previous=up_to(record, 2), overruled=True)
    assert found.statistics["upper_boundary"] == pytest.approx(boundaries([0.25, 0.5, 0.75], final=False)[-1], abs=1e-3)


def test_an_amendment_cannot_bind_a_look_that_went_on():
    design, data, record = files("binding-futility-overruled")
    mild = load_design(design, {"futility.conditional_power": 1e-9})
    second = interim(mild, data, cutoff=record["looks"][1]["cutoff"].removeprefix("day "), looks_held=[81])
    found = analyze(design, data, previous=second.record, looks_held=[243], overruled=False, amended=True)
    assert (second.decision, boundary(found)) == ("continue", pytest.approx(2.014, abs=5e-4))


def test_a_stop_said_to_be_obeyed_needs_its_record():
    design, data, _ = files("futility-obeyed")
    with pytest.raises(InputError, match="give that of the look that stopped the trial"):
        analyze(design, data, overruled=False, looks_held=[81])


def test_the_lowered_boundary_needs_a_record_or_the_users_word():
    design, data, _ = files("binding-futility-overruled")
    assert boundary(analyze(design, data, looks_held=design.looks)) == pytest.approx(2.014, abs=5e-4)
    assert boundary(analyze(design, data, looks_held=design.looks, overruled=False)) < 1.9


def test_a_late_look_raises_the_final_boundary_whether_it_is_recorded_or_stated():
    data = example("chill")
    ends = pd.to_datetime(data.death).fillna(pd.to_datetime(data.randomized) + pd.Timedelta(days=28)).sort_values()
    late = interim("chill", data, cutoff=str(ends.iloc[289]), looks_held=[81, 162], **PLAIN)
    recorded = analyze("chill", data, previous=late.record, overruled=late.stop or None, **PLAIN)
    stated, on_time = (analyze("chill", data, looks_held=[81, 162, last], **PLAIN) for last in (290, 243))
    assert late.known == 290
    assert list(map(boundary, (recorded, stated, on_time))) == pytest.approx([2.056, 2.056, 2.014], abs=1e-3)


def test_goldilocks_futility_obeyed_and_overruled():
    data, fields = example("victas"), {"thresholds.futility": 0.999, "thresholds.success": 1}
    record = interim("victas", data[:500], looks_held=[200, 300, 400], draws=1000, overrides=fields).record
    with pytest.raises(InputError, match="--obeyed or --overruled"):
        analyze("victas", data[:520], previous=record, overrides=fields)
    obeyed = analyze("victas", data[:520], previous=record, overruled=False, overrides=fields)
    overruled = analyze("victas", data[:1000], previous=record, overruled=True, looks_held=[], overrides=fields)
    assert {test.result for test in obeyed.tests["Intention to treat"]} == {"not tested"}
    assert overruled.success
    assert "counts on its futility rule, which was overruled" in " ".join(overruled.notes)


def test_a_stop_that_leaves_the_tests_the_same_is_not_asked_about():
    data, fields = example("victas"), {"thresholds": {"futility": 0, "success": 0.01, "mortality_success": 1}}
    found = interim("victas", data[:500], looks_held=[200, 300, 400], draws=1000, overrides=fields)
    notes = analyze("victas", data[:520], previous=found.record, overrides=fields).notes
    assert (found.decision, "whether or not that was obeyed" in notes[0]) == ("expect_primary", True)


def test_a_factorial_trial_that_went_on_with_a_dropped_level():
    data = example("prospect")
    history = {"previous": interim("prospect", data, cutoff="2021-02-17", draws=4000, **PLAIN).record, **PLAIN}
    assert not any("dropped it" in note for note in analyze("prospect", data, looks_held=[], **history).notes)
    data.loc[data.index[360:363], "arm"] = "Supine/CMV"
    notes = analyze("prospect", data, looks_held=[], **history).notes
    assert "Randomized to Supine after the cut-off of the look that dropped it: 3." in notes
    with pytest.raises(InputError, match=r"Drop Supine.*--obeyed or --overruled"):
        interim("prospect", data, cutoff="2021-07-01", **history)
    for overruled in (False, True):
        found = interim("prospect", data, cutoff="2021-07-01", overruled=overruled, draws=1000, **history)
        assert ("now.Prone" in found.probabilities) == overruled


def test_a_test_for_benefit_alone_does_not_hide_harm():
    data = example("victas")
    data["arm"] = np.where(data.arm == "Placebo", "Virginia Cocktail", "Placebo")
    assert any(note.startswith("VVFD points to harm") for note in analyze("victas", data, looks_held=[]).notes)
