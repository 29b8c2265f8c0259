"""What the trial is: its arms, its looks and its simulated patients."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.platform import own_tests
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.stress import benefit, cautions
from trialcore.designs.general.timetable import planned_fractions, timetable
from trialcore.display.text import escape, listing, percent, sentence_case
from trialcore.reporting import plots
from trialcore.reporting.counting import free_days_rule
from trialcore.reporting.flow import flow_diagram
from trialcore.reporting.general import bayesian_words, words
from trialcore.reporting.general.rules import platform_plan
from trialcore.reporting.page import Page
from trialcore.sections import DAYS_PER_MONTH, Monthly


def overview(page: Page) -> None:
    design: General = page.design
    size = f"{'Up to ' * bool(design.looks or design.max_events or design._is_platform())}{design.max_n:,}"
    page.say(
        f"**{escape(design.trial.name)}**: {escape(design.trial.title)}",
        escape(
            f"{size} patients are randomized {words.allocation(design)}. They are compared on {design.endpoint.name} "
            f"({design.endpoint.short}). {words.question(design)}"
        ),
    )
    for caution in cautions(design):
        page.warn(escape(caution))


def stopping(page: Page) -> None:
    design: General = page.design
    end = escape(words.ending(design))
    if not design.looks:
        return page.say(
            f"The trial has no interim look. Its {'one ' * (not design._is_platform())}analysis is held {end}."
        )
    if not design.boundaries:
        return _bayesian_stopping(page)
    rule, act = design.boundaries, "closes an arm" if words.is_multi_arm(design) else "stops"
    uppers = own_tests(design).tests.given if design._is_platform() else planned_limits(design).uppers
    early = not np.isinf(uppers[:-1]).all()
    page.say(
        f"It looks at its results at {words.looks(design)} {words.counted(design)}"
        + (f", and {act}:" if early or rule.futility else ", but no rule can stop it there.")
    )
    enough = "if the evidence is already strong enough to allow for looking more than once"
    page.bullets(
        [
            f"for **{benefit(design).lower()}**, {enough}" * early,
            "for **harm**, if evidence as strong points the other way" * (early and rule.sides == 2),
            "for **futility**, if the results so far make a win unlikely" * bool(rule.futility),
        ]
    )
    others = "The other arms go on against the same control. " * words.is_multi_arm(design)
    page.say(f"{others or 'Otherwise'}{' the' if not others else 'The'} final analysis is held {end}.")


def _bayesian_stopping(page: Page) -> None:
    design: General = page.design
    acts = {"Close it": "It closes the arm", "Stop": "It stops", "Stop enrolling": "It stops enrolling"}
    page.say(f"It looks at its results at {words.looks(design)} {words.counted(design)}.")
    page.bullets(
        f"{acts[each.act]} for **{each.reason}** if {escape(each.chance)} is {each.side} "
        f"{bayesian_words.threshold(each.thresholds)}."
        for each in bayesian_words.clauses(design)
    )
    again = ", and applies the same rules" * bool(design.posterior)
    page.say(
        "An arm that is left alone is superior. "
        * (not design._controlled() and design._rule().shows_harm())
        + f"Unless the trial has stopped{' for futility' * bool(design.predictive)}, the final analysis is "
        f"held {escape(words.ending(design))}{again}.",
        escape(bayesian_words.adaptation(design)) if design.allocation else "",
    )


def arms(page: Page) -> None:
    design: General = page.design
    own, blocks = design.endpoint.words(bool(design._given_margin())), design.randomization
    how = "The design gives no blocks, so simulated arms keep exactly to their ratio."
    if design._reuses_places():
        how = "The design gives no blocks, so each simulated patient is drawn on their own."
    if blocks:
        strata = f" within each of {len(blocks.strata)} strata, which the primary test does not use"
        how = f"Permuted blocks of {listing(blocks.block_sizes, 'or')}{strata * (len(blocks.strata) > 1)}."
    if design.allocation:
        how = f"{bayesian_words.adaptive_start(design)} {bayesian_words.adaptation(design)}"
    items = {
        "Arms": f"At most {design.max_n:,} patients, allocated {words.allocation(design)}.",
        "Randomization": how,
        "Primary endpoint": sentence_case(words.endpoint(design)),
        "Question": words.question(design),
    }
    if not design.posterior:
        items["Test"] = f"{sentence_case(own.test)}. Its statistic, z, is higher when a new arm does better."
        items["Level"] = f"{words.level(design)} {words.multiplicity(design)}"
    if not design.boundaries:
        items["Model" + " for the forecasts" * bool(design.predictive)] = bayesian_words.prior(design)
    items["Estimate"] = (
        f"{sentence_case(own.estimate)}."
        + " Beside it stand an estimate, an interval and a p-value that allow for the looks, by the stagewise ordering."
        * bool(design.looks and design.boundaries)
        + " Beside it stand the posterior median and a credible interval." * bool(design.posterior)
    )
    counting = [free_days_rule(design)] if design._scores_free_days() else []
    page.bullets([*(f"**{name}:** {escape(text)}" for name, text in items.items()), *counting])


def timing(page: Page) -> None:
    design: General = page.design
    lead = design._lead_scenario()
    page.say(
        f"Looks are held at {words.looks(design)} {words.counted(design)}, and enrolment does not pause for them."
        * bool(design.looks),
        f"The final analysis is held {escape(words.ending(design))}.",
        """An arm that is closed takes no more patients, and its places go unused, so each arm keeps its planned size.
        A later look then comes when the arms that are left have their share of its count."""
        * bool(design.looks and words.is_multi_arm(design) and design._is_group_sequential()),
        "The arms that are open take a closed arm's places, and the looks go on counting all patients."
        * bool(design.looks and words.is_multi_arm(design) and design._reuses_places()),
    )
    rows = [
        [name, f"{day / DAYS_PER_MONTH:.1f}", f"{enrolled:,.0f}", f"{amount:,.0f}"]
        for name, (day, enrolled, amount) in zip(words.analyses(design), timetable(design, lead), strict=True)
    ]
    amount = "Events" if design._follows_events() else "With an outcome"
    table = pd.DataFrame(rows, columns=["Analysis", "Month", "Enrolled", amount])
    if design._is_group_sequential():
        table["Planned information"] = [f"{t:.1%}" for t in planned_fractions(design)]
    page.table(
        table,
        f"The expected timetable of a trial that runs to its end, by arithmetic, in the scenario "
        f"“{words.scenario_name(design, lead)}”.",
    )
    if design._is_platform():
        platform_plan(page)
    if design.looks:
        page.figure(flow_diagram(words.steps(design)), "The rules at each look, in order.")


def _outcome_figure(design: General, scenario: Scenario) -> Figure:
    figure, axes = plots.canvas(3.1)
    truth, names = design._truth(scenario), design._arms()
    for arm, name in enumerate(names):
        x, y = design.endpoint.curve(truth, arm)
        style, label = plots.arm(arm), plots.label(name)
        if isinstance(x[0], str):
            width, step = 0.8 / len(names), len(x) // 16 + 1
            axes.bar(np.arange(len(x)) + width * (arm + 0.5) - 0.4, y, width, label=label, **style.fill())
            axes.set_xticks(
                range(0, len(x), step), [plots.wrap(each, max(80 * step // len(x), 6)) for each in x[::step]]
            )
        else:
            axes.plot(x, y, label=label, **style.curve())
    across, up = design.endpoint.words(False).axes
    axes.set(xlabel=across, ylabel=up, ylim=(0, None))
    if up.startswith("Share"):
        plots.as_percent(axes.yaxis)
    plots.legend_below(figure, axes, min(len(names), 4))
    return figure


def _accrual(monthly: Monthly) -> str:
    if not isinstance(monthly, tuple):
        return f"{monthly:g} a month"
    first = [f"{each.rate:g} a month for {each.months:g} month{'s' * (each.months != 1)}" for each in monthly[:-1]]
    return ", then ".join([*first, f"{monthly[-1].rate:g} a month"])


def _flow(design: General, scenario: Scenario) -> list[str]:
    fate = "censored when they leave" if design._follows_events() else "left out, if that is before the horizon"
    drift = design.endpoint.words(False).drift
    return [
        f"Patients arrive as a Poisson process, on average {_accrual(scenario.accrual_per_month)}.",
        f"{percent(scenario.dropout_per_year)} a year are lost to follow-up, at random. They are {fate}."
        if scenario.dropout_per_year
        else "Nobody is lost to follow-up.",
        f"{percent(scenario.missing_outcomes)} of outcomes are missing at random, and those patients are left out."
        * bool(scenario.missing_outcomes),
        f"Each year {drift} moves by {words.typed(scenario.drift_per_year)} toward better outcomes."
        * bool(scenario.drift_per_year),
    ]


def patients(page: Page) -> None:
    design: General = page.design
    lead, usual = design._lead_scenario(), _flow(design, design._scenario({}))
    page.bullets(map(escape, usual))
    for scenario in dict.fromkeys(design._named_scenarios().values() or [lead]):
        truth, name = design._truth(scenario), words.scenario_name(design, scenario)
        table = pd.DataFrame({arm: design.endpoint.facts(truth, at) for at, arm in enumerate(design._arms())})
        table = table.T if len(table) <= 6 else table  # whichever way fits a page
        differing = [line for line in _flow(design, scenario) if line and line not in usual]
        page.table(table.rename_axis("").reset_index(), " ".join([f"The scenario “{name}”.", *differing]))
    page.figure(_outcome_figure(design, lead), f"Outcomes in the scenario “{words.scenario_name(design, lead)}”.")
