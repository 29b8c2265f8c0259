"""The workbench's table and picture, which are refined in the background."""

import threading
from collections.abc import Mapping

import ipywidgets as widgets

from trialcore.designs.base import Design
from trialcore.designs.controls import ScenarioControls
from trialcore.reporting import variant_views as views
from trialcore.reporting.widgets import problem_html
from trialcore.simulation.refining import Refinement


class Results(widgets.VBox):
    """One thread at a time simulates and draws, so that a control never waits for either."""

    def __init__(self) -> None:
        self.table, self.status = widgets.HTML(), widgets.HTML()
        self._picture = widgets.Image(
            format="png", layout={"width": "100%", "max_width": "680px", "margin": "0", "display": "none"}
        )
        super().__init__([self.table, self._picture, self.status])
        self._work: dict[tuple[Design, str], Refinement] = {}  # by the scenario's name too
        self._stop, self._busy = threading.Event(), threading.Lock()
        self.worker = threading.Thread()

    def show(self, shown: Mapping[str, Design], scenario: str, editor: ScenarioControls) -> None:
        """In place of whatever is being simulated. What is already known of these designs is kept."""
        self._stop.set()
        self._stop = threading.Event()
        self.table.add_class("stale")
        self._picture.add_class("stale")
        self.status.value = (
            "<small>Simulating. The first run of a kind of design compiles it, for up to a minute.</small>"
        )
        self.worker = threading.Thread(target=self._refine, args=(shown, scenario, editor, self._stop), daemon=True)
        self.worker.start()

    def _refine(
        self, shown: Mapping[str, Design], scenario: str, editor: ScenarioControls, stop: threading.Event
    ) -> None:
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
                self.status.value = problem_html(error)

    def _draw(self, shown: Mapping[str, Design], scenario: str, refining: bool, stop: threading.Event) -> None:
        figures = {name: views.figures_of(self._work[design, scenario]) for name, design in shown.items()}
        saved = shown[views.SAVED]
        power, error = figures.get(views.NOW, figures[views.SAVED]).trials
        state = "Refining…" if refining else "That is as many as the report runs."
        if not stop.is_set():
            self.table.value = views.table_html(figures, saved, scenario)
            self.table.remove_class("stale")
            self.status.value = (
                f"<small>Power is from {power:,} trials, and type I error from {error:,}. {state}</small>"
            )
            image = views.picture(figures, saved)
        if not stop.is_set():
            self._picture.value, self._picture.layout.display = image, None
            self._picture.remove_class("stale")
