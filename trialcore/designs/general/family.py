"""The general family, as shared code sees it."""

from trialcore.designs.family import Family
from trialcore.designs.general import judging, parts, stress, summary
from trialcore.designs.general.spec import General, Scenario

FAMILY = Family[General, Scenario](
    job=parts.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
    compile_aside=judging.judge_nobody,
    cautions=stress.cautions,
)
