"""A general design's rules as a reader meets them: in words, as steps, and as statistics with their thresholds."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import sizes
from trialcore.designs.boundary_plan import BoundaryPlan, binding_in_words, spending_in_words
from trialcore.designs.decisions import ANY_QUESTION, Series, Statistic, Step, Threshold
from trialcore.designs.general import bayesian_words, words
from trialcore.designs.general.estimation import gain_at, shown_effect
from trialcore.designs.general.planning import drift_of, planned_limits, planned_rule
from trialcore.designs.general.platform import course_of, own_tests, planned_limits_of
from trialcore.designs.general.rule_spec import ByLook, by_look
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit, best_arm
from trialcore.designs.general.timetable import planned_amount, planned_fractions
from trialcore.designs.limits import limits_at
from trialcore.designs.replays import ReplayedTrial
from trialcore.display.charts import ARMS, BENEFIT, EQUIVALENCE, FUTILITY, HARM
from trialcore.display.text import effect_text, listing, percent, sentence_case
from trialcore.engine.log import INFORMATION, P_EQUIVALENT, P_FUTILE, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, P_WINS, Z
from trialcore.engine.rules.platform import arm_limits
from trialcore.stats.arrays import Array

_SHAPES = {
    "obrien_fleming": "O'Brien and Fleming's classical shape",
    "pocock": "Pocock's classical shape",
    "haybittle_peto": "Haybittle and Peto's shape, with z = 3 at every look",
    "wang_tsiatis": "Wang and Tsiatis's shape, with Δ = {}",
}


def rule_facts(design: General) -> dict[str, str]:
    found = {} if design.posterior else {"Level": words.level(design)}
    if tests := design.boundaries:
        if design.looks or tests.z:
            found["Efficacy"] = _efficacy(design)
        if tests.futility:
            found["Futility"] = f"{_futility(design)} {binding_in_words(tests.futility.binding)}"
    if design.predictive and design.predictive.sides == 2:
        found["Forecasts"] = "A significant result in either direction counts as success in them."
    if design.allocation:
        found["Allocation"] = f"{bayesian_words.adaptive_start(design)} {bayesian_words.adaptation(design)}"
    return found


def _efficacy(design: General) -> str:
    tests = design._tests()
    if isinstance(tests.z, tuple) and len(tests.z) == len(design.looks):
        return "The critical values are the design's own, and the final one takes the alpha that is left."
    if tests.z is not None:
        return "The critical values are the design's own."
    if tests.shape:
        return (
            f"The boundary has {_SHAPES[tests.shape].format(words.typed(tests.delta))}. A look keeps its critical "
            "value even if it comes early or late, and the final one is solved again to hold the level."
        )
    information = "the information observed"
    if design._follows_events() and not design.max_events:
        information += ", up to that planned for it"
    return (
        f"Alpha is spent by {spending_in_words(tests.spending or 'obrien_fleming', tests.parameter())}. Each look "
        f"spends it at {information}, and the final analysis spends what is left."
    )


def _by_look_in_words(design: General, given: ByLook, as_percent: bool) -> str:
    values = {n: x for n, x in zip(design.looks, by_look(given, len(design.looks)), strict=True) if x is not None}
    shown = {n: percent(x) if as_percent else words.typed(x) for n, x in values.items()}
    if len(shown) == len(design.looks) and len(set(shown.values())) == 1:
        return next(iter(shown.values()))
    return listing((f"{x} at the look at {n:,}" for n, x in shown.items()), "or") or "a threshold that is switched off"


def _futility(design: General) -> str:
    rule = design._tests().futility
    assert rule
    stops_if = "An arm is closed if" if words.is_multi_arm(design) else "The trial stops if"
    if rule.spending:
        beta, function = percent(round(1 - (rule.power or 0), 10)), spending_in_words(rule.spending, rule.parameter())
        said = f"{stops_if} z is at or below a boundary that spends a type II error of {beta} by {function}."
        return said if design._is_platform() else f"{said} {_effect_for_futility(design)}"
    if rule.z is not None:
        return f"{stops_if} z is at or below {_by_look_in_words(design, rule.z, as_percent=False)}."
    least = _by_look_in_words(design, rule.conditional_power or 0, as_percent=True)
    measure = "the chance of benefit" if rule.aim == "boundaries" else "nominal conditional power"
    return f"{stops_if} {measure} under the current trend is at or below {least}."


def _effect_for_futility(design: General) -> str:
    drift, arm = planned_rule(design).drift, best_arm(design._lead_scenario())
    said = f"That error is spent under the effect for which the final z has a mean of {drift:.3f}"
    effect = shown_effect(design, gain_at(design, arm, planned_amount(design), drift))
    if math.isfinite(effect):
        said += f", where the {design.endpoint.scale().name.lower()} is {effect_text(effect)}"
    return f"{said}."


def steps(design: General) -> list[Step]:
    rule, several = design._rule(), words.is_multi_arm(design)
    ladder = [Step(f"Look at {words.looks(design)} {words.counted(design)}")]
    if design.boundaries:
        z, act = ("an arm's z", "Close it") if several else ("z", "Stop")
        ladder.append(Step(f"Is {z} at or above the upper boundary?", f"{act} for {benefit(design).lower()}", BENEFIT))
        if rule.shows_harm():
            ladder.append(Step(f"Is {z} at or below the lower boundary?", f"{act} for harm", HARM))
        if rule.futility:
            ladder.append(Step(f"Is {z} at or below the futility boundary?", f"{act} for futility", FUTILITY))
    else:
        for each in bayesian_words.clauses(design):
            question = f"Is {each.chance} {each.side} {bayesian_words.threshold(each.thresholds)}?"
            ladder.append(Step(question, f"{each.act} for {each.reason}", each.style))
            if each.reason == "inferiority" and not design._controlled():
                ladder.append(Step("Is just one arm left?", "Stop for superiority", BENEFIT))
    if several and design._controlled():
        ladder.append(Step("Has every new arm been closed?", "Stop the trial"))
    if design.allocation:
        ladder.append(Step("Set the allocation until the next look"))
    return [*ladder, Step("Go on to the next look or, after the last, to the final analysis")]


def boundary_plans(design: General) -> list[BoundaryPlan]:
    if not (tests := design.boundaries):
        return []
    lead, futility = design._lead_scenario(), tests.futility
    plan_with = partial(
        BoundaryPlan,
        benefit=benefit(design),
        has_futility=bool(futility),
        aims_at_boundaries=not futility or futility.aim == "boundaries",
        least_power=by_look(futility.conditional_power if futility else None, len(design.looks)),
    )
    if design._is_platform():
        rule = own_tests(design)
        return [
            plan_with([arm], rule.tests, *course_of(design, arm), planned_limits_of(rule, design, arm), drift=math.nan)
            for arm in design._contenders()
        ]
    fractions, drift = np.array(planned_fractions(design)), drift_of(design, lead, best_arm(lead))
    looks = np.arange(len(fractions))
    return [
        plan_with(design._contenders(), planned_rule(design), looks, fractions, planned_limits(design), drift=drift)
    ]


def boundaries_as_effects(design: General, plan: BoundaryPlan) -> dict[str, dict[str, Array]]:
    of_one_size: dict[int, list[int]] = {}
    for arm in plan.arms:
        of_one_size.setdefault(design._ratios()[arm], []).append(arm)
    amounts = planned_amount(design) * plan.fractions

    def as_effects(arm: int, line: Array) -> Array:
        return np.array([shown_effect(design, gain_at(design, arm, *at)) for at in zip(amounts, line, strict=True)])

    return {
        ", ".join(design._arms()[arm] for arm in arms): {
            name: as_effects(arms[0], z) for name, z in plan.lines().items()
        }
        for arms in of_one_size.values()
    }


def statistics(design: General, trial: ReplayedTrial | None) -> list[Statistic]:
    if design.boundaries:
        return [_z_statistic(design, plan, trial) for plan in boundary_plans(design)]
    return _predictive_statistics(design) if design.predictive else _posterior_statistics(design)


def _by_arm(design: General, arms: Sequence[int], key: str) -> list[Series]:
    names = design._arms()
    return [Series(names[arm] if len(arms) > 1 else "", arm, ARMS[arm], f"{key}.{names[arm]}") for arm in arms]


def _z_statistic(design: General, plan: BoundaryPlan, trial: ReplayedTrial | None) -> Statistic:
    name, thresholds = "z", plan.thresholds(sizes(design))
    if design._is_platform():
        (arm,) = plan.arms
        name = f"z for {design._arms()[arm]}"
        if trial and len(rows := np.flatnonzero(trial.log.figures[:, INFORMATION, arm] > 0)):
            looks, fractions = trial.log.look[rows], trial.log.figures[rows, INFORMATION, arm]
            thresholds = plan.thresholds(sizes(design), looks, arm_limits(trial.rule, arm, looks, fractions))
    elif trial:
        limits = limits_at(trial.rule, trial.log.look, trial.log.fraction)
        thresholds = plan.thresholds(sizes(design), trial.log.look, limits)
    return Statistic(name, "z", Z, _by_arm(design, plan.arms, "z"), thresholds)


def _thresholds(design: General, *reasons: str) -> list[Threshold]:
    return [
        Threshold(
            sentence_case(each.reason),
            each.style,
            ">" if each.side == "above" else "<",
            dict(zip(sizes(design), each.thresholds, strict=False)),  # a forecast has none at the final analysis
        )
        for each in bayesian_words.clauses(design)
        if each.reason in reasons
    ]


def _posterior_statistics(design: General) -> list[Statistic]:
    arms = design._contenders()
    if design._controlled():
        name, wins, alike = f"Chance of beating {design._arms()[0]}", "better", _by_arm(design, arms, "equivalent")
    else:
        name, wins, alike = "Chance of being best", "best", [Series("", ANY_QUESTION, EQUIVALENCE, "equivalent")]
    found = [
        Statistic(
            name, "probability", P_WINS, _by_arm(design, arms, wins), _thresholds(design, "inferiority", "superiority")
        ),
        Statistic("Chance of equivalence", "probability", P_EQUIVALENT, alike, _thresholds(design, "equivalence")),
        Statistic(
            "Chance of too small a gain",
            "probability",
            P_FUTILE,
            _by_arm(design, arms, "futile"),
            _thresholds(design, "futility"),
        ),
    ]
    return [each for each in found if each.thresholds]


def _predictive_statistics(design: General) -> list[Statistic]:
    assert design.predictive

    def chance(when: str, figure: int, key: str, reason: str) -> Statistic:
        series, name = Series("", 1, ARMS[1], key), f"Chance of a significant result {when}"
        return Statistic(name, "probability", figure, [series], _thresholds(design, reason))

    critical, last = float(-ndtri(design.predictive.alpha / design.predictive.sides)), design._final_size()
    significant = [Threshold("Benefit", BENEFIT, "≥", {last: critical})]
    if design.predictive.sides == 2:
        significant.append(Threshold("Harm", HARM, "≤", {last: -critical}))
    found = [
        chance("with those enrolled", P_SUCCESS_NOW, "significant_now", "expected success"),
        chance("at the maximum size", P_SUCCESS_AT_MAX, "significant_max", "futility"),
        Statistic("z", "z", Z, [Series("", 1, ARMS[1])], significant),
    ]
    return [each for each in found if each.thresholds]
