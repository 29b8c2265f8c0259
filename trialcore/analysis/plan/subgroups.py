"""Treatment effects within subgroups, and tests of their interaction with treatment."""

from functools import partial

import numpy as np
import pandas as pd

from trialcore.analysis.plan.survival import is_censored
from trialcore.analysis.plan.terms import (
    EVENT,
    Result,
    Y,
    coded,
    comparison_prefix,
    effect,
    fit_model,
    gather,
    in_parts,
    is_binary,
    joint_p,
    matrix,
)
from trialcore.analysis.study import Problem, Study, is_categorical
from trialcore.designs.analysis_plan import Analysis


def _one_subgroup(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str, by: str) -> Result:
    rows, notes = gather(study, spec, patients, study.numbers(outcome), by).dropna(), []
    if censored := is_censored(study, outcome):
        rows[EVENT], spec = study.numbers("event"), spec.model_copy(update={"model": "cox"})
    if rows[by].isin([0, 1]).all() and not is_categorical(rows[by]):
        rows[by] = pd.Categorical.from_codes(rows[by].astype(int), ["no", "yes"])
    if categorical := is_categorical(rows[by]):
        present = pd.crosstab(rows[by], patients.arm[rows.index]).reindex(rows[by].cat.categories, fill_value=0)
        empty = present.index[(present == 0).any(axis=1)]
        notes = [f"'{by}' = {level} has no patient in some arm, and is left out" for level in empty]
        rows = rows[~rows[by].isin(empty)]
        if rows[by].nunique() < 2:
            raise Problem("; ".join([*notes, "fewer than two subgroups remain"]))
    arms, own = study.treatments(patients.loc[rows.index]), coded(rows, [by]).to_numpy()
    others = coded(rows, [name for name in spec.covariates if name != by])
    x = matrix(rows[Y].to_numpy(), arms, *(arms[[name]].to_numpy() * own for name in arms), own, others)
    fit, unit, width = fit_model(spec, rows, x, arms.shape[1]), np.eye(x.shape[1]), own.shape[1]
    if categorical:
        sizes = rows[by].cat.remove_unused_categories().value_counts(sort=False)
        places = {f"{by} = {level} (n = {n})": np.eye(width + 1)[k, 1:] for k, (level, n) in enumerate(sizes.items())}
    else:
        places = {f"{by} at {value:.3g}": np.array([value]) for value in rows[by].quantile([0.25, 0.5, 0.75])}
    effects, tests, ratio = [], {}, censored or is_binary(spec, rows[Y])
    for k, name in enumerate(arms):
        crossed, prefix = unit[1 + arms.shape[1] + k * width :][:width], comparison_prefix(study, name)
        tests[f"{prefix}interaction with {by} (n = {len(rows)})"] = joint_p(fit, crossed)
        effects += [
            effect(prefix + label, fit, unit[1 + k] + at @ crossed, spec.alpha, ratio) for label, at in places.items()
        ]
    scale = "Hazard ratio" if censored else "Odds ratio" if ratio else "Difference"
    return {"effects": effects, "tests": tests, "notes": notes, "scale": scale}


def subgroups(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    parts = {by: partial(_one_subgroup, study, spec, patients, outcome, by) for by in spec.subgroups}
    return in_parts(parts) | {"used": study.numbers(outcome)[patients.index].dropna().index}
