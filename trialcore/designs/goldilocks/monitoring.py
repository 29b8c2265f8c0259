"""From a Goldilocks design to the plan by which its real patients are analysed."""

from functools import partial

from trialcore.designs.goldilocks import priors
from trialcore.designs.goldilocks.parts import method_of, priors_of
from trialcore.designs.goldilocks.spec import Goldilocks, early_looks
from trialcore.designs.monitoring_plan import MonitoringPlan, VictasPlan, plan_with
from trialcore.engine.rules.victas.decisions import Decision
from trialcore.engine.rules.victas.rule import VictasRule


def monitoring_plan(design: Goldilocks) -> MonitoringPlan:
    return plan_with(design, partial(_rule, design), timed_by="enrolled", decisions=list(Decision))


def _rule(design: Goldilocks) -> VictasPlan:
    early = design.early_mortality
    return VictasPlan(
        rule=VictasRule(method_of(design), len(early_looks(design)), logs_every_probability=True),
        primary_level=design.alpha.primary,
        mortality_level=design.alpha.mortality,
        early_level=early.alpha if early else None,
        weak_priors=priors_of(priors.weakened(design)),
        prior_weights=partial(priors.weights, design),
    )
