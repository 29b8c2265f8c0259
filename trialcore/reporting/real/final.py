"""The final report's account of the primary analysis."""

import json

import pandas as pd

from trialcore.analysis import effects, results
from trialcore.analysis.comparison import Comparison, facts
from trialcore.analysis.effects import Effect, effect_table, lines_of, p_name
from trialcore.analysis.plan_columns import PER_PROTOCOL
from trialcore.analysis.study import Study
from trialcore.designs.analysis_plan import EVERYONE
from trialcore.designs.layout import layout_of
from trialcore.display.text import escape, listing, number, p_value, z_text
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.real import outcomes
from trialcore.reporting.real.forest import Row, forest
from trialcore.reporting.real.labels import rule_text
from trialcore.reporting.real.monitoring import harm_first


def restored(text: str) -> results.Analysis:
    """An analysis from its JSON, so that a report shows the very numbers that the command printed."""
    plain = json.loads(text)
    plain["tests"] = {name: [results.Test(**test) for test in tests] for name, tests in plain["tests"].items()}
    plain["comparisons"] = {
        name: {contrast: Comparison(**found) for contrast, found in each.items()}
        for name, each in plain["comparisons"].items()
    }
    plain["effects"] = {
        name: {contrast: effects.from_plain_data(found) for contrast, found in each.items()}
        for name, each in plain.get("effects", {}).items()
    }
    plain["verdicts"] = {
        name: [results.ArmVerdict(**row) for row in rows] for name, rows in plain.get("verdicts", {}).items()
    }
    return results.Analysis(**plain)


def headline(exhibit: Exhibit, result: results.Analysis, study: Study | None = None) -> None:
    """The result by intention to treat, in a few sentences and, given the ``study``, two pictures."""
    won = [
        test.name.replace(" > ", " is better than ") for test in result.tests[EVERYONE] if test.result == "significant"
    ]
    reached = [
        f"{each.arm} is {each.verdict}" for each in result.verdicts.get(EVERYONE, ()) if each.verdict != "no verdict"
    ]
    if result.verdicts:
        exhibit.say(f"**By intention to treat, {escape(listing(reached)) or 'no arm reached a verdict'}.**")
    else:
        exhibit.say(
            f"**Significant by intention to treat: {escape(listing(won))}.**"
            if won
            else "**No primary test is significant.**"
        )
    harm_first(exhibit, result.notes)
    exhibit.say(f"The primary outcome is {escape(exhibit.design.endpoint.name)}.")
    exhibit.bullets(_in_words(contrast, effect) for contrast, effect in result.effects.get(EVERYONE, {}).items())
    exhibit.bullets(
        f"""{escape(contrast)}: a patient given the first does better than one given the second with probability
        **{found.probabilistic_index:.2f}** (95% interval {found.ci[0]:.2f} to {found.ci[1]:.2f}). A tie counts half, so
        0.5 is no effect. {_mortality(found)}"""
        for contrast, found in result.comparisons[EVERYONE].items()
    )
    if study:
        outcomes.by_arm(exhibit, study)
    _forest(exhibit, result)


def _mortality(found: Comparison) -> str:
    treated, control = found.arms["treated"], found.arms["control"]
    if "weighted_mortality" in treated:
        shares = f"{treated['weighted_mortality']:.1%} against {control['weighted_mortality']:.1%}"
        return f"Mortality, weighted alike over the other factor, is {shares}."
    return f"Mortality is {treated['mortality']:.1%} against {control['mortality']:.1%}."


def _forest(exhibit: Exhibit, result: results.Analysis) -> None:
    design, rows, contrasts = exhibit.design, [], layout_of(exhibit.design).contrasts
    for population, own in (result.effects or result.comparisons).items():
        for contrast, found in own.items():
            name = f"{contrast}, {population.lower()}" if len(contrasts) > 1 else population
            arm = 1 if layout_of(design).factors else 1 + contrasts.index(contrast)
            rows.append(Row(name, *_foremost(found), arm))
    rows.sort(key=lambda row: next(at for at, each in enumerate([*contrasts, ""]) if row.name.startswith(each)))
    sides = tuple(
        f"{name} better"
        for name in (layout_of(design).arms if len(contrasts) == 1 else ("Second named", "First named"))
    )
    if endpoint := result.effects and layout_of(design).own_endpoint:
        scale = endpoint.scale()
        figure = forest(
            rows, scale.name, scale.shown(0), (sides[0], sides[1]) if scale.better > 0 else (sides[1], sides[0])
        )
        how = "Each row has the tables' posterior figures, or those that allow for the looks, where there are any."
    else:
        figure = forest(rows, "Probabilistic index", 0.5, (sides[0], sides[1]))
        how = "The intervals are at 95%."
        if layout_of(design).looks:
            how = "The intervals are at 95%, and make no allowance for interim looks."
    told = "; ".join(f"{row.name}: {effects.figure(row.estimate, row.ci)}" for row in rows)
    exhibit.figure(figure, f"The effect on the primary outcome, with its interval. {how}", f"A forest plot. {told}.")


