"""Finding the value of one field at which a design meets a target."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS, MAX_TRIALS, Design
from trialcore.designs.loading import DesignSource, Overrides, load_design, load_scenario
from trialcore.designs.schema import annotation_at, unknown_key
from trialcore.designs.writing import flow, save_design
from trialcore.errors import InputError, check_whole
from trialcore.files import refuse_existing
from trialcore.simulation import cluster
from trialcore.simulation.what_if import as_promised, fresh_seed, is_possible, run_variant, stress_of
from trialcore.stats.estimates import Estimate


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found.

    Attributes
    ----------
    field, value, design
        The field that was varied, its calibrated value, and the design with that value.
    measure, target
        "type I error" or "power", and what it had to be.
    found, confirmed
        Its worst value over the scenarios: in the search, and on fresh seeds. Each has ``estimate`` and ``se``.
    tried
        Every value tried, with what it gave.
    scenarios
        Where the target had to hold, by the keys that differ from the design's assumptions.
    """

    field: str
    value: float
    design: Design
    measure: str
    target: float
    found: Estimate
    confirmed: Estimate
    tried: dict[float, Estimate]
    scenarios: tuple[dict[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore calibrate --json`` prints."""
        results = {"found": self.found._asdict(), "confirmed": self.confirmed._asdict()}
        tried = [{"value": value, **result._asdict()} for value, result in self.tried.items()]
        return {
            "field": self.field,
            "value": self.value,
            "measure": self.measure,
            "target": self.target,
            **results,
            "tried": tried,
            "scenarios": list(self.scenarios),
        }

    def __str__(self) -> str:
        found, confirmed = (f"{value:.4f} (Monte Carlo error {se:.4f})" for value, se in (self.found, self.confirmed))
        lines = f"{self.field}: {self.value:g}", f"{self.measure}, target {self.target:g}: {found}"
        return "\n".join([*lines, f"on fresh seeds: {confirmed}", *(f"scenario: {flow(s)}" for s in self.scenarios)])


def calibrate(
    design: DesignSource,
    output: str | os.PathLike[str] | None = None,
    *,
    vary: str | None = None,
    type_one: float | None = None,
    power: float | None = None,
    scenarios: Sequence[Mapping[str, Any] | str] | None = None,
    between: tuple[float, float] | None = None,
    trials: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = (),
    progress: bool = True,
) -> Calibration:
    """Find the value of a field that just holds a type I error or reaches a power; confirm it on fresh seeds.

    Parameters
    ----------
    design, overrides
        As for `load_design`.
    output
        A new file for the calibrated design.
    vary
        The field. By default the final test's alpha or, with ``power``, ``max_n``; looks keep their share of that.
    type_one, power
        The target; by default the design's own type I error target.
    scenarios
        Where it must hold. By default no effect at three control mortalities or, with ``power``, the leading scenario.
    between
        The range to search.
    trials
        For each scenario and value; by default the design's number.
    scheduler
        The address of a Dask scheduler to simulate on. The results do not depend on it.

    Raises
    ------
    InputError
        If no value in the range meets the target, or the answer fails on fresh seeds.
    """
    loaded = load_design(design, overrides)
    stress, for_power = stress_of(loaded), power is not None
    if for_power and type_one is not None:
        raise InputError("give a type I error or a power to aim at, not both")
    measure, sign = ("power", -1) if for_power else ("type I error", 1)
    target = next(value for value in (power, type_one, stress.target) if value is not None)
    if not 0 < target < 1:
        raise InputError(f"{measure}: must lie between 0 and 1; got {target:g}")
    check_whole("trials", trials, 100, MAX_TRIALS)
    if output is not None:
        refuse_existing(Path(output))
    field = vary or ("max_n" if for_power else stress.alpha_field)
    values = _lattice(loaded, field, between)
    cases = _cases(loaded, scenarios, for_power)

    def with_value(value: float) -> Design:
        return load_design(loaded, loaded._resized(int(value)) if field == "max_n" else {field: value})

    def results(candidate: Design) -> list[Estimate]:
        ignoring = {} if for_power else as_promised(candidate)
        runs = [
            run_variant(candidate, ignoring | fields, scenario, trials, progress).metrics()
            for fields, scenario in cases
        ]
        return [metrics[name] for metrics in runs for name in ([stress.power] if for_power else stress.errors)]

    tried: dict[float, Estimate] = {}

    @cache
    def shortfall(index: int) -> float:
        """On the normal scale, where it is nearly linear. A standard error is kept in hand against a lucky seed."""
        worst = tried[values[index]] = max(results(with_value(values[index])), key=lambda each: sign * each.estimate)
        return float(sign * (ndtri(np.clip(worst.estimate + sign * worst.se, 1e-9, 1 - 1e-9)) - ndtri(target)))

    with cluster.using(scheduler):
        index = _search(shortfall, len(values) - 1)
    if index is None:
        ends = " and ".join(f"{tried[x].estimate:.4f} at {x:g}" for x in (values[0], values[-1]))
        verdict = "cannot be reached in this range" if shortfall(0) > 0 else "is met all over this range, so widen it"
        if shortfall(0) > 0 and any(sign * (each.estimate - target) <= 0 for each in tried.values()):
            verdict = "is not reached with a Monte Carlo error to spare, so use more trials or widen the range"
        raise InputError(f"{field}: a {measure} of {target:g} {verdict} (--between); it is {ends}")
    value, answer = values[index], with_value(values[index])
    with cluster.using(scheduler):
        fresh = results(load_design(answer, fresh_seed(loaded)))
    confirmed = max(fresh, key=lambda each: sign * each.estimate)
    if sign * (confirmed.estimate - target) > -ndtri(0.025 / len(fresh)) * confirmed.se:
        raise InputError(
            f"{field}: {value:g} gave a {measure} of {confirmed.estimate:.4f} on fresh seeds; use more trials"
        )
    if output is not None:
        save_design(answer, Path(output))
    where = tuple(fields | _departures(loaded, scenario) for fields, scenario in cases)
    return Calibration(
        field, value, answer, measure, target, tried[value], confirmed, dict(sorted(tried.items())), where
    )


def _departures(design: Design, scenario: Mapping[str, Any]) -> dict[str, Any]:
    usual, own = (load_scenario(design, each).model_dump(mode="json") for each in ({}, scenario))
    return {key: value for key, value in own.items() if value != usual[key]}


def _cases(
    design: Design, scenarios: Sequence[Any] | None, for_power: bool
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    stress = stress_of(design)
    if not scenarios:
        mortalities = next(iter(stress.nuisance.values()))
        return (
            [({}, stress.lead)]
            if for_power
            else [
                (each.fields, each.scenario) for each in mortalities if is_possible(design, each.fields, each.scenario)
            ]
        )
    given = [
        load_scenario(design, each) for each in ([scenarios] if isinstance(scenarios, str | Mapping) else scenarios)
    ]
    if any(scenario.is_null() == for_power for scenario in given):
        raise InputError("scenario: " + ("power needs an effect" if for_power else "type I error needs no effect"))
    return [({}, scenario.model_dump(exclude={"n"})) for scenario in given]  # a fixed design's n follows max_n


def _lattice(design: Design, field: str, between: tuple[float, float] | None) -> list[float]:
    """The round values that the answer may take."""
    if annotation_at(type(design), field.split(".")) is None:
        raise InputError(f"vary: {field}: {unknown_key(type(design), field.split('.'))}")
    own: Any = design
    for name in field.split("."):
        own = getattr(own, name, None)
    if field == "max_n":
        low, high = between or (max(own / 4, 20), min(4 * own, MAX_PATIENTS))
        step: float = 4
    elif not isinstance(own, float):
        raise InputError(f"vary: {field} is neither max_n nor a level or threshold that this design has")
    else:
        usual = (own / 5, min(3 * own, 0.49)) if "alpha" in field else (0.005, 0.49) if own < 0.5 else (0.5, 0.999)
        low, high = between or usual
        step = 10.0 ** math.floor(math.log10(max(high - low, 1e-9) / 100))
    if not 0 <= low < high <= MAX_PATIENTS or high - low < 2 * step:
        raise InputError(f"between: must be a range of values of {field}, low then high; got {low:g} and {high:g}")
    return [round(k * step, 12) for k in range(int(np.ceil(low / step - 1e-9)), int(high / step + 1e-9) + 1)]


def _search(shortfall: Callable[[int], float], last: int) -> int | None:
    """The index that meets the target with least to spare, by false position. None unless just one end meets it."""
    good, bad = sorted((0, last), key=shortfall)
    if shortfall(good) > 0 or shortfall(bad) <= 0:
        return None
    below, above, moved = shortfall(good), shortfall(bad), 0
    while abs(good - bad) > 1:
        guess = round(good + (bad - good) * below / (below - above))
        guess = min(max(guess, min(good, bad) + 1), max(good, bad) - 1)
        if shortfall(guess) <= 0:
            good, below, above, moved = guess, shortfall(guess), above / (1 + (moved < 0)), -1
        else:
            bad, above, below, moved = guess, shortfall(guess), below / (1 + (moved > 0)), 1
        if -0.005 < shortfall(good) <= 0:  # far inside the simulation's noise
            break
    return good
