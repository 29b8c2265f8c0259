"""What a family provides to the chapters and widgets that serve any design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from trialcore.designs.base import Design
from trialcore.designs.family import D, S
from trialcore.designs.variants import Variant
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


@dataclass(frozen=True)
class Presentation(Generic[D, S]):
    scenario_name: Callable[[D, S], str]  # plain text
    sliders: Callable[[D], Mapping[str, Sequence[Slider]]]  # by heading; one of them has the key max_n
    moved: Callable[[D, dict[str, Any]], Design]  # the design at the sliders' values, with their scenario leading
    own_stress: Callable[[Page, int], Concern | None] = lambda page, trials: None  # writes a section of Robustness
