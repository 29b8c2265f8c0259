"""Names for a fixed design's scenarios. All plain text."""

from trialcore.designs.fixed.spec import Fixed, Scenario


def scenario_name(design: Fixed, scenario: Scenario) -> str:
    """For no effect, and for the studies as observed."""
    return "no effect" if scenario.is_null() else f"as in {scenario.study}"
