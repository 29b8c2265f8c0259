"""The scenario explorer of the static book: sliders over precomputed results, with no kernel."""

import html
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from trialcore.designs.loading import load_design
from trialcore.display.text import escape
from trialcore.reporting.markup import Card, card_html
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run, order_for
from trialcore.simulation.what_if import is_possible

_SIZES = (0.5, 0.75, 1.25)  # times the design's own
_MOST_TRIALS = 2000


def _at_other_sizes(page: Page, runs: Sequence[Run]) -> dict[int, Sequence[Run]]:
    """From fewer trials, since no conclusion rests on them. A size that the design cannot take is left out."""
    design, found = page.design, {page.design.max_n: runs}
    trials = min(design.simulation.trials, 2 * order_for(design, runs[0].scenario).job.chunk, _MOST_TRIALS)
    scenarios = [run.scenario.model_dump(exclude={"n"}) for run in runs]  # a fixed design's n follows max_n
    for n in {4 * round(times * design.max_n / 4) for times in _SIZES} - {design.max_n}:
        if is_possible(design, design._resized(n), scenarios[0]):
            found[n] = page.runs(scenarios, trials, load_design(design, design._resized(n)))
    return dict(sorted(found.items()))


def explorer(
    page: Page,
    sliders: Sequence[tuple[str, Sequence[str]]],
    runs: Sequence[Run],
    card: Callable[[Run], Card],
    start: int = 0,
) -> None:
    """Show ``runs``, one for each combination of the sliders' labels, the first slider varying slowest.

    A last slider moves the size, with the looks keeping their share of it.
    """
    by_size = _at_other_sizes(page, runs)
    cards = [card_html(card(run), len(run.trials)) for own in zip(*by_size.values(), strict=True) for run in own]
    sliders = [*sliders, ("Most patients", [f"{n:,}" for n in by_size])]
    start = start * len(by_size) + list(by_size).index(page.design.max_n)
    positions = map(int, np.unravel_index(start, [len(labels) for _, labels in sliders]))
    controls = [
        f'<label><span>{escape(name)}</span><input type="range" autocomplete="off" min="0" max="{len(labels) - 1}" '
        f'value="{at}" data-labels="{html.escape(json.dumps(list(labels)))}">'
        f"<output>{escape(labels[at])}</output></label>"
        for (name, labels), at in zip(sliders, positions, strict=True)
    ]
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    page.say("## Explore the scenarios", "Move a slider to see another scenario or size.", kind="screen")
    page.html(
        f'<scenario-explorer>{"".join(controls)}<div class="shown" '
        f'aria-live="polite">{cards[start]}</div>'
        f"{''.join(f'<template>{each}</template>' for each in cards)}</scenario-explorer><script>{script}</script>",
        kind="screen",
    )
