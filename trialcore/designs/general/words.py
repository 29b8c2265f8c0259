"""A general design in words. All plain text."""

import math
from itertools import pairwise

from trialcore.designs.baseline import STRATUM
from trialcore.designs.boundary_plan import level_in_words
from trialcore.designs.general import adjustment_words, bayesian_words
from trialcore.designs.general.estimation import shown_effect
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit, best_arm
from trialcore.designs.shared_words import arrivals, counting_free_days
from trialcore.display.text import effect_text, listing, percent, sentence_case
from trialcore.engine.log import Verdict


def typed(value: float | None) -> str:
    """A design's own figure."""
    return f"{value or 0:g}".replace("-", "−")


def scenario_name(design: General, scenario: Scenario) -> str:
    for name, each in design._named_scenarios().items():
        if each == scenario:
            return name
    gains, idle = scenario.gains(), scenario.idle()
    if not any(gains):
        return "no effect"
    if scenario.is_null():
        return "at the margin"
    working = [name for arm, name in enumerate(design._arms()) if arm and arm not in idle]
    if idle and working and design._controlled():
        return f"only {listing(working)} {'non-inferior' if design._given_margin() else 'working'}"
    effects = dict.fromkeys(effect_text(shown_effect(design, gain)) for gain in gains)
    return f"{design.endpoint.scale().name.lower()} {listing(effects)}"


def true_effect(design: General, scenario: Scenario) -> str:
    """A clause on the best arm's, if it has one value."""
    scale, arm = design.endpoint.scale(), best_arm(scenario)
    value = scale.shown(design.endpoint.effect_of(design._truth(scenario), arm))
    if not math.isfinite(value):
        return ""
    effect = scale.name.lower()
    if not design._controlled():
        effect += f" of {design._contrasts()[arm - 1]}"
    elif is_multi_arm(design):
        effect += f" for {design._arms()[arm]}"
    said = f"in which the true {effect} is {effect_text(value)}"
    if design._truth(scenario).case_mix().variance() and design.endpoint.effect_is_conditional():
        said += " among patients who are alike at baseline"
    return f"{said}, before crossover" if any(design._crossover(scenario)) else said


def verdicts(design: General) -> dict[Verdict, str]:
    return {
        Verdict.CONTINUE: "Continue",
        Verdict.BENEFIT: benefit(design),
        Verdict.HARM: "Inferiority" if design.posterior else "Harm",
        Verdict.FUTILITY: "Futility",
        Verdict.NO_DIFFERENCE: "No verdict" if design.posterior else "Not significant",
        Verdict.EQUIVALENCE: "Equivalence",
        Verdict.EXPECTED: "Stop enrolling",
    }


def results(design: General) -> dict[str, str]:
    """The metrics for the ways in which this design can end."""
    several, rule = is_multi_arm(design), design._rule()
    any_arm = ", any arm" if several else ""
    found = {"success": benefit(design) + any_arm}
    if rule.shows_harm() and design._controlled():
        found["harm"] = verdicts(design)[Verdict.HARM] + any_arm
    if design.posterior and design.posterior.equivalence:
        found["equivalence"] = "Equivalence"
    if rule.futility:
        found["futility"] = "Futility, with no win" if several else "Futility"
    return found


def claim(design: General) -> str:
    if not design._controlled():
        return "declaring some arm best"
    who = "at least one new arm" if is_multi_arm(design) else design._arms()[1]
    return f"showing that {who} is {'non-inferior' if design._given_margin() else 'better'}"


def is_multi_arm(design: General) -> bool:
    return len(design.arms) > 2


def counted(design: General) -> str:
    """What a look's size is a number of."""
    outcomes = (
        "patients with an outcome" if not design._follows_events() else "patients with an event or full follow-up"
    )
    return {"outcomes": outcomes, "enrolled": "patients enrolled", "events": "events"}[design.timed_by]


