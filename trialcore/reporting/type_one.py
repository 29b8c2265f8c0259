"""Saying what a design's type I error is, and whether it holds its target."""

from trialcore.designs.base import Design
from trialcore.designs.variants import Changes, as_promised, stress_of
from trialcore.display.text import chance, listing, percent
from trialcore.reporting.page import Page
from trialcore.simulation.false_claims import cure
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import run_variant, worst_error
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import interval, mean_of


def null_condition(design: Design) -> str:
    """Where a type I error of this design arises, to follow "with". A futility rule changes the figure."""
    stress = stress_of(design)
    if stress.futility is None:
        return stress.null_name
    return f"{stress.null_name} and the futility rule always {stress.futility}"


def state_errors(page: Page, claim: str = "wrongly claims success") -> None:
    """The type I error that the target applies to; and then the lower one, if a non-binding futility rule is obeyed."""
    design, stress = page.design, stress_of(page.design)
    promised = run_variant(design, as_promised(design), stress.null, None)
    if len(stress.errors) > 1:
        state_type_one_of_each(page, promised, stress.errors, stress.target)
    else:
        _state(page, promised.measures()["success"], stress.target, claim, null_condition(promised.design))
    if promised.design != design:
        obeyed = worst_error(page.run(stress.null))
        low, high = obeyed.interval()
        page.say(
            f"""With the futility rule always obeyed, that error is {chance(obeyed.rate())} (95% interval {low:.2%} to
            {high:.2%}). A board is free to overrule the rule, so the target applies to the first figure."""
        )


def state_type_one(page: Page, wins: Array, target: float, claim: str = "wrongly claims success") -> None:
    """The caller says under which futility rule ``wins`` arose."""
    _state(page, wins, target, claim, stress_of(page.design).null_name)


def _state(page: Page, wins: Array, target: float, claim: str, condition: str) -> None:
    low, high = interval(wins)
    page.say(
        f"""With {condition}, the trial {claim} in {chance(mean_of(wins))} of {len(wins):,} simulated trials (95%
        interval {low:.2%} to {high:.2%}). This *type I error* is {_verdict(low, high, target)}."""
    )
    _warn(page, low, target)


def state_type_one_of_each(page: Page, null: Run, tests: dict[str, str], target: float) -> None:
    """For a design with several tests that each have the target."""
    measures, (low, high) = null.measures(), worst_error(null).interval()
    page.say(
        f"""With {null_condition(null.design)}, the {len(tests)} tests are wrongly significant in
        {listing(chance(mean_of(measures[name])) for name in tests)} of {len(null.trials):,} simulated trials, and at
        least one is in {chance(mean_of(measures["success"]))}. The largest of these *type I errors* (simultaneous 95%
        interval {low:.2%} to {high:.2%}) is {_verdict(low, high, target)}."""
    )
    _warn(page, low, target)


def _verdict(low: float, high: float, target: float) -> str:
    place = "below" if high < target else "above" if low > target else "within simulation noise of"
    return f"{place} the target of {percent(target)}"


def _warn(page: Page, low: float, target: float) -> None:
    if low > target:
        page.warn(
            f"The type I error exceeds its target of {percent(target)} by more than simulation noise. "
            + cure_in_words(page.design, "success", low, {}, {})
        )


def cure_in_words(
    design: Design, metric: str, rate: float, fields: Changes, scenario: Changes, target: float | None = None
) -> str:
    """As Markdown. The command holds numbers and the names of fields, and none of the user's text."""
    command = cure(design, metric, rate, fields, scenario, target)
    then = "" if " -o " in command else " Put the level that it finds in the design file."
    return f"To cure that, run `{command}`, with your file for DESIGN.{then}"
