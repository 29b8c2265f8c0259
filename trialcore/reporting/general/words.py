"""Names for a general design's scenarios and rules. All plain text."""

import math
from itertools import pairwise

from trialcore.designs.general.estimation import shown_effect
from trialcore.designs.general.rule_spec import ByLook, by_look
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.stress import benefit, best_arm
from trialcore.display.charts import BENEFIT, FUTILITY, HARM
from trialcore.display.text import listing, number, percent
from trialcore.engine.log import Verdict
from trialcore.reporting.flow import Step
from trialcore.reporting.general.bayesian_words import clauses, threshold

_SPENDING = {
    "obrien_fleming": "Lan and DeMets's O'Brien-Fleming-like function",
    "pocock": "Lan and DeMets's Pocock-like function",
    "hwang_shih_decani": "Hwang, Shih and DeCani's function, with γ = {}",
    "kim_demets": "Kim and DeMets's power function, with ρ = {}",
}
_SHAPES = {
    "obrien_fleming": "O'Brien and Fleming's classical shape",
    "pocock": "Pocock's classical shape",
    "haybittle_peto": "Haybittle and Peto's shape, with z = 3 at every look",
    "wang_tsiatis": "Wang and Tsiatis's shape, with Δ = {}",
}


def typed(value: float | None) -> str:
    """A design's own figure."""
    return f"{value or 0:g}".replace("-", "−")


def effect_text(value: float) -> str:
    return "none" if math.isnan(value) else number(value) if abs(value) < 0.01 else f"{value:,.3f}".replace("-", "−")


def scenario_name(design: General, scenario: Scenario) -> str:
    named = {each: name for name, each in reversed(design._named_scenarios().items())}
    if scenario in named:
        return named[scenario]
    gains, names = scenario.gains(), design._arms()
    if not any(gains):
        return "no effect"
    if scenario.is_null():
        return "at the margin"
    if (idle := scenario.idle()) and design._controlled():
        working = [name for arm, name in enumerate(names) if arm and arm not in idle]
        if working:
            return f"only {listing(working)} {'working' if not design._given_margin() else 'non-inferior'}"
    effects = dict.fromkeys(effect_text(shown_effect(design, gain)) for gain in gains)
    return f"{design.endpoint.scale().name.lower()} {listing(effects)}"


def true_effect(design: General, scenario: Scenario) -> str:
    """A clause on the best arm's, if it has one value."""
    scale, arm = design.endpoint.scale(), best_arm(scenario)
    value = scale.shown(design.endpoint.effect_of(design._truth(scenario), arm))
    whose = (
        f" for {design._arms()[arm]}" * is_multi_arm(design)
        if design._controlled()
        else f" of {design._contrasts()[arm - 1]}"
    )
    return f", in which the true {scale.name.lower()}{whose} is {effect_text(value)}" * math.isfinite(value)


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
    rule, any_arm = design._rule(), ", any arm" * is_multi_arm(design)
    found = {"success": benefit(design) + any_arm}
    found |= {"harm": verdicts(design)[Verdict.HARM] + any_arm} if rule.shows_harm() and design._controlled() else {}
    found |= {"equivalence": "Equivalence"} if design.posterior and design.posterior.equivalence else {}
    return found | ({"futility": "Futility" + ", with no win" * is_multi_arm(design)} if rule.futility else {})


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


def analyses(design: General) -> list[str]:
    return [*(f"Look {look + 1}" for look in range(len(design.looks))), "Final"]


def allocation(design: General) -> str:
    ratios, (control, *others) = design._ratios(), design._arms()
    names = [control + " (the control)" * design._controlled(), *others]
    how = "equally" if max(ratios) == 1 else f"in the ratio {':'.join(map(str, ratios))}"
    joining = ", among those that are open" * design._is_platform()
    return f"{'adaptively' if design.allocation else how} to {listing(names, 'or')}{joining}"


def endpoint(design: General) -> str:
    own, margin = design.endpoint, bool(design._given_margin())
    when = f"It is known {own.horizon:,} days after randomization" if own.horizon else "It is known at once"
    if design._follows_events():
        when = f"Patients are followed for up to {own.horizon:,} days" if own.horizon else ""
    return ". ".join(filter(None, [f"{own.name} ({own.short})", own.words(margin).outcome, when])) + "."


def question(design: General) -> str:
    """What a win means."""
    (control, *others), rule = design._arms(), design._rule()
    if not design._controlled():
        return "There is no control: the trial asks which arm is best."
    who = "each new arm" if len(others) > 1 else others[0]
    if design._given_margin() is None:
        return f"The trial asks whether {who} is better{' or worse' * rule.shows_harm()} than {control}."
    scale, limit = design.endpoint.scale(), effect_text(shown_effect(design, -design._margin()))
    by = f"{'a factor of ' * design.endpoint.MARGIN_IS_RATIO}{typed(design._given_margin())}"
    assumed = ", if controls fare as planned" * (scale.ratio != design.endpoint.MARGIN_IS_RATIO)
    return (
        f"The trial asks whether {who} is non-inferior: that is, not worse than {control} by the margin of {by} or "
        f"more. At that margin the {scale.name.lower()} is {limit}{assumed}."
    )


