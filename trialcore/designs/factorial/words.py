"""A factorial design in words. All plain text."""

from trialcore.designs.decisions import Step
from trialcore.designs.factorial.spec import Factorial, Scenario, arms, levels, tests
from trialcore.designs.shared_words import arrivals, counting_free_days, free_days_endpoint
from trialcore.display.charts import BENEFIT, FUTILITY
from trialcore.display.text import listing, percent, sentence_case
from trialcore.engine.rules.prospect.decisions import Decision

WEIGHTS = {
    "printed": r"\frac{\sqrt{M_j \, S_j}}{N_j}",
    "root_ratio": r"\sqrt{\frac{M_j \, S_j}{N_j}}",
    "variance": r"\sqrt{\frac{M_j \, S_j^2}{N_j + 1}}",
}
DECISIONS = {
    Decision.CONTINUE: "Continue",
    Decision.EFFICACY: "Stop: both factors are decided",
    Decision.FUTILITY: "Stop for futility",
    Decision.FUTILITY_AFTER_DROP: "Stop: the other factor gains too little by going on",
}


def scenario_name(design: Factorial, scenario: Scenario) -> str:
    """By level where the effects add up, and otherwise by arm."""
    if scenario.is_null():
        return "no effect"
    base, first, second, both = scenario.effects
    gains = list(zip(arms(design), scenario.effects, strict=True))
    if abs(both - first - second + base) < 1e-9 and 0 in scenario.effects:
        zero = scenario.effects.index(0)
        others = (1 - zero % 2, 3 - zero // 2)
        by_level = (scenario.effects[zero ^ 1], scenario.effects[zero ^ 2])
        gains = [(levels(design)[level], gain) for level, gain in zip(others, by_level, strict=True)]
    return ", ".join(f"{name} {gain:+g}".replace(" -", " −") for name, gain in gains if gain) + " days"


def overview(design: Factorial) -> str:
    first, second = (f"{factor.name} ({listing(factor.levels, 'or')})" for factor in design.factors)
    endpoint = design.endpoint
    death = "scores zero" if endpoint.scoring == "free_days" else "ranks below every survivor"
    return (
        f"One trial answers two questions: which {first} is better, and which {second}. Up to {design.max_n:,} "
        f"patients are randomized among the four combinations. Better means more {endpoint.name} ({endpoint.short}) in "
        f"the first {endpoint.horizon} days. A patient who dies {death}."
    )


def facts(design: Factorial) -> dict[str, str]:
    first, second = (factor.name for factor in design.factors)
    return {
        "Factors": f"{sentence_case(first)} and {second}. Each has two options, called its levels.",
        "Arms": f"{listing(arms(design))}. None is a control. At most {design.max_n:,} patients are enrolled.",
        "Randomization": _randomization(design),
        "Primary endpoint": f"{sentence_case(free_days_endpoint(design))} A survivor's free days are "
        f"{design.endpoint.horizon} less the time on support.",
        "Counting free days": counting_free_days(design),
        "Tests": f"Four one-sided tests are made: {listing(tests(design).values())}. Each is van Elteren's stratified "
        f"rank-sum test, corrected for ties. The tests of {first} are stratified by {second}, and the reverse.",
        "Level": f"Each test is made at alpha {design.alpha.primary:g}, and is meant to have a type I error of "
        f"{percent(design.alpha.target)}.",
    }


def _randomization(design: Factorial) -> str:
    blocks = design.randomization
    in_blocks = f"allocated equally, in permuted blocks of {listing(blocks.block_sizes, 'or')}"
    if len(blocks.strata) > 1:
        in_blocks += f" within {len(blocks.strata)} strata ({'; '.join(blocks.strata)})"
    if not design.looks:
        return f"Patients are {in_blocks}."
    later = "After that, each look sets the arms' probabilities."
    if design.allocation.weight == "equal":
        later = "After that, each patient is equally likely to get any arm that remains."
    if design.allocation.balance_strata:
        later += " The probabilities are adjusted in each stratum, to balance the strata."
    return f"Until the first look, patients are {in_blocks}. {later}"


def rule_facts(design: Factorial) -> dict[str, str]:
    dropped = "leaves out" if design.thresholds.futility_allocation == "after_drop" else "still includes"
    found = {"PP(max)": f"The allocation that it supposes {dropped} any arms that are dropped at this look."}
    if limit := design.thresholds.futility_after_drop:
        found["After a drop"] = (
            f"A look that drops a level also stops for futility if both open tests have PP(max) < {limit:g}, and would "
            "gain little by going on. The steps below say how little."
        )
    if design.allocation.weight != "equal":
        rivals = "all four arms" if design.allocation.best_among == "all" else "the arms that remain"
        found["Lowest median"] = f"It is judged among {rivals}."
        found["Floor"] = f"A share under {percent(design.allocation.floor)} becomes zero until the next look."
    return found


def model(design: Factorial) -> dict[str, str]:
    priors, (low, high) = design.priors, design.priors.shape_range
    ratio = "Gamma, with mean 1 and shape {:g}".format
    first, second = (factor.levels[1] for factor in design.factors)
    return {
        "π, each arm's probability of death": "Beta({:g}, {:g})".format(*priors.mortality_beta),
        "α, the shape": f"Density in proportion to α to the power {priors.shape_power:g}, from {low:g} to {high:g}",
        f"β, the rate on {arms(design)[0]}": f"Exponential, with mean {priors.rate_mean:.3g} a day",
        f"θ₁, the rate ratio of {first}": ratio(priors.effect_shape),
        f"θ₂, the rate ratio of {second}": ratio(priors.effect_shape),
        "θ₁₂, their interaction": ratio(priors.interaction_shape),
    }


def assumptions(design: Factorial, scenario: Scenario) -> list[str]:
    tilted = {
        "everyone": "the whole distribution, with death as zero days. So a better arm also has fewer deaths",
        "survivors": "its survivors' distribution. Mortality does not change",
    }
    return [
        f"{arrivals(scenario.accrual_per_month)} Outcomes do not depend on the stratum.",
        f"Every outcome becomes known {design.endpoint.horizon} days after randomization. Simulated time on support is "
        f"rounded down to whole {design.assumptions.durations}.",
        f"An arm gains its days by an exponential tilt of {tilted[design.assumptions.effect_on]}.",
        "A scenario is named by the free days gained: by level where the two factors' effects add up, and otherwise by "
        "arm.",
    ]


def steps(design: Factorial) -> list[Step]:
    limits = design.thresholds
    ladder = [
        Step(f"Look when {listing(design.looks, 'or')} patients have completed follow-up"),
        Step(f"For each undecided factor: if a level has PP(now) > {limits.success:g}, drop the other level for good"),
        Step("Are both factors decided?", "Stop enrolling for efficacy", BENEFIT),
    ]
    if limits.futility_after_drop:
        little = f"PP(now) + {limits.gain:g}" if limits.gain_is == "absolute" else f"PP(now) × {1 + limits.gain:g}"
        question = (
            f"Was a level just dropped, and do both open tests have PP(max) < {limits.futility_after_drop:g} and "
            f"PP(max) ≤ {little}?"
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
