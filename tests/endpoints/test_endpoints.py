import numpy as np
import pandas as pd
import pytest
from helpers import public_data

from trialcore import InputError, derive, load_design

pytestmark = pytest.mark.filterwarnings(
    "ignore:Survivors with no", "ignore:Unknown outcomes", "ignore:The file has no column"
)
DEFINITIONS = ("after_last_liberation", "consecutive", "free_periods", "free_calendar_days")


def scores(definition, patients, episodes, unknown="prorate"):
    data = {"times": "days", "definition": definition, "unknown": unknown, "no_episodes": "never_on_support"}
    design = load_design("avf", {"data": data | {"ignore": ["time"]}})  # in SIR-3 that is the day of discharge
    return derive(design, patients.assign(arm=design._arms()[0]), episodes=episodes)


def by_timeline(on, definition):
    """From one flag for each half hour of the 28 days."""
    runs = [len(run) / 48 for run in "".join("x" if each else "." for each in on).split("x")]
    return {
        "after_last_liberation": runs[-1],
        "consecutive": np.floor(runs[-1] + 0.5),
        "free_periods": sum(run for run in runs if run >= 2),
        "free_calendar_days": (~on.reshape(28, 48).any(axis=1)).sum(),
    }[definition]


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_all_sir3_patients_against_a_timeline(definition):
    """Patients are taken to be alive and unventilated after discharge, and to stay as they were when censored."""
    admissions, moves = (pd.read_csv(public_data(f"sir3_{name}.csv")) for name in ("admission", "ventilation"))
    moves["start"] = moves.groupby("id").time.shift(fill_value=0)
    episodes = moves[moves["from"] == 1].assign(end=lambda f: f.time.where(f["to"] != "cens"))
    found = scores(definition, admissions.assign(death=admissions.time.where(admissions.status == 2)), episodes)
    middles, expected = (np.arange(28 * 48) + 0.5) / 48, []
    for patient in admissions.itertuples():
        own = moves[moves.id == patient.id]
        states = np.r_[own["from"], own["from"].iloc[-1] if own["to"].iloc[-1] == "cens" else 0]
        died = patient.status == 2 and patient.time <= 28
        expected.append(0 if died else by_timeline(states[np.searchsorted(own.time, middles)] == 1, definition))
    assert len(found) == 747
    assert list(found.free_days) == pytest.approx(expected)


# Episodes, day of death, day of withdrawal; then the score under each of DEFINITIONS.
EDGES = {
    "never supported": ([], None, None, (28, 28, 28, 28)),
    "one spell, off at 4.6": ([(0, 4.6)], None, None, (23.4, 23, 23.4, 23)),
    "began before randomization": ([(-3, 2)], None, None, (26, 26, 26, 26)),
    "overlapping and nested, out of order": ([(3, 9), (0, 5), (4, 6)], None, None, (19, 19, 19, 19)),
    "a relapse after 47 hours": ([(0, 3), (3 + 47 / 24, 10)], None, None, (18, 18, 18, 19)),
    "a relapse after 48 hours": ([(0, 3), (5, 10)], None, None, (18, 18, 20, 20)),
    "a relapse that lasts": ([(0, 3), (20, None)], None, None, (0, 0, 17, 17)),
    "off for the last day only": ([(0, 27)], None, None, (1, 1, 0, 1)),
    "a relapse after the horizon": ([(0, 3), (28, 35)], None, None, (25, 25, 25, 25)),
    "death after liberation": ([(0, 3)], 20, None, (0, 0, 0, 0)),
    "death on the last day": ([(0, 3)], 28, None, (0, 0, 0, 0)),
    "death just after it": ([(0, 3)], 28.01, None, (25, 25, 25, 25)),
    "withdrew on day 15, 7 of 14 full days free": ([(0, 7)], None, 14.5, (14, 14, 14, 14)),
    "withdrew a day after liberation": ([(0, 6)], None, 7, (4, 4, 4, 4)),
    "withdrew, then died": ([(0, 3)], 20, 10, (0, 0, 0, 0)),
    "withdrew on the first day": ([(0, None)], None, 0.5, (0, 0, 0, 0)),
}


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_edge_cases(definition):
    patients = pd.DataFrame([(name, *case[1:3]) for name, case in EDGES.items()], columns=["id", "death", "withdrawn"])
    episodes = pd.DataFrame(
        [(name, *each) for name, case in EDGES.items() for each in case[0]], columns=["id", "start", "end"]
    )
    found = scores(definition, patients, episodes).set_index("id")
    assert found.free_days.to_dict() == pytest.approx(
        {name: case[3][DEFINITIONS.index(definition)] for name, case in EDGES.items()}
    )
    assert list(found.index[found.died == "yes"]) == [
        "death after liberation",
        "death on the last day",
        "withdrew, then died",
    ]
    assert "prorated" in found.reason["withdrew a day after liberation"]


def test_each_rule_for_an_unknown_outcome():
    patient, episode = (
        pd.DataFrame({"id": [1], "died": ["no"], "withdrawn": [14]}),
        pd.DataFrame({"id": [1], "start": [0], "end": [7]}),
    )
    assert scores(DEFINITIONS[0], patient, episode, "zero").free_days[0] == 0
    assert scores(DEFINITIONS[0], patient, episode, "leave_out").status[0] == "left out"
    with pytest.raises(InputError, match=r"has no outcome \(withdrew\)"):
        scores(DEFINITIONS[0], patient, episode, "refuse")


def test_both_kinds_of_support_count_and_a_misspelt_kind_is_refused():
    patient = pd.DataFrame({"id": [1], "arm": ["Placebo"], "randomized": ["2021-01-01 08:00"], "died": ["no"]})
    episodes = pd.DataFrame(
        {
            "id": 1,
            "support": ["Ventilator", "vasopressor"],
            "start": ["2021-01-01", "2021-01-09"],
            "end": ["2021-01-04", "2021-01-11 09:00"],
        }
    )
    assert derive("victas", patient, episodes=episodes).free_days[0] == 20
    with pytest.raises(InputError, match="column 'support': 'vent'"):
        derive("victas", patient, episodes=episodes.assign(support="vent"))
