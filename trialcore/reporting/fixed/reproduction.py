"""A fixed design's published figures beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.fixed.spec import Fixed, cell_probabilities, observed
from trialcore.display.text import with_error
from trialcore.reporting import published
from trialcore.reporting.page import Page
from trialcore.reporting.ranking import NAMES
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import scored, true_index

PUBLISHED = ("alive_and_free", "free_days")


def quoted_scenarios(source: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [{"study": entry["study"], "n": entry["n"], "observed": True} for entry in source["powers"]]


def powers(source: Mapping[str, Any], runs: Sequence[Run]) -> tuple[pd.DataFrame, list[tuple[str, float, float]]]:
    rows, gaps, reversed_pairs = [], [], 0
    for entry, metrics in zip(source["powers"], map(Run.metrics, runs), strict=True):
        theirs, ours = [entry[name] for name in PUBLISHED], [metrics[f"reject.{name}"] for name in PUBLISHED]
        for name, quoted, found in zip(PUBLISHED, theirs, ours, strict=True):
            rows.append([f"{entry['study']}, {entry['n']} patients", NAMES[name], f"{quoted:.2f}", with_error(found)])
            gaps.append(abs(found.estimate - quoted))
        reversed_pairs += (theirs[0] > theirs[1]) != (ours[0] > ours[1])
    checks = [("The quoted powers, largest", max(gaps), 0.05), ("Pairs in the other order", reversed_pairs, 0)]
    return pd.DataFrame(rows, columns=["Study", "Scoring", "Published", "Here"]), checks


def _quantiles(probabilities: Array, levels: list[float]) -> Array:
    """With each whole day spread evenly over its width."""
    cumulative = np.r_[0, np.cumsum(probabilities)] / probabilities.sum()
    return np.interp(levels, cumulative, np.arange(len(cumulative)) - 0.5)


def fit_table(design: Fixed, source: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for study in design.studies:
        cells = cell_probabilities(design, observed(design, study))
        for name, arm, theirs in zip(
            study.arms.model_dump().values(), cells, source["quartiles"][study.name], strict=True
        ):
            survivors = _quantiles(arm[design.endpoint.horizon :], [0.25, 0.5, 0.75])
            ours = [*survivors, *_quantiles(scored(arm, "free_days"), [0.5, 0.75])]
            rows.append([f"{study.name}: {name}", *(f"{a:g} / {b:.1f}" for a, b in zip(theirs, ours, strict=True))])
    return pd.DataFrame(rows, columns=["Arm", "Survivors, Q1", "Median", "Q3", "Everyone, median", "Everyone, Q3"])


def index_table(design: Fixed, source: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for study in design.studies:
        cells = cell_probabilities(design, observed(design, study))
        ours = [true_index(*(scored(arm, name) for arm in cells)) for name in PUBLISHED]
        rows.append(
            [study.name, *(f"{a:.3f} / {b:.3f}" for a, b in zip(source["indices"][study.name], ours, strict=True))]
        )
    return pd.DataFrame(rows, columns=["Study", *(NAMES[name] for name in PUBLISHED)])


def opening(page: Page) -> None:
    source = published.source_of(page)
    _, checks = powers(source, page.runs(quoted_scenarios(source)))
    low = source["low_power"]
    runs = page.runs({"study": name, "n": low["n"], "observed": True} for name in low["studies"])
    excess = max(run.metrics()[f"reject.{name}"].estimate for run in runs for name in PUBLISHED) - low["range"][1]
    checks.append(("Power in the other studies, above the quoted range", max(excess, 0), checks[0][2]))
    published.open_with(page, checks, "the published study")
    page.say(
        f"""This page compares the report with *{source["source"]}*. Its mortality and quartiles give the inputs. Its
        powers and indices enter no computation."""
    )
    page.table(published.verdicts(checks), "Absolute differences from the published figures.")
