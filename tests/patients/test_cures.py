"""Every line that a message offers as a cure is pasted into the design, and must give the outcomes that it promises."""

import ast
import inspect
import re
import shlex
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, TRIAL, outcomes

from trialcore import InputError, analyze, check, compare, derive, load_design
from trialcore.designs.file_settings import READINGS
from trialcore.designs.loading import design_from_text
from trialcore.patients import findings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY = "2021-03-{:02}".format
LINE = re.compile(r"in the design file:  (.*?)(?=\. If |\. To |$)", re.MULTILINE)
CHOICE = re.compile(r"[\w-]+(\|[\w-]+)+|NAME")


def ahead(*days):
    return [None if each is None else str(date.today() + timedelta(each)) for each in days]


def general(**endpoint):
    fields = yaml.safe_load((ROOT / "tests/cases/files/time-in-months/trial.yml").read_text(encoding="utf-8"))
    fields |= {"data": {}, "endpoint": {"name": "time to death", "short": "Time", "horizon": 28} | endpoint}
    if endpoint["kind"] != "time_to_event":
        start = load_design(endpoint["kind"]).model_dump(mode="json", exclude_defaults=True)
        fields |= {key: start[key] for key in ("assumptions", "scenarios")}
        fields["endpoint"] = start["endpoint"] | endpoint
    return design_from_text(yaml.safe_dump(fields), "the test")


SURVIVAL = general(kind="time_to_event")
RECOVERY = general(kind="time_to_event", name="time to recovery", better="shorter")
RELAPSE = general(kind="time_to_event", name="time to relapse")
BINARY = general(kind="binary", better="lower")
CONTINUOUS = general(kind="continuous")
LEVELS = ["dead", *"abcdefghij"[: len(load_design("ordinal").endpoint.levels) - 1]]
ORDINAL = general(kind="ordinal", levels=LEVELS)
ADJUSTED = load_design(BINARY, {"baseline.ward": {"shares": {"east": 0.5, "west": 0.5}}, "analysis.adjust": ["ward"]})


class Case(NamedTuple):
    """``right`` has the outcomes under each line that is offered. Where a line has choices, it has them for each choice
    that is tried, with a comma between the choices of one line. A time is negative if it is censored."""

    columns: dict[str, Any]
    right: list[Any]
    support: dict[str, Any] | None = None
    design: Any = TRIAL
    settings: dict[str, Any] = {}  # noqa: RUF012
    cutoff: str | None = None
    refused: bool = True


LEAVE_OUT = {"unknown": "leave_out"}
DAYS = {"times": "days", **LEAVE_OUT}
OUT = "left out"
SPELL = {"start": [0], "end": 3}
ALIVE = {"died": ["no"]}
FORMS = {"id": [1, 1, 1, 2, 2], "arm": ["New", "", "", "New", ""]}
LATE = "2021-06-01"
TWELVE = {"event": [1, 0] * 6}


def free(columns, right, support=None, refused=True, cutoff=None, **settings):
    return Case(
        columns, right, support, TRIAL, (LEAVE_OUT if "randomized" in columns else DAYS) | settings, cutoff, refused
    )


