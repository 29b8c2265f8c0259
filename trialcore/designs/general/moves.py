"""What else moves when a slider, a sweep or a calibration moves one field of a general design."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from trialcore.designs.base import moved_looks
from trialcore.designs.general.fields import GeneralFields
from trialcore.designs.general.rule_spec import by_look
from trialcore.designs.schema import value_at
from trialcore.errors import InputError
from trialcore.sections import Changes


def with_looks(design: GeneralFields, looks: Sequence[int]) -> Changes:
    """A value that is given by look keeps its place in the order or, if looks come or go, is the nearest's."""
    changes: Changes = {"looks": list(looks)}
    if len(looks) == len(design.looks):
        return changes
    rule, count = design._rule(), len(design.looks)
    nearest = [min(range(count), key=lambda old: abs(design.looks[old] - n), default=None) for n in looks]
    for key, value in rule.by_look(count).items():
        if isinstance(value, tuple):
            field = f"{rule.KEY}.{key}"
            changes[field] = [None if old is None else by_look(value, count)[old] for old in nearest]
            changes[field] += value[count:]
    if looks or not design.boundaries:
        return changes
    return {key: x for key, x in changes.items() if "futility" not in key} | {"boundaries.futility": None}


def resized(design: GeneralFields, max_n: int) -> Changes:
    looks = moved_looks(design.looks, design.max_n, max_n)
    events = design.max_events and max(round(design.max_events * max_n / design.max_n), 4)
    looks = [n for n in looks if not (events and design.timed_by == "events" and n >= events)]
    changes = with_looks(design, looks) | {"max_n": max_n} | ({"max_events": events} if events else {})
    for index, arm in enumerate(design.arms):  # a platform keeps its shape
        if arm.opens_at:
            changes[f"arms.{index}.opens_at"] = min(max(round(arm.opens_at * max_n / design.max_n), 1), max_n - 1)
        if arm.max_n:
            changes[f"arms.{index}.max_n"] = max(round(arm.max_n * max_n / design.max_n), 2)
    return changes


def varied(design: GeneralFields, field: str, value: float) -> Changes | None:
    """None for a field that moves as it does in every family."""
    if field == "max_events" and design.max_events and design.timed_by == "events":
        return with_looks(design, moved_looks(design.looks, design.max_events, int(value))) | {field: value}
    if not (design.posterior and field.startswith(("posterior.superiority", "posterior.inferiority"))):
        return None
    name, _, place = field.removeprefix("posterior.").partition(".")
    own, whole = getattr(design.posterior, name), f"posterior.{name}"
    if name == "superiority" and place and not any(own[int(place) + 1 :]):  # all keep their ratio of tails
        times = (1 - value) / (1 - own[int(place)])
        moved = [each and round(1 - min(max((1 - each) * times, 1e-9), 0.499), 12) for each in own]
        return {whole: moved} | mirrored(design, whole, moved) | {field: value}
    return {field: value} | mirrored(design, field, value)


def mirrored(design: GeneralFields, field: str, value: Any) -> Changes:
    """The other of superiority and inferiority, if the two sum to 1."""
    twin = field.replace("super", "infer") if "super" in field else field.replace("infer", "super")
    with suppress(InputError, TypeError, ValueError):  # either is not set, or only one is a list
        pairs = zip(*(by_look(value_at(design, each), 1) for each in (field, twin)), strict=True)
        if all(a == b is None or abs((a or 0) + (b or 0) - 1) < 1e-6 for a, b in pairs):
            mirror = [each and round(1 - each, 12) for each in (value if isinstance(value, list) else [value])]
            return {twin: mirror if isinstance(value, list) else mirror[0]}
    return {}
