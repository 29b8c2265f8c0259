"""A doubt about the arm or the primary outcome stops an analysis, and each line that its message offers is right."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import TRIAL, case

from trialcore import InputError, analyze, check, compare, derive, fit, interim, load_design

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY = "2021-03-{:02}".format


def offered(refusal):
    """The `data` settings that a message offers, in its order, with one for each choice that a | separates."""
    found = []
    for line in re.findall(r"in the design file:  (.*)", str(refusal.value)):
        choices = re.search(r"\w+(\|\w+)+", line)
        texts = [line.replace(choices[0], choice) for choice in choices[0].split("|")] if choices else [line]
        found += [yaml.load(text, yaml.BaseLoader) for text in texts]
    return found


def effect(design, data, episodes=None, **settings):
    overrides = {f"data.{name}": value for name, value in settings.items()}
    (found,) = analyze(design, data, episodes=episodes, overrides=overrides).effects["Intention to treat"].values()
    return found


def files_of(name):
    design, folder = case(f"decisions/{name}")
    return design, folder / "patients.csv", next(folder.glob("episodes.csv"), None)


@pytest.mark.parametrize("name", ["undeclared-code", "cnsr-reversed", "no-episodes-full-score"])
def test_every_command_refuses_in_words_that_do_not_depend_on_the_arms(name):
    design, patients, episodes = files_of(name)
    table = pd.read_csv(patients)
    assert not check(design, table, episodes=episodes).ok
    for command in (analyze, interim, derive, fit):
        said = set()
        for arms in (table.arm, np.roll(table.arm, 7)):
            with pytest.raises(InputError, match="in the design file") as refusal:
                command(design, table.assign(arm=arms), episodes=episodes)
            said.add(str(refusal.value))
        assert len(said) == 1


def test_an_undeclared_code():
    files = files_of("undeclared-code")
    with pytest.raises(InputError) as refusal:
        effect(*files)
    as_code, as_real = offered(refusal)
    assert effect(*files, **as_code, unknown="leave_out").estimate == pytest.approx(-0.01, abs=0.005)
    assert effect(*files, missing=[-99], unknown="leave_out").estimate == pytest.approx(-0.01, abs=0.005)
    assert effect(*files, **as_real).estimate == pytest.approx(-9.09, abs=0.005)


def test_a_reversed_censoring_flag():
    files = files_of("cnsr-reversed")
    with pytest.raises(InputError) as refusal:
        effect(*files)
    assert [effect(*files, **line).estimate for line in offered(refusal)] == pytest.approx([2.0, 1.0], abs=0.005)
    with pytest.raises(InputError, match="wrong way round"):  # a line about something else does not settle it
        effect(*files, values={"CNSR": {9: "unknown"}})


def test_survivors_with_no_rows():
    design, patients, episodes = files = files_of("no-episodes-full-score")
    with pytest.raises(InputError) as refusal:
        effect(*files)
    never, unknown = offered(refusal)
    assert effect(*files, **never).p_value == pytest.approx(0.003, abs=5e-4)
    with pytest.raises(InputError, match=r"has no outcome \(no row of support\)"):
        effect(*files, **unknown)
    table = pd.read_csv(patients)
    recorded = table[table.id.isin(pd.read_csv(episodes).id) | (table.died == "yes")]
    assert effect(*files, **unknown, unknown="leave_out").z == effect(design, recorded, episodes).z


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill", "avf"])
def test_survivors_with_no_rows_in_every_family(preset):
    design = load_design(preset, {"data": {"times": "days"}})
    table = pd.DataFrame({"id": [1, 2], "arm": design._arms()[:2], "stratum": "A", "died": "no"})
    episodes = pd.DataFrame({"id": [1], "support": "ventilator", "start": 0, "end": 3})
    kinds = [each.kind for each in check(design, table, episodes=episodes).problems if each.severity == "error"]
    assert kinds == ["is a survivor with no row of support"]


def test_a_misspelt_confirmation_is_refused():
    with pytest.raises(InputError, match="did you mean 'deaths'"):
        load_design(TRIAL, {"data.confirmed": ["death"]})


def test_a_binary_outcome_that_is_named_for_its_opposite():
    table = pd.DataFrame({"id": range(3), "arm": load_design("binary")._arms()[0], "alive": [1, 1, 0]})
    fields = {"endpoint.better": "lower", "data.columns.outcome": "alive"}
    with pytest.raises(InputError, match="it marks the living") as refusal:
        derive("binary", table, overrides=fields)
    found = [derive("binary", table, overrides=fields | {"data.values": x["values"]}) for x in offered(refusal)]
    assert [list(each.outcome) for each in found] == [["no", "no", "yes"], ["yes", "yes", "no"]]
    assert derive("binary", table, overrides=fields | {"endpoint.better": "higher"}).outcome[0] == "yes"


def test_deaths_are_not_taken_for_another_event_unasked():
    arm = load_design("time_to_event")._arms()[0]
    table = pd.DataFrame({"id": [1, 2], "arm": arm, "died": [1, 0], "ulcer": [0, 1], "time": [4, 9]})
    assert list(derive("time_to_event", table).event) == ["yes", "no"]
    fields = {"endpoint.name": "time to a pressure ulcer"}
    with pytest.raises(InputError, match="There is no column 'event'"):
        derive("time_to_event", table, overrides=fields)
    for line, right in (({"data.confirmed": "event_is_death"}, "yes"), ({"data.columns.event": "ulcer"}, "no")):
        assert derive("time_to_event", table, overrides=fields | line).event[0] == right


def test_a_group_that_is_not_known_is_not_the_control_unasked():
    table = pd.DataFrame({"arm": ["A", "A", "UNK", "UNK"], "y": [4, 3, 2, 1]})
    with pytest.raises(InputError, match="may stand for a group that is not known"):
        compare(table, "arm", "A", "y")
    assert compare(table, "arm", "A", "y", values="arm: {UNK: UNK}").wins == 4


def test_a_second_spelling_of_a_group_is_not_left_out_unasked():
    table = pd.DataFrame({"arm": ["1", "yes", "0", "0"], "y": [4, 3, 2, 1]})
    with pytest.raises(InputError, match="yes and 1 may be one group"):
        compare(table, "arm", 1, "y", control=0)
    sizes = [compare(table, "arm", 1, "y", control=0, values=f"arm: {{yes: {x}}}").n_treated for x in ("1", "yes")]
    assert sizes == [2, 1]


ORDINARY = {
    "a biomarker": lambda rng, n: rng.lognormal(3, 2, n).round(2),
    "days in hospital": lambda rng, n: np.ceil(rng.lognormal(2, 0.8, n)),
    "a change of score": lambda rng, n: rng.normal(-2, 4, n).round(),
    "a saturation": lambda rng, n: np.minimum(rng.normal(95, 3, n).round(), 99),
    "a count": lambda rng, n: rng.poisson(3, n),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_measurements_are_hardly_ever_asked_about(name):
    rng, refused = np.random.default_rng(0), 0
    for size in [40, 300] * 50:
        try:
            compare(pd.DataFrame({"arm": np.arange(size) % 2, "y": ORDINARY[name](rng, size)}), "arm", 1, "y")
        except InputError:
            refused += 1
    assert refused <= 2


def test_day_9_among_days_1_to_9_is_no_code():
    arm = load_design("time_to_event")._arms()[0]
    table = pd.DataFrame({"id": range(27), "arm": arm, "event": [1, 1, 0] * 9, "time": [*range(1, 10)] * 3})
    fields = {"endpoint.horizon": None, "follow_up_months": 4}
    assert not [each for each in check("time_to_event", table, overrides=fields).problems if each.column]
