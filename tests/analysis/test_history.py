"""A trial's history is asked for: which looks were held, which one this is, and what became of a stop."""

import json

import numpy as np
import pandas as pd
import pytest
from decision_cases import EVERYONE, FOLDER, binary_patients, final, first_test, look, record
from helpers import ROOT, cli
from scipy.special import ndtri

from trialcore import InputError, analyze, boundaries, interim, load_design

DESIGN = FOLDER / "missing-record" / "trial.yml"  # 1,500 patients, with looks at 500 and 1,000
THREE = {
    "arms": [{"name": "C", "control": True}, {"name": "A"}, {"name": "B"}],
    "scenarios": [],
    "looks": [600, 1050],
    "boundaries.futility": {"z": 0},
}


def test_a_stop_that_patients_came_after_is_asked_about():
    with pytest.raises(InputError, match=r"410 more patients have been enrolled since.*--obeyed or --overruled"):
        final("stop-inferred", previous=record("stop-inferred"))
    overruled, obeyed = (final("stop-inferred", previous=record("stop-inferred"), overruled=x) for x in (True, False))
    assert (overruled.success, first_test(overruled).p_value) == (False, pytest.approx(0.127, abs=5e-4))
    assert (obeyed.success, first_test(obeyed).p_value) == (True, pytest.approx(0.003, abs=5e-4))


def test_a_stop_stands_if_nothing_has_happened_since():
    data = pd.read_csv(FOLDER / "stop-inferred" / "patients.csv")[:1000]
    found = analyze(FOLDER / "stop-inferred" / "trial.yml", data, previous=record("stop-inferred"))
    assert found.success
    assert "Nobody has been enrolled or followed further since" in found.notes[0]


def test_a_final_analysis_needs_the_looks():
    with pytest.raises(InputError, match=r"no record of the look at 500.*use `trialcore interim`"):
        final("analyze-early-no-record")
    as_a_look = look("analyze-early-no-record")
    assert (as_a_look.decision, as_a_look.statistics["upper_boundary"]) == ("continue", pytest.approx(3.71, abs=5e-3))
    with pytest.raises(InputError, match="--looks-held"):
        final("missing-record")
    found = final("missing-record", looks_held="500,1400")
    assert (found.success, first_test(found).level) == (False, pytest.approx(0.01966, abs=5e-6))
    assert first_test(final("missing-record", looks_held="none")).level == pytest.approx(0.025)


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill"])
def test_so_it_does_in_every_family(preset):
    data = ROOT / "book" / "examples" / preset / "patients.csv"
    with pytest.raises(InputError, match="--looks-held"):
        analyze(preset, data)
    with pytest.raises(InputError, match="--looks-held"):
        interim(preset, data)


def test_a_record_and_the_looks_after_it_give_what_all_the_records_would():
    data = binary_patients(1500, 0)
    first = interim(DESIGN, data[:500]).record
    both = interim(DESIGN, data[:1300], previous=first).record
    with pytest.raises(InputError, match=r"no record of the look at 1,000"):
        analyze(DESIGN, data, previous=first)
    stated, recorded = analyze(DESIGN, data, previous=first, looks_held=[1300]), analyze(DESIGN, data, previous=both)
    expected = boundaries([1 / 3, 1300 / 1500, 1], alpha=0.025, sides=1)[-1]
    assert [-ndtri(first_test(each).level) for each in (stated, recorded)] == pytest.approx([expected] * 2, abs=1e-6)


def test_the_looks_that_were_stated_go_on_record():
    data = binary_patients(1500, 0)
    with pytest.raises(InputError, match="no record of the look at 500 patients"):
        interim(DESIGN, data[:1000])
    second = interim(DESIGN, data[:1000], looks_held=[700])
    level = first_test(analyze(DESIGN, data, previous=json.loads(json.dumps(second.record)))).level
    assert second.look == 1000
    assert -ndtri(level) == pytest.approx(boundaries([700 / 1500, 2 / 3, 1], alpha=0.025, sides=1)[-1], abs=1e-6)


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ("1,400", "must increase, and be at least 4"),
        ("1000,500", "must increase"),
        ("five hundred", "such as 500,1400"),
        ("", "such as 500,1400"),
        ("300,600,900", "add any other to the design's looks"),
        ("500,1600", "this file has 1,500"),
    ],
)
def test_looks_held_that_cannot_be(held, message):
    with pytest.raises(InputError, match=message):
        final("missing-record", looks_held=held)


