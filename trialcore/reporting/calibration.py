"""A calibration, as a report gives it."""

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.schema import value_at
from trialcore.designs.writing import flow
from trialcore.display.text import chance, escape, percent, with_error
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.simulation.calibration import Calibration


def calibration_exhibit(design: Design, found: Calibration) -> Exhibit:
    measure = found.measure if found.measure == "power" else f"one-sided {found.measure}"
    exhibit = Exhibit(design).say(
        f"""**A {measure} of {percent(found.target)} calls for `{found.field}` to be {found.value:g}, and
        {escape(design.trial.name)} has {value_at(design, found.field):g}.** At that value the worst case is
        {chance(found.found)} in the search, and {chance(found.confirmed)} on fresh seeds."""
    )
    results, errors = np.transpose(list(found.tried.values()))
    figure, axes = plots.canvas(3)
    axes.errorbar(list(found.tried), results, 2 * errors, fmt="o-", markersize=3)
    plots.threshold(axes, found.target, "Target")
    axes.set(xlabel=found.field, ylabel=f"Worst {found.measure}")
    exhibit.figure(figure, "The values tried, with the target dotted. Bars are two Monte Carlo errors.")
    exhibit.say("The target had to hold in these scenarios.").bullets(map(_in_words, found.scenarios))
    for note in found.notes:
        exhibit.warn(escape(note))
    rows = [[f"{value:g}", with_error(result, 4)] for value, result in found.tried.items()]
    return exhibit.table(
        pd.DataFrame(rows, columns=[found.field, f"Worst {found.measure}"]), f"Each value tried. {ERRORS}"
    )


def _in_words(scenario: dict[str, object]) -> str:
    said = "; ".join(f"{key.replace('_', ' ').capitalize()}: {flow(x).strip('[]')}" for key, x in scenario.items())
    return escape(said) or "No effect, and all else as assumed"
