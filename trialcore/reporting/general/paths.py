"""Example trials of a design whose arms share no boundaries: how its evidence and its allocation move."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialcore.designs.general.judging import shares_for
from trialcore.designs.general.replay import Replay, replay
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit
from trialcore.designs.loading import load_design
from trialcore.display.text import escape, listing, probability, sentence_case, z_text
from trialcore.engine.log import P_BEST, P_EQUIVALENT, P_FUTILE, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, P_WINS, Verdict, Z
from trialcore.engine.rules.posterior import SUPERIORITY
from trialcore.reporting import plots
from trialcore.reporting.general import bayesian_words, words
from trialcore.reporting.page import Page
from trialcore.reporting.stories import Story, introduce, where_commonest
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array

_TRIED = 12
_MOST_COLUMNS = 5


def _stories(design: General) -> list[Story]:
    last, rule, several = len(design.looks), design._rule(), words.is_multi_arm(design)

    def some(verdict: Verdict, trials: Array, when: Any = True) -> Array:
        return np.any((trials["verdict"] == verdict) & when, axis=1)

    def unwon(verdict: Verdict) -> Callable[[Array], Array]:
        return lambda trials: some(verdict, trials) & ~some(Verdict.BENEFIT, trials)

    early = "A stop for expected success, and a win" if design.predictive else f"{benefit(design)} at an early look"
    stories = [
        *[Story(early, lambda t: some(Verdict.BENEFIT, t, t["look"] < last))] * bool(last),
        Story(
            f"{benefit(design)} at the {'maximum size' if design.predictive else 'final analysis'}",
            lambda t: some(Verdict.BENEFIT, t, t["look"] == last),
        ),
        *[Story("Equivalence", unwon(Verdict.EQUIVALENCE))] * bool(design.posterior and design.posterior.equivalence),
        *[Story("Futility", unwon(Verdict.FUTILITY))] * bool(rule.futility),
        *[Story(words.verdicts(design)[Verdict.HARM], unwon(Verdict.HARM))]
        * (rule.shows_harm() and design._controlled()),
        Story("No verdict" if design.posterior else "No significant result", unwon(Verdict.NO_DIFFERENCE)),
    ]
    return [story._replace(told="have such a verdict") if several else story for story in stories]


def exact_replay(page: Page, scenario: Any, number: int) -> Replay:
    exact = {"simulation.method": "exact", "simulation.draws": _draws(page)}
    design: Any = page.design if page.design.boundaries else load_design(page.design, exact)
    return replay(design, scenario, number)


def _draws(page: Page) -> int:
    return int(max(page.design.simulation.draws, page.either(10_000, 0)))


def _series(design: General) -> dict[str, tuple[int, int]]:
    """The figures that tell a trial's course: their kind and their arm, by name."""
    if design.predictive:
        return {"With those enrolled": (P_SUCCESS_NOW, 1), "At the maximum size": (P_SUCCESS_AT_MAX, 1)}
    return {design._arms()[arm]: (P_WINS if design.posterior else Z, arm) for arm in design._contenders()}


def _measure(design: General) -> str:
    if design.posterior:
        return f"Probability of {f'beating {design._arms()[0]}' if design._controlled() else 'being best'}"
    return "Predictive probability" if design.predictive else "z"


def _values(trial: Replay, kind: int, arm: int) -> Array:
    return np.where(trial.log.judged[:, arm], trial.log.figures[:, kind, arm], np.nan)


def _decision(design: General, trial: Replay, row: int) -> str:
    named, verdicts = words.verdicts(design), trial.log.verdict[row]
    if len(design._contenders()) == 1:
        return named[Verdict(verdicts[1])]
    shown = [
        each
        for each in dict.fromkeys(verdicts)
        if each and not (each == Verdict.NO_DIFFERENCE and Verdict.BENEFIT in verdicts and not design._controlled())
    ]
    groups = (f"{named[Verdict(each)]}: {', '.join(np.array(design._arms())[verdicts == each])}" for each in shown)
    return "; ".join(groups) or named[Verdict.CONTINUE]


