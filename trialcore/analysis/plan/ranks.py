"""The plan's rank tests, and a factorial design's interaction. Neither needs statsmodels."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from trialcore.analysis.comparison import compare_arrays
from trialcore.analysis.questions.by_factor import ByFactor
from trialcore.analysis.questions.scoring import endpoint_order
from trialcore.analysis.study import POSITION, Problem, Study
from trialcore.designs.analysis_plan import Analysis
from trialcore.designs.describing import monitoring_plan
from trialcore.designs.monitoring_plan import ProspectPlan
from trialcore.engine.rules.prospect import model
from trialcore.errors import InputError
from trialcore.patients.status import KNOWN
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import chain_mean

_DRAWS = 40_000


def _index(label: str, alpha: float, treated: Any, values: Any, stratum: Any = None) -> dict[str, Any]:
    try:
        found = compare_arrays(np.asarray(treated, bool), np.asarray(values, float)[:, None], stratum, level=1 - alpha)
    except InputError as error:
        raise Problem(str(error)) from None
    return {
        "term": label,
        "estimate": found.probabilistic_index,
        "low": found.ci[0],
        "high": found.ci[1],
        "se": None,
        "p_value": found.p_value,
    }


def rank(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> dict[str, Any]:
    """Stratified as the primary test is. The primary outcome's levels keep their order, from worst to best."""
    values = study.numbers(POSITION if study.is_ordinal(outcome) else outcome)[patients.index].dropna()
    rows = patients.loc[values.index]
    arms = study.treatments(rows)
    factorial = bool(study.layout.factors)
    strata = arms.to_numpy()[:, ::-1].T if factorial else [rows.stratum.to_numpy()] * arms.shape[1]
    if rows.empty:
        raise Problem("no patient has this outcome")
    effects = []
    for name, layer in zip(arms, strata, strict=True):
        used = ((arms[name] == 1) | (rows.arm == 0) | factorial).to_numpy()
        effects.append(_index(name, spec.alpha, arms[name][used], values[used], layer[used]))
    return {"effects": effects, "scale": "Probabilistic index", "used": rows.index}


def factorial_interaction(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> dict[str, Any]:
    """The interaction of the design's own model; and, if its credible interval excludes 1, the four arms compared."""
    plan = monitoring_plan(study.design)
    if not isinstance(plan.rule, ProspectPlan) or outcome != "free_days":
        raise Problem("this model is for the outcome free_days of a factorial design")
    patients = patients[patients.status == KNOWN]
    questions = ByFactor(plan, plan.rule)
    scale = questions.resolution(patients).scale
    inputs = scale, plan.rule.rule.method.priors, questions.model_data(patients, scale)
    rates = model.sample(stream(np.uint64(plan.seed), 0, ANALYSIS), *inputs, model.laplace(*inputs), _DRAWS).rate
    ratio = rates[:, 0] * rates[:, 3] / (rates[:, 1] * rates[:, 2])
    low, middle, high = map(float, np.quantile(ratio, [spec.alpha / 2, 0.5, 1 - spec.alpha / 2]))
    above = chain_mean(ratio > 1)
    result: dict[str, Any] = {
        "effects": [
            {
                "term": "Interaction (posterior median)",
                "estimate": middle,
                "low": low,
                "high": high,
                "se": None,
                "p_value": None,
            }
        ],
        "scale": "Rate ratio",
        "checks": {"Posterior probability above 1": above.estimate, "Its Monte Carlo error": above.se},
        "used": patients.index,
    }
    if not low < 1 < high:
        order, names = endpoint_order(plan.endpoint, patients), plan.arms
        result["tests"] = {
            "All four arms, Kruskal-Wallis": float(
                stats.kruskal(*(order[patients.arm == arm] for arm in range(4))).pvalue
            )
        }
        for a, b in combinations(range(4), 2):
            pair = patients.arm.isin([a, b]).to_numpy()
            result["effects"].append(
                _index(
                    f"Probabilistic index, {names[b]} against {names[a]}",
                    spec.alpha,
                    patients.arm[pair] == b,
                    order[pair],
                )
            )
    return result
