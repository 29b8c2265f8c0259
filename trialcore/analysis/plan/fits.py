"""Regression fits on plain matrices. Each returns a `Fit`, or raises a `Problem` and gives no number at all."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tools.sm_exceptions import ConvergenceWarning, IterationLimitWarning

from trialcore.analysis.plan import clusters
from trialcore.analysis.plan.hazards import proportional_p
from trialcore.analysis.study import Problem
from trialcore.stats.arrays import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
NO_CONVERGENCE = "the fit did not converge"


class Fit(NamedTuple):
    estimates: Array
    covariance: Array
    df: Any  # of a t reference: one number, or one for each term; infinite for a normal
    checks: dict[str, float]
    residuals: Array | None = None
    by_cluster: bool = False  # whether the covariance is a sandwich over clusters
    df_of: Callable[[Array], Array] | None = None  # a mixed model's, for any contrasts of its terms


@contextmanager
def guarded() -> Iterator[None]:
    """A library's numerical failure becomes a `Problem`. Each fit judges its own convergence, not warnings."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            yield
        except (
            np.linalg.LinAlgError,
            ValueError,
            FloatingPointError,
            ConvergenceWarning,
            IterationLimitWarning,
        ) as error:
            raise Problem(f"{NO_CONVERGENCE} ({error})") from None


def _fit(estimates: Any, covariance: Any, df: Any, checks: dict[str, float], residuals: Array | None = None) -> Fit:
    covariance = np.asarray(covariance)
    if not (np.isfinite(estimates).all() and np.isfinite(covariance).all() and (np.diag(covariance) > 1e-24).all()):
        raise Problem(f"{NO_CONVERGENCE}, or left no variation from which to find a standard error")
    return Fit(np.asarray(estimates), covariance, df, checks, residuals)


def _residual_checks(residuals: Array, x: Array) -> dict[str, float]:
    spread = het_breuschpagan(residuals, sm.add_constant(x))[1]
    return {"Residual skewness": stats.skew(residuals), "Equal variance, Breusch-Pagan p": spread}


def linear(y: Array, x: Array, robust: bool = False) -> Fit:
    """``robust`` is the HC3 form of Huber and White's errors, which holds up in small samples."""
    plain = sm.OLS(y, x).fit()
    leverage = np.einsum("ij,jk,ik->i", x, plain.normalized_cov_params, x)
    if robust and leverage.max() > 1 - 1e-9:
        raise Problem("a category holds one patient, so robust errors do not exist")
    cook = plain.resid**2 * leverage / (1 - leverage) ** 2 / (x.shape[1] * plain.scale)
    checks = _residual_checks(plain.resid, x) | {"Largest Cook's distance": cook[leverage < 1 - 1e-9].max()}
    return _fit(plain.params, plain.cov_HC3 if robust else plain.cov_params(), plain.df_resid, checks, plain.resid)


def _refuse_separation(y: Array, x: Array) -> None:
    """The estimate is infinite just when some direction puts no patient on the wrong side: a linear program."""
    if not np.isin(y, (0, 1)).all():
        raise Problem("the outcome is not yes or no")
    signed = (2 * y - 1)[:, None] * x / np.abs(x).max(axis=0)
    best = optimize.linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(y)), bounds=(-1, 1))
    if -best.fun > 1e-6:
        raise Problem(
            "separation: treatment and the covariates predict some outcomes perfectly, so an odds ratio is infinite"
        )


def logistic(y: Array, x: Array, robust: bool = False) -> Fit:
    _refuse_separation(y, x)
    result = sm.GLM(y, x, sm.families.Binomial()).fit(cov_type="HC0" if robust else "nonrobust", tol=1e-12)
    if not result.converged:
        raise Problem(NO_CONVERGENCE)
    checks = {"Events": y.sum(), "Largest Pearson residual": np.abs(result.resid_pearson).max()}
    return _fit(result.params, result.cov_params(), np.inf, checks)


