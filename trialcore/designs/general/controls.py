"""What the workbench moves in a general design."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.controls import ScenarioControls, Slider
from trialcore.designs.general.moves import mirrored
from trialcore.designs.general.spec import General
from trialcore.designs.loading import load_design
from trialcore.designs.schema import value_at
from trialcore.errors import InputError
from trialcore.sections import Changes

_NEW = "Explored"  # a scenario's name, if the design has none with a benefit


def by_scenario(design: General) -> dict[str, ScenarioControls]:
    return {
        name: ScenarioControls(
            partial(sliders, name=name), partial(moved, name=name), partial(_scenario, name=name), resized
        )
        for name in _names(design)
    }


def _names(design: General) -> list[str]:
    """The scenarios that can be edited, with the one to open first."""
    names, leader = [each.name for each in design.scenarios], design._leader()
    if leader is not None:
        return list(dict.fromkeys([names[leader], *names]))
    with_effects = [each.name for each in design.scenarios if not each.values().get("at_margin")]
    taken = _NEW.casefold() in map(str.casefold, names)
    return list(dict.fromkeys([*with_effects, *([] if taken else [_NEW]), *names]))


def _scenario(design: General, name: str) -> Changes:
    """A new one has no effect until a control gives it one."""
    return {"name": name} if name in design._named_scenarios() else {}


def _entry(design: General, name: str) -> tuple[int, Changes]:
    """A scenario's place in the file, and its values with each arm's effect spelt out, unless the margin sets that."""
    names = [each.name for each in design.scenarios]
    index = names.index(name) if name in names else len(names)
    values = design.scenarios[index].values() if name in names else {}
    if values.get("at_margin") or any(
        isinstance(values.get(key), list) for key in design.endpoint.EFFECTS.model_fields
    ):
        return index, values
    truth = design._truth(design._scenario(values))
    return index, design._as_filed(design.endpoint.with_gains(truth, [0.0] * len(design.arms))) | values


def _scenario_sliders(design: General, name: str) -> list[Slider]:
    index, entry = _entry(design, name)
    scenario, endpoint, found = design._scenario(entry), design.endpoint, []

    def field(key: str) -> str:
        """What the scenario states for itself overrides the assumption, so that is what its control must edit."""
        assumed = key in type(design.assumptions).model_fields and key not in entry
        return f"assumptions.{key}" if assumed else f"scenarios.{index}.{key}"

    for key, span in endpoint.spans(design._truth(scenario)).items():
        value = getattr(scenario, key)
        if scenario.at_margin and key in endpoint.EFFECTS.model_fields:
            continue
        if isinstance(value, tuple):
            for at, arm in enumerate(design.arms):
                if not arm.control or key in endpoint.RESTATED.values():
                    found.append(Slider(f"{field(key)}.{at}", f"{span.label}, {arm.name}", value[at], *span[1:]))
        elif isinstance(value, float):
            found.append(Slider(field(key), span.label, value, *span[1:]))
    if isinstance(rate := scenario.accrual_per_month, float):
        found.append(Slider(field("accrual_per_month"), "Patients a month", rate, 1, max(3 * rate, 20), 1.0))
    if design._follows_events():
        found.append(Slider(field("dropout_per_year"), "Lost in a year", scenario.dropout_per_year, 0, 0.4, 0.01))
    else:
        found.append(Slider(field("missing_outcomes"), "Missing", scenario.missing_outcomes, 0, 0.4, 0.01))
    return found


def sliders(design: General, name: str | None = None) -> dict[str, list[Slider]]:
    """For the scenario of that name, or else the one that is opened first."""
    scenario = _scenario_sliders(design, name or _names(design)[0])
    rules = _size_sliders(design)
    if tested := design.boundaries or design.predictive:
        sides = "two-sided" if tested.sides == 2 else "one-sided"
        rules.append(Slider(f"{tested.KEY}.alpha", f"Alpha, {sides}", tested.alpha, 0.005, 0.2, 0.005))
    rules += _boundary_sliders(design) if design.boundaries else _threshold_sliders(design)
    return {"Scenario": scenario, "Rules": rules} | (
        {"Allocation": _allocation_sliders(design)} if design.allocation else {}
    )


def _size_sliders(design: General) -> list[Slider]:
    """The patients, and whatever else ends a trial of a time to an event."""
    least = max(design.max_n // 40 * 4, 12) + design.max_n % 4
    found = [Slider("max_n", "Maximum size", design.max_n, least, min(3 * design.max_n, MAX_PATIENTS), 4)]
    if events := design.max_events:
        most = min(2 * events, design.max_n)
        found.append(Slider("max_events", "Events at the end", events, max(events // 4, 4), most, 1))
    if (months := design.follow_up_months) is not None:
        found.append(Slider("follow_up_months", "Follow-up, months", months, 0, max(3 * months, 12), 1.0))
    return found


def resized(design: General, values: Mapping[str, Any]) -> Changes:
    """Patients and events each have a control, so neither moves the other. Looks follow the one that they count."""
    changes = design._resized(values["max_n"])
    if not design.max_events:
        return changes
    events = values["max_events"]
    if events > values["max_n"] > 0:
        raise InputError(
            f"{values['max_n']:,} patients can never have {events:,} events; raise the size or lower the events"
        )
    if design.timed_by != "events":
        return changes | {"max_events": events}
    patients = {field: value for field, value in changes.items() if field == "max_n" or field.startswith("arms.")}
    return patients | design._varied("max_events", events)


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
            no_margin = 1.0 if design.endpoint.MARGIN_IS_RATIO else 0.0
            low = no_margin + step if name == "Equivalence" else no_margin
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
            label, low, high, step = thresholds[key]
            rules.append(Slider(f"boundaries.futility.{key}", label, value, low, high, step))
    return rules


def moved(design: General, values: dict[str, Any], name: str | None = None) -> Design:
    """The scenario is rewritten only if one of its own controls has moved."""
    name = name or _names(design)[0]
    start = {each.key: each.value for each in _scenario_sliders(design, name)}
    changes = {key: value for key, value in values.items() if not key.startswith("scenarios.")}
    own = {key: value for key, value in values.items() if key not in changes and value != start[key]}
    changes |= resized(design, values)
    if own:
        changes |= _scenario_changes(design, name, own)
    if (threshold := values.get(field := "posterior.superiority")) and threshold != value_at(design, field):
        changes |= mirrored(design, field, threshold)
    return load_design(design, changes)


def _scenario_changes(design: General, name: str, values: Changes) -> Changes:
    """If the scenario's control is the assumed one, the assumption moves with it, and so does the type I error."""
    index, entry = _entry(design, name)
    entries = [each.model_dump(mode="json", exclude_none=True) for each in design.scenarios]
    entries[index : index + 1] = [{"name": name} | entry]
    changes, control = {"scenarios": entries} | values, design._order()[0]
    for key, listed in design.endpoint.RESTATED.items():
        if (field := f"scenarios.{index}.{listed}.{control}") not in values:
            continue
        if key in entry:
            changes[f"scenarios.{index}.{key}"] = values[field]
        elif entry[listed][control] == getattr(design.assumptions, key):
            changes[f"assumptions.{key}"] = values[field]
    return changes
