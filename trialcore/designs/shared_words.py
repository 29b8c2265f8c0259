"""Sentences that designs of every family need. All plain text."""

from trialcore.designs.conduct import Conducted
from trialcore.display.text import count, listing
from trialcore.sections import Monthly

SCORING_NAMES = {"free_days": "Free days", "alive_and_free": "Alive and free", "worst_rank": "Worst rank"}
SCORING_MEANINGS = {
    "free_days": "scores a death as zero days, so that it ties with being alive with no free day",
    "alive_and_free": "ranks a death below every survivor, and ties all deaths",
    "worst_rank": "ranks a death below every survivor, and an earlier death below a later one",
}
_UNKNOWN = {
    "refuse": "Every patient must have an outcome.",
    "zero": "An unknown outcome is scored as alive with no free day.",
    "prorate": "A survivor who withdraws keeps the free share of the days observed.",
    "leave_out": "A patient whose outcome is unknown is left out.",
}


def free_days_endpoint(design: Conducted) -> str:
    endpoint = design.endpoint
    return (
        f"{endpoint.name} ({endpoint.short}) in the first {endpoint.horizon} days. The comparison "
        f"{SCORING_MEANINGS[endpoint.scoring]}."
    )


def counting_free_days(design: Conducted) -> str:
    """The rule by which `derive` scores episodes of support."""
    data = design.data
    support = f"support ({listing(data.supports, 'or')})" if data.supports else "support"
    since = f"the time from the last end of {support} to day {design.endpoint.horizon}"
    rule = {
        "after_last_liberation": f"{since}, to the minute, so that a relapse resets the count",
        "consecutive": f"{since}, to the nearest day, so that a relapse resets the count",
        "free_periods": f"the sum of the periods off {support} that last {data.shortest_period_hours:g} hours or more",
        "free_calendar_days": f"the study days with no {support} at any time",
    }[data.definition]
    return f"A survivor scores {rule}. {_UNKNOWN[data.unknown]}"


def arrivals(monthly: Monthly) -> str:
    if isinstance(monthly, tuple):
        periods = [f"{each.rate:g} a month for {count(each.months or 0, 'month')}" for each in monthly[:-1]]
        rate = ", then ".join([*periods, f"{monthly[-1].rate:g} a month"])
    else:
        rate = f"{monthly:g} a month"
    return f"Patients arrive as a Poisson process, on average {rate}."
