"""`operating_characteristics`: what a design does over many simulated trials, as a report gives it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.display.text import amount, chance, escape, listing
from trialcore.errors import InputError, as_numbers, suggest
from trialcore.reporting import endings, explorer, plots, result_tables
from trialcore.reporting.exhibit import ERRORS, Exhibit, Result
from trialcore.reporting.scenarios import ScenarioSource, featured_scenarios, name_of, run_scenario, run_scenarios
from trialcore.reporting.type_one import null_condition
from trialcore.simulation.results import Simulations, as_list, simulations_of
from trialcore.simulation.run import Run
from trialcore.stats.estimates import mean_of

NO_PLANNED_EFFECT = "No scenario in the design file has an effect for the trial to find, so it has no planned power."


def operating_characteristics(
    design: DesignSource, scenarios: Sequence[ScenarioSource] | None = None, *, trials: int | None = None
) -> "OperatingCharacteristics":
    """What a design does over many simulated trials: the same trials as `simulate` gives, laid out for a reader.

    By default the ``scenarios`` are the design's own, and tables that take a scenario each are given for the featured
    ones. ``trials`` is by default the design's.
    """
    return OperatingCharacteristics(load_design(design), scenarios, trials)


class OperatingCharacteristics(Result):
    """What `operating_characteristics` returns. It shows as a table, and each other method gives an `Exhibit`."""

    def __init__(self, design: Design, scenarios: Sequence[ScenarioSource] | None, trials: int | None) -> None:
        self.design, self._description, self._trials = design, description_of(design), trials
        self._layout, self._stress = self._description.layout, self._description.stress
        if (chosen := as_list(scenarios)) is None:  # type: ignore[arg-type]
            self._all = list(self._description.scenarios())
            self._featured = [load_scenario(design, each) for each in featured_scenarios(design).values()]
        else:
            self._all = self._featured = [load_scenario(design, each) for each in chosen]
        if not self._all:
            raise InputError("scenarios: give at least one")

    @cached_property
    def _runs(self) -> list[Run]:
        return run_scenarios(self.design, self._all, self._trials)

    @cached_property
    def _featured_runs(self) -> list[Run]:
        return run_scenarios(self.design, self._featured, self._trials)

    def _runs_for_a_figure(self) -> list[Run]:
        return self._runs if len(self._all) <= endings.MOST_SCENARIOS else self._featured_runs[: endings.MOST_SCENARIOS]

    def _run(self, scenario: ScenarioSource) -> Run:
        return run_scenario(self.design, scenario, self._trials)

    def _simulations(self) -> Simulations:
        return simulations_of(self._runs)

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario, as `Simulations.to_frame` gives it."""
        return self._simulations().to_frame()

    def plot(self, metric: str = "success", ax: Axes | None = None) -> Axes:
        """One metric in each scenario."""
        return self._simulations().plot(metric, ax)

    def exhibit(self) -> Exhibit:
        caption = (
            f"The probability of each result, and the trial's mean size. {result_tables.trials_in_words(self._runs)}"
        )
        return Exhibit(self.design).table(result_tables.result_table(self._runs), caption)

    def overview(self) -> Exhibit:
        """How often the trial wins, and a bar for how it ends in each featured scenario."""
        exhibit, lead = Exhibit(self.design), self._run(self._stress.lead)
        if not lead.scenario.is_null():
            false_wins = self._run(self._stress.null).metrics()["success"]
            exhibit.say(
                f"""**The trial ends in a win {chance(lead.metrics()["success"])} of the time in the scenario
                “{escape(name_of(self.design, lead.scenario))}”, and {chance(false_wins)} of the time with
                {null_condition(self.design)}.**"""
            )
        runs = self._featured_runs[: endings.MOST_SCENARIOS]
        results = {name_of(self.design, run.scenario): endings.first_results(run) for run in runs}
        worst = max(each.se for by_result in results.values() for each in by_result.values())
        return exhibit.figure(
            endings.result_bars(results),
            f"How trials end. One counts as a win if any of its tests does. No Monte Carlo error exceeds {worst:.3f}.",
            "; ".join(f"{name}: {each['success'].estimate:.0%} end in a win" for name, each in results.items()),
        )

    def expectations(self) -> Exhibit:
        """In sentences: its power, size and length in the leading scenario, and its size with no effect."""
        exhibit, lead = Exhibit(self.design), self._run(self._stress.lead)
        exhibit.say(NO_PLANNED_EFFECT if lead.scenario.is_null() else self._under_the_planned_effect(lead))
        if self._layout.looks:
            null = self._run({}).metrics()
            said = f"**With no true effect**, the trial enrols {amount(null['mean_n'])} patients on average"
            if "futility" in self._description.result_labels():
                said += f", and ends in {self._description.futility_in_words()} {chance(null['futility'])} of the time"
            exhibit.say(f"{said}.")
        return exhibit

    def _under_the_planned_effect(self, lead: Run) -> str:
        description, metrics = self._description, lead.metrics()
        power, where = (
            metrics[self._stress.power],
            f"**In the scenario “{escape(name_of(self.design, lead.scenario))}”**",
        )
        if effect := description.true_effect(lead.scenario):
            where += f", {escape(effect)}"
        sentences = [f"{where}, the chance of {escape(description.claim())} is **{chance(power)}**."]
        simpler = description.one_analysis()
        if simpler and power.estimate + 2 * power.se < simpler.power:
            sentences.append(f"That is less than the {simpler.power:.0%} power that was planned.")
        if "success_both" in metrics:
            sentences.append(f"The trial succeeds on both endpoints {chance(metrics['success_both'])} of the time.")
        if "false_win" in metrics and description.false_claims(lead.scenario):
            sentences.append(f"A wrong arm wins in {chance(metrics['false_win'])} of trials.")
        if "mean_months" in metrics:
            sentences.append(
                f"On average the trial enrols {amount(metrics['mean_n'])} patients and lasts "
                f"{amount(metrics['mean_months'], 1)} months."
            )
        if self._layout.adapts_allocation:
            shares = listing(f"{amount(metrics[f'mean_n.{arm}'])} for {escape(arm)}" for arm in self._layout.arms)
            sentences.append(f"The arms get {shares}.")
        return " ".join(sentences)

    def grid(self, metric: str = "success") -> Exhibit:
        """A metric over a grid of two effects, for a design whose scenarios cross them."""
        exhibit, grid = Exhibit(self.design), self._description.grid()
        if len(grid.axes) != 2:
            return exhibit.say("This design's scenarios make no grid of two effects.")
        runs = explorer.runs_of(self.design, grid, self._trials)
        if metric not in runs[0].measures():
            raise InputError(f"metric: there is no '{metric}'; {suggest(metric, runs[0].measures())}")
        values, errors = np.transpose([mean_of(run.measures()[metric]) for run in runs])
        digits = 0 if metric.startswith("mean_n") else 2
        what = "The mean number of patients" if metric == "mean_n" else f"The metric {metric}"
        if label := self._description.result_labels().get(metric):
            what = f"The probability of the result “{label}”"
        caption = f"{what}. No Monte Carlo error exceeds {errors.max():.{digits + 1}f}."
        return exhibit.figure(plots.grid_heatmap(grid.axes, values, digits), caption)

    def explorer(self) -> Exhibit:
        """Sliders over many scenarios and sizes, which work on the site with no kernel."""
        return explorer.explorer(self.design, self._trials)

    def sizes(self) -> Exhibit:
        """The range of the mean size and, with several arms or adaptive allocation, each arm's patients."""
        exhibit = Exhibit(self.design)
        least, most = (
            f"{amount(mean_of(run.trials['n']))} ({escape(name_of(self.design, run.scenario))})"
            for run in (pick(self._runs, key=lambda run: run.trials["n"].mean()) for pick in (min, max))
        )
        exhibit.say(f"The mean number of patients runs from {least} to {most}.")
        if self._layout.adapts_allocation or len(self._layout.arms) > 2:
            result_tables.shares_of_patients(exhibit, self._runs)
        return exhibit

    def by_arm(self) -> Exhibit:
        """Each arm's wins, patients, bad outcomes and bias, in each featured scenario."""
        exhibit = Exhibit(self.design)
        if f"mean_n.{self._layout.arms[0]}" not in self._featured_runs[0].measures():
            return exhibit.say("This design has two equal arms, so the trial's own figures are those of each.")
        for run in self._featured_runs:
            result_tables.by_arm(exhibit, run)
        return exhibit

    def early_stops(self) -> Exhibit:
        """The share of trials that have stopped by each look, in the leading scenario and with no effect."""
        exhibit = Exhibit(self.design)
        if self._layout.looks:
            endings.early_stops(exhibit, [self._run(self._stress.lead), self._run({})])
        return exhibit

    def endings(self) -> Exhibit:
        """Where and why trials stop, in each featured scenario."""
        exhibit = Exhibit(self.design)
        if not self._layout.looks:
            return exhibit.say("This design has no interim look, so every trial runs to its full size.")
        if len(self._layout.sizes) <= endings.MOST_SCENARIOS:
            endings.stops_by_scenario(exhibit, self._runs_for_a_figure())
        for run in self._featured_runs:
            endings.where_and_why(exhibit, run)
        return exhibit

    def drops(self) -> Exhibit:
        """When each arm, or each level of a factor, is dropped."""
        exhibit, runs = Exhibit(self.design), self._runs_for_a_figure()
        if not (self._layout.looks and self._description.drops(runs[0].trials)):
            return exhibit.say("No look of this design drops an arm while the trial goes on.")
        endings.drops(exhibit, self._runs, drawn=runs)
        return exhibit

    def durations(self, centiles: Sequence[float] = (10, 50, 90)) -> Exhibit:
        """How long the trial takes in each featured scenario: the mean, and these centiles."""
        exhibit = Exhibit(self.design)
        centiles = as_numbers("centiles", centiles)
        if not all(0 < centile < 100 for centile in centiles):
            raise InputError(f"centiles: each must be above 0 and below 100; got {list(centiles)}")
        if self._layout.accrual is None:
            return exhibit.say("This design gives no rate of accrual, so it has no duration.")
        table = result_tables.durations(self._featured_runs, centiles)
        return exhibit.table(table, f"Months from opening to the last analysis. {ERRORS}")
