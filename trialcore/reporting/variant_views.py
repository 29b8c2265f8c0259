"""What the workbench shows of the designs that it compares."""

import io
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Design, sizes
from trialcore.designs.editing import differences
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import as_promised, stress_of
from trialcore.designs.writing import flow
from trialcore.display.text import amount, chance, escape, percent
from trialcore.reporting import plots
from trialcore.simulation.refining import Refinement
from trialcore.simulation.what_if import worst_error
from trialcore.stats.estimates import Estimate, mean_of

SAVED, NOW = "Saved", "Now"
_PINS = (plots.ORANGE, plots.GREEN, plots.PURPLE)
MOST_PINS = len(_PINS)


class Figures(NamedTuple):
    design: Design
    power: Estimate
    error: Estimate
    error_from: float  # the lower end of its 95% interval
    size: Estimate
    stopped: list[float]  # by each look
    trials: tuple[int, int]


def refinement_of(design: Design) -> Refinement:
    """Its leading scenario, and no effect under the rules that its type I error is promised for."""
    unruled = load_design(design, as_promised(design))
    return Refinement([(design, load_scenario(design, stress_of(design).lead)), (unruled, load_scenario(unruled, {}))])


def figures_of(refinement: Refinement) -> Figures:
    lead, null = refinement.runs()
    measures, worst, design = lead.measures(), worst_error(null), lead.design
    stopped = np.cumsum([measures[f"stop_at.{n}"].mean() for n in design._looks()]).tolist()
    power, size = mean_of(measures[stress_of(design).power]), mean_of(measures["mean_n"])
    return Figures(
        design, power, worst.rate(), worst.interval()[0], size, stopped, (len(lead.trials), len(null.trials))
    )


def changes_text(old: Design, new: Design) -> str:
    def brief(value: object) -> str:
        return text if len(text := flow(value)) < 40 else "[…]"

    return "; ".join(
        f"{'.'.join(map(str, path))} {brief(was)} → {brief(now)}" for path, was, now in differences(old, new)
    )


def _colours(shown: Mapping[str, Figures]) -> dict[str, str]:
    pins = iter(_PINS)
    return {name: {SAVED: plots.GREY, NOW: plots.BLUE}.get(name) or next(pins) for name in shown}


def table_html(shown: Mapping[str, Figures], saved: Design) -> str:
    """A type I error is judged by the saved design's target, which a control for alpha would otherwise move."""
    stress, colours, rows = stress_of(saved), _colours(shown), []
    for name, each in shown.items():
        high = ' class="high"' * (each.error_from > stress.target)
        cells = [
            f'<th><i style="background:{colours[name]}"></i>{escape(name)}</th>',
            f'<td data-figure="power">{chance(each.power)}</td>',
            f'<td data-figure="error"{high}>{chance(each.error)}{" too high" * bool(high)}</td>',
            f"<td>{amount(each.size) if each.size.se else f'{each.size.estimate:,.0f}'}</td>",
            f"<td>{sizes(each.design)[-1]:,}</td>",
        ]
        rows.append(f'<tr data-variant="{escape(name)}">{"".join(cells)}</tr>')
    header = "".join(f"<th>{name}</th>" for name in ("", "Power", "Type I error", "Mean size", "At most"))
    several = len(stress.errors) > 1
    said = (
        "Power is that of the level that gains most. " * several
        + "Type I error is one-sided"
        + ", and the largest of the tests'" * several
        + ", with the non-binding futility rule ignored" * bool(as_promised(saved))
        + f"; its target is {percent(stress.target)}."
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
    plots.threshold(error, stress_of(saved).target, "Target", plots.RED)
    error.set_ylim(0, max(error.get_ylim()[1], 1.3 * stress_of(saved).target))
    size.set(title="Stopped by each look" if looks else "Patients", ylim=(0, None))
    for axes in (power, error, *[size] * looks):
        plots.as_percent(axes.yaxis)
    if looks:
        size.set(xlabel="Patients", xlim=(0, None))
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130)
    return png.getvalue()
