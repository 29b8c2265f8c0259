"""What the workbench moves in a general design."""

import math
from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.general.moves import mirrored
from trialcore.designs.general.spec import General
from trialcore.designs.loading import load_design
from trialcore.designs.schema import value_at
from trialcore.reporting.family import Slider
from trialcore.sections import Changes

_NEW = "Explored"  # the scenario's name, if the design has none with an effect


def _lead(design: General) -> tuple[int, Changes]:
    """Its place, and its values with each arm's effect spelt out."""
    index, lead = design._leader(), design._lead()
    if not any(isinstance(lead.get(key), list) for key in design.endpoint.EFFECTS.model_fields):
        lead = design._with_gains(design._scenario(lead).gains())
    return len(design.scenarios) if index is None else index, lead


def _scenario_sliders(design: General) -> list[Slider]:
    (index, lead), found = _lead(design), []
    scenario = design._scenario(lead)
    spans = design.endpoint.spans(design._truth(scenario))
    for key, span in spans.items():
        value, field = getattr(scenario, key), f"scenarios.{index}.{key}"
        if isinstance(value, tuple):
            for at, arm in enumerate(design.arms):
                if not (arm.control and key.endswith("ratios")):
                    found.append(Slider(f"{field}.{at}", f"{span.label}, {arm.name}", value[at], *span[1:]))
        elif isinstance(value, float):
            assumed = key in type(design.assumptions).model_fields and key not in lead
            found.append(Slider(f"assumptions.{key}" if assumed else field, span.label, value, *span[1:]))
    return found


def sliders(design: General) -> dict[str, list[Slider]]:
    assumed, scenario = design.assumptions, _scenario_sliders(design)
    if isinstance(rate := assumed.accrual_per_month, float):
        scenario.append(Slider("assumptions.accrual_per_month", "Patients a month", rate, 1, max(3 * rate, 20), 1.0))
    lost, label = (
        ("dropout_per_year", "Lost in a year") if design._follows_events() else ("missing_outcomes", "Missing")
    )
    scenario.append(Slider(f"assumptions.{lost}", label, getattr(assumed, lost), 0, 0.4, 0.01))
    least = max(design.max_n // 40 * 4, 12)
    rules = [
        Slider("max_n", "Maximum size", design.max_n, least + design.max_n % 4, min(3 * design.max_n, MAX_PATIENTS), 4)
    ]
    if tested := design.boundaries or design.predictive:
        sides = "two-sided" if tested.sides == 2 else "one-sided"
        rules.append(Slider(f"{tested.KEY}.alpha", f"Alpha, {sides}", tested.alpha, 0.005, 0.2, 0.005))
    rules += _boundary_sliders(design) if design.boundaries else _threshold_sliders(design)
    return {"Scenario": scenario, "Rules": rules} | (
        {"Allocation": _allocation_sliders(design)} if design.allocation else {}
    )


def _threshold_sliders(design: General) -> list[Slider]:
    """A threshold that is given by look has none; nor has one that mirrors another, and moves with it."""
    rule, found = design._rule(), []
    for key, value in rule.by_look(len(design.looks)).items():
        field, name = f"{rule.KEY}.{key}", key.partition(".")[0].capitalize()
        if isinstance(value, float) and not (key == "inferiority" and mirrored(design, field, value)):
            step = 0.0005 if key.endswith("iority") else 0.005
            reach = max(0.1 if key.endswith("iority") else 0.3, min(value, 1 - value))
            span = (1 - reach, 1 - step) if value >= 0.5 else (step, reach)
            found.append(Slider(field, f"{name} threshold", value, *span, step))
        if key.endswith(".probability") and value is not None:
            margin = value_at(design, field := field.replace("probability", "margin"))
            step = 0.01 if design.endpoint.MARGIN_IS_RATIO else float(f"{(margin or 0.1) / 20:.1g}")
            low = design.endpoint.MARGIN_IS_RATIO + step * (name == "Equivalence")
            found.append(Slider(field, f"{name} margin", margin, low, max(2 * margin, 40 * step), step))
    return found


def _allocation_sliders(design: General) -> list[Slider]:
    own = design.allocation
    assert own
    most = math.floor(100 * (1 - (own.control or 0)) / (len(design.arms) - bool(own.control))) / 100
    return [
        Slider("allocation.power", "Power", own.power, 0, max(own.power, 2), 0.05),
        Slider("allocation.floor", "Floor", own.floor, 0, max(own.floor, min(most, 0.5)), 0.01),
        *([Slider("allocation.control", "Control's share", own.control, 0.1, 0.7, 0.01)] if own.control else []),
    ]


def _boundary_sliders(design: General) -> list[Slider]:
    rule, rules = design._tests(), []
    if margin := rule.margin:
        low, step = (1.01, 0.01) if design.endpoint.MARGIN_IS_RATIO else (margin / 10, float(f"{margin / 20:.1g}"))
        rules.append(Slider("boundaries.margin", "Margin", margin, low, 2 * margin, step))
    thresholds = {
        "z": ("Futility z", -2, 2, 0.1),
        "conditional_power": ("Futility power", 0.01, 0.5, 0.01),
        "gamma": ("Futility gamma", -10, 4, 0.5),
        "power": ("Power for futility", 0.5, 0.99, 0.01),
    }
    for key, value in rule.futility or ():
        if key in thresholds and isinstance(value, float):
            label, *span = thresholds[key]
            rules.append(Slider(f"boundaries.futility.{key}", label, value, *span))
    return rules


def moved(design: General, values: dict[str, Any]) -> Design:
    """The leading scenario is rewritten only if one of its own controls has moved."""
    (index, lead), start = _lead(design), {each.key: each.value for each in _scenario_sliders(design)}
    own = {key: value for key, value in values.items() if key.startswith("scenarios.")}
    changes = {key: value for key, value in values.items() if key not in own} | design._resized(values["max_n"])
    if any(value != start.get(key) for key, value in own.items()):
        entries = [each.model_dump(mode="json", exclude_none=True) for each in design.scenarios]
        entries[index : index + 1] = [{"name": entries[index]["name"] if entries[index:] else _NEW} | lead]
        changes |= {"scenarios": entries} | {key: value for key, value in own.items() if value != start.get(key)}
    if (threshold := values.get(field := "posterior.superiority")) and threshold != value_at(design, field):
        changes |= mirrored(design, field, threshold)
    control = design._order()[0]
    for key in type(design.assumptions).model_fields:  # the control's place in a list is also what is assumed of it
        if (field := f"scenarios.{index}.{key}s.{control}") in changes:
            changes[f"assumptions.{key}"] = changes[field]
    return load_design(design, changes)
