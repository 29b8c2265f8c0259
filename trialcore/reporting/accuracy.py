"""`accuracy`: how far a design's approximations are from the exact methods, measured on that very design."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.designs.base import Design, Scenario, stream_key
from trialcore.designs.describing import as_promised, description_of
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.display.text import escape, with_error
from trialcore.engine.log import Verdict
from trialcore.errors import check_whole
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.scenarios import name_of, run_scenario
from trialcore.reporting.timeline import analysis_names
from trialcore.simulation.chunks import Order, run_orders
from trialcore.stats.arrays import Array
from trialcore.stats.doubt import tolerance
from trialcore.stats.estimates import mean_of


def accuracy(design: DesignSource, *, looks: int = 32, draws: int = 10_000, trials: int = 60) -> Exhibit:
    """Measure the error of whatever a design's simulations approximate.

    Boundaries are set beside the simulated chance of a false win. For a Bayesian rule, the tuned path is set beside the
    exact one: at about so many ``looks`` that lie near a threshold, with so many ``draws`` each; and on so many whole
    ``trials``.
    """
    check_whole("looks", looks, 2, 10_000)
    check_whole("draws", draws, 1000, 1_000_000)
    check_whole("trials", trials, 2, 1_000_000)
    loaded = load_design(design)
    description, exhibit = description_of(loaded), Exhibit(loaded)
    if description.boundary_plans():
        _levels(exhibit)
    exhibit.say(*map(escape, description.measured_approximations(8 * trials)))
    if paths := description.paths():
        exhibit.say(
            f"""For this design, the tuned path **{paths[0]}**. The exact path {paths[1]}. This report's operating
            characteristics use the **{exhibit.design.simulation.method}** path, which the field `simulation.method`
            selects."""
        )
        _compare_looks(exhibit, looks, draws)
        _whole_trials(exhibit, min(trials, loaded.simulation.trials))
    return exhibit


def _levels(exhibit: Exhibit) -> None:
    """The boundaries take z to be normal, and the simulation makes the real test."""
    design, description = exhibit.design, description_of(exhibit.design)
    null = run_scenario(load_design(design, as_promised(design)), description.stress.null)
    won, plans, topics = (
        null.trials["verdict"] == Verdict.BENEFIT,
        description.boundary_plans(),
        description.layout.topics,
    )
    if "platform" in topics:
        corner, whose = "Arm", ""
        rows = [
            [description.layout.arms[arm], plan.limits.spent[-1], won[:, arm - 1]]
            for plan in plans
            for arm in plan.arms
        ]
    else:
        corner, limits, together = "By", plans[0].limits, "dunnett" in topics
        whose = (" of any arm" if together else " of one arm") if "several-arms" in topics else ""
        theory, rows = limits.spent / limits.shares if together else limits.spent, []
        for look, name in enumerate(analysis_names(design)):
            by_now = won & (null.trials["look"] <= look)
            rows.append([name, theory[look], by_now.any(axis=1) if together else by_now.mean(axis=1)])
    exhibit.table(
        pd.DataFrame(
            [[name, f"{level:.5f}", with_error(mean_of(wins), 5)] for name, level, wins in rows],
            columns=[corner, "Normal theory", "Simulated"],
        ),
        f"The chance of a false win{whose}. Theory is at the planned information, and the simulation is of "
        f"{len(null.trials):,} trials, with any non-binding futility rule ignored. {ERRORS}",
    )


def _lead_and_no_effect(design: Design) -> list[dict[str, object]]:
    scenarios = [description_of(design).stress.lead, {}]
    return list({load_scenario(design, each): each for each in scenarios}.values())


def near_thresholds(design: Design, scenarios: Sequence[Scenario], looks: int, draws: int) -> tuple[Array, list[str]]:
    """As `COMPARISON`; and the name of each kind of threshold."""
    orders = []
    for scenario in scenarios:
        job, rules = description_of(design).comparison_job(scenario, draws)
        orders.append(Order(job, stream_key(design.simulation.seed, scenario), looks // len(scenarios)))
    found = np.concatenate(run_orders(orders, progress=True))
    return found[found["rule"] >= 0], list(rules)


def _compare_looks(exhibit: Exhibit, looks: int, draws: int) -> None:
    scenarios = [load_scenario(exhibit.design, each) for each in _lead_and_no_effect(exhibit.design)]
    found, names = near_thresholds(exhibit.design, scenarios, looks, draws)
    if not len(found):
        exhibit.say("No simulated look had an approximated probability near a threshold, so there is none to compare.")
        return
    gaps = found["tuned"] - found["exact"]
    exhibit.say(
        f"""The simulated trials were searched for looks at which the tuned probability lies near a threshold, and
        {len(found)} were taken. With {draws:,} exact draws each, the largest difference between the paths is
        **{np.abs(gaps).max():.4f}** and the root mean square difference is {np.sqrt(np.mean(gaps**2)):.4f}. The exact
        sampler's own Monte Carlo error accounts for {np.sqrt(np.mean(found["se"] ** 2)):.4f} of the latter."""
    )
    if not np.isnan(found["allocation"]).all():
        exhibit.say(
            f"""On the same data, the largest gap between the paths' allocation probabilities has a median of
            {np.nanmedian(found["allocation"]):.3f} and a maximum of {np.nanmax(found["allocation"]):.3f}. A share that
            lies close to the floor can become zero on one path and not on the other."""
        )
    beyond = np.abs(gaps) > np.array([tolerance(each) for each in found["threshold"]]) + 3 * found["se"]
    rules, rows = np.unique(found["rule"]), []
    figure, (panels,) = plots.canvas(3, len(rules), sharey=True, squeeze=False)
    for rule, axes in zip(rules, panels, strict=True):
        its = found["rule"] == rule
        axes.errorbar(found["exact"][its], gaps[its], 2 * found["se"][its], fmt="o", markersize=2.5, linewidth=0.4)
        axes.axhline(0, color=plots.GREY, linewidth=1)
        axes.set(title=names[rule], xlabel="Exact probability")
        axes.locator_params(axis="x", nbins=3)
        sizes = np.abs(gaps[its])
        largest = f"{sizes.max():.4f} ({found['se'][its][sizes.argmax()]:.4f})"
        rows.append([names[rule], str(its.sum()), f"{sizes.mean():.4f}", largest, str(beyond[its].sum())])
    panels[0].set_ylabel("Tuned less exact")
    exhibit.figure(
        figure, "The tuned path's error near each threshold. Bars are two Monte Carlo errors of the exact value."
    )
    exhibit.table(
        pd.DataFrame(rows, columns=["Threshold for", "Looks", "Mean gap", "Largest gap", "Out of tolerance"]),
        "The same gaps. The exact path's Monte Carlo error is in brackets. The tolerance is 0.01, or 0.002 for a "
        "threshold beyond 0.02 or 0.98, plus three such errors.",
    )
    on_other_sides = (found["tuned"] > found["threshold"]) != (found["exact"] > found["threshold"])
    if (beyond & on_other_sides).any():
        exhibit.warn(
            "At some of this design's looks the tuned path missed its tolerance, and fell on the wrong side of the "
            "threshold. To be sure of a figure, simulate it again with `simulation.method: exact`."
        )


def _whole_trials(exhibit: Exhibit, trials: int) -> None:
    design, description = exhibit.design, description_of(exhibit.design)
    for scenario in _lead_and_no_effect(design):
        runs = (
            run_scenario(load_design(design, {"simulation.method": each}), scenario, trials)
            for each in ("exact", "tuned")
        )
        exact, tuned = (description.compared(run.scenario, run.trials) for run in runs)
        rows = []
        for label, (values, digits) in exact.items():
            columns = values, tuned[label][0], 1.0 * tuned[label][0] - values
            rows.append([label, *(with_error(mean_of(column), digits) for column in columns)])
        exhibit.table(
            pd.DataFrame(rows, columns=["", "Exact", "Tuned", "Tuned less exact"]),
            f"Both paths on the same {trials:,} simulated trials, with {design.simulation.draws:,} draws a look on the "
            f"exact path, whose noise makes it stop a little sooner. Scenario: {name_of(design, scenario)}. {ERRORS}",
        )
