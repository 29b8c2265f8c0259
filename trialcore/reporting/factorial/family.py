"""The factorial family's controls, and its place in shared chapters."""

from typing import Any

from trialcore.analysis.results import Interim
from trialcore.designs.base import MAX_PATIENTS, Design
from trialcore.designs.factorial.spec import Factorial, Scenario, arms, lead, levels, tests
from trialcore.designs.loading import load_design
from trialcore.designs.variants import stress_of
from trialcore.reporting import plots
from trialcore.reporting.factorial.characteristics import model_figure
from trialcore.reporting.factorial.words import scenario_name
from trialcore.reporting.family import Presentation, Slider, leading_controls, multiples_of
from trialcore.reporting.gauges import Gauge, Limit, Path, Standing, recorded
from trialcore.reporting.timeline import steady


def sliders(design: Factorial) -> dict[str, list[Slider]]:
    first, limits = lead(design), design.thresholds
    scenario = [
        *(
            Slider(str(arm), f"Days gained, {name}", first.effects[arm], -2, 6, 0.25, "scenarios.effects.0")
            for arm, name in enumerate(arms(design))
        ),
        Slider("assumptions.mortality", "Mortality with no effect", first.mortality, 0, 0.6, 0.01),
        Slider("assumptions.accrual_per_month", "Patients a month", first.accrual_per_month, 2, 100, 0.5),
    ]
    rules = [
        Slider("max_n", "Maximum size", design.max_n, 100, min(2 * design.max_n, MAX_PATIENTS), 50),
        Slider("alpha.primary", "Alpha of each test", design.alpha.primary, 0.001, 0.05, 0.001),
        Slider("thresholds.success", "Drop a level", limits.success, 0.5, 1, 0.01),
        Slider("thresholds.futility", "Futility", limits.futility, 0, 0.45, 0.01),
        Slider("allocation.floor", "Allocation floor", design.allocation.floor, 0, 0.2, 0.01),
    ]
    return {"Scenario": scenario, "Rules": rules}


def moved(design: Factorial, values: dict[str, Any]) -> Design:
    values["scenarios.effects"] = [[values.pop(str(arm)) for arm in range(4)], *design.scenarios.effects[1:]]
    values["looks"] = [n for n in design.looks if n < values["max_n"]]
    return load_design(design, values)


def _claim(design: Factorial) -> str:
    return "showing that " + tests(design)[stress_of(design).power].replace(" > ", " is better than ", 1)


def _standing(design: Factorial, result: Interim) -> Standing:
    limits = design.thresholds
    rules = {
        "now": ("with those enrolled", "Drop the other level", plots.BENEFIT, ">", limits.success),
        "max": ("at the maximum size", "Futility, only if every level is below", plots.FUTILITY, "<", limits.futility),
    }
    gauges = [
        Gauge(
            f"Chance of winning {when}",
            [Path(name, plots.level(k), recorded(result, f"{kind}.{name}")) for k, name in enumerate(levels(design))],
            [Limit(reason, style, side, dict.fromkeys(design.looks, value))],
        )
        for kind, (when, reason, style, side, value) in rules.items()
    ]
    return Standing(gauges, gauges)


PRESENTATION = Presentation[Factorial, Scenario](
    lambda design, scenario: scenario_name(design, scenario) + " days" * (not scenario.is_null()),
    lambda design: {"First listed": leading_controls(sliders, moved)},
    lambda design: multiples_of(design, {"effects": lead(design).effects}),
    _claim,
    lambda design: steady(design, design._accrual(), design.endpoint.horizon, looks_wait=True),
    _standing,
    parts={"model": model_figure},
)