def _foremost(found: Effect | Comparison) -> tuple[float | None, tuple[float, float] | None]:
    if isinstance(found, Comparison):
        return found.probabilistic_index, found.ci
    if found.posterior_ci:
        return found.posterior_estimate, found.posterior_ci
    return (found.adjusted_estimate, found.adjusted_ci) if found.adjusted_ci else (found.estimate, found.ci)


def _in_words(contrast: str, effect: Effect) -> str:
    lines = list(lines_of(effect).values())
    (shown, level, p), (plain, *_) = lines[-1], lines[0]
    if effect.posterior_ci:
        return (
            f"{escape(contrast)}: the {effect.scale.lower()} has a posterior median and {level} credible "
            f"interval of **{shown}**."
        )
    sentence = (
        f"{escape(contrast)}: the {effect.scale.lower()} is **{shown}** at {level} confidence, and the "
        f"{p_name(effect).lower()} is {escape(p)}."
    )
    if lines[0] != lines[-1]:
        sentence += f" Those allow for the design; the plain estimate is {plain}."
    return sentence


def _effects(exhibit: Exhibit, population: str, found: dict[str, Effect]) -> None:
    (caption, header, rows), folded = effect_table(found), population != EVERYONE
    exhibit.table(pd.DataFrame(rows, columns=header), f"{population}: {caption[0].lower()}{caption[1:]}", folded)
    # An arm that left early has controls of its own.
    shared = len({str([*each.arms.values()][-1]) for each in found.values()}) == 1
    for name, own in {"": found}.items() if shared else ((f", {name}", {name: x}) for name, x in found.items()):
        arms = {arm: facts for effect in own.values() for arm, facts in reversed(effect.arms.items())}
        table = pd.DataFrame(arms).fillna("").T.rename_axis("").reset_index()
        exhibit.table(table, f"{population}{name}: outcomes by arm.", folded)


def _level(level: float) -> str:
    return number(level) if level >= 0.01 else f"{level:.6f}".rstrip("0") if level >= 1e-6 else "<0.000001"


def _definition(exhibit: Exhibit, name: str) -> str:
    spec = next((each for each in exhibit.design.plan.populations if each.name == name), None)
    rules = listing(rule_text(exhibit.design, rule) for rule in spec.rules) if spec else f"“{PER_PROTOCOL}” = yes"
    who = f"Patients with {rules}" if rules else "All patients"
    return escape(f"{who}, analysed {'by the treatment received' if spec and spec.as_treated else 'as randomized'}.")


def primary(exhibit: Exhibit, result: results.Analysis) -> None:
    design = exhibit.design
    notes = " Medians and quartiles are of free days."
    layout = layout_of(design)
    if layout.randomization and layout.strata_read != "none":
        notes += " Pairs are counted within strata, which the index and ratios weigh."
    if layout.factors:
        notes += " Patients are paired only with those who had the same level of the other factor."
    if layout.looks:
        notes += " Intervals make no allowance for interim looks."
    arms = layout.arms
    names = (arms[1], arms[0]) if len(arms) == 2 else ("first named", "second named")
    for population, tests in result.tests.items():
        exhibit.say(f"### {escape(population)}")
        if folded := population != EVERYONE:
            exhibit.say(
                f"{_definition(exhibit, population)} These results support the primary analysis, and decide nothing."
            )
        rows = [
            [test.name, z_text(test.z, 3), p_value(test.p_value), _level(test.level), test.result] for test in tests
        ]
        if result.verdicts:
            caption, header, cells = results.verdict_table({population: result.verdicts[population]})
            exhibit.table(
                pd.DataFrame(cells, columns=header), f"{population}: {caption[0].lower()}{caption[1:]}", folded
            )
        else:
            exhibit.table(
                pd.DataFrame(rows, columns=["Test", "z", "One-sided p-value", "Level", "Result"]),
                f"{population}: the primary tests, in order.",
                folded,
            )
        if result.effects:
            _effects(exhibit, population, result.effects[population])
        if not result.comparisons[population]:
            continue
        table = pd.DataFrame(
            {name: dict(facts(found, names)) for name, found in result.comparisons[population].items()}
        )
        exhibit.table(
            table.drop("Left out for a missing value").fillna("").rename_axis("").reset_index(),
            f"{population}: the effect and its parts.{notes}",
            folded,
        )