CASES = {
    "a label that is no level of a baseline variable": Case(
        {"outcome": [1, 0], "ward": ["east", "W"]}, [{"west": ["yes", "no"]}], design=ADJUSTED
    ),
    # Which column is which.
    "a column under another name": free({"died": [0], "VFD": 9}, [[9]]),
    "an identifier under another name": Case(
        {"id": None, "patno": [7, 8], "outcome": [1.5, 2]}, [[1.5, 2], [1.5, 2]], design=CONTINUOUS
    ),
    "no identifier, and visits": Case(
        {"id": None, "visit": [1, 2], "who": ["a", "b"], "outcome": [1.5, 2]},
        [{"who": [1.5, 2]}, [1.5, 2]],
        design=CONTINUOUS,
    ),
    "an arm's label": free({"arm": ["B"], "died": 0, "free_days": 9}, [{"New": [9]}]),
    "a row of totals": free({"arm": ["New", ""], "died": 0, "free_days": [9, 20]}, [[9]]),
    "a row for each visit": Case(
        {"id": [1, 1, 2, 2], "week": [4, 12] * 2, "outcome": [1, 2, 3, 4]},
        [{"4": [1, 3], "12": [2, 4]}],
        design=CONTINUOUS,
    ),
    "a row for each event": Case(
        {"id": [1, 1, 1, 2, 2, 3], "event": [1, 1, 0, 1, 0, 0], "time": [9, 4, 20, 6, 21, 22]},
        [[4, 6, -22]],
        design=RELAPSE,
    ),
    "a filter in one spell": free(
        ALIVE,
        [[19], [25]],
        {"start": [0, 7], "end": [3, 9], "invasive": ["Y", ""]},
        where={"invasive": "Y"},
    ),
    "a slip in a filter": Case(
        {"ITTFL": ["Y", "Yes", "Y.", "N"], "outcome": [1, 2, 3, 4]},
        [[1, 2, 3], [1]],
        design=CONTINUOUS,
        settings={"where": {"ITTFL": "Y"}},
    ),
    "a death with no role": free({"death_day": [None], "outcome": "Died", "free_days": 9}, [[9]]),
    "a late death with no role": free(
        {"randomized": [DAY(1)], "died": "yes", "DTHDT": "2021-06-01", "free_days": 0}, [[0], ["dead"]]
    ),
    "a harmless death with no role": free(
        {"randomized": [DAY(1)], "died": "yes", "DTHDT": DAY(5), "free_days": 0}, [["dead"]], refused=False
    ),
    "a last contact with no role": free({**ALIVE, "fu_days": 10}, [[OUT], [25]], SPELL),
    "an origin with no role": free({**ALIVE, "rand_day": 2}, [[25], [23]], {"start": [2], "end": 5}),
    "deaths for another event": Case(
        {"died": [1, 0], "ulcer": [0, 1], "time": [4, 9]}, [[4, -9], {"ulcer": [-4, 9]}], design=RELAPSE
    ),
    "a flag called death": Case({"death": [1, 0, 1], "time": [4, 9, 5]}, [[4, -9, 5]], design=SURVIVAL),
    "a flag that is mapped as a date": Case(
        {"dead": [1, 0, 1], "time": [4, 9, 5]}, [[4, -9, 5]], design=SURVIVAL, settings={"columns": {"death": "dead"}}
    ),
    "a last contact that is mapped as a death": free(
        {"died": [0, 1], "seen": [10, 5], "free_days": [None, 0]}, [[OUT, "dead"]], columns_={"death_day": "seen"}
    ),
    "days that are mapped as dates": Case(
        {"randomized": DAY(1), "event": [1, 0], "fu": [4, 20]},
        [[4, -20], "is not a number"],
        design=SURVIVAL,
        settings={"columns": {"last_seen": "fu"}},
    ),
    "deaths in a time to recovery": Case(
        {"event": [0, 0, 1], "time": [3, 9, 5], "mortality": [1, 0, 0]}, [[-3, -9, 5], [-28, -9, 5]], design=RECOVERY
    ),
    "dates under the day": free(
        {"randomized": [DAY(1)], "died": "no"},
        [[26]],
        {"on": [DAY(1), DAY(2)], "status": "yes"},
        unrecorded_days="free",
        columns_={"day": "on"},
    ),
    "several columns of support": free(
        ALIVE, [[26]], {"day": [1, 2], "vent": [1, 0], "pressors": [0, 1]}, unrecorded_days="free"
    ),
    "deaths that are dated at the last visit": Case(
        {"randomized": DAY(1), "event": [1, 1, 0], "visit": [DAY(3), DAY(8), DAY(21)], "death": [DAY(9), LATE, None]},
        [[8, -28, -20], [2, 7, -20]],
        design=SURVIVAL,
        settings={"columns": {"last_seen": "visit"}},
    ),
    "the same, under another name": Case(
        {"died": [1, 0], "visit": [2, 20], "days_to_death": [8, None]},
        [[8, -20], [2, -20]],
        design=SURVIVAL,
        settings={"columns": {"last_day": "visit"}},
    ),
    "the same, in free days": free(
        {"randomized": [DAY(1)], "died": 1, "visit": DAY(8), "DTHDT": LATE, "free_days": 0},
        [[0], ["dead"]],
        columns_={"last_seen": "visit"},
    ),
    "a unit for a role": Case(
        {"event": [1], "os": 2},
        [[14], [2]],
        design=SURVIVAL,
        settings={"columns": {"time": "os"}, "time_units": {"time": "weeks"}},
    ),
    "values for a misspelt column": Case(
        {"event": [0, 1], "time": [4, 9]},
        [[4, -9], [-4, 9]],
        design=SURVIVAL,
        settings={"values": {"evnt": {"0": "yes", "1": "no"}}},
    ),
    # Several rows for a patient.
    "an outcome at several events": Case(
        {"id": 1, "arm": ["New", "", ""], "redcap_event_name": ["base", "w4", "w12"], "outcome": [None, 2, 3]},
        [{"w4": [2], "w12": [3]}],
        design=CONTINUOUS,
    ),
    "two arms of a REDCap project": Case(
        {
            "id": [1, 1, 2, 2],
            "arm": ["New", ""] * 2,
            "redcap_event_name": ["base_arm_1", "w12_arm_1", "base_arm_2", "w12_arm_2"],
            "outcome": [1, 2, 3, 4],
        },
        [[2, 4], [2, OUT]],
        design=CONTINUOUS,
        settings={"where": {"redcap_event_name": "w12_arm_1"}, **LEAVE_OUT},
    ),
    "follow-up at one event": Case(
        {**FORMS, "visit": ["base", "w1", "w4", "base", "w1"], "seen": [None, 7, 28, None, 7], "death_day": None},
        [[-28, OUT], [-28, -7]],
        design=SURVIVAL,
        settings={"columns": {"last_day": "seen"}, "where": {"visit": "w4"}, **LEAVE_OUT},
    ),
    "a repeating form of days": Case(
        {**FORMS, "event": [0, 0, 1, None, 0], "time": [0, 7, 12, None, 20]}, [[12, -20]], design=SURVIVAL
    ),
    "a visit with no status": Case(
        {**FORMS, "randomized": DAY(1), "event": [None, 0, 1, None, 0], "seen": [DAY(n) for n in (1, 8, 13, 1, 21)]},
        [{"no": [12, -20], "unknown": [OUT, OUT]}],
        design=SURVIVAL,
        settings={"columns": {"last_seen": "seen"}, **LEAVE_OUT},
    ),
    "a death on a form of its own": Case(
        {
            **FORMS,
            "randomized": DAY(1),
            "died": [None, None, 1, None, 0],
            "seen": [DAY(1), DAY(8), None, DAY(1), DAY(21)],
            "dod": [None, None, DAY(13), None, None],
        },
        [[12, -20]],
        design=SURVIVAL,
        settings={"columns": {"last_seen": "seen"}},
    ),
    "rows in no order": Case(
        {"id": 1, "event": [1, 0, 0], "time": [20, 7, 14]},
        [[20]],
        design=SURVIVAL,
        settings={"repeated_events": "first"},
    ),
    # What values mean.
    "only yes and blank": free(
        {"died": ["Y", ""], "free_days": [0, 9]}, [{"no": ["dead", 9], "unknown": ["dead", OUT]}]
    ),
    "NA for every survivor": free({"died": ["Y", "NA"], "free_days": [0, 9]}, [["dead", 9]], unknown="refuse"),
    "an outcome of yes and blank": Case(
        {"outcome": ["Y", "", "", ""]}, [["yes", "no", "no", "no"]], design=BINARY, settings=LEAVE_OUT
    ),
    "one and two": free({"died": [1, 2], "free_days": [9, 0]}, [{"no,yes": [9, "dead"]}]),
    "a word beside yes alone": Case({"event": ["Dead", "Left"], "time": [4, 9]}, [{"no": [4, -9]}], design=SURVIVAL),
    "a word beside 0 and 1": free(
        {"died": [0, 1, "RIP"], "free_days": [9, 0, 0]}, [{"yes": [9, "dead", "dead"]}, [9, "dead", OUT]]
    ),
    "named for the living": free(
        {"alive": [1, 0], "free_days": [0, 0]}, [[0, "dead"], ["dead", 0]], columns_={"died": "alive"}
    ),
    "a word for a level": Case({"outcome": [LEVELS[0], "x"]}, [{LEVELS[1]: LEVELS[:2]}], design=ORDINAL),
    "a word among numbers": Case({"outcome": [1.5, "ND"]}, [[1.5, OUT]], design=CONTINUOUS, settings=LEAVE_OUT),
    "an outcome in two units": Case({"outcome": [1, 2], "outcome_unit": ["g", "G."]}, [[1, 2]], design=CONTINUOUS),
    "minus one for the dead": free({"free_days": [-1, 9]}, [["dead", 9]]),
    "free days of 0 and 1": free({"died": 0, "free_days": [1, 1, 0], "n": [5, 6, 0]}, [{"n": [5, 6, 0]}, [1, 1, 0]]),
    "a code among days": free(
        {"death_day": [999, 5], "free_days": [9, 0]}, [{"blank": [9, "dead"], "unknown": [OUT, "dead"]}, [9, "dead"]]
    ),
    "a shared code behind late days": free(
        {"death_day": [99, 99, 99, 85, 5], "free_days": 0},
        [{"blank": [0, 0, 0, 0, "dead"], "unknown": [OUT] * 3 + [0, "dead"]}, [0, 0, 0, 0, "dead"]],
    ),
    "NA among blanks": free({"death_day": ["NA", ""], "free_days": 9}, [[9, 9], [OUT, 9]]),
    "NA for an end": free(ALIVE, [[0]], {"start": [0], "end": "NA"}),
    "a word for an end": free(ALIVE, [[0], "is not a time"], {"start": [0], "end": "ongoing"}),
    "a word for no death": free(
        {"randomized": DAY(1), "death": ["none", DAY(4)], "free_days": [9, 0]}, [[9, "dead"], [OUT, "dead"]]
    ),
    "no among dates": free({"randomized": DAY(1), "death": ["no", DAY(4)], "free_days": [9, 0]}, [[9, "dead"]]),
    "zeros among days": free({"death_day": [0, 0, 7], "free_days": 0}, [[0, 0, "dead"], ["dead"] * 3]),
    "a survivor's zero": free({"died": [0, 1], "death_day": [0, 7], "free_days": [9, 0]}, [[9, "dead"]]),
    # Outcomes that are not known.
    "a blank score": free(
        {"died": [0, 0], "free_days": [9, None]}, [{"zero": [9, 0], "leave_out": [9, OUT]}], unknown="refuse"
    ),
    "a blank time": Case({"event": [1, 0, 0], "time": [4, 9, None]}, [[4, -9, OUT]], design=SURVIVAL),
    "times for the events alone": Case(
        {"event": [1, 0, 0, 0], "time": [4, None, None, None]},
        [[4, -28, -28, -28]],
        design=SURVIVAL,
        settings=LEAVE_OUT,
    ),
    "no row of support": free({"died": [0, 0]}, [[25, 28], [25, OUT]], SPELL),
    "days that stop": free(
        ALIVE, [{"as_before": [0], "free": [26]}], {"day": [1, 2], "status": "yes"}, unknown="refuse"
    ),
    "days from 0 to 27": free(
        ALIVE,
        [[25], {"free": "has a day 0"}, "has no outcome"],
        {"day": range(28), "status": [1] * 3 + [0] * 25},
        unknown="refuse",
    ),
    "a day 0": free(ALIVE, [[26], [25]], {"day": [0, 1, 2], "status": "yes"}, unrecorded_days="free"),
    # Records that disagree.
    "free days for the dead": free({"died": ["yes"], "free_days": 12}, [["dead"]]),
    "more than was seen": free({**ALIVE, "withdrawn": 9, "free_days": 20}, [[20]]),
    "an untimed death among late ones": free({"died": "yes", "death_day": [None, 40], "free_days": 0}, [["dead", 0]]),
    "two times of death": free({"death": [28], "death_day": 29, "free_days": 0}, [["dead"]]),
    "a given score that differs": free({**ALIVE, "free_days": 20}, [[25]], SPELL),
    "support after death": free({"death_day": [5]}, [["dead"]], {"start": [0], "end": 12}),
    "support after withdrawal": free({**ALIVE, "withdrawn": 5}, [[OUT]], {"start": [9], "end": 12}),
    "support before the trial": free(ALIVE, [[28]], {"start": [-5], "end": -2}),
    "another arm in the episodes": free(ALIVE, [[25]], {**SPELL, "arm": "Usual"}),
    "an open episode": free(ALIVE, [[0]], {"start": [0, 7], "end": [None, 9]}),
    "kinds of support": free(ALIVE, [[19]], {"start": [0, 2], "end": [2, 9], "support": ["IMV", "NIV"]}),
    "kinds under another name": free(
        ALIVE, [[19], "holds several kinds"], {"start": [0, 2], "end": [2, 9], "kind": ["IMV", "NIV"]}
    ),
    "days and dates apart": free(
        {"randomized": [DAY(1)], "died": 0}, [[27]], {"day": [1], "date": DAY(9), "status": 1}, unrecorded_days="free"
    ),
    # Dates.
    "day and month": free(
        {"randomized": ["01/02/2021"], "death": "03/03/2021", "free_days": 0}, [{"dmy": [0], "mdy": [0]}]
    ),
    "a date in the future": free(
        {"randomized": [DAY(1)], "death": "2099-01-01", "free_days": 9}, [{"blank": [9], "unknown": [OUT]}, [9]]
    ),
    "a dry run": free({"randomized": ahead(*range(66)), "died": 0, "free_days": 9}, [[9] * 66]),
    "a dry run that starts in the past": Case(
        {"randomized": ahead(-2) * 4, "event": 1, "seen": ahead(2, 3, 4, 5)},
        [[4, 5, 6, 7]],
        design=SURVIVAL,
        settings={"columns": {"last_seen": "seen"}},
    ),
    "a dry run's look": free(
        {"randomized": ahead(-2, 50), "died": 0, "free_days": 9}, [[9, "pending"]], cutoff=ahead(60)[0]
    ),
    "serial numbers": Case({"randomized": [44256, 44257], "death": [44260, None], "free_days": [0, 9]}, [["dead", 9]]),
    "days of the trial": Case(
        {"randomized": [10, 12], "died": 0},
        [[25, 28]],
        {"start": [10], "end": 13},
        settings={"no_episodes": "never_on_support"},
    ),
    "times of day with no colon": free(
        {"randomized": [f"{DAY(1)} 08:00"], "died": 0},
        [[23.5], [24]],
        {"start": [f"{DAY(1)} 08:00"], "end": DAY(5), "end_time": "2000"},
    ),
    "nothing but midnights": free(
        {"randomized": [f"{DAY(1)} 12:00"], "died": 0},
        [[24.5], [24]],
        {"start": [f"{DAY(1)} 12:00"], "end": f"{DAY(5)} 00:00"},
    ),
    # Units.
    "a name in weeks": Case(
        {"event": [1, 1], "os_wks": [2, 6]},
        [{"weeks": [14, -28], "days": [2, 6]}],
        design=SURVIVAL,
        settings={"columns": {"time": "os_wks"}},
    ),
    "too short for days": Case(
        {**TWELVE, "time": [2, 4] * 6}, [{"weeks": [14, -28] * 6, "days": [2, -4] * 6}], design=SURVIVAL
    ),
    "too long for days": Case({**TWELVE, "time": [120, 672] * 6}, [{"hours": [5, -28] * 6}], design=SURVIVAL),
    "seconds since 1960": free(
        {"randomized": [1_900_000_000], "death": 1_900_432_000, "free_days": 0},
        [{"seconds": "too large"}, {"seconds": "too large"}],
        times="days",
    ),
    "a unit in another language": Case(
        {"event": [1], "time": 2, "time_unit": "semaines"}, [{"weeks": [14]}], design=SURVIVAL
    ),
    "AVAL with no dates": Case(
        {"event": [1, 1], "AVAL": [5, 29]}, [[4, 28], [5, -28]], design=SURVIVAL, settings={"columns": {"time": "AVAL"}}
    ),
    "a column of units": Case(
        {"event": [1], "time": 2, "unit": "Weeks"}, [{"weeks": [14], "days": [2]}], design=SURVIVAL
    ),
    "a column of several units": Case(
        {"event": 1, "time": [2, 3], "unit": ["weeks", "years"]}, [[2, 3]], design=SURVIVAL
    ),
    "few who are followed to the end": Case(
        {"event": 0, "time": [2, 3] * 5 + [30]},
        [{"weeks": [-14, -21] * 5 + [-28], "days": [-2, -3] * 5 + [-28]}],
        design=SURVIVAL,
    ),
    "a month that ends past the horizon": Case(
        {"event": 1, "time": [1, 2]},
        [[28, -28], [-28, -28]],
        design=SURVIVAL,
        settings={"time_units": {"time": "months"}},
    ),
    "the same, for a death in free days": free(
        {"death_day": [1, 2], "free_days": 0}, [["dead", 0], [0, 0]], time_units={"death_day": "months"}
    ),
    "AVAL in weeks with no dates": Case(
        {"event": 1, "AVAL": [1, 29 / 7], "AVALU": "WEEKS"},
        [[6, 28], [7, -28]],
        design=SURVIVAL,
        settings={"columns": {"time": "AVAL"}},
    ),
    "AVAL against its dates": Case(
        {"event": [1], "AVAL": 2, "STARTDT": DAY(1), "ADT": DAY(14)},
        [{"weeks": [13]}],
        design=SURVIVAL,
        settings={"columns": {"time": "AVAL"}},
    ),
}


