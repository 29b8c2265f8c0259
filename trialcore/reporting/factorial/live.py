"""The factorial widgets."""

from typing import Any

from ipywidgets import Widget

from trialcore.designs.factorial.replay import replay
from trialcore.designs.factorial.spec import Factorial, lead
from trialcore.reporting import widgets
from trialcore.reporting.factorial.characteristics import card
from trialcore.reporting.factorial.examples import final_table, look_table
from trialcore.reporting.factorial.words import scenario_name
from trialcore.reporting.markup import table_html, table_rows


def what_if(design: Factorial) -> Widget:
    return widgets.what_if(design, card)


def stepper(design: Factorial, draws: int = 4000) -> Any:
    def views(scenario: Any, number: int) -> list[str]:
        trial, caption = replay(design, scenario, number, draws), f"Simulated trial {number + 1:,}."
        tables = [look_table(design, trial, seen + 1) for seen in range(len(trial.looks))]
        return [table_html(table_rows(table), caption) for table in [*tables, final_table(design, trial)]]

    return widgets.stepper({scenario_name(design, s): s for s in [lead(design), *design._scenarios()]}, views)