def look_table(design: General, trial: Replay, analyses: int | None = None) -> pd.DataFrame:
    series, rows = _series(design), []
    series = series if len(series) <= _MOST_COLUMNS else {}
    for row, day in enumerate(trial.log.day[:analyses]):
        cells = {"Analysis": words.analyses(design)[trial.log.look[row]], "Month": f"{day / DAYS_PER_MONTH:.1f}"}
        cells["Enrolled"] = f"{(trial.patients.arrival <= day).sum():,}"
        for name, (kind, arm) in series.items():
            value = _values(trial, kind, arm)[row]
            cells[f" {name}"] = "" if math.isnan(value) else z_text(value, 2) if kind == Z else probability(value)
        if design.posterior and design.posterior.equivalence and not design._controlled():
            alike = trial.log.figures[row, P_EQUIVALENT]
            cells["All equivalent"] = "" if np.isnan(alike).all() else probability(np.nanmax(alike))
        rows.append(cells | {"Decision": _decision(design, trial, row)})
    return pd.DataFrame(rows).rename(columns=str.strip)


def _why(design: General, trial: Replay, row: int, arm: int) -> str:
    name, verdict, figures = design._arms()[arm], Verdict(trial.log.verdict[row, arm]), trial.log.figures[row, :, arm]
    said = words.verdicts(design)[verdict].lower()
    if design.predictive and math.isnan(figures[Z]):
        chance, size = (
            (figures[P_SUCCESS_NOW], "with those enrolled")
            if verdict == Verdict.EXPECTED
            else (figures[P_SUCCESS_AT_MAX], "at the maximum size")
        )
        return f"the chance of a significant result {size} is {probability(chance)}: {said}"
    if not design.posterior:
        upper = trial.rule.bar.critical if design.predictive else trial.own_limits(arm)[1].uppers[-1]
        return f"z for {name} is {z_text(figures[Z], 2)}, and its boundary {z_text(upper, 2)}: {said}"
    if verdict == Verdict.EQUIVALENCE:
        who = f"{name} and {design._arms()[0]}" if design._controlled() else "the arms that are left"
        return f"{who} are equivalent with probability {probability(figures[P_EQUIVALENT])}"
    if verdict == Verdict.FUTILITY:
        return f"{name} is futile with probability {probability(figures[P_FUTILE])}"
    if math.isnan(figures[P_WINS]):
        return f"{name} has too few outcomes to judge"
    alone = verdict == Verdict.BENEFIT and not figures[P_WINS] > trial.rule.thresholds[SUPERIORITY, trial.log.look[row]]
    return (
        f"{name}'s {_measure(design)[0].lower()}{_measure(design)[1:]} is {probability(figures[P_WINS])}: {said}"
        + ", by being left alone" * alone
    )


def _narrative(design: General, trial: Replay) -> list[str]:
    items = []
    for row, look in enumerate(trial.log.look):
        verdicts = trial.log.verdict[row]
        beaten = (verdicts == Verdict.NO_DIFFERENCE) & (Verdict.BENEFIT in verdicts and not design._controlled())
        if said := dict.fromkeys(
            escape(_why(design, trial, row, int(arm))) for arm in np.flatnonzero((verdicts > 0) & ~beaten)
        ):
            final = "a final analysis" if design._is_platform() else "the final analysis"
            items.append(f"**At {final if look == len(design.looks) else f'look {look + 1}'}**, {'; '.join(said)}.")
    sizes = listing(
        f"{n:,} to {escape(name)}" for name, n in zip(design._arms(), trial.record["enrolled"], strict=True)
    )
    return [*items, f"The trial took {trial.record['months']:.1f} months, and gave {sizes}."]


def _draw_evidence(axes: Axes, design: General, trial: Replay) -> None:
    months = trial.log.day / DAYS_PER_MONTH
    for index, (name, (kind, arm)) in enumerate(_series(design).items()):
        shown = ~np.isnan(values := _values(trial, kind, arm))
        style = plots.SERIES[index] if design.predictive else plots.arm(arm)
        axes.plot(months[shown], values[shown], label=plots.label(name), **style.line())
        if design.boundaries:
            rows, limits = trial.own_limits(arm)
            axes.plot(
                months[rows],
                np.where(limits.uppers < 8, limits.uppers, np.nan),
                "_:",
                color=style.colour,
                markersize=12,
            )
    if design.boundaries:
        axes.axhline(0, color=plots.GREY, linewidth=0.6)
    else:
        for each in bayesian_words.clauses(design):
            if design.predictive or each.reason.endswith("iority"):
                levels = np.array([*each.thresholds, None], float)[trial.log.look]
                axes.plot(months, levels, "_:", color=each.style.colour, linewidth=1.5)
        axes.set_ylim(-0.03, 1.03)
    axes.set(xlabel="Months", ylabel=plots.wrap(_measure(design), 28), xlim=(0, 1.04 * months[-1]))


