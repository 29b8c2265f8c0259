"""The Goldilocks family, as shared code sees it."""

from trialcore.designs.family import Family
from trialcore.designs.goldilocks import parts, priors, stress, summary
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario

FAMILY = Family[Goldilocks, Scenario](
    job=parts.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
    cautions=priors.cautions,
)
