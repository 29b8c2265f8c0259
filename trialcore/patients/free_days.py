"""One survivor's free days, from episodes of support. Times are days since randomization."""

import math
from collections.abc import Iterable

Episode = tuple[float, float]
TINY = 1e-7  # of a day: absorbs the rounding of floating-point times


def merged(episodes: Iterable[Episode], until: float) -> list[Episode]:
    """Time on any support within the first ``until`` days, in order and without overlaps."""
    result: list[Episode] = []
    for start, end in sorted(episodes):
        if start >= until - TINY or end < -TINY:
            continue
        start, end = max(start, 0.0), min(max(end, 0.0), until)
        if result and start <= result[-1][1] + TINY:
            start, end = result[-1][0], max(result.pop()[1], end)
        result.append((start, end))
    return result


def _free_periods(support: list[Episode], until: float) -> list[float]:
    edges = [0.0, *(edge for episode in support for edge in episode), until]
    return [end - start for start, end in zip(edges[::2], edges[1::2], strict=True)]


def free_days(definition: str, episodes: Iterable[Episode], horizon: float, shortest: float) -> tuple[float, str]:
    """The score, and the reason for it."""
    support = merged(episodes, horizon)
    if not support:
        return horizon, "no support"
    periods = _free_periods(support, horizon)
    if definition == "free_periods":
        counted = [period for period in periods if period >= max(shortest - TINY, TINY)]
        short = sum(period > TINY for period in periods) - len(counted)
        return sum(counted), f"free periods: {len(counted)} counted, {short} too short"
    if definition == "free_calendar_days":
        spans = ((math.floor(start + TINY), math.ceil(end - TINY)) for start, end in support)
        touched = {day for first, last in spans for day in range(first, max(last, first + 1))}
        return horizon - len(touched), f"days touched by an episode: {len(touched)}"
    if periods[-1] < TINY:
        return 0.0, "on support at the horizon"
    relapses = f"; relapses: {len(support) - 1}" if len(support) > 1 else ""
    days = math.floor(periods[-1] + 0.5 + TINY) if definition == "consecutive" else periods[-1]
    return days, f"last support ended {support[-1][1]:.2f} days after randomization{relapses}"


def prorated(
    definition: str, episodes: Iterable[Episode], horizon: float, shortest: float, seen: float
) -> tuple[float, str]:
    """For a survivor last seen ``seen`` days in: the share of whole observed days that were free, times the horizon."""
    days = math.floor(seen + TINY)
    if days < 1:
        return 0.0, "withdrew before a full day"
    free, _ = free_days(definition, episodes, days, shortest)
    last = _free_periods(merged(episodes, days), days)[-1]
    if definition == "free_periods" and last < shortest - TINY and merged(episodes, days):
        free += last  # cut short by the withdrawal, not by a relapse
    return free / days * horizon, f"withdrew; prorated from {free:.2f} free of {days} days"
