"""Finding the value of one field at which a design meets a target."""

import math
import os
import warnings
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import MAX_PATIENTS, MAX_TRIALS, Design
from trialcore.designs.describing import as_promised, description_of, stress_of
from trialcore.designs.loading import DesignSource, Overrides, load_design, load_scenario
from trialcore.designs.schema import annotation_at, unknown_key, value_at
from trialcore.designs.variants import Stress
from trialcore.designs.writing import flow, save_design
from trialcore.display import charts
from trialcore.display.tables import Shown, Table
from trialcore.display.text import with_error
from trialcore.errors import InputError, check_whole
from trialcore.files import refuse_existing
from trialcore.simulation import cluster, cores, search
from trialcore.simulation.false_claims import departures, excess_under_effects, false_claims, level_of
from trialcore.simulation.what_if import as_typed, fresh_seed, is_possible, partial_nulls, run_variant
from trialcore.stats.estimates import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_USUAL_TWO_SIDED = (0.01, 0.05, 0.1, 0.2)
_THRESHOLD_SLOPE = -0.005  # roughly, of an error's normal quantile along `_near_one`


@dataclass(frozen=True)
class Calibration(Shown):
    """What `calibrate` found.

    Attributes
    ----------
    field, value, design
        The field that was varied, its calibrated value, and the design with that value.
    measure, target
        "type I error" or "power", and what it had to be. A type I error is one-sided.
    found, confirmed
        Its worst value over the scenarios: in the search, and on fresh seeds. Each has ``estimate`` and ``se``.
    tried
        Every value tried, with what it gave.
    scenarios
        Where the target had to hold, by the keys that differ from the design's assumptions.
    notes
        What was warned of.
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
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore calibrate --json`` prints."""
        results = {"found": self.found._asdict(), "confirmed": self.confirmed._asdict()}
        tried = [{"value": value, **result._asdict()} for value, result in self.tried.items()]
        return {
            "field": self.field,
            "value": self.value,
            "measure": self.measure,
            "sides": None if self.measure == "power" else 1,
            "target": self.target,
            **results,
            "tried": tried,
            "scenarios": list(self.scenarios),
            "notes": list(self.notes),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each value tried, with its ``estimate`` and ``se``."""
        import pandas as pd

        return pd.DataFrame([(x, *found) for x, found in self.tried.items()], columns=[self.field, *Estimate._fields])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The values tried, with the target dotted."""
        points = [(value, charts.two_errors(found)) for value, found in self.tried.items()]
        return charts.curves(ax, {"": points}, (self.field, f"Worst {self.measure}; {charts.ERROR_BARS}"), self.target)

    def _measured(self) -> str:
        return self.measure if self.measure == "power" else f"one-sided {self.measure}"

    def _sides(self) -> str:
        stress = stress_of(self.design)
        return " (two-sided)" if self.field == stress.alpha_field and stress.alpha_sides == 2 else ""

    def _target(self) -> str:
        if self.measure == "power" or stress_of(self.design).alpha_sides == 1:
            return f"{self.target:g}"
        return f"{self.target:g} (half of a two-sided {2 * self.target:g})"

    def _tables(self) -> list[Table]:
        row = [f"{self.value:.10g}", self._target(), with_error(self.found, 4), with_error(self.confirmed, 4)]
        caption = f"Calibrated for {self._measured()}. Monte Carlo errors in brackets."
        return [Table(caption, [self.field + self._sides(), "Target", "In the search", "On fresh seeds"], [row])]

    def _remarks(self) -> Sequence[str]:
        if not self.scenarios:
            return list(self.notes)
        return [f"It is the worst over: {'; '.join(map(flow, self.scenarios))}.", *self.notes]

    def __str__(self) -> str:
        found, confirmed = (f"{value:.4f} (Monte Carlo error {se:.4f})" for value, se in (self.found, self.confirmed))
        lines = (
            f"{self.field}: {self.value:.10g}{self._sides()}",
            f"{self._measured()}, target {self._target()}: {found}",
        )
        return "\n".join([*lines, f"on fresh seeds: {confirmed}", *(f"scenario: {flow(s)}" for s in self.scenarios)])


def calibrate(
    design: DesignSource,
    output: str | os.PathLike[str] | None = None,
    *,
    vary: str | None = None,
    type_one: float | None = None,
    sides: int | None = None,
    power: float | None = None,
    scenarios: Sequence[Mapping[str, Any] | str] | None = None,
    between: tuple[float, float] | None = None,
    trials: int | None = None,
    workers: int | None = None,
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
        The field. By default the level of the test concerned or, with ``power``, ``max_n``; looks keep their share.
        Under ``posterior`` it is the threshold for superiority, and one for inferiority that mirrors it moves too.
    type_one, power
        The target; by default the design's own for type I error.
    sides
        1 if ``type_one`` is the chance of a false benefit alone, and 2 if it is of both directions together. A
        two-sided design needs it, unless ``type_one`` is plainly its own one-sided target, such as 0.025.
    scenarios
        Where it must hold. With ``power``, by default the leading scenario. For type I error, each claim that is false
        in a scenario counts; the default is no effect, or the margin, at three values of the control's mortality or
        other chief assumption, and any partial effects under which the varied level guards a false claim.
    between
        The range to search.
    trials
        For each scenario and value; by default the design's number.
    workers
        Threads; by default, one for each core. The results do not depend on it.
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
    check_whole("sides", sides, 1, 2)
    target /= _sides_meant(stress, type_one, sides)
    check_whole("trials", trials, 100, MAX_TRIALS)
    if output is not None:
        refuse_existing(Path(output))
    given = _given(loaded, scenarios, for_power)
    field = vary or ("max_n" if for_power else _level_for(loaded, given))
    values = _lattice(loaded, field, between)
    cases: list[tuple[dict[str, Any], dict[str, Any]]] = [({}, scenario) for scenario in given]
    cases = cases or ([({}, stress.lead)] if for_power else _nulls(loaded, field))
    notes = list(description_of(loaded).cautions())
    if type_one is not None and sides is None and stress.directional:
        notes = _sides_note(target, stress.target) + notes
    for note in notes:  # before the wait
        warnings.warn(note, stacklevel=2)

    def with_value(value: float) -> Design:
        return load_design(loaded, description_of(loaded).varied(field, value))

    if between is None:
        values = _possible_part(
            values,
            value_at(loaded, field),
            lambda value: is_possible(loaded, description_of(loaded).varied(field, value), cases[0][1]),
        )

    def results(candidate: Design) -> list[Estimate]:
        ignoring = {} if for_power else as_promised(candidate)
        found = []
        for fields, scenario in cases:
            count = trials or (None if for_power else candidate.simulation.null_trials)
            run = run_variant(candidate, ignoring | fields, scenario, count, progress)
            names, metrics = [stress.power] if for_power else false_claims(run.design, run.scenario), run.metrics()
            found += [metrics[name] for name in names]
        return found

    tried: dict[float, Estimate] = {}

    @cache
    def shortfall(index: int) -> float:
        """On the normal scale, where it is nearly linear. A standard error is kept in hand against a lucky seed."""
        worst = tried[values[index]] = max(results(with_value(values[index])), key=lambda each: sign * each.estimate)
        return float(sign * (ndtri(np.clip(worst.estimate + sign * worst.se, 1e-9, 1 - 1e-9)) - ndtri(target)))

    with cores.using(workers), cluster.using(scheduler):
        last = len(values) - 1
        start = min(bisect_left(values, value_at(loaded, field)), last)
        if _is_threshold(loaded, field) and not for_power:
            index = search.by_slope(shortfall, start, _THRESHOLD_SLOPE, last)
        elif "alpha" in field and not for_power and start > 1:  # the error is nearly in proportion to it
            se = math.sqrt(target * (1 - target) / (trials or loaded.simulation.null_trials))
            slope, noise = ndtri(values[start]) - ndtri(values[start - 1]), ndtri(target + se) - ndtri(target)
            index = search.by_slope(shortfall, start, slope, last, noise)
        else:
            index = search.by_false_position(shortfall, 0, last)
    if index is None:
        ends = " and ".join(f"{tried[x].estimate:.4f} at {x:g}" for x in (values[0], values[-1]))
        verdict = "cannot be reached in this range" if shortfall(0) > 0 else "is met all over this range, so widen it"
        if shortfall(0) > 0 and any(sign * (each.estimate - target) <= 0 for each in tried.values()):
            verdict = "is not reached with a Monte Carlo error to spare, so use more trials or widen the range"
        raise InputError(f"{field}: a {measure} of {target:g} {verdict} (--between); it is {ends}")
    value, answer = values[index], with_value(values[index])
    with cores.using(workers), cluster.using(scheduler):
        fresh = results(load_design(answer, fresh_seed(loaded)))
    confirmed = max(fresh, key=lambda each: sign * each.estimate)
    if sign * (confirmed.estimate - target) > -ndtri(0.025 / len(fresh)) * confirmed.se:
        raise InputError(
            f"{field}: {value:g} gave a {measure} of {confirmed.estimate:.4f} on fresh seeds; use more trials"
        )
    unchecked = [each for each in partial_nulls(answer) if ({}, each) not in cases and not for_power]
    with cores.using(workers), cluster.using(scheduler):
        others = excess_under_effects(
            [run_variant(answer, as_promised(answer), each, trials, progress) for each in unchecked],
            "the calibrated design",
        )
    if following := [
        f"{key}={x}" for key, x in description_of(loaded).varied(field, value).items() if key.startswith("arms.")
    ]:
        others.append(f"The arms keep their share of the size: {', '.join(following)}.")
    for note in others:
        warnings.warn(note, stacklevel=2)
    where = tuple(fields | departures(loaded, scenario) for fields, scenario in cases)
    ordered = dict(sorted(tried.items()))
    result = Calibration(
        field, value, answer, measure, target, tried[value], confirmed, ordered, where, (*notes, *others)
    )
    if output is not None:
        save_design(answer, Path(output), f"Calibrated by simulation.\n{result}")
    return result


def _sides_meant(stress: Stress, type_one: float | None, sides: int | None) -> int:
    """Of the type I error that was asked for. A wrong guess would double it, or halve it."""
    if type_one is None:
        if sides is not None:
            raise InputError("sides: says what --type-one means, so give it only with --type-one")
        return 1
    if sides == 2 and not stress.directional:
        raise InputError("sides: with no control, the type I error is a false win for any arm; leave out --sides")
    if sides is not None:
        return sides
    plainly_one_sided = math.isclose(type_one, stress.target) and type_one not in _USUAL_TWO_SIDED
    if stress.alpha_sides == 1 or plainly_one_sided:
        return 1
    raise InputError(
        f"sides: this design's test is two-sided, so a type I error of {type_one:g} could mean either. Give --sides 2 "
        f"for {type_one:g} in both directions together ({type_one / 2:g} each), or --sides 1 for {type_one:g} in the "
        "direction of benefit alone"
    )


def _sides_note(target: float, own: float) -> list[str]:
    """For a one-sided design, if the value looks like a two-sided one."""
    if target <= 1.5 * own and not target >= 0.05 > own:
        return []
    return [
        f"The type I error asked for, {target:g}, is one-sided: it matches a two-sided {2 * target:g}, and this "
        f"design's own one-sided target is {own:g}. For a two-sided {target:g}, add --sides 2."
    ]


def _given(design: Design, scenarios: Sequence[Any] | None, for_power: bool) -> list[dict[str, Any]]:
    listed = [scenarios] if scenarios and isinstance(scenarios, str | Mapping) else scenarios or ()
    given = [load_scenario(design, each) for each in listed]
    if for_power and any(each.is_null() for each in given or [load_scenario(design, stress_of(design).lead)]):
        raise InputError("scenario: power needs an effect, in the direction that the design counts as better")
    if not for_power and not all(false_claims(design, scenario) for scenario in given):
        raise InputError("scenario: type I error needs no effect, at least on what one of the design's tests claims")
    typed = [as_typed(design, each) for each in listed]
    return [{key: value for key, value in each.items() if key != "n"} for each in typed]  # n follows max_n


def _levels(design: Design, scenario: Mapping[str, Any]) -> set[str]:
    return {level_of(design, metric) for metric in false_claims(design, scenario)}


def _level_for(design: Design, scenarios: Sequence[Mapping[str, Any]]) -> str:
    levels = sorted(set().union(*(_levels(design, each) for each in scenarios))) or [stress_of(design).alpha_field]
    if len(levels) > 1:
        raise InputError(f"vary: these scenarios test both {' and '.join(levels)}; calibrate one at a time")
    return levels[0]


def _nulls(design: Design, field: str) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """No effect at all says nothing of a level whose test comes only after another has succeeded."""
    stress = stress_of(design)
    partial: list[Any] = [({}, each) for each in partial_nulls(design) if field in _levels(design, each)]
    if partial and field != stress.alpha_field:
        return partial
    unsure = [(fields, stress.null | scenario) for _, fields, scenario in next(iter(stress.nuisance.values()))]
    return [case for case in unsure if is_possible(design, *case)] + partial


def _lattice(design: Design, field: str, between: tuple[float, float] | None) -> list[float]:
    """The round values that the answer may take."""
    if annotation_at(type(design), field.split(".")) is None:
        raise InputError(f"vary: {field}: {unknown_key(type(design), field.split('.'))}")
    own: Any = None
    with suppress(InputError):
        own = value_at(design, field)
    if isinstance(own, float) and _is_threshold(design, field):
        return _near_one(field, between)
    if field in ("max_n", "max_events") and own:
        low, high = between or (max(own / 4, 20), min(4 * own, MAX_PATIENTS))
        step: float = 4 if field == "max_n" else 1
    elif not isinstance(own, float):
        raise InputError(f"vary: {field} is neither max_n nor a level or threshold that this design has")
    else:
        usual = (own / 5, min(3 * own, 0.49)) if "alpha" in field else (0.005, 0.49) if own < 0.5 else (0.5, 0.999)
        low, high = between or usual
        step = 10.0 ** math.floor(math.log10(max(high - low, 1e-9) / 100))
    if not 0 <= low < high <= MAX_PATIENTS or high - low < 2 * step:
        raise InputError(f"between: must be a range of values of {field}, low then high; got {low:g} and {high:g}")
    return [round(k * step, 12) for k in range(int(np.ceil(low / step - 1e-9)), int(high / step + 1e-9) + 1)]


def _is_threshold(design: Design, field: str) -> bool:
    stress = stress_of(design)
    return stress.threshold and field.startswith(stress.alpha_field.rstrip(".0123456789"))


def _near_one(field: str, between: tuple[float, float] | None) -> list[float]:
    """Thresholds whose distances from 1 are about 1% apart, so that the error is nearly linear along them."""
    low, high = between or (0.5, 0.99999)
    if not 0.5 <= low < high < 1:
        raise InputError(f"between: must be a range of values of {field} from 0.5 to under 1; got {low:g} and {high:g}")
    tails = np.geomspace(1 - low, 1 - high, 2 + int(100 * math.log((1 - low) / (1 - high))))
    return sorted({round(1 - float(f"{tail:.3g}"), 12) for tail in tails})


def _possible_part(values: list[float], own: float, possible: Callable[[float], bool]) -> list[float]:
    """The run of values about the design's own that make a design, as a small size may leave a look no outcome."""
    start = min(bisect_left(values, own), len(values) - 1)
    first = 0 if possible(values[0]) else bisect_left(values, True, 0, start, key=possible)
    last = len(values) if possible(values[-1]) else bisect_left(values, True, start, key=lambda x: not possible(x))
    return values[first:last] if last - first > 1 else values
