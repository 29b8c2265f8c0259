"""`explore`: controls for a design, beside what they do to it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import ipywidgets as widgets

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.display.text import escape
from trialcore.errors import InputError
from trialcore.reporting import variant_views as views
from trialcore.reporting.edits import changes_text
from trialcore.reporting.widgets import problem_html, side_effects_html, style_html
from trialcore.reporting.workbench_controls import Controls
from trialcore.reporting.workbench_file import WorkbenchFile
from trialcore.reporting.workbench_results import Results

_NOT_SIMULATED = {"trial", "protocol", "data", "plan"}  # blocks of a design file


def explore(design: DesignSource, *, overrides: Overrides = ()) -> widgets.Widget:
    """The workbench, for JupyterLab: move one scenario and the rules, and see power, type I error and size.

    It shows them beside the saved design's, first from few trials and then from as many as the report runs. Variants
    can be pinned, and saving keeps the design file's comments. ``design`` and ``overrides`` are as for `load_design`.
    """
    return Workbench(design, overrides)


class Pin(NamedTuple):
    design: Design
    scenario_name: str  # the one whose controls were shown


class Workbench(widgets.VBox):
    def __init__(self, source: DesignSource, overrides: Overrides) -> None:
        self._file = WorkbenchFile(source, overrides)
        self._saved = self._file.read()
        self._now: Design | None = None  # while the controls make a possible design
        self._pins: dict[str, Pin] = {}
        self._notice = ""  # why the controls make no design, or what else saving it would change

        self._heading, self._message = widgets.HTML(), widgets.HTML()
        self._name = widgets.Text(self._file.name(), layout={"width": "11em"})
        self._results = Results()
        # These rows are hidden and never replaced, or a click that also ends some typing would miss its button.
        self._changes = {name: widgets.HTML() for name in (*views.PINS, views.NOW)}
        self._rows = {name: widgets.HBox([text]).add_class("variant") for name, text in self._changes.items()}
        for name in views.PINS:
            load = self._button("Load", partial(self._load_pin, name))
            remove = self._button("Remove", partial(self._remove_pin, name))
            self._rows[name].children += (load, remove)
        self._variants = widgets.VBox([widgets.HTML("<b>Changes from the saved design</b>"), *self._rows.values()])
        save = self._button("Save design", self._save)
        save.button_style = "primary"
        actions = widgets.HBox(
            [self._button("Pin", self._pin), self._button("Reset", self._reset), save, widgets.Label("in"), self._name]
        )
        self._left = widgets.VBox().add_class("controls")
        right = widgets.VBox([actions.add_class("actions"), self._message, self._results])
        columns = widgets.HBox([self._left, right.add_class("results")], layout={"flex_flow": "row wrap"})
        super().__init__([self._heading, columns])
        self.add_class("trialcore-workbench")
        self._start_at(self._saved, None)

    def _button(self, label: str, action: Callable[[], None]) -> widgets.Button:
        button = widgets.Button(description=label)
        button.on_click(lambda _: self._attempt(action))
        return button

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self._message.value = problem_html(error) + self._notice

    def _reset(self) -> None:
        """Read the design again, and put the controls where it has them. Pins stay."""
        self._saved = saved = self._file.read()
        self._pins = {
            name: pin._replace(design=_with_unsimulated_blocks(pin.design, saved))
            for name, pin in self._pins.items()
            if type(pin.design) is type(saved)
        }
        self._name.value = self._file.name()
        self._start_at(saved, self._controls.scenario_name())

    def _start_at(self, design: Design, scenario_name: str | None) -> None:
        """New controls for the saved design or a pin, on that scenario if it can be shown."""
        trial = self._saved.trial
        names = [name for name in description_of(design).controls() if name in description_of(self._saved).controls()]
        if not names:
            raise InputError(f"{self._file.name()}: no longer has any scenario of this pin; put one back, and Reset")
        self._controls = Controls(design, names, scenario_name if scenario_name in names else names[0], self._moved)
        self._left.children = [self._controls, self._variants]
        self._heading.value = f"{style_html()}<b>{escape(trial.name)}</b>: {escape(trial.title)}"
        self._moved()

    def _moved(self) -> None:
        try:
            self._now = now = self._controls.design()
            self._notice = side_effects_html(self._saved, now, self._controls.sliders_of(now), "looks")
        except InputError as error:
            self._now, self._notice = None, problem_html(error)
        self._show()

    def _current(self) -> Design:
        if self._now is None:
            raise InputError("the controls do not make a possible design")
        return self._now

    def _pin(self) -> None:
        design = self._current()
        for name, pin in self._pins.items():
            if pin.design == design:
                raise InputError(f"this design is already {name}")
        free = [name for name in views.PINS if name not in self._pins]
        if not free:
            raise InputError(f"there is room for {len(views.PINS)} pins; remove one first")
        self._pins = dict(sorted({**self._pins, free[0]: Pin(design, self._controls.scenario_name())}.items()))
        self._show()

    def _load_pin(self, name: str) -> None:
        if name in self._pins:  # a second click can arrive after its row has gone
            self._start_at(*self._pins[name])

    def _remove_pin(self, name: str) -> None:
        self._pins.pop(name, None)
        self._show()

    def _save(self) -> None:
        design, path = self._current(), self._file.path_of(self._name.value)
        self._file.save(path, self._saved, design)
        changes = changes_text(self._saved, design) or "no change"
        if self._file.is_own(path):
            self._reset()
            self._message.value = escape(f"Saved {path.name}: {changes}.")
        else:
            said = f"Saved a copy as {path}: {changes}. The workbench stays on {self._file.name()}."
            self._message.value = f"<p>{escape(said)}</p>{self._notice}"

    def _show(self) -> None:
        scenario = self._controls.scenario_name()
        variants = {name: pin.design for name, pin in self._pins.items()}
        if self._now:
            variants[views.NOW] = self._now
        for name, row in self._rows.items():
            row.layout.display = None if name in variants else "none"
        for name, design in variants.items():
            changes = changes_text(self._saved, design) or "as saved"
            self._changes[name].value = f"<small><b>{name}</b>: {escape(changes)}</small>"
        self._message.value = self._notice
        shown = {views.SAVED: self._saved}
        for name, design in variants.items():
            # A pin may be older than the scenario.
            if name == views.NOW or scenario in description_of(design).controls():
                shown[name] = design
        self._results.show(shown, scenario, self._controls.editor())


def _with_unsimulated_blocks(pin: Design, saved: Design) -> Design:
    """So that saving a pin does not take back a title or an analysis plan that was written after it was pinned."""
    theirs, own = (each.model_dump(mode="json", include=_NOT_SIMULATED) for each in (saved, pin))
    try:
        return load_design(pin, {block: value for block, value in theirs.items() if value != own[block]})
    except InputError:  # they do not fit the pin, so the notice beside Save names them
        return pin
