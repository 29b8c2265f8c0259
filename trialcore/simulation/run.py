"""From a design and its scenarios to operating characteristics."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from trialcore.designs import priors
from trialcore.designs.base import MAX_SCENARIOS, MAX_SEED, MAX_TRIALS, Design, Scenario, stream_key
from trialcore.designs.loading import DesignSource, Overrides, load_design, load_scenario
from trialcore.designs.writing import flow
from trialcore.errors import InputError, check_whole
from trialcore.simulation import cluster
from trialcore.simulation.chunks import Order, run_orders
from trialcore.simulation.false_claims import excess_under_effects
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, mean_of

MAX_WORKERS = 1024
MAX_TOTAL_TRIALS = 100_000_000


@dataclass(frozen=True)
class Simulation:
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
        return "\n".join([flow(self.scenario), f"  {self.trials:,} trials; Monte Carlo errors in brackets", *rows])


class Run(NamedTuple):
    """A scenario's per-trial results, for the report."""

    design: Design
    scenario: Any
    trials: Array

    def measures(self) -> dict[str, Array]:
        return self.design._family().measures(self.design, self.trials)

    def metrics(self) -> dict[str, Estimate]:
        return {name: mean_of(values) for name, values in self.measures().items()}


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
) -> list[Simulation]:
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
    if isinstance(scenarios, str | Mapping):
        scenarios = [scenarios]
    if scenarios is not None and len(scenarios) > MAX_SCENARIOS:
        raise InputError(f"scenarios: at most {MAX_SCENARIOS} at a time; got {len(scenarios)}")
    chosen = loaded._scenarios() if scenarios is None else [load_scenario(loaded, values) for values in scenarios]
    with cluster.using(scheduler):
        runs = run_trials(loaded, chosen, trials, workers=workers, cache=cache, progress=progress)
    for caution in (*priors.cautions(loaded), *excess_under_effects(runs)):
        warnings.warn(caution, stacklevel=2)
    return [Simulation(run.scenario.model_dump(mode="json"), len(run.trials), run.metrics()) for run in runs]


def run_trials(
    design: Design,
    scenarios: Sequence[Scenario],
    trials: int | None = None,
    *,
    workers: int | None = None,
    cache: bool = True,
    progress: bool = False,
) -> list[Run]:
    settings = design.simulation
    counts = [trials or (settings.null_trials if s.is_null() else settings.trials) for s in scenarios]
    if sum(counts) > MAX_TOTAL_TRIALS:
        raise InputError(f"trials: at most {MAX_TOTAL_TRIALS:,} over all scenarios; got {sum(counts):,}")
    orders = [
        Order(design._family().job(design, scenario), stream_key(settings.seed, scenario), count)
        for scenario, count in zip(scenarios, counts, strict=True)
    ]
    results = run_orders(orders, workers=workers, cache=cache, progress=progress)
    return [Run(design, scenario, out) for scenario, out in zip(scenarios, results, strict=True)]
