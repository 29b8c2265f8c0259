"""Tables and figures of a Goldilocks design's scenarios and operating characteristics."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.base import sizes
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, cell_probabilities, early_looks, grid
from trialcore.designs.goldilocks.summary import added_by_bypass, endings
from trialcore.display.text import with_error
from trialcore.engine.rules.victas.decisions import Decision, stops
from trialcore.reporting import plots
from trialcore.reporting.endings import Crossing, by_reason, cross, size_card
from trialcore.reporting.endings import crossing_table as crossing_table  # notebooks take it from here
from trialcore.reporting.goldilocks.words import decisions, scenario_name, successes
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import mean_of
from trialcore.stats.outcomes import mean_and_sd

GRID_LABELS = ("Days gained by survivors", "Mortality reduction (percentage points)")


def mean_free_days(design: Goldilocks, scenario: Scenario) -> Array:
    """By arm, counting a death as zero."""
    return cell_probabilities(design, scenario)[:, 1:] @ np.arange(design.endpoint.horizon + 1)


def overall_effect(design: Goldilocks, scenario: Scenario) -> float:
    return float(np.diff(mean_free_days(design, scenario))[0])


def grid_ticks(design: Goldilocks) -> tuple[list[str], list[str]]:
    effects = design.scenarios
    return [f"{days:g}" for days in effects.survivor_effects], [f"{100 * q:g}" for q in effects.mortality_effects]


def control_figure(design: Goldilocks) -> Figure:
    survivors = design.assumptions.survivors.distribution(design.endpoint.horizon)
    return plots.outcome_figure(survivors, design.assumptions.control_mortality, design.endpoint.scoring == "free_days")


def effect_figure(design: Goldilocks) -> Figure:
    days, points = design.scenarios.survivor_effects, 100 * np.array(design.scenarios.mortality_effects)
    effects = np.reshape([overall_effect(design, scenario) for scenario in grid(design)], (len(points), len(days)))
    figure, axes = plots.canvas(4)
    if min(effects.shape) > 1 and np.ptp(effects):
        axes.clabel(axes.contour(days, points, effects, levels=11, colors=plots.BLUE, linewidths=1), fmt="%g")
    axes.plot(*np.meshgrid(days, points), "o", color=plots.GREY, markersize=4, clip_on=False)
    axes.set(xlabel=GRID_LABELS[0], ylabel=GRID_LABELS[1])
    return figure


def grid_figure(design: Goldilocks, runs: Sequence[Run], metric: str) -> tuple[Figure, str]:
    """A metric over the grid, and a sentence on its Monte Carlo error."""
    columns, rows = grid_ticks(design)
    values, errors = np.transpose([mean_of(run.measures()[metric]) for run in runs])
    digits = 0 if metric == "mean_n" else 2
    figure = plots.heatmap(values.reshape(len(rows), -1), columns, rows, GRID_LABELS, digits)
    return figure, f"No Monte Carlo error exceeds {errors.max():.{digits + 1}f}."


def _results(design: Goldilocks, run: Run) -> list[str]:
    metrics = run.metrics()
    return [*(with_error(metrics[name]) for name in successes(design)), with_error(metrics["mean_n"], 0)]


def power_table(design: Goldilocks, runs: Sequence[Run]) -> pd.DataFrame:
    """For scenarios that share a mortality effect."""
    rows = [
        [f"{run.scenario.survivor_effect:g}", f"{overall_effect(design, run.scenario):.2f}", *_results(design, run)]
        for run in runs
    ]
    effects = ["Survivor effect", f"{design.endpoint.short} effect"]
    return pd.DataFrame(rows, columns=[*effects, *successes(design).values(), "Mean size"])


def headline_table(design: Goldilocks, runs: Sequence[Run]) -> pd.DataFrame:
    rows = [[scenario_name(run.scenario).capitalize(), *_results(design, run)] for run in runs]
    return pd.DataFrame(rows, columns=["If the truth is", *successes(design).values(), "Mean size"])


def stopping(design: Goldilocks, run: Run) -> Crossing:
    allowed = {Decision.EXPECT_MORTALITY: early_looks(design), Decision.MAXIMUM: (design.max_n,)}
    reasons = {decision: label for decision, label in decisions(design).items() if stops(decision)}
    return by_reason(
        run,
        {
            label: (endings(design, run.trials)["stop"] == why, allowed.get(why, design.looks))
            for why, label in reasons.items()
        },
    )


def bypassing(design: Goldilocks, run: Run) -> Crossing:
    """The final result, by the patients enrolled after the first bypass."""
    measures, added = run.measures(), added_by_bypass(design, run.trials)
    results = {label: measures[name] for name, label in successes(design).items() if name != "success"}
    steps = sorted({0} | {n - look for look in design.looks for n in sizes(design) if n > look})
    return cross(results | {"Neither": ~measures["success"]}, {f"+{step:,}": added == step for step in steps})


def card(run: Run) -> Card:
    design, metrics = run.design, run.metrics()
    assert isinstance(design, Goldilocks)
    results = successes(design) | {"futility": "Stop for futility"}
    bars = [Bar(label, metrics[name]) for name, label in results.items()]
    return {"Probability of each result": bars, **size_card(design, metrics)}


def model_figure(page: Page) -> None:
    design: Goldilocks = page.design
    survivors = design.assumptions.survivors.distribution(design.endpoint.horizon)
    days, theta = np.arange(len(survivors)), 0.5 / max(mean_and_sd(survivors)[1], 0.5)
    figure, axes = plots.canvas(2.7)
    for arm, name in enumerate(design._arms()):
        tilted = survivors * np.exp(arm * theta * (days - days[-1]))
        axes.plot(days, tilted / tilted.sum(), label=plots.label(name), **plots.arm(arm).line())
    axes.set(xlabel="Free days", ylabel="Share of survivors", ylim=(0, None))
    plots.as_percent(axes.yaxis)
    plots.legend_below(figure, axes)
    page.figure(
        figure, f"The model lets treatment tilt the survivors' free days, here the assumed ones by θ = {theta:.2g}."
    )
