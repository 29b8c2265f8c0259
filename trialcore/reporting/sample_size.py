"""`sample_size`: the patients that a power needs, by theory and then by simulation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS, MAX_TRIALS, Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.designs.scenario_sets import OneAnalysis
from trialcore.display.text import amount, percent, with_error
from trialcore.errors import InputError, as_numbers, check_whole
from trialcore.reporting import plots
from trialcore.reporting.characteristics import NO_PLANNED_EFFECT
from trialcore.reporting.exhibit import Exhibit, Result
from trialcore.reporting.scenarios import or_planned, run_scenario
from trialcore.simulation.sizing import Sizing
from trialcore.simulation.what_if import is_possible, run_variant
from trialcore.stats.estimates import Estimate


def sample_size(
    design: DesignSource, powers: Sequence[float] = (0.8, 0.9), *, trials: int | None = None
) -> "SampleSize":
    """For a design with boundaries: the maximum size that gives each power by normal theory, checked by simulation.

    ``trials`` is for each check, and by default the design's own number. A design that gives ``sample_size`` also gets
    the size of a trial with one analysis, by formula and by simulating ranks. For a design with no boundaries, use
    `power_curve` or `calibrate`.
    """
    check_whole("trials", trials, 1, MAX_TRIALS)
    powers = as_numbers("powers", powers)
    if not all(0.05 < power < 1 for power in powers):
        raise InputError(f"powers: each must be above 0.05 and below 1, such as 0.9; got {powers}")
    loaded = load_design(design)
    return SampleSize(loaded, powers, trials or loaded.simulation.trials)


class _Size(NamedTuple):
    """A size is None if it would be over the most that can be simulated."""

    power: float
    one_analysis: int | None
    max_n: int | None
    max_events: int | None
    simulated: Estimate | None  # the power at that size, if the design can take it


class SampleSize(Result):
    """What `sample_size` returns. It shows as a table."""

    def __init__(self, design: Design, powers: Sequence[float], trials: int) -> None:
        self.design, self._description, self._trials = design, description_of(design), trials
        self._sizes: list[_Size] = []
        self._remark = ""
        if not _has_normal_theory(design):
            self._remark = "No formula gives this design's size. `trialcore calibrate --power` finds it by simulation."
        elif or_planned(design, None).is_null():
            self._remark = f"{NO_PLANNED_EFFECT} Add one under `scenarios`."
        else:
            self._find_sizes(powers)

    def _find_sizes(self, powers: Sequence[float]) -> None:
        design, description, drift = self.design, self._description, drift_by_theory(self.design)
        (plan,), (metric, _), lead = description.boundary_plans(), description.planned_power(), description.stress.lead
        if math.isnan(drift):
            simulated = run_scenario(design, lead, self._trials).metrics()[metric].estimate
            drift = plan.drift_for(min(max(simulated, 2 * plan.tests.alpha), 0.999))
            self._remark = (
                "No simple formula fits the planned effect, so the normal theory starts from the simulated power."
            )
        if not drift > 0:
            self._remark = "Under these assumptions, no size would give the trial more power."
            return

        def size_for(wanted_drift: float) -> int | None:
            size = design.max_n * (wanted_drift / drift) ** 2
            return max(math.ceil(size), 4) if size <= MAX_PATIENTS else None

        for power in powers:
            size, checked = size_for(plan.drift_for(power)), None
            changes = description.resized(size) if size else {}
            if size and is_possible(design, changes, lead):
                checked = run_variant(design, changes, lead, self._trials).metrics()[metric]
            one_analysis = size_for(plan.tests.z_nominal + ndtri(power))
            self._sizes.append(_Size(power, one_analysis, size, changes.get("max_events"), checked))

    def to_frame(self) -> pd.DataFrame:
        """A row for each ``power``: its ``max_n``, the size with ``one_analysis``, and the ``simulated_power``."""
        rows = [(*each[:-1], *(each.simulated or (math.nan, math.nan))) for each in self._sizes]
        return pd.DataFrame(rows, columns=[*_Size._fields[:-1], "simulated_power", "simulated_power_se"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """The simulated power at each size, within two Monte Carlo errors, beside the power that was asked for."""
        table = self.to_frame().dropna(subset="simulated_power")
        if table.empty:
            raise InputError(f"there is no size to plot. {self._remark}".strip())
        axes = plots.given_or_new(ax)
        axes.plot(table.max_n, table.power, "x", label="By normal theory")
        axes.errorbar(table.max_n, table.simulated_power, 2 * table.simulated_power_se, fmt="o", label="Simulated")
        axes.set(xlabel="Most patients", ylabel="Power")
        plots.as_percent(axes.yaxis)
        axes.legend()
        return axes

    def exhibit(self) -> Exhibit:
        exhibit, simpler = Exhibit(self.design).say(self._remark), self._description.one_analysis()
        if not self._sizes:
            return exhibit
        caption = "Most patients needed, all arms together, by normal theory."
        if "crossover" in self._description.layout.topics:
            caption += " These sizes allow for the assumed crossover and withdrawal."
        caption += (
            f" The last column is from {self._trials:,} trials of the whole design at that size, with Monte Carlo "
            "errors in brackets."
        )
        exhibit.table(pd.DataFrame(map(self._printed, self._sizes)).fillna(""), caption)
        if simpler:
            _for_one_analysis(exhibit, simpler)
        return exhibit

    def _printed(self, size: _Size) -> dict[str, str]:
        def patients(number: int | None) -> str:
            return f"{number:,}" if number else f"over {MAX_PATIENTS:,}"

        row = {"Power": percent(size.power)}
        if self._description.layout.looks:
            row |= {"With one analysis": patients(size.one_analysis), "With these looks": patients(size.max_n)}
        else:
            row["Patients"] = patients(size.max_n)
        if size.max_events:
            row["Events"] = f"{size.max_events:,}"
        return row | {"Simulated power": with_error(size.simulated) if size.simulated else "not possible"}


def _has_normal_theory(design: Design) -> bool:
    description = description_of(design)
    return bool(description.boundary_plans()) and "platform" not in description.layout.topics


def drift_by_theory(design: Design) -> float:
    """The mean of the final z in the leading scenario. NaN if no formula gives it."""
    if not _has_normal_theory(design):
        return math.nan
    description = description_of(design)
    return description.boundary_plans()[0].drift * math.sqrt(description.information_reached())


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
    exhibit.say("### A trial with one analysis", "Both methods below size a trial with one analysis and no strata.")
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