def listed(listing):
    if "free_days" in listing:
        return outcomes(listing)
    if "time" in listing:
        listing = listing.assign(outcome=listing.time.where(listing.event == "yes", -listing.time))
    return list(listing.outcome.astype(object).where(listing.status == "known", listing.status))


def chosen(line, choices):
    remaining = iter(choices.split(","))

    def pick(found):
        choice = next(remaining)
        assert found[0] == "NAME" or choice in found[0].split("|")
        return choice

    return CHOICE.sub(pick, line)


def follow_each_cure(case):
    """Returns the lines that were offered."""
    table = pd.DataFrame(case.columns)
    table = table.assign(
        **{name: value for name, value in {"id": table.index + 1, "arm": "New"}.items() if name not in table}
    )
    table = table.drop(columns="id") if table.id.isna().all() else table
    options = {"episodes": case.support and pd.DataFrame(case.support).assign(id=1), "cutoff": case.cutoff}
    settings = {name.rstrip("_"): value for name, value in case.settings.items()}
    report = check(case.design, table, overrides={"data": settings}, **options)
    assert report.ok != case.refused
    cures = [each["cure"] or "" for each in report.counts if (each["severity"] == "error") == case.refused]
    lines = list(dict.fromkeys(LINE.findall("\n".join(cures))))
    assert len(lines) == len(case.right), lines
    for line, right in zip(lines, case.right, strict=True):
        for choices, expected in right.items() if isinstance(right, dict) else [("", right)]:
            pasted = settings | yaml.load(chosen(line, choices).replace("null", "''"), yaml.BaseLoader)
            if "times_of_day" in pasted:
                pasted["times_of_day"] = {name: beside or None for name, beside in pasted["times_of_day"].items()}
            if isinstance(expected, str):  # the line is untrue of this file, or is one of two that it needs
                with pytest.raises(InputError, match=expected):
                    derive(case.design, table, overrides={"data": pasted}, **options)
            else:
                assert listed(derive(case.design, table, overrides={"data": pasted}, **options)) == expected, line
    return lines


