"""A trial's course in one picture: its arms, its looks, and how often it lasts to each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from trialcore.designs.base import Design, sizes
from trialcore.reporting import plots
from trialcore.sections import DAYS_PER_MONTH
from trialcore.simulation.run import Run

_ACROSS = 400  # points


class Schedule(NamedTuple):
    """Of a trial that runs to its end."""

    analyses: Sequence[float]  # each look, and the final one
    enrolling: Mapping[int, tuple[float, float]]  # by arm
    unit: str = "Months from opening"
    size: int | None = None  # if its arms fill before the trial does


def steady(design: Design, rate: float, follow_up: int, looks_wait: bool) -> Schedule:
    """For patients who come at one ``rate`` a month, and looks that may wait for their days of ``follow_up``."""
    *looks, most = (n / rate for n in sizes(design))
    wait = follow_up / DAYS_PER_MONTH
    analyses = [*(month + wait * looks_wait for month in looks), most + wait]
    return Schedule(analyses, dict.fromkeys(range(len(design._arms())), (0, most)))


def timeline(run: Run, schedule: Schedule) -> tuple[Figure, str]:
    """And how to read it."""
    design, measures, (*looks, end) = run.design, run.measures(), schedule.analyses
    names, at = design._arms(), (np.arange(_ACROSS) + 0.5) / _ACROSS * end
    going = np.ones(_ACROSS)
    for n, month in zip(design._looks(), looks, strict=True):
        going -= measures[f"stop_at.{n}"].mean() * (at > month)
    figure, axes = plots.canvas(1.15 + 0.27 * len(names))
    for arm, (start, stop) in schedule.enrolling.items():
        colour, strength = plots.arm(arm).colour, ((start <= at) & (at <= stop)) * (0.1 + 0.9 * going)
        shade = np.c_[np.tile(to_rgb(colour), (_ACROSS, 1)), strength.clip(0, 1)]
        axes.imshow(shade[None], extent=(0, end, arm + 0.33, arm - 0.33), aspect="auto")
    axes.vlines(looks, -0.5, len(names) - 0.5, "black", ":", linewidth=1)
    axes.vlines(end, -0.5, len(names) - 0.5, "black", linewidth=1)
    top, labels, last = axes.secondary_xaxis("top"), list[str](), np.inf
    ends = *design._looks(), schedule.size or design._last_look()
    for month, n in reversed(list(zip(schedule.analyses, ends, strict=True))):
        shown = last - month > 0.085 * end  # or it would run into the next
        labels.insert(0, f"{n:,}" * bool(shown))
        last = month if shown else last
    top.set_xticks(schedule.analyses, labels)
    top.set_xlabel(f"{'Looks, and the final analysis' if looks else 'The analysis'} ({design._looks_count()})")
    top.spines["top"].set_visible(False)
    axes.set_yticks(range(len(names)), [plots.wrap(name, 26) for name in names])
    axes.set(xlabel=schedule.unit, ylim=(len(names) - 0.5, -0.5), xlim=(0, 1.02 * end))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    fading = " A dotted line is a look, and the bars fade as simulated trials stop." * bool(looks)
    return figure, f"A bar is an arm while it enrols.{fading}"
