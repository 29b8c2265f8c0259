"""Stops that were obeyed or overruled, and looks that left no record."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, case, cli
from scipy.special import ndtri

from trialcore import InputError, analyze, boundaries, interim, load_design

EXAMPLES = ROOT / "book" / "examples"
PLAIN = {"overrides": {"plan": {}}}


def files(name):
    design, folder = case(name)
    return design, pd.read_csv(folder / "patients.csv"), json.loads((folder / "record.json").read_text())


def example(preset):
    """Twenty years earlier, since a data frame is not known to be simulated, and so cannot be from the future."""
    data = pd.read_csv(EXAMPLES / preset / "patients.csv", skiprows=1)
    return data.replace("^204(.)-", r"202\1-", regex=True)


def boundary(result):
    return -ndtri(result.tests["Intention to treat"][0].level)


def up_to(record, look, **changes):
    *earlier, last = record["looks"][:look]
    return record | {"looks": [*earlier, last | changes]}


def test_a_trial_that_obeyed_futility_is_no_success():
    design, data, record = files("futility-obeyed")
    found = analyze(design, data, previous=record)
    assert not found.success
    assert "Nobody has been enrolled since, so it is taken as obeyed" in found.notes[0]
    assert analyze(design, data, previous=record, overruled=True).success


@pytest.mark.parametrize(("enrolled", "success"), [(245, False), (215, False), (200, True)])
def test_only_enrolment_well_past_a_stop_is_evidence(enrolled, success):
    design, data, record = files("futility-obeyed")
    found = analyze(design, data, previous=up_to(record, 1, enrolled=enrolled))
    assert found.success == success
    assert f"taken as {'overruled' if success else 'obeyed'}" in found.notes[0]
    assert not analyze(design, data, previous=up_to(record, 1, enrolled=enrolled), overruled=False).success


def test_the_command_line_says_what_became_of_a_stop():
    design, folder = case("futility-obeyed")
    command = "analyze", design, folder / "patients.csv", "--previous", folder / "record.json", "--json"
    results = [json.loads(cli(*command, *flag).stdout)["success"] for flag in ([], ["--obeyed"], ["--overruled"])]
    assert results == [False, False, True]


def test_a_later_look_cannot_undo_a_stop_that_was_obeyed():
    design, data, record = files("futility-obeyed")
    with pytest.raises(InputError, match="has enrolled nobody since"):
        interim(design, data, cutoff=400, previous=record)
    assert interim(design, data, cutoff=400, previous=record, overruled=True).look == 243
    with pytest.raises(InputError, match="no stop is on record"):
        analyze(design, data, overruled=True)


@pytest.mark.parametrize("looks", [2, 3])
def test_an_overruled_binding_stop_loses_the_lowered_boundary(looks):
    design, data, record = files("binding-futility-overruled")
    found = analyze(design, data, previous=up_to(record, looks))
    assert (found.success, boundary(found)) == (False, pytest.approx(2.014, abs=5e-4))
    assert "does not count on the rule" in " ".join(found.notes)


def test_it_loses_it_at_the_next_look_too():
    design, data, record = files("binding-futility-overruled")
    found = interim(design, data, cutoff=843.191, previous=up_to(record, 2))
    assert found.statistics["upper_boundary"] == pytest.approx(boundaries([0.25, 0.5, 0.75], final=False)[-1], abs=1e-3)


def test_an_amendment_cannot_bind_a_look_that_went_on():
    design, data, record = files("binding-futility-overruled")
    record["looks"][1] |= {"decision": "continue", "stop": False}  # as under a milder rule than today's
    assert boundary(analyze(design, data, previous=record)) == pytest.approx(2.014, abs=5e-4)


def test_a_stop_said_to_be_obeyed_needs_its_record():
    design, data, _ = files("futility-obeyed")
    with pytest.raises(InputError, match="give that of the look that stopped the trial"):
        analyze(design, data, overruled=False)


def test_the_lowered_boundary_needs_a_record_or_the_users_word():
    design, data, record = files("binding-futility-overruled")
    record["looks"][1] |= {"decision": "continue", "stop": False, "z": 1.5}
    lowered = boundary(analyze(design, data, previous=record))
    assert lowered < 1.9
    assert boundary(analyze(design, data)) == pytest.approx(2.014, abs=5e-4)
    assert boundary(analyze(design, data, overruled=False)) == pytest.approx(lowered, abs=1e-3)


@pytest.mark.parametrize("decision", ["benefit", "harm"])
def test_other_stops_that_were_overruled_leave_it_to_the_final_test(decision):
    design, data, record = files("binding-futility-overruled")
    found = analyze(design, data, previous=up_to(record, 2, decision=decision), overrides={"futility": None})
    assert [test.result for test in found.tests["Intention to treat"]] == ["not significant"] * 2


def test_a_late_look_with_no_record_is_not_on_the_safe_side():
    data = example("chill")
    ends = pd.to_datetime(data.death).fillna(pd.to_datetime(data.randomized) + pd.Timedelta(days=28)).sort_values()
    late = interim("chill", data, cutoff=str(ends.iloc[289]), **PLAIN)
    recorded = analyze("chill", data, previous=late.record, overruled=late.stop or None, **PLAIN)
    unrecorded = analyze("chill", data, **PLAIN)
    assert (late.known, boundary(recorded), boundary(unrecorded)) == pytest.approx((290, 2.056, 2.014), abs=1e-3)
    assert "If one came late, the boundary here is too low" in unrecorded.notes[0]


def test_a_gap_before_a_recorded_look_is_filled_too():
    design, data, _ = files("binding-futility-overruled")
    design = load_design(design, {"futility": None, "boundaries.spending": "pocock"})
    found = analyze(design, data, previous=interim(design, data, cutoff=843.191).record)
    assert boundary(found) == pytest.approx(boundaries([0.25, 0.5, 0.75, 1], spending="pocock")[-1], abs=1e-3)


def test_a_record_of_more_patients_than_the_file_is_refused():
    design, data, record = files("futility-obeyed")
    with pytest.raises(InputError, match="had 252 patients randomized, and this file has 100"):
        analyze(design, data[:100], previous=record)


def test_goldilocks_futility_obeyed_and_overruled():
    data = example("victas")
    record = up_to(interim("victas", data[:500], draws=1000).record, 1, decision="futility", stop=True)
    obeyed, overruled = (analyze("victas", data[:n], previous=record) for n in (520, 1000))
    assert {test.result for test in obeyed.tests["Intention to treat"]} == {"not tested"}
    assert overruled.success
    assert "counts on its futility rule, which was overruled" in " ".join(overruled.notes)


def test_a_factorial_trial_that_went_on_with_a_dropped_level_says_so():
    data = example("prospect")
    record = interim("prospect", data, cutoff="2021-02-17", draws=4000).record
    assert not any("dropped it" in note for note in analyze("prospect", data, previous=record, **PLAIN).notes)
    data.loc[data.index[-3:], "arm"] = "Supine/CMV"
    notes = analyze("prospect", data, previous=record, **PLAIN).notes
    assert "Randomized to Supine after the cut-off of the look that dropped it: 3." in notes


def test_a_test_for_benefit_alone_does_not_hide_harm():
    data = example("victas")
    data["arm"] = np.where(data.arm == "Placebo", "Virginia Cocktail", "Placebo")
    assert any(note.startswith("VVFD points to harm") for note in analyze("victas", data).notes)
