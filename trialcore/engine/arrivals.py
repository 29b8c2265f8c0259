"""The days on which simulated patients arrive: a Poisson process, drawn only as far as the trial asks about it.

Patients come in batches of 128. The gaps between them are exponential, so a batch's gaps add up to one gamma draw. A
trial can therefore step over a batch without drawing its patients, and still find the same days if it comes back.
"""

from typing import NamedTuple

import numpy as np

from trialcore.sections import Monthly, by_day
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount

BATCH = 128
_BATCH_STREAM, _GAP_STREAM = range(2)
ARRIVAL_STREAMS = 2


class Accrual(NamedTuple):
    """A rate that is constant within each of its periods."""

    starts: Array  # of the periods, in days
    rates: Array  # patients a day
    cumulative: Array  # patients expected by each start

    @classmethod
    def of(cls, monthly: Monthly) -> "Accrual":
        starts, rates = map(np.array, by_day(monthly))
        return cls(starts, rates, np.r_[0, np.cumsum(rates[:-1] * np.diff(starts))])


class Arrivals(NamedTuple):
    """Those of one trial. Time is first measured in expected patients, and then stretched into days."""

    streams: Array
    batch_ends: Array  # in expected patients; 0 for one that is not yet drawn
    drawn: Array  # by batch: whether its patients' own days are
    days: Array  # by patient


def new_arrivals(patients: int, streams: Array) -> Arrivals:
    batches = patients // BATCH + 1
    return Arrivals(streams, np.empty(batches), np.empty(batches, np.bool_), np.empty(batches * BATCH))


@no_refcount
def forget_arrivals(arrivals: Arrivals) -> None:
    arrivals.batch_ends.fill(0)
    arrivals.drawn.fill(False)


@no_refcount
def arrival_of(accrual: Accrual, arrivals: Arrivals, patient: int) -> float:
    if not arrivals.drawn[patient // BATCH]:
        _draw_batch(accrual, arrivals, patient // BATCH)
    return arrivals.days[patient]


@no_refcount
def draw_arrivals(accrual: Accrual, arrivals: Arrivals, first: int, end: int) -> None:
    """Make sure that ``arrivals.days[first:end]`` are there."""
    for batch in range(first // BATCH, (end - 1) // BATCH + 1):
        arrival_of(accrual, arrivals, batch * BATCH)


@no_refcount
def expected_by(accrual: Accrual, day: float) -> float:
    period = 0
    for later in range(1, len(accrual.starts)):
        if day > accrual.starts[later]:
            period = later
    return max(accrual.cumulative[period] + accrual.rates[period] * (day - accrual.starts[period]), 0.0)


@no_refcount
def arrived_by(accrual: Accrual, arrivals: Arrivals, day: float) -> int:
    """How many have. Once that is more than the trial can enrol, it is only some number that is."""
    expected = expected_by(accrual, day)
    batch = 0
    while batch + 1 < len(arrivals.batch_ends) and _end_of(arrivals, batch) <= expected:
        batch += 1
    count = batch * BATCH
    arrival_of(accrual, arrivals, count)
    days = arrivals.days[count:][:BATCH]
    for k in range(len(days)):
        count += days[k] <= day
    return count


@no_refcount
def _end_of(arrivals: Arrivals, batch: int) -> float:
    if batch < 0:
        return 0.0
    ends = arrivals.batch_ends
    if not ends[batch]:
        for each in range(batch + 1):
            if not ends[each]:
                start = ends[each - 1] if each else 0.0
                ends[each] = start + draws.gamma(arrivals.streams[_BATCH_STREAM:], float(BATCH))
    return ends[batch]


@no_refcount
def _draw_batch(accrual: Accrual, arrivals: Arrivals, batch: int) -> None:
    """Given their sum, the gaps are exponentials that are scaled to it."""
    end = _end_of(arrivals, batch)
    start = _end_of(arrivals, batch - 1)
    days = arrivals.days[batch * BATCH :][:BATCH]
    draws.fill_exponentials(arrivals.streams[_GAP_STREAM], batch * BATCH, days)
    total = 0.0
    for k in range(len(days)):
        total += days[k]
        days[k] = total
    scale = (end - start) / total
    for k in range(len(days)):
        days[k] = start + scale * days[k]
    draws.stretch(accrual.starts, accrual.rates, accrual.cumulative, days)
    arrivals.drawn[batch] = True
