"""Live values: what ``{{ name }}`` stands for in an author's text. A name is looked up, and never evaluated."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from trialcore.designs.base import Design, untitled
from trialcore.designs.outline import in_full
from trialcore.designs.schema import value_at
from trialcore.designs.writing import flow
from trialcore.display.text import chance_digits, error_digits, escape, listing, percent, with_error
from trialcore.errors import InputError, suggest
from trialcore.reporting.draft import drafted
from trialcore.stats.estimates import Estimate

BUILT_IN = ("lead", "null")  # scenarios
LIVE_VALUE = re.compile(r"\{\{([^{}]*)\}\}")
_ERROR = "type_one_error"
_FORMS = {"design": ("percent", "plain"), "results": ("error", "whole", "percent")}

Found = dict[str, Any]  # a scenario's results as plain data, so that a build can keep them


def simulated(design: Design, scenario: Mapping[str, Any] | str, as_error: bool) -> Found:
    """Each metric's estimate, error and whether it is a probability. A scenario may be a word of `BUILT_IN`."""
    from trialcore.designs.describing import as_promised, description_of, stress_of
    from trialcore.reporting.scenarios import name_of
    from trialcore.simulation.false_claims import departures, false_claims
    from trialcore.simulation.what_if import run_variant, worst_error

    stress = stress_of(design)
    chosen = stress._asdict()[scenario] if isinstance(scenario, str) else dict(scenario)
    name = name_of(design, chosen) if scenario in (*BUILT_IN, {}) else flow(departures(design, chosen))
    if as_error and not false_claims(design, chosen):
        raise InputError("no claim is false in that scenario, so it has no type I error")
    ignored = as_promised(design) if as_error else {}
    run = run_variant(design, ignored, chosen, None)
    if as_error:
        metrics = {_ERROR: [*worst_error(run).rate(), True]}
    else:
        measures = run.measures()
        metrics = {key: [*value, measures[key].dtype == bool] for key, value in run.metrics().items()}
        power = description_of(design).power_metric(run.scenario)
        if power not in false_claims(design, run.scenario):
            metrics["power"] = metrics[power]
            if power != "success":
                name += f"; power is {power}"
    if ignored:
        name += "; futility ignored"
    return {"scenario": name, "trials": len(run.trials), "metrics": metrics}


class Values:
    """``kept`` may answer from an earlier build: it takes what a result depends on, and the way to make it."""

    def __init__(
        self,
        design: Design,
        quick: bool,
        scenarios: Mapping[str, Mapping[str, Any]],
        kept: Callable[[Any, Callable[[], Found]], Found] = lambda inputs, make: make(),
    ) -> None:
        self._design, self._simulated, self._kept = design, untitled(drafted(design) if quick else design), kept
        self._scenarios: dict[str, Mapping[str, Any] | str] = {**{name: name for name in BUILT_IN}, **scenarios}
        self.quoted: dict[str, list[str]] = {}  # a row for each result that was looked up

    def text(self, expression: str) -> str:
        """As plain text."""
        name, bar, form = (part.strip() for part in expression.replace("\\|", "|").rpartition("|"))
        name, form = (name, form) if bar else (form, "")
        root, _, rest = name.partition(".")
        if root not in _FORMS or not rest:
            raise InputError("a live value is design.FIELD or results.SCENARIO.METRIC; write \\{\\{ for plain braces")
        if form not in ("", *_FORMS[root]):
            raise InputError(f"'{form}' is not a form for {root}; {suggest(form, _FORMS[root])}")
        return _field(value_at(self._design, rest), rest, form) if root == "design" else self._result(rest, form)

    def _result(self, path: str, form: str) -> str:
        name, _, metric = path.partition(".")
        if name not in self._scenarios:
            raise InputError(f"no scenario is called '{name}'; {suggest(name, self._scenarios)}")
        design, scenario, as_error = self._simulated, self._scenarios[name], metric == _ERROR
        found = self._kept([design, scenario, as_error], lambda: simulated(design, scenario, as_error))
        if metric not in found["metrics"]:
            raise InputError(f"{name} has no metric '{metric}'; {suggest(metric, [*found['metrics'], _ERROR])}")
        estimate, se, is_chance = found["metrics"][metric]
        if form == "percent" and not is_chance:
            raise InputError(f"{metric} is not a probability, so it has no percentage")
        scale, unit = (100, "%") if is_chance else (1, "")
        digits = chance_digits(se) if is_chance else 0 if metric.startswith("mean_n") else 1
        if not is_chance and abs(estimate) < 1:
            digits += 2
        self.quoted[path] = [
            f"{name}: {found['scenario']}",
            metric,
            with_error(Estimate(estimate, se), digits + 2 * is_chance),
            f"{found['trials']:,}",
        ]
        digits = 0 if form == "whole" else digits
        shown = round(scale * estimate, digits) + 0.0
        if is_chance and shown in (0, 100) and 0 < estimate < 1:  # never rounded to a certainty
            return f"under {10**-digits:g}%" if shown == 0 else f"over {100 - 10**-digits:g}%"
        fine = digits if is_chance else error_digits(se, digits)
        error = f" (±\N{NO-BREAK SPACE}{scale * se:,.{fine}f})" if form == "error" else ""
        return f"{shown:,.{digits}f}{unit}{error}".replace("-", "−")


def _field(value: Any, path: str, form: str) -> str:
    if value is None:
        raise InputError(f"{path} is not set in this design")
    if isinstance(value, tuple) and not any(isinstance(each, tuple | BaseModel) for each in value):
        return listing(_field(each, path, form) for each in value) or "none"
    if type(value) not in (int, float):
        if form == "percent":
            raise InputError(f"{path} is not a number, so it has no percentage")
        return flow(value) if isinstance(value, dict) else in_full(value)
    if form == "percent":
        return percent(value).replace("-", "−")
    grouped = "" if form == "plain" or path == "simulation.seed" else ","
    return format(Decimal(f"{value:.6g}" if isinstance(value, float) else value), f"{grouped}f").replace("-", "−")


def with_design_values(markdown: str, design: Design) -> str:
    """A standard notebook's text, with each of its live values filled in. They are all fields of the design."""
    values = Values(design, quick=False, scenarios={})
    return LIVE_VALUE.sub(lambda found: escape(values.text(found[1])), markdown)
