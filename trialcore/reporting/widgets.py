"""Live controls for JupyterLab."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from ipywidgets import Widget

from trialcore.designs.base import Design, Scenario
from trialcore.designs.loading import load_scenario
from trialcore.designs.writing import save_design
from trialcore.display.text import escape
from trialcore.errors import InputError
from trialcore.reporting.edits import unshown_changes
from trialcore.reporting.families import presentation_of
from trialcore.reporting.family import Slider
from trialcore.reporting.markup import Card, card_html
from trialcore.reporting.number_control import NumberControl
from trialcore.simulation.run import Run, run_trials

_LABEL_WIDTH = "20em"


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


def what_if(given: Design, card: Callable[[Run], Card], trials: int = 1000) -> Widget:
    """A summary's sliders, which simulate on each move, and a button that saves them as a new design file."""
    scenario_name, editor = next(iter(presentation_of(given).controls(given).items()))
    groups = editor.sliders(given)
    sliders = [slider for group in groups.values() for slider in group]
    controls = {slider.key: NumberControl(slider, _LABEL_WIDTH) for slider in sliders}
    result, message = widgets.HTML(), widgets.HTML()
    name = widgets.Text(
        "my-design.yml", description="File name", style={"description_width": _LABEL_WIDTH}, layout={"width": "36em"}
    )
    button = widgets.Button(description="Save as design file", layout={"width": "12em"})

    def settings() -> tuple[Design, Scenario]:
        design = editor.moved(given, {key: control.value for key, control in controls.items()})
        return design, load_scenario(design, editor.scenario(design))

    def update(_: object = None) -> None:
        message.value = ""
        try:
            design, scenario = settings()
            message.value = side_effects_html(given, design, sliders)
            (run,) = run_trials(design, [scenario], trials, cache=False)
            result.value = card_html(card(run), trials)
        except InputError as error:
            result.value = problem_html(error)

    def save(_: object) -> None:
        try:
            path = Path(name.value).expanduser()
            design, _ = settings()
            save_design(design, path)
            message.value = f"Saved {escape(path.absolute())}. Give it to <code>trialcore report</code>."
        except InputError as error:
            message.value = problem_html(error)

    for control in controls.values():
        control.on_change(update)
    button.on_click(save)
    update()
    rows = group_rows(groups, {key: [control] for key, control in controls.items()})
    heading = scenario_heading(scenario_name)
    heading.value += style_html()
    return widgets.VBox([heading, *rows, result, widgets.HBox([name, button]), message])


def stepper(scenarios: Mapping[str, Scenario], views: Callable[[Scenario, int], list[str]]) -> Any:
    """Step through any simulated trial. ``views`` gives a trial's HTML as of each of its analyses."""
    scenario = widgets.Dropdown(options=list(scenarios.items()), description="Scenario", layout={"width": "95%"})
    trial = widgets.BoundedIntText(1, min=1, max=10**9, description="Trial")
    look = widgets.IntSlider(1, min=1, max=1, description="Analysis")
    result = widgets.HTML()
    pages: list[str] = []

    def turn(_: object = None) -> None:
        result.value = pages[min(look.value, len(pages)) - 1]

    def load(_: object = None) -> None:
        pages[:] = views(scenario.value, trial.value - 1)
        look.max, look.value = len(pages), 1
        turn()

    scenario.observe(load, "value")
    trial.observe(load, "value")
    look.observe(turn, "value")
    load()
    return widgets.VBox([scenario, trial, look, result])
