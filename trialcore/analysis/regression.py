"""The plan's regression models: from named variables to treatment effects."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from trialcore.analysis import fits
from trialcore.analysis.fits import Fit
from trialcore.analysis.study import Problem, Study, is_categorical, treatments
from trialcore.designs.analysis_plan import Analysis
from trialcore.stats.jit import Array

Result = dict[str, Any]
_MOST_CATEGORIES = 60
Y, EVENT, SITE = "\ty", "\tevent", "\tsite"  # no name in a design file can hold a tab


def effect(label: str, fit: Fit, weights: Array, alpha: float, ratio: bool = False) -> dict[str, Any]:
    """A linear combination of a fit's terms. A ratio's standard error stays on the log scale."""
    value, se = float(weights @ fit.estimates), float(np.sqrt(weights @ fit.covariance @ weights))
    df = float(np.min(np.broadcast_to(fit.df, weights.shape)[weights != 0]))
    half, back = stats.t.isf(alpha / 2, df) * se, np.exp if ratio else float
    ends = {"estimate": float(back(value)), "low": float(back(value - half)), "high": float(back(value + half))}
    return {"term": label, **ends, "se": se, "p_value": float(2 * stats.t.sf(abs(value / se), df))}


def joint_p(fit: Fit, rows: Array) -> float:
    """Wald's test that several combinations are all zero; an F test where the fit has degrees of freedom."""
    values, df = rows @ fit.estimates, float(np.min(fit.df))
    statistic = float(values @ np.linalg.solve(rows @ fit.covariance @ rows.T, values))
    return float(
        stats.chi2.sf(statistic, len(rows)) if np.isinf(df) else stats.f.sf(statistic / len(rows), len(rows), df)
    )


def transformed(values: pd.Series, how: str | None) -> pd.Series:
    if how == "log" and (values <= 0).any():
        raise Problem(f"{(values <= 0).sum()} values are zero or negative, and have no logarithm")
    return {"log": np.log, "square": np.square, "rank": pd.Series.rank}[how](values) if how else values


def gather(study: Study, spec: Analysis, patients: pd.DataFrame, y: pd.Series | None, *more: str) -> pd.DataFrame:
    """The outcome, the site or event if the model has one, and the named variables, for these patients."""
    columns = {name: study.variable(name) for name in (*spec.covariates, *more)}
    if y is not None:
        columns[Y] = transformed(y[patients.index], spec.transform)
    if spec.event:
        columns[EVENT] = study.numbers(spec.event)
    if spec.model in ("mixed", "gee", "site_interaction") or spec.random_site:
        columns[SITE] = study.variable(study.plan.site)
    return pd.DataFrame({name: values.reindex(patients.index) for name, values in columns.items()}, patients.index)


