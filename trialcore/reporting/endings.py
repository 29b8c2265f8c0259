"""Where and why simulated trials end, and when they drop an arm or a level."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.describing import description_of
from trialcore.display.text import chance, escape, sentence_case, with_error
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.scenarios import name_of
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, mean_of

CrossTable = dict[str, dict[str, Estimate | None]]  # None where the rules allow no trial
_RESULTS = {"success": "A win", "harm": "Harm", "equivalence": "Equivalence", "futility": "Futility"}
_MOST_ACROSS = 6  # analyses
MOST_SCENARIOS = 12  # in one figure


def cross(rows: Mapping[str, Array], columns: Mapping[str, Array]) -> CrossTable:
    everyone = {"Total": np.ones_like(next(iter(rows.values())))}
    return {
        row: {column: mean_of(in_row & in_column) for column, in_column in {**columns, **everyone}.items()}
        for row, in_row in {**rows, **everyone}.items()
    }


def by_reason(run: Run) -> CrossTable:
    description, measures = description_of(run.design), run.measures()
    sizes, endings = description.layout.sizes, description.stop_reasons(run.trials)
    table = cross(
        {reason: ending.happened for reason, ending in endings.items()},
        {f"{size:,}": measures[f"stop_at.{size}"] for size in sizes},
    )
    for reason, ending in endings.items():
        table[reason] |= {f"{size:,}": None for size in sizes if size not in ending.sizes}
    return table


def _printed(table: CrossTable, corner: str) -> pd.DataFrame:
    rows = [[label, *(with_error(cell) if cell else "" for cell in row.values())] for label, row in table.items()]
    return pd.DataFrame(rows, columns=[corner, *table["Total"]])


def where_and_why(exhibit: Exhibit, run: Run) -> None:
    description, name = description_of(run.design), name_of(run.design, run.scenario)
    layout, metrics = description.layout, run.metrics()
    said = f"{chance(metrics[f'stop_at.{layout.final_size}'])} of trials are not stopped by a look"
    if "futility" in description.result_labels():
        said += f". In all, {chance(metrics['futility'])} end in {description.futility_in_words()}"
    exhibit.say(f"In the scenario “{escape(name)}”, {said}.")
    table = _printed(by_reason(run), f"Reason, by {layout.look_unit}")
    if len(layout.sizes) > _MOST_ACROSS:
        turned = table.set_index(table.columns[0]).T
        table = turned.rename_axis(index=layout.look_unit.capitalize(), columns=None).reset_index()
    exhibit.table(table, f"The share of {len(run.trials):,} trials that stop at each analysis ({name}). {ERRORS}")
    for caption, corner, rows, columns in description.breakdowns(run.trials):
        exhibit.table(_printed(cross(rows, columns), corner), f"{caption} ({name}). {ERRORS}")


def stops_by_scenario(exhibit: Exhibit, runs: Sequence[Run]) -> None:
    layout = description_of(exhibit.design).layout
    stops = np.array([[mean_of(run.measures()[f"stop_at.{size}"]) for size in layout.sizes] for run in runs[::-1]])
    names = [plots.wrap(sentence_case(name_of(run.design, run.scenario)), 30) for run in runs[::-1]]
    across = f"Analysis, by its planned {layout.look_unit}"
    exhibit.figure(
        plots.heatmap(stops[..., 0], [f"{size:,}" for size in layout.sizes], names, (across, "")),
        "The probability that enrolment ends at each analysis. No Monte Carlo error exceeds "
        f"{stops[..., 1].max():.3f}.",
    )


def drop_chances(run: Run) -> dict[str, list[Estimate]]:
    """By arm or level: the chance of being dropped at each look, and never."""
    description = description_of(run.design)
    looks = (*description.layout.looks, 0)
    return {name: [mean_of(at == look) for look in looks] for name, at in description.drops(run.trials).items()}


def drops(exhibit: Exhibit, runs: Sequence[Run], drawn: Sequence[Run]) -> None:
    layout = description_of(exhibit.design).layout
    chances = {sentence_case(name_of(run.design, run.scenario)): drop_chances(run) for run in runs}
    what = "level" if layout.factors else "arm"
    columns = min(len(drawn), 3)
    rows = -(-len(drawn) // columns)
    figure, panels = plots.canvas(1.2 + 1.45 * rows, columns, rows, sharex=True, sharey=True, squeeze=False)
    for axes, run in zip(panels.flat, drawn, strict=False):
        scenario, by_name = sentence_case(name_of(run.design, run.scenario)), drop_chances(run)
        for number, (name, each) in enumerate(by_name.items()):
            style = plots.arm(4 + number if layout.factors else layout.arms.index(name))
            so_far = np.cumsum([chance.estimate for chance in each[:-1]])
            axes.plot(layout.looks, so_far, label=plots.label(f"{name} dropped"), **style.line(markersize=3))
        axes.set_title(plots.wrap(scenario, 26), size=9)
        axes.set_ylim(-0.05, 1)
    for axes in panels.flat[len(drawn) :]:
        axes.axis("off")
    figure.supylabel("Probability, by this look", size=10)
    plots.legend_below(figure, panels[0, 0], 4)
    exhibit.figure(figure, f"The probability that each {what} has been dropped, by the {layout.look_unit} at a look.")
    shown = slice(None) if len(layout.looks) <= _MOST_ACROSS else slice(-1, None)
    table = [
        ["" if index else scenario, name, *map(with_error, each[shown])]
        for scenario, by_name in chances.items()
        for index, (name, each) in enumerate(by_name.items())
    ]
    header = ["Scenario", "Dropped", *[*(f"{look:,}" for look in layout.looks), "At no look"][shown]]
    exhibit.table(
        pd.DataFrame(table, columns=header), f"The probability that each {what} is dropped at each look. {ERRORS}"
    )


def first_results(run: Run) -> dict[str, Estimate]:
    """Each trial counts once, under the first result that it had. The empty name is for those that had none."""
    measures, left, found = run.measures(), np.ones(len(run.trials), bool), {}
    for metric in _RESULTS:
        ended = left & measures.get(metric, False)
        found[metric] = mean_of(ended)
        left = left & ~ended
    return found | {"": mean_of(left)}


def result_bars(by_scenario: Mapping[str, Mapping[str, Estimate]]) -> Figure:
    figure, axes = plots.canvas(1 + 0.48 * len(by_scenario))
    left = np.zeros(len(by_scenario))
    for metric, name in (_RESULTS | {"": "No verdict"}).items():
        shares = np.array([each[metric].estimate for each in by_scenario.values()])
        if shares.any():
            fill = plots.RESULTS.get(metric, plots.UNDECIDED).fill()
            bars = axes.barh(range(len(left)), shares, 0.7, left, label=name, **fill)
            plots.label_bars(axes, bars, [f"{share:.0%}" if share > 0.06 else "" for share in shares])
        left += shares
    axes.set_yticks(range(len(left)), [plots.wrap(sentence_case(name), 28) for name in by_scenario])
    axes.set(xlabel="Simulated trials", xlim=(0, 1), ylim=(len(left) - 0.5, -0.5))
    plots.as_percent(axes.xaxis)
    plots.legend_below(figure, axes, 5)
    return figure


def early_stops(exhibit: Exhibit, runs: Sequence[Run]) -> None:
    layout, said = description_of(exhibit.design).layout, []
    by_name = {name_of(run.design, run.scenario): run for run in runs}
    figure, axes = plots.canvas(2.7)
    for style, (name, run) in zip(plots.SERIES, by_name.items(), strict=False):
        measures = run.measures()
        stopped = np.logical_or.accumulate([measures[f"stop_at.{look}"] for look in layout.looks])
        plots.band(axes, layout.looks, list(map(mean_of, stopped)), style, plots.label(sentence_case(name)))
        said.append(f"{chance(mean_of(stopped[-1]))} of trials in the scenario “{escape(name)}”")
    axes.set(
        xlabel=f"Look, by its {layout.look_unit}", ylabel="Stopped so far", xlim=(0, layout.final_size), ylim=(0, 1)
    )
    plots.as_percent(axes.yaxis)
    plots.as_count(axes.xaxis)
    plots.legend_below(figure, axes, 2 if max(map(len, by_name)) < 36 else 1)
    exhibit.say(f"**A look ends {', and '.join(said)}.**")
    exhibit.figure(figure, "The share of trials that have stopped by each look. Bands are two Monte Carlo errors.")
