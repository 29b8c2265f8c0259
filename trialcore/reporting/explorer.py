"""The scenario explorer of the static book: sliders over precomputed results, with no kernel."""

import html
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from trialcore.display.text import escape
from trialcore.reporting.markup import Card, card_html
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run


def explorer(
    page: Page,
    sliders: Sequence[tuple[str, Sequence[str]]],
    runs: Sequence[Run],
    card: Callable[[Run], Card],
    start: int = 0,
) -> None:
    """Show ``runs``, one for each combination of the sliders' labels, the first slider varying slowest."""
    cards = [card_html(card(run), len(run.trials)) for run in runs]
    positions = map(int, np.unravel_index(start, [len(labels) for _, labels in sliders]))
    controls = [
        f'<label><span>{escape(name)}</span><input type="range" autocomplete="off" min="0" max="{len(labels) - 1}" '
        f'value="{at}" data-labels="{html.escape(json.dumps(list(labels)))}">'
        f"<output>{escape(labels[at])}</output></label>"
        for (name, labels), at in zip(sliders, positions, strict=True)
    ]
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    page.say("## Explore the scenarios", "Move a slider to see the results of another scenario.", kind="screen")
    page.html(
        f'<scenario-explorer>{"".join(controls)}<div class="shown" '
        f'aria-live="polite">{cards[start]}</div>'
        f"{''.join(f'<template>{each}</template>' for each in cards)}</scenario-explorer><script>{script}</script>",
        kind="screen",
    )
