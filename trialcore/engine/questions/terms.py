"""From patients' columns to the terms of a regression model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialcore.endpoints.adjusted.model_test import Method
from trialcore.engine.evidence import Evidence
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.regression.model import Rows

COVARIATE_SD = 2.5  # the prior's, of a log ratio between two levels, or for a standard deviation of a number
_FEW_LEVELS = 4  # up to which a column of zeros and ones for each is quicker than a factor
_MOST_KINDS = 2**16  # of patient, up to which those who are alike share a row


class Terms(NamedTuple):
    """Each array but the first lists patients' columns. A category's values are the numbers of its levels."""

    levels: Array  # by column; 0 for a number
    strata: Array  # whose combinations are the strata
    strata_are_a_factor: bool
    factors: Array  # the first may be the random effect
    first_coefficients: Array  # of each of those, and then of the strata
    has_intercept: bool
    indicators: Array  # (any, 2): a column, and the level that has a number of its own
    numbers: Array
    used: Array  # all of the above
    outcome_levels: int
    kinds: int  # of patient, by arm, outcome and categories; 0 if each patient has a row
    may_be_missing: bool


class Shape(NamedTuple):
    """Of the model that some terms make."""

    strata: int
    groups: int
    first_cut: int
    coefficients: int
    numbers: int
    factors: int


class Choice(NamedTuple):
    """What an analysis does with patients' columns."""

    levels: Sequence[int]  # by column; 0 for a number
    stratify: Sequence[int]
    adjust: Sequence[int]
    random: int | None  # one of those to adjust for
    may_be_missing: bool

    def strata(self) -> int:
        return math.prod(self.levels[column] for column in self.stratify)


def terms_for(choice: Choice, method: Method, arms: int) -> tuple[Terms, Shape]:
    levels = choice.levels
    numbers = [column for column in choice.adjust if not levels[column]]
    categories = [column for column in choice.adjust if levels[column] and column != choice.random]
    factors = [] if choice.random is None else [choice.random]
    factors += sorted((each for each in categories if levels[each] > _FEW_LEVELS), key=lambda each: -levels[each])
    indicators = [(each, level) for each in categories if each not in factors for level in range(1, levels[each])]
    strata_are_a_factor = bool(choice.stratify) and method.strata_are_terms
    sizes = [levels[column] for column in factors] + [choice.strata()] * strata_are_a_factor
    used = [*choice.stratify, *choice.adjust]
    kinds = arms * method.levels * math.prod(levels[column] for column in used)
    terms = Terms(
        levels=np.array(levels, np.int64),
        strata=np.array(choice.stratify, np.int64),
        strata_are_a_factor=strata_are_a_factor,
        factors=np.array(factors, np.int64),
        first_coefficients=np.cumsum([0, *sizes], dtype=np.int64),
        has_intercept=method.has_intercept,
        indicators=np.array(indicators, np.int64).reshape(-1, 2),
        numbers=np.array(numbers, np.int64),
        used=np.array(used, np.int64),
        outcome_levels=method.levels,
        kinds=kinds if kinds <= _MOST_KINDS else 0,
        may_be_missing=choice.may_be_missing,
    )
    columns = method.has_intercept + len(indicators) + len(numbers) + arms - 1
    coefficients = sum(sizes) + method.levels * method.has_cut_points + columns
    groups = 0 if choice.random is None else sizes[0]
    return terms, Shape(choice.strata(), groups, sum(sizes), coefficients, columns, len(sizes))


def prior_for(terms: Terms, shape: Shape, arms: int, effect_sd: float) -> Array:
    """The precision matrix. Any two arms, or levels of a category, differ with the same SD. The intercept is flat."""
    prior = np.zeros((shape.coefficients, shape.coefficients))

    def exchangeable(places: Array, sd: float) -> None:
        """For differences from a first level, which has no coefficient."""
        prior[np.ix_(places, places)] = 2 / sd**2 * (np.eye(len(places)) - 1 / (len(places) + 1))

    of_factors = np.arange(shape.groups, shape.first_cut)
    prior[of_factors, of_factors] = 2 / COVARIATE_SD**2
    first = shape.coefficients - shape.numbers + terms.has_intercept
    for column in set(terms.indicators[:, 0]):
        exchangeable(first + np.flatnonzero(terms.indicators[:, 0] == column), COVARIATE_SD)
    of_numbers = first + len(terms.indicators) + np.arange(len(terms.numbers))
    prior[of_numbers, of_numbers] = 1 / COVARIATE_SD**2
    exchangeable(np.arange(shape.coefficients - arms + 1, shape.coefficients), effect_sd)
    return prior


class Selection(NamedTuple):
    """The patients who are in a model's rows."""

    firsts: Array  # by arm
    ends: Array
    usual: Array  # by column: the mean of a number, or the commonest level. It stands in for a missing value
    sds: Array
    row_of_kind: Array  # counting from 1; 0 for none
    kind_of_row: Array
    level_counts: Array


def new_selection(terms: Terms, arms: int) -> Selection:
    columns = len(terms.levels)
    return Selection(
        firsts=np.zeros(arms, np.int64),
        ends=np.zeros(arms, np.int64),
        usual=np.zeros(columns),
        sds=np.ones(columns),
        row_of_kind=np.zeros(terms.kinds, np.int64),
        kind_of_row=np.zeros(terms.kinds, np.int64),
        level_counts=np.zeros(terms.levels.max(initial=0), np.int64),
    )


