"""`gallery`: starting designs, each with a picture and its headline figures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_design, load_preset
from trialcore.display.text import escape, with_error
from trialcore.errors import InputError
from trialcore.reporting.draft import drafted
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.published.sources import load
from trialcore.reporting.scenarios import run_scenario
from trialcore.reporting.timeline import timeline
from trialcore.simulation.run import Run


def gallery(names: Sequence[str], *, quick: bool = False) -> Exhibit:
    """For each of these starting designs: its timeline, and its power and size beside any published figures."""
    if not names:
        raise InputError("names: give at least one starting design, such as 'binary'")
    designs = {name: drafted(load_preset(name)) if quick else load_preset(name) for name in names}
    exhibit, published = Exhibit(designs[names[0]]), load("gallery.yml")
    for name, design in designs.items():
        theirs, trials = published.get(name, {}), design.simulation.trials
        exhibit.say(f"### {name}", f"{escape(design.trial.title)}. Start it with `trialcore init {name} my-trial`.")
        figure, _ = timeline(_runs(design, theirs)["lead"])
        drawn = "arms and looks" if description_of(design).layout.looks else "arms"
        exhibit.figure(figure, f"{name}: its {drawn}, under the planned effect.")
        caption = f"{name}: from {trials:,} trials, and {2 * trials:,} with no effect. {ERRORS}"
        exhibit.table(_figures(design, theirs), f"{caption} {theirs['source']}." if theirs else caption)
    return exhibit


def _figures(design: Design, theirs: dict[str, Any]) -> pd.DataFrame:
    """The chance that is shown is the one that the source gives, if it gives one."""
    metric = next(iter(theirs.get("lead", [description_of(design).stress.power])))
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
        runs = _runs(version, theirs)
        table[name] = [
            with_error(runs[side].metrics()[key], 0 if key == "mean_n" else 3) for side, key in rows.values()
        ]
    if theirs:
        given = (theirs.get(side, {}).get(key) for side, key in rows.values())
        table["Published or peer"] = ["" if value is None else f"{value:,g}" for value in given]
    return pd.DataFrame(table)


def _runs(design: Design, theirs: dict[str, Any]) -> dict[str, Run]:
    setting = theirs.get("scenario", {})
    return {
        "lead": run_scenario(design, description_of(design).stress.lead | setting),
        "null": run_scenario(design, setting, 2 * design.simulation.trials),
    }
