"""What a report was built from."""

import numpy as np
import pandas as pd

from trialcore.designs.base import Design, Runs, design_hash
from trialcore.designs.outline import fields
from trialcore.locations import code_version, versions
from trialcore.reporting import plots
from trialcore.reporting.draft import drafted
from trialcore.reporting.exhibit import Exhibit


def _precision(exhibit: Exhibit, runs: Runs) -> None:
    shares = np.sin(np.linspace(0, np.pi / 2, 101)) ** 2
    counts = {"Under an effect": runs.trials, "With no effect": runs.null_trials}
    figure, axes = plots.canvas(2.4)
    for style, (name, trials) in zip(plots.SERIES, counts.items(), strict=False):
        points = 200 * np.sqrt(shares * (1 - shares) / trials)
        axes.plot(shares, points, label=f"{name}: {trials:,} trials", **style.line() | {"marker": ""})
    axes.set(xlabel="The probability that is simulated", ylabel="Percentage points", xlim=(0, 1), ylim=(0, None))
    plots.as_percent(axes.xaxis)
    plots.legend_below(figure, axes, 2)
    exhibit.figure(
        figure,
        "How far chance can move a simulated probability: two Monte Carlo errors, where a bracket in a table or a ± in "
        "a sentence gives one. A table that rests on another number of trials says so.",
        "; ".join(f"{name}, at most {100 / np.sqrt(trials):.2g} percentage points" for name, trials in counts.items()),
    )


def provenance(design: Design, quick: bool) -> Exhibit:
    exhibit, runs = Exhibit(design), (drafted(design) if quick else design).simulation
    _precision(exhibit, runs)
    facts = {
        "Design hash": design_hash(design),
        "Seed": runs.seed,
        "Trials per scenario": f"{runs.trials:,}",
        "Trials with no effect": f"{runs.null_trials:,}",
        "Simulation code hash": code_version(),
        **versions(),
    }
    return exhibit.table(pd.DataFrame(facts.items(), columns=["Item", "Value"]), "What this report was built from.")


def fields_of(design: Design) -> Exhibit:
    table = pd.DataFrame(fields(design), columns=["Field", "Value"])
    return Exhibit(design).table(table, "The design, less its data and analysis plan.")
