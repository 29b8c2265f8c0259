"""One invented trial, in each way that follow-up is recorded. Each gives the trial's own times, or a refusal."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, TRIAL, cure_in, derived, outcomes

from trialcore import InputError, check, compare, derive, interim
from trialcore.patients.units import unit_named_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SURVIVAL = ROOT / "tests/cases/files/time-in-months/trial.yml"
MEANS = ROOT / "tests/cases/files/no-id-column/trial.yml"
COUNT, MONTH = 120, 30.4375
_random = np.random.default_rng(3)
_death, _end = np.ceil(_random.exponential(300, COUNT)), _random.integers(200, 700, COUNT)
DAYS, EVENT = np.minimum(_death, _end).astype(int), (_death <= _end).astype(int)
START = pd.Timestamp("2022-01-03") + pd.to_timedelta(_random.integers(0, 300, COUNT), "D")
FLAT = pd.DataFrame({"id": range(COUNT), "arm": ["Control", "New"] * (COUNT // 2), "event": EVENT})


def dates(days):
    return START + pd.to_timedelta(days, "D")


def right(horizon=365):
    return pytest.approx(list(np.where(EVENT & (horizon >= DAYS), DAYS, -np.minimum(DAYS, horizon))), abs=1e-4)


def times(table, horizon=365, endpoint=(), cutoff=None, **settings):
    """Negative where they are censored."""
    overrides = {"data": settings, "endpoint.horizon": horizon, "endpoint.name": "time to death"} | {
        f"endpoint.{k}": v for k, v in dict(endpoint).items()
    }
    listing = derive(SURVIVAL, pd.DataFrame(table), cutoff=cutoff, overrides=overrides).sort_values(
        "id", key=pd.to_numeric
    )
    return list(listing.time.where(listing.event == "yes", -listing.time))


def first_cure(refusal):
    return cure_in(next(line for line in str(refusal.value).splitlines() if "in the design file" in line))


# Settings that name a column.


@pytest.mark.parametrize("key", ["time", "oss", "last_day"])
@pytest.mark.parametrize("beside", [{}, {"visit": 1}])
def test_a_unit_that_reaches_no_column(key, beside):
    table, mapped = FLAT.assign(os=DAYS / MONTH, **beside), {"columns": {"time": "os"}}
    with pytest.raises(InputError, match=rf"data\.time_units names .*'{key}'") as refusal:
        times(table, 90, **mapped, time_units={key: "months"})
    assert times(table, 90, **mapped, **first_cure(refusal)) == right(90)


def test_a_role_is_not_taken_for_an_idle_column_of_its_name():
    with pytest.raises(InputError, match="names the role 'time', and must name its column, 'os'"):
        times(FLAT.assign(os=DAYS, time="09:30"), columns={"time": "os"}, time_units={"time": "weeks"})


def test_values_and_times_of_day_that_reach_no_column():
    table = FLAT.drop(columns="event").assign(status=1 - EVENT, time=DAYS)
    with pytest.raises(InputError, match="names the role 'event'") as refusal:
        times(table, columns={"event": "status"}, values={"event": {0: "yes", 1: "no"}})
    assert times(table, columns={"event": "status"}, **first_cure(refusal)) == right()
    table = FLAT.assign(entered=START, hour="0630", time=DAYS)
    with pytest.raises(InputError, match=r"times_of_day: \{entered: hour\}"):
        times(table, columns={"randomized": "entered"}, times_of_day={"randomized": "hour"})


def test_one_design_serves_files_that_are_not_all_given():
    patient = pd.DataFrame({"id": [1], "arm": "New", "died": 0, "free_days": 25})
    spells = pd.DataFrame({"id": [1], "start": 0, "stop": 72})
    settings = {
        "times": "days",
        "columns": {"end": "stop", "hours": "day"},
        "time_units": {"stop": "hours", "day": "days"},
        "values": {"free_days": {-1: "dead"}, "stop": {"ongoing": "blank"}},
    }
    assert outcomes(derived(patient, **settings)[0]) == [25]
    assert outcomes(derived(patient.drop(columns="free_days"), spells, **settings)[0]) == [25]
    overrides, visits = {"data.values": {"sofa": {0: "unknown"}}}, pd.DataFrame({"id": [1], "hours": 0, "sofa": 3})
    assert check(TRIAL, patient, visits=visits, overrides=overrides).ok
    assert not check(TRIAL, patient, visits=visits.drop(columns="sofa"), overrides=overrides).ok


# Deaths after the last visit.

VISITED = FLAT.assign(randomized=START, visit=dates(np.where(EVENT, DAYS // 90 * 90, DAYS)))
DEATHS = dates(DAYS).where(EVENT == 1)


@pytest.mark.parametrize("flag", ["event", "died"])
@pytest.mark.parametrize("name", ["death", "DTHDT", "dod", "death_date", "Date of death", "died_on", "DTHDY"])
def test_an_unread_time_of_death(flag, name):
    held = np.where(EVENT, DAYS, np.nan) if name == "DTHDY" else DEATHS
    table, settings = (
        VISITED.rename(columns={"event": flag}).assign(**{name: held}),
        {"columns": {"last_seen": "visit"}},
    )
    if (flag, name) != ("died", "death"):
        with pytest.raises(InputError, match=f"'{name}' was not read") as refusal:
            times(table, **settings)
        settings = first_cure(refusal)
    assert times(table, **settings) == right()


def test_times_of_death_that_change_nothing_or_are_another_events():
    assert times(VISITED.assign(visit=dates(DAYS), DTHDT=DEATHS), columns={"last_seen": "visit"}) == right()
    relapse, some = {"name": "time to relapse"}, dates(DAYS + 40).where(FLAT.id % 4 == 0)
    assert times(FLAT.assign(randomized=START, time=DAYS, DTHDT=some), endpoint=relapse) == right()
    with pytest.raises(InputError, match="'DTHDT' was not read"):  # whatever its name, this event is death
        times(VISITED.assign(DTHDT=DEATHS), endpoint=relapse, columns={"last_seen": "visit"})


# Units.


@pytest.mark.parametrize("horizon", [90, 180, 365, 540])
@pytest.mark.parametrize(("unit", "days"), [("weeks", 7), ("months", MONTH), ("years", 12 * MONTH)])
def test_a_longer_unit_does_not_pass_for_days(horizon, unit, days):
    assert times(FLAT.assign(time=DAYS), horizon) == right(horizon)
    table = FLAT.assign(time=DAYS / days)
    assert times(table, horizon, time_units={"time": unit}) == right(horizon)
    with pytest.raises(InputError, match="To give its unit"):
        times(table, horizon)


def test_weeks_at_an_interim():
    followed = (pd.Timestamp("2022-12-01") - START).days.to_numpy()
    table = FLAT.assign(randomized=START, time=np.minimum(DAYS, followed), event=EVENT * (followed >= DAYS))
    assert len(times(table, 90, cutoff="2022-12-01")) == COUNT
    table["time"] /= 7
    with pytest.raises(InputError, match="To give its unit"):
        times(table, 90, cutoff="2022-12-01")


def test_a_suffix_and_a_column_of_units():
    assert [unit_named_in(name, "days") for name in ("os_m", "Time (m)")] == ["months or minutes"] * 2
    assert [unit_named_in(name, "days") for name in ("timeW", "os_12m", "os_m12", "m")] == ["weeks", None, None, None]
    for held in ("days", "ICU", "mg"):
        assert times(FLAT.assign(time=DAYS, unit=held)) == right()
    table = FLAT.assign(time=np.where(FLAT.id % 2, DAYS, DAYS / 7), unit=np.where(FLAT.id % 2, "days", "weeks"))
    with pytest.raises(InputError, match="rename it 'time_unit'"):
        times(table)
    assert times(table.rename(columns={"unit": "time_unit"})) == right()


@pytest.mark.parametrize(("units", "said"), [({}, "numbers, taken as days"), ({"time": "days"}, "numbers, in days")])
def test_check_gives_the_unit(units, said):
    assert said in str(check(SURVIVAL, FLAT.assign(time=DAYS), overrides={"data": {"time_units": units}}))


def test_month_twelve_and_a_horizon_of_a_year():
    table = FLAT.assign(time=np.minimum(np.ceil(DAYS / MONTH), 12), event=EVENT * (DAYS <= 365))
    with pytest.raises(InputError, match="rounding") as refusal:
        times(table, time_units={"time": "months"})
    counted = np.array(times(table, time_units={"time": "months"}, **first_cure(refusal))) > 0
    assert list(counted) == list(table.event == 1)


@pytest.mark.parametrize("decimals", [2, 12])
def test_aval_in_months_that_counts_from_one(decimals):
    table = FLAT.assign(AVAL=((DAYS + 1) / MONTH).round(decimals), AVALU="MONTHS")
    for horizon in map(int, DAYS[(EVENT == 1) & (DAYS > 20)][:6]):
        with pytest.raises(InputError, match="may count the day of randomization as 1"):
            times(table, horizon, columns={"time": "AVAL"})
        found = times(table, horizon, columns={"time": "AVAL"}, confirmed=["counted_from_one", "rounded_times"])
        assert found == pytest.approx(right(horizon).expected, abs=0.16)


# Several rows for a patient.


def visits():
    """One every 90 days, and one at the event or the end."""
    rows = [
        {"id": patient, "number": number, "time": day, "event": int(day == last and EVENT[patient])}
        for patient, last in enumerate(DAYS)
        for number, day in enumerate([*range(90, last, 90), last], start=1)
    ]
    table = pd.DataFrame(rows)
    return table.assign(seen=START[table.id] + pd.to_timedelta(table.time.to_numpy(), "D"))


def forms(*others):
    return pd.concat([FLAT[["id", "arm"]].assign(randomized=START), *others]).sort_values("id", kind="stable")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("settings", [{}, {"repeated_events": "first"}])
def test_redcap_follow_up(settings, shuffled):
    seen, dead = visits(), pd.DataFrame({"id": FLAT.id, "death": DEATHS}).dropna()
    alive = seen[seen.event == 0]
    for table in (
        forms(alive[["id", "seen"]], dead),
        forms(alive[["id", "seen"]].assign(died=0), dead.assign(died=1)),
        forms(seen[["id", "seen", "event"]]),
    ):
        table = table.sample(frac=1, random_state=1) if shuffled else table
        assert times(table, columns={"last_seen": "seen"}, **settings) == right()


def test_any_row_shows_the_order_of_day_and_month():
    table = {"id": 1, "arm": ["New", "", ""], "randomized": ["01/02/2021", "", ""], "death": ""}
    assert times(table | {"seen": ["", "25/02/2021", "04/03/2021"]}, columns={"last_seen": "seen"}) == [-31]
    with pytest.raises(InputError, match="row 2, column 'seen': 'soon' is not a full date"):
        times(table | {"seen": ["", "soon", "25/03/2021"]}, columns={"last_seen": "seen"})


def test_visits_after_an_event_need_the_setting():
    table = {"id": 1, "arm": ["New", "", "", ""], "randomized": "2021-03-01", "event": [None, 1, 0, 1]}
    table["seen"] = [None, "2021-03-05", "2021-03-09", "2021-03-20"]
    with pytest.raises(InputError, match="repeated_events: first"):
        times(table, columns={"last_seen": "seen"})
    assert times(table, columns={"last_seen": "seen"}, repeated_events="first") == [4]


def test_a_patients_own_status_does_not_date_the_event():
    rows, settings = (
        visits().drop(columns=["event", "time"]),
        {"repeated_events": "first", "columns": {"last_seen": "seen"}},
    )
    for table in (rows.merge(FLAT.assign(randomized=START)), forms(rows.merge(FLAT[["id", "event"]]))):
        with pytest.raises(InputError, match="is the same at all of a patient's visits"):
            times(table, **settings)
    with pytest.raises(InputError, match="is an event with no time") as refusal:
        times(pd.concat([FLAT.assign(randomized=START, seen=START), rows]), **settings)
    assert "leave_out" not in str(refusal.value)


def test_an_unknown_status_before_an_event_is_not_its_time():
    table = pd.DataFrame({"id": 1, "arm": ["New", "", ""], "event": ["", "unknown", 1], "time": [None, 4, 9]})
    with pytest.raises(InputError, match="has no outcome"):
        times(table, repeated_events="first")


@pytest.mark.parametrize("status", [{"event": ["", 0, "dead", "", 0, 1]}, {"died": ["", 0, 1, "", 0, 0]}])
def test_the_dead_stay_at_risk_in_forms(status):
    table = {"id": [1] * 3 + [2] * 3, "arm": ["New", "", ""] * 2, "event": ["", 0, 0, "", 0, 1], "time": ["", 3, 6] * 2}
    recovery = {"name": "time to recovery", "better": "shorter"}
    assert times(table | status, 28, recovery, repeated_events="first") == [-28, 6]


def test_the_last_contact_in_free_days():
    table = {"id": [1, 1, 2, 2], "arm": ["New", ""] * 2, "seen": [7, 28, 7, 14], "death_day": None}
    patients = pd.DataFrame(table).assign(free_days=[None, 20, None, None])
    assert outcomes(derived(patients, columns={"last_day": "seen"}, unknown="leave_out")[0]) == [20, "left out"]


@pytest.mark.parametrize("layout", ["forms", "rows"])
def test_one_visit_is_not_the_follow_up(layout):
    rows = visits().drop(columns="seen").rename(columns={"number": "visit"})
    table = forms(rows) if layout == "forms" else rows.merge(FLAT[["id", "arm"]])
    with pytest.raises(InputError, match="repeated_events: first") as refusal:
        times(table)
    assert "where" not in str(refusal.value)
    with pytest.raises(InputError, match="hides follow-up"):
        times(table, where={"visit": 4}, unknown="leave_out")
    assert times(table, repeated_events="first") == right()


def test_times_that_start_again_are_refused():
    rows = visits().drop(columns="seen").merge(FLAT[["id", "arm"]])
    gaps = rows.assign(time=rows.time - 90 * (rows.number - 1))
    again = FLAT[EVENT == 1].assign(time=30, enum=2)
    events = pd.concat([FLAT.assign(time=DAYS, enum=1), again]).sort_values("time")  # in which only `enum` shows it
    closed = pd.concat([FLAT.assign(time=DAYS), again.drop(columns="enum").assign(event=0)]).sort_values("time")
    for table in (gaps, events, closed, forms(gaps.drop(columns="arm"))):
        with pytest.raises(InputError, match="not from the last event"):
            times(table, repeated_events="first")
    numbered = rows.rename(columns={"number": "visit"}).sample(frac=1, random_state=1)
    assert times(numbered, repeated_events="first") == right()


@pytest.mark.parametrize("names", ["{}_arm_{}", "{} (Arm {}: Site group)"])
def test_the_other_arms_of_a_redcap_project(names):
    events = [names.format(event, arm) for arm in (1, 1, 2, 2) for event in ("base", "end")]
    table = pd.DataFrame({"id": np.repeat(range(4), 2), "arm": ["New", "", "Control", ""] * 2, "event name": events})
    table, where = table.assign(outcome=range(8)), {"event name": events[1]}
    with pytest.raises(InputError, match="REDCap arm of 2 of the patients") as refusal:
        derive(MEANS, table, overrides={"data": {"where": where}})
    assert "leave_out" not in str(refusal.value)
    assert list(derive(MEANS, table, overrides={"data": first_cure(refusal)}).outcome) == [1, 3, 5, 7]
    with pytest.raises(InputError, match="--where chooses no event"):
        compare(table, "arm", "New", "outcome", id="id", where=where)
    both = {"event name": [events[1], events[5]]}
    assert compare(table, "arm", "New", "outcome", id="id", where=both).n_treated == 2


def test_recorded_follow_up_in_the_future_is_pointed_out():
    table = FLAT.assign(randomized="2090-01-01", time=DAYS)
    assert "ends in the future" in str(check(SURVIVAL, table, overrides={"data": {}}))
    assert "future" not in str(check(SURVIVAL, table, overrides={"data": {"confirmed": ["simulated"]}}))


def test_an_early_interim_with_no_cutoff_is_asked_about_months_and_not_about_days():
    ids = np.arange(100)
    data = pd.DataFrame({"id": ids, "arm": ["Control", "New"] * 50, "randomized": ids, "event": 1 * (ids % 5 < 2)})
    design, settings = ROOT / "tests/designs/general/predictive-survival.yml", {"data.times": "days"}
    assert interim(design, data.assign(time=105 - ids), overrides=settings, draws=1000).enrolled == 100
    with pytest.raises(InputError, match="time_units"):
        interim(design, data.assign(time=(105 - ids) / 30.4), overrides=settings, draws=1000)
