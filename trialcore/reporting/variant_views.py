"""What the workbench shows of the designs that it compares."""

import io
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Design, sizes
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import Changes, as_promised, stress_of
from trialcore.display.text import amount_with_error, chance_with_error, escape, percent
from trialcore.reporting import plots
from trialcore.reporting.families import presentation_of
from trialcore.simulation.refining import Refinement
from trialcore.simulation.what_if import partial_nulls, worst_error
from trialcore.stats.estimates import Estimate, mean_of

SAVED, NOW = "Saved", "Now"
_PINS = tuple(each.colour for each in plots.SERIES[2:5])
MOST_PINS = len(_PINS)


class Figures(NamedTuple):
    design: Design
    power: Estimate
    error: Estimate
    error_from: float  # the lower end of its 95% interval
    partial: Estimate | None  # the likeliest false claim when only one effect is real
    partial_from: float
    size: Estimate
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
    partial = max(map(worst_error, others), key=lambda each: each.erred.mean(), default=None)
    return Figures(
        design,
        mean_of(measures[stress_of(design).power]),
        worst.rate(),
        worst.interval()[0],
        partial.rate() if partial else None,
        partial.interval(0.05 / len(others))[0] if partial else 0,
        mean_of(measures["mean_n"]),
        np.cumsum([measures[f"stop_at.{n}"].mean() for n in design._looks()]).tolist(),
        (len(lead.trials), len(null.trials)),
    )


def _colours(shown: Mapping[str, Figures]) -> dict[str, str]:
    pins = iter(_PINS)
    return {name: {SAVED: plots.GREY, NOW: plots.BLUE}.get(name) or next(pins) for name in shown}


def table_html(shown: Mapping[str, Figures], saved: Design, scenario_name: str) -> str:
    """A type I error is judged by the saved design's target, which a control for alpha would otherwise move."""
    stress, colours, rows = stress_of(saved), _colours(shown), []
    several, partial = len(stress.errors) > 1, any(each.partial for each in shown.values())

    def error(name: str, value: Estimate | None, low: float) -> str:
        mark, words = (' class="high"', " too high") if low > stress.target else ("", "")
        return f'<td data-figure="{name}"{mark}>{chance_with_error(value) if value else ""}<small>{words}</small></td>'

    for name, each in shown.items():
        own = stress_of(each.design)
        test = f"<br><small>{escape(own.headline[own.power])}</small>" * several
        cells = [
            f'<th><i style="background:{colours[name]}"></i>{escape(name)}</th>',
            f'<td data-figure="power">{chance_with_error(each.power)}{test}</td>',
            error("error", each.error, each.error_from),
            error("partial", each.partial, each.partial_from) * partial,
            f"<td>{amount_with_error(each.size) if each.size.se else f'{each.size.estimate:,.0f}'}</td>",
        ]
        rows.append(f'<tr data-variant="{escape(name)}">{"".join(cells)}</tr>')
    names = ("", "Power", "Type I error", *["False claim"] * partial, "Mean size")
    header = "".join(f"<th>{name}</th>" for name in names)
    said = (
        f"Power and size are in the scenario “{scenario_name}”. "
        f"Type I error is one-sided, under {stress.null_name if stress.null else 'no effect'}"
        + ", and the largest of the tests'" * several
        + ", with the non-binding futility rule ignored" * bool(as_promised(saved))
        + f"; its target is {percent(stress.target)}."
        + f" False claim is the same when {presentation_of(saved).partial.condition}." * partial
    )
    return (
        f"<table><tr>{header}</tr>{''.join(rows)}</table>"
        f"<small>{escape(said)} ± is the Monte Carlo error, and a bar is twice that.</small>"
    )


def picture(shown: Mapping[str, Figures], saved: Design) -> bytes:
    colours, looks = _colours(shown), any(each.stopped for each in shown.values())
    figure, (power, error, size) = plots.canvas(2.35, 3, width_ratios=[1, 1, 1.7 if looks else 1])
    for at, (name, each) in enumerate(shown.items()):
        for axes, value in ((power, each.power), (error, each.error), *[(size, each.size)] * (not looks)):
            axes.bar(at, value.estimate, 0.7, yerr=2 * value.se, color=colours[name])
            axes.set_xticks(range(len(shown)), [own.removeprefix("Pin ") for own in shown], size=9)
        if looks:
            ends, shares = [0, *sizes(each.design)], [0, *each.stopped, 1]
            size.step(ends, shares, where="post", color=colours[name], linewidth=3.2 if name == SAVED else 1.6)
    power.set(title="Power", ylim=(0, 1))
    error.set(title="Type I error", ylim=(0, None))
    plots.threshold(error, stress_of(saved).target, "Target", "black")
    error.set_ylim(0, max(error.get_ylim()[1], 1.3 * stress_of(saved).target))
    size.set(title="Stopped by each look" if looks else "Patients", ylim=(0, None))
    for axes in (power, error, *[size] * looks):
        plots.as_percent(axes.yaxis)
    if looks:
        size.set(xlabel=saved._looks_count().capitalize(), xlim=(0, None))
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130)
    return png.getvalue()
