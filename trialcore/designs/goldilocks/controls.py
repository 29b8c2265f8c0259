"""What the workbench moves in a Goldilocks design."""

from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.controls import Slider
from trialcore.designs.goldilocks.spec import Goldilocks, early_looks, featured
from trialcore.designs.loading import load_design
from trialcore.sections import Changes

_LEAD = "scenarios.featured.0"


def sliders(design: Goldilocks) -> dict[str, list[Slider]]:
    lead, limits = featured(design)[0], design.thresholds
    of_scenario = [
        Slider(
            "mortality_effect",
            "Mortality reduction",
            lead.mortality_effect,
            -0.1,
            0.25,
            0.005,
            f"{_LEAD}.mortality_effect",
        ),
        Slider(
            "survivor_effect", "Days gained by survivors", lead.survivor_effect, -1, 3, 0.1, f"{_LEAD}.survivor_effect"
        ),
        Slider("assumptions.control_mortality", "Control mortality", lead.control_mortality, 0.01, 0.8, 0.01),
        Slider("assumptions.accrual_per_month", "Patients a month", lead.accrual_per_month, 5, 300, 5.0),
    ]
    rules = [
        Slider("max_n", "Maximum size", design.max_n, 100, min(2 * design.max_n, MAX_PATIENTS), 50),
        Slider("alpha.primary", "Alpha, free days", design.alpha.primary, 0.001, 0.05, 0.001),
        Slider("alpha.mortality", "Alpha, mortality", design.alpha.mortality, 0.001, 0.05, 0.001),
        Slider("thresholds.futility", "Futility", limits.futility, 0, 0.45, 0.01),
        Slider("thresholds.success", "Expected success", limits.success, 0.5, 1, 0.01),
        Slider("thresholds.mortality_success", "The same, on mortality", limits.mortality_success, 0.5, 1, 0.01),
    ]
    if design.looks and limits.bypass is not None:
        rules.append(Slider("thresholds.bypass", "Bypass", limits.bypass or 0, 0, 1, 0.01))
    if early := design.early_mortality:
        rules.append(Slider("early_mortality.success", "Early mortality stop", early.success, 0.5, 1, 0.01))
    return {"Scenario": of_scenario, "Rules": rules}


def moved(design: Goldilocks, values: dict[str, Any]) -> Design:
    """Looks and scenarios that the sliders make impossible are dropped, of which the widgets warn."""
    effects = {key: values.pop(key) for key in ("mortality_effect", "survivor_effect")}
    max_n, control = values["max_n"], values["assumptions.control_mortality"]
    values["looks"] = [n for n in design.looks if n < max_n]
    if early := [n for n in early_looks(design) if n < max_n]:
        values["early_mortality.looks"] = early
    else:
        values["early_mortality"] = None
    values["scenarios.mortality_effects"] = [q for q in design.scenarios.mortality_effects if q <= control] or [0]
    others = [each.model_dump() for each in design.scenarios.featured[1:] if each.mortality_effect <= control]
    values["scenarios.featured"] = [effects, *others]
    return load_design(design, values)


def scenario(design: Goldilocks) -> Changes:
    return design.scenarios.featured[0].model_dump()
