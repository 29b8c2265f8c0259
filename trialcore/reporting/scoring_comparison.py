"""`compare_scorings`: the three ways to rank a death, side by side on the same simulated patients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.designs.scenario_sets import ScoringStudy
from trialcore.designs.shared_words import SCORING_NAMES
from trialcore.display.text import chance, escape, percent, with_error
from trialcore.errors import InputError
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit, Result
from trialcore.reporting.scenarios import run_scenario, run_scenarios
from trialcore.simulation.run import Run
from trialcore.simulation.sizing import Sizing
from trialcore.stats.estimates import Estimate

_BARS = "Bars are two Monte Carlo errors."


def compare_scorings(design: DesignSource) -> "ScoringComparison":
    """For a design that lists ``studies``: the power of each scoring of free days, on the same simulated patients."""
    loaded = load_design(design)
    if not (study := description_of(loaded).scoring_study()):
        raise InputError("design: only one that lists studies, such as the preset avf, simulates all three scorings")
    return ScoringComparison(loaded, study)


class ScoringComparison(Result):
    """What `compare_scorings` returns. It shows as each study's power, and each method gives an `Exhibit`.

    Whatever a method is not given, it takes from the design file.
    """

    def __init__(self, design: Design, study: ScoringStudy) -> None:
        self.design, self._study, self._trials = design, study, design.simulation.trials

    def exhibit(self) -> Exhibit:
        runs = run_scenarios(self.design, self._study.studies.values())
        table = scoring_table("Study", list(self._study.studies), runs, "success")
        return Exhibit(self.design).table(
            table, f"The probability of showing benefit with {self.design.max_n:,} patients. {ERRORS}"
        )

    def sizes(self, power: float | None = None) -> Exhibit:
        """The patients that each scoring needs in each study, for this power to show benefit."""
        study, power, rows = self._study, power or self._study.power, []
        if not 0.5 <= power < 1:
            raise InputError(f"power: must be at least 0.5 and below 1; got {power!r}")
        for name, scenario in study.studies.items():
            cells, row = study.cells(load_scenario(self.design, scenario)), [name]
            for scoring in SCORING_NAMES:
                per_arm = Sizing(cells, scoring, study.alpha, self.design.simulation.seed, self._trials).per_arm(power)
                row.append(with_error(Estimate(2 * per_arm.estimate, 2 * per_arm.se), 0) if per_arm else "out of reach")
            rows.append(row)
        return Exhibit(self.design).table(
            pd.DataFrame(rows, columns=["Study", *SCORING_NAMES.values()]),
            f"Total patients, both arms together, for {percent(power)} power to show benefit. Out of reach means that "
            f"the treatment is no better, or too slightly so. {ERRORS}",
        )

    def by_size(self, sizes: Sequence[int] | None = None) -> Exhibit:
        """The chance of a significant difference in each study, as the trial grows."""
        sizes, resized = sizes or self._study.sizes, description_of(self.design).resized
        designs = [load_design(self.design, resized(size)) for size in sizes]
        panels = {name: [run_scenario(each, study) for each in designs] for name, study in self._study.studies.items()}
        return Exhibit(self.design).figure(
            _curve_panels(panels, sizes, "reject", "Patients", "Power"),
            f"The probability of a significant difference, be it benefit or harm, from {self._trials:,} trials a "
            f"point. {_BARS}",
        )

    def by_effect(
        self, mortality_effects: Sequence[float] | None = None, survivor_effects: Sequence[float] | None = None
    ) -> Exhibit:
        """The chance of showing benefit, for each absolute fall in mortality and each gain in survivors' free days.

        A negative fall is a rise. The controls are those of the first study.
        """
        days, panels = survivor_effects or self._study.survivor_effects, {}
        for fall in mortality_effects or self._study.mortality_effects:
            scenarios = [{"mortality_effect": fall + 0.0, "survivor_effect": gain} for gain in days]
            title = (
                f"Mortality {'up' if fall < 0 else 'down'} {100 * abs(fall):g} points"
                if fall
                else "Mortality unchanged"
            )
            panels[title] = run_scenarios(self.design, scenarios, self._trials)
        exhibit = Exhibit(self.design).figure(
            _curve_panels(panels, days, "success", "Days gained", "Probability"),
            f"The probability of finding in favour of the treatment, with {self.design.max_n:,} patients and the "
            f"control arm of {next(iter(self._study.studies))}, from {self._trials:,} trials a point. {_BARS}",
        )
        if harmful := [run for runs in panels.values() for run in runs if run.scenario.mortality_effect < 0]:
            exhibit.say(self._where_they_part(harmful))
        return exhibit

    def _where_they_part(self, runs: Sequence[Run]) -> str:
        def chances(run: Run) -> tuple[Estimate, Estimate]:
            return run.metrics()["success.free_days"], run.metrics()["success.alive_and_free"]

        worst = max(runs, key=lambda run: chances(run)[0].estimate - chances(run)[1].estimate)
        as_zero, as_worst = map(chance, chances(worst))
        return f"""The scorings part most when mortality rises {-100 * worst.scenario.mortality_effect:g} points and
            survivors gain {worst.scenario.survivor_effect:g} days. {escape(self.design.endpoint.short)} with death as
            zero then favours the treatment in {as_zero} of trials, and alive and free in {as_worst}."""

    def deaths_traded(self, mortality_effects: Sequence[float] | None = None) -> Exhibit:
        """The chance of showing benefit, if everyone whom the treatment saves is still on support at the horizon."""
        falls = mortality_effects or self._study.mortality_effects
        runs = run_scenarios(self.design, [{"mortality_effect": x, "zero_effect": -x} for x in falls], self._trials)
        table = scoring_table("Mortality reduction", [f"{100 * fall:g} points" for fall in falls], runs, "success")
        return Exhibit(self.design).table(table, f"The probability of showing benefit. {ERRORS}")


def scoring_table(corner: str, labels: Sequence[str], runs: Sequence[Run], result: str) -> pd.DataFrame:
    rows = [
        [label, *(with_error(run.metrics()[f"{result}.{scoring}"]) for scoring in SCORING_NAMES)]
        for label, run in zip(labels, runs, strict=True)
    ]
    return pd.DataFrame(rows, columns=[corner, *SCORING_NAMES.values()])


def _curves(axes: Axes, places: Sequence[float], runs: Sequence[Run], result: str) -> None:
    metrics = [run.metrics() for run in runs]
    # Two scorings often coincide, so the last is drawn thin and small over the others.
    looks = (("o-", 4, None), ("s-", 5.5, None), ("x:", 2.5, "black"))
    for (scoring, name), (marks, size, colour) in zip(SCORING_NAMES.items(), looks, strict=True):
        value, se = np.transpose([each[f"{result}.{scoring}"] for each in metrics])
        axes.errorbar(places, value, 2 * se, fmt=marks, markersize=size, linewidth=size / 3, label=name, color=colour)
    axes.set_ylim(-0.03, 1.03)


def _curve_panels(runs: dict[str, list[Run]], places: Sequence[float], result: str, across: str, up: str) -> Figure:
    columns = min(len(runs), 2 if len(runs) == 4 else 3)
    rows = -(-len(runs) // columns)
    figure, panels = plots.canvas(1.2 + 2.0 * rows, columns, rows, sharey=True, squeeze=False)
    for index, (axes, title) in enumerate(zip(panels.flat, runs, strict=False)):
        _curves(axes, places, runs[title], result)
        is_lowest = index + columns >= len(runs)
        axes.set(title=plots.wrap(title, 72 // columns), xlabel=across if is_lowest else "")
    for axes in panels.flat[len(runs) :]:
        axes.axis("off")
    figure.set_layout_engine("constrained", hspace=0.12)
    figure.supylabel(up, size=10)
    plots.legend_below(figure, panels[0, 0])
    return figure
