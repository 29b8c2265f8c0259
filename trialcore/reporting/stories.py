"""Searching simulated trials for ones that tell a story."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from trialcore.display.text import chance, escape
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import mean_of

_CANDIDATES = 10


class Story(NamedTuple):
    title: str
    fits: Callable[[Array], Array]  # of per-trial results
    told: str = "end this way"


def where_commonest(story: Story, runs: Sequence[Run]) -> tuple[Run, Array]:
    """The run in which most trials fit the story, and the numbers of those that do."""
    run = max(runs, key=lambda run: story.fits(run.trials).mean())
    return run, np.flatnonzero(story.fits(run.trials))


def candidates(story: Story, runs: Sequence[Run], length_of: Callable[[Array], Array]) -> list[tuple[Any, int]]:
    """Scenario and number of the first trials that fit, where the story is commonest. The shortest kind come last."""
    run, numbers = where_commonest(story, runs)
    lengths = length_of(run.trials)[numbers]
    order = np.argsort(lengths == (lengths.min() if len(lengths) else 0), kind="stable")
    return [(run.scenario, int(number)) for number in numbers[order][:_CANDIDATES]]


def introduce(page: Page, story: Story, trial: Any, runs: Sequence[Run], name: Callable[[Any], str]) -> bool:
    """Head an example and say where it came from. Returns whether there is one."""
    page.say(f"## {escape(story.title)}")
    if trial is None:
        page.say("No simulated trial was found that tells this story.")
        return False
    share = mean_of(story.fits(next(run.trials for run in runs if run.scenario == trial.scenario)))
    page.say(
        f"""Simulated trial {trial.trial + 1:,} of the scenario “{escape(name(trial.scenario))}”, in which
        {chance(share)} of trials {story.told}."""
    )
    return True
