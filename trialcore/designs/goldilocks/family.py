"""The Goldilocks family, as shared code sees it."""

from trialcore.designs.family import Family
from trialcore.designs.goldilocks import kernel, priors, replay, rules, stress, summary
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario

FAMILY = Family[Goldilocks, Scenario](
    job=kernel.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
    compile_aside=lambda design: replay.replay(design, design._scenario({}), 0, 100),
    decisions=list(rules.Decision),
    cautions=priors.cautions,
)
