"""The sequential family, as shared code sees it."""

from trialcore.designs.family import Family
from trialcore.designs.sequential import outlook, parts, stress, summary
from trialcore.designs.sequential.spec import Scenario, Sequential


def _compile_aside(design: Sequential) -> None:
    if design.looks:
        outlook.chances_after(design, [design.looks[0] / design.max_n], 0.0)


FAMILY = Family[Sequential, Scenario](
    job=parts.job,
    measures=summary.measures,
    stress=stress.stress,
    false_claims=stress.false_claims,
    effect_estimates=stress.effect_estimates,
    compile_aside=_compile_aside,
)
