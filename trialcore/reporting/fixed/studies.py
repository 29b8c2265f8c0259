"""Tables and figures that set the three scorings side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialcore.designs.fixed.spec import Fixed, Scenario, cell_probabilities, observed
from trialcore.display.text import with_error
from trialcore.reporting import plots
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.ranking import ARM_FACTS, NAMES, arm_facts
from trialcore.simulation.run import Run
from trialcore.simulation.sizing import Sizing
from trialcore.stats.estimates import Estimate, mean_of
from trialcore.stats.scoring import SCORINGS


def input_table(design: Fixed) -> pd.DataFrame:
    rows = [
        ["" if index else study.name, name, *arm_facts(arm)]
        for study in design.studies
        for index, (name, arm) in enumerate(
            zip(study.arms.model_dump().values(), cell_probabilities(design, observed(design, study)), strict=True)
        )
    ]
    return pd.DataFrame(rows, columns=["Study", "Arm (control first)", *ARM_FACTS])


def needed(design: Fixed, scenario: Scenario, trials: int) -> dict[str, Estimate | None]:
    """By scoring, the patients in both arms who give the target power to show benefit."""
    cells, seed = cell_probabilities(design, scenario), design.simulation.seed
    sizes = {name: Sizing(cells, name, design.alpha / 2, seed, trials).per_arm(design.power) for name in SCORINGS}
    return {str(name): size and Estimate(2 * size.estimate, 2 * size.se) for name, size in sizes.items()}


def size_table(design: Fixed) -> pd.DataFrame:
    rows = []
    for study in design.studies:
        sizes = needed(design, observed(design, study), design.simulation.trials).values()
        rows.append([study.name, *(with_error(size, 0) if size else "out of reach" for size in sizes)])
    return pd.DataFrame(rows, columns=["Study", *NAMES.values()])


def scoring_table(corner: str, labels: Sequence[str], runs: Sequence[Run], result: str) -> pd.DataFrame:
    rows = [
        [label, *(with_error(mean_of(measures[f"{result}.{name}"])) for name in SCORINGS)]
        for label, measures in zip(labels, map(Run.measures, runs), strict=True)
    ]
    return pd.DataFrame(rows, columns=[corner, *NAMES.values()])


def _curves(axes: Axes, x: Sequence[float], runs: Sequence[Run], result: str) -> None:
    measures = [run.measures() for run in runs]
    # Two scorings often coincide, so the last is drawn thin and small over the others.
    for name, style, size in zip(SCORINGS, ("o-", "s-", "x:"), (4, 5.5, 2.5), strict=True):
        value, se = np.transpose([mean_of(each[f"{result}.{name}"]) for each in measures])
        colour = "black" if name == SCORINGS[-1] else None
        axes.errorbar(x, value, 2 * se, fmt=style, markersize=size, linewidth=size / 3, label=NAMES[name], color=colour)
    axes.set_ylim(-0.03, 1.03)


def curve_panels(
    titles: Sequence[str], x: Sequence[float], runs: Sequence[Run], result: str, labels: tuple[str, str]
) -> Figure:
    """A panel for each title, from ``runs`` in which x varies fastest."""
    columns = min(len(titles), 2 if len(titles) == 4 else 3)
    rows = -(-len(titles) // columns)
    figure, panels = plots.canvas(1.2 + 2.0 * rows, columns, rows, sharey=True, squeeze=False)
    for index, axes in enumerate(panels.flat):
        if index >= len(titles):
            axes.axis("off")
            continue
        _curves(axes, x, runs[index * len(x) : (index + 1) * len(x)], result)
        axes.set(
            title=plots.wrap(titles[index], 72 // columns), xlabel=labels[0] if index + columns >= len(titles) else ""
        )
    figure.set_layout_engine("constrained", hspace=0.12)
    figure.supylabel(labels[1], size=10)
    plots.legend_below(figure, panels[0, 0])
    return figure


def card(run: Run) -> Card:
    metrics = run.metrics()
    return {
        heading: [Bar(NAMES[name], metrics[f"{result}.{name}"]) for name in SCORINGS]
        for result, heading in (("success", "Probability of finding benefit"), ("harm", "Probability of finding harm"))
    }
