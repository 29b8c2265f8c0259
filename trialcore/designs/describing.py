"""From a design of any family to its one description. Other rooms ask here, and never import a family."""

from functools import lru_cache
from typing import Any

from trialcore.designs.base import Design
from trialcore.designs.description import Description
from trialcore.designs.factorial.description import FactorialDescription
from trialcore.designs.fixed.description import FixedDescription
from trialcore.designs.general.description import GeneralDescription
from trialcore.designs.goldilocks.description import GoldilocksDescription
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.sequential.description import SequentialDescription
from trialcore.designs.variants import Stress
from trialcore.sections import Changes

_BY_FAMILY: dict[str, type[Description[Any, Any]]] = {
    "general": GeneralDescription,
    "goldilocks": GoldilocksDescription,
    "factorial": FactorialDescription,
    "sequential": SequentialDescription,
    "fixed": FixedDescription,
}


@lru_cache(maxsize=64)
def description_of(design: Design) -> Description[Any, Any]:
    return _BY_FAMILY[design.family](design)


def monitoring_plan(design: Design) -> MonitoringPlan:
    """What the analyses of its real patients need to know."""
    return description_of(design).monitoring_plan()


def stress_of(design: Design) -> Stress:
    return description_of(design).stress


def as_promised(design: Design) -> Changes:
    """The overrides under which a design's type I error must hold: a non-binding futility rule is ignored."""
    stress = stress_of(design)
    return {} if stress.futility_binds else stress.no_futility
