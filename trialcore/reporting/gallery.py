"""The gallery: every starting file, with a picture and its headline figures."""

from typing import Any

import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.families import endpoint_names, starting_names
from trialcore.designs.loading import PRESETS, load_design, load_preset
from trialcore.designs.variants import stress_of
from trialcore.display.text import escape, with_error
from trialcore.reporting import published
from trialcore.reporting.draft import drafted
from trialcore.reporting.families import presentation_of
from trialcore.reporting.page import Page
from trialcore.reporting.timeline import timeline
from trialcore.simulation.run import Run


def _figures(page: Page, design: Design, theirs: dict[str, Any]) -> pd.DataFrame:
    """The chance that is shown is the one that the source gives, if it gives one."""
    metric = next(iter(theirs.get("lead", {stress_of(design).power: None})))
    rows = {
        "Power": ("lead", metric),
        "The same with no effect": ("null", metric),
        "Mean size": ("lead", "mean_n"),
        "Mean size with no effect": ("null", "mean_n"),
    }
    versions = {"Here": design}
    if "fields" in theirs:
        versions["With the source's thresholds"] = load_design(design, theirs["fields"])
    table = {"": list(rows)}
    for name, version in versions.items():
        runs = _runs(page, version, theirs)
        table[name] = [
            with_error(runs[side].metrics()[key], 0 if key == "mean_n" else 3) for side, key in rows.values()
        ]
    if theirs:
        given = (theirs.get(side, {}).get(key) for side, key in rows.values())
        table["Published or peer"] = ["" if value is None else f"{value:,g}" for value in given]
    return pd.DataFrame(table)


def _runs(page: Page, design: Design, theirs: dict[str, Any]) -> dict[str, Run]:
    setting = theirs.get("scenario", {})
    return {
        "lead": page.runs([stress_of(design).lead | setting], design=design)[0],
        "null": page.runs([setting], 2 * design.simulation.trials, design)[0],
    }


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
            trials, lead = design.simulation.trials, _runs(page, design, theirs)["lead"]
            page.say(f"### {name}", f"{escape(design.trial.title)}. Start it with `trialcore init {name} my-trial`.")
            figure, _ = timeline(lead, presentation_of(design).schedule(design))
            page.figure(figure, f"{name}: its arms{' and looks' * bool(design._looks())}, under the planned effect.")
            page.table(
                _figures(page, design, theirs),
                f"{name}: from {trials:,} trials, and {2 * trials:,} with no effect. Monte Carlo errors in brackets."
                + (f" {theirs['source']}." if theirs else ""),
            )
