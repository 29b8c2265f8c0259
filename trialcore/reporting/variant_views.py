"""What the workbench shows of the designs that it compares."""

import io
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Design, sizes
from trialcore.designs.describing import as_promised, description_of, stress_of
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import Stress
from trialcore.display.text import amount_with_error, chance_with_error, escape, percent
from trialcore.reporting import plots
from trialcore.sections import Changes
from trialcore.simulation.refining import Refinement
from trialcore.simulation.what_if import partial_nulls, worst_error
from trialcore.stats.estimates import Estimate, mean_of

SAVED, NOW = "Saved", "Now"
PINS = ("Pin 1", "Pin 2", "Pin 3")
_COLOURS = {SAVED: plots.GREY, NOW: plots.BLUE} | {
    name: series.colour for name, series in zip(PINS, plots.SERIES[2:], strict=False)
}


class Figures(NamedTuple):
    design: Design
    power: Estimate
    error: Estimate
    error_from: float  # the lower end of its 95% interval
    partial: Estimate | None  # the likeliest false claim when only one effect is real
    partial_from: float
    size: Estimate
    events: Estimate | None  # for a time to an event
    months: Estimate | None  # if the design says how fast patients come
    stopped: list[float]  # by each look
    trials: tuple[int, int]


def refinement_of(design: Design, scenario: Changes) -> Refinement:
    """That scenario; then the design's null and partial effects, under the rules that its error is promised for."""
    stress, promised = stress_of(design), load_design(design, as_promised(design))
    cases = [(design, scenario), *((promised, each) for each in (stress.null, *partial_nulls(design)))]
    return Refinement([(version, load_scenario(version, truth)) for version, truth in cases])


def figures_of(refinement: Refinement) -> Figures:
    lead, null, *others = refinement.runs()
    measures, worst, design = lead.measures(), worst_error(null), lead.design
    endpoint = layout_of(design).own_endpoint
    partial = max(map(worst_error, others), key=lambda each: each.erred.mean(), default=None)
    return Figures(
        design,
        mean_of(measures[stress_of(design).power]),
        worst.rate(),
        worst.interval()[0],
        partial.rate() if partial else None,
        partial.interval(0.05 / len(others))[0] if partial else 0,
        mean_of(measures["mean_n"]),
        mean_of(measures["mean_events"]) if endpoint and endpoint.READ_AS == "time" else None,
        mean_of(measures["mean_months"]) if "mean_months" in measures else None,
        np.cumsum([measures[f"stop_at.{n}"].mean() for n in layout_of(design).looks]).tolist(),
        (len(lead.trials), len(null.trials)),
    )


def table_html(shown: Mapping[str, Figures], saved: Design, scenario_name: str) -> str:
    """A type I error is judged by the saved design's target, which a control for alpha would otherwise move."""
    stress = stress_of(saved)
    cells = {name: _cells(each, stress) for name, each in shown.items()}
    columns = [heading for heading in cells[SAVED] if any(row[heading] for row in cells.values())]
    rows = ["<tr><th></th>" + "".join(f"<th>{heading}</th>" for heading in columns) + "</tr>"]
    for name, row in cells.items():
        label = f'<th><i style="background:{_COLOURS[name]}"></i>{name}</th>'
        figures = "".join(row[heading] or "<td></td>" for heading in columns)
        rows.append(f'<tr data-variant="{name}">{label}{figures}</tr>')
    note = _note(saved, scenario_name, has_false_claim=any(each.partial for each in shown.values()))
    return f"<table>{''.join(rows)}</table><small>{escape(note)}</small>"


def _cells(figures: Figures, saved: Stress) -> dict[str, str | None]:
    """By their column's heading, with None for a figure that the design does not have."""
    own = stress_of(figures.design)
    test = f"<small>{escape(own.headline[own.power])}</small>" if len(saved.errors) > 1 else ""
    return {
        "Power": f'<td data-figure="power">{_stacked(chance_with_error(figures.power))}{test}</td>',
        "Type I error": _error_cell("error", figures.error, figures.error_from > saved.target),
        "False claim": _error_cell("partial", figures.partial, figures.partial_from > saved.target),
        "Mean size": _mean_cell("size", figures.size),
        "Mean events": _mean_cell("events", figures.events),
        "Mean months": _mean_cell("months", figures.months, digits=1),
    }


def _error_cell(name: str, error: Estimate | None, too_high: bool) -> str | None:
    if error is None:
        return None
    text = _stacked(chance_with_error(error))
    if too_high:
        return f'<td data-figure="{name}" class="high">{text}<small>too high</small></td>'
    return f'<td data-figure="{name}">{text}</td>'


def _mean_cell(name: str, mean: Estimate | None, digits: int = 0) -> str | None:
    if mean is None:
        return None
    text = _stacked(amount_with_error(mean, digits)) if mean.se else f"{mean.estimate:,.{digits}f}"
    return f'<td data-figure="{name}">{text}</td>'


def _stacked(figure: str) -> str:
    """With its Monte Carlo error beneath it, which keeps the table narrow."""
    estimate, _, error = figure.partition(" ")
    return f"{estimate}<small>{error.strip('()')}</small>"


def _note(saved: Design, scenario_name: str, has_false_claim: bool) -> str:
    stress = stress_of(saved)
    note = f"Power and means are in the scenario “{scenario_name}”. "
    note += f"Type I error is one-sided, under {stress.null_name if stress.null else 'no effect'}"
    if len(stress.errors) > 1:
        note += ", for the test where it is largest"
    if as_promised(saved):
        note += ", with the non-binding futility rule ignored"
    note += f"; its target is {percent(stress.target)}."
    if has_false_claim:
        note += f" False claim is the same when {stress_of(saved).partial_condition}."
    return note + " ± is the Monte Carlo error, and a bar is twice that."


def picture(shown: Mapping[str, Figures], saved: Design) -> bytes:
    looks = any(each.stopped for each in shown.values())
    figure, (power, error, size) = plots.canvas(2.35, 3, width_ratios=[1, 1, 1.7 if looks else 1])
    for at, (name, each) in enumerate(shown.items()):
        bars = [(power, each.power), (error, each.error)]
        if not looks:
            bars.append((size, each.size))
        for axes, value in bars:
            axes.bar(at, value.estimate, 0.7, yerr=2 * value.se, color=_COLOURS[name])
            axes.set_xticks(range(len(shown)), [own.removeprefix("Pin ") for own in shown], size=9)
        if looks:
            ends, shares = [0, *sizes(each.design)], [0, *each.stopped, 1]
            size.step(ends, shares, where="post", color=_COLOURS[name], linewidth=3.2 if name == SAVED else 1.6)
    power.set(title="Power", ylim=(0, 1))
    error.set(title="Type I error", ylim=(0, None))
    plots.threshold(error, stress_of(saved).target, "Target", "black")
    error.set_ylim(0, max(error.get_ylim()[1], 1.3 * stress_of(saved).target))
    size.set(title="Stopped by each look" if looks else "Patients", ylim=(0, None))
    for axes in (power, error, *[size] * looks):
        plots.as_percent(axes.yaxis)
    if looks:
        size.set(xlabel=description_of(saved).counted_in_brief().capitalize(), xlim=(0, None))
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130)
    return png.getvalue()
