"""The distribution of a pilot's baseline variables, and their effects on its outcomes."""

import math
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.questions.scoring import endpoint_order
from trialcore.designs.baseline import Variable
from trialcore.engine.one_look import PatientsAtCut, compare, gather
from trialcore.engine.questions.adjusted import Adjusted, Adjustment
from trialcore.engine.questions.terms import Choice
from trialcore.errors import InputError
from trialcore.patients.baseline import read_baseline
from trialcore.patients.cohort import Cohort
from trialcore.sections import Changes
from trialcore.stats.arrays import Array
from trialcore.stats.regression.model import GROUP_VARIANCE, TERMS

_SEPARATED = 8.0  # a log ratio so large is on its way to infinity


def fitted_baseline(design: Any, cohort: Cohort, pilot: pd.DataFrame) -> Changes:
    """Nothing, for a design with no baseline variables."""
    variables: dict[str, Variable] = getattr(design, "baseline", {})
    if not variables:
        return {}
    assert cohort.reader
    in_pilot = cohort.patients.index.isin(pilot.index)
    read = read_baseline(cohort.reader, variables, in_pilot)
    cohort.table.check()
    columns = np.array(list(read.values()))[:, in_pilot]
    outcomes = np.array(pilot.outcome if "outcome" in pilot else endpoint_order(design.endpoint, pilot), float)

    groups = [place for place, each in enumerate(variables.values()) if each.count]
    fixed = [place for place in range(len(variables)) if place not in groups]
    to_better = design.endpoint.scale().better
    if design.endpoint.READ_AS == "number":
        to_better /= outcomes.std(ddof=1)

    found = {}
    for place, (name, variable) in enumerate(variables.items()):
        random = place if variable.count else next(iter(groups), None)
        model = _fitted_model(design, list(variables.values()), columns, outcomes, fixed, random)
        values = columns[place][~np.isnan(columns[place])]
        if variable.count:
            own: Changes = {"count": variable.count, "sd": _rounded(abs(to_better) * _sd_of_groups(model))}
        else:
            effects = to_better * _effects_of(model, place)
            if np.abs(effects).max() > _SEPARATED and variable.shares:
                raise InputError(
                    f"{cohort.table.name}: at some level of '{name}' the outcomes are all alike, so its effect has no "
                    "estimate; merge that level with another"
                )
            own = _category(variable, values, effects) if variable.shares else _number(values, effects[0])
        missing = 1 - len(values) / len(outcomes)
        found[name] = own | ({"missing": _rounded(missing)} if missing and variable.missing is not None else {})
    return {"baseline": found}


def _fitted_model(
    design: Any, variables: list[Variable], columns: Array, outcomes: Array, fixed: list[int], random: int | None
) -> Adjusted:
    """The pilot's patients are all put in the first of two arms."""
    adjust = fixed if random is None else [*fixed, random]
    choice = Choice([each.levels() for each in variables], [], adjust, random, may_be_missing=True)
    adjustment = Adjustment([], choice, [1, 1], is_bayesian=False, effect_sd=0.0, spends_alpha=True)
    nobody = np.zeros(len(outcomes), int)
    patients = PatientsAtCut(nobody, outcomes, nobody > 0, np.full(len(outcomes), np.nan), {}, columns)
    questions, evidence = gather(design.endpoint, 0.0, adjustment, patients, [math.inf] * 2, 0, 0)
    compare(questions, evidence, 1)
    assert isinstance(questions, Adjusted)
    return questions


def _effects_of(fitted: Adjusted, column: int) -> Array:
    """A number's for each unit, or a category's for each level, against the first that a patient has."""
    terms, coefficients = fitted.terms, fitted.model.fit.coefficients
    first = fitted.shape.coefficients - fitted.shape.numbers + terms.has_intercept
    if column in terms.numbers:
        place = first + len(terms.indicators) + list(terms.numbers).index(column)
        return np.array([coefficients[place] / fitted.selection.sds[column]])
    if column in terms.factors:
        start = terms.first_coefficients[list(terms.factors).index(column)]
        return np.array(coefficients[start : start + terms.levels[column]])
    return np.r_[0, coefficients[first + np.flatnonzero(terms.indicators[:, 0] == column)]]


def _sd_of_groups(fitted: Adjusted) -> float:
    model = fitted.model
    residuals = model.fit.residual[: model.rows.size[0]]
    residual_variance = (
        residuals @ residuals / (len(residuals) - model.fit.notes[TERMS]) if model.family.has_variance else 1.0
    )
    return round(math.sqrt(model.fit.notes[GROUP_VARIANCE] * residual_variance), 9)


def _category(variable: Variable, values: Array, effects: Array) -> Changes:
    shares = np.bincount(values.astype(int), minlength=variable.levels()) / len(values)
    effects = np.where(shares > 0, effects - effects[np.flatnonzero(shares)[0]], 0.0)
    return {
        "shares": dict(zip(variable.shares or (), shares.round(6).tolist(), strict=True)),
        "effects": list(map(_rounded, effects)),
    }


def _number(values: Array, effect: float) -> Changes:
    return {"mean": _rounded(values.mean()), "sd": _rounded(values.std(ddof=1)), "effect": _rounded(effect)}


def _rounded(value: float) -> float:
    return float(f"{value:.6g}") + 0.0
