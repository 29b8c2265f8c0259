"""The primary outcome by arm, in the picture that suits its kind."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.analysis.study import Study
from trialcore.designs.analysis_plan import EVERYONE
from trialcore.designs.layout import layout_of
from trialcore.display.text import sentence_case
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.real import description
from trialcore.stats.arrays import Array

_DIED = "Died"


def _arm_labels(study: Study, known: pd.DataFrame) -> list[str]:
    return [f"{plots.wrap(name, 24)}\n(n = {(known.arm == arm).sum():,})" for arm, name in enumerate(study.layout.arms)]


def _shares(study: Study, known: pd.DataFrame, parts: Mapping[str, pd.Series]) -> Array:
    """A row for each arm. One with no patient has zeros."""
    arms = range(len(study.layout.arms))
    return np.nan_to_num([[own[known.arm == arm].mean() for own in parts.values()] for arm in arms])


def _stacked(labels: Sequence[str], names: Sequence[str], shares: Array, title: str) -> Figure:
    """From the worst outcome, which is darkest, to the best."""
    figure, axes = plots.canvas(1.5 + 0.55 * len(labels))
    shades = mpl.colormaps["bone"](np.linspace(0.15, 0.82, len(names)))
    for at, (name, shade) in enumerate(zip(names, shades, strict=True)):
        style = {"color": shade, "edgecolor": "white", "linewidth": 0.8, "label": plots.label(plots.wrap(name, 20))}
        bars = axes.barh(range(len(labels)), shares[:, at], 0.72, shares[:, :at].sum(axis=1), **style)
        plots.label_bars(axes, bars, [f"{share:.0%}" if share > 0.055 else "" for share in shares[:, at]])
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=(0, 1), ylim=(len(labels) - 0.5, -0.5))
    axes.set_title(plots.wrap(title, 64), loc="left")
    plots.as_percent(axes.xaxis)
    plots.legend_below(figure, axes, 6 if max(map(len, names)) < 9 else 4)
    return figure


def _free_day_bands(known: pd.DataFrame, horizon: int) -> dict[str, pd.Series]:
    """By whole free days, so that part of one counts with those who had none."""
    days, alive = np.floor(known.free_days), ~known.died
    tops = sorted({0, *(round(horizon * quarter / 4) for quarter in (1, 2, 3, 4))})
    spans = [(low + 1, high) for low, high in zip([-1, *tops], tops, strict=False)]
    return {_DIED: known.died} | {
        f"{low}–{high}" if low < high else str(low): alive & days.between(low, high) for low, high in spans
    }


def _events(study: Study, known: pd.DataFrame, title: str) -> Figure:
    labels, shares = _arm_labels(study, known), _shares(study, known, {"": known.event})[:, 0]
    figure, axes = plots.canvas(1 + 0.55 * len(labels))
    for arm, share in enumerate(shares):
        bars = axes.barh(arm, share, 0.65, color=plots.arm(arm).colour)
        axes.bar_label(bars, [f"{share:.1%} ({known.event[known.arm == arm].sum():,})"], padding=5)
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=(0, max(1.3 * shares.max(), 0.01)), ylim=(len(labels) - 0.5, -0.5))
    axes.set_title(plots.wrap(title, 64), loc="left")
    plots.as_percent(axes.xaxis)
    return figure


def by_arm(exhibit: Exhibit, study: Study) -> None:
    design, known = study.design, study.population(EVERYONE)
    layout, own = layout_of(design), design.endpoint
    title, how = sentence_case(own.name), ""
    if layout.scores_free_days or own.level_names():
        if layout.scores_free_days:
            parts, how = _free_day_bands(known, design.endpoint.horizon), " Survivors are grouped by whole free days."
        else:
            parts = {name: known.level == name for name in own.level_names()}
        shares = _shares(study, known, parts)
        figure = _stacked(_arm_labels(study, known), list(parts), shares, title)
        told = (", ".join(f"{name} {share:.0%}" for name, share in zip(parts, row, strict=True)) for row in shares)
        described = "; ".join(f"{name}: {each}" for name, each in zip(layout.arms, told, strict=True))
    elif own.READ_AS == "time":
        figure = description.kaplan_meier(study, known, "time", "event")
        described = how = " Kaplan-Meier curves, with the numbers at risk."
        if design.endpoint.better == "shorter" and design.data.death_before_event != "censored":
            how += " A patient who died without the event stays at risk to the end of follow-up."
    elif own.has_events():
        figure, described = _events(study, known, title), "Bars of the share with the event in each arm."
    else:
        figure = description.box_plot(study, known, "outcome")
        described = how = " Boxes are quartiles, with whiskers at the 5th and 95th centiles."
    has_several_new_arms = len(layout.arms) > 2 and not layout.factors
    if has_several_new_arms and (layout.looks or "platform" in layout.topics):
        how += (
            " Every patient is shown. An arm that opened late or left early is compared only with the patients of its "
            "own time, so its effect need not be the gap that is seen here."
        )
    exhibit.figure(figure, f"The primary outcome by arm, by intention to treat.{how}", described.strip())
