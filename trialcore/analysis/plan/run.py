"""Running the analyses that a design's plan lists."""

from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.plan import survival
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis
from trialcore.errors import InputError, extra

DESCRIPTIONS = ("table", "box", "kaplan_meier")  # drawn by the report


def _fit(study: Study, spec: Analysis, patients: pd.DataFrame, outcome: str) -> dict[str, Any]:
    """A model's result, with the rows that it ``used`` and any ``residuals``."""
    if patients.arm.nunique() < len(study.arms):
        raise Problem("an arm has no patient in this population")
    if spec.model in ("rank", "factorial_interaction"):
        from trialcore.analysis.plan import ranks  # late, like the rest, so that an interim does not wait for it

        return (ranks.rank if spec.model == "rank" else ranks.factorial_interaction)(study, spec, patients, outcome)
    try:
        extra("statsmodels", "analysis", "this model")
    except InputError as error:
        raise Problem(str(error)) from None
    from trialcore.analysis.plan import fits, regression, repeated, subgroups

    special = {"site_interaction": regression.site_interaction, "subgroups": subgroups.subgroups}
    special |= dict.fromkeys(("repeated", "repeated_gee"), repeated.repeated)
    with fits.guarded():
        return special.get(spec.model, regression.regression)(study, spec, patients, outcome)


def _run(study: Study, spec: Analysis, outcome: str) -> dict[str, Any]:
    """One fit of all the arms or, if they did not all run together, a fit of each with its concurrent controls."""
    if survival.is_censored(study, outcome) and spec.model not in ("cox", "subgroups"):
        raise Problem(f"it is censored, and the model {spec.model} cannot allow for that; use cox or subgroups")
    result: dict[str, Any] = {"effects": [], "checks": {}}
    eligible = used = pd.Index([], dtype=int)
    residuals, problems = [], {}
    for name, own in study.comparisons().items():
        prefix = f"{name}: " if name else ""
        try:
            patients = own.patients_of(spec)
            found = _fit(own, spec, patients, outcome)
        except Problem as problem:
            problems[prefix] = str(problem)
            continue
        eligible, used = eligible.union(patients.index), used.union(found["used"])
        residuals += list(found.get("residuals", ()))
        _add(result, found, prefix)
    if used.empty:
        alike = len(set(problems.values())) == 1
        raise Problem("; ".join(set(problems.values()) if alike else map("".join, problems.items())))
    for prefix, problem_text in problems.items():
        result.setdefault("notes", []).append(f"{prefix}not done, because {problem_text}")
    if residuals:  # centiles, so that no patient's own value is kept
        result["residual_centiles"] = np.percentile(residuals / np.std(residuals), range(2, 100, 2)).tolist()
    return result | {"n": len(used), "n_missing": len(eligible) - len(used)}


def _add(result: dict[str, Any], found: dict[str, Any], prefix: str) -> None:
    """Effects and tests name their comparison already. Checks and notes take the ``prefix``."""
    result["scale"] = found["scale"]
    if prefix:
        found["effects"] = [effect | {"n": len(found["used"])} for effect in found["effects"]]
    result["effects"] += found["effects"]
    result["checks"] |= {prefix + name: float(x) for name, x in found.get("checks", {}).items() if np.isfinite(x)}
    if "tests" in found:
        result.setdefault("tests", {}).update(found["tests"])
    if "notes" in found:
        result.setdefault("notes", []).extend(prefix + note for note in found["notes"])


def _note_undrawn_curves(study: Study, spec: Analysis) -> None:
    """The report draws the curves. A script that reads only the result must also learn that one cannot be drawn."""
    for outcome in spec.outcomes:
        try:
            survival.time_and_event(study, study.patients_of(spec), outcome, spec.event, better=spec.better)
        except Problem as problem:
            study.notes.append(f"{spec.name}: no curve of {outcome} is drawn, because {problem}.")


def run_plan(study: Study) -> list[dict[str, Any]]:
    """An entry for each outcome of each model. One that cannot be done has a ``problem`` and no number.

    If the arms did not all run together, a description has an entry too, which tells the report who is ``concurrent``.
    """
    results = []
    for number, spec in enumerate(study.plan.analyses):
        entry = {"analysis": number, "name": spec.name, "model": spec.model, "population": spec.population}
        if spec.model == "kaplan_meier":
            _note_undrawn_curves(study, spec)
        if spec.model in DESCRIPTIONS:
            if study.concurrent:
                drawn: dict[str, Any] = {"outcome": ", ".join(spec.outcomes), "problem": None, "effects": []}
                results.append(entry | drawn | {"concurrent": study.concurrent_places()})
            continue
        for outcome in spec.outcomes:
            try:
                found = {"problem": None, **_run(study, spec, outcome)}
            except Problem as problem:
                found = {"problem": str(problem), "effects": []}
            results.append(entry | {"outcome": outcome} | found)
    return results
