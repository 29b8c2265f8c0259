"""`sample_size`: the patients that a power needs, by theory and then by simulation."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.designs.scenario_sets import OneAnalysis
from trialcore.display.text import amount, percent, with_error
from trialcore.errors import InputError
from trialcore.reporting import plots
from trialcore.reporting.characteristics import NO_PLANNED_EFFECT
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.scenarios import or_planned, run_scenario
from trialcore.simulation.sizing import Sizing
from trialcore.simulation.what_if import is_possible, run_variant


def sample_size(design: DesignSource, powers: Sequence[float] = (0.8, 0.9)) -> Exhibit:
    """For a design with boundaries: the maximum size that gives each power by normal theory, checked by simulation.

    A design that gives ``sample_size`` also gets the size of a trial with one analysis, by formula and by simulating
    ranks. For any other design, use `power_curve` or `calibrate`.
    """
    loaded = load_design(design)
    description, exhibit = description_of(loaded), Exhibit(loaded)
    if not powers or not all(0.05 < power < 1 for power in powers):
        raise InputError(f"powers: each must be above 0.05 and below 1, such as 0.9; got {list(powers)}")
    if not _has_normal_theory(loaded):
        return exhibit.say("No formula gives this design's size. `trialcore calibrate --power` finds it by simulation.")
    if or_planned(loaded, None).is_null():
        return exhibit.say(f"{NO_PLANNED_EFFECT} Add one under `scenarios`.")
    _by_normal_theory(exhibit, powers)
    if simpler := description.one_analysis():
        _for_one_analysis(exhibit, simpler)
    return exhibit


def _has_normal_theory(design: Design) -> bool:
    description = description_of(design)
    return bool(description.boundary_plans()) and "platform" not in description.layout.topics


def drift_by_theory(design: Design) -> float:
    """The mean of the final z in the leading scenario. NaN if no formula gives it."""
    if not _has_normal_theory(design):
        return math.nan
    description = description_of(design)
    return description.boundary_plans()[0].drift * math.sqrt(description.information_reached())


def _by_normal_theory(exhibit: Exhibit, powers: Sequence[float]) -> None:
    design = exhibit.design
    description, drift = description_of(design), drift_by_theory(design)
    (plan,), (metric, _), lead = description.boundary_plans(), description.planned_power(), description.stress.lead
    if math.isnan(drift):
        simulated = run_scenario(design, lead).metrics()[metric].estimate
        drift = plan.drift_for(min(max(simulated, 2 * plan.tests.alpha), 0.999))
        exhibit.say("No simple formula fits the planned effect, so the normal theory starts from the simulated power.")
    if not drift > 0:
        exhibit.say("Under these assumptions, no size would give the trial more power.")
        return

    def size_for(wanted_drift: float) -> int | None:
        size = design.max_n * (wanted_drift / drift) ** 2
        return max(math.ceil(size), 4) if size <= MAX_PATIENTS else None

    def printed(size: int | None) -> str:
        return f"{size:,}" if size else f"over {MAX_PATIENTS:,}"

    rows = []
    for power in powers:
        row, size = {"Power": percent(power)}, size_for(plan.drift_for(power))
        if description.layout.looks:
            row["With one analysis"] = printed(size_for(plan.tests.z_nominal + ndtri(power)))
        row["With these looks" if description.layout.looks else "Patients"] = printed(size)
        changes = description.resized(size) if size else {}
        if "max_events" in changes:
            row["Events"] = printed(changes["max_events"])
        row["Simulated power"] = "not possible"
        if size and is_possible(design, changes, lead):
            row["Simulated power"] = with_error(run_variant(design, changes, lead, None).metrics()[metric])
        rows.append(row)
    exhibit.table(
        pd.DataFrame(rows).fillna(""),
        "Most patients needed, all arms together, by normal theory. The last column is from "
        f"{design.simulation.trials:,} trials of the whole design at that size, with Monte Carlo errors in brackets.",
    )


def quantiles(simpler: OneAnalysis) -> tuple[float, float]:
    """For the level and the power, to the two decimals that a protocol prints."""
    return round(float(-ndtri(simpler.alpha)), 2), round(float(ndtri(simpler.power)), 2)


def by_formula(simpler: OneAnalysis) -> float:
    """Patients an arm, for comparing two means."""
    return 2 * (sum(quantiles(simpler)) * simpler.sd / simpler.difference) ** 2 if simpler.difference > 0 else math.inf


def with_crossover(simpler: OneAnalysis, per_arm: float) -> int:
    """Crossover dilutes the effect by its share, and so the information by that squared."""
    return math.ceil(round(per_arm / (1 - simpler.crossover) ** 2, 9))


def sizing_of(design: Design, simpler: OneAnalysis) -> Sizing:
    return Sizing(
        simpler.cells, design.endpoint.scoring, simpler.alpha, design.simulation.seed, design.simulation.trials
    )


def _for_one_analysis(exhibit: Exhibit, simpler: OneAnalysis) -> None:
    design, power = exhibit.design, percent(simpler.power)
    sizing, per_arm = sizing_of(design, simpler), dict[str, float]()
    exhibit.say("### A trial with one analysis")
    if math.isfinite(formula := by_formula(simpler)):
        per_arm["Formula"], (z_level, z_power) = formula, quantiles(simpler)
        exhibit.say(
            f"""For {power} power to detect {simpler.difference:.3g} more free days on average, with standard deviation
            {simpler.sd:.3g}, each arm needs""",
            rf"$$n = 2 \left({z_level} + {z_power}\right)^2 \times "
            rf"\frac{{{simpler.sd:.3g}^2}}{{{simpler.difference:.3g}^2}} = {formula:.1f}$$",
        )
    else:
        exhibit.say("The planned effect adds no free days, so the formula gives no size.")
    if found := sizing.per_arm(simpler.power):
        per_arm["Simulation"] = found.estimate
        exhibit.say(
            f"""Under the planned effect, the Wilcoxon test reaches {power} power with {amount(found)} patients an arm.
            **So one analysis would need about {2 * found.estimate:,.0f} patients, if nobody crossed over or
            withdrew.** The design enrols up to {design.max_n:,}."""
        )
    else:
        exhibit.say(
            f"Under the planned effect, the Wilcoxon test reaches {power} power at no size that can be simulated."
        )
    sizes = np.unique(np.linspace(0.15, 0.7, 12) * design.max_n // 1 + 2).astype(int)
    powers, errors = np.transpose([sizing.power(int(size)) for size in sizes])
    figure, axes = plots.canvas(3)
    axes.errorbar(sizes, powers, 2 * errors, fmt="o-", markersize=3)
    plots.threshold(axes, simpler.power, "Target")
    axes.set(xlabel="Patients an arm", ylabel="Power")
    exhibit.figure(
        figure, f"The power of one analysis, from {sizing.trials:,} trials a point. Bars are two Monte Carlo errors."
    )
    if simpler.crossover and per_arm:
        rows = [
            [method, f"{size:.1f}", f"{with_crossover(simpler, size):,}", f"{2 * with_crossover(simpler, size):,}"]
            for method, size in per_arm.items()
        ]
        exhibit.table(
            pd.DataFrame(rows, columns=["Method", "Each arm", "With crossover", "Total"]),
            f"Patients needed. For a crossover of {percent(simpler.crossover)}, the size is divided by "
            f"{1 - simpler.crossover:g} squared and rounded up.",
        )
