"""`compare_versions`: a design beside other versions of itself, on the same simulated patients."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.display.text import amount, escape, with_error
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.scenarios import name_of, run_scenario
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import as_typed
from trialcore.stats.estimates import Estimate, mean_of

_THIS = "This design"
_ACROSS = 2  # versions in one table, each with a column for its difference


def compare_versions(
    design: DesignSource,
    versions: Mapping[str, Mapping[str, Any]],
    scenarios: Sequence[Mapping[str, Any] | str] | None = None,
    *,
    trials: int | None = None,
) -> Exhibit:
    """A design beside other versions of itself. All meet the same simulated patients, so the differences are paired.

    Parameters
    ----------
    versions
        By name, the fields to change, such as ``{"Stricter": {"boundaries.alpha": 0.01}}``.
    scenarios
        By default the leading one, and that of the type I error. The opening sentence and picture are for the first.
    trials
        For each version in each scenario; by default ``simulation.trials``.
    """
    loaded = load_design(design)
    stress, exhibit = description_of(loaded).stress, Exhibit(loaded)
    if not versions:
        return exhibit.say("There is no other version to compare with.")
    designs = {_THIS: loaded} | {name: load_design(loaded, changes) for name, changes in versions.items()}
    given = [as_typed(loaded, each) for each in scenarios or (stress.lead, stress.null)]
    distinct = {load_scenario(loaded, each): each for each in given}.values()
    for number, scenario in enumerate(distinct):
        runs = {
            name: run_scenario(each, scenario, trials or loaded.simulation.trials) for name, each in designs.items()
        }
        if not number and not runs[_THIS].scenario.is_null():
            _open(exhibit, runs)
        for first in range(0, len(versions), _ACROSS):
            _tabulate(exhibit, runs, list(versions)[first : first + _ACROSS])
    return exhibit


def _where(design: Design, run: Run) -> str:
    drift = dict(run.scenario).get("drift_per_year")
    if drift and run.scenario.is_null():
        return f"{description_of(design).stress.null_name}, while outcomes {'improve' if drift > 0 else 'worsen'}"
    return name_of(design, run.scenario)


def _open(exhibit: Exhibit, runs: Mapping[str, Run]) -> None:
    own, *others = (run.measures() for run in runs.values())
    names = list(runs)[1:]
    wins = [mean_of(100.0 * each["success"] - 100.0 * own["success"]) for each in others]
    sizes = [mean_of(1.0 * each["mean_n"] - own["mean_n"]) for each in others]

    def largest(changes: Sequence[Estimate]) -> Estimate:
        return max(changes, key=lambda change: abs(change.estimate))

    exhibit.say(
        f"""**In the scenario “{escape(_where(exhibit.design, runs[_THIS]))}”, the largest change that another version
        makes is {amount(largest(wins), 1)} points in the chance of a win, and {amount(largest(sizes))} patients in the
        mean size.**"""
    )
    if all("success_both" in each for each in (own, *others)):
        both = [mean_of(100.0 * each["success_both"] - 100.0 * own["success_both"]) for each in others]
        exhibit.say(f"**In the chance of success on both endpoints, it is {amount(largest(both), 1)} points.**")
    figure, panels = plots.canvas(1 + 0.36 * len(names), 2, sharey=True)
    for axes, changes, label in zip(
        panels, (wins, sizes), ("Chance of a win, points", "Mean size, patients"), strict=True
    ):
        change, se = np.transpose(changes)
        axes.errorbar(change, range(len(names)), xerr=2 * se, fmt="o")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    panels[0].set_yticks(range(len(names)), [plots.wrap(name, 30) for name in names])
    exhibit.figure(figure, "Each version less this design. Bars are two Monte Carlo errors.")


def _tabulate(exhibit: Exhibit, runs: Mapping[str, Run], names: Sequence[str]) -> None:
    """A version that lacks a result, as one with no futility rule does, has a blank for it."""
    own, *others = (
        description_of(runs[name].design).compared(runs[name].scenario, runs[name].trials) for name in (_THIS, *names)
    )
    rows = []
    for label, (values, digits) in own.items():
        rows.append(row := [label, with_error(mean_of(values), digits)])
        for other in others:
            if label in other:
                theirs = other[label][0]
                row += [with_error(mean_of(theirs), digits), with_error(mean_of(1.0 * theirs - values), digits)]
            else:
                row += ["", ""]
    header = ["", _THIS, *(column for name in names for column in (name, "Difference"))]
    caption = f"Scenario: {_where(exhibit.design, runs[_THIS])}; {len(runs[_THIS].trials):,} trials."
    exhibit.table(pd.DataFrame(rows, columns=header), f"{caption} A difference is from this design. {ERRORS}")
