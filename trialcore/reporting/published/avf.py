"""The published figures on alive and ventilator-free days, beside ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_scenario
from trialcore.designs.shared_words import SCORING_NAMES
from trialcore.display.text import with_error
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.published.sources import Check, Reproduced
from trialcore.reporting.scenarios import run_scenarios
from trialcore.reporting.scoring_comparison import scoring_table
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import scored, true_index

_PUBLISHED = ("alive_and_free", "free_days")  # scorings
_TOLERANCE = 0.05


def compare(design: Design, source: Mapping[str, Any]) -> Reproduced:
    tables = Exhibit(design)
    checks = [*_quoted_powers(tables, source), _other_studies(tables, source)]
    about = f"The source is *{source['source']}*. Its mortality and quartiles give the inputs."
    return Reproduced(checks, about, tables, _fit(design, source))


def _quoted_powers(tables: Exhibit, source: Mapping[str, Any]) -> list[Check]:
    scenarios = [{"study": entry["study"], "n": entry["n"], "observed": True} for entry in source["powers"]]
    rows, gaps, reversed_pairs = [], [], 0
    for entry, run in zip(source["powers"], run_scenarios(tables.design, scenarios), strict=True):
        theirs, ours = [entry[name] for name in _PUBLISHED], [run.metrics()[f"reject.{name}"] for name in _PUBLISHED]
        for name, quoted, found in zip(_PUBLISHED, theirs, ours, strict=True):
            rows.append(
                [f"{entry['study']}, {entry['n']} patients", SCORING_NAMES[name], f"{quoted:.2f}", with_error(found)]
            )
            gaps.append(abs(found.estimate - quoted))
        reversed_pairs += (theirs[0] > theirs[1]) != (ours[0] > ours[1])
    table = pd.DataFrame(rows, columns=["Study", "Scoring", "Published", "Here"])
    tables.table(table, f"The quoted powers, for a difference either way. {ERRORS}")
    return [
        Check("The quoted powers, largest", max(gaps), _TOLERANCE),
        Check("Pairs in the other order", reversed_pairs, 0),
    ]


def _other_studies(tables: Exhibit, source: Mapping[str, Any]) -> Check:
    quoted = source["low_power"]
    (least, most), size = quoted["range"], quoted["n"]
    runs = run_scenarios(tables.design, [{"study": name, "n": size, "observed": True} for name in quoted["studies"]])
    highest = max(run.metrics()[f"reject.{name}"].estimate for run in runs for name in _PUBLISHED)
    said = f"For its other studies the paper quotes powers from {least:.0%} to {most:.0%}."
    if highest > most:
        said += " **These inputs do not reproduce that**: some power here is higher."
    tables.say(said).table(
        scoring_table("Study", quoted["studies"], runs, "reject"),
        f"Their power with {size:,} patients, for a difference either way. {ERRORS}",
    )
    return Check("Power in the other studies, above the quoted range", max(highest - most, 0), _TOLERANCE)


def _quantiles(probabilities: Array, levels: list[float]) -> Array:
    """With each whole day spread evenly over its width."""
    cumulative = np.r_[0, np.cumsum(probabilities)] / probabilities.sum()
    return np.interp(levels, cumulative, np.arange(len(cumulative)) - 0.5)


def _fit(design: Design, source: Mapping[str, Any]) -> Exhibit:
    description, quartiles, indices = description_of(design), [], []
    study = description.scoring_study()
    assert study
    for name, keys in study.studies.items():
        scenario = load_scenario(design, keys)
        cells = study.cells(scenario)
        for arm, own, theirs in zip(description.arm_outcomes(scenario), cells, source["quartiles"][name], strict=True):
            survivors = _quantiles(own[design.endpoint.horizon :], [0.25, 0.5, 0.75])
            ours = [*survivors, *_quantiles(scored(own, "free_days"), [0.5, 0.75])]
            quartiles.append([f"{name}: {arm}", *(f"{a:g} / {b:.1f}" for a, b in zip(theirs, ours, strict=True))])
        ours = [true_index(*(scored(own, scoring) for own in cells)) for scoring in _PUBLISHED]
        indices.append([name, *(f"{a:.3f} / {b:.3f}" for a, b in zip(source["indices"][name], ours, strict=True))])
    columns = ["Arm", "Survivors, Q1", "Median", "Q3", "Everyone, median", "Everyone, Q3"]
    exhibit = Exhibit(design).table(
        pd.DataFrame(quartiles, columns=columns), "Quartiles of free days: published / fitted."
    )
    table = pd.DataFrame(indices, columns=["Study", *(SCORING_NAMES[scoring] for scoring in _PUBLISHED)])
    return exhibit.table(table, "The probabilistic index: published / implied by the inputs.")
