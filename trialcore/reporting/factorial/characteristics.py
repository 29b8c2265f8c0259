"""Tables and figures of a factorial design's scenarios and operating characteristics."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import gammaincc

from trialcore.designs.base import sizes
from trialcore.designs.factorial.spec import Factorial, Scenario, arms, cell_probabilities, levels, tests
from trialcore.designs.factorial.summary import endings
from trialcore.display.text import with_error
from trialcore.engine.rules.prospect.decisions import Decision
from trialcore.reporting import plots
from trialcore.reporting.endings import by_reason, crossing_table, size_card
from trialcore.reporting.factorial.words import scenario_name
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run
from trialcore.stats.estimates import Estimate, mean_of, sd_of
from trialcore.stats.outcomes import mean_and_sd


def _name(design: Factorial, scenario: Scenario) -> str:
    return "No effect" if scenario.is_null() else scenario_name(design, scenario)


def stops(design: Factorial, run: Run) -> list[Estimate]:
    return [mean_of(endings(design, run.trials)["stop_at"] == n) for n in sizes(design)]


def drops(design: Factorial, run: Run) -> list[list[Estimate]]:
    """By level: the chance of being dropped at each look, and never."""
    return [[mean_of(when == n) for n in (*design.looks, 0)] for when in endings(design, run.trials)["dropped_at"].T]


def arm_sizes(run: Run) -> list[tuple[Estimate, Estimate]]:
    """Mean and standard deviation by arm, then in total."""
    return [(mean_of(n), sd_of(n)) for n in (*run.trials["enrolled"].T, run.trials["n"])]


def scenario_table(design: Factorial, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    rows = []
    for scenario in scenarios:
        cells = cell_probabilities(design, scenario)
        means = cells[:, 1:] @ np.arange(design.endpoint.horizon + 1)
        rows.append([_name(design, scenario), *(f"{m:.1f} ({q:.1%})" for m, q in zip(means, cells[:, 0], strict=True))])
    return pd.DataFrame(rows, columns=["Days gained", *arms(design)])


def base_figure(design: Factorial) -> Figure:
    cells = cell_probabilities(design, design._scenario({}))[0]
    survivors = design.assumptions.survivors.distribution(design.endpoint.horizon)
    return plots.outcome_figure(survivors, cells[0], design.endpoint.scoring == "free_days")


def power_table(design: Factorial, runs: Sequence[Run]) -> pd.DataFrame:
    labels = tests(design) | {"success": "Any"}
    rows = [
        [_name(design, run.scenario), *(with_error(metrics[name]) for name in labels), with_error(metrics["mean_n"], 0)]
        for run, metrics in zip(runs, map(Run.metrics, runs), strict=True)
    ]
    return pd.DataFrame(rows, columns=["Days gained", *labels.values(), "Mean size"])


def stop_table(design: Factorial, run: Run) -> pd.DataFrame:
    ending = endings(design, run.trials)
    stop, decided = ending["stop"], ending["dropped_at"].any(axis=1)
    futile = run.measures()["futility"]
    reasons = {
        "Both factors decided": (stop == Decision.EFFICACY, design.looks),
        "One decided, the other futile": (futile & decided, design.looks),
        "Futility for both": (futile & ~decided, design.looks),
        "Maximum size": (stop == Decision.MAXIMUM, (design.max_n,)),
    }
    return crossing_table(by_reason(run, reasons))


def size_table(design: Factorial, runs: Sequence[Run], spread: bool) -> pd.DataFrame:
    rows = [[_name(design, run.scenario), *(with_error(pair[spread], 0) for pair in arm_sizes(run))] for run in runs]
    return pd.DataFrame(rows, columns=["Days gained", *arms(design), "Total"])


def drop_table(design: Factorial, runs: Sequence[Run]) -> pd.DataFrame:
    rows = [
        ["" if index else _name(design, run.scenario), level, *map(with_error, chances)]
        for run in runs
        for index, (level, chances) in enumerate(zip(levels(design), drops(design, run), strict=True))
    ]
    return pd.DataFrame(rows, columns=["Days gained", "Dropped", *(f"{n:,}" for n in design.looks), "Never"])


def stop_figure(design: Factorial, runs: Sequence[Run]) -> tuple[Figure, float]:
    """And its largest Monte Carlo error."""
    values = np.array([stops(design, run) for run in reversed(runs)])
    rows = [plots.wrap(_name(design, run.scenario), 30) for run in reversed(runs)]
    figure = plots.heatmap(values[..., 0], [f"{n:,}" for n in sizes(design)], rows, ("Look, or maximum size", ""))
    return figure, values[..., 1].max()


def size_figure(design: Factorial, runs: Sequence[Run]) -> Figure:
    figure, axes = plots.canvas(1.3 + 0.32 * len(runs))
    means = np.array([run.trials["enrolled"].mean(axis=0) for run in runs])
    for arm, name in enumerate(arms(design)):
        left = means[:, :arm].sum(axis=1)
        axes.barh(range(len(runs)), means[:, arm], left=left, label=plots.label(name), **plots.arm(arm).fill())
    axes.set_yticks(range(len(runs)), [plots.wrap(_name(design, run.scenario), 30) for run in runs])
    axes.invert_yaxis()
    axes.set_xlabel("Mean number of patients")
    plots.legend_below(figure, axes, 2)
    return figure


def drop_figure(design: Factorial, runs: Sequence[Run]) -> Figure:
    columns = min(len(runs), 3)
    rows = -(-len(runs) // columns)
    figure, panels = plots.canvas(1 + 1.45 * rows, columns, rows, sharex=True, sharey=True, squeeze=False)
    for axes, run in zip(panels.flat, runs, strict=False):
        for level, (name, chances) in enumerate(zip(levels(design), drops(design, run), strict=True)):
            so_far = np.cumsum(np.array(chances)[:-1, 0])
            axes.plot(design.looks, so_far, label=plots.label(f"{name} dropped"), **plots.level(level).line())
        axes.set_title(plots.wrap(_name(design, run.scenario), 26), size=9)
        axes.set_ylim(-0.05, 1)
    for axes in panels.flat[len(runs) :]:
        axes.axis("off")
    figure.supylabel("Probability, by this look", size=10)
    plots.legend_below(figure, panels[0, 0], 4)
    return figure


def variant_metrics(design: Factorial) -> dict[str, str]:
    return tests(design) | {
        "mean_n": "Mean size",
        "mean_free_days": (f"Mean {design.endpoint.short} of the trial's patients"),
        "imbalance": "Imbalance of strata",
    }


def card(run: Run) -> Card:
    design, metrics = run.design, run.metrics()
    assert isinstance(design, Factorial)
    bars = [Bar(label, metrics[name]) for name, label in tests(design).items()]
    by_arm = (Bar(arm, metrics[f"mean_n.{arm}"], design.max_n, 0) for arm in arms(design))
    return {"Probability of each result": bars, **size_card(design, metrics, *by_arm)}


def model_figure(page: Page) -> None:
    design: Factorial = page.design
    horizon = design.endpoint.horizon
    mean, sd = mean_and_sd(design.assumptions.survivors.distribution(horizon))
    mean, sd, days = max(horizon - mean, 0.5), max(sd, 0.5), np.linspace(0, horizon, 200)
    figure, axes = plots.canvas(2.7)
    for arm, (name, ratio) in enumerate(zip(arms(design), (1, 1.2, 1.5, 1.2 * 1.5), strict=True)):
        still = gammaincc((mean / sd) ** 2, days * ratio * mean / sd**2)
        axes.plot(days, still, label=plots.label(name), **plots.arm(arm).curve())
    axes.set(xlabel="Days", ylabel="Survivors on support", xlim=(0, horizon), ylim=(0, 1.02))
    plots.as_percent(axes.yaxis)
    plots.legend_below(figure, axes, 2)
    page.figure(figure, "The model lets each factor speed recovery, here by made-up ratios of 1.2 and 1.5.")