def looks(design: General) -> str:
    """Their sizes. A long, even run is given by its ends."""
    sizes = design.looks
    if len(sizes) > 5 and len({later - earlier for earlier, later in pairwise(sizes)}) == 1:
        return f"{sizes[0]:,}, {sizes[1]:,} and so on to {sizes[-1]:,}"
    return listing(sizes)


def overview(design: General) -> str:
    may_fall_short = design.looks or design.max_events or design._is_platform()
    return (
        f"{'Up to ' if may_fall_short else ''}{design.max_n:,} patients are randomized {_allocation(design)}. They are "
        f"compared on {design.endpoint.name} ({design.endpoint.short}). {_question(design)}"
    )


def facts(design: General) -> dict[str, str]:
    test, estimate = adjustment_words.test_and_estimate(design)
    found = {
        "Arms": f"At most {design.max_n:,} patients, allocated {_allocation(design)}.",
        "Randomization": _randomization(design),
        "Primary endpoint": sentence_case(_endpoint(design)),
    }
    if design._scores_free_days():
        found["Counting free days"] = counting_free_days(design)
    found["Question"] = _question(design)
    if not design.posterior:
        found["Test"] = f"{sentence_case(test)}. Its statistic, z, is higher when a new arm does better."
        found["Level"] = level(design)
    if not design.boundaries:
        found["Model for the forecasts" if design.predictive else "Model"] = bayesian_words.prior(design)
    found["Estimate"] = f"{sentence_case(estimate)}."
    if design.looks and design.boundaries:
        found["Estimate"] += (
            " Beside it stand an estimate, an interval and a p-value that allow for the looks, by the stagewise "
            "ordering."
        )
    if design.posterior:
        found["Estimate"] += " Beside it stand the posterior median and a credible interval."
    if design.looks and is_multi_arm(design):
        found["When an arm closes"] = _after_closing(design)
    return found


def _allocation(design: General) -> str:
    ratios, names = design._ratios(), design._arms()
    if design._controlled():
        names[0] += " (the control)"
    how = "equally" if max(ratios) == 1 else f"in the ratio {':'.join(map(str, ratios))}"
    said = f"{'adaptively' if design.allocation else how} to {listing(names, 'or')}"
    return f"{said}, among those that are open" if design._is_platform() else said


def _randomization(design: General) -> str:
    if design.allocation:
        return f"{bayesian_words.adaptive_start(design)} {bayesian_words.adaptation(design)}"
    if blocks := design._randomization():
        said = f"Permuted blocks of {listing(blocks.block_sizes, 'or')}"
        if len(blocks.strata) > 1:
            said += f" within each of {len(blocks.strata)} strata"
            if design.baseline and design._randomized_within() != (STRATUM,):
                said += f", by {listing(design._randomized_within())}"
            if not set(design._randomized_within()) & set(design._analysed_with()):
                said += ", which the primary test does not use"
        return f"{said}."
    if design._reuses_places():
        return "The design gives no blocks, so each simulated patient is drawn on their own."
    return "The design gives no blocks, so simulated arms keep exactly to their ratio."


def _after_closing(design: General) -> str:
    if design._reuses_places():
        return "The arms that are open take its places, and the looks go on counting all patients."
    return (
        "It takes no more patients, and its places go unused, so each other arm keeps its planned size. The later "
        "looks then need fewer patients: each comes when the arms that are left have their share of its count."
    )


def _endpoint(design: General) -> str:
    endpoint = design.endpoint
    sentences = [f"{endpoint.name} ({endpoint.short})", endpoint.words(bool(design._given_margin())).outcome]
    if not design._follows_events():
        days = endpoint.horizon
        sentences.append(f"It is known {days:,} days after randomization" if days else "It is known at once")
    elif endpoint.horizon:
        sentences.append(f"Patients are followed for up to {endpoint.horizon:,} days")
    return ". ".join(sentences) + "."


