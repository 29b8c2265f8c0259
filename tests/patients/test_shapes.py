"""One random cohort, written in every shape and format, must give the outcomes that its days say."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import derived, outcomes

DEFINITIONS = ("after_last_liberation", "consecutive", "free_periods", "free_calendar_days")
DAY = pd.Timedelta(days=1)
COMPLETE = {"no_episodes": "never_on_support"}


class Cohort:
    """Support comes in whole days, so that a row a day can say all that spells do."""

    def __init__(self, seed, n=14):
        rng = np.random.default_rng(seed)
        self.definition = DEFINITIONS[seed % 4]
        self.on = np.cumsum(rng.random((n, 28)) < 0.12, axis=1) % 2 == 0
        self.death = np.where(np.arange(n) % 3 == 0, rng.integers(1, 29, n), np.nan)
        self.on &= ~(np.arange(1, 29) > self.death[:, None])
        self.dead = ~np.isnan(self.death)
        entered = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(400 * 1440, size=n), unit="m")
        self.base = pd.DataFrame({"id": [f"P{i}" for i in range(n)], "arm": rng.choice(["Usual", "New"], n)})
        self.entered, self.died_at = pd.Series(entered), pd.Series(entered + self.death * DAY)
        self.patients = self.base.assign(randomized=self.entered, death=self.died_at)
        edges = np.diff(np.pad(self.on, ((0, 0), (1, 1))).astype(int))
        (self.who, self.first), (_, self.last) = np.nonzero(edges == 1), np.nonzero(edges == -1)
        self.spells = pd.DataFrame(
            {
                "id": self.base.id[self.who].to_numpy(),
                "start": entered[self.who] + self.first * DAY,
                "end": entered[self.who] + self.last * DAY,
            }
        )
        row, day = np.nonzero(~(np.arange(1, 29) > self.death[:, None]))
        self.days = pd.DataFrame({"id": self.base.id[row].to_numpy(), "day": day + 1, "vent": 1 * self.on[row, day]})
        self.dying, self.dates = day + 1 == self.death[row], entered[row].normalize() + day * DAY
        self.right = ["dead" if dead else self.score(on) for dead, on in zip(self.dead, self.on, strict=True)]
        self.free = [0 if each == "dead" else each for each in self.right]

    def score(self, on):
        runs = [len(run) for run in "".join(".x"[int(each)] for each in on).split("x")]
        by_definition = [runs[-1], runs[-1], sum(run for run in runs if run >= 2), sum(runs)]
        return by_definition[DEFINITIONS.index(self.definition)]


def spells(c):
    return c.patients, c.spells, {}


def dates_alone(c):
    """Under free_calendar_days the last date is itself a day of support."""
    end = c.spells.end - DAY * int(c.definition == "free_calendar_days")
    patients = c.base.assign(randomized=c.entered.dt.date, death=c.died_at.dt.date)
    return patients, c.spells.assign(start=c.spells.start.dt.date, end=end.dt.date), {}


def numbers_of_days(c):
    return c.base.assign(death=c.death), c.spells.assign(start=c.first, end=c.last), {"times": "days"}


def time_zones(c):
    def zoned(times, zone):
        return times.dt.tz_localize("UTC").dt.tz_convert(zone).map(pd.Timestamp.isoformat, na_action="ignore")

    patients = c.base.assign(randomized=zoned(c.entered, "Etc/GMT+8"), death=zoned(c.died_at, "Etc/GMT-9"))
    return patients, c.spells.assign(start=zoned(c.spells.start, "UTC"), end=zoned(c.spells.end, "Etc/GMT-2")), {}


def dates_beside_times(c):
    def apart(times, date, time):
        return {date: times.dt.date, time: times.dt.strftime("%H:%M")}

    patients = c.base.assign(**apart(c.entered, "rand_date", "hour"), **apart(c.died_at, "death", "death_time"))
    episodes = c.spells.assign(**apart(c.spells.start, "start", "start_time"), **apart(c.spells.end, "end", "end_time"))
    return patients, episodes, {"columns": {"randomized": "rand_date"}, "times_of_day": {"rand_date": "hour"}}


def daily_flags(c):
    return c.patients, c.days, {}


def daily_dates(c):
    return c.patients, c.days.assign(date=c.dates.date).drop(columns="day"), {}


def daily_from_zero(c):
    return c.patients, c.days.assign(day=c.days.day - 1), {"first_day": 0}


def daily_changes_only(c):
    changes = c.days[c.days.groupby("id").vent.diff() != 0]
    return c.patients, changes, {"unrecorded_days": "as_before"}


def daily_scale_in_one_file(c):
    scale = np.where(c.dying, 8, np.where(c.days.vent, 7, 1 + c.days.day % 6))
    meanings = dict.fromkeys(range(1, 7), "no") | {7: "yes", 8: "dead"}
    table = c.days.drop(columns="vent").assign(ordinal=scale).merge(c.base)
    return table, None, {"columns": {"status": "ordinal"}, "values": {"ordinal": meanings}}


def redcap(c, base, repeats):
    repeats = repeats.assign(redcap_repeat_instrument="support")
    repeats["redcap_repeat_instance"] = repeats.groupby("id").cumcount() + 1
    table = pd.concat([base, repeats], ignore_index=True).sort_values("id", key=lambda ids: ids.str[1:].astype(int))
    return table.rename(columns={"id": "record_id"})


def redcap_codes(c):
    """The outcome is on a row of its own, as at a later event."""
    entry = c.base.assign(arm=1 + (c.base.arm == "New"), randomized=c.entered)
    base = pd.concat([entry, c.base[["id"]].assign(died=1 * c.dead, death=c.died_at)])
    return redcap(c, base, c.spells), None, {"columns": {"id": "record_id"}, "arm_labels": {"1": "Usual", "2": "New"}}


def redcap_labels_and_checkboxes(c):
    base = c.base.assign(died=np.where(c.dead, "Dead", "Alive"), death_day=c.death)
    boxes = {
        f"support___{n}": np.where(c.days.vent & (c.days.day % 2 == n - 1), "Checked", "Unchecked") for n in (1, 2)
    }
    table = redcap(c, base, c.days.drop(columns="vent").assign(**boxes))
    return table, None, {"columns": {"id": "record_id", "status": list(boxes)}}


def adsl(c):
    columns = {"id": "USUBJID", "arm": "TRT01P", "randomized": "RANDDT", "died": "DTHFL", "death": "DTHDT"}
    table = c.base.assign(randomized=c.entered.dt.date, died=np.where(c.dead, "Y", ""), death=c.died_at.dt.date)
    settings = {"columns": columns | {"free_days": "VFD"}, "values": {"DTHFL": {"blank": "no"}}}
    return table.rename(columns=columns).assign(VFD=c.free), None, settings


def adtte(c):
    columns = {"id": "USUBJID", "arm": "TRTP", "randomized": "STARTDT", "died": "CNSR", "last_seen": "ADT"}
    last = c.died_at.fillna(c.entered + 28 * DAY).dt.date
    survival = c.base.assign(
        randomized=c.entered.dt.date, died=np.where(c.dead, 0, 1 + c.base.index % 2), last_seen=last
    )
    table = pd.concat([survival.assign(PARAMCD="TTREC", died=0), survival.assign(PARAMCD="OS")], ignore_index=True)
    settings = {"columns": columns, "where": {"PARAMCD": "OS"}, "values": {"CNSR": {0: "yes", "other": "no"}}}
    return table.rename(columns=columns), c.days.rename(columns={"id": "USUBJID"}), settings


def time_and_status(c):
    table = c.base.assign(status=1 + c.dead, futime=np.nan_to_num(c.death, nan=30), free_days=c.free)
    return table, None, {"columns": {"died": "status", "last_day": "futime"}, "values": {"status": {1: "no", 2: "yes"}}}


def death_among_the_scores(c):
    table = c.base.assign(free_days=np.where(c.dead, -1, c.free), death_day=np.nan_to_num(c.death, nan=-99))
    return table, None, {"values": {"free_days": {-1: "dead"}, "death_day": {-99: "blank"}}}


SHAPES = [
    spells, dates_alone, numbers_of_days, time_zones, dates_beside_times, daily_flags, daily_dates, daily_from_zero,
    daily_changes_only, daily_scale_in_one_file, redcap_codes, redcap_labels_and_checkboxes, adsl, adtte,
    time_and_status, death_among_the_scores,
]  # fmt: skip


def for_readstat(table):
    """It takes None, and not NaT, for a missing date."""
    return table.assign(**{n: table[n].where(table[n].notna(), None) for n in table if table[n].dtype == object})


FORMATS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "txt": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16", na_rep="NA"),
    "xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2, engine="openpyxl"),
    "ods": lambda table, path: table.to_excel(path, index=False, engine="odf"),
    "parquet": lambda table, path: table.to_parquet(path, index=False),
    "dta": lambda table, path: pyreadstat.write_dta(for_readstat(table), path),
    "sav": lambda table, path: pyreadstat.write_sav(for_readstat(table), path),
    "xpt": lambda table, path: pyreadstat.write_xport(for_readstat(table), path),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", FORMATS)
def test_every_shape_in_every_format(tmp_path, shape, kind):
    cohort = Cohort(seed=SHAPES.index(shape) + 17 * list(FORMATS).index(kind))
    *tables, settings = shape(cohort)
    files = [None if table is None else tmp_path / f"{n}.{kind}" for n, table in enumerate(tables)]
    for table, file in zip(tables, files, strict=True):
        if file:
            FORMATS[kind](table, file)
    assert_right(cohort, derived(*files, definition=cohort.definition, **COMPLETE, **settings)[0])


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_every_shape_of_one_cohort_in_any_order_of_rows(seed):
    cohort = Cohort(seed, n=40)
    for shape in SHAPES:
        *tables, settings = shape(cohort)
        mixed = [None if table is None else table.sample(frac=1, random_state=seed) for table in tables]
        listing, _ = derived(*mixed, definition=cohort.definition, **COMPLETE, **settings)
        assert_right(cohort, listing.set_index("id").loc[cohort.base.id].reset_index())


def assert_right(cohort, listing):
    assert (list(listing.id), list(listing.arm)) == (list(cohort.base.id), list(cohort.base.arm))
    assert outcomes(listing) == cohort.right
    np.testing.assert_array_equal(listing.death_day, cohort.death)
