"""The parts of the computational details that every family reports."""

from collections.abc import Sequence
from types import ModuleType

import numpy as np
import pandas as pd

from trialcore.designs.base import Scenario, design_hash, stream_key
from trialcore.designs.loading import load_design
from trialcore.designs.outline import fields
from trialcore.display.text import digits_of, with_error
from trialcore.locations import code_version, versions
from trialcore.reporting import plots
from trialcore.reporting.page import Page
from trialcore.simulation.chunks import Order, run_orders
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import mean_of


def _precision(page: Page) -> None:
    runs, shares = page.design.simulation, np.sin(np.linspace(0, np.pi / 2, 101)) ** 2
    counts = {"Under an effect": runs.trials, "With no effect": runs.null_trials}
    figure, axes = plots.canvas(2.4)
    for style, (name, trials) in zip(plots.SERIES, counts.items(), strict=False):
        points = 200 * np.sqrt(shares * (1 - shares) / trials)
        axes.plot(shares, points, label=f"{name}: {trials:,} trials", **style.line() | {"marker": ""})
    axes.set(xlabel="The probability that is simulated", ylabel="Percentage points", xlim=(0, 1), ylim=(0, None))
    plots.as_percent(axes.xaxis)
    plots.legend_below(figure, axes, 2)
    page.figure(
        figure,
        "How far chance can move a simulated probability: two Monte Carlo errors, where a bracket in a table or a ± in "
        "a sentence gives one. A table that rests on another number of trials says so.",
        "; ".join(f"{name}, at most {100 / np.sqrt(trials):.2g} percentage points" for name, trials in counts.items()),
    )


def describe_build(page: Page) -> None:
    _precision(page)
    runs = page.design.simulation
    facts = {
        "Design hash": design_hash(page.given),
        "Seed": runs.seed,
        "Trials per scenario": f"{runs.trials:,}",
        "Trials with no effect": f"{runs.null_trials:,}",
        "Simulation code hash": code_version(),
        **versions(),
    }
    page.table(pd.DataFrame(facts.items(), columns=["Item", "Value"]), "What this report was built from.")
    page.say(
        """A trial's random numbers depend only on the seed, the scenario's effects and the trial's number, so the
        results are the same on any number of cores. The file `manifest.json`, written beside this report, holds its
        design file. To rebuild the report, run `trialcore report --from-manifest manifest.json`. If it also holds
        notebooks that the authors wrote or edited, add `--trust` to let their code run."""
    )


def print_design(page: Page) -> None:
    page.table(
        pd.DataFrame(fields(page.given), columns=["Field", "Value"]), "The design, less its data and analysis plan."
    )


def near_thresholds(page: Page, accuracy: ModuleType, scenarios: Sequence[Scenario], sets: int, draws: int) -> Array:
    """Both paths' predictive probabilities on up to ``sets`` interim data sets. ``accuracy`` is the family's module."""
    design = page.design
    orders = [
        Order(
            accuracy.job(design, scenario, draws), stream_key(design.simulation.seed, scenario), sets // len(scenarios)
        )
        for scenario in scenarios
    ]
    found = np.concatenate(run_orders(orders, progress=True))
    return found[found["rule"] >= 0]


def compare_predictions(page: Page, accuracy: ModuleType, scenarios: Sequence[Scenario], sets: int, draws: int) -> None:
    found = near_thresholds(page, accuracy, scenarios, sets, draws)
    if not len(found):
        page.say("No simulated look had an approximated probability near a threshold, so there is none to compare.")
        return
    gap = found["tuned"] - found["exact"]
    page.say(
        f"""The simulated trials were searched for looks at which the tuned probability lies within {accuracy.NEAR} of a
        threshold, and {len(found)} were taken. With {draws:,} exact draws each, the largest difference between the
        paths is **{np.abs(gap).max():.4f}** and the root mean square difference is {np.sqrt(np.mean(gap**2)):.4f}. The
        exact sampler's own Monte Carlo error accounts for {np.sqrt(np.mean(found["se"] ** 2)):.4f} of the latter.
        A look that the tuned path samples can differ by more than its tolerance, since the sampling stops once the
        side of the threshold is clear."""
    )
    if "allocation" in (found.dtype.names or ()) and not np.isnan(found["allocation"]).all():
        page.say(
            f"""On the same data, the largest gap between the paths' allocation probabilities has a median of
            {np.nanmedian(found["allocation"]):.3f} and a maximum of {np.nanmax(found["allocation"]):.3f}. A share that
            lies close to the floor can become zero on one path and not on the other."""
        )
    rules = np.unique(found["rule"])
    figure, panels = plots.canvas(3, len(rules), sharey=True, squeeze=False)
    for rule, axes in zip(rules, panels[0], strict=True):
        part = found["rule"] == rule
        axes.errorbar(found["exact"][part], gap[part], 2 * found["se"][part], fmt="o", markersize=2.5, linewidth=0.4)
        axes.axhline(0, color=plots.GREY, linewidth=1)
        axes.set(title=accuracy.RULES[rule], xlabel="Exact predictive probability")
    panels[0, 0].set_ylabel("Tuned less exact")
    page.figure(
        figure, "The tuned path's error near each threshold. Bars are two Monte Carlo errors of the exact value."
    )


def paired_rows(first: Run, second: Run, metrics: dict[str, str]) -> list[list[str]]:
    """Two runs on the same patients: each metric's label, both values, and the second less the first."""
    before, after = first.measures(), second.measures()
    rows = []
    for metric, label in metrics.items():
        values = before[metric], after[metric], after[metric].astype(float) - before[metric]
        rows.append([label, *(with_error(mean_of(x), digits_of(metric)) for x in values)])
    return rows


def compare_characteristics(page: Page, scenarios: dict[str, Scenario], metrics: dict[str, str], trials: int) -> None:
    exact, tuned = (
        page.runs(scenarios.values(), trials, load_design(page.design, {"simulation.method": method}))
        for method in ("exact", "tuned")
    )
    for name, pair in zip(scenarios, zip(exact, tuned, strict=True), strict=True):
        page.table(
            pd.DataFrame(paired_rows(*pair, metrics), columns=["", "Exact", "Tuned", "Tuned less exact"]),
            f"Both paths on the same {trials:,} simulated trials, with {page.design.simulation.draws:,} draws a look "
            f"on the exact path. Scenario: {name}. Monte Carlo errors in brackets.",
        )
