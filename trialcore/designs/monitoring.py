"""From any design to the plan by which its real patients are analysed."""

from collections.abc import Callable
from typing import Any

from trialcore.designs.base import Design
from trialcore.designs.factorial import monitoring as factorial
from trialcore.designs.fixed import monitoring as fixed
from trialcore.designs.general import monitoring as general
from trialcore.designs.goldilocks import monitoring as goldilocks
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.sequential import monitoring as sequential

_TRANSLATIONS: dict[type[Design], Callable[[Any], MonitoringPlan]] = {
    general.General: general.monitoring_plan,
    goldilocks.Goldilocks: goldilocks.monitoring_plan,
    factorial.Factorial: factorial.monitoring_plan,
    sequential.Sequential: sequential.monitoring_plan,
    fixed.Fixed: fixed.monitoring_plan,
}


def monitoring_plan(design: Design) -> MonitoringPlan:
    return next(translate for schema, translate in _TRANSLATIONS.items() if isinstance(design, schema))(design)
