"""From a fixed design to the plan by which its real patients are analysed. Its arms are its first study's."""

from functools import partial

import numpy as np

from trialcore.designs.fixed.spec import Fixed
from trialcore.designs.general.planning import as_written
from trialcore.designs.general.rule_spec import Boundaries
from trialcore.designs.monitoring_plan import BoundaryPlan, MonitoringPlan, plan_with


def monitoring_plan(design: Fixed) -> MonitoringPlan:
    return plan_with(design, partial(_boundaries, design))


def _boundaries(design: Fixed) -> BoundaryPlan:
    """With no strata, van Elteren's test is Wilcoxon's."""
    tests = as_written(Boundaries(alpha=design.alpha, sides=2), np.ones(1), (1, 1))
    return BoundaryPlan(tests={1: tests}, information={1: design.max_n / 4}, rank_test="van_elteren")
