"""A general design's scenarios: a user's changes, laid over a named scenario or over the assumptions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trialcore.designs.general.adjustment import case_mix
from trialcore.designs.general.fields import GeneralFields, Scenario
from trialcore.errors import suggest
from trialcore.sections import Changes, by_day


def scenario_of(design: GeneralFields, values: Mapping[str, Any]) -> Scenario:
    """What it leaves out comes from the scenario that it names, and then from the design's assumptions."""
    given = dict(values)
    if (name := given.pop("name", None)) is None:
        _check_nothing_ignored(design, given)
    else:
        given = _starting_from(design, str(name), given)
    assumed = design.assumptions.model_dump(exclude={"overrule_futility"})
    if any(given.get(key) is not None for key in design.endpoint.ALTERNATIVES):
        assumed |= dict.fromkeys(design.endpoint.ALTERNATIVES)
    scenario = design.SCENARIO.model_validate(_overlaid(assumed, given))
    if not by_day(scenario.accrual_per_month)[1][-1]:
        raise ValueError("accrual_per_month: the last period's rate must be above 0, or the trial may never fill")
    if scenario.missing_outcomes and design._follows_events():
        raise ValueError("missing_outcomes: a time to an event is censored and not missing; use dropout_per_year")
    design._crossover(scenario)
    scenario._case_mix = case_mix(list(design.baseline.values()), scenario.baseline_effects)  # type: ignore[attr-defined]
    truth = design._truth(scenario)
    design.endpoint.law(truth, len(design.arms))
    scenario._gains = tuple(round(design.endpoint.gain(truth, arm), 12) for arm in range(1, len(design.arms)))
    scenario._margin, scenario._controlled = design._margin(), design._controlled()
    return scenario


def _same(one: Any, other: Any) -> bool:
    """Whether two values are equal, as lists or as tuples."""
    return np.array_equal(np.array(one, object), np.array(other, object))


def _overlaid(values: Changes, changes: Changes) -> Changes:
    """A block, such as ``control``, may be changed in part."""
    merged = values | changes
    for key, change in changes.items():
        if isinstance(change, Mapping) and isinstance(values.get(key), dict):
            merged[key] = values[key] | dict(change)
    return merged


def _starting_from(design: GeneralFields, name: str, changes: Changes) -> Changes:
    """A named scenario's values with these changes. If they move the control, the other arms keep their effect."""
    named = {each.name: each.values() for each in design.scenarios}
    if name not in named:
        raise ValueError(f"name: no scenario is called '{name}'; {suggest(name, named)}")
    _check_nothing_ignored(design, changes)
    start = named[name]
    if any(key in changes for key in design.endpoint.ALTERNATIVES):
        start |= dict.fromkeys(design.endpoint.ALTERNATIVES)
    if _effects_in(design, changes):
        start["at_margin"] = False
        if design.endpoint.READ_AS == "flag":  # whose rates and odds ratios are two ways to say one thing
            start |= dict.fromkeys(("rates", "odds_ratios"))
    moved = [key for key, listed in design.endpoint.RESTATED.items() if key in changes and listed not in changes]
    if moved:
        checked = scenario_of(design, {key: changes[key] for key in moved})
        truth = design._truth(scenario_of(design, named[name] | {"at_margin": False}))
        start |= design._as_filed(design.endpoint.rebased(truth, {key: getattr(checked, key) for key in moved}))
    if changes.get("at_margin"):  # which sets the effects, so only the control is kept
        for key, listed in design.endpoint.RESTATED.items():
            if start.get(listed):
                start[key] = start[listed][design._order()[0]]
        start = {key: value for key, value in start.items() if key not in design.endpoint.EFFECTS.model_fields}
    return _overlaid(start, changes)


def _effects_in(design: GeneralFields, values: Changes) -> list[str]:
    return [key for key in design.endpoint.EFFECTS.model_fields if values.get(key)]


def _check_nothing_ignored(design: GeneralFields, values: Changes) -> None:
    """Refuse two keys of which one would override the other. What the design file states keeps its meaning."""
    stated = [each.values() for each in design.scenarios]
    if values.get("at_margin") and (effects := _effects_in(design, values)):
        key = effects[0]
        if not any(each.get("at_margin") and _same(each.get(key), values[key]) for each in stated):
            raise ValueError(f"{key}: at_margin sets every arm's effect; leave out one of the two")
    stated.append(design.assumptions.model_dump(mode="json"))
    for key, listed in design.endpoint.RESTATED.items():
        if values.get(key) is None or not values.get(listed):
            continue
        control = design._truth(scenario_of(design, {listed: values[listed]})).model_dump()[listed][0]
        if not any(_same(values[key], each) for each in (control, *(each.get(key) for each in stated))):
            raise ValueError(f"{key}: {listed} gives the control another value; leave out one of the two")
