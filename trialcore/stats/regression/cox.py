"""Cox's model, with a baseline hazard for each stratum and Efron's rule for ties. Each row is one patient."""

from typing import NamedTuple

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import inlined, no_refcount
from trialcore.stats.logarithm import exp, log
from trialcore.stats.regression.cholesky import add_multiple
from trialcore.stats.regression.model import Fit, Rows
from trialcore.stats.sorting import sort_times

_ROW_BITS = 17  # the last bits of a time's sorting key hold its row, which leaves the time ten figures
_ROW_MASK = 2**_ROW_BITS - 1


class Cox(NamedTuple):
    strata: int
    has_variance: bool = False

    @no_refcount
    def prepare_rows(self, rows: Rows, fit: Fit) -> None:
        """Leaves keys in the first row of ``fit.order``: by stratum, and within one from the latest time down."""
        size = rows.size[0]
        keys, by_time, starts = fit.order[0], fit.order[1][:size], fit.order[2]
        times = by_time.view(np.float64)
        for row in range(size):
            times[row] = abs(rows.outcome[row])
        for row in range(size):
            by_time[row] = (by_time[row] & ~_ROW_MASK) | row
        sort_times(by_time, fit.order[2])

        starts[: self.strata + 1].fill(0)
        for row in range(size):
            starts[rows.stratum[row] + 1] += 1
        for stratum in range(self.strata):
            starts[stratum + 1] += starts[stratum]
        for place in range(size - 1, -1, -1):
            own = rows.stratum[row_of(by_time[place])]
            keys[starts[own]] = by_time[place]
            starts[own] += 1

    @no_refcount
    def weigh_rows(self, rows: Rows, fit: Fit, with_information: bool) -> float:
        size = rows.size[0]
        risk, predictor = fit.scratch[1][:size], fit.predictor
        for row in range(size):
            risk[row] = exp(min(max(predictor[row], -200.0), 200.0))
        log_likelihood = _hazard_steps(rows, fit)

        keys, step, own_step = fit.order[0], fit.scratch[2], fit.scratch[3]
        earlier = 0.0  # the cumulative hazard before this time
        for place in range(size - 1, -1, -1):
            row = row_of(keys[place])
            if place == size - 1 or rows.stratum[row] != rows.stratum[row_of(keys[place + 1])]:
                earlier = 0.0
            elif not is_tied(rows, keys, place + 1):
                earlier += step[place + 1]
            had_event = rows.outcome[row] > 0
            fit.weight[row] = risk[row] * (earlier + (own_step[place] if had_event else step[place]))
            fit.residual[row] = had_event - fit.weight[row]
        if with_information:
            _subtract_risk_set_means(rows, fit)
        return log_likelihood

    @no_refcount
    def weight_slope(self, rows: Rows, fit: Fit, row: int) -> float:
        return 0.0


@inlined
def row_of(key: int) -> int:
    return np.uint64(key & _ROW_MASK)  # type: ignore[return-value]


@inlined
def is_tied(rows: Rows, keys: Array, place: int) -> bool:
    """Whether this place has the time and the stratum of the one before it."""
    same_time = keys[place] >> _ROW_BITS == keys[place - 1] >> _ROW_BITS
    return same_time and rows.stratum[row_of(keys[place])] == rows.stratum[row_of(keys[place - 1])]


@inlined
def end_of_ties(rows: Rows, keys: Array, first: int) -> int:
    end = first + 1
    while end < rows.size[0] and is_tied(rows, keys, end):
        end += 1
    return end


@inlined
def begins_stratum(rows: Rows, keys: Array, place: int) -> bool:
    return place == 0 or rows.stratum[row_of(keys[place])] != rows.stratum[row_of(keys[place - 1])]


@no_refcount
def _hazard_steps(rows: Rows, fit: Fit) -> float:
    """Note, by place, the step that the baseline hazard takes at that time. Returns the log partial likelihood.

    Tied events leave the risk set by degrees, so a patient with one of them has a smaller step of their own.
    """
    keys, risk, step, own_step = fit.order[0], fit.scratch[1], fit.scratch[2], fit.scratch[3]
    log_likelihood = at_risk = 0.0
    first = 0
    while first < rows.size[0]:
        if begins_stratum(rows, keys, first):
            at_risk = 0.0
        end = end_of_ties(rows, keys, first)
        events = 0
        leaving = 0.0
        for place in range(first, end):
            row = row_of(keys[place])
            at_risk += risk[row]
            if rows.outcome[row] > 0:
                events += 1
                leaving += risk[row]
                log_likelihood += fit.predictor[row]
        whole = own = 0.0
        for event in range(events):
            gone = event / events
            left = at_risk - gone * leaving
            log_likelihood -= log(left)
            whole += 1 / left
            own += (1 - gone) / left
        for place in range(first, end):
            step[place], own_step[place] = whole, own
        first = end
    return log_likelihood


@no_refcount
def _subtract_risk_set_means(rows: Rows, fit: Fit) -> None:
    """The information is the sum of the risk sets' covariances. XᵀWX has their second moments; this has the rest."""
    keys, risk, information = fit.order[0], fit.scratch[1], fit.information
    sums, leaving_sums, means = fit.spare[0], fit.spare[1], fit.spare[2]
    at_risk = 0.0
    first = 0
    while first < rows.size[0]:
        if begins_stratum(rows, keys, first):
            at_risk = 0.0
            sums.fill(0)
        end = end_of_ties(rows, keys, first)
        events = 0
        leaving = 0.0
        for place in range(first, end):
            row = row_of(keys[place])
            at_risk += risk[row]
            _add_row(rows, row, risk[row], sums)
            if rows.outcome[row] > 0:
                if not events:
                    leaving_sums.fill(0)
                events += 1
                leaving += risk[row]
                _add_row(rows, row, risk[row], leaving_sums)
        for event in range(events):
            gone = event / events
            scale = 1 / (at_risk - gone * leaving)
            for term in range(len(means)):
                means[term] = scale * (sums[term] - gone * leaving_sums[term])
            for term in range(len(means)):
                add_multiple(-means[term], means[term:], information[term][term:])
        first = end


@inlined
def _add_row(rows: Rows, row: int, weight: float, out: Array) -> None:
    first_number = len(out) - len(rows.numbers)
    for column in range(len(rows.numbers)):
        out[first_number + column] += weight * rows.numbers[column, row]
    for factor in range(len(rows.factors)):
        out[rows.factors[factor, row]] += weight
