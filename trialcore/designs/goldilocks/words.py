"""A Goldilocks design in words. All plain text."""

from trialcore.designs.decisions import Step
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario
from trialcore.designs.shared_words import arrivals, counting_free_days, free_days_endpoint
from trialcore.display.charts import BENEFIT, FUTILITY
from trialcore.display.text import count, listing, percent, sentence_case
from trialcore.engine.rules.victas.decisions import Decision


def scenario_name(scenario: Scenario) -> str:
    if scenario.is_null():
        return "no effect"
    control, effect, days = scenario.control_mortality, scenario.mortality_effect, scenario.survivor_effect
    deaths = f"mortality from {percent(control)} to {percent(round(control - effect, 10))}"
    survivors = f"survivors {'gain' if days > 0 else 'lose'} {count(abs(days), 'day')}"
    return f"{deaths if effect else 'mortality unchanged'}, {survivors if days else 'survivors unchanged'}"


def overview(design: Goldilocks) -> str:
    arms, endpoint = design.arms, design.endpoint
    death = "scores zero" if endpoint.scoring == "free_days" else "ranks below every survivor"
    return (
        f"Up to {design.max_n:,} patients are randomized equally to {arms.treatment} or {arms.control}. The main "
        f"question is whether {arms.treatment} gives more {endpoint.name} ({endpoint.short}) in the first "
        f"{endpoint.horizon} days. A patient who dies {death}, so the score rises when fewer patients die and when "
        "survivors recover sooner. The second question is whether fewer patients die."
    )


def facts(design: Goldilocks) -> dict[str, str]:
    short, alpha = design.endpoint.short, design.alpha
    found = {
        "Arms": f"{design.arms.control} (the control) and {design.arms.treatment}, allocated equally, with at most "
        f"{design.max_n:,} patients in all.",
        "Primary endpoint": f"{sentence_case(free_days_endpoint(design))} Free days are counted in whole days.",
        "Counting free days": counting_free_days(design),
        "Key secondary endpoint": f"Death by day {design.endpoint.horizon}.",
        "Tests": "Free days are compared by the Wilcoxon rank-sum test, corrected for ties, and deaths by the pooled "
        "chi-square test. Both are one-sided, with no continuity correction.",
        "Order": f"{short} is tested first, at level {alpha.primary:g}. Only if it succeeds is mortality tested, at "
        f"{alpha.mortality:g}.",
    }
    if early := design.early_mortality:
        found["After a stop at an early look"] = (
            f"Mortality is tested first, at level {early.alpha:g}, and then {short}, at {alpha.primary:g}."
        )
    if design.looks:
        found["After a stop for futility"] = "No success is claimed."
    found["Level"] = (
        "The trial succeeds if its first test does. It aims at an overall one-sided type I error of "
        f"{percent(alpha.target)}."
    )
    return found


def model(design: Goldilocks) -> dict[str, str]:
    priors, cells = design.priors, design.endpoint.horizon + 1
    return {
        "γ, the control's log odds of death": f"Normal, with mean 0 and SD {priors.control_log_odds_sd:g}",
        "δ, the log odds ratio of death": f"Normal, with mean 0 and SD {priors.log_odds_ratio_sd:g}",
        "θ, the tilt of survivors' free days": f"Normal, with mean 0 and SD {priors.tilt_sd:g}",
        "π, control survivors' free days": f"Dirichlet, with weight c = {priors.dirichlet:.3g} on each of its {cells} "
        f"cells, worth about {count(round(priors.dirichlet * cells), 'patient')}",
        "Each arm's death rate, for predicting mortality": "Beta({:g}, {:g})".format(*priors.mortality_beta),
    }


def assumptions(design: Goldilocks, scenario: Scenario) -> list[str]:
    shape = "Control survivors' time on support is a gamma variable, rounded down and capped at the horizon."
    if design.assumptions.survivors.probabilities:
        shape = "The design file gives the distribution of control survivors' free days, day by day."
    return [
        f"{arrivals(scenario.accrual_per_month)} They alternate between the arms.",
        f"Every outcome, a death too, becomes known {design.endpoint.horizon} days after randomization.",
        shape,
    ]


def decisions(design: Goldilocks) -> dict[Decision, str]:
    """Those that this design can reach."""
    labels = {Decision.CONTINUE: "Continue"}
    if design.looks and design.thresholds.bypass is not None:
        labels[Decision.BYPASS] = "Bypass"
    if design.looks:
        labels[Decision.FUTILITY] = "Futility"
    if design.early_mortality:
        labels[Decision.EXPECT_MORTALITY] = "Expected success: mortality"
    if design.looks:
        labels[Decision.EXPECT_BOTH] = "Expected success: both"
        labels[Decision.EXPECT_PRIMARY] = f"Expected success: {design.endpoint.short} alone"
    return labels | {Decision.MAXIMUM: "Maximum size"}


def successes(design: Goldilocks) -> dict[str, str]:
    """The labels of the metrics of success. Mortality can win alone only after an early stop."""
    labels = {
        "success": "Any success",
        "success_both": "Both endpoints",
        "success_primary_only": f"{design.endpoint.short} only",
    }
    if design.early_mortality:
        labels["success_mortality_only"] = "Mortality only"
    return labels


def steps(design: Goldilocks) -> list[Step]:
    short, limits, ladder = design.endpoint.short, design.thresholds, []
    if early := design.early_mortality:
        ladder += [
            Step(f"Look at {listing(early.looks)} patients, each in turn"),
            Step(f"PP(mortality, now) > {early.success:g}?", "Stop enrolling: success expected on mortality", BENEFIT),
        ]
    if design.looks:
        expected = f"PP({short}, now) > {limits.success:g}"
        both, alone = (f"Stop enrolling: success expected on {what}" for what in ("both endpoints", f"{short} alone"))
        ladder += [
            Step(f"Look at {listing(design.looks)} patients, each in turn"),
            Step(f"PP({short}, max) < {limits.futility:g}?", "Stop for futility", FUTILITY),
            Step(f"{expected} and PP(mortality, now) > {limits.mortality_success:g}?", both, BENEFIT),
        ]
        if limits.bypass is None:
            ladder.append(Step(f"{expected}?", alone, BENEFIT))
        else:
            ladder.append(Step(f"{expected} and PP(mortality, max) < {limits.bypass:g}?", alone, BENEFIT))
            ladder.append(Step(f"{expected}?", "Bypass: keep enrolling, for the sake of mortality"))
    end = f"Enrol to the next look or, after the last, to {design.max_n:,}; follow everyone up; final analysis"
    return [*ladder, Step(end)]
