"""From per-trial results to operating characteristics."""

import numpy as np

from trialcore.designs.base import sizes
from trialcore.designs.goldilocks.spec import Goldilocks
from trialcore.engine.log import Verdict
from trialcore.engine.rules.victas.decisions import Decision
from trialcore.engine.rules.victas.questions import FREE_DAYS, MORTALITY
from trialcore.stats.arrays import Array


def endings(design: Goldilocks, trials: Array) -> dict[str, Array]:
    """Of each trial: why enrolment stopped, the patients at its first bypass or else 0, and which tests it won."""
    reasons = trials["reason"]
    bypassed = reasons == Decision.BYPASS
    stop = np.where(bypassed, Decision.CONTINUE, reasons).max(axis=1)  # only one look can stop it
    return {
        "stop": np.where(stop == Decision.CONTINUE, Decision.MAXIMUM, stop),
        "first_bypass": np.where(bypassed.any(axis=1), np.array(sizes(design))[bypassed.argmax(axis=1)], 0),
        "primary": trials["verdict"][:, FREE_DAYS] == Verdict.BENEFIT,
        "mortality": trials["verdict"][:, MORTALITY] == Verdict.BENEFIT,
    }


def added_by_bypass(design: Goldilocks, trials: Array) -> Array:
    first_bypass = endings(design, trials)["first_bypass"]
    return np.where(first_bypass > 0, trials["n"] - first_bypass, 0)


def measures(design: Goldilocks, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    ending = endings(design, trials)
    primary, mortality = ending["primary"], ending["mortality"]
    return {
        "success": primary | mortality,
        "success_primary": primary,
        "success_mortality": mortality,
        "success_both": primary & mortality,
        "success_primary_only": primary & ~mortality,
        "success_mortality_only": mortality & ~primary,
        "futility": ending["stop"] == Decision.FUTILITY,
        "bypass": ending["first_bypass"] > 0,
        "mean_n": trials["n"],
        "mean_months": trials["months"],
        **{f"stop_at.{n}": trials["n"] == n for n in sizes(design)},
    }
