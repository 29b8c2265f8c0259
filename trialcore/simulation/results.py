"""`simulate`, and what it returns."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, SupportsIndex, overload

from trialcore.designs.base import MAX_SCENARIOS, MAX_SEED, MAX_TRIALS
from trialcore.designs.describing import description_of, stress_of
from trialcore.designs.loading import DesignSource, Overrides, load_design, load_scenario
from trialcore.designs.writing import flow
from trialcore.display import charts
from trialcore.display.tables import Shown, Table
from trialcore.display.text import digits_of, with_error
from trialcore.errors import InputError, check_whole, suggest
from trialcore.simulation import cluster
from trialcore.simulation.cores import MAX_WORKERS
from trialcore.simulation.false_claims import departures, excess_under_effects
from trialcore.simulation.run import Run, run_trials
from trialcore.stats.estimates import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BRACKETS = "Monte Carlo errors in brackets."


@dataclass(frozen=True)
class Simulation(Shown):
    """The operating characteristics of one scenario.

    Attributes
    ----------
    scenario
        The scenario, with the design's defaults filled in.
    trials
        How many trials were simulated.
    metrics
        By name, each with its ``estimate`` and its Monte Carlo standard error, ``se``.
    """

    scenario: dict[str, Any]
    trials: int
    metrics: dict[str, Estimate] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The entry that ``trialcore simulate --json`` prints."""
        metrics = {name: value._asdict() for name, value in self.metrics.items()}
        return {"scenario": self.scenario, "trials": self.trials, "metrics": metrics}

    def __str__(self) -> str:
        width = max(map(len, self.metrics))
        rows = [f"  {name:<{width}}  {value:>10.4f}  ({se:.4f})" for name, (value, se) in self.metrics.items()]
        heading = [*self._given_names()[:1], flow(self.scenario)]
        return "\n".join([": ".join(heading), f"  {self.trials:,} trials; Monte Carlo errors in brackets", *rows])

    @classmethod
    def _of(cls, run: Run) -> Self:
        result = cls(run.scenario.model_dump(mode="json"), len(run.trials), run.metrics())
        vars(result)["_run"] = run  # not a field, so that `asdict` and comparisons leave the trials out
        return result

    @property
    def _source(self) -> Run:
        if "_run" not in vars(self):
            raise InputError("only a result of `simulate` or `sweep` holds its trials")
        run: Run = vars(self)["_run"]
        return run

    @property
    def per_trial(self) -> "pd.DataFrame":
        """A row for each simulated trial. A column's mean is the metric of that name; ``n`` gives ``mean_n``."""
        import pandas as pd

        renamed = {"mean_n": "n", "mean_months": "months"}
        columns = {}
        for name, values in self._source.measures().items():
            kind, dot, rest = name.partition(".")
            columns[renamed.get(kind, kind) + dot + rest] = values.astype(int) if kind == "mean_n" else values
        return pd.DataFrame(columns).rename_axis("trial")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each metric, with its ``estimate`` and ``se``."""
        import pandas as pd

        return pd.DataFrame(self.metrics.values(), pd.Index(self.metrics, name="metric"), Estimate._fields)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probability of each result, and of stopping at each look."""
        chances = [name for name, values in self._source.measures().items() if values.dtype == bool]
        rows = [(name, charts.two_errors(self.metrics[name])) for name in chances]
        return charts.intervals(ax, rows, f"Probability; {charts.ERROR_BARS}")

    def _given_names(self) -> list[str]:
        run = vars(self).get("_run")
        if run is None:
            return []
        return [name for name, each in description_of(run.design).named_scenarios().items() if each == run.scenario]

    def _name(self) -> str:
        if names := self._given_names():
            return names[0]
        run = vars(self).get("_run")
        own = departures(run.design, run.scenario) if run else self.scenario
        return ", ".join(f"{key} {flow(value)}" for key, value in own.items()) or "no effect"

    def _metric(self, name: str) -> Estimate:
        if name not in self.metrics:
            raise InputError(f"metric: there is no '{name}'; {suggest(name, self.metrics)}")
        return self.metrics[name]

    def _headline(self) -> dict[str, str]:
        """The chief metrics, printed, under their labels."""
        own = stress_of(self._source.design).headline
        labels = {"success": "Any success", **own, "mean_n": "Mean size", "mean_months": "Mean months"}
        shown = {label: name for name, label in labels.items() if name in self.metrics}
        return {label: with_error(self.metrics[name], digits_of(name)) for label, name in shown.items()}

    def _row(self) -> dict[str, Any]:
        estimates = {name: value.estimate for name, value in self.metrics.items()}
        errors = {f"{name}_se": value.se for name, value in self.metrics.items()}
        return {**self.scenario, "trials": self.trials, **estimates, **errors}

    def _tables(self) -> list[Table]:
        rows = [[name, with_error(value, digits_of(name))] for name, value in self.metrics.items()]
        return [Table(f"Scenario: {self._name()}; {self.trials:,} trials. {_BRACKETS}", ["Metric", "Estimate"], rows)]


