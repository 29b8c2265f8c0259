"""The plan's regression models with one treatment effect, and that effect by site."""

import numpy as np
import pandas as pd

from trialcore.analysis.plan import fits
from trialcore.analysis.plan.fits import Fit
from trialcore.analysis.plan.imputation import imputed
from trialcore.analysis.plan.survival import time_and_event
from trialcore.analysis.plan.terms import EVENT, SITE, Result, Y, coded, effect, fit_model, gather, is_binary, matrix
from trialcore.analysis.study import Problem, Study, is_categorical
from trialcore.designs.analysis_plan import Analysis

_SET_BY_DEATH = ("free_days", "rank", "days_on_support", "liberated")
_DIED = "\tdied"  # no name in a design file can hold a tab


def _imputed_fit(
    study: Study, spec: Analysis, outcome: str, rows: pd.DataFrame, arms: pd.DataFrame, terms: pd.DataFrame
) -> Fit:
    outcomes = [name for name in (Y, EVENT) if name in rows]
    if rows[outcomes].count().min() < 10:
        raise Problem("fewer than 10 outcomes are known, too few to impute from")
    table = pd.concat([rows[outcomes], arms, terms], axis=1)
    # A survivor must not take a death's score.
    if study.layout.scores_free_days and outcome in _SET_BY_DEATH:
        table[_DIED] = study.variable("died")
    each = []
    for filled in imputed(table, spec.imputations, study.design.simulation.seed):
        x = matrix(filled[Y].to_numpy(), arms, filled[terms.columns])
        each.append(fit_model(spec, rows.assign(**filled[outcomes]), x, arms.shape[1]))
    return fits.pooled(each)


def regression(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    """The models linear, logistic, cox, mixed and gee."""
    frame, arms = gather(study, spec, patients, study.numbers(outcome)), study.treatments(patients)
    if spec.model == "cox":
        frame[Y], frame[EVENT] = time_and_event(study, patients, outcome, spec.event, spec.imputations > 0, spec.better)
    fillable = [name for name in frame if spec.imputations and not is_categorical(frame[name])]
    rows = frame.dropna(subset=[name for name in frame if name not in fillable])
    arms, terms = arms.loc[rows.index], coded(rows, spec.covariates)
    if rows.isna().any(axis=None):
        fit = _imputed_fit(study, spec, outcome, rows, arms, terms)
    else:
        fit = fit_model(spec, rows, matrix(rows[Y].to_numpy(), arms, terms), arms.shape[1])
    scale = (
        "Hazard ratio" if spec.model == "cox" else "Odds ratio" if is_binary(spec, rows[Y].dropna()) else "Difference"
    )
    unit = np.eye(len(fit.estimates))
    effects = [effect(name, fit, unit[1 + k], spec.alpha, scale != "Difference") for k, name in enumerate(arms)]
    result = {"effects": effects, "scale": scale, "checks": fit.checks, "used": rows.index}
    if filled := int(rows.isna().any(axis=1).sum()):
        result["notes"] = [f"values were imputed for {filled:,} of the {len(rows):,} patients"]
    if fit.residuals is not None:
        result["residuals"] = fit.residuals
    return result


def site_interaction(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    rows = gather(study, spec, patients, study.numbers(outcome)).dropna()
    arms, y = study.treatments(rows.join(patients.arm)), rows[Y].to_numpy()
    x, tests, effects = matrix(y, arms, coded(rows, spec.covariates)), {}, []
    for column, name in enumerate(arms, start=1):
        ratio, p, by_site = fits.random_slope(y, x, rows[SITE].cat.codes.to_numpy(), column)
        tests[f"{name}, by site (likelihood ratio {ratio:.2f})"] = p
        for code, (value, se) in by_site.items() if p <= spec.alpha else ():
            fit = Fit(np.array([value]), np.array([[se**2]]), len(by_site) - 1, {})
            effects.append(
                effect(f"{name}: site {chr(65 + code % 26) * (1 + code // 26)}", fit, np.ones(1), spec.alpha)
            )
    return {"effects": effects, "scale": "Difference", "tests": tests, "used": rows.index}
