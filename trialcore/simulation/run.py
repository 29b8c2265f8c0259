"""From a design and its scenarios to per-trial results."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from trialcore.designs.base import Design, Scenario, stream_key
from trialcore.designs.describing import description_of
from trialcore.errors import InputError
from trialcore.simulation.chunks import Order, run_orders
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, mean_of

MAX_TOTAL_TRIALS = 100_000_000


class Run(NamedTuple):
    """A scenario's per-trial results, for the report."""

    design: Design
    scenario: Any
    trials: Array

    def measures(self) -> dict[str, Array]:
        return description_of(self.design).measures(self.trials)

    def metrics(self) -> dict[str, Estimate]:
        return {name: mean_of(values) for name, values in self.measures().items()}


def run_trials(
    design: Design,
    scenarios: Sequence[Scenario],
    trials: int | None = None,
    *,
    workers: int | None = None,
    cache: bool = True,
    progress: bool = False,
) -> list[Run]:
    cases = [(design, scenario) for scenario in scenarios]
    return run_cases(cases, trials, workers=workers, cache=cache, progress=progress)


def order_for(design: Design, scenario: Scenario, trials: int | None = None) -> Order:
    settings = design.simulation
    count = trials or (settings.null_trials if scenario.is_null() else settings.trials)
    return Order(description_of(design).job(scenario), stream_key(settings.seed, scenario), count)


def run_cases(
    cases: Sequence[tuple[Design, Scenario]],
    trials: int | None = None,
    *,
    workers: int | None = None,
    cache: bool = True,
    progress: bool = False,
    streams: Sequence[Scenario] = (),
) -> list[Run]:
    """``streams`` gives each case the random numbers of another scenario, whose patients it then meets."""
    orders = [order_for(design, scenario, trials) for design, scenario in cases]
    for index, scenario in enumerate(streams):
        orders[index] = orders[index]._replace(key=stream_key(cases[index][0].simulation.seed, scenario))
    if (total := sum(order.trials for order in orders)) > MAX_TOTAL_TRIALS:
        raise InputError(f"trials: at most {MAX_TOTAL_TRIALS:,} over all scenarios; got {total:,}")
    results = run_orders(orders, workers=workers, cache=cache, progress=progress)
    return [Run(*case, out) for case, out in zip(cases, results, strict=True)]