def level(design: General) -> str:
    rule = design.predictive or design._tests()
    sides = f"two-sided, so {rule.alpha / 2:g} for each of benefit and harm" if rule.sides == 2 else "one-sided"
    return f"{'Its' if design.predictive else 'The overall'} level is {rule.alpha:g}, {sides}."


def multiplicity(design: General) -> str:
    others = len(design.arms) - 1
    if not design.boundaries:
        return ""
    return {
        "dunnett": f"That holds for the {others} comparisons together, by Dunnett's method: they have one "
        f"{'level' if design._is_platform() else 'boundary'}, solved from the joint normal law of their "
        "statistics over the looks.",
        "bonferroni": f"That holds for the {others} comparisons together, by Bonferroni's method: each has an equal "
        "share of it.",
        "none": f"Each of the {others} comparisons has all of it, so the chance that some arm wins falsely is higher.",
    }[design.boundaries.multiplicity] * (others > 1)


def efficacy(design: General) -> str:
    rule = design._tests()
    if rule.z is not None:
        solved = isinstance(rule.z, tuple) and len(rule.z) == len(design.looks)
        return (
            "The critical values are the design's own"
            + ", and the final one takes the alpha that is left" * solved
            + "."
        )
    if rule.shape:
        return (
            f"The boundary has {_SHAPES[rule.shape].format(typed(rule.delta))}. A look keeps its critical value even "
            "if it comes early or late, and the final one is solved again to hold the level."
        )
    capped = ", up to that planned for it" * (design._follows_events() and not design.max_events)
    return (
        f"Alpha is spent by {_SPENDING[rule.spending or 'obrien_fleming'].format(typed(rule.parameter()))}. Each "
        f"look spends it at the information observed{capped}, and the final analysis spends what is left."
    )


def _thresholds(design: General, given: ByLook, as_percent: bool) -> str:
    values = {n: x for n, x in zip(design.looks, by_look(given, len(design.looks)), strict=True) if x is not None}
    shown = {n: percent(x) if as_percent else typed(x) for n, x in values.items()}
    if len(shown) == len(design.looks) and len(set(shown.values())) == 1:
        return next(iter(shown.values()))
    return listing((f"{x} at the look at {n:,}" for n, x in shown.items()), "or") or "a threshold that is switched off"


def futility(design: General) -> str:
    """The condition, to follow "if"."""
    rule = design._tests().futility
    if rule is None:
        return ""
    if rule.spending:
        function = _SPENDING[rule.spending].format(typed(rule.parameter()))
        return (
            f"z is at or below a boundary that spends a type II error of {percent(round(1 - (rule.power or 0), 10))} "
            f"by {function}"
        )
    if rule.z is not None:
        return f"z is at or below {_thresholds(design, rule.z, False)}"
    least = _thresholds(design, rule.conditional_power or 0, True)
    aim = "the design's own boundaries" if rule.aim == "boundaries" else "the critical value of a trial with no looks"
    return f"conditional power under the current trend, aimed at {aim}, is at or below {least}"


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
    return listing(ends, "or") + ", whichever comes first" * (len(ends) > 1)


def steps(design: General) -> list[Step]:
    rule, several = design._rule(), is_multi_arm(design)
    z, act = ("an arm's z", "Close it") if several else ("z", "Stop")
    if design.boundaries:
        questions = [
            Step(f"Is {z} at or above the upper boundary?", f"{act} for {benefit(design).lower()}", BENEFIT),
            *[Step(f"Is {z} at or below the lower boundary?", f"{act} for harm", HARM)] * rule.shows_harm(),
            *[Step(f"Is {z} at or below the futility boundary?", f"{act} for futility", FUTILITY)]
            * bool(rule.futility),
        ]
    else:
        questions = [
            Step(
                f"Is {each.chance} {each.side} {threshold(each.thresholds)}?",
                f"{each.act} for {each.reason}",
                each.style,
            )
            for each in clauses(design)
        ]
        if not design._controlled() and rule.shows_harm():
            questions.insert(1, Step("Is just one arm left?", "Stop for superiority", BENEFIT))
    ladder = [
        Step(f"Look at {looks(design)} {counted(design)}"),
        *questions,
        *[Step("Has every new arm been closed?", "Stop the trial")] * (several and design._controlled()),
        *[Step("Set the allocation until the next look")] * bool(design.allocation),
    ]
    return [*ladder, Step("Go on to the next look or, after the last, to the final analysis")]