def coded(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Variables as model terms: a category against its first level."""
    terms = [pd.DataFrame(index=frame.index)]
    for name in names:
        values = frame[name]
        if values.nunique() < 2:
            raise Problem(f"'{name}' is constant among these patients")
        if is_categorical(values):
            if values.nunique() > _MOST_CATEGORIES:
                raise Problem(f"'{name}' has {values.nunique()} categories; at most {_MOST_CATEGORIES} can be fitted")
            values = pd.get_dummies(values.cat.remove_unused_categories(), prefix=name, drop_first=True, dtype=float)
        terms.append(pd.DataFrame(values))
    return pd.concat(terms, axis=1)


def matrix(y: Array, *blocks: Any) -> Array:
    """An intercept and then the blocks, once it is clear that a model of y on them can be fitted."""
    x = np.column_stack([np.ones(len(y)), *blocks]).astype(float)
    if len(y) <= x.shape[1] + 1:
        raise Problem(f"{len(y)} complete rows are too few for {x.shape[1]} terms")
    if np.ptp(y) == 0:
        raise Problem("the outcome is the same for everyone")
    if np.linalg.matrix_rank(x / np.maximum(np.abs(x).max(axis=0), 1e-300)) < x.shape[1]:
        raise Problem("an arm or a category is empty, or one covariate is determined by the others")
    return x


def _is_binary(spec: Analysis, y: Any) -> bool:
    return spec.model == "logistic" or (spec.model in ("mixed", "gee", "subgroups") and bool(np.isin(y, (0, 1)).all()))


def _fit(spec: Analysis, rows: pd.DataFrame, x: Array) -> Fit:
    y = rows[Y].to_numpy()
    site = rows[SITE].cat.codes.to_numpy() if SITE in rows else np.zeros(len(y))
    if spec.model == "cox":
        fit = fits.cox(y, rows[EVENT].to_numpy() if spec.event else np.ones(len(y)), x[:, 1:])
        return fit._replace(
            estimates=np.r_[0, fit.estimates],
            covariance=np.pad(fit.covariance, (1, 0)) + np.diag(np.arange(x.shape[1]) == 0),
        )
    if spec.model == "gee":
        return fits.gee(y, x, site, _is_binary(spec, y))
    if SITE not in rows:
        return (fits.logistic if _is_binary(spec, y) else fits.linear)(y, x, spec.robust)
    if not _is_binary(spec, y):
        return fits.mixed_linear(y, x, site, spec.robust)
    if spec.robust:
        raise Problem("a mixed logistic model has no robust errors here; use the model gee")
    return fits.mixed_logistic(y, x, site)


def _counts(used: pd.DataFrame, patients: pd.DataFrame) -> Result:
    return {"n": len(used), "n_missing": len(patients) - len(used)}


def regression(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    """The models linear, logistic, cox, mixed and gee."""
    frame, arms = gather(study, spec, patients, study.numbers(outcome)), treatments(study.design, patients)
    fillable = [name for name in frame if spec.imputations and not is_categorical(frame[name]) and name != EVENT]
    rows = frame.dropna(subset=[name for name in frame if name not in fillable])
    arms, terms = arms.loc[rows.index], coded(rows, spec.covariates)
    if rows.isna().any(axis=None):
        if rows[Y].count() < 10:
            raise Problem("fewer than 10 outcomes are known, too few to impute from")
        table = pd.concat([rows[[name for name in (Y, EVENT) if name in rows]], arms, terms], axis=1)
        copies = fits.imputed(table, spec.imputations, study.design.simulation.seed)
        each = [_fit(spec, rows.assign(**{Y: c[Y]}), matrix(c[Y].to_numpy(), arms, c[terms.columns])) for c in copies]
        fit = fits.pooled(each)
    else:
        fit = _fit(spec, rows, matrix(rows[Y].to_numpy(), arms, terms))
    scale = (
        "Hazard ratio" if spec.model == "cox" else "Odds ratio" if _is_binary(spec, rows[Y].dropna()) else "Difference"
    )
    unit = np.eye(len(fit.estimates))
    effects = [effect(name, fit, unit[1 + k], spec.alpha, scale != "Difference") for k, name in enumerate(arms)]
    result = {"effects": effects, "scale": scale, "checks": fit.checks, **_counts(rows, patients)}
    if fit.residuals is not None:  # centiles, so that no patient's own value is kept
        result["residual_centiles"] = np.percentile(fit.residuals / fit.residuals.std(), range(2, 100, 2)).tolist()
    return result


def site_interaction(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    rows = gather(study, spec, patients, study.numbers(outcome)).dropna()
    arms, y = treatments(study.design, rows.join(patients.arm)), rows[Y].to_numpy()
    x, tests, effects = matrix(y, arms, coded(rows, spec.covariates)), {}, []
    for column, name in enumerate(arms, start=1):
        ratio, p, by_site = fits.random_slope(y, x, rows[SITE].cat.codes.to_numpy(), column)
        tests[f"{name}, by site (likelihood ratio {ratio:.2f})"] = p
        for code, (value, se) in by_site.items() if p <= spec.alpha else ():
            fit = Fit(np.array([value]), np.array([[se**2]]), np.inf, {})
            effects.append(
                effect(f"{name}: site {chr(65 + code % 26) * (1 + code // 26)}", fit, np.ones(1), spec.alpha)
            )
    return {"effects": effects, "scale": "Difference", "tests": tests, **_counts(rows, patients)}


def _one_subgroup(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str, by: str) -> Result:
    rows, notes = gather(study, spec, patients, study.numbers(outcome), by).dropna(), []
    if rows[by].isin([0, 1]).all() and not is_categorical(rows[by]):
        rows[by] = pd.Categorical.from_codes(rows[by].astype(int), ["no", "yes"])
    if categorical := is_categorical(rows[by]):
        present = pd.crosstab(rows[by], patients.arm[rows.index]).reindex(rows[by].cat.categories, fill_value=0)
        empty = present.index[(present == 0).any(axis=1)]
        notes = [f"'{by}' = {level} has no patient in some arm, and is left out" for level in empty]
        rows = rows[~rows[by].isin(empty)]
        if rows[by].nunique() < 2:
            raise Problem("; ".join([*notes, "fewer than two subgroups remain"]))
    arms, own = treatments(study.design, patients.loc[rows.index]), coded(rows, [by]).to_numpy()
    others = coded(rows, [name for name in spec.covariates if name != by])
    x = matrix(rows[Y].to_numpy(), arms, *(arms[[name]].to_numpy() * own for name in arms), own, others)
    fit, unit, width = _fit(spec, rows, x), np.eye(x.shape[1]), own.shape[1]
    if categorical:
        sizes = rows[by].cat.remove_unused_categories().value_counts(sort=False)
        places = {f"{by} = {level} (n = {n})": np.eye(width + 1)[k, 1:] for k, (level, n) in enumerate(sizes.items())}
    else:
        places = {f"{by} at {value:.3g}": np.array([value]) for value in rows[by].quantile([0.25, 0.5, 0.75])}
    effects, tests, binary = [], {}, _is_binary(spec, rows[Y])
    for k, name in enumerate(arms):
        crossed, prefix = unit[1 + arms.shape[1] + k * width :][:width], f"{name}: " * (arms.shape[1] > 1)
        tests[f"{prefix}interaction with {by} (n = {len(rows)})"] = joint_p(fit, crossed)
        effects += [
            effect(prefix + label, fit, unit[1 + k] + at @ crossed, spec.alpha, binary) for label, at in places.items()
        ]
    return {"effects": effects, "tests": tests, "notes": notes, "scale": "Odds ratio" if binary else "Difference"}


def _in_parts(parts: dict[str, Callable[[], Result]]) -> Result:
    """Several fits as one result. One that fails is said, and the others stand."""
    result: Result = {"effects": [], "tests": {}, "notes": [], "scale": "Difference"}
    for name, part in parts.items():
        try:
            with fits.guarded():
                found = part()
        except Problem as problem:
            found = {"effects": [], "tests": {}, "notes": [f"{name}: not done, because {problem}"]}
        result |= {"effects": result["effects"] + found["effects"], "tests": result["tests"] | found["tests"]}
        result["scale"] = found.get("scale", result["scale"])
        result["notes"] += found.get("notes", [])
    if not result["effects"]:
        raise Problem("; ".join(result["notes"]))
    return result


def subgroups(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    parts = {by: partial(_one_subgroup, study, spec, patients, outcome, by) for by in spec.subgroups}
    return _in_parts(dict(parts)) | {
        "n": len(patients),
        "n_missing": int(study.numbers(outcome)[patients.index].isna().sum()),
    }


def _trajectory(study: Study, spec: Analysis, patients: pd.DataFrame, readings: pd.DataFrame, prefix: str) -> Result:
    """Each visit has its own mean and its own treatment effects. Visits that lack an arm are left out."""
    frame = gather(study, spec, patients, None).dropna()
    rows = readings[readings.patient.isin(frame.index)]
    arms_seen = patients.arm[rows.patient].groupby(rows.hours.to_numpy()).nunique()
    hours = arms_seen.index[arms_seen == len(study.design._arms())]
    rows = rows[rows.hours.isin(hours)]
    if len(hours) < 2:
        raise Problem("fewer than two visits have patients in every arm")
    y, visit = rows.value.to_numpy(), (rows.hours.to_numpy()[:, None] == hours.to_numpy()).astype(float)
    arms, terms = treatments(study.design, patients.loc[rows.patient]), coded(frame.loc[rows.patient], spec.covariates)
    x, who = (
        matrix(y, *(arms[[name]].to_numpy() * visit for name in arms), visit[:, 1:], terms),
        rows.patient.to_numpy(),
    )
    fit = fits.mixed_linear(y, x, who) if spec.model == "repeated" else fits.gee(y, x, who, binary=False)
    effects, tests, later = [], {}, hours >= (hours[0] if spec.contrast_from is None else spec.contrast_from)
    for k, name in enumerate(arms):
        own, label = np.eye(x.shape[1])[1 + k * len(hours) :][: len(hours)], prefix + f"{name}: " * (arms.shape[1] > 1)
        effects += [effect(f"{label}hour {hour:g}", fit, row, spec.alpha) for hour, row in zip(hours, own, strict=True)]
        if later.any():
            span = f"hours {hours[later][0]:g} to {hours[-1]:g}"
            effects.append(effect(f"{label}mean of {span}", fit, own[later].mean(axis=0), spec.alpha))
            tests[f"{label}any difference over {span} (n = {len(set(who))})"] = joint_p(fit, own[later])
        tests[f"{label}the difference changes over time"] = joint_p(fit, np.diff(own, axis=0))
    left = [
        f"{prefix}visits that lack an arm are left out: hours "
        f"{', '.join(f'{x:g}' for x in arms_seen.index.difference(hours))}"
    ]
    return {"effects": effects, "tests": tests, "notes": left * (len(hours) < len(arms_seen))}


def repeated(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    """With ``death_patterns``, a pattern-mixture model: a fit for each range of days of death, and one for the rest."""
    readings = study.measure(outcome)
    readings = readings[readings.patient.isin(patients.index) & (readings.hours.isin(spec.hours) | (not spec.hours))]
    if readings.hours.nunique() > _MOST_CATEGORIES:
        raise Problem(f"there are {readings.hours.nunique()} different hours; list the visits under hours")
    readings = readings.assign(value=transformed(readings.value, spec.transform))
    edges = [0.0, *sorted(spec.death_patterns)]
    names = [f"Died after day {a:g}, by day {b:g}: " for a, b in pairwise(edges)] + [
        f"Alive at day {edges[-1]:g}: " * (len(edges) > 1)
    ]
    pattern = np.searchsorted(edges[1:], patients.died_after.fillna(np.inf))
    if spec.death_patterns and (patients.died & patients.died_after.isna()).any():
        raise Problem("the patterns need each death's day")
    parts = {
        name.rstrip(": ") or outcome: partial(_trajectory, study, spec, patients[pattern == k], readings, name)
        for k, name in enumerate(names)
    }
    return _in_parts(dict(parts)) | {
        "n": readings.patient.nunique(),
        "n_missing": len(patients) - readings.patient.nunique(),
    }
