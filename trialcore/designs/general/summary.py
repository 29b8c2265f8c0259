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
    verdict, names, last = trials["verdict"], design._arms(), last_look(trials)
    wins, inferior, futile = (verdict == each for each in (Verdict.BENEFIT, Verdict.HARM, Verdict.FUTILITY))
    success, harm = wins.any(axis=1), inferior.any(axis=1) & design._controlled()
    ending, contenders = trials["row"] == trials["row"].max(axis=1)[:, None], names[design._controlled() :]
    several = contenders * (len(contenders) > 1)
    alike = {"equivalence": ~success & ((verdict == Verdict.EQUIVALENCE) & ending).any(axis=1)}
    dropped, followed = futile | inferior if design.posterior else futile, names * (not design._is_group_sequential())
    return {
        "success": success,
        "harm": harm,
        "reject": success | harm,
        "futility": ~success & (futile & ending).any(axis=1),
        **(alike if not design._is_group_sequential() else {}),
        **({"false_win": trials["false_win"]} if several else {}),
        "mean_n": trials["n"],
        "mean_months": trials["months"],
        **({"mean_events": trials["events"]} if design.endpoint.has_events() else {}),
        **{f"stop_at.{n}": last == look for look, n in enumerate(sizes(design))},
        **{f"wins.{name}": wins[:, arm] for arm, name in enumerate(contenders)},
        **{f"dropped.{name}": dropped[:, arm] for arm, name in enumerate(contenders if design.posterior else several)},
        **{f"mean_n.{name}": trials["enrolled"][:, arm] for arm, name in enumerate(names)},
        **{f"mean_bad.{name}": trials["bad"][:, arm] for arm, name in enumerate(followed)},
    }