@pytest.mark.parametrize("name", CASES)
def test_each_cure_gives_what_it_says(name):
    follow_each_cure(CASES[name])


def flags_offered(text):
    """The options that a message of `compare` offers, as its arguments."""
    found = re.findall(r'add (--\w+ (?:"[^"]*"|\S+))', text)
    return [{name[2:]: value} for name, value in map(shlex.split, found)]


def follow_the_cures_of_compare():
    table = pd.DataFrame({"arm": ["1", "yes", "0", "0"], "y": [4, 3, 2, 1]})
    with pytest.raises(InputError) as refusal:
        compare(table, "arm", 1, "y", control=0)
    merged, apart = flags_offered(str(refusal.value))
    assert [compare(table, "arm", 1, "y", control=0, **each).n_treated for each in (merged, apart)] == [2, 1]

    table = pd.DataFrame({"arm": [0, 1] * 2, "y": [1, 4, 3, 2], "sex": ["Y", "yes", "N", "N"]})
    warned = compare(table, "arm", 1, "y", "sex")
    (merged,) = flags_offered(" ".join(warned.notes))
    assert (warned.wins, compare(table, "arm", 1, "y", "sex", **merged).wins) == (0, 1)
    return [str(refusal.value), *warned.notes]


def follow_the_cures_of_a_plan():
    table = pd.DataFrame({"id": range(40), "arm": ["Control", "New"] * 20, "outcome": np.arange(40) % 7})
    table = table.assign(bled=["Y", "", "", "Y", ""] * 8, home=[1, 1, 0, 1] * 10, stay=np.arange(40) + 1)
    plan = [
        {"name": "Bleeding", "model": "logistic", "outcomes": ["bled"]},
        {"name": "Home", "model": "cox", "outcomes": ["stay"], "event": "home", "better": "shorter"},
    ]

    def run(patients, **settings):
        return analyze(CONTINUOUS, patients, overrides={"plan.analyses": plan, "max_n": 40, "data": settings})

    first = run(table)
    said = [*first.notes, first.further[1]["problem"]]
    blank, alive = (line.rstrip(".") for line in LINE.findall("\n".join(said)))
    settled = run(table, **yaml.load(f"{chosen(blank, 'no')}\n{alive}", yaml.BaseLoader))
    spelt_out = run(table.assign(bled=table.bled.replace("", "N")), death_before_event="censored")
    assert [each["problem"] for each in settled.further] == [None, None]
    assert [each["effects"] for each in settled.further] == [each["effects"] for each in spelt_out.further]
    return said


