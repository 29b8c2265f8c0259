"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.factorial.spec import Factorial, arms, levels
from trialcore.engine.log import Verdict
from trialcore.engine.rules.prospect.allocation import IMBALANCE, MEAN_FREE_DAYS
from trialcore.engine.rules.prospect.decisions import Decision
from trialcore.stats.arrays import Array


def endings(design: Factorial, trials: Array) -> dict[str, Array]:
    """Of each trial: why and at which size enrolment stopped; and by level, whether it won and where it was dropped."""
    reasons, planned = trials["reason"], np.array(sizes(design))
    stopped = reasons.any(axis=1)
    first_verdict_of_rival = trials["look"][:, np.arange(4) ^ 1]
    return {
        "stop": np.where(stopped, reasons.max(axis=1), Decision.MAXIMUM),
        "stop_at": np.where(stopped, planned[reasons.argmax(axis=1)], design.max_n),
        "wins": trials["verdict"] == Verdict.BENEFIT,
        "dropped_at": np.array([*design.looks, 0])[first_verdict_of_rival],  # 0 for never
    }


def measures(design: Factorial, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    ending = endings(design, trials)
    return {
        "success": ending["wins"].any(axis=1),
        **{f"wins.{level}": ending["wins"][:, index] for index, level in enumerate(levels(design))},
        **{f"dropped.{level}": ending["dropped_at"][:, index] > 0 for index, level in enumerate(levels(design))},
        "futility": np.isin(ending["stop"], (Decision.FUTILITY, Decision.FUTILITY_AFTER_DROP)),
        "mean_n": trials["n"],
        **{f"mean_n.{arm}": trials["enrolled"][:, index] for index, arm in enumerate(arms(design))},
        "mean_months": trials["months"],
        "mean_free_days": trials["own"][:, MEAN_FREE_DAYS],
        "imbalance": trials["own"][:, IMBALANCE],
        **{f"stop_at.{n}": ending["stop_at"] == n for n in sizes(design)},
    }
