"""The fixed family, as shared code sees it."""

from trialcore.designs.family import Family
from trialcore.designs.fixed import parts, stress, summary
from trialcore.designs.fixed.spec import Fixed, Scenario

FAMILY = Family[Fixed, Scenario](
    job=parts.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
)