def test_a_late_first_look_is_the_first():
    found = look("nearest-look")
    assert (found.look, found.decision, found.statistics["upper_boundary"]) == (500, "continue", 3.471)
    assert look("nearest-look", look=1000).decision == "benefit"


def test_naming_a_later_look_does_not_say_whether_alpha_was_spent_before_it():
    with pytest.raises(InputError, match="no record of the look at 500"):
        interim(DESIGN, binary_patients(800, 0), look=1000)
    assert interim(DESIGN, binary_patients(800, 0), look=1000, looks_held="none").look == 1000


def test_a_look_with_all_the_information_ends_the_trial():
    found = look("continue-with-no-alpha", previous=record("continue-with-no-alpha"))
    assert (found.stop, found.allocation) == (True, {})
    assert "The trial is over, and its result is not significant" in str(found)
    assert not final("continue-with-no-alpha", previous=found.record).success
    with pytest.raises(InputError, match="was the trial's last"):
        final("continue-with-no-alpha", previous=found.record, overruled=True)


def test_so_it_does_in_a_sequential_design_and_a_bayesian_one_is_sent_to_its_final_analysis():
    arm = np.arange(400) % 2
    data = pd.DataFrame(
        {"id": range(400), "arm": np.array(["C", "T"])[arm], "died": 0, "free_days": np.arange(400) // 2 % 9}
    )
    found = interim(FOLDER / "deaths-at-once" / "trial.yml", data)
    assert (found.decision, found.statistics["upper_boundary"]) == ("no_difference", pytest.approx(1.96, abs=1e-3))
    assert not analyze(FOLDER / "deaths-at-once" / "trial.yml", data, previous=found.record).success
    with pytest.raises(InputError, match="the trial is over"):
        interim(FOLDER / "dirichlet-default" / "trial.yml", data)


def test_a_trial_cannot_end_at_a_look_to_take_the_final_test():
    going_on = look("analyze-early-no-record").record
    for history in ({"previous": going_on}, {"looks_held": [500]}):
        with pytest.raises(InputError, match="--ended-early"):
            final("analyze-early-no-record", **history)
    with pytest.raises(InputError, match=r"max_n was 1500, and is 500.*--amended"):
        final("analyze-early-no-record", previous=going_on, overrides={"max_n": 500, "looks": []})
    assert "reasons stated" in " ".join(final("analyze-early-no-record", previous=going_on, ended_early=True).notes)


def with_a_futile_arm():
    data = binary_patients(1500, 1, rates=(0.35, 0.5, 0.31), arms="CAB")
    first = interim(DESIGN, data[:600], overrides=THREE).record
    assert [arm["decision"] for arm in first["looks"][0]["arms"].values()] == ["continue", "futility", "continue"]
    return data, first


def test_an_arm_that_has_grown_since_it_was_closed_is_asked_about():
    data, first = with_a_futile_arm()
    overrun = data[:1050][(data.arm != "A")[:1050] | (data.id <= 610)[:1050]]
    with pytest.raises(InputError, match=r"Close “A” for futility.*--obeyed or --overruled"):
        interim(DESIGN, overrun, previous=first, overrides=THREE)
    for overruled, judged in ((False, {"z.B"}), (True, {"z.A", "z.B"}), (["A"], {"z.A", "z.B"})):
        found = interim(DESIGN, overrun, previous=first, overruled=overruled, overrides=THREE)
        assert {key for key in found.statistics if key.startswith("z.")} == judged
    with pytest.raises(InputError, match="did not close 'B'"):
        interim(DESIGN, overrun, previous=first, overruled=["B"], overrides=THREE)


def test_a_closed_arm_is_compared_with_its_own_controls_or_the_file_is_refused():
    data, first = with_a_futile_arm()
    data, history = (
        data[(data.arm != "A") | (data.id <= 600)],
        {"previous": first, "looks_held": [], "overrides": THREE},
    )
    effect = analyze(DESIGN, data, **history).effects[EVERYONE]["A against C"]
    assert effect.arms["C"]["Patients"] == "200"
    with pytest.raises(InputError, match="order of randomization"):
        analyze(DESIGN, data.sort_values("arm"), **history)


def test_the_command_line_takes_the_history():
    files = [FOLDER / "missing-record" / name for name in ("trial.yml", "patients.csv")]
    refused, done = cli("analyze", *files), cli("analyze", *files, "--looks-held", "500,1400", "--json")
    assert (refused.returncode, json.loads(done.stdout)["success"]) == (2, False)


def test_a_count_that_does_not_tell_the_information_needs_the_record():
    design = load_design(DESIGN, {"timed_by": "enrolled", "endpoint.horizon": 90})
    with pytest.raises(InputError, match="does not tell the look's information"):
        analyze(design, binary_patients(1500, 0), looks_held=[500, 1400])


def test_nor_can_it_end_between_looks_or_after_a_stop_that_was_overruled():
    data = binary_patients(1500, 0)
    data["outcome"] = 1 * ((data.id - 1) // 2 % 25 < np.where(data.arm == "C", 9, 7))  # 36% against 28% throughout
    first = interim(DESIGN, data[:500]).record
    with pytest.raises(InputError, match=r"900 of 1,500 patients, and no look ended it"):
        analyze(DESIGN, data[:900], previous=first)
    second = interim(DESIGN, data[:1000], previous=first)
    assert second.decision == "benefit"
    with pytest.raises(InputError, match="--ended-early"):
        analyze(DESIGN, data[:1000], previous=second.record, overruled=True)


def test_nor_with_everyone_enrolled_and_few_of_the_events():
    fields = {"max_n": 400, "max_events": 300, "looks": [100], "timed_by": "enrolled", "endpoint.horizon": None}
    design, arm = load_design("time_to_event", fields), np.arange(400) % 2
    days = np.random.default_rng(24).exponential(100 * (1 + arm))
    end = np.sort(days)[109]
    data = pd.DataFrame({"id": range(400), "arm": np.array(design._arms())[arm], "event": days <= end})
    with pytest.raises(InputError, match="37% of its planned information"):
        analyze(design, data.assign(time=np.minimum(days, end)), looks_held=[100])


def test_a_look_that_was_held_at_a_later_ones_count_is_that_look():
    given, data = {"boundaries.z": [4.0, 2.1]}, binary_patients(1500, 0)
    second = interim(DESIGN, data[:1000], look=1000, looks_held=[], overrides=given).record
    stated = analyze(DESIGN, data, looks_held=[1000], overrides=given)
    assert first_test(stated).level == pytest.approx(
        first_test(analyze(DESIGN, data, previous=second, overrides=given)).level
    )


def test_a_very_early_look_does_not_take_the_next_boundary_unasked():
    data, classical = binary_patients(520, 0), {"overrides": {"boundaries.shape": "obrien_fleming"}}
    with pytest.raises(InputError, match="too lax so early"):
        interim(DESIGN, data, previous=interim(DESIGN, data[:500], **classical).record, **classical)


def test_an_amendment_keeps_the_looks_that_were_held_and_says_when_an_arm_opened():
    data = binary_patients(1200, 0)
    first = interim(DESIGN, data[:500]).record
    with pytest.raises(InputError, match="Keep the looks that were held"):
        interim(DESIGN, data, previous=first, overrides={"max_n": 1800, "looks": [600, 1200]})
    assert interim(DESIGN, data, previous=first, overrides={"max_n": 1800, "looks": [500, 1200]}).look == 1200
    added = {"arms": [{"name": "C", "control": True}, {"name": "T"}, {"name": "N"}], "scenarios": []}
    with pytest.raises(InputError, match="Give it an opens_at"):
        interim(DESIGN, data.assign(arm=data.arm.mask(data.id > 1000, "N")), previous=first, overrides=added)


def test_critical_values_that_overspend_alpha():
    with pytest.raises(InputError, match=r"these critical values spend an alpha of 0\.05"):
        final("missing-record", looks_held=[500, 1000], overrides={"boundaries.z": [1.96] * 3})
