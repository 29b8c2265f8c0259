"""Names for a factorial design's scenarios and rules. All plain text."""

from trialcore.designs.factorial.spec import Factorial, Scenario, arms, levels
from trialcore.designs.factorial.spec import tests as tests  # notebooks take it from here
from trialcore.display.charts import BENEFIT, FUTILITY
from trialcore.display.text import listing, percent
from trialcore.engine.rules.prospect.decisions import Decision
from trialcore.reporting.flow import Step

WEIGHTS = {
    "printed": r"\frac{\sqrt{M_j \, S_j}}{N_j}",
    "root_ratio": r"\sqrt{\frac{M_j \, S_j}{N_j}}",
    "variance": r"\sqrt{\frac{M_j \, S_j^2}{N_j + 1}}",
}
DECISIONS = {
    Decision.CONTINUE: "Continue",
    Decision.EFFICACY: "Efficacy",
    Decision.FUTILITY: "Futility",
    Decision.FUTILITY_AFTER_DROP: "Futility after a drop",
    Decision.MAXIMUM: "Maximum size",
}


def scenario_name(design: Factorial, scenario: Scenario) -> str:
    """By level where the effects add up, and otherwise by arm."""
    base, first, second, both = scenario.effects
    if scenario.is_null():
        return "no effect"
    gains = list(zip(arms(design), scenario.effects, strict=True))
    if abs(both - first - second + base) < 1e-9 and 0 in scenario.effects:
        zero = scenario.effects.index(0)
        others = (1 - zero % 2, 3 - zero // 2)
        by_level = (scenario.effects[zero ^ 1], scenario.effects[zero ^ 2])
        gains = [(levels(design)[level], gain) for level, gain in zip(others, by_level, strict=True)]
    return ", ".join(f"{name} {gain:+g}".replace(" -", " −") for name, gain in gains if gain)


def gain_condition(design: Factorial) -> str:
    limits = design.thresholds
    return f"PP(now) + {limits.gain:g}" if limits.gain_is == "absolute" else f"PP(now) × {1 + limits.gain:g}"


def steps(design: Factorial) -> list[Step]:
    limits = design.thresholds
    ladder = [
        Step(f"Look when {listing(design.looks, 'or')} patients have completed follow-up"),
        Step(f"For each undecided factor: if a level has PP(now) > {limits.success:g}, drop the other level for good"),
        Step("Are both factors decided?", "Stop enrolling for efficacy", BENEFIT),
    ]
    if limits.futility_after_drop:
        question = (
            f"Was a level just dropped, and do both open tests have PP(max) < {limits.futility_after_drop:g} and "
            f"PP(max) ≤ {gain_condition(design)}?"
        )
        ladder.append(Step(question, "Stop enrolling: efficacy for one factor, futility for the other", FUTILITY))
    allocation = "Allocate equally to the arms that remain"
    if design.allocation.weight != "equal":
        allocation = f"Update the allocation; a share under {percent(design.allocation.floor)} becomes zero"
    return [
        *ladder,
        Step(f"Does every open test have PP(max) < {limits.futility:g}?", "Stop enrolling for futility", FUTILITY),
        Step(f"{allocation}. Enrol to the next look or, after the last, to {design.max_n:,}"),
    ]