def _question(design: General) -> str:
    """What a win means."""
    if not design._controlled():
        return "There is no control: the trial asks which arm is best."
    control, *others = design._arms()
    who = "each new arm" if len(others) > 1 else others[0]
    if design._given_margin() is None:
        differs = "better or worse" if design._rule().shows_harm() else "better"
        return f"The trial asks whether {who} is {differs} than {control}."
    scale, margin = design.endpoint.scale(), typed(design._given_margin())
    if design.endpoint.MARGIN_IS_RATIO:
        margin = f"a factor of {margin}"
    at_margin = effect_text(shown_effect(design, -design._margin()))
    if scale.ratio != design.endpoint.MARGIN_IS_RATIO:
        at_margin += ", if controls fare as planned"
    return (
        f"The trial asks whether {who} is non-inferior: that is, not worse than {control} by the margin of {margin} or "
        f"more. At that margin the {scale.name.lower()} is {at_margin}."
    )


def level(design: General) -> str:
    if rule := design.predictive:
        return f"The final test's level is {level_in_words(rule.alpha, rule.sides)}."
    tests, comparisons = design._tests(), len(design.arms) - 1
    said = f"The overall level is {level_in_words(tests.alpha, tests.sides)}."
    if comparisons == 1:
        return said
    together = f"That holds for the {comparisons} comparisons together"
    multiplicity = {
        "dunnett": f"{together}, by Dunnett's method: they have one "
        f"{'level' if design._is_platform() else 'boundary'}, solved from the joint normal law of their statistics "
        "over the looks.",
        "bonferroni": f"{together}, by Bonferroni's method: each has an equal share of it.",
        "none": f"Each of the {comparisons} comparisons has all of it, so the chance that some arm wins falsely is "
        "higher.",
    }
    return f"{said} {multiplicity[tests.multiplicity]}"


def ending(design: General) -> str:
    """When the final analysis is held, to follow "held"."""
    if design._is_platform():
        return "for each arm on its own, once it is full or the trial is, and its patients have been followed up"
    if not design._follows_events():
        if design.predictive and design.looks:
            return "when enrolment has ended, and everyone has been followed up"
        if design.boundaries and is_multi_arm(design) and design.looks:
            return "when the arms that are left are full, and have been followed up"
        return f"when all {design.max_n:,} patients have been followed up"
    ends = [f"at {design.max_events:,} events"] if design.max_events else []
    if design.follow_up_months is not None:
        ends.append(f"{typed(design.follow_up_months)} months after the last patient is enrolled")
    if design.endpoint.horizon:
        ends.append("when everyone's follow-up is over")
    return f"{listing(ends, 'or')}, whichever comes first" if len(ends) > 1 else listing(ends)


def assumptions(design: General, scenario: Scenario) -> list[str]:
    found = [arrivals(scenario.accrual_per_month)]
    if scenario.dropout_per_year:
        fate = "censored when they leave" if design._follows_events() else "left out, if that is before the horizon"
        found.append(f"{percent(scenario.dropout_per_year)} a year are lost to follow-up, at random. They are {fate}.")
    else:
        found.append("Nobody is lost to follow-up.")
    if missing := scenario.missing_outcomes:
        found.append(f"{percent(missing)} of outcomes are missing at random, and those patients are left out.")
    if drift := scenario.drift_per_year:
        found.append(f"Each year {design.endpoint.words(False).drift} moves by {typed(drift)} toward better outcomes.")
    return [*found, *adjustment_words.crossover(design, scenario), *adjustment_words.baseline(design, scenario)]


def amended(old: General, new: General) -> list[str]:
    added = [arm for arm in new.arms if arm.name not in old._arms()]
    if late := [arm.name for arm in added if not arm.opens_at]:
        return [
            f"The design has {listing(late)} open from the start. If the trial has begun, give an added arm its "
            "opens_at, so that it is compared with concurrent controls."
        ]
    if not added or not new.boundaries or new.boundaries.multiplicity == "none":
        return []
    return [
        f"Adding {listing(arm.name for arm in added)} lowers the other arms' share of alpha. This chapter simulates "
        "the new design from its start, but what they spent at earlier looks stays spent. They may then have much less "
        "power than it shows, or none, and the familywise error may be higher. With boundaries.multiplicity set to "
        "none, each arm keeps its own level."
    ]
