"""What the plan's regression models share: from named variables to a matrix, and from a fit to effects."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from trialcore.analysis.plan import clusters, fits
from trialcore.analysis.plan.fits import Fit
from trialcore.analysis.study import Problem, Study, is_categorical
from trialcore.designs.analysis_plan import Analysis
from trialcore.stats.arrays import Array

Result = dict[str, Any]
MOST_CATEGORIES = 60
Y, EVENT, SITE = "\ty", "\tevent", "\tsite"  # no name in a design file can hold a tab


def _df(fit: Fit, rows: Array) -> float:
    """For one or more contrasts: the fewest degrees of freedom of their independent parts, or else of their terms."""
    if fit.df_of:
        return float(fit.df_of(np.linalg.eigh(rows @ fit.covariance @ rows.T).eigenvectors.T @ rows).min())
    involved = np.abs(rows).sum(axis=0) > 0
    df = float(np.min(np.broadcast_to(fit.df, involved.shape)[involved]))
    if fit.by_cluster and df < clusters.FEWEST_DF - 1e-6:
        raise Problem(
            f"the clusters are too few for robust errors, which would have {df:.1f} degrees of freedom and need "
            f"{clusters.FEWEST_DF}; use mixed or repeated without robust, or make the site a covariate"
        )
    return df


def effect(label: str, fit: Fit, weights: Array, alpha: float, ratio: bool = False) -> dict[str, Any]:
    """A linear combination of a fit's terms. A ratio's standard error stays on the log scale."""
    value, se = float(weights @ fit.estimates), float(np.sqrt(weights @ fit.covariance @ weights))
    df = _df(fit, weights[None])
    half, back = stats.t.isf(alpha / 2, df) * se, np.exp if ratio else float
    ends = {"estimate": float(back(value)), "low": float(back(value - half)), "high": float(back(value + half))}
    return {"term": label, **ends, "se": se, "p_value": float(2 * stats.t.sf(abs(value / se), df))}


def joint_p(fit: Fit, rows: Array) -> float:
    """Wald's test that several combinations are all zero; an F test where the fit has degrees of freedom."""
    values, count, df = rows @ fit.estimates, len(rows), _df(fit, rows)
    if fit.by_cluster and df <= count:
        raise Problem(f"the clusters are too few for a robust test of {count} differences at once")
    statistic = float(values @ np.linalg.solve(rows @ fit.covariance @ rows.T, values))
    if np.isinf(df):
        return float(stats.chi2.sf(statistic, count))
    if fit.by_cluster:  # the whole covariance is estimated, and not one variance, so it is Hotelling's T²
        return float(stats.f.sf(statistic * (df - count + 1) / (df * count), count, df - count + 1))
    return float(stats.f.sf(statistic / count, count, df))


def comparison_prefix(study: Study, name: str) -> str:
    """A comparison is named only in a trial that has several."""
    return f"{name}: " if len(study.layout.contrasts) > 1 else ""


def transformed(values: pd.Series, how: str | None) -> pd.Series:
    if how == "log" and (values <= 0).any():
        raise Problem(f"{(values <= 0).sum()} values are zero or negative, and have no logarithm")
    return {"log": np.log, "square": np.square, "rank": pd.Series.rank}[how](values) if how else values


def gather(study: Study, spec: Analysis, patients: pd.DataFrame, y: pd.Series | None, *more: str) -> pd.DataFrame:
    """The outcome, the site if the model has one, and the named variables, for these patients."""
    columns = {name: study.variable(name) for name in (*spec.covariates, *more)}
    if y is not None:
        columns[Y] = transformed(y[patients.index], spec.transform)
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
            if values.nunique() > MOST_CATEGORIES:
                raise Problem(f"'{name}' has {values.nunique()} categories; at most {MOST_CATEGORIES} can be fitted")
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


def is_binary(spec: Analysis, y: Any) -> bool:
    return spec.model == "logistic" or (spec.model in ("mixed", "gee", "subgroups") and bool(np.isin(y, (0, 1)).all()))


def fit_model(spec: Analysis, rows: pd.DataFrame, x: Array, treatments: int) -> Fit:
    y = rows[Y].to_numpy()
    site = rows[SITE].cat.codes.to_numpy() if SITE in rows else np.zeros(len(y))
    if spec.model == "cox":
        fit = fits.cox(y, rows[EVENT].to_numpy(), x[:, 1:], treatments)
        return fit._replace(
            estimates=np.r_[0, fit.estimates],
            covariance=np.pad(fit.covariance, (1, 0)) + np.diag(np.arange(x.shape[1]) == 0),
        )
    if spec.model == "gee":
        return fits.gee(y, x, site, is_binary(spec, y))
    if SITE not in rows:
        return (fits.logistic if is_binary(spec, y) else fits.linear)(y, x, spec.robust)
    if not is_binary(spec, y):
        return fits.mixed_linear(y, x, site, spec.robust)
    if spec.robust:
        raise Problem("a mixed logistic model has no robust errors here; use the model gee")
    return fits.mixed_logistic(y, x, site)


def in_parts(parts: Mapping[str, Callable[[], Result]]) -> Result:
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
