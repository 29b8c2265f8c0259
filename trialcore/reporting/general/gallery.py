"""The gallery: every starting file, with a picture and its headline figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from trialcore.designs.base import sizes
from trialcore.designs.families import endpoint_names, starting_names
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_shares
from trialcore.designs.loading import PRESETS, load_preset
from trialcore.designs.variants import stress_of
from trialcore.display.text import escape, with_error
from trialcore.reporting import plots, published
from trialcore.reporting.draft import drafted
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run

_ACROSS = 400  # points


def _lanes(run: Run) -> Figure:
    """Each arm over the trial's course, as dark as trials are likely to be still going."""
    design, measures = run.design, run.measures()
    names, at = design._arms(), (np.arange(_ACROSS) + 0.5) / _ACROSS * sizes(design)[-1]
    going = 1 - sum(measures[f"stop_at.{n}"].mean() * (at > n) for n in design._looks()) + 0 * at
    is_open = np.ones((len(names), _ACROSS))
    if isinstance(design, General) and design._is_platform():
        shares = planned_shares(design)
        is_open = (shares[np.minimum(at.astype(int), len(shares) - 1)] > 0).T * (at < len(shares))
    figure, axes = plots.canvas(0.75 + 0.3 * len(names))
    for arm in range(len(names)):
        shade = np.c_[np.tile(to_rgb(plots.colour(arm)), (_ACROSS, 1)), is_open[arm] * (0.08 + 0.92 * going)]
        axes.imshow(shade[None], extent=(0, sizes(design)[-1], arm + 0.35, arm - 0.35), aspect="auto")
    for look in design._looks():
        axes.axvline(look, color="black", linestyle=":", linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=design._looks_count().capitalize(), ylim=(len(names) - 0.5, -0.5), xlim=(0, sizes(design)[-1]))
    plots.as_count(axes.xaxis)
    return figure


def _figures(lead: Run, null: Run, theirs: dict[str, Any]) -> pd.DataFrame:
    """The chance that is shown is the one that the source gives, if it gives one."""
    metric = next(iter(theirs.get("lead", {stress_of(lead.design).power: None})))
    rows = []
    for label, run, side, key in (
        ("Power", lead, "lead", metric),
        ("The same with no effect", null, "null", metric),
        ("Mean size", lead, "lead", "mean_n"),
        ("Mean size with no effect", null, "null", "mean_n"),
    ):
        given = theirs.get(side, {}).get(key)
        rows.append(
            [label, with_error(run.metrics()[key], 0 if key == "mean_n" else 3), "" if given is None else f"{given:,g}"]
        )
    return pd.DataFrame(rows, columns=["", "Here", "Published or peer"]).iloc[:, : 2 + bool(theirs)]


def gallery(page: Page) -> None:
    others, endpoints = published.load("gallery.yml"), endpoint_names()
    groups = {
        "Group-sequential, by endpoint": endpoints,
        "Bayesian, adaptive and platform, on any endpoint": [
            name for name in starting_names() if name not in endpoints
        ],
        "Published designs on free days": list(PRESETS),
    }
    for heading, names in groups.items():
        page.say(f"## {heading}")
        for name in names:
            design, theirs = page.either(load_preset(name), drafted(load_preset(name))), others.get(name, {})
            stress, trials = stress_of(design), design.simulation.trials
            setting = theirs.get("scenario", {})
            lead, null = (
                page.runs([stress.lead | setting], design=design)[0],
                page.runs([setting], 4 * trials, design)[0],
            )
            page.say(f"### {name}", f"{escape(design.trial.title)}. Start it with `trialcore init {name} my-trial`.")
            page.figure(
                _lanes(lead), f"{name}: its arms{' and looks' * bool(design._looks())}, under the planned effect."
            )
            page.table(
                _figures(lead, null, theirs),
                f"{name}: from {trials:,} trials, and {4 * trials:,} with no effect. Monte Carlo errors in brackets."
                + (f" {theirs['source']}." if theirs else ""),
            )
