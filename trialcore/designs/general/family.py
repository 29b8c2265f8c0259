"""The general family, as shared code sees it."""

from dataclasses import replace

from trialcore.designs.family import Family
from trialcore.designs.general import judging, parts, stress, summary
from trialcore.designs.general.spec import General, Scenario
from trialcore.engine.log import Verdict

FAMILY = Family[General, Scenario](
    job=parts.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
    compile_aside=judging.judge_nobody,
    decisions=list(Verdict),
    remembered=("information", "alpha_spent", "progress", "arms"),
    cautions=stress.cautions,
)
WITH_OWN_RECORD = replace(FAMILY, remembered=("progress", "arms"))  # no information or alpha is common to all arms
