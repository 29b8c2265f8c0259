"""`type_one_error`: what a design's type I error is, and whether it holds its target."""

from trialcore.designs.base import Design
from trialcore.designs.describing import as_promised, description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.display.text import beside, chance, listing, percent
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.scenarios import run_scenario
from trialcore.sections import Changes
from trialcore.simulation.false_claims import cure
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import worst_error
from trialcore.stats.estimates import interval


def type_one_error(design: DesignSource, *, trials: int | None = None) -> Exhibit:
    """The chance of a false claim where no claim is true, with its interval, judged against the design's target.

    A non-binding futility rule is first ignored, since a board may overrule it, and then obeyed. If the error is above
    its target, a warning gives the command that cures it. ``trials`` is by default ``simulation.null_trials``.
    """
    loaded = load_design(design)
    description, exhibit = description_of(loaded), Exhibit(loaded)
    stress, null = description.stress, _run_as_promised(loaded, trials)
    metrics, (low, high) = null.metrics(), worst_error(null).interval()
    verdict = "below" if high < stress.target else "above" if low > stress.target else "within simulation noise of"
    judged = f"is {verdict} the target of {percent(stress.target)}"
    condition, of_trials = null_condition(null.design), f"of {len(null.trials):,} simulated trials"
    if len(stress.errors) > 1:
        exhibit.say(
            f"""With {condition}, the {len(stress.errors)} tests are wrongly significant in
            {listing(chance(metrics[name]) for name in stress.errors)} {of_trials}, and at least one is in
            {chance(metrics["success"])}. The largest of these *type I errors* (simultaneous 95% interval {low:.2%} to
            {high:.2%}) {judged}."""
        )
    else:
        exhibit.say(
            f"""With {condition}, the trial {description.false_claim()} in {chance(metrics["success"])} {of_trials}
            (95% interval {low:.2%} to {high:.2%}). This *type I error* {judged}."""
        )
    if low > stress.target:
        exhibit.warn(
            f"The type I error exceeds its target of {percent(stress.target)} by more than simulation noise. "
            + cure_in_words(loaded, "success", low, {}, {})
        )
    if null.design != loaded:
        obeyed = worst_error(run_scenario(loaded, stress.null, trials))
        low, high = obeyed.interval()
        exhibit.say(
            f"""With the futility rule always obeyed, that error is {chance(obeyed.rate())} (95% interval {low:.2%} to
            {high:.2%}). A board is free to overrule the rule, so the target applies to the first figure."""
        )
    if harm := description.result_labels().get("harm"):
        low, high = interval(null.measures()["reject"])
        exhibit.say(
            f"""With {condition}, {harm.partition(",")[0].lower()} is wrongly shown in {chance(metrics["harm"])} of
            trials. So a difference in either direction is wrongly found in {chance(metrics["reject"])} (95% interval
            {low:.2%} to {high:.2%})."""
        )
    return exhibit


def _run_as_promised(design: Design, trials: int | None = None) -> Run:
    return run_scenario(load_design(design, as_promised(design)), description_of(design).stress.null, trials)


def null_condition(design: Design) -> str:
    """Where a type I error of this design arises, to follow "with". A futility rule changes the figure."""
    stress = description_of(design).stress
    if stress.futility is None:
        return stress.null_name
    return f"{stress.null_name} and the futility rule always {stress.futility}"


def error_in_brief(design: Design) -> str:
    """As Markdown. Its interval is given if that does not settle which side of the target it is on."""
    stress, null = description_of(design).stress, _run_as_promised(design)
    worst, target = worst_error(null), percent(stress.target)
    rate, (low, high) = worst.rate(), worst.interval()
    doubt = f"(95% interval {low:.2%} to {high:.2%})"
    if low > stress.target:
        verdict = f"**above its target of {target}**"
    elif rate.estimate > stress.target:
        verdict = f"over its target of {target}, but by no more than simulation noise {doubt}"
    elif high > stress.target:
        verdict = f"within its target of {target} as far as simulation can tell {doubt}"
    else:
        verdict = f"within its target of {target}"
    shown = beside(rate.estimate, stress.target) if abs(rate.estimate - stress.target) < 0.001 else chance(rate)
    claim = "no one test makes a false claim more than" if worst.tests > 1 else "it makes a false claim"
    error = "one-sided *type I error*" if stress.directional else "*type I error*"
    said = f"With {null_condition(null.design)}, {claim} {shown} of the time. That {error} is {verdict}."
    if worst.tests > 1:
        said += f" At least one of the {worst.tests} tests makes one {chance(null.metrics()['success'])} of the time."
    return said


def cure_in_words(
    design: Design, metric: str, rate: float, fields: Changes, scenario: Changes, target: float | None = None
) -> str:
    """As Markdown. The command holds numbers and the names of fields, and none of the user's text."""
    command = cure(design, metric, rate, fields, scenario, target)
    then = "" if " -o " in command else " Put the level that it finds in the design file."
    return f"To cure that, run `{command}`, with your file for DESIGN.{then}"
