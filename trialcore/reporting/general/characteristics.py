"""A general design's operating characteristics."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.designs.base import sizes
from trialcore.designs.general.estimation import gain_at, shown_effect
from trialcore.designs.general.planning import drift_for, planned_limits
from trialcore.designs.general.spec import General, Scenario
from trialcore.designs.general.stress import benefit
from trialcore.designs.general.timetable import planned_amount
from trialcore.display.text import amount, chance, digits_of, escape, sentence_case, with_error
from trialcore.engine.log import Verdict
from trialcore.reporting import plots
from trialcore.reporting.endings import by_reason, caption, crossing_table
from trialcore.reporting.explorer import explorer
from trialcore.reporting.family import Curve
from trialcore.reporting.general import words
from trialcore.reporting.general.size import NO_LEAD
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.page import Page
from trialcore.reporting.type_one import state_errors
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import is_possible

_USUAL_DRIFT = 3.24  # the mean of z that gives a fixed trial 90% power
_MOST_ACROSS = 6  # analyses
_ERRORS = "Monte Carlo errors in brackets."


def result_table(
    design: General, runs: Sequence[Run], names: Sequence[str] = (), corner: str = "Scenario"
) -> pd.DataFrame:
    labels = words.results(design) | {"mean_n": "Mean size", "mean_months": "Mean months"}
    labels |= {"mean_events": "Mean events"} if design._follows_events() else {}
    digits = {"mean_n": 0, "mean_months": 1, "mean_events": 0}
    rows = [
        [name, *(with_error(metrics[key], digits.get(key, 3)) for key in labels)]
        for name, run in zip(names or [_name(design, run) for run in runs], runs, strict=True)
        for metrics in [run.metrics()]
    ]
    return pd.DataFrame(rows, columns=[corner, *labels.values()])


def _name(design: General, run: Run) -> str:
    return sentence_case(words.scenario_name(design, run.scenario))


def _trials(design: General) -> str:
    runs, null = design.simulation, "at the margin" if design._given_margin() else "for no effect"
    obeyed = "overruled" if design.assumptions.overrule_futility else "obeyed"
    futility = f", with futility {obeyed}" * bool(design._rule().futility)
    return f"From {runs.trials:,} trials a scenario, and {runs.null_trials:,} {null}{futility}. {_ERRORS}"


def _state_errors(page: Page) -> None:
    design: General = page.design
    claim = f"wrongly shows {benefit(design).lower()}"
    if not design._controlled():
        claim += " for some arm"
    elif words.is_multi_arm(design):
        claim += " for at least one arm"
    state_errors(page, claim)


def expectations(page: Page) -> None:
    design: General = page.design
    run = page.run(design._lead())
    lead, wins = run.metrics(), "at least one arm" if words.is_multi_arm(design) else "the trial"
    wins = wins if design._controlled() else "some arm"
    effect = escape(words.true_effect(design, run.scenario))
    page.say(
        NO_LEAD
        if run.scenario.is_null()
        else f"""**In the scenario “{escape(words.scenario_name(design, run.scenario))}”**{effect}, {wins} shows
        {benefit(design).lower()} **{chance(lead["success"])}** of the time. On average the trial enrols
        {amount(lead["mean_n"])} patients and lasts {amount(lead["mean_months"], 1)} months."""
    )
    if "false_win" in lead and run.scenario.idle() and not run.scenario.is_null() and not design._is_group_sequential():
        page.say(f"In that scenario, a wrong arm wins in {chance(lead['false_win'])} of trials.")
    _state_errors(page)
    page.table(
        result_table(design, page.runs(design._scenarios())),
        f"The probability of each result, and the trial's mean size and length. {_trials(design)}",
    )


def type_one_error(page: Page) -> None:
    design: General = page.design
    _state_errors(page)
    obeyed = page.run(design._null()).metrics()
    if "harm" in words.results(design):
        page.say(f"{words.verdicts(design)[Verdict.HARM]} is wrongly shown in {chance(obeyed['harm'])} of trials.")
    rule, usual = design._rule(), f"the conventional one, unless `{design._rule().KEY}.target` gives another"
    page.say(
        (
            "The boundaries assume that z is normal. The simulation makes the real test, so it checks that assumption."
            if design.boundaries
            else "Only simulation can give this error, and it counts on every rule being obeyed. The "
            f"target is {'that of the design file' if rule.target else usual}."
        )
        + " The chapter on robustness also gives the error when only some arms work."
        * (words.is_multi_arm(design) and design._controlled())
    )


def _graded(design: General) -> dict[float, Scenario]:
    """By the best arm's effect: the leading scenario's distances from the null, each times the same factor."""
    null, distances = -design._margin(), np.array(design._lead_scenario().gains()) + design._margin()
    if design._leader() is None:
        drift = drift_for(design, 0.9) if design._is_group_sequential() else _USUAL_DRIFT
        distances[:] = gain_at(design, 1, planned_amount(design), drift) - null
    found, widest = (
        {},
        distances.max() if distances.max() > 0 else distances.min(),
    )  # with no control, the first may lead
    steps = (*[-0.5] * ("harm" in words.results(design)), 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)
    for times in steps if abs(widest) > 0 else ():
        changes = design._with_gains((null + times * distances).tolist())
        if is_possible(design, {}, changes):
            found[shown_effect(design, null + times * widest)] = design._scenario(changes)
    return {effect: scenario for effect, scenario in found.items() if math.isfinite(effect)}


def _effect_name(design: General) -> str:
    whose = ", best arm" * words.is_multi_arm(design) if design._controlled() else f", against {design._arms()[0]}"
    return design.endpoint.scale().name + whose


def curve(design: General) -> Curve:
    """The leading scenario itself stands in for the step that has its effects."""
    lead, name = design._lead_scenario(), _effect_name(design)
    points = {x: lead if np.allclose(each.gains(), lead.gains()) else each for x, each in _graded(design).items()}
    return Curve(f"True {name[0].lower()}{name[1:]}", points)


def _card(run: Run) -> Card:
    design, metrics = run.design, run.metrics()
    assert isinstance(design, General)
    wins = [
        Bar(f"{name} wins", metrics[f"wins.{name}"])
        for name in design._arms()[design._controlled() :] * (len(design._contenders()) > 1)
    ]
    stops = [Bar(name, metrics[f"stop_at.{n}"]) for name, n in zip(words.analyses(design), sizes(design), strict=True)]
    return {
        "Probability of each result": [
            *(Bar(label, metrics[key]) for key, label in words.results(design).items()),
            *wins,
        ],
        "Mean number of patients": [Bar("Total", metrics["mean_n"], design.max_n, 0)],
    } | ({"Where the trial stops": stops} if design.looks else {})


def power(page: Page) -> None:
    design: General = page.design
    if not (graded := _graded(design)):
        return page.say("No possible effect would give this trial much power.")
    runs, label = page.runs(graded.values(), design.simulation.trials), _effect_name(design)
    metrics, most = [run.metrics() for run in runs], design.max_n * bool(design.looks)
    figure = plots.result_curves(list(graded), metrics, words.results(design), curve(design).label, most)
    page.say(
        "Here the effect grows by steps. It is the same for every patient, of the form that the analysis is best for."
        + " The other arms' effects grow in proportion to the best's." * words.is_multi_arm(design)
    )
    page.figure(figure, "Results as the effect grows. Bands are two Monte Carlo errors.")
    names = list(map(words.effect_text, graded))
    page.table(result_table(design, runs, names, label), f"From {design.simulation.trials:,} trials a row. {_ERRORS}")
    start = min(range(len(runs)), key=lambda at: abs(metrics[at]["success"].estimate - 0.85))
    explorer(page, [(label, names)], runs, _card, start)


def by_arm(page: Page) -> None:
    design: General = page.design
    if not words.is_multi_arm(design):
        return
    page.say("## Arm by arm")
    columns = {"wins": benefit(design)} | ({"dropped": "Closed for futility"} if design._rule().futility else {})
    columns["mean_n"] = "Mean size"
    for run in page.runs(design._scenarios()):
        metrics = run.metrics()
        rows = [
            [arm, *(with_error(x, digits_of(key)) if (x := metrics.get(f"{key}.{arm}")) else "" for key in columns)]
            for arm in design._arms()
        ]
        false = f" Some arm wins falsely in {with_error(metrics['false_win'], 4)}." * bool(run.scenario.idle())
        page.table(
            pd.DataFrame(rows, columns=["Arm", *columns.values()]),
            f"{_name(design, run)}, from {len(run.trials):,} trials.{false} {_ERRORS}",
        )


def endings(page: Page) -> None:
    design: General = page.design
    if not design.looks:
        return
    ends, several, named = np.array(sizes(design)), words.is_multi_arm(design), words.verdicts(design)
    crossable = set(
        ends if several or not design._is_group_sequential() else ends[np.isfinite(planned_limits(design).uppers)]
    )
    page.say(
        "## Where and why trials stop",
        "A trial counts as a win if any arm won, at whichever look." * (several and design._controlled()),
        "A trial is counted where its enrolment stopped, and by its final result." * bool(design.predictive),
    )
    for run in page.runs(design._scenarios()):
        won, harm, futile = (run.measures()[key] for key in ("success", "harm", "futility"))
        alike = run.measures().get("equivalence", np.zeros_like(won))
        futile = futile & ~alike  # as an interim tells it, when two arms end the trial together
        harm, shown = harm & ~won & ~futile & ~alike, words.results(design)
        reasons = {benefit(design): (won, crossable)} | (
            {named[Verdict.HARM]: (harm, crossable)} if "harm" in shown else {}
        )
        reasons |= {"Equivalence": (alike, crossable)} if "equivalence" in shown else {}
        reasons |= {"Futility": (futile, set(ends if design.posterior else ends[:-1]))} if "futility" in shown else {}
        reasons[named[Verdict.NO_DIFFERENCE]] = (
            ~(won | harm | futile | alike),
            set(ends if design.predictive or design._is_platform() else ends[-1:]),
        )
        table = crossing_table(by_reason(run, reasons))
        table.columns = ["Reason", *words.analyses(design), "Total"]
        if len(ends) > _MOST_ACROSS:
            table = table.set_index("Reason").T.rename_axis(index="Analysis", columns=None).reset_index()
        page.table(table, caption(run, words.scenario_name(design, run.scenario)).replace("size", "analysis", 1))
