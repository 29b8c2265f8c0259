"""`explore`: controls for a design, beside what they do to it."""

import re
import threading
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from trialcore.designs.base import Design
from trialcore.designs.editing import edited, save_in_place
from trialcore.designs.loading import DesignSource, Overrides, file_of, load_design, new
from trialcore.designs.writing import design_text
from trialcore.display.text import escape
from trialcore.errors import InputError
from trialcore.files import read_text, write_new
from trialcore.reporting import variant_views as views
from trialcore.reporting.edits import changes_text
from trialcore.reporting.families import presentation_of
from trialcore.reporting.family import ScenarioControls
from trialcore.reporting.widgets import control_for, group_rows, problem_html, scenario_heading, side_effects_html
from trialcore.simulation.refining import Refinement

_LABEL = {"description_width": "13.5em"}
_SIZE = "max_n"


def explore(design: DesignSource, *, overrides: Overrides = ()) -> widgets.Widget:
    """The workbench, for JupyterLab: move one scenario and the rules, and see power, type I error and size.

    It shows them beside the saved design's, first from few trials and then from as many as the report runs. Variants
    can be pinned, and saving keeps the design file's comments. ``design`` and ``overrides`` are as for `load_design`.
    """
    return Workbench(design, overrides)


class Workbench(widgets.VBox):
    """One thread at a time simulates and draws, so that a control never waits for either."""

    def __init__(self, source: DesignSource, overrides: Overrides) -> None:
        self._source, self._overrides = source, overrides
        self._file = None if overrides or (file := file_of(source)) is None else file.absolute()
        self._pins: dict[str, Design] = {}
        self._work: dict[tuple[Design, str], Refinement] = {}  # by the scenario's name too
        self._scenario_name = ""
        self._stop, self._busy = threading.Event(), threading.Lock()
        self._worker = threading.Thread()

        self._controls = widgets.VBox(layout={"flex": "0 0 390px"})
        self._heading, self._table, self._status, self._message = (widgets.HTML() for _ in range(4))
        self._picture = widgets.Image(
            format="png", layout={"width": "100%", "max_width": "680px", "margin": "0", "display": "none"}
        )
        self._name = widgets.Text(self._file.name if self._file else "my-design.yml", layout={"width": "11em"})
        buttons = []
        for label, action in (("Pin", self._pin), ("Reset", self._reset), ("Save design", self._save)):
            buttons.append(widgets.Button(description=label, layout={"width": "auto", "padding": "0 1.2em"}))
            buttons[-1].on_click(lambda _, action=action: self._attempt(action))
        buttons[-1].button_style = "primary"
        row = widgets.HBox([*buttons, widgets.Label("in"), self._name], layout={"align_items": "center"})
        results = widgets.VBox(
            [row, self._message, self._table, self._picture, self._status],
            layout={"flex": "1 1 440px", "margin": "0 8px"},
        )
        super().__init__([self._heading, widgets.HBox([self._controls, results], layout={"flex_flow": "row wrap"})])
        self.add_class("trialcore-workbench")
        self._reset()

    def _attempt(self, action: Any) -> None:
        try:
            action()
        except InputError as error:
            self._message.value = problem_html(error) + self._side_effects

    def _reset(self) -> None:
        """Read the design again, and put the controls where it has them. Pins stay."""
        self._saved = saved = load_design(self._file or self._source, self._overrides)
        self._pins = {name: pin for name, pin in self._pins.items() if type(pin) is type(saved)}
        self._editors = presentation_of(saved).controls(saved)
        if self._scenario_name not in self._editors:
            self._scenario_name = next(iter(self._editors))
        self._sized = saved  # with the size and the looks of the controls
        self._timed = saved  # the design from which the looks keep their share of the size
        self._looks = widgets.Text(description="Looks", continuous_update=False, style=_LABEL, layout={"width": "97%"})
        self._show_looks()
        self._looks.observe(self._retimed, "value")
        self._chooser = widgets.Dropdown(
            options=list(self._editors),
            value=self._scenario_name,
            layout={"width": "auto", "flex": "1", "margin": "0 12px"},
        )
        self._chooser.observe(self._chosen, "value")
        style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
        self._heading.value = f"<style>{style}</style><b>{escape(saved.trial.name)}</b>: {escape(saved.trial.title)}"
        self._show_controls({})

    def _editor(self) -> ScenarioControls:
        return self._editors[self._scenario_name]

    def _chosen(self, _: object) -> None:
        """The last scenario's own controls go, and their unsaved moves with them. The others stay where they are."""
        self._scenario_name = self._chooser.value
        self._show_controls({key: each.value for key, each in self._sliders.items() if each.value != self._start[key]})

    def _show_controls(self, moved: dict[str, float]) -> None:
        groups = self._editor().sliders(self._saved)
        self._sliders, self._start = {}, {}
        for each in (slider for group in groups.values() for slider in group):
            self._start[each.key] = each.value
            self._sliders[each.key] = control_for(each._replace(value=moved.get(each.key, each.value)), _LABEL, "99%")
            self._sliders[each.key].observe(self._resized if each.key == _SIZE else self._moved, "value")
        rows = {key: [slider] for key, slider in self._sliders.items()}
        if "looks" in type(self._saved).model_fields:
            rows[_SIZE].append(self._looks)
        if len(self._editors) > 1:
            title = widgets.HBox([widgets.HTML("<b>Scenario:</b>"), self._chooser], layout={"align_items": "baseline"})
        else:
            title = scenario_heading(self._scenario_name)
        self._controls.children = [title, *group_rows(groups, rows)]
        self._moved()

    def _show_looks(self) -> None:
        self._echo = " ".join(map(str, self._sized._main_looks()))
        self._looks.value = self._echo

    def _resized(self, _: object) -> None:
        if self._looks.value != self._echo:  # looks that were refused may fit this size
            return self._retimed(None)
        try:
            self._sized = load_design(self._timed, self._timed._resized(self._sliders[_SIZE].value))
        except InputError as error:
            return self._refuse(error)
        self._show_looks()
        self._moved()

    def _retimed(self, _: object) -> None:
        if self._looks.value != self._echo or self._now is None:
            try:
                self._sized = self._timed = self._with_typed_looks()
            except InputError as error:
                return self._refuse(error)
            self._echo = self._looks.value
            self._moved()

    def _with_typed_looks(self) -> Design:
        words = re.findall(r"[^\s,;\[\]]+", self._looks.value)
        if not all(map(str.isdecimal, words)) or any(word[0] == "0" for word in words):
            raise InputError("looks: write whole numbers with spaces between them, such as 500 1000")
        size = self._saved._resized(self._sliders[_SIZE].value)
        # From the saved design, so that a rule which went with the last look comes back with the first.
        return load_design(self._saved, size | self._saved._with_looks(list(map(int, words))))

    def _moved(self, _: object = None) -> None:
        editor = self._editor()
        in_use = {each.key: each for group in editor.sliders(self._sized).values() for each in group}
        for key, slider in self._sliders.items():
            slider.disabled = key not in in_use  # its rule went with the looks
        values = {key: round(self._sliders[key].value, 10) for key in in_use if key in self._sliders}
        try:
            if self._looks.value != self._echo:
                self._with_typed_looks()
            moved = any(slider.value != self._start[key] for key, slider in self._sliders.items())
            now = editor.moved(self._sized, values) if moved else self._sized
        except InputError as error:
            return self._refuse(error)
        self._now: Design | None = now
        self._side_effects = side_effects_html(self._saved, now, in_use.values(), "looks")
        self._message.value = self._side_effects
        self._restart()

    def _refuse(self, error: InputError) -> None:
        self._now = None
        self._side_effects = ""
        self._message.value = problem_html(error)
        self._restart()

    def _current(self) -> Design:
        if self._now is None:
            raise InputError("the controls do not make a possible design")
        return self._now

    def _pin(self) -> None:
        """The oldest pin makes way for a new one."""
        if (design := self._current()) not in self._pins.values():
            number = max((int(name.split()[1]) for name in self._pins), default=0) + 1
            self._pins = dict([*self._pins.items(), (f"Pin {number}", design)][-views.MOST_PINS :])
            self._restart()

    def _save(self) -> None:
        design, before = self._current(), self._saved
        if not self._name.value.strip():
            raise InputError("give the file a name")
        path = (self._file.parent if self._file else Path.cwd()) / Path(self._name.value.strip()).expanduser()
        if path == self._file:
            save_in_place(path, before, design)
        else:
            try:
                text = edited(read_text(self._file) if self._file else new(self._source, self._overrides), design, "")
            except InputError:
                text = design_text(design)
            write_new(path, text)
        self._file, self._overrides, self._name.value = path, (), path.name
        self._reset()
        changed = changes_text(before, design) or "no change"
        self._message.value = f"Saved {escape(path.name)}: {escape(changed)}."

    def _restart(self) -> None:
        self._stop.set()
        self._stop = threading.Event()
        name, family = self._scenario_name, presentation_of(self._saved)
        pins = {label: pin for label, pin in self._pins.items() if name in family.controls(pin)}
        shown = {views.SAVED: self._saved, **pins, **({views.NOW: self._now} if self._now else {})}
        self._table.add_class("stale")
        self._picture.add_class("stale")
        self._status.value = (
            "<small>Simulating. The first run of a kind of design compiles it, for up to a minute.</small>"
        )
        self._worker = threading.Thread(
            target=self._refine, args=(shown, name, self._editor(), self._stop), daemon=True
        )
        self._worker.start()

    def _refine(self, shown: dict[str, Design], scenario: str, editor: ScenarioControls, stop: threading.Event) -> None:
        with self._busy:
            try:
                if not stop.is_set():
                    self._work = {
                        (each, scenario): self._work.get((each, scenario))
                        or views.refinement_of(each, editor.scenario(each))
                        for each in shown.values()
                    }
                while not stop.is_set():
                    waiting = [work for work in self._work.values() if not work.is_done()]
                    if all(work.runs() for work in self._work.values()):
                        self._draw(shown, scenario, bool(waiting), stop)
                    if not waiting:
                        break
                    min(waiting, key=lambda work: sum(len(run.trials) for run in work.runs())).advance(stop)
            except Exception as error:  # in a thread, nobody else would hear of it
                self._status.value = problem_html(error)

    def _draw(self, shown: dict[str, Design], scenario: str, refining: bool, stop: threading.Event) -> None:
        figures = {name: views.figures_of(self._work[design, scenario]) for name, design in shown.items()}
        saved = shown[views.SAVED]
        lines = [
            f"<b>{name}</b>: {escape(changes_text(saved, design) or 'as saved')}"
            for name, design in shown.items()
            if name != views.SAVED
        ]
        power, error = figures.get(views.NOW, figures[views.SAVED]).trials
        state = "Refining…" if refining else "That is as many as the report runs."
        lines.insert(0, f"Power is from {power:,} trials, and type I error from {error:,}. {state}")
        if not stop.is_set():
            self._table.value, self._status.value = (
                views.table_html(figures, saved, scenario),
                f"<small>{'<br>'.join(lines)}</small>",
            )
            self._table.remove_class("stale")
            image = views.picture(figures, saved)
        if not stop.is_set():
            self._picture.value, self._picture.layout.display = image, None
            self._picture.remove_class("stale")
