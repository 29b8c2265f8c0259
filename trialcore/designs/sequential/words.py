"""A group-sequential design in words. All plain text."""

from trialcore.designs.boundary_plan import binding_in_words, level_in_words, spending_in_words
from trialcore.designs.decisions import Step
from trialcore.designs.sequential.spec import Scenario, Sequential
from trialcore.designs.shared_words import SCORING_MEANINGS, arrivals, counting_free_days, free_days_endpoint
from trialcore.display.charts import BENEFIT, FUTILITY, HARM
from trialcore.display.text import listing, percent, sentence_case
from trialcore.engine.log import Verdict

DECISIONS = {
    Verdict.CONTINUE: "Continue",
    Verdict.BENEFIT: "Benefit",
    Verdict.HARM: "Harm",
    Verdict.FUTILITY: "Futility",
    Verdict.NO_DIFFERENCE: "Not significant",
}
_TESTS = {
    "van_elteren": "Van Elteren's test, which is the Wilcoxon rank-sum test within strata, corrected for ties",
    "means": "The difference in mean free days, from a linear model with a term for each stratum",
}


def scenario_name(design: Sequential, scenario: Scenario) -> str:
    """For the design's own scenarios, which are multiples of its planned effect."""
    if scenario.is_null():
        return "no effect"
    pairs = list(zip(scenario.gains(), design.scenarios.effect.gains(), strict=True))
    size, planned = max(pairs, key=lambda pair: abs(pair[1]))
    if not planned or any(abs(gain - each * size / planned) > 1e-8 for gain, each in pairs):
        return listing(f"{key.replace('_', ' ')} {x:g}" for key, x in scenario if key.endswith("_effect") and x)
    return "the planned effect" if size == planned else f"{size / planned:.3g} × the planned effect".replace("-", "−")


def overview(design: Sequential) -> str:
    endpoint = design.endpoint
    return (
        f"Up to {design.max_n:,} patients are randomized equally to {design.arms.treatment} or {design.arms.control}. "
        f"They are compared on {endpoint.name} ({endpoint.short}) in the first {endpoint.horizon} days. The comparison "
        f"{SCORING_MEANINGS[endpoint.scoring]}."
    )


def facts(design: Sequential) -> dict[str, str]:
    blocks = f"Permuted blocks of {listing(design.randomization.block_sizes, 'or')}"
    if (strata := len(design.randomization.strata)) > 1:
        blocks += f" within each of {strata} strata"
    return {
        "Arms": f"{design.arms.control} (the control) and {design.arms.treatment}, allocated equally, with at most "
        f"{design.max_n:,} patients in all.",
        "Randomization": f"{blocks}.",
        "Primary endpoint": sentence_case(free_days_endpoint(design)),
        "Counting free days": counting_free_days(design),
        "Test": f"{_TESTS[design.test]}. Its statistic, z, is positive when the treated do better.",
        "Level": _level(design),
    }


def _level(design: Sequential) -> str:
    return f"The overall level is {level_in_words(design.boundaries.alpha, design.boundaries.sides)}."


def _futility_measure(design: Sequential) -> str:
    aims_at_boundaries = design.futility and design.futility.aim == "boundaries"
    return "the chance of benefit" if aims_at_boundaries else "nominal conditional power"


def rule_facts(design: Sequential) -> dict[str, str]:
    found = {"Level": _level(design)}
    if design.looks:
        found["Efficacy"] = (
            f"Alpha is spent by {spending_in_words(design.boundaries.spending, design.boundaries.gamma)}. Each look "
            "spends it at the information observed, and the final analysis spends what is left."
        )
    if rule := design.futility:
        found["Futility"] = (
            f"At {listing(rule.looks, 'or')} patients, the trial stops if {_futility_measure(design)} under the "
            f"current trend is below {percent(rule.conditional_power)}. {binding_in_words(rule.binding)}"
        )
    return found


def assumptions(design: Sequential, scenario: Scenario) -> list[str]:
    shares, death_day = design.randomization.shares(), design.assumptions.control.mean_death_day
    found = [arrivals(scenario.accrual_per_month)]
    if len(shares) > 1:
        found.append(
            f"A stratum holds from {shares.min():.1%} to {shares.max():.1%} of the patients. Outcomes do not depend on "
            "it."
        )
    found.append(
        f"Deaths fall on day {death_day:g} on average." if death_day else "Deaths are spread evenly over the days."
    )
    if scenario.crossover:
        found.append(
            f"{percent(scenario.crossover)} of the treated arm fare as controls, and stay in their arm. The tables "
            "below are by the treatment received."
        )
    if scenario.withdrawal:
        found.append(
            f"{percent(scenario.withdrawal)} withdraw, on any day alike. A death is still learned of. A survivor's "
            f"share of free days until then is prorated to {design.endpoint.horizon} days and rounded."
        )
    return found


def steps(design: Sequential) -> list[Step]:
    counted = " or died" if design.deaths_count == "at_once" else ", or would have but for death"
    ladder = [
        Step(f"Look when {listing(design.looks, 'or')} patients have completed follow-up{counted}"),
        Step("Is z at or above the upper boundary?", "Stop for benefit", BENEFIT),
    ]
    if design.boundaries.sides == 2 and design.boundaries.stop_for_harm:
        ladder.append(Step("Is z at or below the lower boundary?", "Stop for harm", HARM))
    if rule := design.futility:
        question = f"is {_futility_measure(design)} below {percent(rule.conditional_power)}?"
        ladder.append(Step(f"At {listing(rule.looks, 'or')}: {question}", "Stop for futility", FUTILITY))
    return [*ladder, Step(f"Go on to the next look or, after the last, to the final analysis of {design.max_n:,}")]