def follow_the_cure_of_a_workbook(folder):
    table = pd.DataFrame({"id": [1], "arm": "New", "randomized": "25/03/2021", "death": datetime(2021, 4, 5)})
    table.assign(free_days=0).to_excel(file := folder / "patients.xlsx", index=False)
    with pytest.raises(InputError) as refusal:
        derive(TRIAL, file)
    (line,) = LINE.findall(str(refusal.value))
    assert list(derive(TRIAL, file, overrides={"data": yaml.safe_load(line)}).death_day) == [11]
    return [line]


def places_that_offer_a_line():
    for file in sorted((ROOT / "trialcore").rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("setting", "how_to_map", "cure"):
                yield file.name, range(node.lineno, node.end_lineno + 1)


def test_no_cure_in_the_source_is_left_untried(monkeypatch, tmp_path):
    written = []

    def noting(write):
        def noted(*arguments, **options):
            text, frame, callers = write(*arguments, **options), inspect.currentframe(), set()
            while frame := frame.f_back:
                callers.add((Path(frame.f_code.co_filename).name, frame.f_lineno))
            written.append((text.split("in the design file:  ")[-1], callers))
            return text

        return noted

    for name in ("setting", "design_line"):
        monkeypatch.setattr(findings, name, noting(getattr(findings, name)))
    trials = [partial(follow_each_cure, case) for case in CASES.values()]
    trials += [
        follow_the_cures_of_compare,
        follow_the_cures_of_a_plan,
        partial(follow_the_cure_of_a_workbook, tmp_path),
    ]
    reached, everything = set(), ""
    for trial in trials:
        written.clear()
        followed = "\n".join(trial())
        reached.update(*(callers for line, callers in written if line in followed))
        everything += followed
    places = list(places_that_offer_a_line())
    assert len(places) > 50
    assert not [(name, lines[0]) for name, lines in places if reached.isdisjoint((name, line) for line in lines)]
    assert not [word for word in READINGS if f"confirmed: [{word}]" not in everything]
