"""The widget in which users put their own rates."""

from typing import Any

import numpy as np

from trialcore.designs.arm_outcomes import Arm
from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.fixed.spec import Fixed, observed
from trialcore.designs.loading import load_design
from trialcore.reporting import widgets
from trialcore.reporting.fixed import studies
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.ranking import NAMES
from trialcore.reporting.text import percent
from trialcore.reporting.widgets import Slider
from trialcore.simulation.run import Run

_TRIALS = 4000


def _mean_days(arm: Arm, horizon: int) -> float:
    return round(float(arm.free_days.distribution(horizon) @ np.arange(1, horizon + 1)), 1)


def _card(run: Run) -> Card:
    assert isinstance(run.design, Fixed)
    sizes = {name: size for name, size in studies.needed(run.design, run.scenario, _TRIALS).items() if size}
    bars = [Bar(NAMES[name], size, max(sizes.values()).estimate, 0) for name, size in sizes.items()]
    heading = f"Patients for {percent(run.design.power)} power" + ("" if bars else ": out of reach")
    return {**studies.card(run), heading: bars}


def what_if(design: Fixed) -> Any:
    horizon, study = design.endpoint.horizon, design.studies[0]
    arms = {"control": study.control, "treatment": study.treatment}
    groups = {
        name.title(): [
            Slider(f"{name}.mortality", "Mortality", arm.mortality, 0, 0.7, 0.005),
            Slider(f"{name}.no_free_day", "Alive, no free day", arm.no_free_day, 0, 0.5, 0.005),
            Slider(f"{name}.days", "Mean free days of the rest", _mean_days(arm, horizon), 1.1, horizon - 0.1, 0.1),
            Slider(
                f"{name}.mean_death_day",
                "Mean day of death",
                arm.mean_death_day or (horizon + 1) / 2,
                1.5,
                horizon - 0.5,
                0.5,
            ),
        ]
        for name, arm in arms.items()
    }
    groups["Trial"] = [
        Slider("max_n", "Maximum size", design.max_n, 20, min(4 * design.max_n, MAX_PATIENTS), 20),
        Slider("power", "Target power", design.power, 0.5, 0.99, 0.01),
    ]

    def resolve(values: dict[str, Any]) -> tuple[Design, Any]:
        changes = {f"studies.0.{key}" if "." in key else key: value for key, value in values.items()}
        for name, arm in arms.items():
            if gain := changes.pop(f"studies.0.{name}.days") - _mean_days(arm, horizon):
                shifted = arm.free_days.distribution(horizon, gain).round(6).tolist()
                changes[f"studies.0.{name}.free_days"] = {"probabilities": shifted}
        # The report's grid starts from these rates, so it keeps only the effects that they leave room for.
        room, dead = horizon - values["control.days"] - 0.1, values["control.mortality"]
        most = min(dead, 1 - dead - values["control.no_free_day"])
        changes["scenarios.survivor_effects"] = [x for x in design.scenarios.survivor_effects if x < room] or [0]
        changes["scenarios.mortality_effects"] = [x for x in design.scenarios.mortality_effects if x <= most] or [0]
        changed: Any = load_design(design, changes)
        return changed, observed(changed, changed.studies[0])

    return widgets.what_if(groups, resolve, _card, _TRIALS)
