"""The factorial widgets."""

from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.factorial.replay import replay
from trialcore.designs.factorial.spec import Factorial, arms, lead
from trialcore.designs.loading import load_design
from trialcore.reporting import widgets
from trialcore.reporting.factorial.characteristics import card
from trialcore.reporting.factorial.examples import final_table, look_table
from trialcore.reporting.factorial.words import scenario_name
from trialcore.reporting.markup import table_html, table_rows
from trialcore.reporting.widgets import Slider


def what_if(design: Factorial) -> Any:
    first, limits = lead(design), design.thresholds
    scenario = [
        *(
            Slider(str(arm), f"Days gained, {name}", first.effects[arm], -2, 6, 0.25)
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

    def resolve(values: dict[str, Any]) -> tuple[Design, Any]:
        values["scenarios.effects"] = [[values.pop(str(arm)) for arm in range(4)], *design.scenarios.effects[1:]]
        values["looks"] = [n for n in design.looks if n < values["max_n"]]
        changed: Any = load_design(design, values)
        return changed, lead(changed)

    return widgets.what_if({"Scenario": scenario, "Rules": rules}, resolve, card)


def stepper(design: Factorial, draws: int = 4000) -> Any:
    def views(scenario: Any, number: int) -> list[str]:
        trial, caption = replay(design, scenario, number, draws), f"Simulated trial {number + 1:,}."
        tables = [look_table(design, trial, seen + 1) for seen in range(len(trial.looks))]
        return [table_html(table_rows(table), caption) for table in [*tables, final_table(design, trial)]]

    return widgets.stepper({scenario_name(design, s): s for s in [lead(design), *design._scenarios()]}, views)
