"""The group-sequential widgets."""

from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.loading import load_design
from trialcore.designs.sequential.replay import replay
from trialcore.designs.sequential.spec import Sequential, planned
from trialcore.reporting import widgets
from trialcore.reporting.markup import table_html, table_rows
from trialcore.reporting.sequential.characteristics import card
from trialcore.reporting.sequential.examples import look_table
from trialcore.reporting.sequential.words import scenario_name
from trialcore.reporting.widgets import Slider


def what_if(design: Sequential) -> Any:
    effect, assumed = design.scenarios.effect, design.assumptions
    scenario = [
        Slider("scenarios.effect.mortality_effect", "Mortality reduction", effect.mortality_effect, -0.1, 0.2, 0.01),
        Slider("scenarios.effect.zero_effect", "Fewer with no free day", effect.zero_effect, -0.1, 0.2, 0.01),
        Slider("scenarios.effect.survivor_effect", "Days gained by the rest", effect.survivor_effect, -3, 6, 0.1),
        Slider("assumptions.control.mortality", "Control mortality", assumed.control.mortality, 0, 0.7, 0.01),
        Slider("assumptions.crossover", "Crossover", assumed.crossover, 0, 0.4, 0.01),
        Slider("assumptions.accrual_per_month", "Patients a month", assumed.accrual_per_month, 1, 100, 1.0),
    ]
    rules = [
        Slider("max_n", "Maximum size", design.max_n, 40, min(3 * design.max_n, MAX_PATIENTS), 4),
        Slider("boundaries.alpha", "Alpha", design.boundaries.alpha, 0.005, 0.2, 0.005),
    ]
    if design.futility:
        rules.append(
            Slider("futility.conditional_power", "Futility", design.futility.conditional_power, 0.01, 0.5, 0.01)
        )

    def resolve(values: dict[str, Any]) -> tuple[Design, Any]:
        changed: Any = load_design(design, values | design._resized(values["max_n"]))
        return changed, planned(changed)

    return widgets.what_if({"Scenario": scenario, "Rules": rules}, resolve, card, 10_000)


def stepper(design: Sequential) -> Any:
    def views(scenario: Any, number: int) -> list[str]:
        trial = replay(design, scenario, number)
        tables = (look_table(design, trial, seen + 1) for seen in range(len(trial.looks)))
        return [table_html(table_rows(table), f"Simulated trial {number + 1:,}.") for table in tables]

    return widgets.stepper({scenario_name(design, s): s for s in [planned(design), *design._scenarios()]}, views)
