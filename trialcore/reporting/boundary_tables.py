"""A design's boundaries on the scales of z, p and the effect; off schedule; and as conditional power."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr

from trialcore.designs.boundary_plan import BoundaryPlan
from trialcore.designs.description import Description
from trialcore.display.text import effect_text, escape, probability, sentence_case, z_text
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.timeline import analysis_names
from trialcore.stats.arrays import Array

_MOST_PANELS = 4  # of conditional power, for the last looks
_MOST_ACROSS = 6  # analyses
_NOMINAL, _OF_BENEFIT = "nominal conditional power", "the chance of benefit"


def level_text(p: float) -> str:
    return f"{p:.6f}" if p >= 5e-7 else "<0.000001"


def final_boundary_in_words(description: Description[Any, Any]) -> str:
    (plan,) = description.boundary_plans()
    said = f"**To show {plan.benefit.lower()} at the final analysis, z must reach {z_text(plan.limits.uppers[-1])}.**"
    by_arms, endpoint = description.boundaries_as_effects(), description.layout.own_endpoint
    for arms, lines in list(by_arms.items())[:1]:
        if endpoint and math.isfinite(effect := lines[plan.benefit][-1]):
            observed = endpoint.scale().name.lower() + (f" of {arms}" if len(by_arms) > 1 else "")
            said += escape(f" The observed {observed} is then about {effect_text(effect)}.")
    return said


def _table(
    description: Description[Any, Any],
    plan: BoundaryPlan,
    lines: dict[str, Array],
    shown: Callable[[float], str],
    rises_with_z: bool = True,
) -> pd.DataFrame:
    names = analysis_names(description.design)
    table = pd.DataFrame({"Analysis": [names[look] for look in plan.looks]})
    if "platform" in description.layout.topics:
        table.insert(0, "Arm", description.layout.arms[plan.arms[0]])
    for name, values in lines.items():
        side = "≥" if (name == plan.benefit) == rises_with_z else "≤"
        table[f"{name} if {side}"] = [shown(value) if math.isfinite(value) else "none" for value in values]
    return table


def on_the_z_scale(description: Description[Any, Any]) -> Exhibit:
    layout = description.layout
    tables, topics = [], layout.topics
    for plan in description.boundary_plans():
        table = _table(description, plan, plan.lines(), z_text)
        after_analysis = list(table).index("Analysis") + 1
        table.insert(after_analysis, "Information", [f"{fraction:.1%}" for fraction in plan.fractions])
        if "platform" not in topics:
            sizes = [f"{layout.sizes[look]:,}" for look in plan.looks]
            table.insert(after_analysis, layout.look_unit.capitalize(), sizes)
        spent = plan.limits.spent if "platform" in topics else np.minimum(plan.limits.spent / plan.limits.shares, 1)
        table["Alpha spent"] = list(map(level_text, spent))
        tables.append(table)
    whose = ""
    if "platform" in topics or ("several-arms" in topics and plan.limits.shares[-1] == 1):
        whose = ", for each comparison"
    elif "several-arms" in topics:
        whose = ", for all comparisons together"
    caption = f"The boundaries on z, at the planned information. Alpha spent is cumulative and one-sided{whose}."
    return Exhibit(description.design).table(pd.concat(tables), caption)


def as_p_values(description: Description[Any, Any]) -> Exhibit:
    tables = []
    for plan in description.boundary_plans():
        lines = {name: np.where(np.isinf(z), np.nan, ndtr(-z)) for name, z in plan.lines().items() if name != "Harm"}
        table = _table(description, plan, lines, level_text, rises_with_z=False)
        is_mirrored = plan.tests.two_sided and np.allclose(plan.limits.lowers, -plan.limits.uppers)
        if is_mirrored:
            table["Two-sided, if ≤"] = [level_text(2 * p) if math.isfinite(p) else "none" for p in lines[plan.benefit]]
        tables.append(table)
    caption = f"One-sided p-values for {plan.benefit.lower()}, with no allowance for the looks."
    if is_mirrored:
        caption += " The two-sided ones serve for harm too."
    return Exhibit(description.design).table(pd.concat(tables), caption)


def as_effects(description: Description[Any, Any]) -> Exhibit:
    exhibit, endpoint, by_arms = (
        Exhibit(description.design),
        description.layout.own_endpoint,
        description.boundaries_as_effects(),
    )
    if not (endpoint and by_arms):
        return exhibit.say("No one effect goes with each of this design's values of z.")
    (plan,), scale = description.boundary_plans(), endpoint.scale()
    if description.layout.looks:
        arms, lines = next(iter(by_arms.items()))
        figure, axes = plots.canvas(3)
        for threshold, values in zip(plan.thresholds(description.layout.sizes), lines.values(), strict=True):
            exists = np.isfinite(values)
            axes.plot(plan.fractions[exists], values[exists], label=threshold.reason, **threshold.style.line())
        axes.axhline(scale.shown(0), color=plots.GREY, linewidth=0.6)
        axes.set(xlabel="Information, as a share of that planned", ylabel=plots.wrap(scale.name), xlim=(0, None))
        plots.as_percent(axes.xaxis)
        plots.legend_below(figure, axes)
        exhibit.figure(figure, f"The boundaries as the observed effect of {arms}.")
    for arms, lines in by_arms.items():
        table = _table(description, plan, lines, effect_text, rises_with_z=scale.better > 0)
        exhibit.table(table, f"{scale.name}, {arms} against {description.layout.arms[0]}.")
    return exhibit


def off_schedule(description: Description[Any, Any], shift: float) -> Exhibit:
    (plan,) = description.boundary_plans()
    step = shift * np.diff(plan.fractions, prepend=0).min()
    cases = {
        "As planned": (-1, 0.0),
        "Final analysis early": (-1, -step),
        "Final analysis late": (-1, step),
        "Last look early": (-2, -step),
        "Last look late": (-2, step),
    }
    rows = []
    for name, (analysis, change) in cases.items():
        fractions = plan.fractions.copy()
        fractions[analysis] += change
        uppers = plan.limits_with(fractions, exact=False).uppers
        cells = [f"{z_text(z, 3)} at {fraction:.0%}" for z, fraction in zip(uppers, fractions, strict=True)]
        rows.append([name, *cells[-_MOST_ACROSS:]])
    table = pd.DataFrame(rows, columns=["", *analysis_names(description.design)[-_MOST_ACROSS:]])
    caption = f"The boundary for {plan.benefit.lower()}, and the information at each analysis."
    return Exhibit(description.design).table(table, caption)


def powers_at(plan: BoundaryPlan, look: int, z: float) -> dict[str, dict[str, float]]:
    """Both kinds of conditional power, each under every drift."""
    fraction = plan.fractions[look]
    drifts = plan.drifts(z, fraction)
    return {
        _NOMINAL: {name: plan.nominal_power(z, fraction, drift) for name, drift in drifts.items()},
        _OF_BENEFIT: {name: plan.chance_of_benefit(look, z, drift) for name, drift in drifts.items()},
    }


def conditional_power(description: Description[Any, Any], z_values: Array) -> Exhibit:
    exhibit, (plan,) = Exhibit(description.design), description.boundary_plans()
    names, measure = analysis_names(description.design), _OF_BENEFIT if plan.aims_at_boundaries else _NOMINAL
    if math.isfinite(plan.drift):
        exhibit.say(
            "Under the planned effect, and with all the planned information, the final z has a mean of "
            f"{plan.drift:.2f}."
        )
    caption = f"{sentence_case(measure)}, for a trial with each z."
    if any(plan.least_power):
        caption += " The dotted line is the futility threshold."
    exhibit.figure(_power_figure(plan, names, measure, z_values), caption)
    rows = []
    for look in np.flatnonzero(np.isfinite(plan.limits.floors[:-1])).tolist():
        row = {"Analysis": names[look], "z": z_text(plan.limits.floors[look], 3)}
        for kind, powers in powers_at(plan, look, plan.limits.floors[look]).items():
            label = "Nominal" if kind == _NOMINAL else "Of benefit"
            row |= {f"{label}, {drift}": probability(power) for drift, power in powers.items() if drift != "null"}
        rows.append(row)
    if rows:
        exhibit.table(
            pd.DataFrame(rows),
            "Nominal conditional power and the chance of benefit, for a comparison that stands just on the futility "
            "boundary.",
        )
    return exhibit


def _power_figure(plan: BoundaryPlan, names: list[str], measure: str, z_values: Array) -> Figure:
    """The measure that the futility rule reads, with the other under the current trend beside it."""
    looks = plan.looks[:-1][-_MOST_PANELS:]
    other = _NOMINAL if measure == _OF_BENEFIT else _OF_BENEFIT
    figure, (panels,) = plots.canvas(3.2, len(looks), sharey=True, squeeze=False)
    for axes, look in zip(panels, looks, strict=True):
        powers = [powers_at(plan, look, z) for z in z_values]
        for drift, dashes in zip(powers[0][measure], ("-", "--", "-."), strict=False):
            axes.plot(z_values, [each[measure][drift] for each in powers], dashes, label=f"Under the {drift}")
        trend = [each[other]["current trend"] for each in powers]
        axes.plot(z_values, trend, color="black", linewidth=0.8, label=f"{sentence_case(other)}, trend")
        if least := plan.least_power[look]:
            plots.threshold(axes, least, "")
        axes.set(title=names[look], xlabel="z")
    panels[0].set_ylabel(sentence_case(measure))
    plots.legend_below(figure, panels[0], 2)
    return figure
