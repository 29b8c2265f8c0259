"""From a group-sequential design to the plan by which its real patients are analysed."""

from functools import partial

from trialcore.designs.monitoring_plan import BoundaryPlan, MonitoringPlan, plan_with
from trialcore.designs.sequential.outcomes import design_drift
from trialcore.designs.sequential.rules import rules_of
from trialcore.designs.sequential.spec import Futility, Sequential
from trialcore.engine.log import Verdict


def monitoring_plan(design: Sequential) -> MonitoringPlan:
    return plan_with(
        design,
        partial(_boundaries, design),
        decisions=[Verdict.CONTINUE, Verdict.BENEFIT, Verdict.HARM, Verdict.FUTILITY, Verdict.NO_DIFFERENCE],
        record_needs=("information", "alpha_spent", "z"),
    )


def _boundaries(design: Sequential) -> BoundaryPlan:
    rules = rules_of(design)
    futility = design.futility
    return BoundaryPlan(
        tests={1: rules.tests},
        information={1: design.max_n / 4},
        rank_test=design.test,
        has_futility=futility is not None,
        futility_in_words=_in_words(futility) if futility else None,
        aims_at_boundaries=futility is None or futility.aim == "boundaries",
        aim_curve=rules.aims,
        design_drift=partial(design_drift, design),
    )


def _in_words(futility: Futility) -> str:
    chance = "Conditional power" if futility.aim == "nominal" else "The chance of benefit"
    return f"{chance} under the current trend is below {futility.conditional_power}"
