"""The group-sequential widgets."""

from typing import Any

from ipywidgets import Widget

from trialcore.designs.sequential.replay import replay
from trialcore.designs.sequential.spec import Sequential, planned
from trialcore.reporting import widgets
from trialcore.reporting.markup import table_html, table_rows
from trialcore.reporting.sequential.characteristics import card
from trialcore.reporting.sequential.examples import look_table
from trialcore.reporting.sequential.words import scenario_name


def what_if(design: Sequential) -> Widget:
    return widgets.what_if(design, card, 10_000)


def stepper(design: Sequential) -> Any:
    def views(scenario: Any, number: int) -> list[str]:
        trial = replay(design, scenario, number)
        tables = (look_table(design, trial, seen + 1) for seen in range(len(trial.looks)))
        return [table_html(table_rows(table), f"Simulated trial {number + 1:,}.") for table in tables]

    return widgets.stepper({scenario_name(design, s): s for s in [planned(design), *design._scenarios()]}, views)
