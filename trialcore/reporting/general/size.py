"""A general design's sample size, by normal theory and then by simulation."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS
from trialcore.designs.general.planning import chance_to_win, drift_for, drift_of, planned_limits, planned_rule
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import best_arm, stress
from trialcore.designs.general.timetable import planned_amount, timetable
from trialcore.designs.loading import load_design
from trialcore.display.text import chance, escape, percent, with_error
from trialcore.reporting import plots
from trialcore.reporting.general import words
from trialcore.reporting.page import Page
from trialcore.simulation.what_if import is_possible, run_variant
from trialcore.stats.estimates import Estimate

_POWERS = (0.8, 0.9)
NO_LEAD = "No scenario in the design file has an effect for the trial to find, so it has no planned power."


def _power_at(page: Page, size: int, metric: str) -> Estimate | None:
    changes, lead = page.design._resized(size), page.design._lead()
    possible = is_possible(page.design, changes, lead)
    return run_variant(page.design, changes, lead, None).metrics()[metric] if possible else None


def size(page: Page) -> None:
    design: General = page.design
    if design._leader() is None and not design._given_margin():
        return page.say(NO_LEAD + " Add one under `scenarios`.")
    lead, rule, limits = design._lead_scenario(), planned_rule(design), planned_limits(design)
    arm, name = design._arms()[best_arm(lead)], words.scenario_name(design, lead)
    metric, whose = f"wins.{arm}", f" of {escape(arm)}" * words.is_multi_arm(design)
    own = page.run(lead).metrics()[metric]
    drift = drift_of(design, lead, best_arm(lead)) * math.sqrt(
        timetable(design, lead)[-1].amount / planned_amount(design)
    )
    events = f" and {design.max_events:,} events" if design.max_events else ""
    page.say(
        f"With {design.max_n:,} patients{events}, the power{whose} in the scenario “{escape(name)}” is "
        f"**{chance(own)}**."
    )
    if math.isnan(drift):
        drift = drift_for(design, min(max(own.estimate, 2 * rule.alpha), 0.999))
        page.say("No simple formula fits that effect, so the normal theory below starts from this simulated power.")
    if not drift > 0:
        return page.say("Under these assumptions, no size would give the trial more power.")

    def needed(mean: float) -> int | None:
        size = design.max_n * (mean / drift) ** 2
        return max(math.ceil(size), 4) if size <= MAX_PATIENTS else None

    rows, points = [], {design.max_n: own}
    for power in _POWERS:
        fixed, whole = needed(rule.z_nominal + ndtri(power)), needed(drift_for(design, power))
        found = _power_at(page, whole, metric) if whole else None
        points |= {whole: found} if whole and found else {}
        cells = {"With one analysis": fixed} if design.looks else {}
        cells["With these looks" if design.looks else "Patients"] = whole
        if design.max_events:
            cells["Events"] = whole and design._resized(whole)["max_events"]
        sizes = {label: f"{n:,}" if n else f"over {MAX_PATIENTS:,}" for label, n in cells.items()}
        rows.append(
            {"Power": percent(power), **sizes, "Simulated power": with_error(found) if found else "not possible"}
        )
    trials = f"{design.simulation.trials:,} trials"
    for times in (0.5, 0.75, 1.25):
        if found := _power_at(
            page, n := max(round(times * max(points)), 4) if times < 1 else round(times * design.max_n), metric
        ):
            points[n] = found
    figure, axes = plots.canvas(3.2)
    line = np.linspace(0, 1.08 * max(points), 80)[1:]
    axes.plot(
        line, [chance_to_win(rule, limits, drift * math.sqrt(n / design.max_n)) for n in line], label="Normal theory"
    )
    value, se = np.transpose(list(points.values()))
    axes.errorbar(list(points), value, 2 * se, fmt="o", color="black", markersize=4, label="Simulated")
    axes.axvline(design.max_n, color=plots.GREY, linestyle=":", linewidth=1, label="This design")
    axes.set(xlabel="Most patients", ylabel="Power", xlim=(0, None), ylim=(0, 1.02))
    plots.as_percent(axes.yaxis)
    plots.as_count(axes.xaxis)
    plots.legend_below(figure, axes)
    page.figure(figure, f"Power as the size grows, from {trials} a point. Bars are two Monte Carlo errors.")
    page.say(
        """Other sizes come from **normal theory**, which takes z to be normal with variance 1, and its mean to grow
        with the root of the size. Each is then simulated, which shows the error of that. The looks keep their share of
        the size."""
        + " So do the events, and the rate of accrual stays as it is." * design._follows_events()
    )
    page.table(
        pd.DataFrame(rows),
        f"Most patients needed, all arms together, by normal theory. The last column is from {trials} of the whole "
        "design at that size, with Monte Carlo errors in brackets.",
    )


def simulated_size(page: Page) -> None:
    """For a design that no formula fits."""
    design: General = page.design
    if design._leader() is None:
        return page.say(NO_LEAD + " Add one under `scenarios`.")
    lead, trials, found = design._lead_scenario(), design.simulation.trials, {}
    best = design._arms()[int(np.argmax([-np.inf if design._controlled() else 0, *lead.gains()]))]
    metric, whose = f"wins.{best}", f" of {escape(best)}" * (len(design._contenders()) > 1)
    for times in (0.5, 0.75, 1, 1.25, 1.5, 2):
        if is_possible(design, changes := design._resized(n := round(times * design.max_n)), design._lead()):
            resized = load_design(design, changes)
            found[n] = [run.metrics() for run in page.runs([design._lead(), design._null()], trials, resized)]
    page.say(
        f"""With at most {design.max_n:,} patients, the power{whose} in the scenario
        “{escape(words.scenario_name(design, lead))}” is **{chance(found[design.max_n][0][metric])}**. Other sizes are
        simulated too. The looks{", the openings and the arms' own sizes" * design._is_platform()} keep their share of
        the size, and the thresholds stay as they are."""
    )
    figure, axes = plots.canvas(3.2)
    value, se = np.transpose([each[metric] for each, _ in found.values()])
    axes.errorbar(list(found), value, 2 * se, fmt="o-", markersize=4)
    axes.axvline(design.max_n, color=plots.GREY, linestyle=":", linewidth=1)
    axes.set(xlabel="Most patients", ylabel="Power", xlim=(0, None), ylim=(0, 1.02))
    plots.as_percent(axes.yaxis)
    plots.as_count(axes.xaxis)
    page.figure(figure, "Power as the size grows, with this design dotted. Bars are two Monte Carlo errors.")
    rows = [
        [
            f"{n:,}",
            with_error(own[metric]),
            with_error(own["mean_n"], 0),
            with_error(null["success"]),
            with_error(null["mean_n"], 0),
        ]
        for n, (own, null) in found.items()
    ]
    page.table(
        pd.DataFrame(rows, columns=["Most patients", "Power", "Mean size", "Any false win", "Mean size then"]),
        f"From {trials:,} trials a cell. The last two columns are with {stress(design).null_name}. Monte "
        "Carlo errors in brackets.",
    )
