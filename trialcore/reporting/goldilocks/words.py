"""Names for a Goldilocks design's scenarios, decisions and results. All plain text."""

from trialcore.designs.goldilocks.spec import Goldilocks, Scenario
from trialcore.display.text import count, escape, percent
from trialcore.engine.rules.victas.decisions import Decision


def names(design: Goldilocks) -> tuple[str, str, str]:
    """Control, treatment and endpoint, escaped for prose."""
    return escape(design.arms.control), escape(design.arms.treatment), escape(design.endpoint.short)


def scenario_name(scenario: Scenario) -> str:
    if scenario.is_null():
        return "no effect"
    control, effect, days = scenario.control_mortality, scenario.mortality_effect, scenario.survivor_effect
    deaths = f"mortality from {percent(control)} to {percent(round(control - effect, 10))}"
    survivors = f"survivors {'gain' if days > 0 else 'lose'} {count(abs(days), 'day')}"
    return f"{deaths if effect else 'mortality unchanged'}, {survivors if days else 'survivors unchanged'}"


def decisions(design: Goldilocks) -> dict[Decision, str]:
    """The decisions that this design can reach."""
    labels = {
        Decision.CONTINUE: "Continue",
        Decision.BYPASS: "Bypass",
        Decision.FUTILITY: "Futility",
        Decision.EXPECT_MORTALITY: "Expected success: mortality",
        Decision.EXPECT_BOTH: "Expected success: both",
        Decision.EXPECT_PRIMARY: f"Expected success: {design.endpoint.short} alone",
        Decision.MAXIMUM: "Maximum size",
    }
    absent = set()
    if not has_bypass(design):
        absent.add(Decision.BYPASS)
    if not design.early_mortality:
        absent.add(Decision.EXPECT_MORTALITY)
    if not design.looks:
        absent |= {Decision.FUTILITY, Decision.EXPECT_BOTH, Decision.EXPECT_PRIMARY}
    return {decision: label for decision, label in labels.items() if decision not in absent}


def has_bypass(design: Goldilocks) -> bool:
    return design.thresholds.bypass is not None and bool(design.looks)


def successes(design: Goldilocks) -> dict[str, str]:
    """Labels of the success metrics. Mortality can win alone only after an early stop."""
    labels = {
        "success": "Any success",
        "success_both": "Both endpoints",
        "success_primary_only": f"{design.endpoint.short} only",
    }
    return labels | ({"success_mortality_only": "Mortality only"} if design.early_mortality else {})
