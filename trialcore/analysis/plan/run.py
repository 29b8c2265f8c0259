"""Running the analyses that a design's plan lists."""

from typing import Any

import numpy as np

from trialcore.analysis.plan import survival
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis
from trialcore.errors import InputError, extra

DESCRIPTIONS = ("table", "box", "kaplan_meier")  # drawn by the report


def _run(study: Study, spec: Analysis, outcome: str) -> dict[str, Any]:
    patients = survival.patients_of(study, spec, outcome)
    if patients.arm.nunique() < len(study.design._arms()):
        raise Problem("an arm has no patient in this population")
    if survival.is_censored(study, outcome) and spec.model not in ("cox", "subgroups"):
        raise Problem(f"it is censored, and the model {spec.model} cannot allow for that; use cox or subgroups")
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


def _note_undrawn_curves(study: Study, spec: Analysis) -> None:
    """The report draws the curves. A script that reads only the result must also learn that one cannot be drawn."""
    for outcome in spec.outcomes:
        try:
            survival.time_and_event(study, survival.patients_of(study, spec, outcome), outcome, spec.event)
        except Problem as problem:
            study.notes.append(f"{spec.name}: no curve of {outcome} is drawn, because {problem}.")


def run_plan(study: Study) -> list[dict[str, Any]]:
    """An entry for each outcome of each model. One that cannot be done has a ``problem`` and no number."""
    results = []
    for number, spec in enumerate(study.plan.analyses):
        if spec.model == "kaplan_meier":
            _note_undrawn_curves(study, spec)
        for outcome in spec.outcomes if spec.model not in DESCRIPTIONS else ():
            entry = {
                "analysis": number,
                "name": spec.name,
                "model": spec.model,
                "population": spec.population,
                "outcome": outcome,
            }
            try:
                found = _run(study, spec, outcome)
                checks = {name: float(value) for name, value in found.get("checks", {}).items() if np.isfinite(value)}
                results.append({**entry, "problem": None, **found, "checks": checks})
            except Problem as problem:
                results.append({**entry, "problem": str(problem), "effects": []})
    return results
