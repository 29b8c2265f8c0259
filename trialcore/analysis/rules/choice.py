"""Which of the rules a plan has."""

from trialcore.analysis.rules.boundaries import Boundaries
from trialcore.analysis.rules.platform import Platform
from trialcore.analysis.rules.posterior import Posterior
from trialcore.analysis.rules.predictive import Predictive
from trialcore.analysis.rules.prospect import Prospect
from trialcore.analysis.rules.real_rule import RealRule
from trialcore.analysis.rules.victas import Victas
from trialcore.designs.monitoring_plan import MonitoringPlan, PosteriorPlan, PredictivePlan, ProspectPlan, VictasPlan


def real_rule(plan: MonitoringPlan) -> RealRule:
    rule = plan.rule
    if isinstance(rule, PosteriorPlan):
        return Posterior(plan, rule)
    if isinstance(rule, PredictivePlan):
        return Predictive(plan, rule)
    if isinstance(rule, VictasPlan):
        return Victas(plan, rule)
    if isinstance(rule, ProspectPlan):
        return Prospect(plan, rule)
    return Platform(plan, rule) if rule.platform else Boundaries(plan, rule)
