"""A record is believed only if it fits: these patients, this design, and its own statistics."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
from decision_cases import FOLDER, binary_patients, final, first_test, look, record
from general_designs import KINDS, OWN_RULES, patient_file, small_design, with_effect
from helpers import ROOT, written_by

from trialcore import InputError, analyze, interim, load_design, randomize
from trialcore.designs.base import design_hash
from trialcore.designs.general.replaying import replay
from trialcore.designs.loading import design_of_a_report
from trialcore.reporting.real.monitoring import harm_first

DESIGN = FOLDER / "missing-record" / "trial.yml"
EXAMPLES = ROOT / "book" / "examples"


def of_first_release(written, design=None):
    """Without what that release did not write."""
    old = {key: written[key] for key in ("format", "trial", "family", "design_hash")}
    later = ("count", "days_followed", "final", "changes")
    old["looks"] = [{key: value for key, value in each.items() if key not in later} for each in written["looks"]]
    return old | ({"design_hash": design_hash(design)} if design else {})


@pytest.mark.parametrize("rate", [0.03, 0.35])
@pytest.mark.parametrize("seed", range(1, 6))
def test_a_dry_run_on_other_patients_with_the_same_ids_and_arms(rate, seed):
    dry_run = interim(DESIGN, binary_patients(500, seed, (rate, rate))).record
    with pytest.raises(InputError, match=r"is of other patients.*have another outcome"):
        interim(DESIGN, binary_patients(1000, 0, (rate, rate)), previous=dry_run)


def test_other_ids_and_other_arms():
    data = binary_patients(1000, 0)
    first = interim(DESIGN, data[:500]).record
    with pytest.raises(InputError, match="500 of 500 patients of the look at 500 are not in this file"):
        interim(DESIGN, data.assign(id=data.id + 5000), previous=first)
    with pytest.raises(InputError, match="have another arm"):
        interim(DESIGN, data.assign(arm=data.arm[::-1].to_numpy()), previous=first)


@pytest.mark.parametrize("seed", range(5))
def test_corrections_between_looks_are_allowed_for(seed):
    data, rng = binary_patients(1000, 0), np.random.default_rng(seed)
    first = interim(DESIGN, data[:500]).record
    outcomes, arms, withdrawn = np.split(rng.choice(500, 45, replace=False), [25, 30])
    data.loc[outcomes, "outcome"] = 1 - data.outcome[outcomes]
    data.loc[arms, "arm"] = data.arm[arms].map({"C": "T", "T": "C"})
    corrected = data.drop(withdrawn).assign(id=lambda rows: rows.id.map("{:05}".format)).sample(frac=1, random_state=1)
    assert interim(DESIGN, corrected, previous=first).look == 1000


@pytest.mark.parametrize("kind", KINDS)
def test_every_endpoint_knows_its_own_patients_from_others(kind):
    design = small_design(kind, "own z")
    trials = [replay(design, design._scenario({}), number) for number in range(2)]
    day, later = trials[0].log.day[:2]
    first = interim(design, patient_file(design, trials[0], day), cutoff=day).record
    assert interim(design, patient_file(design, trials[0], later), cutoff=later, previous=first).look == design.looks[1]
    with pytest.raises(InputError, match="other patients"):
        interim(design, patient_file(design, trials[1], later + 200), cutoff=later + 200, previous=first)


def test_a_record_holds_no_identifier():
    data = binary_patients(500, 0).assign(id=lambda rows: "PATIENT-" + rows.id.astype(str))
    assert "PATIENT" not in json.dumps(interim(DESIGN, data).record).upper().replace("PATIENTS", "")


def test_a_record_from_a_later_cut_off():
    data = binary_patients(1000, 0)
    with pytest.raises(InputError, match=r"later cut-off.*had 1,000 patients randomized, and this file has 940"):
        analyze(DESIGN, data[:940], previous=interim(DESIGN, data, looks_held=[500]).record)
    data = EXAMPLES / "chill" / "patients.csv"
    with pytest.raises(InputError, match="has a later cut-off, 2040-11-01"):
        interim("chill", data, cutoff="2040-10-30", previous=interim("chill", data, cutoff="2040-11-01").record)


def test_an_older_record_is_checked_against_the_first_patients():
    dry_run = of_first_release(interim(DESIGN, binary_patients(500, 1, (0.35, 0.45))).record)
    with pytest.raises(InputError, match="the first 500 outcomes of this file give"):
        interim(DESIGN, binary_patients(1000, 0, (0.35, 0.3)), previous=dry_run)


@pytest.mark.parametrize(
    ("name", "entry", "arm"),
    [
        ("continue-with-no-alpha", {"decision": "benefit", "stop": True}, {"decision": "benefit"}),
        ("continue-with-no-alpha", {"decision": "futility", "stop": True}, {"decision": "futility"}),
        ("continue-with-no-alpha", {"stop": True}, {}),
        ("continue-with-no-alpha", {"z": 4.0}, {"z": 4.0}),
        ("stop-inferred", {"decision": "continue", "stop": False}, {"decision": "continue"}),
        ("stop-inferred", {}, {"decision": "continue"}),
    ],
)
def test_a_decision_that_contradicts_its_own_z(name, entry, arm):
    edited = json.loads(record(name).read_text())
    edited["looks"][-1] |= entry
    edited["looks"][-1]["arms"]["T"] |= arm
    with pytest.raises(InputError, match="contradicts itself"):
        final(name, previous=edited, overruled=False)


@pytest.mark.parametrize(
    ("preset", "cutoff", "change"),
    [
        ("victas", "2040-04-01", {"decision": "futility", "stop": True}),
        ("prospect", "2041-02-17", {"dropped": []}),
        ("chill", "2040-11-01", {"decision": "benefit", "stop": True}),
        ("chill", "2040-11-01", {"decision": "futility", "stop": True}),
    ],
)
def test_or_its_own_probabilities(preset, cutoff, change):
    data = EXAMPLES / preset / "patients.csv"
    written = interim(preset, data, cutoff=cutoff, looks_held=[], draws=2000).record
    written["looks"][-1] |= change
    for use in (lambda: analyze(preset, data, previous=written), lambda: randomize(preset, previous=written)):
        with pytest.raises(InputError, match="contradicts itself"):
            use()


@pytest.mark.slow
@pytest.mark.parametrize("rule", OWN_RULES)
def test_in_a_general_design_of_any_rule(rule):
    design = small_design("binary", rule)
    trials = (replay(design, design._scenario(with_effect(design)), number) for number in range(50))
    trial = next(each for each in trials if not each.log.verdict[0].any())
    day = trial.log.day[0]
    written = copy.deepcopy(interim(design, patient_file(design, trial, day), cutoff=day, draws=2000).record)
    said = "expected" if rule == "predictive" else "harm"
    list(written["looks"][0]["arms"].values())[1]["decision"] = said
    written["looks"][0] |= {"decision": said, "stop": True}
    with pytest.raises(InputError, match="contradicts itself"):
        analyze(design, patient_file(design, trial, 9999), previous=written, overruled=False)


@pytest.mark.parametrize(
    "change",
    [
        {"boundaries.alpha": 0.1},
        {"boundaries.spending": "pocock"},
        {"boundaries.margin": 0.05},
        {"boundaries.futility": {"z": 0, "binding": True}},
        {"endpoint.better": "higher"},
        {"endpoint.sparse_data": "uncorrected"},
    ],
)
def test_a_change_to_the_primary_analysis_needs_the_users_word_and_is_said_ever_after(change):
    data, field = binary_patients(1500, 0), next(iter(change))
    first = interim(DESIGN, data[:500]).record
    with pytest.raises(InputError, match=f"{field} was .*--amended"):
        interim(DESIGN, data[:1000], previous=first, overrides=change)
    second = interim(DESIGN, data[:1000], previous=first, overrides=change, amended=True)
    last = analyze(DESIGN, data, previous=second.record, overrides=change, overruled=second.stop or None)
    for result in (second, last):
        page = written_by(harm_first, load_design(DESIGN), result.notes)
        assert any("amended after an unblinded look" in each for each in page.said)
        assert f"that at 500: {field} was" in result.notes[0]


def test_other_changes_are_listed():
    data, changes = binary_patients(1000, 0), {"max_n": 1800, "assumptions.rate": 0.3, "trial.title": "Another"}
    note = interim(DESIGN, data, previous=interim(DESIGN, data[:500]).record, overrides=changes).notes[0]
    assert all(words in note for words in ("max_n was 1500, and is 1800", "rate was 0.35, and is 0.3", "trial.title"))


def test_reading_the_outcome_from_another_column_is_a_change_of_endpoint():
    data = binary_patients(1000, 0).assign(other=binary_patients(1000, 1).outcome)
    history = {"previous": interim(DESIGN, data[:500]).record, "overrides": {"data.columns.outcome": "other"}}
    with pytest.raises(InputError, match=r"changed in data\.columns\.outcome.*--amended"):
        interim(DESIGN, data, **history)
    assert "amended after" in interim(DESIGN, data, amended=True, **history).notes[0]


def test_an_older_record_does_not_let_alpha_change_quietly():
    history = {"previous": record("stop-inferred"), "overruled": True}
    with pytest.raises(InputError, match=r"boundaries\.alpha was 0\.025, and is 0\.3"):
        final("stop-inferred", overrides=["boundaries.alpha=0.3"], **history)
    design = load_design(FOLDER / "stop-inferred" / "trial.yml", ["boundaries.alpha=0.3"])
    with pytest.raises(InputError, match="cannot show whether the change is to alpha"):
        analyze(design, FOLDER / "stop-inferred" / "patients.csv", **history)
    design = load_design(FOLDER / "stop-inferred" / "trial.yml", ["data.missing=[-99]"])
    assert not analyze(design, FOLDER / "stop-inferred" / "patients.csv", **history).success


@pytest.mark.parametrize(
    ("name", "former", "changes", "when"),
    [
        ("conditional-power", {"boundaries.futility.aim": "nominal"}, {}, {}),
        ("unequal-variance", {"endpoint.variance": "pooled"}, {"looks": [50, 150]}, {}),
        ("rare-events-unequal", {"endpoint.sparse_data": "uncorrected"}, {"looks": [100, 300], "max_n": 500}, {}),
        ("dirichlet-default", {"priors.dirichlet": 1 / 3}, {"looks": [40, 160], "thresholds.futility": 0}, {}),
        (
            "deaths-at-once",
            {"deaths_count": "at_once", "futility.aim": "nominal"},
            {"looks": [50, 150]},
            {"cutoff": "2020-05-09"},
        ),
    ],
)
def test_a_running_trial_is_asked_for_a_method_whose_default_has_changed(name, former, changes, when):
    silent = load_design(FOLDER / name / "trial.yml", changes)
    stated, data = load_design(silent, former), pd.read_csv(FOLDER / name / "patients.csv")
    if name == "unequal-variance":  # whose rows are by arm
        data = data.sample(frac=1, random_state=0)
    early = {"cutoff": "2020-02-20"} if when else {}
    first = interim(stated, data if when else data[: silent.looks[0]], draws=1000, **early).record
    # The first release gave a silent file the hash of one that states its defaults, and had no other of these fields.
    had = {field: value for field, value in former.items() if not field.startswith(("endpoint.", "boundaries."))}
    history = {
        "previous": of_first_release(first, load_design(silent, had)),
        "overruled": first["looks"][0]["stop"] or None,
    }
    with pytest.raises(InputError, match="Your protocol decides") as refusal:
        interim(silent, data, **history, **when)
    assert all(f"  {field}: " in str(refusal.value) for field in former)
    assert interim(stated, data, draws=1000, **history, **when).look == silent.looks[1]


def test_a_default_that_decides_nothing_here_is_not_asked_about():
    assert first_test(final("stop-inferred", previous=record("stop-inferred"), overruled=True)).result
    assert look("continue-with-no-alpha", previous=record("continue-with-no-alpha")).stop


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("unequal-variance", "variance", "pooled"),
        ("wald-disagrees", "interval", "wald"),
        ("ratio-margin-read-as-difference", "margin_scale", "difference"),
        ("levels-best-first", "worst", "At home"),
    ],
)
def test_an_older_manifests_design_opens_with_the_methods_of_its_report(name, field, value):
    design = design_of_a_report((FOLDER / name / "trial.yml").read_text(), name)
    assert getattr(design.endpoint, field) == value


def test_a_file_that_states_its_methods_keeps_its_hash():
    """As the first release gave them."""
    assert design_hash(load_design(FOLDER / "stop-inferred" / "trial.yml")) == "9608356224d3"
    silent = load_design(FOLDER / "deaths-at-once" / "trial.yml")
    stated = load_design(silent, {"deaths_count": "at_once", "futility.aim": "nominal"})
    assert (design_hash(stated), design_hash(silent) == design_hash(stated)) == ("bb3c1618b1c7", False)


def test_a_stop_that_corrected_data_do_not_bear_out():
    data = binary_patients(500, 0, (0.4, 0.2))
    stop = interim(DESIGN, data)
    assert analyze(DESIGN, data, previous=stop.record).success
    data.loc[data.index[(data.arm == "T") & (data.outcome == 0)][:25], "outcome"] = 1
    with pytest.raises(InputError, match="does not bear it out"):
        analyze(DESIGN, data, previous=stop.record)


def test_an_older_dry_run_on_a_time_to_an_event_with_the_same_dates():
    design, arm = small_design("time_to_event", "own z"), np.arange(240) % 2

    def patients(ratio):
        days = np.random.default_rng(24).exponential(200 * ratio**arm)
        columns = {"randomized": np.arange(240), "event": 1, "time": days}
        return pd.DataFrame({"id": range(240), "arm": np.array(design._arms())[arm], **columns})

    dry_run = of_first_release(interim(design, patients(3), cutoff=170, look=30).record)
    assert interim(design, patients(3), cutoff=260, previous=dry_run).look == 60
    with pytest.raises(InputError, match="is of other patients"):
        interim(design, patients(0.6), cutoff=260, previous=dry_run)


@pytest.mark.parametrize("change", [{"data.where": {"site": 1}}, {"data.columns.outcome": "later"}])
def test_a_change_to_who_or_what_is_analysed_is_to_the_primary_analysis(change):
    data = binary_patients(1000, 0).assign(site=lambda rows: 1 + (rows.id > 980))
    data["later"] = data.outcome | (data.id % 25 == 0)
    with pytest.raises(InputError, match="--amended"):
        interim(DESIGN, data, previous=interim(DESIGN, data[:500]).record, overrides=change)
