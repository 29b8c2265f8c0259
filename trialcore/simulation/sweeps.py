"""`sweep`: the same simulated patients under every combination of some fields' values."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from trialcore.designs.base import MAX_SCENARIOS, MAX_TRIALS, Design
from trialcore.designs.describing import as_promised, description_of, stress_of
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import DesignSource, Overrides, load_design, load_scenario
from trialcore.designs.schema import annotation_at, holds_list, unknown_key, value_at
from trialcore.designs.writing import flow
from trialcore.designs.yaml_text import parse
from trialcore.display import charts
from trialcore.display.tables import Shown, Table
from trialcore.errors import InputError, check_whole
from trialcore.sections import Changes
from trialcore.simulation import cluster, cores
from trialcore.simulation.false_claims import excess_under_effects
from trialcore.simulation.results import Simulation, as_list, headline_table
from trialcore.simulation.run import run_cases
from trialcore.simulation.what_if import as_typed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Sweep(Shown):
    """What `sweep` found. It shows as a table.

    Attributes
    ----------
    settings, results
        For each combination and scenario in turn: the varied fields' values, and a `Simulation`.
    notes
        What a reader should know, such as that the looks moved with the size.
    """

    settings: list[dict[str, Any]]
    results: list[Simulation]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore sweep --json`` prints."""
        rows = [{"fields": own, **each.to_dict()} for own, each in zip(self.settings, self.results, strict=True)]
        return {"results": rows, "notes": list(self.notes)}

    def to_frame(self) -> "pd.DataFrame":
        """A column for each varied field, and then as for `Simulations`. A field with a metric's name gets design."""
        import pandas as pd

        rows = []
        for own, result in zip(self.settings, self.results, strict=True):
            row = result._row()
            rows.append({f"design.{name}" if name in row else name: value for name, value in own.items()} | row)
        return pd.DataFrame(rows)

    def plot(self, metric: str = "success", ax: "Axes | None" = None) -> "Axes":
        """One metric against the first field, with a line for each scenario and each value of the other fields."""
        first, *others = self.settings[0]
        numeric = all(type(own[first]) in (int, float) for own in self.settings)
        scenarios = sum(own == self.settings[0] for own in self.settings)
        # A varied field can change the leading scenario, whose line must still be one line.
        names = [{result._name() for result in self.results[at::scenarios]} for at in range(scenarios)]
        lines: dict[str, list[tuple[float | str, charts.Span]]] = {}
        for index, (own, result) in enumerate(zip(self.settings, self.results, strict=True)):
            scenario = (
                result._name() if len(names[index % scenarios]) == 1 else f"scenario {index % scenarios + 1}, as varied"
            )
            line = lines.setdefault("; ".join([scenario, *(f"{name} {flow(own[name])}" for name in others)]), [])
            line.append((own[first] if numeric else flow(own[first]), charts.two_errors(result._metric(metric))))
        ordered = {name: sorted(line) if numeric else line for name, line in lines.items()}
        return charts.curves(ax, ordered, (first, f"{metric}; {charts.ERROR_BARS}"))

    def _tables(self) -> list[Table]:
        leading = [{name: flow(value) for name, value in own.items()} for own in self.settings]
        return [headline_table(leading, self.results)]

    def _remarks(self) -> Sequence[str]:
        return self.notes

    def __str__(self) -> str:
        ((caption, header, rows),) = self._tables()
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
        return "\n".join([*lines, caption, *self.notes])


def sweep(
    design: DesignSource,
    vary: Mapping[str, Iterable[Any]] | Sequence[str],
    scenarios: Sequence[Mapping[str, Any] | str] | None = None,
    *,
    trials: int | None = None,
    move_looks: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = (),
    progress: bool = True,
) -> Sweep:
    """Simulate every combination of some fields' values. Within a scenario, all meet the same simulated patients.

    Parameters
    ----------
    design, overrides
        As for `load_design`.
    vary
        Each field's values, as ``{"max_n": [600, 900]}`` or ``["max_n=600,900"]``.
    scenarios
        As for `simulate`. By default, no effect (or the margin) and the leading scenario.
    move_looks
        Whether the looks keep their share of a varied ``max_n``. Otherwise they stay where they are, unless a size is
        too small for that; they then keep their share at every size, and a note says so.
    trials, workers, scheduler, progress
        As for `simulate`.
    """
    check_whole("trials", trials, 1, MAX_TRIALS)
    loaded, listed = load_design(design, overrides), as_list(scenarios)
    values = _values(loaded, vary)
    if (count := math.prod(map(len, values.values())) * (2 if listed is None else len(listed))) > MAX_SCENARIOS:
        raise InputError(f"vary: at most {MAX_SCENARIOS} combinations and scenarios at a time; got {count:,}")
    if not count:
        raise InputError("scenarios: give at least one")
    combinations = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    moving = "max_n" in values and "looks" not in values and bool(layout_of(loaded).looks)
    if move_looks and not moving:
        raise InputError("move_looks: is for a design with looks, when max_n is varied and the looks are not")
    notes = []
    if moving:
        moving = move_looks or min(map(_size, values["max_n"])) <= layout_of(loaded).looks[-1]
        stay = f"The looks stay at {flow(layout_of(loaded).looks)}; move_looks makes them keep their share of max_n."
        notes.append("The looks keep their share of max_n." if moving else stay)
    lead_name = stress_of(loaded).lead_name
    names = [lead_name, *(as_typed(loaded, each).get("name") for each in listed or ())]
    designs = [_variant(loaded, fields, moving, names) for fields in combinations]
    cases = [
        (each, load_scenario(each, scenario))
        for each in designs
        for scenario in (_usual_scenarios(each, lead_name) if listed is None else listed)
    ]
    with cores.using(workers), cluster.using(scheduler):
        width = len(cases) // len(designs)
        runs = run_cases(cases, trials, progress=progress, streams=[each for _, each in cases[:width]] * len(designs))
    results = list(map(Simulation._of, runs))
    if any(scenario.gains() != cases[index % width][1].gains() for index, (_, scenario) in enumerate(cases)):
        notes.append("Each effect meets the first one's patients, so `simulate` agrees only within Monte Carlo error.")
    if len(designs) > 1:
        notes += _notes_on_no_change([results[at::width] for at in range(width)], values)
    if any(as_promised(run.design) and run.scenario.is_null() for run in runs):
        notes.append(
            "The non-binding futility rule is obeyed here. A board that overrules it has a higher type I error."
        )
    for each in designs:
        for caution in (
            *description_of(each).cautions(),
            *excess_under_effects([run for run in runs if run.design is each]),
        ):
            warnings.warn(caution, stacklevel=2)
    settings = [{name: _plain(value_at(run.design, name)) for name in values} for run in runs]
    return Sweep(settings, results, tuple(notes))


