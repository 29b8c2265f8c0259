"""The totals of times to an event, which keep every patient, and the log-rank test on them."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.stats import log_rank
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.skewness import allowing_for_skew, largest_move
from trialcore.stats.sorting import SPARE, sort_times

# Rows of the totals, after those of a `log_rank` table. A key is the bits of a time, of which the last five say that it
# was censored, which then sorts after an event, and in which arm.
_KEYS, _WORK, _NOTES = range(4, 7)
_CENSORED, _ARM = 16, 15
_COUNT, _SORTED, _TABLED, _EVENTS, _SIZES = range(5)  # in the notes; each arm's size follows


def no_totals(patients: int) -> Array:
    return np.zeros((_NOTES + 1, patients + SPARE))


@no_refcount
def _tabled(totals: Array, arm: int) -> int:
    """Make the `log_rank` table of an arm and the control, unless it is there already. Returns its events."""
    notes, keys = totals[_NOTES], totals[_KEYS].view(np.int64)[: int(totals[_NOTES, _COUNT])]
    if not notes[_SORTED]:
        sort_times(keys, totals[_WORK].view(np.int64))
        notes[_SORTED], notes[_TABLED] = 1, 0
    if notes[_TABLED] != arm:
        time, in_treated = totals[log_rank.TIME], totals[log_rank.IN_TREATED]
        controls, treated = totals[log_rank.CONTROLS], totals[log_rank.TREATED]
        n0, n1, event = int(notes[_SIZES]), int(notes[_SIZES + arm]), np.uint64(0)
        for key in keys:  # each patient is written down, and only an event is kept, so that nothing branches
            control, own = key & _ARM == 0, key & _ARM == arm
            time[event], controls[event], treated[event], in_treated[event] = (
                np.int64(key & -32).view(np.float64),
                n0,
                n1,
                own,
            )
            event += np.uint64((control | own) & (key & _CENSORED == 0))
            n0, n1 = n0 - control, n1 - own
        notes[_TABLED], notes[_EVENTS] = arm, event
    return int(notes[_EVENTS])


@no_refcount
def forget(totals: Array) -> None:
    totals[_NOTES, : _SIZES + _ARM] = 0


@no_refcount
def add(totals: Array, arm: int, values: Array) -> None:
    notes = totals[_NOTES]
    keys = totals[_KEYS].view(np.int64)[int(notes[_COUNT]) :]
    for k in range(len(values)):
        keys[k] = np.float64(abs(values[k])).view(np.int64) & -32 | _CENSORED * (values[k] <= 0) | arm
    notes[_COUNT] += len(values)
    notes[_SIZES + arm] += len(values)
    notes[_SORTED] = 0


@no_refcount
def tally(totals: Array, events: Array, days: Array) -> None:
    """Add each arm's events, and its days of follow-up."""
    for key in totals[_KEYS].view(np.int64)[: int(totals[_NOTES, _COUNT])]:
        events[key & _ARM] += key & _CENSORED == 0
        days[key & _ARM] += np.int64(key & -32).view(np.float64)


@no_refcount
def score(totals: Array, arm: int) -> tuple[float, float]:
    """An arm's events less those expected, and the variance of that."""
    return log_rank.score(totals, _tabled(totals, arm), 1.0, False)


@no_refcount
def _skewness(totals: Array, arm: int, ratio: float, variance: float) -> float:
    """Of an arm's events less those expected, if each event is its own with the chance that it had at the start."""
    controls, treated = totals[_NOTES, _SIZES], ratio * totals[_NOTES, _SIZES + arm]
    return (controls - treated) / (controls + treated) / math.sqrt(variance)


class LogRank(NamedTuple):
    better: float
    null_ratio: float
    corrected: bool

    @no_refcount
    def forget_outcomes(self, totals: Array) -> None:
        forget(totals)

    @no_refcount
    def add_outcomes(self, totals: Array, arm: int, values: Array) -> None:
        add(totals, arm, values)

    @no_refcount
    def z_of(self, totals: Array, arm: int) -> float:
        efron = self.null_ratio != 1  # the log-rank test's own rule for ties is unbiased only at a ratio of 1
        excess, variance = log_rank.score(totals, _tabled(totals, arm), self.null_ratio, efron)
        if variance <= 0:
            return 0.0
        z = excess / math.sqrt(variance)
        if self.corrected:
            z = allowing_for_skew(z, _skewness(totals, arm, self.null_ratio, variance))
        return self.better * z

    @no_refcount
    def is_informative(self, totals: Array, arm: int) -> bool:
        return score(totals, arm)[1] > 0

    @no_refcount
    def correction_bound(self, totals: Array, arm: int) -> float:
        if not self.corrected:
            return 0.0
        return largest_move(_skewness(totals, arm, 1.0, max(score(totals, arm)[1], 0.1)))

    @no_refcount
    def estimate_of(self, totals: Array, arm: int) -> tuple[float, float]:
        return log_rank.log_hazard_ratio(totals, _tabled(totals, arm))