def headline_table(leading: Sequence[Mapping[str, str]], results: Sequence[Simulation]) -> Table:
    """A row for each result, after its own leading cells."""
    rows = [
        {**first, "Scenario": result._name(), "Trials": f"{result.trials:,}", **result._headline()}
        for first, result in zip(leading, results, strict=True)
    ]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return Table(f"Simulated trials. {_BRACKETS}", header, [[row.get(name, "") for name in header] for row in rows])


class Simulations(list[Simulation], Shown):
    """A list with a `Simulation` for each scenario, which shows as a table."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> Simulation: ...
    @overload
    def __getitem__(self, index: slice) -> "Simulations": ...
    def __getitem__(self, index: Any) -> Any:
        return Simulations(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario: its keys, ``trials``, each metric, and each one's Monte Carlo error as NAME_se."""
        import pandas as pd

        return pd.DataFrame([result._row() for result in self])

    def plot(self, metric: str = "success", ax: "Axes | None" = None) -> "Axes":
        """One metric in each scenario."""
        rows = [(result._name(), charts.two_errors(result._metric(metric))) for result in self]
        return charts.intervals(ax, rows, f"{metric}; {charts.ERROR_BARS}")

    def _tables(self) -> list[Table]:
        return [headline_table([{}] * len(self), self)]


def simulate(
    design: DesignSource,
    scenarios: Sequence[Mapping[str, Any] | str] | None = None,
    *,
    overrides: Overrides = (),
    trials: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = True,
) -> Simulations:
    """Estimate a design's operating characteristics, one result per scenario in the order given.

    Parameters
    ----------
    design, overrides
        As for `load_design`. ``{"simulation.method": "exact"}`` takes the exact path.
    scenarios
        Mappings, or YAML text. By default, the design's own.
    trials, seed
        By default, the design's.
    workers
        Threads; by default, all cores. The results do not depend on it.
    scheduler
        The address of a Dask scheduler to simulate on. The results do not depend on it.
    cache
        Whether to read and write cached trials.
    progress
        Whether long work shows its progress on standard error.
    """
    check_whole("trials", trials, 1, MAX_TRIALS)
    check_whole("seed", seed, 0, MAX_SEED)
    check_whole("workers", workers, 1, MAX_WORKERS)
    loaded = load_design(design, overrides)
    if seed is not None:
        loaded = load_design(loaded, {"simulation.seed": int(seed)})
    listed = as_list(scenarios)
    chosen = (
        description_of(loaded).scenarios() if listed is None else [load_scenario(loaded, values) for values in listed]
    )
    with cluster.using(scheduler):
        runs = run_trials(loaded, chosen, trials, workers=workers, cache=cache, progress=progress)
    for caution in (*description_of(loaded).cautions(), *excess_under_effects(runs)):
        warnings.warn(caution, stacklevel=2)
    return simulations_of(runs)


def simulations_of(runs: Sequence[Run]) -> Simulations:
    return Simulations(map(Simulation._of, runs))


def as_list(scenarios: Sequence[Mapping[str, Any] | str] | None) -> Sequence[Mapping[str, Any] | str] | None:
    """One scenario may be given bare."""
    if isinstance(scenarios, str | Mapping):
        return [scenarios]
    if scenarios is not None and len(scenarios) > MAX_SCENARIOS:
        raise InputError(f"scenarios: at most {MAX_SCENARIOS} at a time; got {len(scenarios)}")
    return scenarios
