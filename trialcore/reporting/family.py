"""What a family provides to the chapters and widgets that serve any design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

from trialcore.analysis.results import Interim
from trialcore.designs.base import Design, Scenario, scaled
from trialcore.designs.family import D, S
from trialcore.designs.variants import Changes, Variant, stress_of
from trialcore.reporting.gauges import Standing
from trialcore.reporting.page import Page
from trialcore.reporting.timeline import Schedule
from trialcore.simulation.what_if import WorstError, is_possible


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


def leading_controls(
    sliders: Callable[[Any], Mapping[str, Sequence[Slider]]], moved: Callable[[Any, dict[str, Any]], Design]
) -> ScenarioControls:
    """For a family whose leading scenario has a fixed place in the design file."""
    return ScenarioControls(sliders, moved, lambda design: stress_of(design).lead)


class Concern(NamedTuple):
    """Type I errors for the robustness chapter to judge."""

    cases: Sequence[tuple[Variant, WorstError]]
    where: str
    advice: str = ""


class PartialWords(NamedTuple):
    """For the section on scenarios that have an effect, and in which some claim is still false. As Markdown."""

    condition: str = "only one of the effects is real"
    why: str = """A treatment can work in one way and not in another. A claim of the benefit that it lacks is then a
        type I error too, though no simulation of *no effect* shows it. Rules that go on while that claim looks
        promising, and stop once it looks sure, can make it too often."""


class Curve(NamedTuple):
    """The scenarios that a power curve joins, by their place along its axis."""

    label: str
    points: Mapping[float, Scenario]


@dataclass(frozen=True)
class Presentation(Generic[D, S]):
    scenario_name: Callable[[D, S], str]  # plain text
    controls: Callable[[D], Mapping[str, ScenarioControls]]  # by the scenario's name; the first is opened
    curve: Callable[[D], Curve]
    claim: Callable[[D], str]  # what its power is the chance of, to follow "the chance of"; plain text
    schedule: Callable[[D], Schedule]
    standing: Callable[[D, Interim], Standing] | None = None  # if it has looks
    own_stress: Callable[[Page, int], Concern | None] = lambda page, trials: None  # writes a section of Robustness
    estimation: Callable[[Page, Mapping[str, Changes]], None] | None = None  # if its estimate is not the rank index
    amended: Callable[[D, D], list[str]] = lambda old, new: []  # warnings, as plain text
    looks_count: Callable[[D], str] = lambda design: "known outcomes"  # the unit of its looks
    partial: PartialWords = field(default_factory=PartialWords)
    parts: Mapping[str, Callable[[Page], None]] = field(default_factory=dict)  # for `Chapter.standard`; never renamed


def multiples_of(design: Design, effects: Changes) -> Curve:
    """From no effect to beyond the leading scenario's, as far as the design allows."""
    steps = {times: scaled(effects, times) for times in (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)}
    points = {times: design._scenario(each) for times, each in steps.items() if is_possible(design, {}, each)}
    return Curve("True effect, as a multiple of the planned one", points)
