"""The workbench's controls, and the design that they make."""

import re
from collections.abc import Callable

import ipywidgets as widgets

from trialcore.designs.base import Design
from trialcore.designs.controls import ScenarioControls, Slider
from trialcore.designs.describing import description_of
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import load_design
from trialcore.errors import InputError
from trialcore.reporting.number_control import NumberControl
from trialcore.reporting.widgets import group_rows, scenario_heading

_LABEL_WIDTH = "13em"


class Controls(widgets.VBox):
    """They start at ``start``, on one of its ``scenarios``, and call ``changed`` after each move."""

    def __init__(self, start: Design, scenarios: list[str], scenario: str, changed: Callable[[], None]) -> None:
        super().__init__()
        self._start, self._changed = start, changed
        self._editors = description_of(start).controls()
        self._timed = start  # the design from which the looks keep their share of the trial
        self._made: dict[
            str, NumberControl
        ] = {}  # for every scenario that has been shown, so that each keeps its moves
        self.numbers: dict[str, NumberControl] = {}  # those that are shown

        self._fitted_looks = _looks_text(start)  # the box holds anything else only when its looks have been refused
        self.looks = widgets.Text(
            self._fitted_looks,
            description=f"Looks ({description_of(start).counted_in_brief()})",
            placeholder="none",
            continuous_update=False,
            style={"description_width": _LABEL_WIDTH},
        )
        self.looks.add_class("looks")
        self.looks.observe(self._moved, "value")
        self.chooser = widgets.Dropdown(
            options=scenarios, value=scenario, layout={"width": "auto", "flex": "1", "margin": "0 2px 0 12px"}
        )
        self.chooser.observe(self._chosen, "value")
        self._lay_out()

    def scenario_name(self) -> str:
        return self.chooser.value

    def editor(self) -> ScenarioControls:
        return self._editors[self.scenario_name()]

    def sliders_of(self, design: Design) -> list[Slider]:
        return [slider for group in self.editor().sliders(design).values() for slider in group]

    def design(self) -> Design:
        """What the controls make, or an `InputError` that says why they make no design.

        It also brings them into line with that design: the looks follow the size, and a rule goes with its last look.
        """
        sized = self._sized()
        self._fitted_looks = _looks_text(sized)
        self.looks.unobserve(self._moved, "value")
        self.looks.value = self._fitted_looks
        self.looks.observe(self._moved, "value")
        in_use = {slider.key for slider in self.sliders_of(sized)}
        for key, control in self.numbers.items():
            control.enable(key in in_use)
        if not any(control.is_moved() for control in self.numbers.values()):
            return sized
        return self.editor().moved(sized, {key: each.value for key, each in self.numbers.items() if key in in_use})

    def _sized(self) -> Design:
        """The starting design with the controls' size and looks."""
        resized = self.editor().resized
        size = {slider.key: self.numbers[slider.key].value for slider in self._size_sliders(self._start)}
        if self.looks.value != self._fitted_looks:
            # From the start, so that a rule which went with the last look comes back with the first.
            looks = description_of(self._start).with_looks(_read_looks(self.looks.value))
            self._timed = load_design(self._start, resized(self._start, size) | looks)
        if size == {slider.key: slider.value for slider in self._size_sliders(self._timed)}:
            return self._timed
        return load_design(self._timed, resized(self._timed, size))

    def _size_sliders(self, design: Design) -> list[Slider]:
        return [slider for slider in self.sliders_of(design) if slider.key in ("max_n", "max_events")]

    def _moved(self, _: object) -> None:
        self._changed()

    def _chosen(self, _: object) -> None:
        self._lay_out()
        self._changed()

    def _lay_out(self) -> None:
        sliders = self.sliders_of(self._start)
        for slider in sliders:
            if slider.key not in self._made:
                self._made[slider.key] = NumberControl(slider, _LABEL_WIDTH)
                self._made[slider.key].on_change(self._moved)
        self.numbers = {slider.key: self._made[slider.key] for slider in sliders}
        rows: dict[str, list[widgets.Widget]] = {key: [control] for key, control in self.numbers.items()}
        if "looks" in type(self._start).model_fields:
            rows[self._size_sliders(self._start)[-1].key].append(self.looks)
        if len(self.chooser.options) > 1:
            title = widgets.HBox([widgets.HTML("<b>Scenario:</b>"), self.chooser], layout={"align_items": "baseline"})
        else:
            title = scenario_heading(self.scenario_name())
        self.children = [title, *group_rows(self.editor().sliders(self._start), rows)]


def _looks_text(design: Design) -> str:
    return " ".join(map(str, layout_of(design).main_looks))


def _read_looks(text: str) -> list[int]:
    words = re.findall(r"[^\s,;\[\]]+", text)
    if not all(re.fullmatch(r"[1-9][0-9]{0,11}", word) for word in words):
        raise InputError("looks: write whole numbers with spaces between them, such as 500 1000")
    return list(map(int, words))
