"""A trial's course in time: its arms, its looks, and how often it lasts to each."""

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from trialcore.designs.base import Design, Scenario
from trialcore.designs.describing import description_of
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.scenarios import run_scenario
from trialcore.sections import DAYS_PER_MONTH
from trialcore.simulation.run import Run

_ACROSS = 400  # points
_LABEL_GAP = 0.085  # of the axis; labels that are nearer would run together


def analysis_names(design: Design) -> list[str]:
    return [*(f"Look {number + 1}" for number in range(len(description_of(design).layout.looks))), "Final"]


def timeline(run: Run) -> tuple[Figure, str]:
    """And how to read it."""
    description, measures = description_of(run.design), run.measures()
    layout, unit = description.layout, "Months from opening"
    analyses = [stage.day / DAYS_PER_MONTH for stage in description.timetable(run.scenario)]
    enrolling = {arm: each.months for arm, each in description.enrolling(run.scenario).items()}
    if not analyses:
        analyses, unit = [run.design.max_n], "Patients enrolled"
        enrolling = dict.fromkeys(range(len(layout.arms)), (0, run.design.max_n))
    *looks, end = analyses
    times = (np.arange(_ACROSS) + 0.5) / _ACROSS * end
    still_going = np.ones(_ACROSS)
    for size, month in zip(layout.looks, looks, strict=True):
        still_going[times > month] -= measures[f"stop_at.{size}"].mean()

    figure, axes = plots.canvas(1.15 + 0.27 * len(layout.arms))
    for arm, (start, stop) in enrolling.items():
        strength = np.where((start <= times) & (times <= stop), 0.1 + 0.9 * still_going, 0)
        shade = np.c_[np.tile(to_rgb(plots.arm(arm).colour), (_ACROSS, 1)), strength.clip(0, 1)]
        axes.imshow(shade[None], extent=(0, end, arm + 0.33, arm - 0.33), aspect="auto")
    bottom = len(layout.arms) - 0.5
    axes.vlines(looks, -0.5, bottom, "black", ":", linewidth=1)
    axes.vlines(end, -0.5, bottom, "black", linewidth=1)
    last_size = description.planned_size() if layout.look_unit == "patients" else layout.final_size
    top = axes.secondary_xaxis("top")
    top.set_xticks(analyses, _spaced_labels(analyses, [*layout.looks, last_size]))
    top.set_xlabel(f"{'Looks, and the final analysis' if looks else 'The analysis'} ({layout.look_unit})")
    top.spines["top"].set_visible(False)
    axes.set_yticks(range(len(layout.arms)), [plots.wrap(name, 26) for name in layout.arms])
    axes.set(xlabel=unit, ylim=(bottom, -0.5), xlim=(0, 1.02 * end))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    key = "A bar is an arm while it enrols."
    if looks:
        key += " A dotted line is a look, and the bars fade as simulated trials stop."
    return figure, key


def _spaced_labels(places: list[float], sizes: list[int]) -> list[str]:
    labels, last_labelled = list[str](), np.inf
    for place, size in zip(reversed(places), reversed(sizes), strict=True):
        if last_labelled - place > _LABEL_GAP * places[-1]:
            labels.insert(0, f"{size:,}")
            last_labelled = place
        else:
            labels.insert(0, "")
    return labels


def timetable(design: Design, scenario: Scenario) -> Exhibit:
    description, exhibit = description_of(design), Exhibit(design)
    if not (stages := description.timetable(scenario)):
        return exhibit.say("This design gives no rate of accrual, so it has no timetable.")
    amount = "Events" if "log-rank" in description.layout.topics else "With an outcome"
    table = pd.DataFrame(
        {
            "Analysis": analysis_names(design),
            "Month": [f"{stage.day / DAYS_PER_MONTH:.1f}" for stage in stages],
            "Enrolled": [f"{stage.enrolled:,.0f}" for stage in stages],
            amount: [f"{stage.amount:,.0f}" for stage in stages],
        }
    )
    plans = description.boundary_plans()
    if plans and "platform" not in description.layout.topics:
        table["Planned information"] = [f"{fraction:.1%}" for fraction in plans[0].fractions]
    caption = (
        "The expected timetable of a trial that runs to its end, by arithmetic, in the scenario "
        f"“{description.scenario_name(scenario)}”."
    )
    if "deaths-at-once" in description.layout.topics:
        caption += " Deaths count at once, so the looks come somewhat sooner than this."
    if plans and "platform" not in description.layout.topics and (reached := description.information_reached()) < 0.995:
        caption += (
            f" In the planned scenario, the final analysis is expected to have only {reached:.0%} of that information."
        )
    exhibit.table(table, caption)

    enrolling = description.enrolling(scenario)
    if rows := [{"Arm": description.layout.arms[arm], **each.facts} for arm, each in enrolling.items() if each.facts]:
        supposing = "no arm leaves early"
        if description.layout.adapts_allocation:
            supposing += " and the shares never adapt"
        exhibit.table(pd.DataFrame(rows), f"The platform's plan in patients enrolled, if {supposing}.")
        figure, key = timeline(run_scenario(design, scenario))
        exhibit.figure(figure, f"When each arm is open. {key}")
    return exhibit
