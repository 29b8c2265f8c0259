"""The factorial family, as shared code sees it."""

from trialcore.designs.factorial import parts, priors, stress, summary
from trialcore.designs.factorial.spec import Factorial, Scenario
from trialcore.designs.family import Family

FAMILY = Family[Factorial, Scenario](
    job=parts.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
    power_metric=lambda design, scenario: stress.power_metric(design, scenario.effects),
    cautions=priors.cautions,
)
