"""From a factorial design to the plan by which its real patients are analysed."""

from functools import partial

from trialcore.designs.factorial import priors
from trialcore.designs.factorial.parts import method_of, priors_of
from trialcore.designs.factorial.spec import Factorial, levels
from trialcore.designs.monitoring_plan import MonitoringPlan, ProspectPlan, plan_with
from trialcore.engine.rules.prospect.decisions import Decision
from trialcore.engine.rules.prospect.rule import ProspectRule


def monitoring_plan(design: Factorial) -> MonitoringPlan:
    return plan_with(design, partial(_rule, design), decisions=list(Decision), rounds_days_up=True)


def _rule(design: Factorial) -> ProspectPlan:
    return ProspectPlan(
        rule=ProspectRule(method_of(design), holds_every_look=True),
        level=design.alpha.primary,
        factor_levels=levels(design),
        resolution=design.data.resolution,
        balances_strata=design.allocation.balance_strata,
        weak_priors=priors_of(priors.weakened(design)),
        prior_weights=priors.weights(design),
    )
