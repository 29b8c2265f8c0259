"""What the workbench moves in a group-sequential design."""

from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.controls import Slider
from trialcore.designs.loading import load_design
from trialcore.designs.sequential.spec import Sequential
from trialcore.sections import Changes


def sliders(design: Sequential) -> dict[str, list[Slider]]:
    effect, assumed = design.scenarios.effect, design.assumptions
    of_scenario = [
        Slider("scenarios.effect.mortality_effect", "Mortality reduction", effect.mortality_effect, -0.1, 0.2, 0.01),
        Slider("scenarios.effect.zero_effect", "Fewer with no free day", effect.zero_effect, -0.1, 0.2, 0.01),
        Slider("scenarios.effect.survivor_effect", "Days gained by the rest", effect.survivor_effect, -3, 6, 0.1),
        Slider("assumptions.control.mortality", "Control mortality", assumed.control.mortality, 0, 0.7, 0.01),
        Slider("assumptions.crossover", "Crossover", assumed.crossover, 0, 0.4, 0.01),
        Slider("assumptions.accrual_per_month", "Patients a month", assumed.accrual_per_month, 1, 100, 1.0),
    ]
    sides = "two-sided" if design.boundaries.sides == 2 else "one-sided"
    rules = [
        Slider("max_n", "Maximum size", design.max_n, 40, min(3 * design.max_n, MAX_PATIENTS), 4),
        Slider("boundaries.alpha", f"Alpha, {sides}", design.boundaries.alpha, 0.005, 0.2, 0.005),
    ]
    if design.futility:
        rules.append(
            Slider("futility.conditional_power", "Futility", design.futility.conditional_power, 0.01, 0.5, 0.01)
        )
    return {"Scenario": of_scenario, "Rules": rules}


def moved(design: Sequential, values: dict[str, Any]) -> Design:
    return load_design(design, values | design._resized(values["max_n"]))


def scenario(design: Sequential) -> Changes:
    return design.scenarios.effect.model_dump()
