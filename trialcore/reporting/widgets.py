"""Live controls for JupyterLab."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import ipywidgets as widgets
from ipywidgets import Widget

from trialcore.designs.base import Design
from trialcore.designs.controls import Slider
from trialcore.display.text import escape
from trialcore.reporting.edits import unshown_changes


def style_html() -> str:
    return f"<style>{Path(__file__).with_suffix('.css').read_text(encoding='utf-8')}</style>"


def problem_html(error: Exception) -> str:
    return f'<p class="report-problem">{escape(error)}</p>'


def side_effects_html(old: Design, new: Design, sliders: Iterable[Slider], *other_fields: str) -> str:
    """Shown beside a button that saves, before it is pressed. ``other_fields`` have controls other than sliders."""
    changes = unshown_changes(old, new, [*(each.field or each.key for each in sliders), *other_fields])
    if not changes:
        return ""
    return f'<p class="side-effects"><b>If you save, this changes too:</b> {escape("; ".join(changes))}.</p>'


def group_rows(groups: Mapping[str, Sequence[Slider]], controls: Mapping[str, Sequence[Widget]]) -> list[Widget]:
    """Each slider's widgets, under headings. They follow a line that names the scenario, which heads its own group."""
    rows = []
    for heading, sliders in groups.items():
        if heading != "Scenario":
            rows.append(widgets.HTML(f"<b>{escape(heading)}</b>"))
        for slider in sliders:
            rows += controls[slider.key]
    return rows


def scenario_heading(name: str) -> Widget:
    return widgets.HTML(f"<b>Scenario:</b> {escape(name)}")
