"""Saying how a design counts a real patient's free days."""

from trialcore.designs.conduct import Conducted
from trialcore.display.text import escape, listing

_UNKNOWN = {
    "refuse": "Every patient must have an outcome.",
    "zero": "An unknown outcome is scored as alive with no free day.",
    "prorate": "A survivor who withdraws keeps the free share of the days observed.",
    "leave_out": "A patient whose outcome is unknown is left out.",
}


def free_days_rule(design: Conducted) -> str:
    """As Markdown. It is the rule by which `derive` scores episodes of support."""
    data, horizon = design.data, design.endpoint.horizon
    support = f"support ({escape(listing(data.supports, 'or'))})" if data.supports else "support"
    since = f"the time from the last end of {support} to day {horizon}"
    rule = {
        "after_last_liberation": f"{since}, to the minute, so that a relapse resets the count",
        "consecutive": f"{since}, to the nearest day, so that a relapse resets the count",
        "free_periods": f"the sum of the periods off {support} that last {data.shortest_period_hours:g} hours or more",
        "free_calendar_days": f"the study days with no {support} at any time",
    }[data.definition]
    return f"**Counting free days:** a survivor scores {rule}. {_UNKNOWN[data.unknown]}"