@no_refcount
def empty_rows(selection: Selection, rows: Rows) -> None:
    for row in range(min(rows.size[0], len(selection.kind_of_row))):
        selection.row_of_kind[selection.kind_of_row[row]] = 0
    rows.size[0] = 0
    selection.firsts.fill(0)
    selection.ends.fill(0)


@no_refcount
def find_usual_values(terms: Terms, selection: Selection, evidence: Evidence, firsts: Array, ends: Array) -> None:
    """Among these patients of all arms together, so that what is filled in says nothing of a patient's arm."""
    for column in terms.used:
        if not terms.levels[column]:
            selection.usual[column], selection.sds[column] = _mean_and_sd(evidence, column, firsts, ends)
        elif terms.may_be_missing:
            counts = selection.level_counts
            counts.fill(0)
            for arm in range(len(ends)):
                for value in evidence.columns[arm][column][firsts[arm] : ends[arm]]:
                    if not math.isnan(value):
                        counts[np.uint32(value)] += 1
            commonest = 0
            for level in range(len(counts)):
                commonest = level if counts[level] > counts[commonest] else commonest
            selection.usual[column] = commonest


@no_refcount
def _mean_and_sd(evidence: Evidence, column: int, firsts: Array, ends: Array) -> tuple[float, float]:
    """The SD of a constant is given as infinite, which makes its term a column of zeros."""
    origin = math.nan  # a nearby one, so that a large mean costs no precision
    count = total = squares = 0.0
    for arm in range(len(ends)):
        for value in evidence.columns[arm][column][firsts[arm] : ends[arm]]:
            if not math.isnan(value):
                origin = origin if count else value
                count += 1
                total += value - origin
                squares += (value - origin) ** 2
    if not squares:
        return origin if count else 0.0, math.inf
    return origin + total / count, math.sqrt((squares - total**2 / count) / count)


@no_refcount
def add_patients(terms: Terms, selection: Selection, evidence: Evidence, arm: int, end: int, rows: Rows) -> None:
    """Add an arm's next patients to the rows, up to its number ``end``."""
    first, columns, outcomes = selection.ends[arm], evidence.columns[arm], evidence.outcomes[arm]
    selection.ends[arm] = end
    if not terms.kinds:
        _add_rows(terms, selection, columns, outcomes, arm, first, end, rows)
        return
    for patient in range(first, end):  # numba checks a signed index for being negative
        kind = arm * terms.outcome_levels + int(outcomes[np.uint64(patient)])
        for column in terms.used:
            value = columns[np.uint64(column), np.uint64(patient)]
            kind = kind * terms.levels[np.uint64(column)] + int(selection.usual[column] if math.isnan(value) else value)
        row = selection.row_of_kind[np.uint64(kind)]
        if row:
            rows.patients[np.uint64(row - 1)] += 1
        else:
            selection.kind_of_row[rows.size[0]] = kind
            _add_rows(terms, selection, columns, outcomes, arm, patient, patient + 1, rows)
            selection.row_of_kind[kind] = rows.size[0]


@no_refcount
def _add_rows(
    terms: Terms, selection: Selection, columns: Array, outcomes: Array, arm: int, first: int, end: int, rows: Rows
) -> None:
    """A row for each of these patients, a column at a time."""
    start, count = rows.size[0], end - first
    rows.size[0] += count
    rows.patients[start:][:count].fill(1)
    rows.arm[start:][:count].fill(arm)
    values = rows.outcome[start:][:count]  # which holds each column in turn, and at last the outcomes

    strata = rows.stratum[start:][:count]
    strata.fill(0)
    for column in terms.strata:
        _filled_in(columns[column][first:], selection.usual[column], values)
        for k in range(count):
            strata[k] = strata[k] * terms.levels[column] + int(values[k])
    for factor in range(len(rows.factors)):
        coefficients, offset = rows.factors[factor][start:][:count], terms.first_coefficients[factor]
        if factor < len(terms.factors):
            _filled_in(columns[terms.factors[factor]][first:], selection.usual[terms.factors[factor]], values)
        for k in range(count):
            coefficients[k] = offset + (int(values[k]) if factor < len(terms.factors) else int(strata[k]))

    place = 0
    if terms.has_intercept:
        rows.numbers[place][start:][:count].fill(1)
        place += 1
    for indicator in range(len(terms.indicators)):
        column, level = terms.indicators[indicator, 0], terms.indicators[indicator, 1]
        out = rows.numbers[place][start:][:count]
        _filled_in(columns[column][first:], selection.usual[column], out)
        for k in range(len(out)):
            out[k] = out[k] == level
        place += 1
    for column in terms.numbers:
        out, mean, per_sd = rows.numbers[place][start:][:count], selection.usual[column], 1 / selection.sds[column]
        _filled_in(columns[column][first:], mean, out)
        for k in range(len(out)):
            out[k] = (out[k] - mean) * per_sd
        place += 1
    for new_arm in range(1, len(selection.ends)):
        rows.numbers[place + new_arm - 1][start:][:count].fill(arm == new_arm)
    _filled_in(outcomes[first:], 0.0, values)


@no_refcount
def _filled_in(values: Array, usual: float, out: Array) -> None:
    for k in range(len(out)):
        out[k] = usual if math.isnan(values[k]) else values[k]
