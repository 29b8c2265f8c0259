"""Scenarios under the names that their family's chapters give them."""

from trialcore.designs.base import Design
from trialcore.designs.loading import load_scenario
from trialcore.designs.variants import Changes
from trialcore.reporting.families import presentation_of
from trialcore.simulation.what_if import stress_of


def name_of(design: Design, scenario: Changes) -> str:
    return presentation_of(design).scenario_name(design, load_scenario(design, scenario))


def named_scenarios(design: Design) -> dict[str, Changes]:
    """No effect, any other null, and then those that are worth a table each."""
    stress = stress_of(design)
    return {name_of(design, scenario): scenario for scenario in ({}, stress.null, *stress.scenarios)}
