"""What the workbench moves in a fixed design."""

from typing import Any

import numpy as np

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.controls import Slider
from trialcore.designs.fixed.spec import Fixed
from trialcore.designs.loading import load_design
from trialcore.endpoints.arm_outcomes import Arm
from trialcore.errors import InputError
from trialcore.sections import Changes


def _mean_days(arm: Arm, horizon: int) -> float:
    return float(arm.free_days.distribution(horizon) @ np.arange(1, horizon + 1))


def _arms(design: Fixed) -> dict[str, Arm]:
    return {"control": design.studies[0].control, "treatment": design.studies[0].treatment}


def _arm_sliders(name: str, arm: Arm, horizon: int) -> list[Slider]:
    field, days = f"studies.0.{name}", round(_mean_days(arm, horizon), 3)
    death_day = arm.mean_death_day or (horizon + 1) / 2
    return [
        Slider(f"{name}.mortality", "Mortality", arm.mortality, 0, 0.7, 0.005, f"{field}.mortality"),
        Slider(f"{name}.no_free_day", "Alive, no free day", arm.no_free_day, 0, 0.5, 0.005, f"{field}.no_free_day"),
        Slider(f"{name}.days", "Mean free days of the rest", days, 1.1, horizon - 0.1, 0.1, f"{field}.free_days"),
        Slider(
            f"{name}.mean_death_day", "Mean day of death", death_day, 1.5, horizon - 0.5, 0.5, f"{field}.mean_death_day"
        ),
    ]


def sliders(design: Fixed) -> dict[str, list[Slider]]:
    groups = {name.title(): _arm_sliders(name, arm, design.endpoint.horizon) for name, arm in _arms(design).items()}
    groups["Trial"] = [
        Slider("max_n", "Maximum size", design.max_n, 20, min(4 * design.max_n, MAX_PATIENTS), 20),
        Slider("alpha", "Alpha, two-sided", design.alpha, 0.005, 0.2, 0.005),
        Slider("power", "Target power", design.power, 0.5, 0.99, 0.01),
    ]
    return groups


def _with_mean(name: str, arm: Arm, horizon: int, days: float) -> dict[str, Any]:
    try:
        shifted = arm.free_days.distribution(horizon, days - _mean_days(arm, horizon))
    except ValueError as error:
        raise InputError(f"studies.0.{name}.free_days: {error}") from None
    return {"probabilities": shifted.round(6).tolist()}


def moved(design: Fixed, values: dict[str, Any]) -> Design:
    horizon, arms = design.endpoint.horizon, _arms(design)
    usual = {slider.key: slider.value for group in sliders(design).values() for slider in group}
    changes = {f"studies.0.{key}" if "." in key else key: x for key, x in values.items() if x != usual[key]}
    for name, arm in arms.items():
        if (days := changes.pop(f"studies.0.{name}.days", None)) is not None:
            changes[f"studies.0.{name}.free_days"] = _with_mean(name, arm, horizon, days)
    # The report's grid starts from these rates, so it keeps only the effects that they leave room for.
    room, dead = horizon - values["control.days"] - 0.1, values["control.mortality"]
    most = min(dead, 1 - dead - values["control.no_free_day"])
    changes["scenarios.survivor_effects"] = [x for x in design.scenarios.survivor_effects if x < room] or [0]
    changes["scenarios.mortality_effects"] = [x for x in design.scenarios.mortality_effects if x <= most] or [0]
    return load_design(design, changes)


def scenario(design: Fixed) -> Changes:
    return {"observed": True}
