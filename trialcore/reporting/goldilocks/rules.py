"""A Goldilocks design's rules, as a table, as a diagram, and against a real trial."""

import pandas as pd
from matplotlib.figure import Figure

from trialcore.analysis.results import Interim
from trialcore.designs.goldilocks.spec import Goldilocks, early_looks
from trialcore.display.charts import ARMS, BENEFIT, FUTILITY
from trialcore.display.text import listing
from trialcore.reporting.flow import Step, flow_diagram
from trialcore.reporting.gauges import Gauge, Limit, Path, Standing, recorded


def _early_steps(design: Goldilocks) -> list[Step]:
    if not design.early_mortality:
        return []
    condition = f"PP(mortality, now) > {design.early_mortality.success:g}"
    return [Step(condition, "Stop enrolling: success expected on mortality", BENEFIT)]


def _main_steps(design: Goldilocks) -> list[Step]:
    if not design.looks:
        return []
    short, limits = design.endpoint.short, design.thresholds
    expected = f"PP({short}, now) > {limits.success:g}"
    steps = [
        Step(f"PP({short}, max) < {limits.futility:g}", "Stop for futility", FUTILITY),
        Step(
            f"{expected} and PP(mortality, now) > {limits.mortality_success:g}",
            "Stop enrolling: success expected on both endpoints",
            BENEFIT,
        ),
    ]
    alone = f"Stop enrolling: success expected on {short} alone"
    if limits.bypass is None:
        return [*steps, Step(expected, alone, BENEFIT)]
    return [
        *steps,
        Step(f"{expected} and PP(mortality, max) < {limits.bypass:g}", alone, BENEFIT),
        Step(expected, "Bypass: keep enrolling, for the sake of mortality"),
    ]


def _stages(design: Goldilocks) -> list[tuple[str, list[Step]]]:
    stages = [(listing(early_looks(design)), _early_steps(design)), (listing(design.looks), _main_steps(design))]
    return [(looks, steps) for looks, steps in stages if steps]


def rule_table(design: Goldilocks) -> pd.DataFrame:
    rows = [
        ["" if index else looks, step.text, step.then]
        for looks, steps in _stages(design)
        for index, step in enumerate([*steps, Step("Otherwise", "Continue")])
    ]
    return pd.DataFrame(rows, columns=["Patients randomized", "Condition", "Decision"])


def rule_diagram(design: Goldilocks) -> Figure:
    ladder = []
    for looks, steps in _stages(design):
        ladder += [Step(f"Look at {looks} patients, each in turn"), *(s._replace(text=f"{s.text}?") for s in steps)]
    end = f"Enrol to the next look or, after the last, to {design.max_n:,}; follow everyone up; final analysis"
    return flow_diagram([*ladder, Step(end)])


def standing(design: Goldilocks, result: Interim) -> Standing:
    short, limits, early = design.endpoint.short, design.thresholds, design.early_mortality

    def main(value: float | None) -> dict[int, float | None]:
        return dict.fromkeys(design.looks, value)

    deaths = (dict.fromkeys(early.looks, early.success) if early else {}) | main(limits.mortality_success)
    rules = {
        "primary_now": (f"{short} with those enrolled", Limit("Success expected", BENEFIT, ">", main(limits.success))),
        "primary_max": (f"{short} at the maximum size", Limit("Futility", FUTILITY, "<", main(limits.futility))),
        "mortality_now": ("mortality with those enrolled", Limit("Success expected", BENEFIT, ">", deaths)),
        "mortality_max": (
            "mortality at the maximum size",
            Limit("Too low for a bypass", ARMS[0], "<", main(limits.bypass)),
        ),
    }
    gauges = [
        Gauge(f"Chance of success on {what}", [Path("", ARMS[1], recorded(result, key))], [limit])
        for key, (what, limit) in rules.items()
        if any(value is not None for value in limit.values.values())
    ]
    return Standing(gauges, gauges)
