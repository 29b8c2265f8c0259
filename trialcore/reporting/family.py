"""What a family provides to the chapters and widgets that serve any design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

from trialcore.designs.base import Design
from trialcore.designs.family import D, S
from trialcore.designs.variants import Changes, Variant
from trialcore.reporting.page import Page
from trialcore.simulation.what_if import WorstError


class Slider(NamedTuple):
    key: str
    label: str
    value: float
    low: float
    high: float
    step: float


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


@dataclass(frozen=True)
class Presentation(Generic[D, S]):
    scenario_name: Callable[[D, S], str]  # plain text
    sliders: Callable[[D], Mapping[str, Sequence[Slider]]]  # by heading; one of them has the key max_n
    moved: Callable[[D, dict[str, Any]], Design]  # the design at the sliders' values, with their scenario leading
    own_stress: Callable[[Page, int], Concern | None] = lambda page, trials: None  # writes a section of Robustness
    estimation: Callable[[Page, Mapping[str, Changes]], None] | None = None  # if its estimate is not the rank index
    amended: Callable[[D, D], list[str]] = lambda old, new: []  # warnings, as plain text
    partial: PartialWords = field(default_factory=PartialWords)
    parts: Mapping[str, Callable[[Page], None]] = field(default_factory=dict)  # for `Chapter.standard`; never renamed
