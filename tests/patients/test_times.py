"""Dates by stated formats, days that are not midnights, and clocks in several zones."""

from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from helpers import derived, outcomes
from hypothesis import given
from hypothesis import strategies as st

from trialcore import InputError
from trialcore.patients import cells, dates

EPOCH = datetime(1970, 1, 1)
SPELLINGS = {
    "%Y-%m-%d": None, "%Y%m%d": None, "%Y-%b-%d": None, "%d%b%Y": None, "%d %B %y": None, "%a, %d %b %Y": None,
    "%B %d, %Y": None, "%d.%m.%Y": "dmy", "%m/%d/%y": "mdy", "%y-%m-%d": "ymd", "%y-%b-%d": "ymd",
}  # fmt: skip


@given(
    st.datetimes(datetime(1969, 1, 1), datetime(2068, 12, 31)),
    st.sampled_from(list(SPELLINGS)),
    st.sampled_from([" %H:%M", "T%H:%M:%S.%f", ":%H:%M:%S", ", %I:%M %p"]),
)
def test_what_strftime_writes_is_read_back(moment, spelling, clock):
    day, time = dates.split(cells.fold(moment.strftime(spelling + clock)))
    minutes = dates.day_of(day, SPELLINGS[spelling]) * 1440 + dates.clock_of(time)[0]
    assert EPOCH + timedelta(minutes=minutes) == moment.replace(second=0, microsecond=0)


@given(st.lists(st.text(" |aB1.,0\t\N{NO-BREAK SPACE}", max_size=4) | st.just(2.0), max_size=4))
def test_folding_in_bulk_is_folding_each(texts):
    assert cells.fold_all(texts) == list(map(cells.fold, texts))


def patient(**columns):
    return pd.DataFrame(columns).assign(id=lambda frame: frame.index, arm="New")


@pytest.mark.parametrize(
    "when",
    ["32 jan 24", "5 Janx 21", "29 feb 21", "jan 2021", "2021-03-04 25:00", "2021-03-04 13:00 am", "2021-03-041"],
)
def test_no_date_is_made_of_what_is_not_one(when):
    with pytest.raises(InputError, match="is not a full date"):
        derived(patient(randomized=["2021-03-01", when], died="no", free_days=3))


def test_a_year_in_two_digits_and_dates_of_any_length():
    starts = ["5 Jan 70", "1970-1-2", "1970-1-20 08:00", "15 January 1970"]
    listing, _ = derived(patient(randomized=starts, death="1970-01-25", free_days=0))
    assert list(listing.death_day) == [20, 23, 5, 10]


def test_midnight_is_a_time_where_it_is_written_and_a_day_where_a_type_adds_it():
    written = patient(randomized=["2021-03-01 00:00"], death=["2021-03-29 06:15"], free_days=4)
    with pytest.raises(InputError, match=r"(?s)confirmed: \[midnights\].*times_of_day: \{randomized: null\}"):
        derived(written)
    assert outcomes(derived(written, confirmed="midnights")[0]) == [4]
    written["free_days"] = 0
    assert outcomes(derived(written, times_of_day={"randomized": None})[0]) == ["dead"]
    for typed in (pd.Timestamp("2021-03-01"), date(2021, 3, 1)):
        assert outcomes(derived(written.assign(randomized=typed))[0]) == ["dead"]


def test_a_bare_date_among_zoned_times_is_the_local_date():
    table = patient(randomized=["2021-03-01T20:00-08:00"] * 2, death=["2021-03-29", "2021-03-30"], free_days=0)
    assert outcomes(derived(table)[0]) == ["dead", 0]
    with pytest.raises(InputError, match="some times have a time zone"):
        derived(table.assign(death="2021-03-29 10:00"))


def test_each_site_keeps_its_own_clock_at_the_cutoff():
    times = ["2021-03-01T23:00-08:00", "2021-03-02T01:00+09:00", "2021-03-01T23:00+09:00"]
    table = patient(randomized=times, died="no", free_days="")
    assert outcomes(derived(table, cutoff="2021-03-01")[0]) == ["pending", "randomized later", "pending"]
    assert outcomes(derived(table, cutoff="2021-03-01T17:00Z")[0]) == ["randomized later", "pending", "pending"]


@pytest.mark.parametrize(
    ("death", "time", "rule"),
    [
        ("2021-03-05", "noon", "is not a time of day"),
        ("", "10:00", "has no date"),
        ("2021-03-05 09:00", "10:00", "is not the time"),
    ],
)
def test_a_time_of_day_must_fit_its_date(death, time, rule):
    table = patient(randomized=["2021-03-01"], death=death, at=time, free_days=0)
    with pytest.raises(InputError, match=f"column 'at': '{time}' {rule}"):
        derived(table, times_of_day={"death": "at"})


def test_a_column_of_days_is_not_taken_for_a_time_of_day():
    assert derived(patient(randomized=["2021-03-01"], death="2021-03-05", death_time=4, free_days=0))[1] == ""
