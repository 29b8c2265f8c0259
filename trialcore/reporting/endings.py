"""Where and why simulated trials end, laid out alike for every family."""

from collections.abc import Container, Mapping

import numpy as np
import pandas as pd

from trialcore.designs.base import Design, sizes
from trialcore.display.text import with_error
from trialcore.reporting.markup import Bar, Card
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, mean_of

Crossing = dict[str, dict[str, Estimate | None]]


def cross(rows: dict[str, Array], columns: dict[str, Array]) -> Crossing:
    everyone = {"Total": np.ones_like(next(iter(rows.values())))}
    return {
        row: {column: mean_of(a & b) for column, b in (columns | everyone).items()}
        for row, a in (rows | everyone).items()
    }


def by_reason(run: Run, reasons: Mapping[str, tuple[Array, Container[int]]]) -> Crossing:
    """``reasons`` gives the trials that ended for each, and the sizes at which the rules allow it. Others get None."""
    measures, ends = run.measures(), sizes(run.design)
    table = cross(
        {label: ended for label, (ended, _) in reasons.items()}, {f"{n:,}": measures[f"stop_at.{n}"] for n in ends}
    )
    for label, (_, allowed) in reasons.items():
        table[label] |= {f"{n:,}": None for n in ends if n not in allowed}
    return table


def crossing_table(crossing: Crossing, corner: str = "Reason, by patients") -> pd.DataFrame:
    rows = [[label, *(with_error(cell) if cell else "" for cell in row.values())] for label, row in crossing.items()]
    return pd.DataFrame(rows, columns=[corner, *crossing["Total"]])


def caption(run: Run, scenario: str) -> str:
    return (
        f"The share of {len(run.trials):,} trials that stop at each size ({scenario}). Monte Carlo errors in brackets."
    )


def size_card(design: Design, metrics: Mapping[str, Estimate], *more: Bar) -> Card:
    return {
        "Mean number of patients": [*more, Bar("Total", metrics["mean_n"], design.max_n, 0)],
        "Where the trial stops": [Bar(f"At {n:,}", metrics[f"stop_at.{n}"]) for n in sizes(design)],
    }
