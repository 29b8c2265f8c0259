"""What a report calls a column or a derived variable."""

from trialcore.designs.conduct import Conducted
from trialcore.display.text import sentence_case

_DERIVED = {
    "rank": "rank of the primary outcome",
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
        primary = name == ("free_days" if design._scores_free_days() else "outcome")
        words = sentence_case(
            design.endpoint.name if primary else _DERIVED.get(name) or name.replace("_", " ").strip() or name
        )
    return words + (f" ({plan.units[name]})" if unit and name in plan.units else "")
