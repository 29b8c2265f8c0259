"""The Goldilocks widgets."""

from typing import Any

from ipywidgets import Widget

from trialcore.designs.goldilocks.replay import replay
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, featured
from trialcore.reporting import widgets
from trialcore.reporting.goldilocks.characteristics import card
from trialcore.reporting.goldilocks.examples import look_table
from trialcore.reporting.goldilocks.words import scenario_name
from trialcore.reporting.markup import table_html, table_rows


def what_if(design: Goldilocks) -> Widget:
    return widgets.what_if(design, card)


def stepper(design: Goldilocks, draws: int = 5000) -> Any:
    def views(scenario: Any, number: int) -> list[str]:
        trial = replay(design, scenario, number, draws)
        tables = [look_table(design, trial.looks[: seen + 1]) for seen in range(len(trial.looks))]
        tables.append(look_table(design, trial.looks, trial.final))
        return [table_html(table_rows(table), f"Simulated trial {number + 1:,}.") for table in tables]

    scenarios: list[Scenario] = [*featured(design), design._scenario({})]
    return widgets.stepper({scenario_name(scenario): scenario for scenario in scenarios}, views)
