"""What a report calls an analysis plan's variables, models and rules."""

from trialcore.designs.analysis_plan import Rule
from trialcore.designs.conduct import Conducted
from trialcore.designs.layout import layout_of
from trialcore.display.text import sentence_case

MODELS = {
    "rank": "Rank-sum test, stratified as the primary one",
    "linear": "Linear regression",
    "logistic": "Logistic regression",
    "cox": "Proportional-hazards regression",
    "mixed": "Mixed model with a random effect of site",
    "gee": "Estimating equations, clustered by site",
    "site_interaction": "Random treatment effect by site, against a mixture of chi-squares",
    "subgroups": "Interaction tests in a regression",
    "repeated": "Repeated measures, with a random effect of patient",
    "repeated_gee": "Repeated measures, by estimating equations",
    "factorial_interaction": "The design's Bayesian model, with a credible interval",
    "table": "Table by arm",
    "box": "Box plot",
    "kaplan_meier": "Kaplan-Meier curves",
}
_DERIVED = {
    "rank": "rank of the primary outcome",
    "outcome.position": "level of the primary outcome, from 0 for the worst",
    "months": "months since the first patient",
    "liberated": "came off support",
    "followed_up": "followed to the end",
    "percent_on_target": "blocks on target (%)",
    "percent_in_range": "blocks in range (%)",
}


def label_of(design: Conducted, name: str, unit: bool = True) -> str:
    """The plan's label, with any unit. Without one, a name only loses its underscores."""
    plan, (kind, _, of) = design.plan, name.partition(".")
    if name in plan.labels:
        words = plan.labels[name]
    elif of and kind in ("days_not_free", "any_free"):
        words = f"{label_of(design, of, False)}: {'days not free' if kind == 'days_not_free' else 'any'}"
    else:
        primary = name == ("free_days" if layout_of(design).scores_free_days else "outcome")
        words = sentence_case(
            design.endpoint.name if primary else _DERIVED.get(name) or name.replace("_", " ").strip() or name
        )
    return words + (f" ({plan.units[name]})" if unit and name in plan.units else "")


def rule_text(design: Conducted, rule: Rule) -> str:
    limits, label = (("≥", rule.at_least), ("≤", rule.at_most)), f"“{label_of(design, rule.column)}”"
    text = " and ".join(f"{label} {sign} {x:g}" for sign, x in limits if x is not None)
    return (text or f"{label} = {rule.equals}") + (f" (in {rule.arm})" if rule.arm else "")
