"""What the workbench can move in a design. Each family lists its own sliders in its ``controls`` module."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from trialcore.designs.base import Design
from trialcore.sections import Changes


class Slider(NamedTuple):
    key: str
    label: str
    value: float
    low: float
    high: float
    step: float
    field: str | None = None  # of the design file, where that is not the key


def _resized(design: Design, values: Mapping[str, Any]) -> Changes:
    return design._resized(values["max_n"])


class ScenarioControls(NamedTuple):
    """Sliders that edit one scenario of a design, and its rules."""

    sliders: Callable[[Any], Mapping[str, Sequence[Slider]]]  # by heading; one of them has the key max_n
    moved: Callable[[Any, dict[str, Any]], Design]  # the design at the sliders' values
    scenario: Callable[[Any], Changes]  # that scenario, in any version of the design
    resized: Callable[[Any, Mapping[str, Any]], Changes] = _resized  # for the values of max_n and any max_events
