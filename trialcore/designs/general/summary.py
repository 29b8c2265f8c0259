"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.general.spec import General
from trialcore.engine.log import Verdict
from trialcore.stats.arrays import Array


def last_look(trials: Array) -> Array:
    """That at which each trial stopped. In a platform, an arm's final analysis may have come before it."""
    return np.take_along_axis(trials["look"], trials["row"].argmax(axis=1)[:, None], axis=1)[:, 0]


def measures(design: General, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    verdict, names = trials["verdict"], design._arms()
    contenders = [names[arm] for arm in design._contenders()]
    wins = verdict == Verdict.BENEFIT
    inferior = verdict == Verdict.HARM
    futile = verdict == Verdict.FUTILITY
    ended_the_trial = trials["row"] == trials["row"].max(axis=1)[:, None]
    success = wins.any(axis=1)
    harm = inferior.any(axis=1) & design._controlled()

    found = {
        "success": success,
        "harm": harm,
        "reject": success | harm,
        "futility": ~success & (futile & ended_the_trial).any(axis=1),
    }
    if not design._is_group_sequential():
        found["equivalence"] = ~success & ((verdict == Verdict.EQUIVALENCE) & ended_the_trial).any(axis=1)
    if len(contenders) > 1:
        found["false_win"] = trials["false_win"]
    found["mean_n"] = trials["n"]
    found["mean_months"] = trials["months"]
    if design.endpoint.has_events():
        found["mean_events"] = trials["events"]

    last = last_look(trials)
    found |= {f"stop_at.{n}": last == look for look, n in enumerate(sizes(design))}
    found |= _by_arm("wins", contenders, wins)
    if design.posterior:
        found |= _by_arm("dropped", contenders, futile | inferior)
    elif len(contenders) > 1:
        found |= _by_arm("dropped", contenders, futile)
    found |= _by_arm("mean_n", names, trials["enrolled"])
    if not design._is_group_sequential():
        found |= _by_arm("mean_bad", names, trials["bad"])
    return found


def _by_arm(metric: str, names: list[str], values: Array) -> dict[str, Array]:
    return {f"{metric}.{name}": values[:, column] for column, name in enumerate(names)}
