"""The patients whom a trial meets: their baseline variables, and the outcomes that follow from those."""

from typing import NamedTuple, Protocol

import numpy as np

from trialcore.endpoints.endpoint import Law
from trialcore.engine.patients import STRATUM_STREAM, Patients, outcome_stream
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable

NUMBER, CATEGORY, GROUPS = range(3)  # the kinds of baseline variable


@pluggable
class Population(Protocol):
    def draw_patients(self, patients: Patients, arm: int, first: int, out: Array) -> None:
        """Put in ``out`` the outcomes of an arm's patients from its number ``first`` on, and fill in their columns."""


class Alike(NamedTuple):
    """Patients have no baseline variables."""

    law: Law
    drift_per_year: float

    @no_refcount
    def draw_patients(self, patients: Patients, arm: int, first: int, out: Array) -> None:
        shifts = patients.scratch[0][: len(out) if self.drift_per_year else 0]
        _fill_drift(self.drift_per_year, patients.by_arm.arrival[arm][first:], shifts)
        self.law.draw_outcomes(outcome_stream(patients, arm), arm, first, shifts, out)


class Variables(NamedTuple):
    """Baseline variables, in the order of the patients' columns. A category's value is the number of its level."""

    kinds: Array
    levels: Array  # how many a category has, or how many groups
    cumulative: Array  # (variables, levels), and its guide: the shares, as `draws.lookup_tables` gives them
    guide: Array
    shifts: Array  # (variables, levels), for a category
    means: Array  # of a number
    sds: Array
    shift_sds: Array  # a number's shift for each of its standard deviations, or the SD of the groups' shifts
    strata_per_level: Array  # if it stratifies the randomization: the run of strata that share each level. Otherwise 0
    missing: Array  # the share of patients whose value is not recorded


class WithBaseline(NamedTuple):
    law: Law
    drift_per_year: float
    variables: Variables

    @no_refcount
    def draw_patients(self, patients: Patients, arm: int, first: int, out: Array) -> None:
        shifts = patients.scratch[0][: len(out)]
        _fill_drift(self.drift_per_year, patients.by_arm.arrival[arm][first:], shifts)
        for variable in range(len(self.variables.kinds)):
            _draw_variable(self.variables, variable, patients, arm, first, shifts)
        self.law.draw_outcomes(outcome_stream(patients, arm), arm, first, shifts, out)


@no_refcount
def _fill_drift(per_year: float, days: Array, shifts: Array) -> None:
    for k in range(len(shifts)):  # with no drift, the days may not have been drawn
        shifts[k] = per_year / 365.25 * days[k] if per_year else 0.0


@no_refcount
def _draw_variable(
    variables: Variables, variable: int, patients: Patients, arm: int, first: int, shifts: Array
) -> None:
    """Fill in its column, and add its effect to the shifts."""
    values = patients.by_arm.columns[arm][variable][first:][: len(shifts)]
    stream = draws.branch(outcome_stream(patients, arm), draws.BASELINE + 2 * variable)
    if variables.kinds[variable] == NUMBER:
        draws.fill_normals(stream, first, values)
        mean, sd, shift_sd = variables.means[variable], variables.sds[variable], variables.shift_sds[variable]
        for k in range(len(values)):
            shifts[k] += shift_sd * values[k]
            values[k] = mean + sd * values[k]
    else:
        levels, run = variables.levels[variable], variables.strata_per_level[variable]
        if run:
            strata = patients.by_arm.stratum[arm][first:]
            for k in range(len(values)):
                values[k] = strata[k] // run % levels
        else:
            draws.fill_uniforms(stream, first, values)
            cumulative, guide = variables.cumulative, variables.guide
            for k in range(len(values)):
                values[k] = draws.cell_of(values[k], cumulative, guide, variable)
        by_level = variables.shifts[variable]
        if variables.kinds[variable] == GROUPS:
            by_level = patients.scratch[1][:levels]
            _draw_group_shifts(patients, variable, variables.shift_sds[variable], by_level)
        for k in range(len(values)):
            shifts[k] += by_level[np.uint32(values[k])]

    if variables.missing[variable]:
        stream = draws.branch(outcome_stream(patients, arm), draws.BASELINE + 2 * variable + 1)
        for k in range(len(values)):
            if draws.uniform_ahead(stream, first + k) < variables.missing[variable]:
                values[k] = np.nan


@no_refcount
def _draw_group_shifts(patients: Patients, variable: int, sd: float, out: Array) -> None:
    """They are new in each trial, and come from a stream that all its arms share."""
    draws.fill_normals(draws.branch(patients.streams[STRATUM_STREAM], draws.BASELINE + variable), 0, out)
    for group in range(len(out)):
        out[group] *= sd
