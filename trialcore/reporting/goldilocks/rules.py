"""A Goldilocks design's rules, as a table and as a diagram."""

import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.goldilocks.spec import Goldilocks, early_looks
from trialcore.display.text import listing
from trialcore.reporting.flow import BAD, GOOD, Step, flow_diagram


def _early_steps(design: Goldilocks) -> list[Step]:
    if not design.early_mortality:
        return []
    condition = f"PP(mortality, now) > {design.early_mortality.success:g}"
    return [Step(condition, "Stop enrolling: success expected on mortality", GOOD)]


def _main_steps(design: Goldilocks) -> list[Step]:
    if not design.looks:
        return []
    short, limits = design.endpoint.short, design.thresholds
    expected = f"PP({short}, now) > {limits.success:g}"
    steps = [
        Step(f"PP({short}, max) < {limits.futility:g}", "Stop for futility", BAD),
        Step(
            f"{expected} and PP(mortality, now) > {limits.mortality_success:g}",
            "Stop enrolling: success expected on both endpoints",
            GOOD,
        ),
    ]
    alone = f"Stop enrolling: success expected on {short} alone"
    if limits.bypass is None:
        return [*steps, Step(expected, alone, GOOD)]
    return [
        *steps,
        Step(f"{expected} and PP(mortality, max) < {limits.bypass:g}", alone, GOOD),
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