def cox(time: Array, event: Array, x: Array, treatments: int = 1) -> Fit:
    """With Efron's handling of ties. ``x`` has no intercept, and starts with the ``treatments`` terms."""
    if not np.isin(event, (0, 1)).all() or not event.any() or (time < 0).any():
        raise Problem("it needs times that are not negative, and a yes/no event that someone had")
    model, sd = sm.PHReg(time, (x - x.mean(axis=0)) / x.std(axis=0), event, ties="efron"), x.std(axis=0)
    result = model.fit()
    if np.abs(model.score(result.params)).max() > 1e-4 or not (result.bse < 50).all():
        raise Problem(f"{NO_CONVERGENCE}: a group may have no event, so that a hazard ratio is infinite")
    proportional = proportional_p(time, event, model.exog, result.params, treatments)
    checks = {"Events": event.sum(), "Proportional hazards of treatment, Grambsch-Therneau p": proportional}
    return _fit(result.params / sd, result.cov_params() / np.outer(sd, sd), np.inf, checks)


def _codes(groups: Array, least: int = 2) -> Array:
    codes = np.unique(groups, return_inverse=True)[1]
    if codes.max() + 1 < least:
        raise Problem("there is only one site" if not codes.max() else f"it needs at least {least} sites")
    if codes.max() + 1 == len(codes):
        raise Problem("no two rows share a site or a patient, so a random effect cannot be told from the residual")
    return codes


def _reml(y: Array, x: Array, groups: Array, random: Array | None = None) -> Any:
    """Powell's method needs no gradient, and so copes when a variance is zero."""
    result = sm.MixedLM(y, x, groups, random).fit(method="powell", xtol=1e-6, ftol=1e-11, maxiter=200)
    if not result.converged or not np.isfinite(result.llf):
        raise Problem(NO_CONVERGENCE)
    return result


def mixed_linear(y: Array, x: Array, groups: Array, robust: bool = False) -> Fit:
    """A random intercept, by REML. Errors are by generalized least squares or, if ``robust``, a sandwich."""
    codes = _codes(groups)
    result = _reml(y, x, codes)
    between, within = float(result.cov_re[0, 0]), result.scale
    correlation = between / (between + within)
    white = clusters.whitened(np.c_[y, x], codes, correlation) / np.sqrt(between + within)
    covariance = np.linalg.inv(white[:, 1:].T @ white[:, 1:])
    estimates = covariance @ white[:, 1:].T @ white[:, 0]
    residuals = y - x @ estimates
    checks = {
        "SD of the random effect": np.sqrt(between),
        "Residual SD": np.sqrt(within),
        **_residual_checks(residuals, x),
    }
    if not robust:
        df_of = clusters.satterthwaite(x, codes, between, within)
        return _fit(estimates, covariance, df_of(np.eye(x.shape[1])), checks, residuals)._replace(df_of=df_of)
    covariance, df = clusters.sandwich(x, residuals, codes, correlation)
    return _fit(estimates, covariance, df, checks, residuals)._replace(by_cluster=True)


def mixed_logistic(y: Array, x: Array, groups: Array) -> Fit:
    """A random intercept, by maximum likelihood with adaptive Gauss-Hermite quadrature, which statsmodels lacks."""
    codes, start = _codes(groups), logistic(y, x)
    root = np.linalg.cholesky(start.covariance)  # searching in these units keeps the problem well scaled

    def deviance(parameters: Array) -> float:
        base, sd, mode = x @ (start.estimates + root @ parameters[:-1]), parameters[-1], np.zeros(codes.max() + 1)
        for _ in range(50):
            p = special.expit(base + sd * mode[codes])
            curvature = 1 + sd**2 * np.bincount(codes, p * (1 - p))
            step = (sd * np.bincount(codes, y - p) - mode) / curvature
            mode += np.clip(step, -0.5, 0.5)
            if np.abs(step).max() < 1e-9:
                break
        points = mode + _NODES[:, None] / np.sqrt(curvature)
        logs = np.array([np.bincount(codes, special.log_expit((2 * y - 1) * (base + sd * u[codes]))) for u in points])
        logs += (_NODES[:, None] ** 2 - points**2 - np.log(curvature)) / 2
        return -float(special.logsumexp(logs, axis=0, b=_WEIGHTS[:, None]).sum())

    best = optimize.minimize(deviance, np.r_[np.zeros(x.shape[1]), 0.5], method="BFGS", jac="3-point")
    if np.abs(best.jac).max() > 1e-3:
        raise Problem(NO_CONVERGENCE)
    covariance = np.linalg.inv(approx_hess(best.x, deviance))[:-1, :-1]
    checks = {"Events": y.sum(), "SD of the random effect": abs(best.x[-1])}
    # The degrees of freedom are those of the linear model that approximates this one on the scale of log odds.
    df_of = clusters.satterthwaite(x, codes, best.x[-1] ** 2, 1 / y.var())
    fit = _fit(start.estimates + root @ best.x[:-1], root @ covariance @ root.T, df_of(np.eye(x.shape[1])), checks)
    return fit._replace(df_of=df_of)


