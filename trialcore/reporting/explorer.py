"""The scenario explorer of the static book: sliders over precomputed results, with no kernel."""

import html
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_design
from trialcore.designs.scenario_sets import Grid
from trialcore.designs.shared_words import SCORING_NAMES
from trialcore.display.text import escape
from trialcore.reporting.exhibit import Exhibit, OnScreen
from trialcore.reporting.markup import Bar, Card, card_html
from trialcore.reporting.scenarios import run_scenario, run_scenarios, trials_for_a_curve
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import is_possible

_SIZES = (0.5, 0.75, 1.25)  # times the design's own
_MOST_TRIALS = 2000


def runs_of(design: Design, grid: Grid, trials: int | None) -> list[Run]:
    """A scenario that the report simulates anyway keeps all its trials."""
    reported = set(description_of(design).scenarios())
    fewer = trials or min(grid.most_trials or design.simulation.trials, design.simulation.trials)
    return [run_scenario(design, each, trials if each in reported else fewer) for each in grid.scenarios]


def _at_other_sizes(design: Design, runs: Sequence[Run]) -> dict[int, Sequence[Run]]:
    """From fewer trials, since no conclusion rests on them. A size that the design cannot take is left out."""
    description, found = description_of(design), {design.max_n: runs}
    trials = min(trials_for_a_curve(design, chunks=2), _MOST_TRIALS)
    scenarios = [description.scenario_keys(run.scenario) for run in runs]
    for size in {4 * round(times * design.max_n / 4) for times in _SIZES} - {design.max_n}:
        if is_possible(design, description.resized(size), scenarios[0]):
            found[size] = run_scenarios(load_design(design, description.resized(size)), scenarios, trials)
    return dict(sorted(found.items()))


def _card(run: Run) -> Card:
    description, metrics, most = description_of(run.design), run.metrics(), run.design.max_n
    layout, results = description.layout, description.result_labels()
    if description.scoring_study():
        return {
            f"Probability of finding {label.lower()}": [
                Bar(name, metrics[f"{metric}.{scoring}"]) for scoring, name in SCORING_NAMES.items()
            ]
            for metric, label in results.items()
        }
    by_arm = layout.arms if len(layout.arms) > 2 or layout.adapts_allocation else []
    chances = [Bar(label, metrics[metric]) for metric, label in results.items()]
    chances += [Bar(f"{arm} wins", metrics[f"wins.{arm}"]) for arm in by_arm if f"wins.{arm}" in metrics]
    patients = [Bar(arm, metrics[f"mean_n.{arm}"], most, 0) for arm in by_arm]
    card = {
        "Probability of each result": chances,
        "Mean number of patients": [*patients, Bar("Total", metrics["mean_n"], most, 0)],
    }
    if layout.looks:
        card["Where the trial stops"] = [Bar(f"At {size:,}", metrics[f"stop_at.{size}"]) for size in layout.sizes]
    return card


def explorer(design: Design, trials: int | None) -> Exhibit:
    """A slider for each setting of the design's grid, and one for the size. The looks keep their share of that."""
    exhibit, grid = Exhibit(design), description_of(design).grid()
    if not grid.scenarios:
        return exhibit
    by_size = _at_other_sizes(design, runs_of(design, grid, trials))
    cards = [card_html(_card(run), len(run.trials)) for runs in zip(*by_size.values(), strict=True) for run in runs]
    sliders = {**grid.axes, "Most patients": [f"{size:,}" for size in by_size]}
    start = grid.start * len(by_size) + list(by_size).index(design.max_n)
    positions = map(int, np.unravel_index(start, [len(labels) for labels in sliders.values()]))
    controls = [
        f'<label><span>{escape(name)}</span><input type="range" autocomplete="off" min="0" max="{len(labels) - 1}" '
        f'value="{at}" data-labels="{html.escape(json.dumps(list(labels)))}">'
        f"<output>{escape(labels[at])}</output></label>"
        for (name, labels), at in zip(sliders.items(), positions, strict=True)
    ]
    templates = "".join(f"<template>{card}</template>" for card in cards)
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    exhibit.say("## Explore the scenarios", "Move a slider to see another scenario or size.", kind="screen")
    exhibit.items.append(
        OnScreen(
            f'<scenario-explorer>{"".join(controls)}<div class="shown" aria-live="polite">{cards[start]}</div>'
            f"{templates}</scenario-explorer><script>{script}</script>"
        )
    )
    return exhibit
