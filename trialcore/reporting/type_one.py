"""Saying what a design's type I error is, and whether it holds its target."""

from trialcore.reporting.page import Page
from trialcore.reporting.text import chance, percent
from trialcore.stats.estimates import interval, mean_of
from trialcore.stats.jit import Array


def state_type_one(page: Page, wins: Array, target: float, claim: str = "wrongly claims success") -> None:
    low, high = interval(wins)
    verdict = "below" if high < target else "above" if low > target else "within simulation noise of"
    page.say(
        f"""With no true effect, the trial {claim} in {chance(mean_of(wins))} of {len(wins):,} simulated trials (95%
        interval {low:.2%} to {high:.2%}). This *type I error* is {verdict} the target of {percent(target)}."""
    )
    if low > target:
        page.warn(f"The type I error exceeds its target of {percent(target)} by more than simulation noise.")
