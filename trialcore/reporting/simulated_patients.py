"""What a design's simulated patients are like, in each scenario."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.base import Design, Scenario
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_scenario
from trialcore.designs.scenario_sets import ArmOutcomes
from trialcore.display.text import escape, sentence_case
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit

_MOST_ACROSS = 6  # facts; with more, the arms go across the page


def outcomes(design: Design, scenarios: Sequence[Scenario], drawn: Scenario) -> Exhibit:
    description, exhibit = description_of(design), Exhibit(design)
    endpoint = description.layout.own_endpoint
    labels = endpoint.words(False).axes if endpoint else ("Free days", "Share of patients")
    figure = _outcome_figure(description.arm_outcomes(drawn), *labels)
    exhibit.figure(figure, f"Outcomes in the scenario “{description.scenario_name(drawn)}”.")
    usual = description.assumptions(load_scenario(design, {}))
    exhibit.bullets(map(escape, usual))
    for scenario in dict.fromkeys(scenarios):
        table = pd.DataFrame({arm: each.facts for arm, each in description.arm_outcomes(scenario).items()}).fillna("")
        if len(table) <= _MOST_ACROSS:
            table = table.T
        differing = [sentence for sentence in description.assumptions(scenario) if sentence not in usual]
        caption = " ".join([f"The scenario “{description.scenario_name(scenario)}”.", *differing])
        exhibit.table(table.rename_axis("").reset_index(), caption)
    return exhibit


def _outcome_figure(arms: Mapping[str, ArmOutcomes], across: str, up: str) -> Figure:
    figure, axes = plots.canvas(3.1)
    for arm, (name, (_, values, shares, _)) in enumerate(arms.items()):
        style, label = plots.arm(arm), plots.label(name)
        if isinstance(values[0], str):
            width, step = 0.8 / len(arms), len(values) // 16 + 1
            axes.bar(np.arange(len(values)) + width * (arm + 0.5) - 0.4, shares, width, label=label, **style.fill())
            letters = max(80 * step // len(values), 6)
            axes.set_xticks(range(0, len(values), step), [plots.wrap(each, letters) for each in values[::step]])
        else:
            axes.plot(values, shares, label=label, **style.curve())
    axes.set(xlabel=across, ylabel=up, ylim=(0, None))
    if up.startswith("Share"):
        plots.as_percent(axes.yaxis)
    plots.legend_below(figure, axes, min(len(arms), 4))
    return figure


def mean_free_days(design: Design) -> Exhibit:
    """In every scenario, since the effects on deaths and on survivors do not show it."""
    description, exhibit = description_of(design), Exhibit(design)
    by_scenario = {scenario: description.arm_outcomes(scenario) for scenario in description.scenarios()}
    if description.layout.own_endpoint or description.scoring_study():
        return exhibit.say("The tables of each scenario's outcomes give its effect.")
    short, grid = design.endpoint.short, description.grid()
    if len(description.layout.arms) == 2 and set(grid.scenarios) <= set(by_scenario):
        means = np.array([[arm.mean_free_days for arm in by_scenario[each].values()] for each in grid.scenarios])
        caption = f"The gain in mean {short} in each scenario, in days, with a death counted as zero."
        return exhibit.figure(plots.grid_heatmap(grid.axes, means[:, 1] - means[:, 0], digits=2), caption)
    rows = [
        {"Scenario": sentence_case(description.scenario_name(scenario))}
        | {name: f"{arm.mean_free_days:.1f} ({arm.facts['Died']})" for name, arm in arms.items()}
        for scenario, arms in by_scenario.items()
    ]
    return exhibit.table(
        pd.DataFrame(rows), f"Mean {short} in each arm, with a death as zero; and mortality in brackets."
    )
