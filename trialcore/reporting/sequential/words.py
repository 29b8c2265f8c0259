"""Names for a group-sequential design's scenarios and rules. All plain text."""

from trialcore.designs.sequential.spec import Scenario, Sequential
from trialcore.display.charts import BENEFIT, FUTILITY, HARM
from trialcore.display.text import listing, percent
from trialcore.engine.log import Verdict
from trialcore.reporting.flow import Step

SPENDING = {
    "obrien_fleming": ("O'Brien-Fleming-like", r"2 - 2 \Phi\left(z_{a/2} / \sqrt{t}\right)"),
    "pocock": ("Pocock-like", r"a \log\left(1 + \left(e - 1\right) t\right)"),
    "hwang_shih_decani": ("Hwang-Shih-DeCani", r"a \, \frac{1 - e^{-\gamma t}}{1 - e^{-\gamma}}"),
}
DECISIONS = {
    Verdict.CONTINUE: "Continue",
    Verdict.BENEFIT: "Benefit",
    Verdict.HARM: "Harm",
    Verdict.FUTILITY: "Futility",
    Verdict.NO_DIFFERENCE: "Not significant",
}


def scenario_name(design: Sequential, scenario: Scenario) -> str:
    """For the design's own scenarios, which are multiples of its planned effect."""
    size, planned = max(
        zip(scenario.gains(), design.scenarios.effect.gains(), strict=True), key=lambda pair: abs(pair[1])
    )
    if not size:
        return "no effect"
    return "the planned effect" if size == planned else f"{size / planned:.3g} × the planned effect".replace("-", "−")


def results(design: Sequential) -> dict[str, str]:
    harm = {"harm": "Harm"} if design.boundaries.sides == 2 else {}
    return {"success": "Benefit"} | harm | ({"futility": "Futility"} if design.futility else {})


def stops_for_harm(design: Sequential) -> bool:
    return design.boundaries.sides == 2 and design.boundaries.stop_for_harm


def futility_measure(design: Sequential) -> str:
    """What the futility rule reads."""
    return (
        "the chance of benefit"
        if design.futility and design.futility.aim == "boundaries"
        else "nominal conditional power"
    )


def steps(design: Sequential) -> list[Step]:
    counted = " or died" if design.deaths_count == "at_once" else ", or would have but for death"
    ladder = [
        Step(f"Look when {listing(design.looks, 'or')} patients have completed follow-up{counted}"),
        Step("Is z at or above the upper boundary?", "Stop for benefit", BENEFIT),
    ]
    if stops_for_harm(design):
        ladder.append(Step("Is z at or below the lower boundary?", "Stop for harm", HARM))
    if rule := design.futility:
        question = (
            f"At {listing(rule.looks, 'or')}: is {futility_measure(design)} below {percent(rule.conditional_power)}?"
        )
        ladder.append(Step(question, "Stop for futility", FUTILITY))
    return [*ladder, Step(f"Go on to the next look or, after the last, to the final analysis of {design.max_n:,}")]
