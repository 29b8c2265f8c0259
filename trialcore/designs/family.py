"""What a family of designs provides to the code that simulates, stresses and calibrates any design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from trialcore.designs.base import Design, Job, Scenario
from trialcore.designs.variants import Stress
from trialcore.stats.arrays import Array

D = TypeVar("D", bound=Design)
S = TypeVar("S", bound=Scenario)


@dataclass(frozen=True)
class Family(Generic[D, S]):
    """A design's `_family` returns its own."""

    job: Callable[[D, S], Job]  # a trial's record holds n and, if it has a duration, months
    measures: Callable[[D, Array], dict[str, Array]]  # each metric in each trial, success and mean_n among them
    stress: Callable[[D], Stress]
    false_claims: Callable[[D, S], Mapping[str, str]]  # the metrics that are type I errors there, with their labels
    effect_estimates: Callable[[D, S, Array], tuple[Array, Array, Array]]  # each trial's index, its error, the truth
    power_metric: Callable[[D, S], str] = lambda design, scenario: "success"  # the one that is its power there
    # Uses what its kernel compiles last, or only chapters need, so that a second process can compile that meanwhile.
    compile_aside: Callable[[D], object] = lambda _: None
    cautions: Callable[[D], list[str]] = lambda _: []  # on priors that are worth many patients, or favour an arm
