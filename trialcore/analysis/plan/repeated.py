"""Treatment effects on a measure that is taken at several visits."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from trialcore.analysis.plan import fits
from trialcore.analysis.plan.terms import (
    MOST_CATEGORIES,
    Result,
    coded,
    comparison_prefix,
    effect,
    gather,
    in_parts,
    joint_p,
    matrix,
    transformed,
)
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis


def _trajectory(study: Study, spec: Analysis, patients: pd.DataFrame, readings: pd.DataFrame, prefix: str) -> Result:
    """Each visit has its own mean and its own treatment effects. Visits that lack an arm are left out."""
    frame = gather(study, spec, patients, None).dropna()
    rows = readings[readings.patient.isin(frame.index)]
    arms_seen = patients.arm[rows.patient].groupby(rows.hours.to_numpy()).nunique()
    hours = arms_seen.index[arms_seen == len(study.arms)]
    rows = rows[rows.hours.isin(hours)]
    if len(hours) < 2:
        raise Problem("fewer than two visits have patients in every arm")
    y, visit = rows.value.to_numpy(), (rows.hours.to_numpy()[:, None] == hours.to_numpy()).astype(float)
    arms, terms = study.treatments(patients.loc[rows.patient]), coded(frame.loc[rows.patient], spec.covariates)
    x, who = (
        matrix(y, *(arms[[name]].to_numpy() * visit for name in arms), visit[:, 1:], terms),
        rows.patient.to_numpy(),
    )
    fit = fits.mixed_linear(y, x, who) if spec.model == "repeated" else fits.gee(y, x, who, binary=False)
    effects, tests, later = [], {}, hours >= (hours[0] if spec.contrast_from is None else spec.contrast_from)
    for k, name in enumerate(arms):
        own, label = np.eye(x.shape[1])[1 + k * len(hours) :][: len(hours)], prefix + comparison_prefix(study, name)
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
    return {"effects": effects, "tests": tests, "notes": left if len(hours) < len(arms_seen) else []}


def repeated(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> Result:
    """With ``death_patterns``, a pattern-mixture model: a fit for each range of days of death, and one for the rest."""
    readings = study.measure(outcome)
    readings = readings[readings.patient.isin(patients.index) & (readings.hours.isin(spec.hours) | (not spec.hours))]
    if readings.hours.nunique() > MOST_CATEGORIES:
        raise Problem(f"there are {readings.hours.nunique()} different hours; list the visits under hours")
    readings = readings.assign(value=transformed(readings.value, spec.transform))
    edges = [0.0, *sorted(spec.death_patterns)]
    names = [f"Died after day {a:g}, by day {b:g}: " for a, b in pairwise(edges)]
    names.append(f"Alive at day {edges[-1]:g}: " if names else "")
    pattern = np.zeros(len(patients), int)
    if spec.death_patterns:
        died, after = (each[patients.index] for each in study.deaths())
        if np.isnan(died).all() or ((died == 1) & np.isnan(after)).any():
            raise Problem("the patterns need each death's day")
        pattern = np.searchsorted(edges[1:], np.nan_to_num(after, nan=np.inf))
    parts = {
        name.rstrip(": ") or outcome: partial(_trajectory, study, spec, patients[pattern == k], readings, name)
        for k, name in enumerate(names)
    }
    return in_parts(parts) | {"used": pd.Index(readings.patient.unique())}
