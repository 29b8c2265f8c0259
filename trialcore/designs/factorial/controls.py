"""What the workbench moves in a factorial design."""

from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.controls import Slider
from trialcore.designs.factorial.spec import Factorial, arms, lead
from trialcore.designs.loading import load_design
from trialcore.sections import Changes


def sliders(design: Factorial) -> dict[str, list[Slider]]:
    first, limits = lead(design), design.thresholds
    of_scenario = [
        *(
            Slider(str(arm), f"Days gained, {name}", first.effects[arm], -2, 6, 0.25, "scenarios.effects.0")
            for arm, name in enumerate(arms(design))
        ),
        Slider("assumptions.mortality", "Mortality with no effect", first.mortality, 0, 0.6, 0.01),
        Slider("assumptions.accrual_per_month", "Patients a month", first.accrual_per_month, 2, 100, 0.5),
    ]
    rules = [
        Slider("max_n", "Maximum size", design.max_n, 100, min(2 * design.max_n, MAX_PATIENTS), 50),
        Slider("alpha.primary", "Alpha of each test", design.alpha.primary, 0.001, 0.05, 0.001),
        Slider("thresholds.success", "Drop a level", limits.success, 0.5, 1, 0.01),
        Slider("thresholds.futility", "Futility", limits.futility, 0, 0.45, 0.01),
        Slider("allocation.floor", "Allocation floor", design.allocation.floor, 0, 0.2, 0.01),
    ]
    return {"Scenario": of_scenario, "Rules": rules}


def moved(design: Factorial, values: dict[str, Any]) -> Design:
    values["scenarios.effects"] = [[values.pop(str(arm)) for arm in range(4)], *design.scenarios.effects[1:]]
    values["looks"] = [n for n in design.looks if n < values["max_n"]]
    return load_design(design, values)


def scenario(design: Factorial) -> Changes:
    return {"effects": design.scenarios.effects[0]}
