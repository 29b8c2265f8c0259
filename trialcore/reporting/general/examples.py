"""Finding simulated trials that tell each story, and telling it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.replay import Replay, replay
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit
from trialcore.designs.general.timetable import planned_fractions
from trialcore.display.text import escape, z_text
from trialcore.engine.log import Verdict, Z
from trialcore.reporting import plots
from trialcore.reporting.general import limits, paths, words
from trialcore.reporting.markup import table_html, table_rows
from trialcore.reporting.page import Page, show
from trialcore.reporting.stories import Story, introduce, where_commonest
from trialcore.sections import DAYS_PER_MONTH
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array


def _stories(design: General) -> list[Story]:
    last, rule, wins = len(design.looks), design._tests(), benefit(design)

    def some(verdict: Verdict, trials: Array, early: bool = True) -> Array:
        return np.any((trials["verdict"] == verdict) & ((trials["look"] < last) == early), axis=1)

    def none_won(trials: Array) -> Array:
        return np.all(trials["verdict"] != Verdict.BENEFIT, axis=1)

    return [
        *[Story(f"{wins} at an early look", lambda t: some(Verdict.BENEFIT, t))] * bool(last),
        Story(f"{wins} at the final analysis", lambda t: some(Verdict.BENEFIT, t, False)),
        *[Story("Futility", lambda t: some(Verdict.FUTILITY, t) & none_won(t))] * bool(rule.futility),
        *[Story("Harm", lambda t: some(Verdict.HARM, t, bool(last)))] * (rule.sides == 2),
        Story("No significant result", lambda t: some(Verdict.NO_DIFFERENCE, t, False) & none_won(t)),
    ]


def _judged(trial: Replay, row: int) -> list[int]:
    """The arms that were still in the trial."""
    return [arm for arm, look in enumerate(trial.record["look"], start=1) if look >= trial.log.look[row]]


def look_table(design: General, trial: Replay, analyses: int | None = None) -> pd.DataFrame:
    endpoint, names, arm_of, columns = design.endpoint, design._arms(), trial.patients.arm, {}
    bounds = limits.lines_of(design, trial.limits())
    for row, day in enumerate(trial.log.day[:analyses]):
        values, judged = trial.known_by(design, day), _judged(trial, row)
        known = ~np.isnan(values)
        column = {"Month": f"{day / DAYS_PER_MONTH:.1f}", "Enrolled": f"{(trial.patients.arrival <= day).sum():,}"}
        column["Information"] = f"{trial.log.fraction[row]:.1%}"
        column |= {f"Boundary for {name.lower()}": z_text(z[row], 3) for name, z in bounds.items()}
        for arm in (0, *judged):
            own = values[known & (arm_of == arm)]
            facts = {"Patients": f"{len(own):,}"} | (endpoint.described(own) if len(own) else {})
            column |= {
                f"{names[arm]}: {fact}": text for fact, text in list(facts.items())[: 5 if len(names) < 4 else 2]
            }
            if arm:
                pair = known & np.isin(arm_of, [0, arm])
                totals = endpoint.real_totals(values[pair], 1 * (arm_of[pair] == arm), 2)
                effect = endpoint.scale().shown(endpoint.test(0.0).estimate_of(totals, 1)[0])
                whose = f"{names[arm]}: " * (len(names) > 2)
                column[whose + endpoint.scale().name] = words.effect_text(effect)
                column[whose + "z"] = z_text(trial.log.figures[row, Z, arm], 3)
                column[whose + "Decision"] = words.verdicts(design)[Verdict(trial.log.verdict[row, arm])]
        columns[words.analyses(design)[trial.log.look[row]]] = column
    order = list(dict.fromkeys(key for column in columns.values() for key in column))
    return pd.DataFrame(columns).loc[order].fillna("").rename_axis("").reset_index()


def _narrative(design: General, trial: Replay) -> list[str]:
    names, items, wins = design._arms(), [], benefit(design).lower()
    bounds = trial.limits()
    for row, look in enumerate(trial.log.look):
        upper, floor, said = bounds.uppers[row], bounds.floors[row], []
        for arm in _judged(trial, row):
            verdict = {
                Verdict.CONTINUE: "which crosses no boundary",
                Verdict.BENEFIT: f"above the boundary of {z_text(upper, 2)}, which shows {wins}",
                Verdict.HARM: f"below the boundary of {z_text(-upper, 2)}, which shows harm",
                Verdict.FUTILITY: f"below the futility boundary of {z_text(floor, 2)}",
                Verdict.NO_DIFFERENCE: f"short of the boundary of {z_text(upper, 2)}",
            }[Verdict(trial.log.verdict[row, arm])]
            said.append(
                f"for {escape(names[arm])} " * (len(names) > 2)
                + f"z is {z_text(trial.log.figures[row, Z, arm], 2)}, {verdict}"
            )
        when = "the final analysis" if look == len(design.looks) else f"look {look + 1}"
        items.append(f"**At {when}**, {'; '.join(said)}.")
    return [*items, f"The trial enrolled {trial.record['n']:,} patients and took {trial.record['months']:.1f} months."]


def _path(design: General, trial: Replay) -> Figure:
    figure, axes = plots.canvas(3)
    fractions = np.array(planned_fractions(design))
    later = (np.arange(len(fractions)) > trial.log.look[-1]) & (fractions > trial.log.fraction[-1])
    own, planned = (limits.lines_of(design, each) for each in (trial.limits(), planned_limits(design)))
    lines = {name: np.r_[z, planned[name][later]] for name, z in own.items()}
    limits.draw(axes, np.r_[trial.log.fraction, fractions[later]], lines)
    for arm, name in list(enumerate(design._arms()))[1:]:
        rows = [row for row in range(len(trial.log.look)) if arm in _judged(trial, row)]
        path = [0, *trial.log.fraction[rows]], [0, *trial.log.figures[rows, Z, arm]]
        axes.plot(*path, markevery=slice(1, None), label=plots.label(name), **plots.arm(arm).line())
    axes.axhline(0, color=plots.GREY, linewidth=0.6)
    axes.set(ylabel="z", xlim=(0, max(trial.log.fraction[-1], 1) * 1.04))
    plots.legend_below(figure, axes, 4)
    return figure


def _example(design: General, story: Story, runs: list[Run], shown: set[tuple[Any, int]]) -> Replay | None:
    """The first with the most to show. With several arms one trial can tell two stories, so a new one comes first."""
    run, numbers = where_commonest(story, runs)

    def worth(number: int) -> tuple[bool, int]:
        return (run.scenario, number) not in shown, run.trials["look"][number].max()

    return replay(design, run.scenario, max(numbers[:20].tolist(), key=worth)) if len(numbers) else None


def examples(page: Page) -> None:
    design: General = page.design
    runs, shown = page.runs(design._scenarios()), set[tuple[Any, int]]()
    for story in _stories(design):
        trial = _example(design, story, runs, shown)
        if trial:
            shown.add((trial.scenario, trial.trial))
        story = story._replace(told="have such a verdict") if words.is_multi_arm(design) else story
        if introduce(page, story, trial, runs, lambda scenario: words.scenario_name(design, scenario)) and trial:
            page.bullets(_narrative(design, trial))
            if design.looks:
                page.figure(_path(design, trial), f"{story.title}: z at each look, and the boundaries.")
            page.table(look_table(design, trial), f"{story.title}{', look by look' * bool(design.looks)}.")


def stepper(page: Page) -> None:
    from trialcore.reporting import widgets  # which asks for every family's controls

    design: General = page.design

    def views(scenario: Any, number: int) -> list[str]:
        shared = design._is_group_sequential()
        trial = replay(design, scenario, number) if shared else paths.exact_replay(page, scenario, number)
        tables = (
            (look_table if shared else paths.look_table)(design, trial, seen + 1) for seen in range(len(trial.log.look))
        )
        return [table_html(table_rows(table), f"Simulated trial {number + 1:,}.") for table in tables]

    scenarios = [design._lead_scenario(), *design._scenarios()]
    show(widgets.stepper({words.scenario_name(design, each): each for each in scenarios}, views))
