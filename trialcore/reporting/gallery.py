"""The gallery: every starting file, with a picture and its headline figures."""

from typing import Any

import pandas as pd

from trialcore.designs.families import endpoint_names, starting_names
from trialcore.designs.loading import PRESETS, load_preset
from trialcore.designs.variants import stress_of
from trialcore.display.text import escape, with_error
from trialcore.reporting import published
from trialcore.reporting.draft import drafted
from trialcore.reporting.families import presentation_of
from trialcore.reporting.page import Page
from trialcore.reporting.timeline import timeline
from trialcore.simulation.run import Run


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
                page.runs([setting], 2 * trials, design)[0],
            )
            page.say(f"### {name}", f"{escape(design.trial.title)}. Start it with `trialcore init {name} my-trial`.")
            figure, _ = timeline(lead, presentation_of(design).schedule(design))
            page.figure(figure, f"{name}: its arms{' and looks' * bool(design._looks())}, under the planned effect.")
            page.table(
                _figures(lead, null, theirs),
                f"{name}: from {trials:,} trials, and {2 * trials:,} with no effect. Monte Carlo errors in brackets."
                + (f" {theirs['source']}." if theirs else ""),
            )