def _shares(design: General, trial: Replay) -> tuple[Array, Array]:
    """The months at which the arms' probabilities may have changed, and those from each on."""
    arrival, arms, log = trial.patients.arrival, trial.patients.arm, trial.log
    opens, fills = np.zeros(len(design.arms)), np.full(len(design.arms), np.inf)
    for arm in design._contenders():
        spec, own, left = design._arm(arm), arrival[arms == arm], log.day[log.verdict[:, arm] > 0]
        opens[arm] = np.r_[0, arrival, np.inf][min(spec.opens_at, len(arrival) + 1)]
        fills[arm] = min([*left, own[-1] if len(own) == spec.max_n else np.inf])
    looks = log.look < len(design.looks)
    days = np.unique(np.r_[opens, fills, log.day[looks]])
    days, rows = days[days < arrival[-1]], []
    for day in days:
        bests = [np.full(len(opens), np.nan), *log.figures[looks & (log.day <= day), P_BEST]]
        rows.append(shares_for(design, bests[-1], np.flatnonzero((opens <= day) & (day < fills)).tolist()))
    return np.r_[days, arrival[-1]] / DAYS_PER_MONTH, np.array([*rows, rows[-1]])


def _figure(design: General, trial: Replay) -> Figure:
    allots = design._reuses_places() and (words.is_multi_arm(design) or bool(design.allocation))
    figure, panels = plots.canvas(3.1, 1 + allots, squeeze=False)
    _draw_evidence(panels[0, 0], design, trial)
    if allots:
        (months, shares), axes = _shares(design, trial), panels[0, 1]
        for arm, name in enumerate(design._arms()):
            edges = shares[:, :arm].sum(axis=1), shares[:, : arm + 1].sum(axis=1)
            axes.fill_between(months, *edges, step="post", label=plots.label(name), **plots.arm(arm).fill())
        axes.set(xlabel="Months", ylabel="Allocation probability", xlim=panels[0, 0].get_xlim(), ylim=(0, 1))
        plots.as_percent(axes.yaxis)
    plots.legend_below(figure, panels[0, -1], min(len(design.arms), 5))
    return figure


def examples(page: Page) -> None:
    """A candidate is found on the tuned path, and must tell its story again on the exact one."""
    design: General = page.design
    runs, shown = page.runs(design._scenarios()), set[tuple[Any, int]]()
    page.say(
        f"""They take the exact path, with {_draws(page):,} draws at a look, so a probability's Monte Carlo error is at
        most about {0.6 / math.sqrt(_draws(page)):.3f}, and much less near 0 or 1."""
        * (not design.boundaries)
    )
    for story in _stories(design):
        run, numbers = where_commonest(story, runs)
        lengths = run.trials["row"][numbers[:100]].max(axis=1)
        typical = (
            numbers[np.argsort(np.abs(lengths - max(np.median(lengths), 2)), kind="stable")]
            if len(numbers)
            else numbers
        )
        fresh = sorted(typical[:_TRIED].tolist(), key=lambda number: (run.scenario, number) in shown)
        trials = (exact_replay(page, run.scenario, number) for number in fresh)
        trial = next((each for each in trials if story.fits(np.array([each.record]))[0]), None)
        if introduce(page, story, trial, runs, lambda scenario: words.scenario_name(design, scenario)) and trial:
            shown.add((trial.scenario, trial.trial))
            page.bullets(_narrative(design, trial))
            if len(trial.log.day) > 1:
                lines = "Dashes are each arm's boundary" if design.boundaries else "Dotted lines are the thresholds"
                page.figure(_figure(design, trial), f"{story.title}: the trial's course. {lines}.")
            measure = f" {sentence_case(_measure(design))} is in the middle columns." * (
                len(_series(design)) <= _MOST_COLUMNS
            )
            page.table(
                look_table(design, trial), f"{story.title}, analysis by analysis.{measure.replace(' Z ', ' Each z ')}"
            )
