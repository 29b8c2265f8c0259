"""The rules of a design whose arms share no boundaries: Bayesian ones, and a platform's."""

import numpy as np
import pandas as pd

from trialcore.designs.general.platform import course_of, own_tests, planned_limits_of
from trialcore.designs.general.priors import heavy_priors
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import days_of, planned_shares, timetable
from trialcore.display.text import escape, sentence_case, z_text
from trialcore.reporting.gauges import gauge_figure
from trialcore.reporting.general import bayesian_words, gauges, limits, words
from trialcore.reporting.page import Page
from trialcore.reporting.timeline import Schedule, timeline
from trialcore.sections import DAYS_PER_MONTH


def _open(page: Page) -> None:
    design: General = page.design
    decides = "its own z, against the controls of its time" if design.boundaries else "posterior probabilities"
    page.say(
        "**Enrolment ends once the final test is nearly sure to succeed, or is unlikely ever to.**"
        if design.predictive
        else f"**Each arm is judged by {decides}.**"
    )
    if design.looks and (shown := gauges.planned(design)):
        figure = gauge_figure(shown, 0, design._last_look(), design._looks_count())
        page.figure(figure, "The thresholds at each analysis. A trial that is in a shaded part has crossed one.")


def rules(page: Page) -> None:
    design: General = page.design
    _open(page)
    if design.boundaries:
        return _platform_boundaries(page)
    page.say("## Model and prior", escape(bayesian_words.prior(design)))
    page.say(
        """A *predictive probability* averages over what the posterior says of the outcomes still to come. Every patient
        who is awaited, or yet to enrol, is forecast to give one."""
        * bool(design.predictive),
        """If the true hazard falls with time, as it does after critical illness, a constant one makes the posterior too
        sure. The simulated trials follow the assumed hazards, so their error rates include that."""
        * design._follows_events(),
        "Follow-up ends at a date, so patients to come are forecast at the design's assumed accrual."
        * bool(design.predictive and design.follow_up_months is not None),
        "Each comparison fits it to one arm and that arm's concurrent controls." * design._is_platform(),
    )
    for caution in heavy_priors(design):
        page.warn(escape(caution))
    _thresholds(page)
    if design.allocation:
        page.say(
            "## Allocation",
            escape(f"{bayesian_words.adaptive_start(design)} {bayesian_words.adaptation(design)}"),
            "An arm with no outcome yet keeps the share that its ratio gives it."
            + " Being best is judged on all outcomes of the open arms, whenever they were randomized."
            * design._is_platform(),
        )


def _thresholds(page: Page) -> None:
    design: General = page.design
    if design.predictive:
        test = design.endpoint.words(False).test
        either = " A significant result in either direction counts in the forecasts." * (design.predictive.sides == 2)
        page.say("## The final test", escape(f"It is {test}. {words.level(design)}{either}"))
    if not (clauses := bayesian_words.clauses(design)):
        return
    page.say("## Thresholds", "The rules are applied in this order.")
    page.say(
        "\n".join(
            f"{number}. **{sentence_case(each.reason)}**, if {escape(each.chance)} is {each.side} "
            f"{bayesian_words.threshold(each.thresholds)}."
            for number, each in enumerate(clauses, start=1)
        )
    )
    if design.predictive:
        page.say(
            "After a stop for expected success, everyone is followed up and the final test decides. A "
            "trial that gives up wins nothing."
        )
    elif design._controlled():
        others = " The others go on against the same control, and take its places." * words.is_multi_arm(design)
        page.say(
            f"An arm that reaches any verdict leaves the trial.{others} No arm is judged until it and the "
            "control have an outcome."
        )
    else:
        page.say(
            """Once inferior arms are dropped, the probabilities are worked out again among the rest. An arm that is
            left alone is superior. No arm is judged until all have an outcome."""
        )
    page.say(
        "A verdict stands. Patients who are still in follow-up change only the estimates." * bool(design.posterior)
    )
    page.table(
        pd.DataFrame(
            bayesian_words.threshold_rows(design),
            columns=["Analyses", *(f"{sentence_case(each.reason)} if {each.side}" for each in clauses)],
        ),
        "The thresholds. They hold no error rate by themselves; simulation gives that.",
    )


def _platform_boundaries(page: Page) -> None:
    design: General = page.design
    spec, rule, rows = design._tests(), own_tests(design), []
    method = (
        words.efficacy(design)
        if design.looks or spec.z
        else "Each arm is tested once, when it is full and followed up."
    )
    page.say(escape(f"{words.level(design)} {words.multiplicity(design)} {method}"))
    limits.state_futility(page)
    for arm in design._contenders():
        (looks, fractions), own = course_of(design, arm), planned_limits_of(rule, design, arm)
        for at, look in enumerate(looks):
            lines = {
                f"{name} if {'≤' if name in ('Harm', 'Futility') else '≥'}": z_text(z[at])
                for name, z in limits.lines_of(design, own).items()
            }
            row = {"Arm": design._arms()[arm], "Analysis": words.analyses(design)[look]}
            rows.append(
                row | {"Information": f"{fractions[at]:.1%}", **lines, "Alpha spent": limits.level(own.spent[at])}
            )
    page.table(
        pd.DataFrame(rows),
        "Each arm's boundaries on the z scale, at its planned information. Alpha spent is its own, "
        "cumulative and one-sided.",
    )


def schedule(design: General) -> Schedule:
    lead, shares = design._lead_scenario(), planned_shares(design)
    during = (np.flatnonzero(own) for own in shares.T)
    spans = {
        arm: days_of(lead.accrual_per_month, [own[0], own[-1] + 1]) / DAYS_PER_MONTH
        for arm, own in enumerate(during)
        if len(own)
    }
    analyses = [stage.day / DAYS_PER_MONTH for stage in timetable(design, lead)]
    size = round(shares.sum()) if design._looks_count() == "patients" else None
    return Schedule(analyses, {arm: (start, end) for arm, (start, end) in spans.items()}, size=size)


def platform_plan(page: Page) -> None:
    design: General = page.design
    shares = planned_shares(design)
    rows = [
        [
            name,
            f"{during.argmax():,}",
            f"{np.flatnonzero(during)[-1] + 1:,}",
            f"{shares[:, arm].sum():,.0f}",
            f"{shares[during, 0].sum():,.0f}",
        ]
        for arm, name in list(enumerate(design._arms()))[1:]
        for during in [shares[:, arm] > 0]
    ]
    page.say(
        """Each arm is compared only with the controls who were randomized while it was open, so a drift in outcomes
        does not favour a late arm. If no new arm is open and one is still to come, controls enrol alone."""
    )
    page.table(
        pd.DataFrame(rows, columns=["Arm", "Opens after", "Closes after", "Its patients", "Concurrent controls"]),
        "The platform's plan in patients enrolled, if no arm leaves early"
        + " and the shares never adapt" * bool(design.allocation)
        + ".",
    )
    figure, key = timeline(page.run(design._lead()), schedule(design))
    page.figure(figure, f"When each arm is open. {key}")
