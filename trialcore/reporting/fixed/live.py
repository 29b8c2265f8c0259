"""The widget in which users put their own rates."""

from ipywidgets import Widget

from trialcore.designs.fixed.spec import Fixed
from trialcore.display.text import percent
from trialcore.reporting import widgets
from trialcore.reporting.fixed import studies
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.ranking import NAMES
from trialcore.simulation.run import Run

_TRIALS = 4000


def _card(run: Run) -> Card:
    assert isinstance(run.design, Fixed)
    sizes = {name: size for name, size in studies.needed(run.design, run.scenario, _TRIALS).items() if size}
    bars = [Bar(NAMES[name], size, max(sizes.values()).estimate, 0) for name, size in sizes.items()]
    heading = f"Patients for {percent(run.design.power)} power" + ("" if bars else ": out of reach")
    return {**studies.card(run), heading: bars}


def what_if(design: Fixed) -> Widget:
    return widgets.what_if(design, _card, _TRIALS)
