"""Running a design under departures from what it assumes."""

from collections.abc import Mapping
from typing import Any

from trialcore.designs import part
from trialcore.designs.base import Design
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import Changes, Stress
from trialcore.simulation.run import Run, run_trials


def stress_of(design: Design) -> Stress:
    stress: Stress = part(design.family, "stress").stress(design)
    return stress


def run_variant(
    design: Design, fields: Changes, scenario: Mapping[str, Any], trials: int | None, progress: bool = True
) -> Run:
    changed = load_design(design, fields) if fields else design
    return run_trials(changed, [load_scenario(changed, scenario)], trials, progress=progress)[0]


def as_promised(design: Design) -> Changes:
    """The overrides under which a design's type I error must hold: a non-binding futility rule is ignored."""
    stress = stress_of(design)
    return {} if stress.futility_binds else stress.no_futility
