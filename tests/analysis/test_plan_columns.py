"""The columns that only a plan reads, and the visits, get the same care as the outcome's."""

import numpy as np
import pandas as pd
import pytest
from helpers import TRIAL

from trialcore import InputError, analyze, check

_RNG, _N = np.random.default_rng(3), 60
EVENT = _RNG.integers(2, size=_N)
PATIENTS = pd.DataFrame(
    {"id": range(_N), "arm": ["Usual", "New"] * 30, "died": 0, "free_days": _RNG.integers(29, size=_N)}
).assign(t=_RNG.integers(1, 90, _N), event=EVENT)
VISITS = pd.DataFrame(
    {"id": np.repeat(range(_N), 3), "hours": [0, 24, 48] * _N, "sofa": _RNG.integers(15, size=3 * _N)}
)
COX = {"name": "Cox", "model": "cox", "outcomes": ["t"], "event": "event"}
REPEATED = {"name": "SOFA", "model": "repeated_gee", "outcomes": ["sofa"]}


def run(analysis, patients=PATIENTS, visits=None, **data):
    """The effects or the problem, the notes, and what `check` warns of."""
    options = {"visits": visits, "overrides": {"plan.analyses": [analysis], "data": data}}
    result = analyze(TRIAL, patients, looks_held=[], **options)
    entry, checked = result.further[0], check(TRIAL, patients, **options)
    return entry["problem"] or entry["effects"], " ".join(result.notes), " ".join(c["kind"] for c in checked.counts)


def test_an_event_is_read_as_a_death_is():
    assert run(COX, PATIENTS.assign(event=np.array(["Alive", "Dead"])[EVENT]))[::2] == (run(COX)[0], "")
    patients = PATIENTS.assign(event=np.array(["", "Y"])[EVENT])
    assert all("only yes and blank" in text for text in run(COX, patients))
    assert run(COX, patients, values={"event": {"blank": "no"}})[0] == run(COX)[0]


def test_a_censoring_flag_as_the_event():
    patients, spec = PATIENTS.assign(CNSR=1 - EVENT), COX | {"event": "CNSR"}
    assert all("may be the wrong way round" in text for text in run(spec, patients))
    assert run(spec, patients, values={"CNSR": {0: "yes", 1: "no"}})[0] == run(COX)[0]


def test_an_undeclared_code_stops_only_the_analyses_that_read_it():
    spec, coded = {"name": "Stay", "model": "linear", "outcomes": ["t"]}, PATIENTS.id < 3
    patients = PATIENTS.assign(t=PATIENTS.t.mask(coded, -99))
    assert "values: {t: {-99: unknown}}" in run(spec, patients)[0]
    assert run(spec, patients, values={"t": {-99: "unknown"}})[0] == run(spec, PATIENTS[~coded])[0]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (["M", "F", "-99"], "-99 was read as a label"),
        (["Y", "", "Y"], "a blank was read as missing"),
        (["N", "NO", "S"], ""),
    ],
)
def test_a_covariate(cells, warning):
    _, notes, checked = run(COX | {"covariates": ["x"]}, PATIENTS.assign(x=cells * 20))
    assert (warning in notes and warning in checked) if warning else not checked


@pytest.mark.parametrize(
    ("cells", "cause"), [([1, 2, 2], "holds 1, 2, so data.values"), (["Y", "N", "lost"], "holds lost, n, y, so")]
)
def test_a_rule_that_asks_for_yes(cells, cause):
    spec, patients = COX | {"among": [{"column": "x", "equals": "yes"}]}, PATIENTS.assign(x=cells * 20)
    assert cause in run(spec, patients)[0]
    assert not isinstance(run(spec, patients, values={"x": {cells[0]: "yes", "other": "no"}})[0], str)


def test_per_protocol_in_codes_of_its_own():
    result = analyze(TRIAL, PATIENTS.assign(per_protocol=EVENT + 1), looks_held=[])
    assert "Per protocol" not in result.tests
    assert "'2' is not yes or no" in " ".join(result.notes)


def test_repeated_visits_are_noticed_and_can_be_chosen_among():
    right, _, checked = run(REPEATED, visits=VISITS)
    assert not checked
    both = pd.concat([VISITS.assign(PARAMCD="SOFA"), VISITS.assign(PARAMCD="GCS", sofa=3)])
    assert all("is given again" in text for text in run(REPEATED, visits=both)[1:])
    assert run(REPEATED, visits=both, where={"PARAMCD": "SOFA"})[0] == right
    with pytest.raises(InputError, match="no column 'PARAMCD'"):
        run(REPEATED, visits=VISITS, where={"PARAMCD": "SOFA"})


def test_patients_and_visits_in_one_file(tmp_path):
    PATIENTS.merge(VISITS).to_csv(path := tmp_path / "all.csv", index=False)
    effects, _, checked = run(REPEATED, path, path)
    assert effects == run(REPEATED, visits=VISITS)[0]
    assert checked == "The 180 rows of all.csv were gathered by 'id' into 60 patients"