def gee(y: Array, x: Array, groups: Array, binary: bool) -> Fit:
    """Exchangeable working correlation, with sandwich errors."""
    codes = _codes(groups)
    if binary:
        _refuse_separation(y, x)
    family = sm.families.Binomial() if binary else sm.families.Gaussian()
    structure = sm.cov_struct.Exchangeable()
    result = sm.GEE(y, x, codes, family=family, cov_struct=structure).fit(maxiter=200)
    correlation = float(structure.dep_params)
    if result is None or not result.converged or not -1 / (np.bincount(codes).max() - 1) < correlation < 1:
        # Few sites that hardly differ can give a correlation that no matrix has. A sandwich is valid under any.
        result, correlation = sm.GLM(y, x, family).fit(), 0.0
    means = np.asarray(result.fittedvalues)
    sd = np.sqrt(family.variance(means))  # with the canonical link, a mean's slope is its variance
    covariance, df = clusters.sandwich(x * sd[:, None], (y - means) / sd, codes, correlation)
    checks = {"Clusters": codes.max() + 1, "Working correlation": correlation}
    return _fit(result.params, covariance, df, checks)._replace(by_cluster=True)


def random_slope(y: Array, x: Array, groups: Array, column: int) -> tuple[float, float, dict[Any, tuple[float, float]]]:
    """Whether a term's effect varies by group: the REML likelihood ratio and its p-value against the equal mixture of
    chi-squares on 1 and 2 degrees of freedom; and each group's predicted effect with its standard error.
    """
    _codes(groups, 3)
    plain, varying = _reml(y, x, groups), _reml(y, x, groups, x[:, [0, column]])
    ratio = 2 * (varying.llf - plain.llf)
    if ratio < -0.01:  # the larger model contains the smaller
        raise Problem(NO_CONVERGENCE)
    ratio = max(ratio, 0.0)
    p = float(stats.chi2.sf(ratio, 1) + stats.chi2.sf(ratio, 2)) / 2
    between, effects = np.asarray(varying.cov_re), {}
    for group in np.unique(groups):  # by hand, since statsmodels refuses a singular covariance
        rows = groups == group
        z = x[rows][:, [0, column]]
        gain = np.linalg.solve(between @ z.T @ z + varying.scale * np.eye(2), between)
        shift = gain @ z.T @ (y[rows] - x[rows] @ varying.fe_params)
        effects[group] = (
            varying.fe_params[column] + shift[1],
            float(np.sqrt(varying.scale * gain[1, 1] + varying.bse_fe[column] ** 2)),
        )
    return ratio, p, effects


def pooled(fits: Sequence[Fit]) -> Fit:
    """Rubin's rules, with Barnard and Rubin's degrees of freedom."""
    m, estimates = len(fits), np.array([fit.estimates for fit in fits])
    complete = np.clip(np.mean([fit.df for fit in fits], axis=0), 1e-6, 1e12)
    between = (1 + 1 / m) * np.atleast_2d(np.cov(estimates.T))
    total = np.mean([fit.covariance for fit in fits], axis=0) + between
    lost = np.maximum(np.diag(between) / np.diag(total), 1e-4)
    df = 1 / (lost**2 / (m - 1) + (complete + 3) / ((complete + 1) * complete * (1 - lost)))
    checks = {"Imputations": m, "Largest share of variance from imputing": lost.max()}
    return Fit(estimates.mean(axis=0), total, df, checks, by_cluster=fits[0].by_cluster)