def _usual_scenarios(design: Design, lead_name: str | None) -> list[Changes]:
    """The null, and the scenario that led before any field was varied, even if it now has no benefit."""
    stress = stress_of(design)
    return [stress.null, {"name": lead_name} if lead_name in description_of(design).named_scenarios() else stress.lead]


def _notes_on_no_change(by_scenario: Sequence[Sequence[Simulation]], fields: Iterable[str]) -> list[str]:
    unchanged = [first for first, *others in by_scenario if all(each.metrics == first.metrics for each in others)]
    if len(unchanged) == len(by_scenario):
        return ["These values changed no result. A scenario that is given overrides the design's own effects."]
    if not any(field.startswith("assumptions.") for field in fields):
        return []
    return [
        f"These values changed no result in the scenario “{each._name()}”. What a scenario states overrides the "
        "design's assumptions."
        for each in unchanged
    ]


def _values(design: Design, vary: Mapping[str, Iterable[Any]] | Sequence[str]) -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {}
    for item in [vary] if isinstance(vary, str) else vary:
        name, _, text = (part.strip() for part in item.partition("="))
        if (annotation := annotation_at(type(design), name.split("."))) is None:
            raise InputError(f"vary: {name}: {unknown_key(type(design), name.split('.'))}")
        if isinstance(vary, Mapping):
            given = vary[item]
        else:
            given = parse(f"[{text}]", f"vary: {name}")
            if len(given) == 1 and isinstance(given[0], list) and not holds_list(annotation):
                given = given[0]
        listed = [] if isinstance(given, str | Mapping) or not isinstance(given, Iterable) else list(map(_plain, given))
        if not listed or name in values:
            raise InputError(f"vary: {name}: give it once, with a list of values such as max_n=600,900")
        if len(set(map(str, listed))) < len(listed):
            raise InputError(f"vary: {name}: a value is repeated")
        values[name] = listed
    if not values:
        raise InputError("vary: name a field and its values, such as max_n=600,900")
    return values


def _plain(value: Any) -> Any:
    """As JSON has it, whether it came from NumPy or from a design."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _size(value: Any) -> int:
    try:
        return int(float(value))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"vary: max_n: must be a whole number; got {value!r}") from None


def _following_controls(design: Design, fields: Changes, names: Collection[str | None]) -> Changes:
    """For these named scenarios: a list that restates a varied assumption moves with it, and keeps its effect."""
    endpoint, changes = layout_of(design).own_endpoint, {}
    for key, listed in endpoint.RESTATED.items() if endpoint else ():
        if f"assumptions.{key}" not in fields:
            continue
        for index, (name, scenario) in enumerate(description_of(design).named_scenarios().items()):
            if name in names and getattr(scenario, listed):
                moved = load_scenario(design, {"name": name, key: fields[f"assumptions.{key}"]})
                changes[f"scenarios.{index}.{listed}"] = _plain(getattr(moved, listed))
    return changes


def _variant(design: Design, fields: Changes, moving: bool, names: Collection[str | None]) -> Design:
    following = description_of(design).resized(_size(fields["max_n"])) if moving else {}
    try:
        if isinstance(looks := fields.get("looks"), list) and all(str(n).isdecimal() for n in looks):
            following = description_of(design).with_looks(list(map(int, looks)))
        return load_design(design, following | _following_controls(design, fields, names) | fields)
    except InputError as error:
        where = ", ".join(f"{name}={value}" for name, value in fields.items())
        raise InputError(f"vary: with {where}: {error}") from None
