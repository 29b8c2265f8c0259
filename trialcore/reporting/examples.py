"""`example_trials` and `step_through`: simulated trials that show each way in which a design can end."""

from collections.abc import Sequence

import ipywidgets as widgets
import numpy as np

from trialcore.designs.base import MAX_TRIALS, Design, Scenario
from trialcore.designs.describing import description_of
from trialcore.designs.endings import Story
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.designs.replays import ReplayedTrial
from trialcore.display.text import chance, escape
from trialcore.errors import check_whole
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.markup import table_html, table_rows
from trialcore.reporting.replay import DRAWS, Replay
from trialcore.reporting.scenarios import featured_scenarios, or_planned, run_scenarios
from trialcore.simulation.run import Run
from trialcore.stats.estimates import mean_of

_CONSIDERED = 100  # of the trials that tell a story
_TRIED = 12


def example_trials(design: DesignSource, *, draws: int = DRAWS) -> Exhibit:
    """A simulated trial for each way in which the design can end, as `replay` shows it with so many ``draws``.

    Each is found in the scenario where its ending is commonest, and must end so again on the exact path.
    """
    check_whole("draws", draws, 100, 1_000_000)
    loaded = load_design(design)
    description, exhibit = description_of(loaded), Exhibit(loaded)
    if not (stories := description.stories()):
        return exhibit.say("This design has no interim look, so every trial runs to its full size.")
    runs, shown = run_scenarios(loaded, description.scenarios()), set[tuple[Scenario, int]]()
    for story in stories:
        exhibit.say(f"## {escape(story.title)}")
        run = max(runs, key=lambda run: story.fits(run.trials).mean())
        if (trial := _find(loaded, story, run, shown, draws)) is None:
            exhibit.say("No simulated trial was found that tells this story.")
            continue
        shown.add((run.scenario, trial.number))
        exhibit.say(
            f"""Simulated trial {trial.number + 1:,} of the scenario
            “{escape(description.scenario_name(run.scenario))}”, in which {chance(mean_of(story.fits(run.trials)))} of
            trials {story.told}."""
        )
        exhibit.include(Replay(loaded, trial, draws, story.title))
    return exhibit


def _find(design: Design, story: Story, run: Run, shown: set[tuple[Scenario, int]], draws: int) -> ReplayedTrial | None:
    """One of a typical length, with a few looks to show. One trial can tell two stories, so a new one comes first."""
    numbers = np.flatnonzero(story.fits(run.trials))[:_CONSIDERED]
    if not len(numbers):
        return None
    last_rows = run.trials["row"][numbers].max(axis=1)
    typical = numbers[np.argsort(np.abs(last_rows - max(np.median(last_rows), 2)), kind="stable")]
    for number in sorted(typical[:_TRIED].tolist(), key=lambda number: (run.scenario, number) in shown):
        trial = description_of(design).replay(run.scenario, number, draws)
        if story.fits(np.array([trial.record]))[0]:
            return trial
    return None


def step_through(design: DesignSource, *, draws: int = 4000) -> widgets.Widget:
    """For JupyterLab: choose a scenario and a trial, and move through its analyses with a slider."""
    loaded = load_design(design)
    description = description_of(loaded)
    featured = (load_scenario(loaded, each) for each in featured_scenarios(loaded).values())
    scenarios: Sequence[Scenario] = list(dict.fromkeys([or_planned(loaded, None), *featured]))
    options = [(description.scenario_name(each), each) for each in scenarios]
    scenario = widgets.Dropdown(options=options, description="Scenario", layout={"width": "95%"})
    number = widgets.BoundedIntText(1, min=1, max=MAX_TRIALS, description="Trial")
    analysis = widgets.IntSlider(1, min=1, max=1, description="Analysis")
    result, pages = widgets.HTML(), list[str]()

    def turn(_: object = None) -> None:
        result.value = pages[min(analysis.value, len(pages)) - 1]

    def load(_: object = None) -> None:
        trial = description.replay(scenario.value, number.value - 1, draws)
        whole = Replay(loaded, trial, draws).table_until(len(trial.log.look))
        tables = (whole.iloc[:, [0, *range(max(last - 3, 1), last + 1)]] for last in range(1, len(whole.columns)))
        pages[:] = [table_html(table_rows(table), f"Simulated trial {number.value:,}.") for table in tables]
        analysis.max, analysis.value = len(pages), 1
        turn()

    scenario.observe(load, "value")
    number.observe(load, "value")
    analysis.observe(turn, "value")
    load()
    return widgets.VBox([scenario, number, analysis, result])
