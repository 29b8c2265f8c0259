"""Naming a design's scenarios, and running them for a report."""

from collections.abc import Iterable, Mapping
from typing import Any

from trialcore.designs.base import MAX_TRIALS, Design, Scenario
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_scenario
from trialcore.errors import check_whole
from trialcore.sections import Changes
from trialcore.simulation.run import Run, run_trials

ScenarioSource = Mapping[str, Any] | str | Scenario


def name_of(design: Design, scenario: ScenarioSource) -> str:
    return description_of(design).scenario_name(load_scenario(design, scenario))


def featured_scenarios(design: Design) -> dict[str, Changes]:
    """By name: no effect, any other null, and then those that are worth a table each."""
    stress = description_of(design).stress
    return {name_of(design, scenario): scenario for scenario in ({}, stress.null, *stress.scenarios)}


def or_planned(design: Design, scenario: ScenarioSource | None) -> Scenario:
    return load_scenario(design, description_of(design).stress.lead if scenario is None else scenario)


def run_scenarios(design: Design, scenarios: Iterable[ScenarioSource], trials: int | None = None) -> list[Run]:
    check_whole("trials", trials, 1, MAX_TRIALS)
    return run_trials(design, [load_scenario(design, scenario) for scenario in scenarios], trials, progress=True)


def run_scenario(design: Design, scenario: ScenarioSource, trials: int | None = None) -> Run:
    return run_scenarios(design, [scenario], trials)[0]


def trials_for_a_curve(design: Design, chunks: int) -> int:
    """The design's own number, or so many chunks if that is fewer. A design that is slow to simulate has small ones."""
    description = description_of(design)
    return min(design.simulation.trials, chunks * description.job(or_planned(design, None)).chunk)
