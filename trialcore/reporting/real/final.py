"""The final report's account of the primary analysis."""

import json

import pandas as pd

from trialcore.analysis import results
from trialcore.analysis.comparison import Comparison, facts, p_value
from trialcore.analysis.plan_columns import PER_PROTOCOL
from trialcore.designs.analysis_plan import EVERYONE
from trialcore.display.text import escape, listing, number, z_text
from trialcore.reporting.page import Page
from trialcore.reporting.real.planned import planned_analyses as planned_analyses  # notebooks take it from here
from trialcore.reporting.real.planned import rule_text


def restored(text: str) -> results.Analysis:
    """An analysis from its JSON, so that a report shows the very numbers that the command printed."""
    plain = json.loads(text)
    plain["tests"] = {name: [results.Test(**test) for test in tests] for name, tests in plain["tests"].items()}
    plain["comparisons"] = {
        name: {contrast: Comparison(**found) for contrast, found in each.items()}
        for name, each in plain["comparisons"].items()
    }
    return results.Analysis(**plain)


def headline(page: Page, result: results.Analysis) -> None:
    """The result by intention to treat, in a few sentences."""
    won = [test.name for test in result.tests[EVERYONE] if test.result == "significant"]
    page.say(
        f"**Significant by intention to treat: {escape(listing(won))}.**"
        if won
        else "**No primary test is significant.**"
    )
    page.bullets(
        f"""{escape(contrast)}: a patient given the first does better than one given the second with probability
        **{found.probabilistic_index:.2f}** (95% interval {found.ci[0]:.2f} to {found.ci[1]:.2f}). A tie counts half, so
        0.5 is no effect. Mortality is {found.arms["treated"]["mortality"]:.1%} against
        {found.arms["control"]["mortality"]:.1%}."""
        for contrast, found in result.comparisons[EVERYONE].items()
    )


def _definition(page: Page, name: str) -> str:
    spec = next((each for each in page.design.plan.populations if each.name == name), None)
    rules = listing(map(rule_text, spec.rules)) if spec else f"{PER_PROTOCOL} = yes"
    who = f"Patients with {rules}" if rules else "All patients"
    return escape(f"{who}, analysed {'by the treatment received' if spec and spec.as_treated else 'as randomized'}.")


def primary(page: Page, result: results.Analysis) -> None:
    design = page.design
    notes = " Quartiles are of free days: the lower, the median and the upper."
    notes += " Pairs are counted within strata, which the index and ratios weigh." * bool(design._randomization())
    notes += " Intervals make no allowance for interim looks." * bool(design._looks())
    arms = design._arms()
    names = (arms[1], arms[0]) if len(arms) == 2 else ("first named", "second named")
    for population, tests in result.tests.items():
        page.say(f"### {escape(population)}")
        if population != EVERYONE:
            page.say(f"{_definition(page, population)} These results support the primary analysis, and decide nothing.")
        rows = [
            [test.name, z_text(test.z, 3), p_value(test.p_value), number(test.level), test.result] for test in tests
        ]
        page.table(
            pd.DataFrame(rows, columns=["Test", "z", "One-sided p-value", "Level", "Result"]),
            f"{population}: the primary tests, in order.",
        )
        table = pd.DataFrame(
            {name: dict(facts(found, names)) for name, found in result.comparisons[population].items()}
        )
        page.table(
            table.drop("Left out for a missing value").fillna("").rename_axis("").reset_index(),
            f"{population}: the effect and its parts.{notes}",
        )
